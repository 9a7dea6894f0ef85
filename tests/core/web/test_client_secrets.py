"""Clients have no secret, and a library that sends one is told what to set."""

import base64

import pytest

from harness.steps import is_live, refresh

BASIC = {"authorization": f"Basic {base64.b64encode(b'mobile:undefined').decode()}"}
ADVICE = "Set token_endpoint_auth_method to none"
GRANTS = [
    "authorization_code",
    "refresh_token",
    "jwt_idaas",
    "urn:ietf:params:oauth:grant-type:token-exchange",
]


@pytest.mark.parametrize(
    ("path", "form"),
    [*[("/token", {"grant_type": each}) for each in GRANTS], ("/revoke", {"token": "a"})],
)
def test_basic_authentication_in_place_of_client_id_is_told_what_to_set(world, path, form):
    reply = world.post(path, form=form, headers=BASIC)
    assert reply.refusal == (401, "invalid_client")
    assert ADVICE in reply.json["error_description"]
    assert reply.headers["www-authenticate"].startswith('Basic realm="')
    assert ADVICE in reply.headers["www-authenticate"]

    assert world.post(path, form=form, headers={"authorization": "basic x"}).status == 401
    assert world.post(path, form=form).refusal == (400, "invalid_request")


@pytest.mark.parametrize(("headers", "secret"), [(BASIC, {}), ({}, {"client_secret": "any"})])
def test_a_secret_beside_client_id_is_ignored(world, session, headers, secret):
    assert refresh(world, session, headers, **secret).status == 200
    form = {"client_id": "mobile", "token": session["access_token"], **secret}
    assert world.post("/revoke", form=form, headers=headers).status == 200
    assert not is_live(world, session)
