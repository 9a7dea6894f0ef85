"""Users with names of their own: creating them, and finding them by name."""

import re
import uuid
from collections.abc import Mapping

from mintgate.common import limits, strict_json, telemetry
from mintgate.common.errors import InvalidRequest
from mintgate.common.toml_section import NAME
from mintgate.identity import names, phone_numbers, reservations
from mintgate.records.users import User, fold
from mintgate.service import Service
from mintgate.store import Change

_EMAIL = re.compile(r'[^\s@<>(),;:"\\\[\]]{1,64}@[\w-]+(\.[\w-]+)+')


def draft(
    service: Service,
    *,
    username: str,
    email: str | None = None,
    phone: str | None = None,
    attributes: Mapping[str, str] | None = None,
) -> User:
    """A checked user, not yet stored. Pass only contacts that have been verified."""
    return User(
        id=str(uuid.uuid4()),
        created_at=service.clock.now(),
        username=checked_username(username),
        username_chosen=False,
        email=checked_email(email) if email else None,
        email_verified=bool(email),
        phone=checked_phone(phone) if phone else None,
        attributes=checked_attributes(attributes or {}),
    )


def add(service: Service, user: User, *also: Change) -> User:
    """Store a new user, their names and any other changes, all or nothing."""

    def step() -> User:
        return service.store.save(user, *reservations.on_change(service, None, user), *also)

    added = service.store.retrying(step)
    telemetry.audit("user_created", user_id=added.id)
    return added


def find(service: Service, name: str) -> User | None:
    """By username or email. In-app sign-in must pass over a user who has an upstream."""
    user_id = names.holder(service, name)
    return service.store.get(User.at(user_id)) if user_id else None


def checked_username(username: str) -> str:
    username = username.strip()
    if not fold(username) or len(username) > limits.ID_CHARACTERS or not username.isprintable():
        raise InvalidRequest(f"username must be 1 to {limits.ID_CHARACTERS} printable characters.")
    return username


def checked_email(email: str) -> str:
    email = email.strip()
    if len(email) > limits.ID_CHARACTERS or not email.isprintable() or not _EMAIL.fullmatch(email):
        raise InvalidRequest("email must be one address, such as ann@example.com.")
    if "=?" in email:  # a mail server might decode what follows (RFC 2047) into another address
        raise InvalidRequest("email must not contain =?, which mail servers may misread.")
    return email


def checked_phone(phone: str) -> str:
    if (dialled := phone_numbers.in_e164(phone)) is None:
        raise InvalidRequest("phone must begin with + and a country code, such as +447700900123.")
    return dialled


def checked_attributes(attributes: Mapping[str, str]) -> dict[str, str]:
    for name in attributes:
        if not NAME.fullmatch(name):
            raise InvalidRequest(
                f"The attribute name {name!r} must be up to 64 letters, digits, _, . or -."
            )
    try:
        size = len(strict_json.compact(attributes).encode())
    except UnicodeEncodeError:
        raise InvalidRequest("attributes must be valid Unicode text.") from None
    if size > limits.ATTRIBUTES_BYTES:
        raise InvalidRequest(f"attributes may take {limits.ATTRIBUTES_BYTES} bytes in all.")
    return dict(attributes)
