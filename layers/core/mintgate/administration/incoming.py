"""A user who is to be added or imported."""

import uuid
from collections.abc import Mapping
from dataclasses import dataclass, field

from mintgate.records.users import LinkedIdentity, UpstreamIdentity

_ORIGINS = uuid.UUID("5b0f6c1e-7d0b-4f0e-9a55-3f6a1c2d8e47")  # a namespace, which must never change


@dataclass(frozen=True, kw_only=True)
class IncomingUser:
    """One user's checked values, from a file or a request. None leaves a stored value alone."""

    id: str | None = None
    origin: str | None = None
    """The provider whose export this is, and the user's ID there."""
    created_at: int | None = None
    username: str | None = None
    username_chosen: bool | None = False
    """As in `User`. The default says that the operator vouches for the name."""
    email: str | None = None
    email_verified: bool | None = None
    phone: str | None = None
    disabled: bool | None = None
    upstream: UpstreamIdentity | None = None
    identities: tuple[LinkedIdentity, ...] = ()
    """From our own export, for a user who has linked others. The first is `upstream`."""
    attributes: Mapping[str, str] = field(default_factory=dict)
    subjects: Mapping[str, str] = field(default_factory=dict)
    entity_ids: Mapping[str, str] = field(default_factory=dict)
    password_hash: str | None = None
    """In a form that `imported_hashes` checks."""

    @property
    def verified_email(self) -> str | None:
        return self.email if self.email_verified is not False else None

    @property
    def name(self) -> str | None:
        """What they will sign in with. Providers also allow an unverified email, or a phone."""
        return self.username or self.email or (self.phone if self.origin else None)

    @property
    def user_id(self) -> str | None:
        """For a provider's export, the ID is derived from theirs, so a later export matches."""
        if self.origin and not (self.id or self.upstream):
            return str(uuid.uuid5(_ORIGINS, self.origin))
        return self.id
