"""Signing up.

Until the email is verified, it is not reserved, and no reply shows whether it is taken.
"""

from dataclasses import replace

from mintgate.common.errors import InvalidRequest, LastMethod, NameTaken
from mintgate.config import Client
from mintgate.identity import accounts, names
from mintgate.records.factors import EMAIL, Factors
from mintgate.records.users import User, fold
from mintgate.service import Service
from mintgate.signin import claimant, passwords, rules
from mintgate.signin.account import confirmations
from mintgate.signin.claimant import Claimant
from mintgate.signin.delivery import codes, messages
from mintgate.signin.delivery.messages import Message
from mintgate.signin.policy import known_networks, networks
from mintgate.signin.refusals import AccessDenied
from mintgate.signin.wording import Locales
from mintgate.store import Erase, Save

_PURPOSE = "signup"


def begin(service: Service, client: Client, source_ip: str, locales: Locales, email: str) -> str:
    _admit(client, source_ip)
    email = checked_address(email)
    found = claimant.named(service, client, source_ip, email)
    taken = names.holder(service, email) is not None
    code, message = code_unless_taken(service, found.name, email, taken, "purpose_sign_up")
    notes = {"client": client.id, "email": email, "code": code}
    with messages.sending(
        service, found, message, locales, confirmations.LIFETIME, use_reserve=False
    ):
        return confirmations.begin(service, _PURPOSE, found.name, notes)


def confirm(
    service: Service,
    source_ip: str,
    token: str,
    code: str,
    username: str | None,
    password: str | None,
) -> User:
    notes = confirmations.notes_of(service, _PURPOSE, token)
    client, email = service.config.client(notes["client"]), notes["email"]
    _admit(client, source_ip)
    # Before a try is spent on them.
    if password is not None:
        passwords.check_length(service, password)
    if username:
        accounts.checked_username(username)
    with confirmations.answering(service, _PURPOSE, token, notes["subject"]):
        codes.check(service, notes["subject"], email, notes["code"], code)
        if username and "@" in fold(username) and not names.is_spelling(username, of=email):
            raise InvalidRequest("username may hold @ only if it is the email itself.")
        user = accounts.draft(service, username=username or email, email=email)
        user = replace(user, username_chosen=True)
        held = () if password is None else (passwords.new(service, user, password),)
        factors = Factors(user_id=user.id, held=held)
        new = Claimant(client=client, source_ip=source_ip, name="", user=user, factors=factors)
        try:
            rules.require_a_way_to_sign_in(service, new, factors)
            # The claim on the email is what makes this happen once.
            spent = Erase(confirmations.read(service, _PURPOSE, token).key)
            return accounts.add(
                service, user, Save(known_networks.adding(service, factors, source_ip)), spent
            )
        except LastMethod:
            raise InvalidRequest("password is required to sign in with this client.") from None
        except NameTaken:
            raise NameTaken("That username is not available.") from None


def checked_address(email: str) -> str:
    """An address that a user asks to have."""
    email = accounts.checked_email(names.plain_email(email))
    # Names are compared after folding, so a lookalike address would take the real one's place.
    if not email.isascii():
        raise InvalidRequest("email must be in ASCII before its @, and have a valid domain.")
    return email


def code_unless_taken(
    service: Service, salt: str, email: str, taken: bool, purpose: str
) -> tuple[str, Message]:
    """A code for a free address. A taken one gets a notice instead, and no code will match."""
    code, message = codes.issue(service, salt, EMAIL, None if taken else email, purpose)
    if taken:
        message = Message(EMAIL, email, "email_taken")
    return code, message


def _admit(client: Client, source_ip: str) -> None:
    if not (client.signin.allow_signup and client.signin.methods):
        raise AccessDenied("This client does not allow signing up.")
    networks.admit(client, source_ip)
