"""What a sign-in method is, and what passes in and out of one."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

from mintgate.common.errors import InvalidRequest
from mintgate.records.factors import Factor, Factors
from mintgate.records.signin import Challenge
from mintgate.service import Service
from mintgate.signin.claimant import Claimant
from mintgate.signin.delivery.messages import Message
from mintgate.signin.policy.assurance import POSSESSION

CHALLENGE_LIFETIME = 300


@dataclass(frozen=True, kw_only=True)
class Options:
    """What an app may say when it asks for a challenge."""

    delivery: str | None
    rp_id: str | None
    origin: str | None
    number_matching: bool
    message_identifier: str | None
    summary: str | None
    details: tuple[tuple[str, str], ...]


@dataclass(frozen=True, kw_only=True)
class IssuedChallenge:
    expected: str = ""
    """Stored with the challenge for `verify`, so it holds no code in the clear."""
    shown: dict[str, object] = field(default_factory=dict)
    message: Message | None = None


@dataclass(frozen=True, kw_only=True)
class Assertion:
    """A passkey's signature, in WebAuthn's JSON form."""

    credential: dict[str, Any]
    user_id: str | None


@dataclass(frozen=True, kw_only=True, repr=False)
class Answer:
    response: str | None
    assertion: Assertion | None
    answers: Mapping[str, str]
    """Question ID -> answer."""

    @property
    def text(self) -> str:
        return required("response", self.response)


@dataclass(frozen=True)
class Proved:
    kinds: tuple[str, ...]
    amr: tuple[str, ...]
    """RFC 8176's values, where it has one."""
    factors: Factors
    """As they are to be stored: without a code that is now spent, say."""
    credential: str | None = None
    """Which factor's ID or which channel it was, where a user can have several."""


@dataclass(frozen=True, kw_only=True, repr=False)
class EnrolmentRequest:
    """What a user may send to enrol."""

    name: str | None
    code: str | None
    delivery: str | None
    phone: str | None
    answers: Mapping[str, str]
    """Question -> answer."""
    public_key: Mapping[str, Any]
    biometric: bool
    credential: Mapping[str, Any]
    rp_id: str | None
    origin: str | None
    second_token: str | None


@dataclass(frozen=True, kw_only=True, repr=False)
class Unconfirmed:
    """An enrolment that counts only once the user has shown that it works."""

    notes: Mapping[str, object]
    shown: dict[str, object] = field(default_factory=dict)
    message: Message | None = None


@dataclass(frozen=True)
class Enrolled:
    factor: Factor | None
    """None where the method needs nothing stored, and has just been turned on again."""
    phone: str | None = None
    replaces_others: bool = False
    shown: dict[str, object] = field(default_factory=dict, repr=False)


class Method(ABC):
    name: str
    kinds: tuple[str, ...] = (POSSESSION,)
    guessable: ClassVar[bool] = True
    polled: ClassVar[bool] = False
    notice: ClassVar[str | None] = None
    """The key of an email that tells the user of each sign-in with this method."""

    def challenge(
        self, service: Service, claimant: Claimant, challenge_id: str, options: Options
    ) -> IssuedChallenge:
        """For an unrecognised claimant, the result must not reveal anything about the account."""
        return IssuedChallenge()

    def guessed(self, challenge: Challenge) -> str:
        """The name under which failures are counted.

        Only a success of the same name resets them.
        """
        return self.name

    def passes_lockout(self, answer: Answer) -> bool:
        """Whether this answer could match only something that is too long to guess."""
        return False

    @abstractmethod
    def verify(
        self, service: Service, claimant: Claimant, challenge: Challenge, answer: Answer
    ) -> Proved:
        """Raise `WrongAnswer`, after the same work whether or not there is anything to check."""

    @abstractmethod
    def enrol(
        self, service: Service, claimant: Claimant, submitted: EnrolmentRequest
    ) -> Unconfirmed | Enrolled: ...

    def confirm(
        self,
        service: Service,
        claimant: Claimant,
        notes: Mapping[str, Any],
        submitted: EnrolmentRequest,
    ) -> Enrolled:
        raise InvalidRequest(f"{self.name} needs no confirmation.")


def required(name: str, value: str | None) -> str:
    if not value:
        raise InvalidRequest(f"{name} is required.")
    return value
