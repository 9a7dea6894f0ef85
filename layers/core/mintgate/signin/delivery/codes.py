"""Numeric codes that are sent to a user and typed back.

A six-digit code is safe only because a lockout limits the guesses. But an attacker can cause a
lockout on purpose. So an email that is sent during a lockout has a code that is too long to guess,
and that code is accepted despite the lockout.
"""

import secrets

from mintgate.common import digests
from mintgate.identity import typed
from mintgate.service import Service
from mintgate.signin import secret
from mintgate.signin.delivery.messages import Message
from mintgate.signin.refusals import WrongAnswer

_DIGITS, _LONG_DIGITS = 6, 12
_NONE_SENT = "none sent"  # which no typed code can equal, once its spaces are gone


def issue(
    service: Service, salt: str, channel: str, to: str | None, purpose: str, *, long: bool = False
) -> tuple[str, Message]:
    """What to store, and the message. With nobody to send it to, no code will be right."""
    digits = _LONG_DIGITS if long else _DIGITS
    code = f"{secrets.randbelow(10**digits):0{digits}}"
    stored = secret.keyed(service, "code", salt, to or "", code if to else _NONE_SENT)
    return stored, Message(channel, to, f"{channel.lower()}_code", {"code": code}, purpose)


def is_long(code: str) -> bool:
    """An answer of this length cannot match a short code, so a lockout need not block it."""
    return len(typed.code(code)) == _LONG_DIGITS


def check(service: Service, salt: str, to: str | None, stored: str, code: str) -> None:
    """Pass the user's current address. A code that was sent to an earlier one then fails."""
    given = secret.keyed(service, "code", salt, to or "", typed.code(code))
    if not digests.same(stored, given):
        raise WrongAnswer(reason="wrong code")
