"""A session: one sign-in, on one client, for as long as it is renewed."""

from __future__ import annotations

from dataclasses import dataclass, field

from mintgate.records.devices import DeviceRef
from mintgate.records.users import partition_of
from mintgate.store import Key, Range, Record

TWO_FACTORS = "mfa"
"""RFC 8176's `amr` value for more than one factor, and the `acr` value that asks for it."""
RECOVERED = "recovery"
"""The `amr` value of a recovery code, for which RFC 8176 has none."""


@dataclass(frozen=True, kw_only=True)
class SignIn:
    """When and how the user proved who they are."""

    at: int
    time_known: bool = True
    """False if a provider gave no `auth_time`. Then `at` is its `iat`, which may be far later."""
    time_assumed: bool = False
    """The user cannot show a fresh sign-in, so `issued_at` does for a change to the account."""
    issued_at: int = 0
    """When the provider issued its token."""
    acr: str | None = None
    amr: tuple[str, ...] = ()
    upstream: str | None = None
    link_id: str = ""
    """Which of the user's upstream identities signed in."""
    roots: tuple[str, ...] = ()
    """For a one-factor in-app sign-in: each root, such as the mailbox, that was enough alone."""

    @property
    def two_factors(self) -> bool:
        return TWO_FACTORS in self.amr


@dataclass(frozen=True)
class SpentToken:
    digest: str
    spent_at: int
    salt: str = field(repr=False)
    """A retry derives the same successor from this and the spent token, which is not stored."""


@dataclass(frozen=True)
class RefreshChain:
    current: str
    """The hash of the one refresh token that has not been used."""
    tag_key: str = field(repr=False)
    """The key that tags this session's tokens. It detects a forged token, but cannot make one."""
    spent: tuple[SpentToken, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Session(Record):
    id: str
    user_id: str
    client_id: str
    epoch: int
    sign_in: SignIn
    scope: tuple[str, ...]
    audience: str | None
    started_at: int
    renewed_at: int
    idle_until: int
    ends_at: int
    device: DeviceRef | None = None
    dpop_jkt: str | None = None
    refresh: RefreshChain | None = None
    ping_digests: tuple[str, ...] = ()
    """Hashes of the tokens that Rezolve's ping last took or gave, the latest last."""

    @staticmethod
    def at(user_id: str, session_id: str) -> Key[Session]:
        return Key(Session, partition_of(user_id), f"session#{session_id}")

    @staticmethod
    def all_of(user_id: str) -> Range[Session]:
        return Range(Session, partition_of(user_id), "session#")

    @property
    def key(self) -> Key[Session]:
        return self.at(self.user_id, self.id)

    @property
    def forget_at(self) -> int:
        return min(self.idle_until, self.ends_at)


@dataclass(frozen=True, kw_only=True)
class UsedProof(Record):
    """A DPoP proof, for as long as a replay of it would still be fresh."""

    digest: str
    stale_at: int

    @property
    def key(self) -> Key[UsedProof]:
        return Key(UsedProof, f"proof#{self.digest}", "proof")

    @property
    def forget_at(self) -> int:
        return self.stale_at
