"""Moves played through the real handlers, from any state that they have reached before."""

import copy
from dataclasses import replace

from core.signin.strength import moves
from core.signin.strength.live import Live, claims_of
from core.signin.strength.moves import REFUSED, RefusedError
from core.signin.strength.player import GONE, Player, Session, State, tidied
from harness.signin_app import NEW_PASSWORD, TWO, b64
from mintgate.records import sessions
from mintgate.records.factors import Factor, Factors
from mintgate.records.users import User

_THING_OF = {method: thing for thing, method in moves.METHOD_OF.items()}


class Handlers(Player):
    def __init__(self, rewindable):
        super().__init__(rewindable.world.service)
        self.rewindable, self.world = rewindable, rewindable.world
        self._empty, self._moments = rewindable.mark(), {}

    def new_account(self, given):
        self._empty()
        return self._kept(Live(self.world, "ann", given))

    def hand_over(self, state, holds):
        live = self._resumed(state)
        live.change_hands(holds)
        return self._kept(live)

    def support(self, state, command):
        """An operator runs `mintgate users COMMAND`, and tells the owner what they need to know."""
        live, (verb, *options) = self._resumed(state), command.split()
        holds = set(live.holds)
        if verb == "set-password":
            live.person.password = f"{NEW_PASSWORD} from support"
            options.append("--password-stdin")
            holds.add("password")
        elif options == ["--email"]:
            options.append("ann.again@example.com")
            holds.add("mailbox")
        elif verb == "set":
            options.append("+447700900555")
            holds.add("phone")
        result = self.world.cli("users", verb, "ann", *options, input=live.person.password)
        assert result.exit_code == 0, (command, result.stderr)
        if verb == "temp-code":
            live.written_down = live.written_down | {"temporary code": [result.stdout.strip()]}
            holds.add("temporary code")
        live.change_hands(holds)
        return self._kept(live)

    def listed_after_password(self, state):
        """The second factors that an app is offered once the password has been accepted."""
        flow = (person := self._resumed(state).person).flow()
        try:
            flow.attempt(TWO, person.password or "none")
        except RefusedError:
            return set()
        return set(flow.listing().json["availableSecondFactor"] or ())

    def _attempt(self, state, move):
        live = self._resumed(state)
        outcome = live.play(move)
        if outcome == REFUSED:
            return REFUSED, state, live.demand
        return outcome, self._kept(live), None

    def _resumed(self, state):
        rewind, live = self._moments[state]
        rewind()
        live = copy.copy(live)
        live.person = copy.copy(live.person)
        return live

    def _kept(self, live):
        state = stored_state(live)
        self._moments.setdefault(state, (self.rewindable.mark(), live))
        return state


def stored_state(live):
    """What the table holds of this user, without its secrets, random IDs and times."""
    store, user_id = live.world.service.store, live.person.user.id
    user = store.get(User.at(user_id))
    if user is None:
        return GONE
    factors = store.get(Factors.at(user_id)) or Factors(user_id=user_id)
    held = tuple(_outline(live, each) for each in factors.held)
    factors = replace(factors, user_id="ann", revision=None, held=held, known_networks=())
    session, earlier = _session(live, live.token), _session(live, live.earlier)
    state = State(None, None, factors, live.holds, session, earlier)
    return tidied(state.with_contacts_of(user))


def _outline(live, factor):
    if factor.method == "PASSKEY":
        [name] = [thing for thing, key in live.keys.items() if b64(key.id) == factor.id]
    else:
        name = factor.id if factor.method == "OTP" else _THING_OF[factor.method]
    return Factor(method=factor.method, id=name, created_at=0, rests_on=factor.rests_on)


def _session(live, token):
    if token is None:
        return None
    session_id = claims_of(token)["sid"]
    stored = live.world.service.store.get(sessions.Session.at(live.person.user.id, session_id))
    stale = live.world.clock.now() - stored.sign_in.at > 600
    return Session.of(stored.sign_in, stored.client_id, stale=stale)
