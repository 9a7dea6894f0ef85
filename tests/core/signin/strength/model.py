"""Moves played on the real rule. Only the few lines that each handler puts round it are copied."""

from dataclasses import replace
from functools import cache
from types import SimpleNamespace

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
from core.signin.strength.player import ADDRESS, GONE, IDS, Player, Session, State, tidied
from harness.signin_app import PHONE, TWO
from mintgate.common.errors import InsufficientUserAuthentication, LastMethod, MintgateError
from mintgate.identity import contacts
from mintgate.identity.caller import Caller
from mintgate.identity.edit import Edit
from mintgate.records.factors import EMAIL, FALLBACKS, KEY, Factor, Factors
from mintgate.records.sessions import RECOVERED
from mintgate.records.users import User
from mintgate.signin import rules
from mintgate.signin.account import password_reset
from mintgate.signin.claimant import Claimant
from mintgate.signin.methods.method import Proved
from mintgate.signin.methods.registry import METHODS
from mintgate.signin.policy import (
    account_changes,
    channels,
    new_factors,
    strength,
    unverified_email,
)


class Model(Player):
    def __init__(self, service):
        super().__init__(service)
        self._authorized = cache(self._authorize)
        # These depend on less than the whole state, and so are asked the same thing far more often.
        self._signed_in = cache(self._sign_in)
        self._has_a_way = cache(self._has_a_way_to_sign_in)

    def new_account(self, given):
        held = (_factor("password"),) if "password" in given else ()
        email = ADDRESS if "mailbox" in given else None
        phone = PHONE if "phone" in given else None
        holds = frozenset(given) - moves.IMPORTS.keys()
        unverified = next((each for each in given if each in moves.IMPORTS), None)
        factors = Factors(user_id="ann", held=held)
        return State(email, phone, factors, frozenset(holds), unverified=unverified)

    def may_change(self, state):
        return state.session is not None and isinstance(self._authorized(state), Factors)

    def _attempt(self, state, move):
        try:
            outcome, after = self._play(state, move)
        except RefusedError as refusal:
            return REFUSED, state, refusal.demand
        except MintgateError as error:
            return REFUSED, state, _demand_of(error)
        return outcome, tidied(after._replace(holds=moves.held_after(move, state.holds))), None

    def _play(self, state, move):
        if move.verb == "sign in by":
            after = self._signed_in(state.in_the_hands_of(()), move)
            ended_others = state.unverified and not (after.unverified or move.after_password)
            after = after._replace(earlier=None if ended_others else state.session)
            return TWO_FACTORS if after.session.sign_in.two_factors else ONE_FACTOR, after
        if move == moves.WAIT:
            return CHANGED, state._replace(session=state.session._replace(stale=True), earlier=None)
        return CHANGED, self._reset(state, move) if move == RESET else self._change(state, move)

    def _sign_in(self, state, move):
        service, claimant = self.service, self._claimant(state, move.client)
        method, credential = METHOD_OF[move.thing], IDS.get(move.thing, move.thing)
        rules.check_first(claimant.client, TWO if move.after_password else method, ())
        if method in FALLBACKS:
            need(state.factors.one(method))
            if move.after_password:
                need(
                    state.factors.one("PASSWORD")
                    and method in rules.second_factors(service, claimant)
                )
        elif move.after_password:
            steps = strength.second_steps(
                service, claimant.client.signin, claimant.user, state.factors
            )
            need(state.factors.one("PASSWORD"))
            need((method, credential) in [(each.method, each.credential) for each in steps])
        elif method in strength.SENT:
            need(credential in channels.of(service, claimant.user, state.factors, method))
        else:
            need(credential in [each.id for each in state.factors.of(method)])
        verified = ("user verification",) * (move.pin or move.thing.endswith("passkey"))
        amr = {"password": ("pwd",), "codes": (RECOVERED,)}.get(move.thing, ())
        unspent = (
            state.factors.without("TEMP_ACCESS_CODE")
            if move.thing == "temporary code"
            else state.factors
        )
        proved = Proved(METHODS[method].kinds + verified, amr, unspent, credential)
        sign_in, factors = rules.judge(
            service, claimant, method, proved, after_password=move.after_password
        )
        session = Session.of(sign_in, move.client)
        state = state._replace(factors=factors, session=session)
        if credential == EMAIL:
            return self._with_proved_email(state, after_password=move.after_password)
        return state

    def _reset(self, state, move):
        need({"PASSWORD", TWO} & set(self.service.config.clients[move.client].signin.methods))
        need(channels.email_of(_user_of(state), state.factors))
        state = self._with_proved_email(state, after_password=False)
        factors = account_changes.with_reset_password(
            self.service, _user_of(state), state.factors, _factor("password")
        )
        state = self._signed_out(state._replace(factors=factors, session=None))
        password_reset._require_a_way_to_sign_in(self.service, self._claimant(state, move.client))
        return state

    def _with_proved_email(self, state, *, after_password):
        if not state.unverified:
            return state
        edit = self._edit(state)
        unverified_email.accept_proof(edit, after_password=after_password)
        return _edited(state, edit)

    def _authorize(self, state):
        """The factors to make a change to, or the refusal."""
        try:
            return account_changes.authorize(self.service, self._caller(state), state.factors)
        except MintgateError as error:
            return error.with_traceback(None)

    def _change(self, state, move):
        if not self.may_change(state):
            raise RefusedError(_demand_of(self._authorized(state)))
        if move == moves.DELETE:
            return GONE
        before, caller = self._authorized(state), self._caller(state)
        if move.verb == "set password":
            if before.one("PASSWORD"):
                need("password" in state.holds)
            else:
                account_changes.demand_password_or_better(caller, before)
            factors = account_changes.with_password(
                self.service, caller, before, _factor("password")
            )
            return self._signed_out(state._replace(factors=factors))
        others = {
            "remove": self._remove,
            "discard": self._discard,
            "change email": self._change_email,
        }
        change = others.get(move.verb, self._enrol)
        after = change(state._replace(factors=before), caller, move)
        need(self._has_a_way(after.in_the_hands_of(()), caller.client.id))
        return after

    def _has_a_way_to_sign_in(self, state, client):
        try:
            rules.require_a_way_to_sign_in(
                self.service, self._claimant(state, client), state.factors
            )
        except LastMethod:
            return False
        return True

    def _change_email(self, state, caller, _):
        second = state.earlier and state.earlier.sign_in
        factors = account_changes.with_new_email(self.service, caller, state.factors, second)
        edit = self._edit(state._replace(factors=factors))
        contacts.set_email(edit, "new@example.com", verified=True, rests_on=factors.email_rests_on)
        return self._signed_out(_edited(state, edit))

    def _remove(self, state, caller, move):
        factors = state.factors.without(move.thing)
        if move.thing in strength.SENT:
            factors = replace(factors, declined=tuple(sorted({*factors.declined, move.thing})))
        need(factors != state.factors)
        if move.thing == "PASSWORD":
            account_changes.demand_password_or_better(caller, state.factors)
        edit = self._edit(state)
        contacts.set_factors(edit, factors)
        state = _edited(state, edit)
        return self._signed_out(state) if move.thing == "PASSWORD" else state

    def _discard(self, state, _, move):
        edit = self._edit(state)
        need(move.thing in state.things)
        if move.thing == "phone":
            contacts.set_phone(edit, None)
        else:
            contacts.set_factors(edit, state.factors.without(METHOD_OF[move.thing], move.thing))
        return _edited(state, edit)

    def _enrol(self, state, caller, move):
        thing, policy = move.thing.removeprefix("new "), caller.client.signin
        method = METHOD_OF.get(thing, thing)
        need(method in policy.methods + policy.second_factors)
        declined = tuple(each for each in state.factors.declined if each != method)
        turned_on = state._replace(factors=replace(state.factors, declined=declined))
        if move.verb == "turn on":
            return turned_on

        new_number = moves.new_number(state.phone, state.holds)
        phone = {"phone": state.phone, "new phone": new_number}.get(move.thing)
        need(thing != "mailbox" or caller.user.verified_email)
        need(thing != "phone" or phone)
        second = state.earlier and state.earlier.sign_in
        edit = self._edit(turned_on)
        new_factors.add(edit, caller, _factor(thing), phone, second)
        return _edited(state, edit)

    def _signed_out(self, state):
        """Every session but the caller's ends."""
        edit = self._edit(state)
        edit.sign_out()
        return _edited(state, edit)._replace(earlier=None)

    def _edit(self, state):
        return Edit(self.service, _user_of(state), state.factors)

    def _claimant(self, state, client):
        return Claimant(
            client=self.service.config.clients[client],
            source_ip=moves.network_of(client),
            name="ann",
            user=_user_of(state),
            factors=state.factors,
        )

    def _caller(self, state):
        signed_in_at = self.service.clock.now() - 601 * state.session.stale
        return Caller(
            user=_user_of(state),
            client=self.service.config.clients[state.session.client],
            sign_in=replace(state.session.sign_in, at=signed_in_at),
            session=SimpleNamespace(audience=state.session.audience),
        )


def _user_of(state):
    return _user(state.email, state.phone, state.unverified)


@cache
def _user(email, phone, unverified):
    return User(
        id="ann",
        created_at=0,
        email=email,
        email_verified=bool(email) and not unverified,
        email_may_recover=unverified == "imported-with-reset",
        phone=phone,
    )


def _edited(state, edit):
    return state._replace(factors=edit.factors).with_contacts_of(edit.user)


def _factor(thing):
    rests_on = (KEY,) * (thing == "key")
    return Factor(
        method=METHOD_OF[thing], id=IDS.get(thing, thing), created_at=0, rests_on=rests_on
    )


def _demand_of(error):
    return error.description if isinstance(error, InsufficientUserAuthentication) else None
