"""The real Authlib against a local stack, with the settings that the manual gives."""

import pytest
from authlib.integrations.requests_client import OAuth2Session, OAuthError

from harness.hosted_app import HostedFlow, query_of
from harness.signin_app import OverHttp, Person, ok

SETTINGS = {"scope": "openid profile email offline_access", "code_challenge_method": "S256"}
VERIFIER = "v" * 48


def test_authlib_signs_in_and_renews_unless_it_is_given_a_secret(stack):
    app = OverHttp(stack)
    person = Person(app, "authlib")
    server = ok(app.get("/.well-known/openid-configuration"))
    client = OAuth2Session("mobile", redirect_uri="http://127.0.0.1/callback", **SETTINGS)

    url, _ = client.create_authorization_url(
        server["authorization_endpoint"], code_verifier=VERIFIER
    )
    back = ok(HostedFlow(app, person.name, **query_of(url)).signed_in().finish())["location"]
    client.fetch_token(
        server["token_endpoint"], authorization_response=back, code_verifier=VERIFIER
    )
    token = client.refresh_token(server["token_endpoint"])
    assert client.get(server["userinfo_endpoint"]).json()["email"] == person.email

    with_secret = OAuth2Session("mobile", "a secret", token=token)
    with pytest.raises(OAuthError, match="invalid_client: Clients have no secret"):
        with_secret.refresh_token(server["token_endpoint"])
