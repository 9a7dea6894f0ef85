"""The hosted page when its user comes back late."""

import time

import pytest

from harness.hosted_browser import (
    ask_for_code,
    at,
    audit,
    begin_sign_up,
    give_password,
    press,
    says,
    shows_name,
    told,
    type_in,
)
from harness.signin_app import NEW_PASSWORD, PASSWORD, Person, last_code, last_link

pytestmark = pytest.mark.browser

MINUTE = 60


@pytest.mark.parametrize("days_wrong", [-400, 400])
def test_a_late_code_gets_its_full_life_whatever_the_phones_clock_says(
    http, link, page, sleep_phone, days_wrong
):
    page.clock.set_system_time(time.time() + days_wrong * 24 * 60 * MINUTE)
    page.goto(link())
    sleep_phone(8 * MINUTE)
    ask_for_code(page, Person(http, f"late{days_wrong}").name)
    sleep_phone(4 * MINUTE)
    type_in(page, last_code(http))
    assert "code" in told(page)


def test_a_request_is_renewed_even_if_the_phone_noticed_no_time_pass(http, link, page):
    page.goto(link(login_hint=Person(http, "unaware").name))
    press(page, "Continue")
    at(page, "Enter your password")
    http.clock.advance(60 * MINUTE)
    type_in(page, PASSWORD)
    assert "code" in told(page)


def test_a_reset_that_outlives_the_request_goes_on(http, link, page, sleep_phone):
    page.goto(link(login_hint=Person(http, "slow-reset").name))
    press(page, "Continue")
    at(page, "Enter your password")
    sleep_phone(4 * MINUTE)
    press(page, "Forgot your password?")
    at(page, "Reset your password")
    sleep_phone(8 * MINUTE)
    type_in(page, last_code(http), NEW_PASSWORD)
    assert "code" in told(page)


def test_a_sign_up_that_outlives_the_request_goes_on(http, link, page, sleep_phone):
    page.goto(link())
    sleep_phone(4 * MINUTE)
    begin_sign_up(page, "slow@example.com")
    sleep_phone(8 * MINUTE)
    type_in(page, last_code(http), PASSWORD)
    at(page, "Your account is ready")
    shows_name(page, "slow@example.com")
    sleep_phone(20 * MINUTE)
    press(page, "Maybe later")
    assert "code" in told(page)


def test_an_expired_code_says_so_and_offers_a_new_one(http, link, page, sleep_phone):
    page.goto(link())
    ask_for_code(page, Person(http, "expired").name)
    sleep_phone(30 * MINUTE)
    type_in(page, last_code(http))
    audit(page, "That code has expired")
    press(page, "Send a new code")
    at(page, "Check your email")
    type_in(page, last_code(http))
    assert "code" in told(page)


def test_an_expired_link_offers_a_new_one(http, link, page, sleep_phone):
    page.goto(link(login_hint=Person(http, "old-link").name))
    press(page, "Continue", "Try another way", "Get a link by email")
    at(page, "Check your email")
    sleep_phone(30 * MINUTE)
    audit(page, "This step has expired")
    press(page, "Try again")
    at(page, "Check your email")
    assert http.post(last_link(http)).status == 200
    assert "code" in told(page)


def test_an_expired_second_step_asks_only_for_the_password(http, link, page, sleep_phone):
    page.goto(link(acr_values="mfa"))
    give_password(page, Person(http, "halfway").name)
    at(page, "Check your email")
    sleep_phone(30 * MINUTE)
    type_in(page, last_code(http))
    press(page, "Send a new code")
    says(page, "once more", role="status")
    audit(page, "Enter your password")
    type_in(page, PASSWORD)
    at(page, "Check your email")
    type_in(page, last_code(http))
    assert "code" in told(page)


def test_a_sign_in_that_ends_while_enrolling_keeps_the_name(http, link, page, sleep_phone):
    page.goto(link(prompt="enrol"))
    give_password(page, Person(http, "lingers").name)
    at(page, "Check your email")
    type_in(page, last_code(http))
    at(page, "Protect your account")
    page.wait_for_load_state("networkidle")
    sleep_phone(30 * MINUTE)
    press(page, "Maybe later")
    audit(page, "This sign-in has ended")
    assert "is saved" in page.inner_text("main")
    press(page, "Start again", "Continue")
    at(page, "Enter your password")
    type_in(page, PASSWORD)
    assert "code" in told(page)
