"""/authorize: where it will send a browser, what it tells the app, and the page that it serves."""

import re
from html.parser import HTMLParser

import pytest

from harness.hosted_app import CALLBACK, HostedFlow, page_data, query_of
from harness.signin_app import ok
from harness.steps import API
from mintgate.common import limits
from mintgate.config import ConfigError, parse
from mintgate.config.texts import ASSETS, page_texts

WEB = "https://app.example.com/done"
LISTED = [CALLBACK, WEB, f"{WEB}?tenant=a", "http://127.0.0.1/done", "http://[::1]:8000/done"]
MARKUP = "</script><!--<img src=x onerror=alert(1)>\"'&"


@pytest.fixture
def world(world):
    world.configure({"clients": {"mobile": {"redirect_uris": LISTED}}})
    return world


@pytest.mark.parametrize("uri", [*LISTED, "http://127.0.0.1:51004/done", "http://[::1]/done"])
def test_the_code_goes_to_the_very_address_that_was_asked_for(world, ann, uri):
    flow = HostedFlow(world, "ann", redirect_uri=uri, state="a b+c&d=é#").signed_in()
    location = ok(flow.finish())["location"]
    told = query_of(location)
    assert re.match(rf"{re.escape(uri)}[?&]code=", location)
    assert "+" not in location  # not every app reads it as a space
    assert (told["state"], told["iss"]) == ("a b+c&d=é#", world.issuer)
    ok(flow.redeem(told["code"]))


def test_a_brokers_long_state_comes_back(world, ann):
    state = "s" * limits.STATE_CHARACTERS
    flow = HostedFlow(world, "ann", state=state).signed_in()
    assert query_of(ok(flow.finish())["location"])["state"] == state
    assert HostedFlow(world, "ann", state=f"{state}s").page.status == 400


def test_nothing_goes_to_an_address_that_is_not_listed(world):
    for uri in [
        None,
        f"{WEB}/",
        f"{WEB}#",
        f"{WEB}?tenant=b",
        f"{WEB}/../x",
        WEB.upper(),
        WEB.replace("https", "http"),
        "https://app.example.com:8443/done",
        "https://app.example.com.evil.example/done",
        "com.example.app://callback",
        "http://localhost/done",
        "http://127.0.0.1:80@evil.example/done",
        "http://127.0.0.1:80.evil.example/done",
        "http://127.0.0.1:80/done\n",
    ]:
        for mode in ("query", "web_message"):
            reply = HostedFlow(world, "", redirect_uri=uri, response_mode=mode, prompt="none").page
            assert (reply.status, reply.headers.get("location")) == (400, None), uri
            assert "redirect_uri" in reply.text
            assert "<script" not in reply.text
    assert HostedFlow(world, "", client_id="lax").page.status == 400
    assert world.items() == []


@pytest.mark.parametrize(
    ("asked", "error"),
    [
        ({"response_type": None}, "invalid_request"),
        ({"response_type": "code id_token"}, "unsupported_response_type"),
        ({"code_challenge": None}, "invalid_request"),
        ({"code_challenge_method": "plain"}, "invalid_request"),
        ({"code_challenge_method": None}, "invalid_request"),
        ({"scope": "unknown"}, "invalid_scope"),
        ({"audience": "https://other.example"}, "invalid_target"),
        ({"resource": "https://other.example"}, "invalid_target"),
        ({"prompt": "none"}, "login_required"),
        ({"prompt": "none login"}, "invalid_request"),
        ({"max_age": "soon"}, "invalid_request"),
        ({"request": "e30.e30."}, "request_not_supported"),
        ({"request_uri": "urn:x"}, "request_uri_not_supported"),
        ({"source_ip": "198.51.100.1"}, "access_denied"),
    ],
)
def test_a_bad_request_is_told_to_the_app_and_stores_nothing(world, asked, error):
    world.configure({"clients": {"mobile": {"denied_networks": ["198.51.100.0/24"]}}})
    reply = HostedFlow(world, "", **asked).page
    told = query_of(reply.headers["location"])
    assert (reply.status, reply.headers["location"].partition("?")[0]) == (303, CALLBACK)
    assert (told["error"], told["state"], told["iss"]) == (error, "s-0", world.issuer)
    assert re.fullmatch(r"[ !#-\[\]-~]+", told["error_description"])  # RFC 6749 section 4.1.2.1
    assert world.items() == []


def test_a_popup_is_answered_only_at_the_origin_of_its_redirect_uri(world, ann):
    popup = {"redirect_uri": WEB, "response_mode": "web_message"}
    done = ok(HostedFlow(world, "ann", **popup).signed_in().finish())
    refused = page_data(HostedFlow(world, "ann", prompt="none", **popup).page)["response"]
    for response, result in [(done, "code"), (refused, "error")]:
        assert (response["location"], response["origin"]) == (None, "https://app.example.com")
        assert response["message"]["type"] == "authorization_response"
        assert {result, "state", "iss"} <= set(response["message"]["response"])
    assert HostedFlow(world, "ann", response_mode="web_message").page.status == 400
    assert HostedFlow(world, "ann", response_mode="fragment").page.status == 400


def test_a_page_that_came_from_a_form_can_start_again_by_a_link(world):
    first = page_data(HostedFlow(world, "", by_post=True, audience=API).page)["request"]
    second = page_data(world.get(f"/authorize?{first['restartQuery']}"))["request"]
    assert first["key"] != second["key"]
    assert first["declined"] == second["declined"]


def test_text_from_the_request_or_the_configuration_is_never_markup(world):
    page = {"logo_url": 'https://cdn.example.com/"><b>', "texts": {"sign_in": MARKUP}}
    world.configure({"signin": {"display_name": MARKUP, "page": page}})
    reply = HostedFlow(world, "", login_hint=MARKUP, state=MARKUP).page
    tags, parser = [], HTMLParser()
    parser.handle_starttag = lambda tag, _: tags.append(tag)
    parser.feed(reply.text)
    assert [tags.count(each) for each in ("script", "img", "b")] == [2, 1, 0]
    data = page_data(reply)
    assert data["request"]["loginHint"] == data["texts"]["sign_in"] == MARKUP


def test_no_page_can_be_framed_kept_or_load_anything_but_the_logo(world):
    world.configure({"signin": {"page": {"logo_url": "https://cdn.example.com/logo.svg"}}})
    for reply in (HostedFlow(world, "").page, world.get("/authorize"), world.get("/logout")):
        policy = reply.headers["content-security-policy"]
        assert {"default-src 'none'", "frame-ancestors 'none'"} <= set(policy.split("; "))
        assert re.findall(r"unsafe|\*|https?:\S*[^; ]", policy) == ["https://cdn.example.com"]
        assert reply.headers["cache-control"] == "no-store"
        assert reply.headers["referrer-policy"] == "no-referrer"


@pytest.mark.parametrize(("colour", "on_it"), [("#ffd60a", "#000"), ("#1d4ed8", "#fff")])
def test_a_button_is_readable_in_the_teams_colour(world, colour, on_it):
    world.configure({"signin": {"page": {"colour": colour}}})
    assert f"--brand:{colour};--on-brand:{on_it}" in world.get("/logout").text


def test_every_text_that_the_script_names_exists():
    script = "".join(each.read_text() for each in ASSETS.glob("*.js"))
    named = re.findall(r'\b(?:text|show|button|exit|hint)\(\s*"(\w+)"', script)
    assert len(named) > 50
    assert set(named) - set(page_texts()) == set()


@pytest.mark.parametrize(
    ("setting", "complaint"),
    [
        *[
            (f'clients.a.redirect_uris = ["{uri}"]', "cannot hold")
            for uri in (
                "http://app.example.com/done",
                "https://*.example.com/done",
                "https://app.example.com/done#top",
                "https://user@app.example.com/",
                "javascript://%0aalert(1)",
                "JavaScript:/alert(1)",
                "/done",
            )
        ],
        ('clients.a.post_logout_redirect_uris = ["data:/x"]', "cannot hold"),
        ('clients.b.redirect_uris = ["a.b:/done"]', "needs signin_methods"),
        ('clients.a.android_packages = ["com.example.app"]', "passkey_app_origins"),
        ('clients.a.apple_app_ids = ["com.example.app"]', "ABCDE12345"),
        ('signin.page.colour = "red}"', "#0f766e"),
        ('signin.page.logo_url = "https://a.com;script-src/a"', "cannot hold"),
        ('signin.page.logo_url = "http://a.com/a.png"', "must be an https URL"),
        ('signin.page.texts.sing_in = "Hello"', "the nearest one is sign_in"),
    ],
)
def test_an_unsafe_or_useless_setting_is_refused(setting, complaint):
    with pytest.raises(ConfigError, match=complaint):
        parse(f'clients.a.signin_methods = ["OTP"]\n{setting}', "stage.toml")


def test_a_scheme_that_is_not_a_domain_loads_with_a_warning():
    text = '[clients.a]\nsignin_methods = ["PASSKEY"]\nredirect_uris = ["myapp://done"]'
    [warning] = parse(text, "stage.toml").warnings
    assert "another app may well use" in warning
