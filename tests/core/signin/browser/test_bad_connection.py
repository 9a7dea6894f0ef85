"""The hosted page when a request hangs, a reply is lost, or a message cannot be sent."""

import pytest
from playwright.sync_api import expect

from harness.hosted_browser import (
    ask_for_code,
    at,
    audit,
    begin_sign_up,
    button,
    give_password,
    hold,
    lose_reply,
    press,
    says,
    shows_name,
    told,
    type_in,
)
from harness.signin_app import NEW_PASSWORD, PASSWORD, Person, last_code

pytestmark = pytest.mark.browser

UNREACHABLE = "could not reach the server"


def test_a_request_that_hangs_times_out_and_can_be_tried_again(http, link, page):
    page.clock.install()
    page.goto(link(login_hint=Person(http, "hangs").name))
    hanging = hold(page, "authentication/users")
    press(page, "Continue")
    hanging()
    page.clock.fast_forward(21_000)
    says(page, UNREACHABLE)
    press(page, "Continue")
    at(page, "Enter your password")


def test_cancel_works_while_a_request_hangs(http, link, page):
    page.goto(link())
    hanging = hold(page, "authenticate/PASSWORD")
    give_password(page, Person(http, "cancels").name)
    hanging()
    button(page, "Cancel").click()
    assert told(page)["error"] == "access_denied"


def test_a_late_reply_does_not_draw_over_another_screen(http, link, page):
    page.goto(link(login_hint=Person(http, "overtaken").name))
    press(page, "Continue", "Try another way")
    hanging = hold(page, "challenge/OTP")
    press(page, "Get a code")
    late = hanging().fetch()
    button(page, "Change").click()
    hanging().fulfill(response=late)
    audit(page, "Sign in")
    expect(page.get_by_role("alert")).to_have_count(0)
    press(page, "Continue")
    at(page, "Enter your password")


def test_a_reset_whose_reply_was_lost_is_retried(http, link, page):
    page.goto(link(login_hint=Person(http, "lost-reset").name))
    press(page, "Continue", "Forgot your password?")
    at(page, "Reset your password")
    lose_reply(page, "password-reset/confirm")
    type_in(page, last_code(http), NEW_PASSWORD)
    says(page, UNREACHABLE)
    lose_reply(page, "authentication/users")
    press(page, "Continue")
    audit(page, "Your password has been changed")
    shows_name(page, "lost-reset")
    press(page, "Continue")
    assert "code" in told(page)


@pytest.mark.parametrize("minutes", [0, 6])
def test_a_sign_up_whose_reply_was_lost_is_retried(http, link, page, sleep_phone, minutes):
    page.goto(link())
    begin_sign_up(page, f"lost{minutes}@example.com")
    lose_reply(page, "signup/confirm")
    type_in(page, last_code(http), PASSWORD)
    says(page, UNREACHABLE)
    sleep_phone(minutes * 60)
    press(page, "Continue")
    at(page, "Your account is ready")
    press(page, "Maybe later")
    assert "code" in told(page)


def test_a_reset_that_is_retried_too_late_may_have_worked(http, link, page, sleep_phone):
    page.goto(link(login_hint=Person(http, "in-doubt").name))
    press(page, "Continue", "Forgot your password?")
    at(page, "Reset your password")
    lose_reply(page, "password-reset/confirm")
    type_in(page, last_code(http), NEW_PASSWORD)
    says(page, UNREACHABLE)
    sleep_phone(3600)
    press(page, "Continue")
    says(page, "may have been changed", role="status")
    audit(page, "We lost the connection")
    press(page, "Back", "Continue")
    at(page, "Enter your password")
    type_in(page, NEW_PASSWORD)
    assert "code" in told(page)


def test_a_code_whose_reply_was_lost_is_not_called_wrong_or_expired(http, link, page):
    page.goto(link())
    ask_for_code(page, Person(http, "lost-code").name)
    lose_reply(page, "authenticate/OTP")
    type_in(page, last_code(http))
    says(page, UNREACHABLE)
    press(page, "Continue")
    audit(page, "We lost the connection")
    press(page, "Send a new code")
    at(page, "Check your email")
    type_in(page, last_code(http))
    assert "code" in told(page)


def test_a_password_and_a_finish_whose_replies_were_lost_are_retried(http, link, page):
    page.goto(link())
    lose_reply(page, "authenticate/PASSWORD")
    give_password(page, Person(http, "lost-password").name)
    says(page, UNREACHABLE)
    lose_reply(page, "authorize/finish")
    press(page, "Continue")
    audit(page, "Returning to Harbour")
    says(page, UNREACHABLE)
    page.reload()
    press(page, "Continue to Harbour")
    assert "code" in told(page)


@pytest.mark.parametrize(("status", "words"), [(429, "too many tries"), (503, UNREACHABLE)])
def test_a_first_message_that_cannot_be_sent_leaves_the_other_ways(http, link, page, status, words):
    page.goto(link(client_id="codes", login_hint=Person(http, f"unsent{status}").name))
    page.route("**/challenge/OTP", lambda route: route.fulfill(status=status, json={}), times=1)
    press(page, "Continue")
    says(page, words)
    audit(page, "Choose how to sign in")
    press(page, "Get a code by text")
    at(page, "Check your phone")
    type_in(page, last_code(http))
    assert "code" in told(page)


def test_a_new_code_is_confirmed_and_then_there_is_a_pause(http, link, page, sleep_phone):
    page.goto(link())
    ask_for_code(page, Person(http, "impatient").name)
    before = len(http.outbox)
    press(page, "Send a new code")
    says(page, "new code", role="status")
    audit(page, "Check your email")
    page.reload()
    expect(button(page, "Send a new code")).to_be_disabled()
    assert len(http.outbox) == before + 1
    sleep_phone(31)
    expect(button(page, "Send a new code")).to_be_enabled()
    type_in(page, last_code(http))
    assert "code" in told(page)


def test_a_mistyped_name_is_on_show_and_can_be_corrected(link, page):
    page.goto(link(login_hint="mistyped@exmaple.com"))
    passkey_first = {"authenticationTypes": ["PASSKEY", "OTP"]}  # as a decoy may have it
    page.route("**/authentication/users", lambda route: route.fulfill(json=passkey_first))
    press(page, "Continue")
    at(page, "Use your passkey")
    shows_name(page, "mistyped@exmaple.com")
    press(page, "Try another way", "Get a code")
    expect(page.get_by_text("If none comes, ask support")).to_be_visible()
    press(page, "Change")
    expect(page.get_by_label("Email or username")).to_have_value("mistyped@exmaple.com")
    begin_sign_up(page, "")
    press(page, "Change")
    expect(page.get_by_label("Email", exact=True)).to_have_value("mistyped@exmaple.com")
