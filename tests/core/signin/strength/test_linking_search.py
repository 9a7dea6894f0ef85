"""A thief with one stolen token tries every order of linking, unlinking, deleting and returning.

    no stronger      The thief never gets the victim's subject at an integration whose demands the
                     stolen thing could not meet.
    no longer        If its sign-in is over ten minutes old, or it has an audience, nothing that the
                     thief holds outlives the owner's sign-out everywhere.
    a link is told   The backend gets an event for every link.

`pytest -s` prints how much was searched.
"""

import pytest

from core.signin.strength import link_thief
from core.signin.strength.link_thief import Search, Theft
from mintgate.events import catalog
from mintgate.identity import link_limits
from mintgate.signin.policy import account_changes
from system.resilience.quick_table import QuickRewindable
from system.resilience.rewindable import Rewindable

OLD = link_thief.RECENT + 1
GOOGLE = {"upstream": "google", "auth_time": False}
DEPTHS = {
    Theft("token"): 3,
    Theft("token", victim="is new"): 2,
    Theft("token", age=link_thief.MAX_AGE + 100): 2,  # too old for a token, but not for linking
    Theft("token", **GOOGLE, victim="has an account"): 2,
    Theft("token", age=OLD, victim="is new"): 2,
    Theft("token", age=OLD): 2,
    Theft("token", age=OLD, **GOOGLE): 2,
    Theft("token", auth_time=False): 2,
    Theft("token", auth_time=False, victim="is new"): 2,
    Theft("access", victim="has an account"): 3,
    Theft("access", age=OLD): 2,
    Theft("access", audience=True): 2,
    Theft("refresh", **GOOGLE): 2,
    Theft("refresh", age=OLD): 2,
    Theft("refresh", audience=True): 3,
}


def described(value):
    if isinstance(value, Theft):
        unusual = value._asdict().items() - Theft._field_defaults.items()
        return " ".join(f"{name}={each}" for name, each in sorted(unusual))
    return None


@pytest.fixture
def world(world):
    link_thief.configure(world)
    return world


@pytest.fixture
def quick(world, monkeypatch):
    return QuickRewindable(world, monkeypatch)


@pytest.mark.parametrize(
    ("theft", "depth"),
    [
        (Theft("token", **GOOGLE, victim="has an account"), 1),
        (Theft("access", audience=True), 1),
        *(pytest.param(*each, marks=pytest.mark.long) for each in DEPTHS.items()),
    ],
    ids=described,
)
def test_linking_makes_a_stolen_thing_no_stronger_and_no_longer_lived(quick, theft, depth):
    search = Search(quick, theft)
    assert next(search.findings(depth), None) is None
    print(f"{described(theft)}: {search.states} states, {search.moves} moves, to depth {depth}")


@pytest.mark.long
def test_the_search_goes_the_same_way_on_the_emulated_table(world, monkeypatch):
    def searched(rewindable):
        search = Search(rewindable, Theft("access", victim="has an account"))
        return list(search.findings(2)), search.states, search.moves

    assert searched(Rewindable(world)) == searched(QuickRewindable(world, monkeypatch))


def test_a_token_from_the_last_ten_minutes_can_add_a_lasting_identity(quick, monkeypatch):
    """As it can enrol a factor. The event is how the backend can warn the owner."""
    monkeypatch.setattr(Theft, "may_add_an_identity", False)
    found = next(Search(quick, Theft("access")).findings(1))
    assert found == ("no longer", (("link", "stolen", "apple"),))


@pytest.mark.parametrize(
    ("fault", "theft", "broken"),
    [
        ((link_limits, "check_integration", lambda *_: None), Theft("token"), "no stronger"),
        (
            (link_limits, "may_share_profile", lambda *_: True),
            Theft("token", victim="is new"),
            "no stronger",
        ),
        (
            (account_changes, "demand_recent", lambda *_, **__: None),
            Theft("access", age=OLD),
            "no longer",
        ),
        ((catalog, "_of_update", lambda *_: ()), Theft("access"), "a link is told"),
    ],
    ids=["worth more", "brings its subject", "any age will do", "no event"],
)
def test_the_search_finds_a_planted_fault(quick, monkeypatch, fault, theft, broken):
    monkeypatch.setattr(*fault)
    assert broken in (name for name, path in Search(quick, theft).findings(1) if path)
