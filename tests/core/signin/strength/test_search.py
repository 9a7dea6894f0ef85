"""A thief with one root tries every order of moves, on each shape of account and of client.

The search runs on the real rule. The last test plays its moves through the real handlers too, which
must answer each in the same way. `pytest -s` prints how much was searched.
"""

import random

import pytest

from core.signin.strength import moves
from core.signin.strength.handlers import stored_state
from core.signin.strength.live import Live
from core.signin.strength.model import Model
from core.signin.strength.moves import ACCOUNTS, CHANGED, REFUSED, STACKS, THIEVES, TWO_FACTORS

PERMISSIVE = STACKS["nothing demanded"]
NOTHING_TO_ENROL = ("passwords, and staff", "codes, and staff")
ENROLLING = [name for name in STACKS if name not in (*NOTHING_TO_ENROL, "codes and passkeys")]
"""The stacks on which a user with a password can also enrol a factor."""


def on_every_stack(name, cheap, deep):
    return pytest.mark.parametrize(
        ("stack", name),
        [
            *(pytest.param(each, cheap, marks=pytest.mark.slow) for each in STACKS),
            *(pytest.param(each, deep, marks=pytest.mark.long) for each in STACKS),
        ],
    )


def modelled(world, stack):
    """A model of this stack, and each account as its owner left it."""
    world.configure(PERMISSIVE)
    earlier, accounts = Model(world.service), {}
    for name, account in ACCOUNTS.items():
        state = earlier.new_account(account.given.split())
        for move in account.history:
            outcome, state = earlier.play(state, move)
            assert outcome != REFUSED, (name, move)
        accounts[name] = state.in_the_hands_of(state.holds)
    world.configure(STACKS[stack])
    return Model(world.service), accounts


def owners_sessions(rule, state):
    """Each sign-in that the owner can make at once, or after resetting the password."""
    starts = [state, rule.play(state, moves.RESET)[1]] if "mailbox" in state.holds else [state]
    tries = [
        rule.play(each, m) for each in starts for m in moves.sign_ins(each.holds, rule.clients)
    ]
    return [after for outcome, after in tries if outcome != REFUSED]


@pytest.mark.parametrize("stack", STACKS)
@pytest.mark.parametrize(
    "depth", [4, pytest.param(5, marks=pytest.mark.slow), pytest.param(7, marks=pytest.mark.long)]
)
def test_one_root_never_makes_two_factors_where_there_was_a_second(world, stack, depth):
    rule, accounts = modelled(world, stack)
    stepped_up = []
    for name, state in accounts.items():
        for thief, things in THIEVES.items():
            if not things & state.holds:
                continue
            start = state.in_the_hands_of(things & state.holds)
            found = rule.search(start, depth, to_sign_in=True)
            path = next((path for path, outcome, _ in found if outcome == TWO_FACTORS), None)
            if moves.has_second_root(name, stack, thief):
                assert path is None, f"With the {thief} alone, on an account with {name}"
            elif path:
                stepped_up.append(name)
    # The search is deep enough to find the allowed second root, wherever one factor can sign in.
    assert stepped_up or stack in ("the client demands", *NOTHING_TO_ENROL)
    print(f"{stack}: {rule.attempt.cache_info().currsize:,} moves tried, to depth {depth}")


@pytest.mark.parametrize("stack", STACKS)
def test_a_token_sent_to_the_teams_api_can_make_no_move(world, stack):
    rule, accounts = modelled(world, stack)
    stolen = [
        each._replace(holds=frozenset(), session=each.session._replace(audience=moves.API))
        for state in accounts.values()
        for each in owners_sessions(rule, state)
    ]
    assert stolen
    assert [path for each in stolen for path, _, _ in rule.search(each, 1)] == []


def test_a_one_factor_session_never_replaces_a_password_that_it_cannot_give(world):
    rule, accounts = modelled(world, "nothing demanded")
    for session in owners_sessions(rule, accounts["password mailbox phone"]):
        if not session.session.sign_in.two_factors:
            paths = [path for path, _, _ in rule.search(session._replace(holds=frozenset()), 2)]
            assert paths
            assert [path for path in paths if moves.SET_PASSWORD in path] == []


@on_every_stack("depth", 2, 4)
def test_whatever_an_owner_has_done_they_can_still_change_the_account(world, stack, depth):
    rule, accounts = modelled(world, stack)
    for name, start in accounts.items():
        if not owners_sessions(rule, start):  # this stack has no method that suits them
            continue
        for path, outcome, state in [((), CHANGED, start), *rule.search(start, depth)]:
            if outcome == CHANGED:
                later = owners_sessions(rule, state.in_the_hands_of(state.holds))
                assert any(map(rule.may_change, later)), (name, path)


@pytest.mark.slow
@pytest.mark.parametrize("stack", ENROLLING)
def test_an_owner_can_reach_two_factors_unless_they_are_like_a_thief(world, stack):
    rule, accounts = modelled(world, stack)
    # All that these owners can prove, a thief can too. An operator's code gets them further.
    like_a_thief = {"a reset password", "both contacts, then another number"}
    if stack == "no codes":  # their contacts counted when they made these, and cannot be proved now
        like_a_thief |= {
            "an app that the password enrolled",
            "both contacts, then a password",
            "codes that the password made",
        }
    for name, state in accounts.items():
        if name not in like_a_thief and owners_sessions(rule, state):
            found = rule.search(state, 6, to_sign_in=True, without=moves.RECOVERY_MOVES)
            assert TWO_FACTORS in (outcome for _, outcome, _ in found), name


@on_every_stack("walks", 2, 25)
def test_the_handlers_answer_each_move_as_the_model_does(world, stack, walks):
    chance = random.Random(stack)
    names, people = chance.choices(list(ACCOUNTS), k=walks), []
    world.configure(PERMISSIVE)
    for number, name in enumerate(names):
        people.append(live := Live(world, f"user{number}", ACCOUNTS[name].given.split()))
        assert REFUSED not in [live.play(move) for move in ACCOUNTS[name].history]
    rule, accounts = modelled(world, stack)
    for name, live in zip(names, people, strict=True):
        owners = accounts[name].holds
        holds = chance.choice(
            [owners, *(each & owners for each in THIEVES.values() if each & owners)]
        )
        state, path = accounts[name].in_the_hands_of(holds), []
        live.change_hands(holds)
        for _ in range(10):
            possible = rule.moves(state)
            allowed = [each for each in possible if rule.play(state, each)[0] != REFUSED]
            path.append(move := chance.choice(chance.choice([possible, allowed or possible])))
            outcome, state = rule.play(state, move)
            assert live.play(move) == outcome, (name, sorted(holds), path)
            assert stored_state(live) == state, (name, sorted(holds), path)
