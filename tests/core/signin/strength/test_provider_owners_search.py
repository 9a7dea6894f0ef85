"""An owner who signs in at a provider can sign in, replace an identity, link another, and delete.

The stack has a staff client that demands two factors, which must make no difference to them.
"""

import pytest

from core.signin.strength import owner, provider_owner
from core.signin.strength.owner import CHANGE, DELETE_IT
from core.signin.strength.provider_owner import Search
from system.resilience.quick_table import QuickRewindable

DEPTH = 2


@pytest.fixture
def quick(world, monkeypatch):
    world.configure(owner.STACKS["passwords, and staff"])
    provider_owner.configure(world)
    return QuickRewindable(world, monkeypatch)


def stuck_at(search):
    paths = search.paths(DEPTH)
    assert search.unfair_demands == []
    return {goal for goal, path in paths.items() if path is None}


@pytest.mark.parametrize(
    ("identities", "lost"),
    [
        ("google", None),
        ("dated", None),
        ("undated", None),
        ("guest", None),
        ("firebase-guest", None),
        ("google dated", "dated"),
        pytest.param("google dated", None, marks=pytest.mark.slow),
        pytest.param("google dated", "google", marks=pytest.mark.slow),
        pytest.param("dated undated", "dated", marks=pytest.mark.slow),
        pytest.param("guest google", "guest", marks=pytest.mark.slow),
        pytest.param("firebase-guest google", "google", marks=pytest.mark.slow),
    ],
)
def test_an_owner_with_an_identity_left_needs_no_support(quick, identities, lost):
    assert stuck_at(Search(quick, identities.split(), lost)) == set()


@pytest.mark.parametrize("identity", ["google", pytest.param("guest", marks=pytest.mark.slow)])
def test_support_links_another_identity_for_an_owner_who_lost_their_only_one(quick, identity):
    search = Search(quick, [identity], lost=identity)
    assert stuck_at(search) == set(search.goals)
    search.relink()
    assert stuck_at(search) == set()


def test_a_provider_that_never_dates_a_sign_in_needs_support_unless_it_is_declared(quick):
    search = Search(quick, ["undeclared"])
    assert stuck_at(search) == {CHANGE, DELETE_IT}
    quick.world.configure({"upstreams": {"undeclared": {"gives_auth_time": False}}})
    assert stuck_at(search) == set()
