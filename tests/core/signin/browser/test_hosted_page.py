"""The hosted page in Chromium: with two standard libraries, and screen by screen under axe-core."""

import pyotp
import pytest
from playwright.sync_api import expect

from harness.cloud import aws_error
from harness.hosted_app import HOSTED, HostedFlow
from harness.hosted_browser import at, audit, give_password, press, shows_name, told, type_in
from harness.signin_app import NEW_PASSWORD, PASSWORD, Person, last_code, last_link, ok
from mintgate.administration import credentials

pytestmark = pytest.mark.browser


@pytest.mark.usefixtures("authenticator")
@pytest.mark.parametrize("method", ["password", "code", "passkey"])
@pytest.mark.parametrize("library", ["oidc-client-ts", "openid-client"])
def test_a_library_signs_in_renews_and_signs_out(http, site, link, page, library, method):
    def app(step):
        call = "async ([library, issuer, step]) => (await apps[library](issuer))[step]()"
        return page.evaluate(call, [library, http.issuer, step])

    person = Person(http, f"{library}-{method}")
    if method == "passkey":
        page.goto(link(prompt="enrol"))
        give_password(page, person.name)
        at(page, "Check your email")
        type_in(page, last_code(http))
        press(page, "Create a passkey")
        at(page, "Get recovery codes")
        press(page, "Maybe later")
        at(page, "You are all set")

    page.goto(site)
    with page.expect_navigation():
        app("signIn")
    if method == "password":
        give_password(page, person.name)
    elif method == "code":
        at(page, "Sign in")
        type_in(page, person.email)
        press(page, "Try another way")
        press(page, "Get a code")
        at(page, "Check your email")
        type_in(page, last_code(http))
    else:
        press(page, "Sign in with a passkey")
    told(page)

    first, renewed = app("collect"), app("renew")
    assert first["claims"]["email"] == renewed["claims"]["email"] == person.email
    assert first["token"] != renewed["token"]
    assert http.get("/v1/me", token=first["token"]).json["id"] == person.user.id
    assert ok(http.post("/v1/tokens/ims", token=renewed["token"]))["subject"] == person.name
    with page.expect_navigation(url="**/signed-out*"):
        app("signOut")
    assert http.post("/v1/tokens/ims", token=renewed["token"]).refusal == (401, "invalid_token")


def test_a_newcomer_signs_up_adds_an_authenticator_and_later_resets(http, link, page):
    page.goto(link())
    audit(page, "Sign in")
    press(page, "Create an account")
    audit(page, "Create an account")
    type_in(page, "nia@example.com")
    expect(page.get_by_label("New password")).to_have_attribute("autocomplete", "new-password")
    type_in(page, last_code(http), "short")
    expect(page.get_by_role("alert")).to_contain_text("longer password")
    audit(page, "Create an account")
    type_in(page, PASSWORD)  # over the weak one, which is selected
    audit(page, "Your account is ready")
    expect(page.get_by_role("button", name="Maybe later")).to_be_visible()
    press(page, "Add a passkey or authenticator")
    audit(page, "Protect your account")
    press(page, "Set up an authenticator app")
    at(page, "Get recovery codes")
    press(page, "Maybe later")
    audit(page, "Set up an authenticator app")
    assert page.get_by_alt_text("QR code").evaluate("picture => picture.naturalWidth") > 0
    totp = pyotp.TOTP(page.inner_text("code").replace(" ", ""))
    page.get_by_label("Code", exact=True).focus()
    type_in(page, totp.now())
    audit(page, "You are all set")
    press(page, "Continue to Harbour")
    assert "code" in told(page)

    # The authenticator is a true second factor, even once the password rests on the mailbox.
    page.goto(link(login_hint="nia@example.com", acr_values="mfa"))
    press(page, "Continue")
    at(page, "Enter your password")
    type_in(page, "not the password")
    expect(page.get_by_role("alert")).to_contain_text("not right")
    audit(page, "Enter your password")
    press(page, "Forgot your password?")
    audit(page, "Reset your password")
    type_in(page, last_code(http), NEW_PASSWORD)
    audit(page, "Enter your code")
    type_in(page, totp.at(http.clock.now() + 30))
    assert "code" in told(page)


@pytest.mark.parametrize("method", ["GRID", "KBA", "TOKENPUSH", "TEMP_ACCESS_CODE"])
def test_every_other_second_factor_has_a_screen(http, link, page, method):
    person = Person(http, method.lower())
    person.enrol("TOKEN" if method == "TEMP_ACCESS_CODE" else method)
    page.goto(link())
    give_password(page, person.name)
    match method:
        case "GRID":
            audit(page, "Use your grid card")
            places = [
                each.replace(",", "").split() for each in page.locator("label").all_inner_texts()
            ]
            type_in(page, *(person.card[int(row) - 1][int(col) - 1] for _, row, _, col in places))
        case "KBA":
            audit(page, "Answer your questions")
            type_in(page, *map(person.answers.get, page.locator("label").all_inner_texts()))
        case "TOKENPUSH":
            audit(page, "Check your phone")
            ok(person.phones[method].approve(number=page.inner_text(".number")))
        case _:
            press(page, "Try another way")
            press(page, "Use a code from support")
            audit(page, "Enter your access code")
            type_in(page, credentials.issue_temp_access_code(http.service, person.user, 600))
    assert "code" in told(page)


def test_the_long_code_that_is_emailed_during_a_lockout_fits(http, link, page):
    person = Person(http, "locked")
    for _ in range(3):
        assert person.flow().attempt("PASSWORD", "not the password").status == 400
    page.goto(link(login_hint=person.name))
    press(page, "Continue")
    press(page, "Try another way")
    press(page, "Get a code")
    at(page, "Check your email")
    code = http.outbox[-1]["text"].split()[0]
    assert len(code) == 12
    type_in(page, code)
    assert "code" in told(page)


def test_a_sign_in_that_is_disowned_can_start_again_or_be_cancelled(http, link, page):
    Person(http, "lee")
    page.goto(link(login_hint="lee"))
    press(page, "Continue")
    press(page, "Try another way")
    audit(page, "Choose how to sign in")
    press(page, "Get a code")
    audit(page, "Check your email")
    press(page, "Text me instead")
    audit(page, "Check your phone")
    press(page, "Try another way")
    press(page, "Get a link by email")
    audit(page, "Check your email")
    mail = page.context.new_page()
    mail.goto(last_link(http))
    audit(mail, "Sign in at Harbour?")
    press(mail, "This was not me")
    audit(page, "This sign-in was declined")
    press(page, "Start again")
    at(page, "Sign in")
    press(page, "Cancel")
    assert told(page)["error"] == "access_denied"


def test_an_approved_link_finishes_the_sign_in_where_it_began(http, link, page):
    Person(http, "max")
    page.goto(link(login_hint="max"))
    press(page, "Continue")
    press(page, "Try another way")
    press(page, "Get a link by email")
    at(page, "Check your email")
    mail = page.context.new_page()
    mail.goto(last_link(http))
    press(mail, "Approve")
    audit(mail, "Approved")
    assert "code" in told(page)


def test_an_outage_has_a_screen(world, page):
    world.configure(HOSTED)
    world.intercept(lambda *_: aws_error("InternalServerError", 500))
    page.set_content(HostedFlow(world, "ann").page.text)
    audit(page, "Something went wrong")


def test_a_passkey_that_fails_says_so_and_an_ended_sign_in_too(http, link, page):
    person = Person(http, "kit")
    session = person.sign_in_to_enrol()
    person.passkey.origin, person.passkey.rp_id = http.issuer, "localhost"
    person.enrol("PASSKEY", person.sign_in(second="OTP", client_id="web"), rp_id="localhost")
    page.add_init_script("navigator.credentials.get = () => Promise.reject(new DOMException())")
    page.goto(link(login_hint="kit"))
    press(page, "Continue")
    at(page, "Use your passkey")
    press(page, "Continue")
    expect(page.get_by_role("alert")).to_contain_text("passkey did not work")
    audit(page, "Use your passkey")
    press(page, "Try another way")
    press(page, "Enter your password")
    type_in(page, PASSWORD)
    at(page, "Use your passkey")
    ok(http.post("/v1/logout", token=session["access_token"], json={"everywhere": True}))
    press(page, "Continue")
    audit(page, "This sign-in has ended")


def test_a_popup_tells_its_opener_and_no_site_can_frame_the_page(http, site, link, page):
    markup = "<img src=x onerror=alert(1)>"
    Person(http, "pop")
    page.goto(site)
    page.evaluate("() => { window.heard = new Promise(resolve => onmessage = resolve) }")
    with page.expect_popup() as opened:
        page.evaluate("url => void open(url)", link(response_mode="web_message"))
    at(popup := opened.value, "Sign in")
    type_in(popup, markup)
    shows_name(popup, markup)
    press(popup, "Change")
    popup.get_by_label("Email or username").clear()
    give_password(popup, "pop")
    audit(popup, "Returning to Harbour")
    origin, data = page.evaluate("heard.then(event => [event.origin, event.data])")
    assert (origin, data["type"]) == (http.issuer, "authorization_response")
    assert set(data["response"]) == {"code", "state", "iss"}

    with page.expect_event("requestfailed") as framing:
        page.set_content(f'<iframe src="{link()}"></iframe>')
    assert framing.value.failure == "net::ERR_BLOCKED_BY_RESPONSE"
    page.goto(link(redirect_uri=f"{site}/elsewhere"))
    audit(page, "This link did not work")


def test_logout_says_signed_out_only_if_it_was_told_whom(http, page):
    session = Person(http, "leaver").sign_in()
    page.goto(f"{http.issuer}/logout")
    audit(page, "Sign out in the app")
    page.goto(f"{http.issuer}/logout?id_token_hint={session['id_token']}")
    audit(page, "You are signed out")


def test_every_call_names_the_language_of_the_page(link, page):
    page.goto(link(ui_locales="de"))
    at(page, "Anmelden")
    with page.expect_request("**/authentication/users") as call:
        type_in(page, "anyone")
    assert call.value.all_headers()["accept-language"] == "de"
