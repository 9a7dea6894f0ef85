"""An owner who has lost one thing tries every order of moves, on each shape of account and client.

They must be able to sign in, replace what was lost, change the account, delete it, and get two
factors again if they had them. The exceptions are the rows of `support`, and no others.

The search runs on the real rule. Its paths, and support's commands, are then played through the
real handlers. `pytest -s` prints how much was searched.
"""

import random

import pytest

from core.signin.strength import owner, support
from core.signin.strength.handlers import Handlers
from core.signin.strength.model import Model
from core.signin.strength.moves import enrol, sign_in
from core.signin.strength.owner import SHAPES, STACKS, Search, Shape
from core.signin.strength.player import GONE
from core.signin.strength.support import Facts
from system.resilience.quick_table import QuickRewindable
from system.resilience.rewindable import Rewindable

DEPTH = 2
QUICK_STACKS = [
    "an integration demands",
    "the client demands",
    "passwords, and staff",
    "codes, and staff",
    "codes and passkeys",
]
AT_THE_OFFICE = sign_in("mailbox", after_password=True, client="staff")
WITH_A_PASSKEY = Shape("password mailbox", (enrol("passkey"),))
WITH_CODES_TOO = Shape("password mailbox", (enrol("codes"), enrol("passkey")))
EXAMPLES = {
    "no way in": ("nothing demanded", WITH_A_PASSKEY, "passkey"),
    "one of two demanded": ("the client demands", Shape("password phone"), "phone"),
    "has used the staff client": (
        "passwords, and staff",
        Shape("password mailbox", (AT_THE_OFFICE,)),
        "nothing",
    ),
    "lost part of the strongest sign-in": (
        "an integration demands",
        Shape("password mailbox"),
        "mailbox",
    ),
    "another client's password": ("codes, and staff", Shape("password mailbox"), "password"),
    "one root left": ("an integration demands", Shape("password mailbox"), "password"),
}


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


def long(*values):
    return pytest.param(*values, marks=pytest.mark.long)


@pytest.fixture
def players(world, monkeypatch):
    """Gives the model and the handlers, on one stack."""

    def on(stack):
        world.configure(STACKS[stack])
        # An instance counts these in memory, which is not rewound.
        world.configure({"service": {"tokens_per_minute": 10_000}})
        handlers = Handlers(QuickRewindable(world, monkeypatch))
        return Model(world.service), handlers

    return on


def case_of(player, shape, loss):
    [case] = [each for each in owner.cases(player, [shape]) if each.loss == loss]
    return case


def stuck_at(paths):
    return {goal for goal, path in paths.items() if path is None}


def replay(model, handlers, start, paths):
    """Each move must have the same outcome on both, and leave the same account and sessions."""
    for path in filter(None, paths):
        state = start
        for move in path:
            assert handlers.attempt(state, move) == model.attempt(state, move), (path, move)
            state = handlers.play(state, move)[1]


def check_on_the_handlers(model, handlers, stack, case):
    """Replay what the owner can do alone, and then what they can do once support has helped."""
    assert owner.lived(handlers, case.shape) == case.before
    assert owner.listed_in_vain(handlers, case.before) == set()
    start, search = handlers.hand_over(case.before, case.left), Search(model, case, DEPTH)
    paths = search.paths(start)
    refused = [each.path for each in search.demands[:3]]
    replay(model, handlers, start, [*paths.values(), *refused])
    if not stuck_at(paths):
        return
    assert handlers.support(start, "delete") == GONE
    facts = Facts(STACKS[stack], case)
    remedies = [support.commands(facts)]
    if support.can_use_a_temporary_code(facts):
        remedies.append(["temp-code"])
    for commands in remedies:
        helped = start
        for command in commands:
            helped = handlers.support(helped, command)
        paths = search.paths(helped)
        replay(model, handlers, helped, paths.values())
        assert stuck_at(paths) <= support.beyond_commands(facts), (case, commands)


@pytest.mark.parametrize(
    ("stack", "depth"),
    [
        *((each, DEPTH) for each in QUICK_STACKS),
        *(slow(each, 3) for each in STACKS),
        *(long(each, 5) for each in STACKS),
    ],
)
def test_an_owner_needs_support_in_the_listed_cases_and_no_others(world, stack, depth):
    world.configure(STACKS[stack])
    model, cases, stuck = Model(world.service), 0, 0
    for case in owner.cases(model, SHAPES):
        search, facts = Search(model, case, depth), Facts(STACKS[stack], case)
        row = support.row_for(facts, search.goals)
        listed = row.cannot & set(search.goals) if row else set()
        assert stuck_at(search.paths()) == listed, (case, row and row.case)
        for demand in search.demands:
            assert demand.can_give or "support" in demand.description, (case, demand)
            assert demand.is_offered or support.may_be_demanded(facts, demand), (case, demand)
        cases, stuck = cases + 1, stuck + bool(listed)
    assert cases > stuck > 0
    tried = model.attempt.cache_info().currsize
    print(f"{stack}: {cases} cases, {stuck} for support, {tried:,} moves tried, to depth {depth}")


def test_each_shape_can_be_made(world):
    """The search passes over a shape whose history a stack refuses."""
    unmade = set(SHAPES)
    for stack in ("nothing demanded", "every method, and staff"):
        world.configure(STACKS[stack])
        model = Model(world.service)
        unmade = {each for each in unmade if not owner.lived(model, each)}
    assert unmade == set()


@pytest.mark.parametrize("row", support.ROWS, ids=lambda row: row.case)
def test_each_listed_case_happens_and_support_gets_the_owner_out(players, row):
    stack, shape, loss = EXAMPLES[row.case]
    model, handlers = players(stack)
    case = case_of(model, shape, loss)
    search = Search(model, case, DEPTH)
    assert support.row_for(Facts(STACKS[stack], case), search.goals) == row
    assert stuck_at(search.paths())
    check_on_the_handlers(model, handlers, stack, case)


@pytest.mark.parametrize(
    ("stack", "shape", "loss"),
    [
        ("the client demands", WITH_CODES_TOO, "passkey"),
        ("passwords, and staff", Shape("password mailbox phone"), "phone"),
        ("codes", Shape("mailbox phone"), "phone"),
    ],
    ids=repr,
)
def test_the_handlers_let_these_owners_out_unaided(players, stack, shape, loss):
    model, handlers = players(stack)
    case = case_of(model, shape, loss)
    assert stuck_at(Search(model, case, DEPTH).paths()) == set()
    check_on_the_handlers(model, handlers, stack, case)


@pytest.mark.parametrize("sample", [slow(3), long(None)])
@pytest.mark.parametrize("stack", STACKS)
def test_the_handlers_agree_with_the_search(players, stack, sample):
    model, handlers = players(stack)
    cases = list(owner.cases(model, SHAPES))
    for case in random.Random(stack).sample(cases, sample or len(cases)):
        check_on_the_handlers(model, handlers, stack, case)


@pytest.mark.slow
def test_the_search_goes_the_same_way_on_the_handlers_and_the_emulated_table(world):
    def searched(player):
        search = Search(player, case_of(player, WITH_CODES_TOO, "passkey"), DEPTH)
        return search.paths(), search.demands

    world.configure(STACKS["the client demands"])
    assert searched(Handlers(Rewindable(world))) == searched(Model(world.service))
