"""The hosted page after a reload, and under Back and Forward."""

import pytest
from playwright.sync_api import expect

from harness.hosted_app import query_of
from harness.hosted_browser import (
    ask_for_code,
    at,
    audit,
    begin_sign_up,
    give_password,
    press,
    shows_name,
    stored,
    told,
    type_in,
)
from harness.signin_app import NEW_PASSWORD, PASSWORD, Person, last_code, last_link

pytestmark = pytest.mark.browser

BLOCK_STORAGE = """Object.defineProperty(window, "sessionStorage", {
    get() { throw new DOMException("Blocked", "SecurityError") }})"""
POST_FORM = """([action, fields]) => {
    const form = Object.assign(document.createElement("form"), {method: "post", action});
    for (const [name, value] of Object.entries(fields))
        form.append(Object.assign(document.createElement("input"), {name, value}));
    document.body.append(form);
    form.submit();
}"""


@pytest.mark.parametrize("how", ["link", "form"])
def test_a_reload_keeps_the_step_and_its_code(http, site, link, page, how):
    person, state = Person(http, f"reload-{how}"), "s" * 6000
    if how == "form":
        page.goto(site)
        page.evaluate(POST_FORM, [f"{http.issuer}/authorize", query_of(link(state=state))])
    else:
        page.goto(link(state=state))
    ask_for_code(page, person.name)
    messages = http.outbox
    page.reload()
    at(page, "Check your email")
    shows_name(page, person.name)
    assert http.outbox == messages
    type_in(page, last_code(http))
    assert told(page)["state"] == state
    assert "code" in told(page)
    page.go_back()
    audit(page, "This sign-in is closed")


def test_where_storage_is_blocked_a_reload_begins_again_and_history_holds_nothing(http, link, page):
    person = Person(http, "no-storage")
    page.add_init_script(BLOCK_STORAGE)
    page.goto(link())
    ask_for_code(page, person.name)
    assert set(page.evaluate("history.state")) == {"id", "index"}
    page.reload()
    press(page, "Start again")
    ask_for_code(page, person.name)
    type_in(page, last_code(http))
    assert "code" in told(page)


def test_a_second_step_resumes_and_no_password_is_stored(http, link, page):
    page.goto(link(acr_values="mfa"))
    give_password(page, Person(http, "second").name)
    at(page, "Check your email")
    assert PASSWORD not in stored(page)
    page.reload()
    at(page, "Check your email")
    type_in(page, last_code(http))
    assert "code" in told(page)


def test_a_sign_up_and_a_reset_resume(http, link, page):
    page.goto(link())
    begin_sign_up(page, "resumes@example.com")
    page.reload()
    at(page, "Create an account")
    type_in(page, last_code(http), PASSWORD)
    at(page, "Your account is ready")
    assert PASSWORD not in stored(page)

    page.goto(link(login_hint="resumes@example.com"))
    press(page, "Continue", "Forgot your password?")
    at(page, "Reset your password")
    page.reload()
    at(page, "Reset your password")
    type_in(page, last_code(http), NEW_PASSWORD)
    assert "code" in told(page)


def test_a_link_that_is_opened_in_the_same_tab_still_signs_in(http, link, page):
    page.goto(link(login_hint=Person(http, "same-tab").name))
    press(page, "Continue", "Try another way", "Get a link by email")
    at(page, "Check your email")
    page.goto(last_link(http))
    press(page, "Approve")
    at(page, "Approved")
    page.evaluate("history.go(-2)")
    assert "code" in told(page)


def test_another_request_finds_nothing_and_cancelling_forgets_everything(http, link, page):
    page.goto(link())
    ask_for_code(page, Person(http, "forgotten").name)
    page.goto(link(state="another"))
    expect(page.get_by_label("Email or username")).to_have_value("")
    type_in(page, "forgotten")
    at(page, "Enter your password")
    press(page, "Cancel")
    assert told(page)["state"] == "another"
    page.goto(f"{http.issuer}/logout")
    assert stored(page) == "[{},{},null]"


def test_back_and_forward_send_nothing_and_keep_the_code(http, link, page):
    page.goto(link())
    ask_for_code(page, Person(http, "wanders").name)
    messages = http.outbox
    titles = ["Sign in", "Enter your password", "Choose how to sign in", "Check your email"]
    for title in reversed(titles[:-1]):
        page.go_back()
        at(page, title)
    expect(page.get_by_label("Email or username")).to_have_value("wanders")
    page.reload()
    for title in titles[1:]:
        page.go_forward()
        at(page, title)
    page.go_back()
    press(page, "Get a code")
    at(page, "Check your email")
    assert http.outbox == messages
    type_in(page, last_code(http))
    assert "code" in told(page)


def test_back_from_enrolling_does_not_ask_for_the_spent_code(http, link, page):
    page.goto(link(prompt="enrol"))
    give_password(page, Person(http, "spent").name)
    at(page, "Check your email")
    type_in(page, last_code(http))
    at(page, "Protect your account")
    page.go_back()
    audit(page, "We know that it is you")
    press(page, "Maybe later")
    assert "code" in told(page)
    page.go_back()
    press(page, "Start again")
    at(page, "Sign in")
