"""An owner who has lost one thing, and has only their own client and their own network."""

import heapq
import re
from itertools import count
from typing import NamedTuple

from core.signin.strength import moves
from core.signin.strength.moves import (
    CHANGE_EMAIL,
    DELETE,
    PASSKEYS,
    REFUSED,
    RESET,
    SET_PASSWORD,
    TWO_FACTORS,
    WAIT,
    Move,
    discard,
    enrol,
    sign_in,
)
from core.signin.strength.player import GONE, State
from harness.signin_app import TWO
from mintgate.records.factors import stored_as

SIGN_IN, REPLACE, CHANGE, DELETE_IT = "sign in", "replace it", "change", "delete"
REGAIN = "get two factors again"

_LONGEST_REPAIR = 5

STACKS = {
    # An owner has one client, so a laxer one beside it makes no difference to them.
    **{name: each for name, each in moves.STACKS.items() if name != "one client of two demands"},
    "passwords": moves.stack(mobile=moves.PASSWORDS),
    "codes": moves.stack(mobile=moves.CODES),
    "codes and passkeys, and staff": moves.stack(mobile=moves.NO_PASSWORDS, staff=moves.STAFF),
    "every method, and staff": moves.stack(mobile=moves.ALL, staff=moves.STAFF),
}
LOSSES = {
    "nothing": set(),
    "password": {"password"},
    "phone": {"phone", "app"},
    "passkey": {"key", "passkey"},
    "mailbox": {"mailbox"},
    "codes": {"codes"},
}


class Shape(NamedTuple):
    given: str
    """What the account began with."""
    history: tuple[Move, ...] = ()
    """What its owner has done since. A change is made in the sign-in that is named before it, or
    else in the best that spends no recovery code."""

    def __repr__(self):
        return ", ".join([self.given, *map(repr, self.history)])


_FULL = "password mailbox phone"
_WITHOUT_CODES = [
    *map(Shape, ["mailbox", "phone", "password", "mailbox phone", "password mailbox"]),
    *map(Shape, ["password phone", _FULL]),
    Shape("mailbox", (SET_PASSWORD,)),
    Shape("mailbox", (enrol("passkey"),)),
    Shape("mailbox", (enrol("key"),)),
    Shape("mailbox", (enrol("app"),)),
    Shape("mailbox", (enrol("passkey"), enrol("second passkey"))),
    Shape("mailbox", (enrol("new phone"),)),
    Shape("password", (enrol("app"),)),
    Shape("password mailbox", (RESET,)),
    Shape("password mailbox", (RESET, enrol("passkey"))),
    Shape("password mailbox", (enrol("app"),)),
    Shape("password mailbox", (enrol("key"),)),
    Shape("password mailbox", (enrol("passkey"),)),
    Shape("password mailbox", (enrol("passkey"), enrol("app"))),
    Shape("password mailbox", (enrol("mailbox"),)),
    Shape("password mailbox", (sign_in("mailbox", after_password=True, client="staff"),)),
    Shape(_FULL, (enrol("phone"),)),
    Shape(_FULL, (Move("remove", "OTP"),)),
]
_IMPORTED = [
    Shape(f"{given} {mark}", history)
    for mark in moves.IMPORTS
    for given, history in [
        ("mailbox", ()),
        ("password mailbox", ()),
        (_FULL, ()),
        ("password mailbox", (enrol("codes"),)),
        ("password mailbox", (enrol("app"),)),
    ]
]
SHAPES = [
    *_WITHOUT_CODES,
    *_IMPORTED,
    *(Shape(given, (enrol("codes"), *history)) for given, history in _WITHOUT_CODES),
    Shape("password mailbox", (sign_in("password"), enrol("codes"), enrol("passkey"))),
    Shape("password mailbox", (sign_in("mailbox"), enrol("codes"), enrol("passkey"))),
]


class Case(NamedTuple):
    shape: Shape
    loss: str
    before: State
    """The account, in the hands of an owner who has lost nothing."""

    @property
    def left(self):
        return self.before.holds - LOSSES[self.loss]

    def __repr__(self):
        return f"[{self.shape}] loses {self.loss}"


def cases(player, shapes):
    """Each loss, for each shape that an owner can give an account on this stack."""
    for shape in shapes:
        if state := lived(player, shape):
            for loss, things in LOSSES.items():
                if loss == "nothing" or things & state.holds & _accepted(player):
                    yield Case(shape, loss, state)


def lived(player, shape):
    """The account after its history, or None if the stack does not allow that history."""
    if any(move.client not in player.clients for move in shape.history):
        return None
    state = player.new_account(shape.given.split())
    for move in shape.history:
        starts = [state]
        if not (state.session or move == RESET or move.verb == "sign in by"):
            starts = [after for made, after in sessions(player, state) if made.thing != "codes"]
        tries = (player.play(each, move) for each in starts)
        state = next((after for outcome, after in tries if outcome != REFUSED), None)
        if state is None:
            return None
        if move.verb != "sign in by":
            state = player.hand_over(state, state.holds & state.things)
    return player.hand_over(state, state.holds)


def sessions(player, state):
    """Each sign-in that can be made at once at the owner's client, the strongest first."""
    tries = [(move, *player.play(state, move)) for move in _sign_ins(state)]
    made = [(move, after) for move, outcome, after in tries if outcome != REFUSED]
    return sorted(made, key=lambda each: len(each[1].session.sign_in.roots))


def listed_in_vain(handlers, state):
    """Second factors that are listed after the password, and with which no sign-in succeeds."""
    made = sessions(handlers, state)
    working = {moves.METHOD_OF[move.thing] for move, _ in made if move.after_password}
    listed = {stored_as(each) for each in handlers.listed_after_password(state)}
    return listed - working - {"TEMP_ACCESS_CODE"}


class Demand(NamedTuple):
    """A refusal with insufficient_user_authentication."""

    path: tuple[Move, ...]
    description: str
    can_give: bool
    is_offered: bool
    """The owner's client offers it to this account, though it may need what was lost."""


class Search:
    """The owner's moves after one loss.

    `depth` is how many changes they may make to get two factors again, which is the one goal that
    can be out of reach while every change is allowed. Sign-ins are not counted.
    """

    def __init__(self, player, case, depth):
        self.player, self.case, self.depth = player, case, depth
        self.demands = []
        self._judged = set()
        before = player.hand_over(case.before, case.before.holds)
        made = sessions(player, before)
        used = {thing for move, _ in made for thing in _things_of(move)}
        self._lost = LOSSES[case.loss] & before.holds
        self._needed = {_successor(each) for each in self._lost & (used | {"mailbox", "codes"})}
        self.goals = [SIGN_IN, CHANGE, DELETE_IT] + [REPLACE] * bool(self._lost)
        if any(after.session.sign_in.two_factors for _, after in made):
            self.goals.append(REGAIN)

    def paths(self, start=None):
        """Goal -> the moves that reach it, or None."""
        start = start or self.player.hand_over(self.case.before, self.case.left)
        return {goal: self._path_to(goal, start) for goal in self.goals}

    def _path_to(self, goal, start):
        order, depth = count(), self.depth if goal == REGAIN else _LONGEST_REPAIR
        seen, waiting = {start}, [(0, 0, next(order), (), start)]
        while waiting:
            _, changes, _, path, state = heapq.heappop(waiting)
            if changes < self.depth:
                self._judge_demands(path, state)
            for move in self._moves(goal, state, may_change=changes < depth):
                outcome, after = self.player.play(state, move)
                if outcome == REFUSED:
                    continue
                if self._reaches(goal, move, outcome, after):
                    return (*path, move)
                if _essentials(after) not in seen:
                    seen.add(_essentials(after))
                    distance = len(self._to_replace(after)) if goal == REPLACE else 0
                    made = changes + (move.verb != "sign in by")
                    heapq.heappush(waiting, (distance, made, next(order), (*path, move), after))
        return None

    def _moves(self, goal, state, *, may_change):
        if not may_change:
            return _sign_ins(state)
        # Weakening a password that they know, to be asked for less, is no way out for an owner.
        resets = [RESET] * (
            "mailbox" in state.holds and "password" not in state.holds & state.things
        )
        if not state.session:
            return _sign_ins(state) + resets
        last = {DELETE_IT: [DELETE]}.get(goal, [])
        return last + _sign_ins(state) + _changes(state) + resets

    def _reaches(self, goal, move, outcome, after):
        if goal == REPLACE:
            return not self._to_replace(after) and self._new_things_work(after)
        return {
            SIGN_IN: move.verb == "sign in by",
            CHANGE: move == CHANGE_EMAIL,
            DELETE_IT: after == GONE,
            REGAIN: outcome == TWO_FACTORS and move.thing != "temporary code",
        }[goal]

    def _to_replace(self, state):
        """What a finder could still use, and what the owner still lacks."""
        findable = (self._lost & state.things) - state.holds
        return [*findable, *(self._needed - (state.things & state.holds))]

    def _new_things_work(self, state):
        """A mailbox that signs nobody in still gets notices, and has been proved by its code."""
        made = sessions(self.player, state)
        used = {thing for move, _ in made for thing in _things_of(move)}
        return bool(made) and self._needed - {"mailbox"} <= used

    def _judge_demands(self, path, state):
        """Try the changes that may be refused for their sign-in, now and when it is stale."""
        if not state.session or state in self._judged:
            return
        self._judged.add(state)
        stale = self.player.play(state, WAIT)[1]
        asked = [
            ((*path, DELETE), state),
            ((*path, SET_PASSWORD), state),
            ((*path, Move("remove", "PASSWORD")), state),
            ((*path, WAIT, DELETE), stale),
        ]
        for whole_path, start in asked:
            description = self.player.attempt(start, whole_path[-1])[2]
            if description:
                needed = re.match(r"This needs (.*?)\.", description)[1]
                can_give = needed in self._proofs(state, state.holds)
                is_offered = needed in self._proofs(state, state.things)
                self.demands.append(Demand(whole_path, description, can_give, is_offered))

    def _proofs(self, state, holds):
        """What someone who holds these can do at the owner's client, in a refusal's words."""
        found = set()
        for move, after in sessions(self.player, self.player.hand_over(state, holds)):
            method = moves.METHOD_OF[move.thing]
            found.add("a fresh sign-in")
            for name in ["FIDO", "PASSKEY"] if method == "PASSKEY" else [method]:
                found.add(f"a sign-in with {'the password and ' * move.after_password}{name}")
            if "password" in _things_of(move):
                found.add("a sign-in with the password")
            if after.session.sign_in.two_factors:
                found.add("a sign-in with two factors")
        return found


def _sign_ins(state):
    return [each for each in moves.sign_ins(state.holds & state.things, ["mobile"]) if not each.pin]


def _changes(state):
    lost = state.things - state.holds
    return [
        *(discard(each) for each in sorted(lost) if each in (*PASSKEYS, "phone")),
        *(Move("remove", moves.METHOD_OF[each]) for each in sorted(lost & {"app", "password"})),
        CHANGE_EMAIL,
        SET_PASSWORD,
        *(enrol(each) for each in ["codes", "app", "second passkey"] if each not in state.holds),
        *[enrol("new phone")] * ("phone" not in state.holds & state.things),
    ]


def _things_of(move):
    thing = "mailbox" if move.thing == "link" else move.thing
    return {thing, "password"} if move.after_password else {thing}


def _successor(thing):
    return "second passkey" if thing in PASSKEYS else thing


def _accepted(player):
    """Losing a password or a number that no client takes is no loss."""
    policies = [each.signin for each in player.service.config.clients.values()]
    methods = {method for each in policies for method in each.methods + each.second_factors}
    methods |= {"PASSWORD"} if TWO in methods else set()
    return {"mailbox", "codes"} | {
        thing for thing, each in moves.METHOD_OF.items() if each in methods
    }


def _essentials(state):
    """The session before matters only if, with this one, it proves more than this one does."""
    if state.earlier and set(state.session.sign_in.roots) <= set(state.earlier.sign_in.roots):
        return state._replace(earlier=None)
    return state
