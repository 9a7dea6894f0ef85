"""Moves played on the real rule. Only the few lines that each handler puts round it are copied."""

from collections import deque
from contextlib import suppress
from dataclasses import replace
from functools import cache
from types import SimpleNamespace
from typing import NamedTuple

from core.signin.strength import moves
from core.signin.strength.moves import (
    CHANGED,
    METHOD_OF,
    ONE_FACTOR,
    REFUSED,
    RESET,
    TWO_FACTORS,
    RefusedError,
    need,
)
from harness.signin_app import PHONE, TWO
from mintgate.common.errors import MintgateError
from mintgate.identity import contacts
from mintgate.identity.caller import Caller
from mintgate.identity.edit import Edit
from mintgate.records.factors import EMAIL, KEY, SMS, Factor, Factors
from mintgate.records.sessions import SignIn
from mintgate.records.users import User
from mintgate.signin import rules
from mintgate.signin.claimant import Claimant
from mintgate.signin.methods.method import Proved
from mintgate.signin.methods.registry import METHODS
from mintgate.signin.policy import account_changes, channels, strength

_IDS = {"mailbox": EMAIL, "link": EMAIL, "phone": SMS}


class Session(NamedTuple):
    sign_in: SignIn
    client: str
    audience: str | None = None


class State(NamedTuple):
    email: str | None
    phone: str | None
    factors: Factors
    holds: frozenset[str]
    session: Session | None = None
    earlier: Session | None = None
    """The session before, whose token goes with each enrolment as `second_token`."""

    def in_the_hands_of(self, holds):
        """More than ten minutes later, so no session can change the account."""
        return self._replace(holds=frozenset(holds), session=None, earlier=None)


def new_account(given):
    held = (_factor("password"),) if "password" in given else ()
    email, phone = "ann@example.com" * ("mailbox" in given), PHONE * ("phone" in given)
    return State(email or None, phone or None, Factors(user_id="ann", held=held), frozenset(given))


class Model:
    def __init__(self, service):
        self.service, self.clients = service, sorted(service.config.clients)
        self.play = cache(self._play)
        self._authorized = cache(self._authorize)

    def moves(self, state):
        found = moves.sign_ins(state.holds, self.clients) + [RESET] * ("mailbox" in state.holds)
        return found + moves.changes(state.holds) if state.session else found

    def search(self, start, depth):
        """Each move that succeeds within `depth`, shortest first: (path, outcome, state)."""
        seen, waiting = {start}, deque([((), start)])
        while waiting:
            path, state = waiting.popleft()
            for move in self.moves(state):
                outcome, after = self.play(state, move)
                if outcome != REFUSED and after not in seen:
                    seen.add(after)
                    yield (*path, move), outcome, after
                    if len(path) + 1 < depth:
                        waiting.append(((*path, move), after))

    def may_change(self, state):
        return state.session is not None and self._authorized(state) is not None

    def _play(self, state, move):
        with suppress(MintgateError, RefusedError):
            if move.verb == "sign in by":
                after = self._sign_in(state, move)
                return TWO_FACTORS if after.session.sign_in.two_factors else ONE_FACTOR, after
            after = self._reset(state, move) if move == RESET else self._change(state, move)
            return CHANGED, _tidied(after._replace(holds=moves.held_after(move, state.holds)))
        return REFUSED, state

    def _sign_in(self, state, move):
        service, claimant = self.service, self._claimant(state, move.client)
        method, credential = METHOD_OF[move.thing], _IDS.get(move.thing, move.thing)
        rules.check_first(claimant.client, TWO if move.after_password else method, ())
        if move.after_password:
            steps = strength.second_steps(
                service, claimant.client.signin, claimant.user, state.factors
            )
            need(state.factors.one("PASSWORD"))
            need((method, credential) in [(each.method, each.credential) for each in steps])
        elif method in strength.SENT:
            need(credential in channels.of(service, claimant.user, state.factors, method))
        else:
            need(credential in [each.id for each in state.factors.of(method)])
        verified = ("user verification",) * (move.pin or move.thing == "passkey")
        amr = ("pwd",) * (method == "PASSWORD")
        proved = Proved(METHODS[method].kinds + verified, amr, state.factors, credential)
        sign_in, factors = rules.judge(
            service, claimant, method, proved, after_password=move.after_password
        )
        session = Session(replace(sign_in, acr=None), move.client)
        return _tidied(state._replace(factors=factors, session=session, earlier=state.session))

    def _reset(self, state, move):
        claimant = self._claimant(state, move.client)
        need(state.email)
        factors = account_changes.with_reset_password(
            self.service, claimant.user, state.factors, _factor("password")
        )
        rules.require_a_way_to_sign_in(self.service, claimant, factors)
        return state._replace(factors=factors, session=None, earlier=None)

    def _authorize(self, state):
        with suppress(MintgateError):
            return account_changes.authorize(self.service, self._caller(state), state.factors)

    def _change(self, state, move):
        need(self.may_change(state))
        before, caller = self._authorized(state), self._caller(state)
        if move.verb == "set password":
            if before.one("PASSWORD"):
                need("password" in state.holds)
            else:
                account_changes.demand_password_or_better(caller, before)
            factors = account_changes.with_password(
                self.service, caller, before, _factor("password")
            )
            return state._replace(factors=factors, earlier=None)
        others = {"remove": self._remove, "change email": self._change_email}
        change = others.get(move.verb, self._enrol)
        after = change(state._replace(factors=before), caller, move)
        rules.require_a_way_to_sign_in(
            self.service, self._claimant(after, caller.client.id), after.factors
        )
        return after

    def _change_email(self, state, caller, _):
        second = state.earlier and state.earlier.sign_in
        factors = account_changes.with_new_email(self.service, caller, state.factors, second)
        return state._replace(factors=factors, email="ann@example.com", earlier=None)

    def _remove(self, state, caller, move):
        factors = state.factors.without(move.thing)
        if move.thing in strength.SENT:
            factors = replace(factors, declined=tuple(sorted({*factors.declined, move.thing})))
        need(factors != state.factors)
        if move.thing == "PASSWORD":
            account_changes.demand_password_or_better(caller, state.factors)
            state = state._replace(earlier=None)
        edit = Edit(self.service, caller.user, state.factors)
        contacts.set_factors(edit, factors)
        return state._replace(factors=edit.factors, phone=edit.user.phone)

    def _enrol(self, state, caller, move):
        thing, factors, policy = (
            move.thing.removeprefix("new "),
            state.factors,
            caller.client.signin,
        )
        method = METHOD_OF.get(thing, thing)
        need(method in policy.methods + policy.second_factors)
        if move.verb == "enrol":
            phone = moves.NEW_PHONE if move.thing == "new phone" else state.phone
            need({"mailbox": state.email, "phone": phone}.get(thing, True))
            second = state.earlier and state.earlier.sign_in
            roots = account_changes.rests_on(self.service, caller, factors, second)
            confirmed_at = phone if thing == "phone" else None
            factor = account_changes.recorded(
                caller.user, factors, _factor(thing), roots, confirmed_at
            )
            state, factors = state._replace(phone=phone), factors.including(factor)
        declined = tuple(each for each in factors.declined if each != method)
        return state._replace(factors=replace(factors, declined=declined))

    def _claimant(self, state, client):
        return Claimant(
            client=self.service.config.clients[client],
            source_ip="203.0.113.7",
            name="ann",
            user=_user(state.email, state.phone),
            factors=state.factors,
        )

    def _caller(self, state):
        return Caller(
            user=_user(state.email, state.phone),
            client=self.service.config.clients[state.session.client],
            sign_in=state.session.sign_in,
            session=SimpleNamespace(audience=state.session.audience),
        )


@cache
def _user(email, phone):
    return User(id="ann", created_at=0, email=email, email_verified=bool(email), phone=phone)


def _factor(thing):
    rests_on = (KEY,) * (thing == "key")
    return Factor(
        method=METHOD_OF[thing], id=_IDS.get(thing, thing), created_at=0, rests_on=rests_on
    )


def _tidied(state):
    """So that two orders of the same moves, or a repeated sign-in, give one state."""
    held = tuple(sorted(state.factors.held, key=lambda each: each.id))
    if state.earlier == state.session:
        state = state._replace(earlier=None)
    return state._replace(factors=replace(state.factors, held=held, networks=()))
