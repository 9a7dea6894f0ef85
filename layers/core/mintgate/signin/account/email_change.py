"""Changing one's own email.

Until the new address is verified, it is not reserved, and no reply shows whether it is taken.
"""

from dataclasses import replace

from mintgate.common import telemetry
from mintgate.common.errors import InvalidRequest
from mintgate.identity import contacts, names
from mintgate.identity.caller import Caller, retry_on_conflict
from mintgate.identity.edit import Edit
from mintgate.records.factors import EMAIL
from mintgate.records.users import User
from mintgate.service import Service
from mintgate.signin import claimant as claimants
from mintgate.signin import rules
from mintgate.signin.account import confirmations, signup
from mintgate.signin.account.confirmations import Confirmation, Result
from mintgate.signin.account.owner import Owner, authorized_claimant, commit, second_sign_in
from mintgate.signin.delivery import codes, messages
from mintgate.signin.policy import account_changes
from mintgate.signin.refusals import InvalidChallenge

_PURPOSE = "email"


def begin(service: Service, owner: Owner, email: str) -> str:
    email, user = signup.checked_address(email), owner.caller.user
    claimant = authorized_claimant(service, owner.caller, owner.source_ip)
    if user.verified_email and names.is_spelling(email, of=user.verified_email):
        raise InvalidRequest("email is your address already.")
    holder_id = names.holder(service, email)
    is_free = holder_id in (None, user.id)
    code, message = codes.issue(
        service, user.id, EMAIL, email if is_free else None, "purpose_change_email"
    )
    if not is_free:
        holder = claimants.read(service, claimant.client, owner.source_ip, "", holder_id)
        message = signup.taken_notice(holder, email)
    with messages.sending(service, claimant, message, owner.locales, confirmations.LIFETIME):
        notes = {"email": email, "code": code, "epoch": user.epoch}
        return confirmations.begin(service, _PURPOSE, user.id, notes)


def confirm(
    service: Service, owner: Owner, token: str, code: str, second_token: str | None
) -> None:
    request = ("confirm email", owner.caller.user.id, token, code)
    confirmation = Confirmation(service, _PURPOSE, token, request)
    confirmation.run_once(lambda: _change(service, owner, confirmation, code, second_token))


def _change(
    service: Service, owner: Owner, confirmation: Confirmation, code: str, second_token: str | None
) -> Result:
    user_id = owner.caller.user.id
    authorized_claimant(service, owner.caller, owner.source_ip)  # before a try is spent
    notes, result = confirmation.notes(), {"user_id": user_id}

    def step(caller: Caller) -> User:
        if (notes["subject"], notes["epoch"]) != (user_id, caller.user.epoch):
            raise InvalidChallenge(reason="the token is another user's, or from before a sign-out")
        codes.check(service, user_id, notes["email"], notes["code"], code)
        claimant = authorized_claimant(service, caller, owner.source_ip)
        second = second_sign_in(service, caller, second_token)
        factors = claimant.factors
        if not names.is_same(notes["email"], caller.user.sign_in_email):  # else an import gave it
            factors = account_changes.with_new_email(service, caller, factors, second)
        edit = Edit(service, caller.user, factors)
        contacts.set_email(edit, notes["email"], verified=True, rests_on=factors.email_rests_on)
        edit.sign_out()  # the other sessions end even if this is the first address
        rules.require_a_way_to_sign_in(service, replace(claimant, user=edit.user), edit.factors)
        commit(edit, caller, *confirmation.using_up(result))
        return caller.user

    with confirmation.counting_attempt(user_id):
        before = retry_on_conflict(service, owner.caller, step)
    telemetry.audit("email_changed")
    messages.notify(service, before, owner.locales, "notice_email_changed")
    return result
