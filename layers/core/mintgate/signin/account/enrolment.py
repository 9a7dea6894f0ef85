"""Adding and removing one's own factors."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from mintgate.common import limits, telemetry
from mintgate.common.errors import InvalidRequest, NotFound
from mintgate.identity import contacts
from mintgate.identity.caller import Caller, retry_on_conflict
from mintgate.identity.edit import Edit
from mintgate.records.factors import RECOVERY_CODE, SMS, Factor, stored_as
from mintgate.service import Service
from mintgate.signin import rules
from mintgate.signin.account import confirmations
from mintgate.signin.account.confirmations import Confirmation
from mintgate.signin.account.owner import Owner, authorized_claimant, commit, second_sign_in
from mintgate.signin.delivery import messages
from mintgate.signin.methods.method import Enrolled, EnrolmentRequest, Method
from mintgate.signin.methods.registry import METHODS
from mintgate.signin.policy import account_changes, decoys, new_factors, strength
from mintgate.signin.refusals import InvalidChallenge, MethodNotAllowed
from mintgate.store import Change

Shown = dict[str, object]

_PURPOSE = "enrolment"


def begin(
    service: Service, owner: Owner, name: str, submitted: EnrolmentRequest
) -> dict[str, object]:
    """What to show the user: the new factor, or a token with which to confirm it."""
    method = _allowed(owner, name)
    claimant = authorized_claimant(service, owner.caller, owner.source_ip)
    begun = method.enrol(service, claimant, submitted)
    if isinstance(begun, Enrolled):
        return _add(service, owner, method, submitted, begun) | begun.shown
    with messages.sending(service, claimant, begun.message, owner.locales, confirmations.LIFETIME):
        token = confirmations.begin(
            service, _PURPOSE, claimant.subject, {**begun.notes, "method": name}
        )
    return {"token": token, "expires_in": confirmations.LIFETIME, **begun.shown}


def confirm(
    service: Service, owner: Owner, name: str, token: str, submitted: EnrolmentRequest
) -> dict[str, object]:
    method = _allowed(owner, name)
    user_id = owner.caller.user.id
    request = ("confirm", user_id, name, token, submitted.code, submitted.credential)
    confirmation = Confirmation(service, _PURPOSE, token, request)

    def consume_token(shown: Shown) -> list[Change]:
        return confirmation.using_up({"user_id": user_id, **shown})

    def add() -> Shown:
        claimant = authorized_claimant(service, owner.caller, owner.source_ip)
        notes = confirmation.notes()
        if (notes["subject"], notes["method"]) != (user_id, name):
            raise InvalidChallenge(reason="the token is for another user or method")
        with confirmation.counting_attempt(user_id):
            enrolled = method.confirm(service, claimant, notes, submitted)
            return _add(service, owner, method, submitted, enrolled, consume_token)

    return {"factor": confirmation.run_once(add)["factor"]}


def remove(service: Service, owner: Owner, name: str, factor_id: str | None) -> None:
    """One factor, or without an ID the whole method."""
    method = stored_as(_known(name).name)

    def step(caller: Caller) -> None:
        claimant = authorized_claimant(service, caller, owner.source_ip)
        factors = claimant.factors.without(method, factor_id)
        if method in strength.SENT and factor_id is None:
            factors = replace(factors, declined=tuple(sorted({*factors.declined, method})))
        edit = Edit(service, caller.user, claimant.factors)
        if (method, factor_id) == ("OTP", SMS) and caller.user.phone:  # enrolled or not
            contacts.set_phone(edit, None)
        elif factors != claimant.factors:
            contacts.set_factors(edit, factors)
        else:
            raise NotFound("You have no such factor.")
        if method == "PASSWORD":
            account_changes.demand_password_or_better(caller, claimant.factors)
        rules.require_a_way_to_sign_in(service, replace(claimant, user=edit.user), edit.factors)
        if method == "PASSWORD":  # as any other change of it does
            edit.sign_out()
        commit(edit, caller, *decoys.learning_from(service, edit.factors))

    retry_on_conflict(service, owner.caller, step)
    telemetry.audit("factor_removed", method=method)
    messages.notify(
        service, owner.caller.user, owner.locales, "notice_method_removed", method=method
    )


def described(factor: Factor) -> dict[str, object]:
    shown: Shown = {
        "method": factor.method,
        "id": factor.id,
        "name": factor.name,
        "created_at": factor.created_at,
        "expires_at": factor.expires_at,
        "rests_on": factor.rests_on,
    }
    if factor.method == RECOVERY_CODE:
        shown["remaining"] = len(factor.material.split())
    return shown


def _add(
    service: Service,
    owner: Owner,
    method: Method,
    submitted: EnrolmentRequest,
    enrolled: Enrolled,
    consume_token: Callable[[Shown], Sequence[Change]] = lambda _: (),
) -> Shown:
    def step(caller: Caller) -> tuple[Shown, bool]:
        claimant = authorized_claimant(service, caller, owner.source_ip)
        second = second_sign_in(service, caller, submitted.second_token)
        declined = tuple(each for each in claimant.factors.declined if each != method.name)
        edit = Edit(service, caller.user, replace(claimant.factors, declined=declined))
        factor = enrolled.factor
        if factor:
            factor = new_factors.add(edit, caller, factor, enrolled.phone, second)
        if factor and enrolled.replaces_others:
            edit.factors = edit.factors.without(method.name).including(factor)
        if len(edit.factors.held) > limits.FACTORS_PER_USER:
            raise InvalidRequest(
                f"A user may have {limits.FACTORS_PER_USER} factors; remove one first."
            )
        rules.require_a_way_to_sign_in(service, replace(claimant, user=edit.user), edit.factors)
        shown: Shown = {"factor": described(factor) if factor else None}
        commit(edit, caller, *consume_token(shown), *decoys.learning_from(service, edit.factors))
        had_codes = claimant.factors.one(RECOVERY_CODE) is not None
        return shown, had_codes and not edit.factors.one(RECOVERY_CODE)

    shown, ended_codes = retry_on_conflict(service, owner.caller, step)
    telemetry.audit("factor_added", method=method.name)
    messages.notify(
        service, owner.caller.user, owner.locales, "notice_method_added", method=method.name
    )
    if ended_codes:
        messages.notify(service, owner.caller.user, owner.locales, "notice_recovery_codes_ended")
    return shown


def _known(name: str) -> Method:
    if name not in METHODS:
        raise NotFound(f"The method must be one of: {', '.join(METHODS)}.")
    return METHODS[name]


def _allowed(owner: Owner, name: str) -> Method:
    method, policy = _known(name), owner.caller.client.signin
    if stored_as(name) not in map(stored_as, policy.methods + policy.second_factors):
        raise MethodNotAllowed
    return method
