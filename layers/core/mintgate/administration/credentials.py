"""What an operator can do about a user's in-app sign-in."""

from collections.abc import Callable
from dataclasses import replace

from mintgate.administration import edits
from mintgate.common import telemetry
from mintgate.common.errors import InvalidRequest, NotFound
from mintgate.identity import contacts, typed
from mintgate.identity.edit import Edit
from mintgate.records.factors import Factor, Factors, stored_as
from mintgate.records.users import User
from mintgate.service import Service
from mintgate.signin import passwords
from mintgate.signin.policy import lockout
from mintgate.store import Record

_LONGEST_CODE_LIFETIME = 30 * 86_400


def password_record(service: Service, user: User, password: str) -> Record:
    """For a user who is not stored yet: `accounts.add(service, user, Save(record))`."""
    return Factors(user_id=user.id, held=(passwords.new(service, user, password),))


def set_password(service: Service, user: User, password: str) -> None:
    """This ends the user's sessions, as any change of password does."""
    factor = passwords.new(service, user, password)
    _change(service, user, lambda factors: factors.including(factor), sign_out=True)
    lockout.reset_failures(service, user.id, ["PASSWORD"])
    telemetry.audit("password_set", user_id=user.id)


def unlock(service: Service, user: User) -> None:
    lockout.unlock(service, user.id)
    telemetry.audit("user_unlocked", user_id=user.id)


def reset_factor(service: Service, user: User, method: str) -> None:
    """Leave the method as it is for a new user: nothing enrolled, and not turned off.

    Removing a credential ends the user's sessions, since one of them may have been made with it.
    """
    method = stored_as(method.upper())

    def reset(factors: Factors) -> Factors:
        declined = tuple(each for each in factors.declined if each != method)
        if (rest := replace(factors.without(method), declined=declined)) == factors:
            raise NotFound(f"This user has no {method} to reset.")
        return rest

    _change(service, user, reset)
    telemetry.audit("factor_removed", user_id=user.id, method=method)


def issue_temp_access_code(service: Service, user: User, lifetime: int) -> str:
    """A code for one sign-in. It replaces any earlier one."""
    if not 0 < lifetime <= _LONGEST_CODE_LIFETIME:
        raise InvalidRequest(f"The lifetime must be from 1 to {_LONGEST_CODE_LIFETIME} seconds.")
    policies = [client.signin for client in service.config.clients.values()]
    if not any("TEMP_ACCESS_CODE" in each.methods + each.second_factors for each in policies):
        raise InvalidRequest(
            "No client would take the code. Add TEMP_ACCESS_CODE to a client's signin_methods, or "
            "allow it as a second factor of PASSWORD_AND_SECONDFACTOR."
        )
    code = typed.new_code(groups=3, length=4)
    now = service.clock.now()
    factor = Factor(
        method="TEMP_ACCESS_CODE",
        id="code",
        created_at=now,
        expires_at=now + lifetime,
        material=passwords.hashed(typed.code(code)),
    )
    _change(service, user, lambda factors: factors.including(factor))
    telemetry.audit("factor_added", user_id=user.id, method=factor.method)
    return code


def _change(
    service: Service, user: User, change: Callable[[Factors], Factors], *, sign_out: bool = False
) -> None:
    def step(edit: Edit) -> None:
        if edit.user.upstream:
            raise InvalidRequest("This user signs in with an upstream provider, not in the app.")
        before = edit.factors
        contacts.set_factors(edit, change(before))
        if sign_out or len(edit.factors.held) < len(before.held):
            edit.sign_out()

    edits.apply(service, user.id, step)
