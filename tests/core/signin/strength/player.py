"""What a search sees of an account, and how it plays a move on one.

`Model` plays on the real rule, and is fast. `Handlers` plays through the real handlers. Both give
the same states, so a search can run on either, and each can be checked against the other.
"""

from collections import deque
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from core.signin.strength import moves
from core.signin.strength.moves import REFUSED, RESET
from mintgate.records.factors import EMAIL, SMS, Factors
from mintgate.records.sessions import SignIn

ADDRESS = "ann@example.com"
"""Stands for whichever address the account has. `holds` says whether the player reads it."""
IDS = {"mailbox": EMAIL, "link": EMAIL, "phone": SMS}
"""A factor's ID. For any other thing, it is the thing's own name."""


class Session(NamedTuple):
    sign_in: SignIn
    client: str
    audience: str | None = None
    stale: bool = False

    @classmethod
    def of(cls, sign_in, client, *, stale=False):
        """Keep only what the rule reads, so that two like sign-ins give one session."""
        amr = tuple(each for each in sign_in.amr if each in ("pwd", "mfa", "recovery"))
        return cls(SignIn(at=0, amr=amr, roots=tuple(sign_in.roots)), client, stale=stale)


class State(NamedTuple):
    email: str | None
    phone: str | None
    factors: Factors
    holds: frozenset[str]
    session: Session | None = None
    earlier: Session | None = None
    """The session before, whose token goes with each enrolment as `second_token`."""
    unverified: str | None = None
    """Which of `moves.IMPORTS` gave the email, until it is verified."""

    def in_the_hands_of(self, holds):
        """More than ten minutes later, so no session can change the account."""
        return self._replace(holds=frozenset(holds), session=None, earlier=None)

    def with_contacts_of(self, user):
        unverified = None
        if user.email and not user.email_verified:
            unverified = "imported-with-reset" if user.email_may_recover else "imported"
        return self._replace(email=user.email and ADDRESS, phone=user.phone, unverified=unverified)

    @property
    def things(self):
        """All that the account has, whoever holds it."""
        contacts = ["mailbox"] * bool(self.email) + ["phone"] * bool(self.phone)
        return frozenset(contacts + [each.id for each in self.factors.held if each.method != "OTP"])


GONE = State(None, None, Factors(user_id="nobody"), frozenset())


class Player:
    def __init__(self, service):
        self.service, self.clients = service, sorted(service.config.clients)
        self.attempt = cache(self._attempt)

    def _attempt(self, state, move):
        """The outcome, the state after it, and the words of any demand for another sign-in."""
        raise NotImplementedError

    def play(self, state, move):
        return self.attempt(state, move)[:2]

    def hand_over(self, state, holds):
        return state.in_the_hands_of(holds)

    def moves(self, state):
        found = moves.sign_ins(state.holds, self.clients) + [RESET] * ("mailbox" in state.holds)
        return found + moves.changes(state.holds) if state.session else found

    def search(self, start, depth, *, to_sign_in=False, without=()):
        """Each move that succeeds within `depth`, shortest first: (path, outcome, state).

        `to_sign_in` leaves out the changes that no sign-in could follow within `depth`, and
        `without` leaves out those moves.
        """
        seen, waiting = {start}, deque([((), start)])
        while waiting:
            path, state = waiting.popleft()
            if to_sign_in and len(path) + 1 == depth:  # and then no earlier session matters
                state = self.hand_over(state, state.holds)
                tried = moves.sign_ins(state.holds, self.clients)
            else:
                tried = [each for each in self.moves(state) if each not in without]
            for move in tried:
                outcome, after = self.play(state, move)
                if outcome != REFUSED and after not in seen:
                    seen.add(after)
                    yield (*path, move), outcome, after
                    if len(path) + 1 < depth:
                        waiting.append(((*path, move), after))


def tidied(state):
    """So that two orders of the same moves, or a repeated sign-in, give one state."""
    held = tuple(sorted(state.factors.held, key=lambda each: each.id))
    networks = ("some",) * bool(state.factors.networks)
    if state.earlier == state.session:
        state = state._replace(earlier=None)
    return state._replace(factors=replace(state.factors, held=held, networks=networks))
