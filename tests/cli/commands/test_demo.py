"""The demo tells what happened, and stops with one sentence at the first step that goes wrong."""

import base64
from dataclasses import replace

import pytest
from livekit.api import TokenVerifier

from mintgate_cli.common.failure import Failure
from mintgate_cli.local import demo
from mintgate_cli.local.demo import upstream_signin, video_call
from mintgate_cli.local.demo.parties import Parties
from mintgate_cli.local.demo.story import Story
from mintgate_cli.local.stack import LocalStack


@pytest.fixture
def parties():
    with LocalStack(port=0) as stack:
        yield Parties.of(stack)


@pytest.mark.slow
def test_the_demo_plays_from_sign_in_to_sign_out(capsys):
    demo.run()
    account = capsys.readouterr().out
    assert "alice@example.com, uupid 1" in account
    assert "refuses that token: 401 Expired Token" in account
    assert account.count("to room standup") == 2
    assert "refuses carol" in account
    assert "Every step passed" in account


def test_a_token_that_its_vendor_rejects_stops_the_demo(parties, capsys):
    another_secret = {"imiconnect": {"secret": base64.b64encode(bytes(32)).decode()}}
    with pytest.raises(Failure, match=r"Get each SDK's token\": imiconnect rejected its token"):
        upstream_signin.play(replace(parties, secrets=another_secret), Story())
    assert "Renew" not in capsys.readouterr().out


def test_a_refusal_is_one_sentence_with_the_step_route_and_error(parties):
    parties.rezolve.fail_next("403")
    with pytest.raises(Failure) as failure:
        upstream_signin.play(parties, Story())
    assert str(failure.value).startswith(
        'The demo failed at "Register with Rezolve": '
        "POST /v1/rezolve/register answered 502 (vendor_error: "
    )
    assert "\n" not in str(failure.value)


def test_livekits_own_verifier_puts_two_users_in_one_room(parties):
    verifier = TokenVerifier(video_call.API_KEY, parties.secrets["call"]["secret"])
    alice, bob = (
        verifier.verify(video_call.ask(parties, user, room="standup").ok()["token"])
        for user in ("alice", "bob")
    )
    assert alice.identity != bob.identity
    grants = [
        (each.video.room, each.video.room_join, each.video.room_admin) for each in (alice, bob)
    ]
    assert grants == [("standup", True, True), ("standup", True, False)]
    video_call.ask(parties, "carol", room="standup").refused(403, "not_permitted")
