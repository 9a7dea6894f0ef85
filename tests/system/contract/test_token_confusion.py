"""Every kind of real token, at every place that takes a token. Only its own places take it."""

import pytest

from harness import openapi, steps
from harness.signin_app import PASSWORD, TWO, ok
from system.contract.token_inputs import AUTHORIZATION, TokenInput, token_inputs

CALLER = {"upstream", "access"}
ANY_AUDIENCE = {"access", "access for another API"}
# Whatever was issued for a session can end it.
OF_A_SESSION = {*ANY_AUDIENCE, "refresh", "ID", "Rezolve login"}
ENDS = {*OF_A_SESSION, "DPoP-bound access", "DPoP-bound refresh", "session JWT", "page's JWT"}

TAKES = {
    "mint: authorization": CALLER,
    "mint several: authorization": CALLER,
    "register: authorization": CALLER,
    "logout: authorization": {"upstream", *OF_A_SESSION},
    "me: authorization": CALLER,
    "delete me: authorization": CALLER,
    "add identity: authorization": CALLER,
    "add identity: subject_token": {"upstream"},
    "remove identity: authorization": CALLER,
    "devices: authorization": CALLER,
    "remove device: authorization": CALLER,
    "userinfo: authorization": ANY_AUDIENCE,
    "userinfo by POST: authorization": ANY_AUDIENCE,
    # A provider's token cannot change how a user signs in here.
    "change password: authorization": {"access"},
    "change email: authorization": {"access"},
    "confirm email: authorization": {"access"},
    "confirm email: token": {"email"},
    "factors: authorization": {"access"},
    "enrol TOKEN: authorization": {"access"},
    "confirm TOKEN: authorization": {"access"},
    "turn off: authorization": {"access"},
    "remove factor: authorization": {"access"},
    "exchange: subject_token": {"upstream"},
    # These requests have no proof, which a bound refresh token needs.
    "refresh: refresh_token": {"refresh"},
    "renew: refresh_token": {"refresh"},
    "logout by refresh token: refresh_token": {"refresh"},
    "bound refresh: dpop": {"DPoP proof"},
    # RFC 7009: whoever holds a token may end it, with no proof.
    "revoke: token": ENDS,
    "list methods: authRequestKey": {"authRequestKey"},
    "challenge: authRequestKey": {"authRequestKey"},
    "SDK's challenge: authRequestKey": {"authRequestKey"},
    "answer: authRequestKey": {"authRequestKey"},
    "SDK's answer: authRequestKey": {"authRequestKey"},
    "answer: authorization": {"challenge"},
    "answer: authToken": {"challenge"},
    "SDK's answer: authorization": {"challenge"},
    "SDK's answer: authToken": {"challenge"},
    "second challenge: authToken": {"half of two factors"},
    "second challenge: authorization": {"half of two factors"},
    "SDK's second challenge: authToken": {"half of two factors"},
    "SDK's second challenge: authorization": {"half of two factors"},
    "redeem: jwt": {"session JWT"},
    "redeem: code": {"finished authRequestKey"},
    "page's session: authRequestKey": {"page's authRequestKey"},
    "page's session: jwt": {"page's JWT"},
    "finish: authRequestKey": {"page's authRequestKey"},
    "finish: jwt": {"page's JWT"},
    "redeem code: code": {"authorization code"},
    "hosted logout: id_token_hint": {"ID"},
    "hosted logout by POST: id_token_hint": {"ID"},
    "sign out: authorization": ENDS,
    "confirm sign-up: token": {"sign-up"},
    "confirm reset: token": {"reset"},
    "confirm TOKEN: token": {"enrolment"},
    "open link: token": {"magic link"},
    "approve link: token": {"magic link"},
    "push pending: assertion": {"phone's pending"},
    "push answer: assertion": {"phone's answer"},
    "ping: authorization": {"Rezolve login"},
    "introspect: token": {*ANY_AUDIENCE, "DPoP-bound access"},
    "verify ims: token": {"ims"},
    "verify rezolve: token": {"rezolve", "Rezolve login"},  # login gives an ordinary Rezolve token
    "verify imiconnect: token": {"imiconnect"},
    "verify bimip: token": {"bimip"},
    "verify chat: token": {"chat"},
}


def test_the_table_has_every_input_and_every_route_that_is_secured(scene):
    found = token_inputs(scene)
    assert set(TAKES) == set(found)
    secured = {
        route for route, each in openapi.operations().items() if any(each.get("security", ()))
    }
    secured -= scene.cloud.deployment.template.iam_routes()  # which take no token
    assert {
        token_input.call.route
        for token_input in found.values()
        if token_input.place == AUTHORIZATION
    } == secured
    assert set(scene.tokens) - set().union(*TAKES.values()) == {"Rezolve registration"}


@pytest.mark.slow
def test_each_input_takes_its_own_kinds_of_token_and_no_other(scene):
    taken = {
        name: {kind for kind, token in scene.tokens.items() if token_input.takes(scene, token)}
        for name, token_input in token_inputs(scene).items()
    }
    assert taken == TAKES


def test_a_proof_helps_only_the_token_that_is_bound_to_its_key(scene):
    for name, token_input in token_inputs(scene).items():
        if token_input.place == AUTHORIZATION:
            taken = {
                k for k, token in scene.tokens.items() if token_input.takes_with_proof(scene, token)
            }
            expected = {"DPoP-bound access"} if "access" in TAKES[name] else set()
            if name == "logout: authorization":
                expected.add("DPoP-bound refresh")
            # Entrust's sign-out reads neither the scheme nor the proof.
            assert taken == (ENDS if name == "sign out: authorization" else expected), name


@pytest.mark.parametrize(
    ("name", "refusal"),
    [
        ("exchange", (400, "invalid_request")),
        ("refresh", (400, "invalid_grant")),
        ("renew", (400, "invalid_grant")),
        ("redeem", (400, "invalid_grant")),
        ("redeem code", (400, "invalid_grant")),
        ("logout by refresh token", (401, "invalid_token")),
    ],
)
def test_a_grant_is_refused_to_another_client(scene, name, refusal):
    assert scene.send(scene.requests[name].put(("body", "client_id"), "lax")).refusal == refusal
    assert not scene.written()


def test_another_client_cannot_revoke_or_take_over_a_sign_in(scene):
    assert scene.send(scene.requests["revoke"].put(("body", "client_id"), "lax")).status == 400
    assert not scene.written()
    assert scene.send(scene.requests["answer"].put(("body", "applicationId"), "lax")).status == 400


@pytest.mark.parametrize("name", ["refresh", "renew", "logout by refresh token", "revoke"])
def test_a_refresh_token_that_names_another_users_session_does_nothing(scene, name):
    theirs = scene.bystanders_session["refresh_token"].split(".")
    ours = scene.tokens["refresh"].split(".")
    token_input = TokenInput(
        scene.requests[name], ("body", "token" if name == "revoke" else "refresh_token")
    )
    for kept in range(2, len(theirs)):
        assert not token_input.takes(scene, ".".join(theirs[:kept] + ours[kept:]))


def test_one_users_step_does_not_serve_another(scene):
    for name in ("answer", "second challenge"):
        assert scene.send(scene.requests[name].put(("body", "userId"), "max")).status == 401
    as_max = f"Bearer {scene.strong['access_token']}"
    assert scene.send(scene.requests["confirm TOKEN"].put(AUTHORIZATION, as_max)).status == 401
    assert scene.send(scene.requests["remove device"].put(AUTHORIZATION, as_max)).status == 404


def test_one_users_session_jwt_does_not_redeem_anothers_code(scene):
    theirs, _ = scene.bystander.prove()
    assert theirs.exchange(jwt=scene.tokens["session JWT"]).refusal == (400, "invalid_grant")
    assert theirs.exchange().status == 200


def test_half_a_sign_in_is_not_redeemed_with_its_own_code(scene):
    flow = scene.ann.flow()
    ok(flow.attempt(TWO, PASSWORD))
    assert flow.exchange().refusal == (400, "invalid_grant")


def test_a_proof_from_another_key_or_for_another_request_is_refused(scene):
    token_input, key = TokenInput(scene.requests["bound refresh"], ("header", "dpop")), scene.dpop
    assert token_input.takes(scene, key.proof("POST", "/token"))
    for proof in (
        steps.DpopKey(scene).proof("POST", "/token"),
        key.proof("POST", "/v1/renew"),
        key.proof("GET", "/token"),
        key.proof("POST", "/token", htu="https://staging.example.com/token"),
    ):
        assert not token_input.takes(scene, proof)
