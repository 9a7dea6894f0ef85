"""The interface that every kind of integration implements, and the settings that all share."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, Self

from mintgate.common.toml_section import NAME, Section
from mintgate.integrations import encodings
from mintgate.integrations.rules import Presented, Reason, Rule
from mintgate.integrations.values import Declarations, Values
from mintgate.integrations.vendor_api import VendorApi

# `iat` and `nbf` lie this far in the past, for verifiers whose clocks are slow.
BACKDATE_SECONDS = 30
LONGEST_LIFETIME = 86_400
SHORTEST_KEY_BYTES = 32


@dataclass(frozen=True, kw_only=True)
class Facts:
    """The inputs of a token's claims. Only `values` can come from the app, and they are checked."""

    subject: str
    iat: int
    exp: int
    jti: str
    vendor_id: str | None = None
    device_id: str | None = None
    uupid: int | None = None
    email: str | None = None
    attributes: Mapping[str, str] = field(default_factory=dict)
    values: Values = field(default_factory=dict)


@dataclass(frozen=True)
class Holder:
    """Whom a token names, as far as it says."""

    subject: str | None
    vendor_id: str | None = None
    device_id: str | None = None
    uupid: int | None = None


@dataclass(frozen=True, kw_only=True)
class Integration(ABC):
    name: str
    subject: str
    """Where a user's first subject comes from: id, id_hex, email, username or attributes.NAME."""
    lifetime: int
    """In seconds, or 0 for a token that never expires."""
    require_two_factors: bool
    max_auth_age: int | None
    algorithm: str
    ring: str | None = None
    """The key ring, for RS256 and ES256. Without one, the key is the vendor's secret."""
    min_secret_bytes: int = SHORTEST_KEY_BYTES
    hook: str | None = None
    """The URL at which the team's backend is asked before each token."""
    values: Declarations = field(default_factory=dict)
    shares_subjects_with: tuple[str, ...] = ()
    """The other tables of the same vendor, which `subjects_from` has joined to this one."""

    kind: ClassVar[str]
    other_requirements: ClassVar[tuple[str, ...]] = ()
    """The vendor's other requirements, which cannot be checked from the token alone."""
    needs_unique_device_id: ClassVar[bool] = False
    """Whether the vendor finds a device by its ID alone, so that no two users may share one."""
    is_jwt: ClassVar[bool] = True
    """False for a kind whose token is the result of `digest`."""
    registers_users: ClassVar[bool] = False
    """Whether `register` must get the vendor's ID for a user before their first token."""
    signs_out_by_expired_token: ClassVar[bool] = False
    """Whether the SDK has no logout of its own, so that the app hands it an expired token."""

    @classmethod
    @abstractmethod
    def read(cls, name: str, section: Section) -> Self: ...

    @abstractmethod
    def claims(self, facts: Facts) -> dict[str, object]: ...

    @abstractmethod
    def checklist(self) -> list[Rule]:
        """What a token must meet, beside its `alg` and its signature."""

    @abstractmethod
    def holder(self, claims: Mapping[str, Any]) -> Holder:
        """Asked only of claims that meet the rules."""

    def vendor_error(self, reason: Reason) -> Mapping[str, object] | None:
        """The vendor's answer to a token that it refuses, where it documents one."""
        return None

    @property
    def sharing_subjects(self) -> tuple[str, ...]:
        """Each integration at which a user has this one's subject, this one first."""
        return self.name, *self.shares_subjects_with

    @property
    def secret_fields(self) -> tuple[str, ...]:
        return ()

    @property
    def header(self) -> Mapping[str, object]:
        """Fields beside `alg`, `typ` and `kid`."""
        return {}

    @property
    def include_kid(self) -> bool:
        return True

    @property
    def names_user(self) -> bool:
        """False for a token that says nothing of who asked for it."""
        return True

    @property
    def needs_device(self) -> bool:
        return False

    def missing_from_profile(self, email: str | None, attributes: Mapping[str, str]) -> str | None:
        """What the claims need, beside a subject, that this user does not have."""
        return None

    @property
    def issuer_and_audience(self) -> tuple[object, object]:
        """The `iss` and `aud` by which a verifier tells this token from the ring's others."""
        return None, None

    @property
    def trusts_key_alone(self) -> bool:
        """Whether the vendor could take any token that the ring signs, whoever it was meant for."""
        return False

    def extras(self, facts: Facts) -> dict[str, object]:
        """What the SDK needs beside the token."""
        return {}

    def hmac_key(self, secret: Mapping[str, str]) -> bytes:
        raise NotImplementedError(f"{self.kind} is signed by KMS")

    def digest(self, key: bytes, subject: str) -> str:
        raise NotImplementedError(f"{self.kind} gives a JWT")

    def register(self, api: VendorApi, secret: Mapping[str, str], subject: str, email: str) -> str:
        """Create the user at the vendor, and return the ID that it gives them."""
        raise NotImplementedError(f"{self.kind} registers nobody")

    def usual_mistakes(self, token: Presented) -> Iterator[tuple[str, str]]:
        """A code and advice for each mistake in the token that is particular to this vendor."""
        return iter(())

    def checked_secret(self, stored: Mapping[str, Any]) -> dict[str, str]:
        """Raise ValueError if it is unusable. The message completes "The secret ..."."""
        for name in self.secret_fields:
            value = stored.get(name)
            if not isinstance(value, str) or not value:
                raise ValueError(f"has no text in its {name} field")
            if value != value.strip() or not value.isprintable():
                raise ValueError(f"has space around its {name}, or a control character in it")
        secret = {name: stored[name] for name in self.secret_fields}
        if self.hook:
            encodings.hook_key(secret["hook_secret"])
        if not self.ring and (size := len(self.hmac_key(secret))) < self.min_secret_bytes:
            raise ValueError(
                f"gives a key of {size} bytes, and {self.min_secret_bytes} is the least"
            )
        return secret


def shared_settings(
    name: str, section: Section, *, subject: str, lifetime: int, longest: int = LONGEST_LIFETIME
) -> dict[str, Any]:
    """The settings that every kind takes, given that kind's defaults."""
    subject = section.text("subject", subject)
    source, _, attribute = subject.partition(".")
    if subject not in ("id", "id_hex", "email", "username") and not (
        source == "attributes" and NAME.fullmatch(attribute)
    ):
        section.refuse(
            "subject", 'must be "id", "id_hex", "email", "username" or "attributes.NAME"'
        )
    if lifetime:  # a kind whose tokens never expire has no such setting
        lifetime = section.number("lifetime", lifetime, least=60, most=longest)
    return {
        "name": name,
        "subject": subject,
        "lifetime": lifetime,
        "require_two_factors": section.flag("require_two_factors"),
        "max_auth_age": section.number("max_auth_age", None, least=1, most=365 * 86_400),
    }


def secret_settings(section: Section) -> dict[str, Any]:
    """How a kind that serves any vendor reads its secret. Some vendors issue only short ones."""
    most = SHORTEST_KEY_BYTES
    return {
        "secret_encoding": section.text("secret_encoding", "utf8", among=encodings.ENCODINGS),
        "min_secret_bytes": section.number("min_secret_bytes", most, least=16, most=most),
    }


def ring_setting(section: Section, default: str) -> str:
    ring = section.text("key", default)
    if not NAME.fullmatch(ring):
        section.refuse("key", 'must name a key ring, such as "main" or "pinned"')
    return ring
