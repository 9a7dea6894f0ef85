"""A confirmation says what happened, however often it is sent, and a sign-up takes one email."""

import re

import pytest

from harness.cloud import aws_error
from harness.signin_app import NEW_PASSWORD, PASSWORD, TWO, Flow, another, last_code, ok
from system.resilience.rewindable import Rewindable

WRONG = (400, "invalid_user_response")
NEW = "nia@example.com"
SIGN_UP = "/v1/signup/confirm"


def begin_sign_up(world, **options):
    begun = ok(world.post("/v1/signup", json={"client_id": "mobile", "email": NEW}, **options))
    return {"token": begun["token"], "code": world.outbox[-1]["text"].split()[0]}


@pytest.fixture(params=["sign-up", "reset", "email", "enrolment"])
def confirmation(request, world, ann):
    """The path and options of a request that confirms something, and is ready to be sent."""
    token, more = None, {"password": NEW_PASSWORD}
    match request.param:
        case "sign-up":
            path, body = "/v1/signup", {"client_id": "mobile", "email": NEW}
        case "reset":
            path, body = "/v1/password-reset", {"client_id": "mobile", "username": "ann"}
        case "email":
            path, body = "/v1/me/email", {"email": NEW}
        case _:
            path, body = "/v1/me/factors/OTP", {"delivery": "SMS"}
    if path.startswith("/v1/me"):
        token, more = ann.sign_in()["access_token"], {}
    begun = ok(world.post(path, token=token, json=body))
    proof = {"token": begun["token"], "code": last_code(world), **more}
    world.outbox.clear()
    return f"{path}/confirm", {"token": token, "json": proof}


def test_a_repeat_gets_the_same_reply_and_changes_nothing(world, confirmation):
    path, options = confirmation
    first = ok(world.post(path, **options))
    stored, sent = world.items(), len(world.outbox)
    assert ok(world.post(path, source_ip="198.51.100.1", **options)) == first
    assert (world.items(), len(world.outbox)) == (stored, sent)

    for name in options["json"].keys() - {"token"}:
        other = options["json"] | {name: "another value of that field"}
        assert world.post(path, **options | {"json": other}).status == 401
    world.clock.advance(600)
    assert world.post(path, **options).status == 401


@pytest.mark.slow
def test_two_at_once_both_succeed_wherever_the_second_comes_in(world, ann, confirmation):
    path, options = confirmation
    rewind = Rewindable(world).mark()
    for position in range(100):
        calls, twin = [], []

        def interrupt(call, send, calls=calls, twin=twin, position=position):
            calls.append(call)
            if len(calls) == position + 1:
                twin.append(world.instance().post(path, **options))
            return send()

        stop = world.intercept(interrupt)
        first = world.post(path, **options)
        stop()
        if not twin:
            break
        assert ok(first) == ok(twin[0]), position
        assert len(world.outbox) <= 1
        rewind()
    assert 5 < position < 99


def test_a_strangers_wrong_codes_do_not_keep_an_address_from_signing_up(world):
    for _ in range(2):
        proof = begin_sign_up(world, source_ip="198.51.100.1")
        for _ in range(5):
            guess = proof | {"code": another(proof["code"])}
            assert world.post(SIGN_UP, json=guess, source_ip="198.51.100.1").refusal == WRONG
    proof = begin_sign_up(world)
    assert re.fullmatch(r"\d{12}", proof["code"])
    assert world.post(SIGN_UP, json=proof | {"code": "0" * 12}).refusal == WRONG
    ok(world.post(SIGN_UP, json=proof))


@pytest.mark.parametrize(
    ("methods", "password", "amr"),
    [
        (["OTP"], None, ["otp"]),
        (["MAGICLINK"], None, ["otp"]),
        (["PASSWORD", TWO, "OTP"], None, ["otp"]),
        ([TWO], PASSWORD, ["pwd", "otp", "mfa"]),
        (["PASSWORD", "OTP"], PASSWORD, ["pwd", "otp", "mfa"]),
        (["PASSWORD"], PASSWORD, None),
    ],
)
def test_the_code_of_a_sign_up_also_signs_in_where_the_client_allows(world, methods, password, amr):
    world.configure({"clients": {"mobile": {"signin_methods": methods}}})
    flow = Flow(world, NEW)
    proof = begin_sign_up(world) | {"password": password, **ok(flow.started)}
    added = ok(world.post(SIGN_UP, json=proof))
    assert len(world.outbox) == 1
    if amr is None:
        assert "token" not in added
        return
    claims = world.claims(ok(flow.exchange(jwt=added["token"]))["id_token"])
    assert (claims["sub"], claims["amr"]) == (added["id"], amr)


def test_a_sign_ups_code_finishes_one_request_once(world):
    flow, other = Flow(world, NEW), Flow(world, NEW)
    proof = begin_sign_up(world)
    assert "token" in ok(world.post(SIGN_UP, json=proof | ok(flow.started)))
    assert "token" not in ok(world.post(SIGN_UP, json=proof | ok(flow.started)))
    assert "token" not in ok(world.post(SIGN_UP, json=proof | ok(other.started)))


@pytest.mark.parametrize("trouble", ["expired", "too weak", "outage"])
def test_a_sign_up_succeeds_even_if_its_sign_in_cannot(world, trouble):
    flow = Flow(world, NEW, acr_values="mfa" if trouble == "too weak" else None)
    world.clock.advance(600 if trouble == "expired" else 0)
    if trouble == "outage":
        down = aws_error("KMSInternalException", 500)
        world.intercept(lambda call, send: down if call.operation == "Sign" else send())
    added = ok(world.post(SIGN_UP, json=begin_sign_up(world) | ok(flow.started)))
    assert (added["email"], "token" in added) == (NEW, False)
