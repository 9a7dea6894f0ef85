"""/logout, as RP-Initiated Logout has it."""

from urllib.parse import urlencode

import pytest

from harness.hosted_app import CALLBACK, SIGNED_OUT, HostedFlow
from harness.steps import DAY, is_live, refresh
from mintgate.common import limits


@pytest.fixture
def session(world, ann):
    return HostedFlow(world, "ann").session()


def log_out(world, **asked):
    reply = world.get(f"/logout?{urlencode(asked)}")
    return reply.status, reply.headers.get("location")


def test_an_expired_id_token_ends_its_session_and_the_state_comes_back(world, session):
    other = HostedFlow(world, "ann").session()
    world.clock.advance(DAY)
    asked = {"id_token_hint": session["id_token"], "post_logout_redirect_uri": SIGNED_OUT}
    for _ in range(2):
        assert log_out(world, **asked, state="a b") == (303, f"{SIGNED_OUT}?state=a%20b")
    assert (refresh(world, session).status, refresh(world, other).status) == (400, 200)


def test_an_unlisted_address_is_not_followed_but_the_session_still_ends(world, session):
    asked = {"id_token_hint": session["id_token"], "post_logout_redirect_uri": CALLBACK}
    assert log_out(world, **asked) == (200, None)
    assert not is_live(world, session)


def test_without_a_hint_the_client_id_says_whose_addresses_count(world):
    """Entrust's SDK sends only these two."""
    back = {"post_logout_redirect_uri": SIGNED_OUT}
    assert log_out(world, client_id="mobile", **back) == (303, SIGNED_OUT)
    assert log_out(world, client_id="lax", **back) == log_out(world, **back) == (200, None)


def test_a_hint_that_is_forged_or_another_clients_does_nothing(world, session):
    hint, back = session["id_token"], {"post_logout_redirect_uri": SIGNED_OUT}
    forged = f"{hint.rpartition('.')[0]}.{session['access_token'].rpartition('.')[2]}"
    assert log_out(world, id_token_hint=forged, client_id="mobile", **back) == (400, None)
    assert log_out(world, id_token_hint=hint, client_id="lax", **back) == (400, None)
    assert is_live(world, session)


def test_the_page_says_signed_out_only_if_a_session_was_named(world, session):
    assert "You are signed out" not in world.get("/logout?client_id=mobile").text
    assert is_live(world, session)
    assert "You are signed out" in world.get(f"/logout?id_token_hint={session['id_token']}").text


def test_a_brokers_long_state_comes_back(world):
    back = {"client_id": "mobile", "post_logout_redirect_uri": SIGNED_OUT}
    state = "s" * limits.STATE_CHARACTERS
    assert log_out(world, **back, state=state) == (303, f"{SIGNED_OUT}?state={state}")
    assert log_out(world, **back, state=f"{state}s") == (400, None)
