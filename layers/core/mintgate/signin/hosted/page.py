"""The HTML pages. Each is one document, whose policy admits only its own style and script."""

import base64
import hashlib
import json
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cache
from html import escape
from urllib.parse import urlsplit

from mintgate.config.texts import ASSETS
from mintgate.records.signin import Callback
from mintgate.service import Service
from mintgate.signin.flow.requests import Authorization
from mintgate.signin.hosted import callbacks
from mintgate.signin.wording import Wording

_IMPORT = re.compile(r'^import [^;]+ from "\./(\w+\.js)";$', re.MULTILINE)
_POLICY = (
    "default-src 'none'; base-uri 'none'; frame-ancestors 'none'; form-action 'self'; "
    "connect-src 'self'; require-trusted-types-for 'script'"
)


@dataclass(frozen=True)
class Page:
    html: str
    headers: Mapping[str, str]


def sign_in(
    service: Service,
    wording: Wording,
    asked: Authorization,
    callback: Callback,
    *,
    key: str,
    prompts: Collection[str],
    login_hint: str | None,
    restart_query: str,
) -> Page:
    settings, policy = service.config.signin, asked.client.signin
    declined = callbacks.respond(
        service, callback, error="access_denied", error_description="The user cancelled."
    )
    request = {
        "key": key,
        "clientId": asked.client.id,
        "methods": policy.methods,
        "secondFactors": policy.second_factors,
        "allowSignup": policy.allow_signup,
        "sms": bool(settings.sms_countries),
        "passwordLength": settings.password_min_length,
        "rpId": settings.page.passkey_domain or urlsplit(service.issuer).hostname,
        "prompts": sorted(prompts),
        "mayDelay": asked.max_age is None,
        "loginHint": login_hint or "",
        "restartQuery": restart_query,
        "declined": vars(declined),
    }
    notice = f"<noscript><p>{escape(wording.text('needs_script'))}</p></noscript>"
    return document(service, wording, wording.text("sign_in"), notice, {"request": request})


def posting(service: Service, wording: Wording, response: callbacks.Response) -> Page:
    """For a popup whose request was refused: it only tells the window that opened it."""
    return document(service, wording, wording.text("returning"), "", {"response": vars(response)})


def notice(service: Service, wording: Wording, name: str, detail: str | None = None) -> Page:
    """The texts `name` and `name`_lead, and below them a detail for the app's developer."""
    markup = f"<p>{escape(wording.text(f'{name}_lead'))}</p>"
    if detail:
        markup += f'<p class="detail" lang="en">{escape(detail)}</p>'
    return document(service, wording, wording.text(name), markup)


def document(
    service: Service,
    wording: Wording,
    title: str,
    markup: str,
    data: Mapping[str, object] | None = None,
) -> Page:
    """`markup` must be escaped already. With `data`, the page runs its script on that."""
    name, settings = service.config.signin.display_name, service.config.signin.page
    style = f":root{{--brand:{settings.colour};--on-brand:{_readable_on(settings.colour)}}}"
    style += _asset("page.css")
    policy = f"{_POLICY}; style-src {_hash(style)}; img-src data:"
    logo = scripts = ""
    if settings.logo_url:
        logo = f'<img src="{escape(settings.logo_url)}" alt="">'
        policy += f" {callbacks.origin_of(settings.logo_url)}"
    if data is not None:
        # Only "<" can end a script element early, and JSON has another way to write it.
        encoded = json.dumps({**data, "texts": wording.for_script()}).replace("<", "\\u003c")
        scripts = (
            f'<script type="application/json" id="data">{encoded}</script>'
            f'<script type="module">{_script()}</script>'
        )
        policy += f"; script-src {_hash(_script())}"
    return Page(
        f'<!doctype html><html lang="{wording.language}"><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<title>{escape(title)} · {escape(name)}</title><link rel="icon" href="data:,">'
        f'<style>{style}</style><body dir="auto"><header>{logo}{escape(name)}</header>'
        f"<main><h1>{escape(title)}</h1>{markup}</main>{scripts}</body></html>",
        {
            "content-type": "text/html; charset=utf-8",
            "content-security-policy": policy,
            "referrer-policy": "no-referrer",  # the URL may hold a link's token or an ID token
            "x-frame-options": "DENY",
        },
    )


@cache
def _asset(name: str) -> str:
    return (ASSETS / name).read_text(encoding="utf-8")


@cache
def _script() -> str:
    """The modules joined into one, which needs no imports. So no two may declare the same name."""
    joined = "".join(_asset(name) for name in _after_its_imports("main.js"))
    return _IMPORT.sub("", joined)


@cache
def _after_its_imports(name: str) -> list[str]:
    """A module, after all that it needs. This relies on the imports having no cycle."""
    needed = [each for other in _IMPORT.findall(_asset(name)) for each in _after_its_imports(other)]
    return [*dict.fromkeys(needed), name]


def _hash(source: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(source.encode()).digest()).decode()}'"


def _readable_on(colour: str) -> str:
    """Black or white, whichever contrasts more by WCAG's measure. That is never under 4.5 to 1."""
    red, green, blue = (
        value / 12.92 if value <= 0.04045 else ((value + 0.055) / 1.055) ** 2.4
        for value in (byte / 255 for byte in bytes.fromhex(colour[1:]))
    )
    return "#000" if 0.2126 * red + 0.7152 * green + 0.0722 * blue > 0.179 else "#fff"
