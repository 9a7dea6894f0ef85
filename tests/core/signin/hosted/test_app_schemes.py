"""An app's scheme may have capitals, as its bundle ID often does."""

from urllib.parse import urlencode

import pytest

from harness.hosted_app import HostedFlow, query_of
from harness.signin_app import ok
from mintgate.config import ConfigError, parse

URI = "com.example.MyApp://cb"
KEYS = ("redirect_uris", "post_logout_redirect_uris")


def test_a_scheme_with_capitals_is_kept_through_sign_in_and_sign_out(world, ann):
    world.configure({"clients": {"mobile": {key: [URI] for key in KEYS}}})
    flow = HostedFlow(world, "ann", redirect_uri=URI).signed_in()
    location = ok(flow.finish())["location"]
    assert location.startswith(f"{URI}?code=")
    session = ok(flow.redeem(query_of(location)["code"]))

    asked = {"id_token_hint": session["id_token"], "post_logout_redirect_uri": URI}
    assert world.get(f"/logout?{urlencode(asked)}").headers["location"] == URI


@pytest.mark.parametrize("key", KEYS)
@pytest.mark.parametrize(
    "uri", ["JavaScript:/alert(1)", "DATA:/x", "HTTP://example.com", "Https://ann@example.com/"]
)
def test_capitals_do_not_hide_an_unsafe_address(key, uri):
    with pytest.raises(ConfigError, match="cannot hold"):
        parse(f'[clients.a]\nsignin_methods = ["OTP"]\n{key} = ["{uri}"]', "stage.toml")
