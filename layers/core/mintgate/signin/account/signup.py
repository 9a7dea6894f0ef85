"""Signing up.

Until the email is verified, it is not reserved, and no reply shows whether it is taken.
"""

from dataclasses import dataclass, replace

from mintgate.common import telemetry
from mintgate.common.errors import InvalidRequest, NameTaken
from mintgate.config import Client
from mintgate.identity import accounts, names
from mintgate.identity.edit import Edit
from mintgate.records.factors import EMAIL, Factors
from mintgate.records.users import fold
from mintgate.service import Service
from mintgate.signin import claimant, passwords
from mintgate.signin.account import confirmations
from mintgate.signin.account.confirmations import Confirmation, Result
from mintgate.signin.claimant import Claimant
from mintgate.signin.delivery import codes, messages
from mintgate.signin.delivery.messages import Message
from mintgate.signin.policy import channels, known_networks, lockout, networks, strength
from mintgate.signin.refusals import AccessDenied
from mintgate.signin.wording import Locales

_PURPOSE = "signup"


@dataclass(frozen=True, kw_only=True, repr=False)
class SignUp:
    token: str
    code: str
    username: str | None
    password: str | None
    request_key: str | None
    """The authRequestKey of a sign-in that the same code is to finish."""


def begin(service: Service, client: Client, source_ip: str, locales: Locales, email: str) -> str:
    _admit(client, source_ip)
    email = checked_address(email)
    found = claimant.named(service, client, source_ip, email)
    is_free = names.holder(service, email) is None
    # Guesses count against the address, so a stranger can lock it. A long code passes that.
    long = lockout.is_locked_out(service, found.as_nobody(), _PURPOSE)
    to = email if is_free else None
    code, message = codes.issue(service, found.name, EMAIL, to, "purpose_sign_up", long=long)
    if not is_free:
        message = taken_notice(found, email)
    notes = {"client": client.id, "email": email, "code": code}
    with messages.sending(
        service, found, message, locales, confirmations.LIFETIME, use_reserve=False
    ):
        return confirmations.begin(service, _PURPOSE, found.name, notes)


def confirm(service: Service, source_ip: str, submitted: SignUp) -> Result:
    """Return the new user's `user_id`, `username` and `email`, and the first `request_key`."""
    chosen = (submitted.username, submitted.password)
    request = ("confirm sign-up", submitted.token, submitted.code, *chosen)
    confirmation = Confirmation(service, _PURPOSE, submitted.token, request)
    return confirmation.run_once(lambda: _add_user(service, source_ip, confirmation, submitted))


def _add_user(
    service: Service, source_ip: str, confirmation: Confirmation, submitted: SignUp
) -> Result:
    notes, username, password = confirmation.notes(), submitted.username, submitted.password
    client, email = service.config.client(notes["client"]), notes["email"]
    _admit(client, source_ip)
    # Before a try is spent on them.
    if password is not None:
        passwords.check_length(service, password)
    if username:
        accounts.checked_username(username)
    with confirmation.counting_attempt(notes["subject"], exempt=codes.is_long(submitted.code)):
        codes.check(service, notes["subject"], email, notes["code"], submitted.code)
        if username and "@" in fold(username) and not names.is_spelling(username, of=email):
            raise InvalidRequest("username may hold @ only if it is the email itself.")
        user = accounts.draft(service, username=username or email, email=email)
        user = replace(user, username_chosen=True)
        held = () if password is None else (passwords.new(service, user, password),)
        factors = known_networks.adding(service, Factors(user_id=user.id, held=held), source_ip)
        if not strength.ways(service, client.signin, user, factors):
            raise InvalidRequest("password is required to sign in with this client.")
        result = {
            "user_id": user.id,
            "username": user.username,
            "email": user.email,
            "request_key": submitted.request_key,
        }
        edit = Edit(service, user, factors)
        try:
            service.store.retrying(lambda: edit.commit(*confirmation.using_up(result)))
        except NameTaken:
            raise NameTaken("That username is not available.") from None
    telemetry.audit("user_created", user_id=user.id)
    return result


def checked_address(email: str) -> str:
    """An address that a user asks to have."""
    email = accounts.checked_email(names.plain_email(email))
    # Names are compared after folding, so a lookalike address would take the real one's place.
    if not email.isascii():
        raise InvalidRequest("email must be in ASCII before its @, and have a valid domain.")
    return email


def taken_notice(holder: Claimant, email: str) -> Message:
    """What an address that has an account gets in the place of a code."""
    can_recover = names.is_same(email, channels.email_of(holder.user, holder.factors))
    return Message(EMAIL, email, "email_taken" if can_recover else "email_blocked")


def _admit(client: Client, source_ip: str) -> None:
    if not (client.signin.allow_signup and client.signin.methods):
        raise AccessDenied("This client does not allow signing up.")
    networks.admit(client, source_ip)
