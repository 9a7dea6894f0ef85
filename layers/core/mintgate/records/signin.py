"""Sign-ins under way, and the counts that limit them. None holds a name or a code in the clear."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import ClassVar, Self

from mintgate.records.sessions import SignIn
from mintgate.records.users import partition_of
from mintgate.store import Key, Range, Record


@dataclass(frozen=True, kw_only=True)
class ExpiringRecord(Record):
    """A short-lived record whose key is a hash."""

    sort: ClassVar[str]
    digest: str
    expires_at: int

    @classmethod
    def at(cls, digest: str) -> Key[Self]:
        return Key(cls, f"signin#{digest}", cls.sort)

    @property
    def key(self) -> Key[Self]:
        return self.at(self.digest)

    @property
    def forget_at(self) -> int:
        return self.expires_at


@dataclass(frozen=True, kw_only=True)
class Outcome:
    user_id: str
    epoch: int
    sign_in: SignIn
    jwt_digest: str
    step_digests: tuple[str, ...] = ()
    """The tokens of a second step. Entrust's SDK may sign out with one of these."""


@dataclass(frozen=True, kw_only=True)
class Callback:
    """Where, and how, the hosted page is to answer the app."""

    uri: str
    mode: str
    state: str | None


@dataclass(frozen=True, kw_only=True)
class AuthRequest(ExpiringRecord):
    """What /authorizejwt or /authorize was asked for. The digest is its authRequestKey's."""

    sort = "request"
    client_id: str
    code_challenge: str
    scope: tuple[str, ...]
    audience: str | None
    nonce: str | None
    max_age: int | None
    acr_values: tuple[str, ...]
    dpop_jkt: str | None
    ui_locales: tuple[str, ...] = ()
    password_given_by: str | None = None
    """The user whose password was right, in the first of two steps."""
    outcome: Outcome | None = None
    callback: Callback | None = None
    """Only a hosted sign-in has one. It ends in a code, and `jwt_idaas` refuses it."""
    page_session_id: str | None = None
    """The session that the hosted page has opened, to enrol a factor."""


@dataclass(frozen=True, kw_only=True)
class AuthorizationCode(ExpiringRecord):
    """A finished hosted sign-in, on its way to the app. The digest is the code's."""

    sort = "code"
    request: AuthRequest
    session_id: str | None = None
    """The session that the code began. A code that has one is spent."""


@dataclass(frozen=True, kw_only=True)
class Challenge(ExpiringRecord):
    """One step of a sign-in. The digest is its token's."""

    sort = "challenge"
    request: str
    route: str
    """The method in the URL, which for both steps of a two-step sign-in is the same."""
    method: str | None
    """What an answer must prove. None between the password and the second challenge."""
    name: str | None
    """The keyed hash of the name that was typed. A passkey sign-in may have none."""
    user_id: str | None
    epoch: int
    after_password: str | None = None
    """For a second step, the digest of the token that the password earned."""
    expected: str = field(default="", repr=False)
    """What the method needs to check the answer. Each method has its own format."""
    description: str = ""
    """Sealed: what a polled method shows to the one who approves it."""
    tries: int = 0
    status: str = "NO_RESPONSE"
    approved_with: str | None = None


@dataclass(frozen=True, kw_only=True)
class PendingConfirmation(ExpiringRecord):
    """A sign-up, reset, enrolment or change of email that waits to be confirmed.

    The digest is the hash of its token.
    """

    sort = "errand"
    purpose: str
    sealed: str = field(repr=False)
    tries: int = 0


@dataclass(frozen=True)
class Guess:
    id: str
    method: str
    at: int
    locking: bool = False
    """This guess reached the lockout threshold, and so began a lockout."""
    known_network: bool = False
    """It came from a network that the user has signed in from. Those are counted apart."""


@dataclass(frozen=True, kw_only=True)
class Guesses(Record):
    """The failed attempts for one account and purpose, and those still being checked.

    They are in the user's partition, so deleting the user deletes them.
    """

    subject: str
    """A user's ID or, where there is no such user, a keyed hash of the name."""
    purpose: str
    expires_at: int
    made: tuple[Guess, ...] = ()

    @staticmethod
    def at(subject: str, purpose: str) -> Key[Guesses]:
        return Key(Guesses, partition_of(subject), f"guesses#{purpose}")

    @staticmethod
    def all_of(subject: str) -> Range[Guesses]:
        return Range(Guesses, partition_of(subject), "guesses#")

    @property
    def key(self) -> Key[Guesses]:
        return self.at(self.subject, self.purpose)

    @property
    def forget_at(self) -> int:
        return self.expires_at


@dataclass(frozen=True, kw_only=True)
class MessageCount(ExpiringRecord):
    sort = "messages"
    sent: int = 0


@dataclass(frozen=True, kw_only=True)
class PendingPushes(ExpiringRecord):
    """Which challenges a user's phones should be shown."""

    sort = "pushes"
    challenges: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class MethodsInUse(Record):
    """What any user has added or turned off. A decoy with anything else would be recognisable."""

    methods: tuple[str, ...] = ()
    declined: tuple[str, ...] = ()

    @staticmethod
    def at() -> Key[MethodsInUse]:
        return Key(MethodsInUse, "signin#methods", "methods")

    @property
    def key(self) -> Key[MethodsInUse]:
        return self.at()
