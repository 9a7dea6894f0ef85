"""The hosted page's passkeys and recovery codes, and the sign-up that leads to them."""

import pyotp
import pytest
from playwright.sync_api import expect

from harness.hosted_browser import (
    at,
    audit,
    begin_sign_up,
    button,
    give_password,
    lose_reply,
    press,
    says,
    stored,
    told,
    type_in,
)
from harness.signin_app import NEW_PASSWORD, PASSWORD, Person, last_code, ok
from mintgate.administration import credentials
from mintgate.identity import accounts
from mintgate.store import Save

pytestmark = [pytest.mark.browser, pytest.mark.usefixtures("authenticator")]

# The virtual device would accept an offer at once, so this keeps each until the user picks it. As a
# browser does, it refuses any other call meanwhile.
AUTOFILL = """window.autofills = [];
const get = navigator.credentials.get.bind(navigator.credentials);
navigator.credentials.get = (options) => {
    if (autofills.some(each => each.open)) throw new DOMException("Pending", "OperationError");
    if (options.mediation !== "conditional") return get(options);
    return new Promise((resolve, reject) => {
        const offer = {open: true, pick() { offer.open = false; resolve(get(options)) }};
        options.signal.onabort = () => { offer.open = false; reject(options.signal.reason) };
        autofills.push(offer);
    });
}"""


def sign_in_to_enrol(http, link, page, name):
    page.goto(link(prompt="enrol"))
    give_password(page, name)
    at(page, "Check your email")
    type_in(page, last_code(http))
    at(page, "Protect your account")


def choose_without_codes(page, factor):
    press(page, factor)
    at(page, "Get recovery codes")
    press(page, "Maybe later")


def add_passkey(http, link, page, name):
    sign_in_to_enrol(http, link, page, Person(http, name).name)
    choose_without_codes(page, "Create a passkey")
    at(page, "You are all set")


def shown_totp(page):
    at(page, "Set up an authenticator app")
    return pyotp.TOTP(page.inner_text("code").replace(" ", ""))


def give_totp(http, page, totp):
    http.clock.advance(30)  # each code works once
    page.get_by_label("Code", exact=True).focus()
    type_in(page, totp.at(http.clock.now()))


def wait_for_offers(page, count):
    while page.evaluate("autofills.length") < count:
        pass


@pytest.mark.parametrize("client", ["web", "codes"])
def test_signing_up_takes_one_email(http, link, page, client):
    page.goto(link(client_id=client, acr_values="mfa" if client == "web" else ""))
    before = len(http.outbox)
    begin_sign_up(page, f"once-{client}@example.com")
    if client == "web":
        type_in(page, last_code(http), PASSWORD)
        press(page, "Maybe later")
    else:
        type_in(page, last_code(http))
    assert "code" in told(page)
    assert len(http.outbox) == before + 1


def test_the_browsers_own_autofill_signs_in(http, link, page):
    add_passkey(http, link, page, "autofills")
    page.add_init_script("window.autofills = true")
    page.goto(link(), wait_until="commit")
    assert "code" in told(page)


@pytest.mark.parametrize("way", ["button", "name", "picked late", "picked on waking"])
def test_autofill_gives_way_to_other_calls_and_outlasts_its_challenge(
    http, link, page, sleep_phone, way
):
    name = way.replace(" ", "-")
    add_passkey(http, link, page, name)
    page.add_init_script(AUTOFILL)
    page.goto(link(login_hint=name))
    field = page.get_by_label("Email or username")
    expect(field).to_have_attribute("autocomplete", "username webauthn")
    wait_for_offers(page, 1)
    match way:
        case "button":
            press(page, "Sign in with a passkey")
        case "name":
            press(page, "Continue")
            at(page, "Use your passkey")
            press(page, "Continue")
        case "picked late":
            sleep_phone(3600)
            wait_for_offers(page, 2)
            page.evaluate("autofills[1].pick()")
        case _:
            http.clock.advance(3600)
            page.evaluate("autofills[0].pick()")
    assert "code" in told(page)


def test_a_passkey_whose_confirmation_was_lost_is_confirmed_again(http, link, page):
    sign_in_to_enrol(http, link, page, Person(http, "unconfirmed").name)
    lose_reply(page, "PASSKEY/confirm")
    choose_without_codes(page, "Create a passkey")
    says(page, "could not reach")
    press(page, "Maybe later")
    at(page, "You are all set")


def test_an_apps_code_works_after_a_reload_though_its_seed_is_not_stored(http, link, page):
    sign_in_to_enrol(http, link, page, Person(http, "seeded").name)
    choose_without_codes(page, "Set up an authenticator app")
    totp = shown_totp(page)
    assert totp.secret not in stored(page)
    page.reload()
    audit(page, "Set up an authenticator app")
    give_totp(http, page, totp)
    at(page, "You are all set")


def test_recovery_codes_come_before_a_first_factor_and_replace_it_when_lost(http, link, page):
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    sign_in_to_enrol(http, link, page, Person(http, "loses").name)
    press(page, "Create a passkey")
    audit(page, "Get recovery codes")
    press(page, "Make new codes")
    audit(page, "Save your recovery codes")
    codes = page.inner_text("code").split()
    press(page, "Copy")
    says(page, "Copied", role="status")
    assert page.evaluate("navigator.clipboard.readText()").split() == codes
    with page.expect_download() as saved:
        page.get_by_role("link", name="Download").click()
    assert saved.value.path().read_text().split()[-10:] == codes
    assert not any(code in stored(page) for code in codes)
    page.reload()
    audit(page, "Save your recovery codes")
    assert codes[0] not in page.inner_text("main")
    press(page, "I have saved them")
    at(page, "You are all set")

    page.goto(link(login_hint="loses"))
    press(page, "Continue", "Try another way", "Use a recovery code")
    audit(page, "Enter a recovery code")
    press(page, "Enter your password")
    type_in(page, PASSWORD)
    at(page, "Enter a recovery code")
    type_in(page, codes[0])
    expect(page.get_by_text("Recovery codes left: 9")).to_be_visible()
    audit(page, "Replace what you lost")
    press(page, "Remove")
    audit(page, "Remove this way to sign in?")
    lose_reply(page, "factors/PASSKEY/*")
    press(page, "Remove")
    says(page, "could not reach")
    press(page, "Remove")
    says(page, "removed", role="status")
    press(page, "Make new codes")
    audit(page, "Get recovery codes")
    press(page, "Make new codes", "I have saved them")
    expect(page.get_by_text("Recovery codes left: 10")).to_be_visible()
    expect(button(page, "Remove")).to_have_count(0)
    press(page, "Create a passkey")
    at(page, "You are all set")
    press(page, "Continue to Harbour")
    assert "code" in told(page)


def test_codes_are_offered_again_before_a_first_factor_which_may_end_the_old_ones(http, link, page):
    person = Person(http, "saved-before")
    person.enrol("RECOVERY_CODE", person.sign_in())
    sign_in_to_enrol(http, link, page, person.name)
    press(page, "Create a passkey")
    at(page, "Get recovery codes")


def test_a_recovery_code_alone_signs_in_and_a_lost_reply_is_explained(http, link, page):
    person = Person(http, "no-password", password=None)
    token = person.sign_in("OTP", client_id="web")["access_token"]
    codes = ok(http.post("/v1/me/factors/RECOVERY_CODE", token=token))["codes"]
    page.goto(link(login_hint=person.name))
    press(page, "Continue", "Try another way", "Use a recovery code")
    lose_reply(page, "authenticate/RECOVERY_CODE")
    type_in(page, codes[0])
    says(page, "may have been used up")
    type_in(page, codes[1])
    at(page, "Replace what you lost")
    press(page, "Continue to Harbour")
    assert "code" in told(page)


def test_a_passkey_after_a_reset_counts_once_support_has_helped(http, link, page):
    user = accounts.draft(http.service, username="resets", email="resets@example.com")  # no phone
    accounts.add(
        http.service, user, Save(credentials.password_record(http.service, user, PASSWORD))
    )
    page.goto(link(prompt="enrol", login_hint="resets"))
    press(page, "Continue", "Forgot your password?")
    at(page, "Reset your password")
    type_in(page, last_code(http), NEW_PASSWORD)
    at(page, "Check your email")
    type_in(page, last_code(http))
    choose_without_codes(page, "Create a passkey")
    audit(page, "Added, but as one factor")
    expect(page.get_by_text("ask support for an access code")).to_be_visible()

    press(page, "Sign in again", "Continue", "Try another way", "Enter your password")
    type_in(page, NEW_PASSWORD)
    at(page, "Use your passkey")
    press(page, "Try another way", "Use a code from support")
    type_in(page, credentials.issue_temp_access_code(http.service, user, 600))
    press(page, "Remove")
    at(page, "Remove this way to sign in?")
    press(page, "Remove")
    choose_without_codes(page, "Create a passkey")
    at(page, "You are all set")
    page.goto(link(acr_values="mfa"))
    press(page, "Sign in with a passkey")
    assert "code" in told(page)


def enrol_after_a_code_alone(http, link, page, name, factor):
    page.goto(link(prompt="enrol", login_hint=Person(http, name).name))
    press(page, "Continue", "Try another way", "Get a code")
    at(page, "Check your email")
    type_in(page, last_code(http))
    choose_without_codes(page, factor)


def test_a_passkey_from_one_factor_counts_once_it_has_followed_the_password(http, link, page):
    enrol_after_a_code_alone(http, link, page, "weak-passkey", "Create a passkey")
    audit(page, "Added, but as one factor")
    expect(page.get_by_text("your password and then this passkey")).to_be_visible()
    press(page, "Sign in again", "Continue", "Try another way", "Enter your password")
    type_in(page, PASSWORD)
    at(page, "Use your passkey")
    press(page, "Continue")
    at(page, "Protect your account")
    page.goto(link(acr_values="mfa"))
    press(page, "Sign in with a passkey")
    assert "code" in told(page)


def test_an_app_from_one_factor_counts_once_it_is_set_up_again(http, link, page):
    enrol_after_a_code_alone(http, link, page, "weak-app", "Set up an authenticator app")
    totp = shown_totp(page)
    give_totp(http, page, totp)
    expect(page.get_by_text("your password and then this app")).to_be_visible()
    press(page, "See your ways to sign in", "Create a passkey")
    says(page, "stronger or more recent sign-in")
    press(page, "Sign in again", "Continue")
    at(page, "Enter your password")
    type_in(page, PASSWORD)
    at(page, "Enter your code")
    give_totp(http, page, totp)
    press(page, "Set up an authenticator app")
    give_totp(http, page, shown_totp(page))
    at(page, "You are all set")
