"""A user's sign-in factors. They are in the user's partition, so they are deleted with the user."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

from mintgate.common import digests
from mintgate.records.users import partition_of
from mintgate.store import Key, Range, Record

# A root is one thing that an attacker might steal. `signin.policy.strength` explains them.
MAILBOX, PHONE, PASSWORD = "mailbox", "phone", "password"
KEY, CARD, CODES, OPERATOR = "key", "card", "codes", "operator"

# The methods for when something is lost. They are never demanded, and make nothing else necessary.
RECOVERY_CODE, TEMP_CODE = "RECOVERY_CODE", "TEMP_ACCESS_CODE"
FALLBACKS = (RECOVERY_CODE, TEMP_CODE)

# The channels over which a code is sent. Each is also the ID of the OTP factor that enrols it.
EMAIL, SMS = "EMAIL", "SMS"


@dataclass(frozen=True, kw_only=True)
class Factor:
    """One thing that a user can prove themself with."""

    method: str
    id: str
    created_at: int
    name: str | None = None
    material: str = field(default="", repr=False)
    """What an answer is checked against: a hash, a ciphertext or a public key."""
    counter: int = 0
    """The last TOTP time step used, or a passkey's signature count."""
    expires_at: int | None = None
    rp_id: str | None = None
    questions: tuple[str, ...] = ()
    rests_on: tuple[str, ...] = ()
    """Each root that was enough, by itself, for the sign-in that created this factor.

    It is empty if that sign-in had two factors, or if an operator created the factor.
    """


@dataclass(frozen=True, kw_only=True)
class Factors(Record):
    """All of a user's factors. They are one record, so a sign-in fails if any has changed."""

    user_id: str
    held: tuple[Factor, ...] = ()
    declined: tuple[str, ...] = ()
    """Methods that need no enrolment, and that the user has turned off."""
    networks: tuple[str, ...] = ()
    """Keyed hashes of the networks that they have given a second factor from, the latest last."""
    known_networks: tuple[str, ...] = ()
    """The same, for a sign-in of any strength."""
    strong_clients: tuple[str, ...] = ()
    """The clients under which they have given or enrolled a second factor. "*" is any of them."""
    unlocks: int = 0
    """How often an operator has unlocked them. Each time, their counts of messages start again."""
    email_rests_on: tuple[str, ...] = ()
    """The same as a factor's `rests_on`, for an email that the user has changed to."""
    phone_rests_on: tuple[str, ...] = ()
    """The same, for a phone number."""
    had_second_root: bool = False
    """The account had more than one root when a single factor last changed it, or before."""
    password_removed: bool = False
    """A password was once removed, so an import must not restore an old one."""

    @classmethod
    def migrated(cls, data: dict[str, Any]) -> dict[str, Any]:
        data["held"] = [*data.get("held", ()), *data.get("recovery_codes", ())]
        data.setdefault("strong_clients", ["*"] if data.get("networks") else [])
        # Derive `rests_on` for factors that were stored with flags instead.
        for factor in data["held"]:
            if "rests_on" in factor:
                continue
            if factor.get("presence_only"):
                factor["rests_on"] = [KEY]
            if factor.get("set_by_email"):
                factor["rests_on"] = [MAILBOX]
                if not factor.get("set_in_session"):  # a reset, which replaced another password
                    data["had_second_root"] = True
        return data

    def for_earlier_releases(self, data: dict[str, Any]) -> dict[str, Any]:
        for factor in data["held"]:
            method, rests_on = factor["method"], factor["rests_on"]
            factor["set_by_email"] = method == "PASSWORD" and MAILBOX in rests_on
            factor["presence_only"] = method == "PASSKEY" and bool(rests_on)
        # Release 0.2 would take recovery codes for a second factor that it must demand.
        codes = [each for each in data["held"] if each["method"] == RECOVERY_CODE]
        others = [each for each in data["held"] if each not in codes]
        return data | {"held": others, "recovery_codes": codes}

    @staticmethod
    def at(user_id: str) -> Key[Factors]:
        return Key(Factors, partition_of(user_id), "factors")

    @property
    def key(self) -> Key[Factors]:
        return self.at(self.user_id)

    @property
    def enrolled(self) -> frozenset[str]:
        """The methods that the user has chosen as second factors."""
        return frozenset(each.method for each in self.held) - {"PASSWORD", *FALLBACKS}

    def of(self, method: str) -> tuple[Factor, ...]:
        return tuple(each for each in self.held if each.method == method)

    def one(self, method: str) -> Factor | None:
        return next(iter(self.of(method)), None)

    def including(self, factor: Factor) -> Factors:
        """With this factor, in the place of any that has its method and ID."""
        if factor in self.held:
            return self
        return replace(self, held=(*self.without(factor.method, factor.id).held, factor))

    def without(self, method: str, factor_id: str | None = None) -> Factors:
        kept = tuple(
            each for each in self.held if each.method != method or factor_id not in (None, each.id)
        )
        removed = method == "PASSWORD" and kept != self.held
        return replace(self, held=kept, password_removed=self.password_removed or removed)

    def with_strong_client(self, client_id: str) -> Factors:
        return replace(self, strong_clients=tuple(sorted({*self.strong_clients, client_id})))

    def without_doubtful_codes(self, root: str | None = None) -> Factors:
        """For when a root is replaced. Pass it, if it is known which.

        Until a factor is enrolled, nothing would show that one stolen root had made the codes.
        """
        codes = self.one(RECOVERY_CODE)
        if codes is None or not codes.rests_on or self.enrolled:
            return self
        return self.without(RECOVERY_CODE) if root in (None, *codes.rests_on) else self


def stored_as(method: str) -> str:
    """FIDO and PASSKEY are two ways to ask for the same credentials."""
    return "PASSKEY" if method == "FIDO" else method


@dataclass(frozen=True, kw_only=True)
class SessionHandle(Record):
    """Maps a token's hash to its session, for a token that does not contain the session's ID."""

    user_id: str
    purpose: str
    digest: str
    session_id: str
    ends_at: int

    @staticmethod
    def at(user_id: str, purpose: str, token: str) -> Key[SessionHandle]:
        return _handle_key(user_id, purpose, digests.sha256(token))

    @staticmethod
    def all_of(user_id: str) -> Range[SessionHandle]:
        return Range(SessionHandle, partition_of(user_id), "handle#")

    @property
    def key(self) -> Key[SessionHandle]:
        return _handle_key(self.user_id, self.purpose, self.digest)

    @property
    def forget_at(self) -> int:
        return self.ends_at


def _handle_key(user_id: str, purpose: str, digest: str) -> Key[SessionHandle]:
    return Key(SessionHandle, partition_of(user_id), f"handle#{purpose}#{digest}")
