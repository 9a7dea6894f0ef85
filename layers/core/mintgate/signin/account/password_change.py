"""Changing one's password, or setting a first one. Every other session ends."""

from mintgate.common import telemetry
from mintgate.common.errors import InsufficientUserAuthentication, InvalidRequest
from mintgate.identity import receipts
from mintgate.identity.caller import Caller, retry_on_conflict
from mintgate.identity.edit import Edit
from mintgate.records.factors import Factor, Factors
from mintgate.service import Service
from mintgate.signin import passwords, secret
from mintgate.signin.account.owner import Owner, as_claimant
from mintgate.signin.delivery import messages
from mintgate.signin.policy import account_changes, lockout
from mintgate.signin.refusals import WrongAnswer


def change(service: Service, owner: Owner, current: str | None, password: str) -> None:
    presented = secret.keyed(service, "current password", owner.token, current or "")

    def is_retry(stored: Factor | None) -> bool:
        """Whether this very request has been carried out, and its reply was lost."""
        done = stored and receipts.find(service, _request(owner, stored))
        if not done or done["presented"] != presented:
            return False
        # The new password differs, so this is no retry. Count it as a failed attempt.
        if not passwords.matches(stored, password):
            raise WrongAnswer("current_password is required." if current is None else None)
        return True

    def step(caller: Caller) -> bool:
        stored = as_claimant(service, caller, owner.source_ip).factors
        try:
            factors = _authorized(service, caller, stored, current)
        except (InsufficientUserAuthentication, InvalidRequest, WrongAnswer):
            if is_retry(stored.one("PASSWORD")):
                return False
            raise
        new = passwords.new(service, caller.user, password)
        factors = account_changes.with_password(service, caller, factors, new)
        notes = {"user_id": caller.user.id, "presented": presented}
        receipt = receipts.issue(service, _request(owner, new), notes)
        edit = Edit(service, caller.user, factors)
        edit.sign_out()
        edit.commit(receipt, by=caller)
        return True

    passwords.check_length(service, password)
    # These attempts have their own count. Otherwise an attacker who locked the sign-in could also
    # stop a signed-in user from changing their password.
    with lockout.counting_attempt(service, owner.caller.user.id, "PASSWORD", purpose="change"):
        changed = retry_on_conflict(service, owner.caller, step)
    if changed:
        telemetry.audit("password_changed")
        messages.notify(service, owner.caller.user, owner.locales, "notice_password_changed")


def _authorized(service: Service, caller: Caller, stored: Factors, current: str | None) -> Factors:
    factors = account_changes.authorize(service, caller, stored)
    if (old := factors.one("PASSWORD")) is None:
        account_changes.demand_password_or_better(caller, factors)
    elif current is None:
        raise InvalidRequest("current_password is required.")
    elif not passwords.matches(old, current):
        raise WrongAnswer(reason="wrong current password")
    return factors


def _request(owner: Owner, result: Factor) -> tuple[str, ...]:
    """The receipt's key.

    It holds the password's salted hash and not the password. So the receipt stops matching when the
    password changes, and gives no faster way to guess it.
    """
    return "change password", owner.token, result.material
