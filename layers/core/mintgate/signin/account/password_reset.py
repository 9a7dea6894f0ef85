"""A new password for whoever reads the user's email. It signs nobody in, and keeps every factor."""

from dataclasses import replace

from mintgate.common import telemetry
from mintgate.common.errors import LastMethod
from mintgate.config import Client
from mintgate.config.signin import TWO_STEPS
from mintgate.identity.edit import Edit
from mintgate.records.factors import EMAIL, RECOVERY_CODE
from mintgate.records.users import User
from mintgate.service import Service
from mintgate.signin import claimant, passwords, rules
from mintgate.signin.account import confirmations
from mintgate.signin.account.confirmations import Confirmation, Result
from mintgate.signin.claimant import Claimant
from mintgate.signin.delivery import codes, messages
from mintgate.signin.policy import (
    account_changes,
    channels,
    known_networks,
    lockout,
    networks,
    strength,
    unverified_email,
)
from mintgate.signin.refusals import MethodNotAllowed, WrongAnswer
from mintgate.signin.wording import Locales

_PURPOSE = "reset"


def begin(service: Service, client: Client, source_ip: str, locales: Locales, name: str) -> str:
    _admit(client, source_ip)
    found = claimant.named(service, client, source_ip, name)
    to, long = _address(found), lockout.is_locked_out(service, found, _PURPOSE)
    code, message = codes.issue(service, found.subject, EMAIL, to, "purpose_reset", long=long)
    notes = {"client": client.id, "code": code, "epoch": found.user.epoch if found.user else 0}
    with messages.sending(service, found, message, locales, confirmations.LIFETIME):
        return confirmations.begin(service, _PURPOSE, found.subject, notes)


def confirm(
    service: Service, source_ip: str, locales: Locales, token: str, code: str, password: str
) -> None:
    confirmation = Confirmation(service, _PURPOSE, token, ("confirm reset", token, code, password))
    confirmation.run_once(lambda: _reset(confirmation, source_ip, locales, code, password))


def _reset(
    confirmation: Confirmation, source_ip: str, locales: Locales, code: str, password: str
) -> Result:
    service, notes = confirmation.service, confirmation.notes()
    client, subject = service.config.client(notes["client"]), notes["subject"]
    _admit(client, source_ip)
    passwords.check_length(service, password)
    result = {"user_id": subject}

    def read() -> Claimant:
        return claimant.read(service, client, source_ip, "", subject, epoch=notes["epoch"])

    def step() -> User:
        found = read()
        codes.check(service, subject, _address(found), notes["code"], code)
        if found.user is None:
            raise WrongAnswer(reason="no such user")
        edit = Edit(service, found.user, found.factors)
        unverified_email.accept_proof(edit, after_password=False)
        factor = passwords.new(service, edit.user, password)
        factors = account_changes.with_reset_password(service, edit.user, edit.factors, factor)
        # Remember this network, so that an attacker elsewhere cannot lock the user out again at
        # once.
        edit.factors = known_networks.adding(service, factors, source_ip)
        edit.sign_out()
        _require_a_way_to_sign_in(service, replace(found, user=edit.user, factors=edit.factors))
        edit.commit(*confirmation.using_up(result))
        return edit.user

    with confirmation.counting_attempt(
        subject, dummy_check=read, source_ip=source_ip, exempt=codes.is_long(code)
    ):
        user = service.store.retrying(step)
    telemetry.audit("password_reset", user_id=user.id)
    lockout.reset_failures(service, user.id, ["PASSWORD"])
    messages.notify(service, user, locales, "notice_password_reset")
    return result


def _require_a_way_to_sign_in(service: Service, after: Claimant) -> None:
    if RECOVERY_CODE in rules.second_factors(service, after, two_needed=True):
        return
    if not strength.ways(service, after.client.signin, after.user, after.factors):
        raise LastMethod(
            "Email cannot both reset this password and be its second factor. Ask support."
        )


def _address(found: Claimant) -> str | None:
    return channels.email_of(found.user, found.factors)


def _admit(client: Client, source_ip: str) -> None:
    if not {"PASSWORD", TWO_STEPS} & set(client.signin.methods):
        raise MethodNotAllowed("This client does not use passwords.")
    networks.admit(client, source_ip)
