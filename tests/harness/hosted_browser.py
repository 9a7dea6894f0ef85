"""Using the hosted page in Chromium, as a person does, and spoiling its connection."""

from pathlib import Path

from playwright.sync_api import expect

from harness.hosted_app import query_of
from harness.signin_app import PASSWORD

expect.set_options(timeout=30_000)

NPM = Path(__file__).parents[1] / "core/signin/browser/npm"
AXE = """async () => (await axe.run()).violations.map(
    each => [each.id, each.impact, each.nodes.map(node => node.html)])"""


def at(page, title):
    expect(page.get_by_role("heading", name=title, exact=True)).to_be_visible()


def audit(page, title):
    """Wait for a screen. axe-core must find nothing on it, of any impact, in light or in dark."""
    at(page, title)
    expect(page.locator("[aria-busy=true]")).to_have_count(0)
    if not page.evaluate("'axe' in window"):
        page.evaluate((NPM / "node_modules/axe-core/axe.min.js").read_text())
    for scheme in ("dark", "light"):
        page.emulate_media(color_scheme=scheme)
        assert page.evaluate(AXE) == [], (title, scheme)


def type_in(page, *values):
    """By keyboard alone, so each screen must put the focus in its first field."""
    for position, value in enumerate(values):
        if position:
            page.keyboard.press("Tab")
        page.keyboard.insert_text(value)
    page.keyboard.press("Enter")


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def press(page, *names):
    for name in names:
        expect(page.locator("[aria-busy=true]")).to_have_count(0)
        button(page, name).press("Enter")


def says(page, words, role="alert"):
    expect(page.get_by_role(role)).to_contain_text(words)


def shows_name(page, name):
    expect(page.locator(".name bdi")).to_have_text(name)


def give_password(page, name):
    at(page, "Sign in")
    type_in(page, name)
    at(page, "Enter your password")
    type_in(page, PASSWORD)


def told(page):
    page.wait_for_url("**/callback?*")
    return query_of(page.url)


def ask_for_code(page, name):
    at(page, "Sign in")
    type_in(page, name)
    press(page, "Try another way", "Get a code")
    at(page, "Check your email")


def begin_sign_up(page, email):
    press(page, "Create an account")
    at(page, "Create an account")
    type_in(page, email)
    expect(page.get_by_label("Code", exact=True)).to_be_focused()


def stored(page):
    """All that the page has put where a reload would find it."""
    return page.evaluate("JSON.stringify([sessionStorage, localStorage, history.state])")


def lose_reply(page, path):
    """The next such request reaches the server, and its reply does not come back."""

    def drop(route):
        assert route.fetch().ok
        route.abort()

    page.route(f"**/{path}", drop, times=1)


def hold(page, path):
    """The next such request hangs. Gives a function that waits for it, and gives its route."""
    held = []
    page.route(f"**/{path}", lambda route: held.append(route), times=1)  # noqa: PLW0108

    def route():
        while not held:
            page.evaluate("0")  # lets Playwright deliver its events
        return held[0]

    return route
