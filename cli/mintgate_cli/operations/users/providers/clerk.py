"""Clerk: the CSV that its dashboard exports."""

import re
from typing import Any

from mintgate_cli.operations.users.providers.provider import UNSUPPORTED_HASH, Fields, Provider

# The hashers whose digests mean here what they mean at Clerk.
_AS_WRITTEN = ("bcrypt", "argon2i", "argon2id", "pbkdf2_sha256_django", "bcrypt_sha256_django")


class Clerk(Provider):
    name = "Clerk"
    id_attribute = "id"
    administered = ("public_metadata",)
    self_written = ("unsafe_metadata",)
    # Users can read their attributes, and so must not be given what Clerk kept from them.
    left_out = "totpsecret|createdat|privatemetadata.*"

    def recognises(self, user: Fields) -> bool:
        if user.has("primary_email_address", "verified_email_addresses"):
            return True
        return user.has("password_hasher") and str(user.peek("id")).startswith("user_")

    def fields(self, user: Fields, now: int) -> dict[str, Any]:
        email, email_verified = _contact(user, "email_address", "email_addresses")
        phone, phone_verified = _contact(user, "phone_number", "phone_numbers")
        return {
            "provider_id": user.take("id"),
            "email": email,
            "email_verified": email_verified or None,
            "phone": phone,
            "phone_verified": phone_verified or None,
            "password_hash": _password_hash(user),
        }


def _contact(user: Fields, singular: str, plural: str) -> tuple[str | None, bool]:
    """The primary address or number, and whether it is verified."""
    primary = _listed(user.take(f"primary_{singular}"))
    verified = _listed(user.take(f"verified_{plural}"))
    unverified = _listed(user.take(f"unverified_{plural}", plural))
    # --column may have taken the primary one away, and then it could be any that is unverified.
    contact = next(iter(primary + unverified + verified), None)
    return contact, str(contact).lower() in [each.lower() for each in verified]


def _listed(cell: object) -> list[str]:
    items = cell if isinstance(cell, list) else re.split("[|,]", str(cell or ""))
    contacts = (str(each).strip().removeprefix("'") for each in items)
    return [each for each in contacts if each]


def _password_hash(user: Fields) -> str | None:
    digest = user.take("password_digest")
    hasher = str(user.take("password_hasher") or "").lower()
    if digest is None:
        return None
    match hasher, str(digest).split("$"):
        case "pbkdf2_sha256", [_, iterations, salt, derived]:
            # It looks like Django's, but its salt is in base64.
            return f"$pbkdf2-sha256$i={iterations}${salt}${derived}"
        case "scrypt_firebase", [derived, salt, key, separator, rounds, cost]:
            parameters = f"v=1,n={cost},r={rounds},p=1,ss={separator},sk={key}"
            return f"$fbscrypt${parameters}${salt}${derived}"
    return str(digest) if hasher in ("", *_AS_WRITTEN) else UNSUPPORTED_HASH
