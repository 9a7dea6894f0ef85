"""What every kind of upstream provider has, and what each must say for itself."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Self

from mintgate.common.toml_section import Section
from mintgate.upstreams.claims import Claims, lookup

StoredAs = tuple[str, str]
"""The issuer and subject under which a user is stored. A change would make them a new user."""

_DAY = 86_400


@dataclass(frozen=True, kw_only=True)
class Upstream(ABC):
    name: str
    issuer: str
    jwks_url: str | None
    """None means that the issuer's discovery document names it."""
    client: str
    attributes: Mapping[str, str]
    """User attribute -> claim."""
    session_lifetime: int
    """A session begun by exchange never hears from the provider again, so it ends after this."""

    kind: ClassVar[str]
    algorithms: ClassVar[tuple[str, ...]] = ("RS256",)
    contact_claims: ClassVar[dict[str, str]] = {"email": "email", "phone_number": "phone_number"}
    """Each claim that holds an address or a number, and the name to ask `is_verified` about."""

    @classmethod
    @abstractmethod
    def read(cls, name: str, section: Section, clients: Collection[str]) -> Self: ...

    @cached_property
    def issuers(self) -> Mapping[str, str]:
        """Each `iss` that its tokens may have, and the issuer that publishes the keys for it."""
        return {self.issuer: self.issuer}

    @abstractmethod
    def check_app(self, claims: Claims) -> None:
        """Raise InvalidToken unless the token was issued to one of the team's apps."""

    @abstractmethod
    def check_user(self, claims: Claims) -> None:
        """Raise InvalidToken unless the token stands for a person who has signed in."""

    def user_id(self, claims: Claims) -> object:
        """The provider's own ID for the user, which it never gives to anyone else."""
        return claims.get("sub")

    def directory(self) -> str:
        """The issuer under which its users are stored."""
        return self.issuer

    def stored_as(self, user_id: str) -> StoredAs:
        return self.directory(), user_id

    def user_id_of(self, issuer: str, subject: str) -> str | None:
        """The reverse of `stored_as`, or None for a user of another upstream."""
        return subject if issuer == self.directory() else None

    def formerly_stored_as(self, claims: Claims) -> list[StoredAs]:
        """Where an `oidc` table would have stored this token's user."""
        return []

    def login_holder(self, claims: Claims) -> str | None:
        """If `sub` is a login that can be reassigned, the provider's ID for who has it."""
        return None

    def username(self, claims: Claims) -> object:
        """A name that the provider keeps unique and fixed. `preferred_username` is neither."""
        return None

    def is_verified(self, claims: Claims, contact: str) -> bool | None:
        """Whether a contact, such as `email`, is verified, or None if the token does not say."""
        if (verified := claims.get(f"{contact}_verified")) is None:
            return None
        return verified is True or verified == "true"  # Cognito and Apple have both sent text

    def claim_text(self, claims: Claims, path: str) -> str | None:
        """A claim that is text or a whole number. An unverified contact counts as absent."""
        if path in self.contact_claims and not self.is_verified(claims, self.contact_claims[path]):
            return None
        value = lookup(claims, path)
        return str(value) if type(value) in (str, int) and value != "" else None

    def methods(self, claims: Claims) -> tuple[str, ...]:
        """How the user signed in, as RFC 8176's values. "mfa" says two factors."""
        amr = claims.get("amr")
        return tuple(each for each in amr if isinstance(each, str)) if isinstance(amr, list) else ()

    @property
    def can_tell_sign_in_time(self) -> bool:
        """Whether an app can have the user sign in afresh, and get a token that says when."""
        return True

    def signed_in_at(self, claims: Claims) -> int | None:
        """When the user signed in, for a provider that says so without `auth_time`."""
        return None

    def rough_session(self, claims: Claims) -> str | None:
        """The provider's ID for the session, if `signed_in_at` may be up to a minute late."""
        return None


def shared_settings(name: str, section: Section, clients: Collection[str]) -> dict[str, Any]:
    attributes = section.section("attributes")
    return {
        "name": name,
        "client": (
            section.text("client", next(iter(clients)), among=clients)
            if len(clients) == 1
            else section.text("client", among=clients)
        ),
        "attributes": {each: attributes.text(each) for each in attributes.names()},
        "session_lifetime": section.number("session_lifetime", 7 * _DAY, least=60, most=365 * _DAY),
    }
