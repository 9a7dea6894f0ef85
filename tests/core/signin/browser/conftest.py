from urllib.parse import urlencode

import pytest

from harness.hosted_browser import NPM
from harness.movable_stack import MovableStack
from harness.signin_app import OverHttp
from mintgate_cli.common.loopback import LOOPBACK
from mintgate_cli.local.server import Listener, Reply

CONFIG = """
[signin]
display_name = "Harbour"
sms_countries = ["+44"]
lockout_threshold = 3
page = {{ logo_url = "{site}/logo.svg", colour = "#1d4ed8", texts.not_now = "Maybe later" }}
translations.de = {{ sign_in = "Anmelden" }}

[clients.web]
signin_methods = ["PASSWORD", "PASSWORD_AND_SECONDFACTOR", "OTP", "MAGICLINK", "PASSKEY"]
allow_signup = true
require_number_matching = true
origins = ["{site}"]
redirect_uris = ["{site}/callback"]
post_logout_redirect_uris = ["{site}/signed-out"]

[clients.codes]
signin_methods = ["OTP"]
allow_signup = true
redirect_uris = ["{site}/callback"]

[clients.mobile]  # with which a test enrols what the page cannot
signin_methods = ["PASSWORD", "PASSWORD_AND_SECONDFACTOR"]

[integrations.ims]
kind = "ims"
issuer = "acme"
"""
LOGO = b"""<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 36 36" width="36" height="36">
<rect width="36" height="36" rx="9" fill="#1d4ed8"/><path fill="#fff" d="M19 6v16h9zM17 11v11H9z
M7 24h22l-4 5H11z"/></svg>"""


@pytest.fixture(scope="module")
def site():
    """The app's own site. Its host is not the issuer's, so it shares no passkeys with the page."""
    files = {
        "/apps.js": ("text/javascript", (NPM / "dist/apps.js").read_bytes()),
        "/logo.svg": ("image/svg+xml", LOGO),
    }

    def serve(request):
        home = "text/html", b'<!doctype html><script type="module" src="/apps.js"></script>'
        kind, body = files.get(request.path, home)
        return Reply(200, [("content-type", kind)], body)

    listener = Listener(LOOPBACK, 0)
    listener.serve(serve)
    yield f"http://127.0.0.1:{listener.port}"
    listener.close()


@pytest.fixture(scope="module")
def http(site, tmp_path_factory):
    config = tmp_path_factory.mktemp("hosted") / "stage.toml"
    config.write_text(CONFIG.format(site=site))
    with MovableStack(config=config) as stack:
        http = OverHttp(stack)
        http.clock = stack.service.clock
        yield http


@pytest.fixture
def page(browser):
    """It fails the test if a script throws, or if the page's own policy blocks anything."""
    faults = []
    with browser.new_context(viewport={"width": 360, "height": 740}) as context:
        page = context.new_page()
        page.on("pageerror", lambda error: faults.append(error.message))
        page.on("console", lambda line: faults.append(line.text) if "-src" in line.text else None)
        yield page
    assert faults == []


@pytest.fixture
def link(http, site):
    """Makes an app's link to the page."""
    usual = {
        "client_id": "web",
        "redirect_uri": f"{site}/callback",
        "response_type": "code",
        "code_challenge": "c" * 43,
        "code_challenge_method": "S256",
        "state": "s-1",
    }
    return lambda **asked: f"{http.issuer}/authorize?{urlencode(usual | asked)}"


@pytest.fixture
def sleep_phone(http, page):
    """Moves the server's clock and the browser's. No timer fires, as on a phone that is asleep."""
    page.clock.install()

    def sleep(seconds):
        http.clock.advance(seconds)
        page.clock.set_system_time(page.evaluate("Date.now()") / 1000 + seconds)

    return sleep


@pytest.fixture
def authenticator(page):
    """A device that holds passkeys, and approves every use of one.

    It would accept autofill's offer at once, so the browser has no autofill unless a test asks.
    """
    devtools = page.context.new_cdp_session(page)
    devtools.send("WebAuthn.enable")
    abilities = dict.fromkeys(["hasResidentKey", "hasUserVerification", "isUserVerified"], True)
    options = {"protocol": "ctap2", "transport": "internal", **abilities}
    devtools.send("WebAuthn.addVirtualAuthenticator", {"options": options})
    page.add_init_script(
        "PublicKeyCredential.isConditionalMediationAvailable = async () => 'autofills' in window"
    )
