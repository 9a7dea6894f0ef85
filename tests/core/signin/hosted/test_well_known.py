"""What a standard client, and a phone's operating system, read before any sign-in."""

import pytest
from authlib.oauth2.rfc8414 import AuthorizationServerMetadata
from authlib.oidc.discovery import OpenIDProviderMetadata

from harness.hosted_app import HostedFlow
from harness.signin_app import b64, ok

# From OIDServiceDiscovery.m. AuthorizationServiceDiscovery.java wants all but token_endpoint.
APPAUTH_REQUIRES = (
    "issuer",
    "authorization_endpoint",
    "token_endpoint",
    "jwks_uri",
    "response_types_supported",
    "subject_types_supported",
    "id_token_signing_alg_values_supported",
)
NO_SIGN_IN = dict.fromkeys(["signin_methods", "redirect_uris", "allow_signup"])


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"upstreams": None},
        {"clients": {"mobile": {"redirect_uris": None}}},
        {"clients": {"mobile": NO_SIGN_IN, "lax": None}},
    ],
    ids=["everything", "no upstream", "no hosted page", "no sign-in"],
)
def test_discovery_conforms_in_every_configuration(world, settings):
    world.configure(settings)
    document = ok(world.get("/.well-known/openid-configuration"))
    assert ok(world.get("/.well-known/oauth-authorization-server")) == document
    OpenIDProviderMetadata(document).validate()
    AuthorizationServerMetadata(document).validate()
    assert all(document[name] for name in APPAUTH_REQUIRES)
    assert [] not in document.values()  # RFC 8414 section 3.2
    assert "client_id is required" in world.get(document["authorization_endpoint"]).text
    assert world.get(document["end_session_endpoint"]).status == 200


def test_discovery_lists_exactly_the_claims_of_an_id_token_and_of_userinfo(world, ann):
    document = ok(world.get("/.well-known/openid-configuration"))
    session = HostedFlow(world, "ann", scope=" ".join(document["scopes_supported"])).session()
    userinfo = ok(world.get("/userinfo", token=session["access_token"]))
    held = {*world.claims(session["id_token"]), *userinfo}
    assert sorted(document["claims_supported"]) == sorted(held)


def test_the_association_files_name_the_configured_apps(world):
    android, apple = "/.well-known/assetlinks.json", "/.well-known/apple-app-site-association"
    assert (ok(world.get(android)), ok(world.get(apple))) == ([], {"webcredentials": {"apps": []}})
    release, debug = bytes(range(224, 256)), bytes(range(32))
    apps = {
        "android_packages": ["com.example.app"],
        "passkey_app_origins": [f"android:apk-key-hash:{b64(release)}", debug.hex()],
        "apple_app_ids": ["ABCDE12345.com.example.app"],
    }
    world.configure({"clients": {"mobile": apps}})
    [statement] = ok(world.get(android))
    assert "delegate_permission/common.get_login_creds" in statement["relation"]
    assert statement["target"] == {
        "namespace": "android_app",
        "package_name": "com.example.app",
        "sha256_cert_fingerprints": [":".join(f"{b:02X}" for b in e) for e in (release, debug)],
    }
    assert ok(world.get(apple)) == {"webcredentials": {"apps": apps["apple_app_ids"]}}
