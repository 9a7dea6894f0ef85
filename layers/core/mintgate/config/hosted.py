"""The settings of hosted sign-in: each client's apps, and the `[signin.page]` table."""

from __future__ import annotations

import re
from dataclasses import dataclass

from mintgate.common.toml_section import Section, is_safe_url
from mintgate.config.texts import LANGUAGE, Texts, read_texts

_URI = re.compile(r"(?P<scheme>[A-Za-z][A-Za-z0-9+.-]*):/[\w.~:/?\[\]@!$&'()+,;=%-]*", re.ASCII)
# A browser opens these itself, so none of them leads to an app.
_BROWSER_SCHEMES = ("about", "blob", "data", "file", "ftp", "intent", "javascript", "vbscript")
_DOMAIN = r"[a-z0-9-]+(\.[a-z0-9-]+)*"


@dataclass(frozen=True, kw_only=True)
class ClientApps:
    """Where a client's apps can be reached, from its `[clients.*]` table."""

    redirect_uris: tuple[str, ...]
    post_logout_redirect_uris: tuple[str, ...]
    android_packages: tuple[str, ...]
    apple_app_ids: tuple[str, ...]

    @classmethod
    def read(cls, client: Section) -> ClientApps:
        apps = cls(
            redirect_uris=_uris(client, "redirect_uris"),
            post_logout_redirect_uris=_uris(client, "post_logout_redirect_uris"),
            android_packages=_each(client, "android_packages", r"\w+(\.\w+)+", "com.example.app"),
            apple_app_ids=_each(
                client, "apple_app_ids", r"[A-Z0-9]{10}\.[\w.-]+", "ABCDE12345.com.example.app"
            ),
        )
        if apps.redirect_uris and not client.texts("signin_methods", ()):
            client.refuse("redirect_uris", "needs signin_methods, for the sign-in page to offer")
        if apps.android_packages and not client.texts("passkey_app_origins", ()):
            client.refuse("android_packages", "needs the app's certificate in passkey_app_origins")
        return apps


@dataclass(frozen=True, kw_only=True)
class PageSettings:
    logo_url: str | None
    colour: str
    language: str
    passkey_domain: str | None
    texts: Texts

    @classmethod
    def read(cls, page: Section) -> PageSettings:
        # Its host is written into the page's Content-Security-Policy.
        logo_url = _one(page, "logo_url", rf"https?://{_DOMAIN}(:\d+)?/.*", "https://a.com/a.svg")
        return cls(
            logo_url=logo_url and page.url("logo_url"),
            colour=_one(page, "colour", r"#[0-9A-Fa-f]{6}", "#0f766e") or "#0f766e",
            language=_one(page, "language", LANGUAGE, "pt-BR") or "en",
            passkey_domain=_one(page, "passkey_domain", _DOMAIN, "example.com"),
            texts=read_texts(page.section("texts")),
        )


def _uris(client: Section, key: str) -> tuple[str, ...]:
    """The three kinds of RFC 8252 section 7."""
    uris = client.texts(key, ())
    for uri in uris:
        scheme = found["scheme"].lower() if (found := _URI.fullmatch(uri)) else None
        is_web = scheme in ("http", "https")
        if scheme is None or scheme in _BROWSER_SCHEMES or (is_web and not is_safe_url(uri)):
            client.refuse(
                key,
                f'cannot hold "{uri}"; write it in full, with no wildcard or fragment, like '
                '"com.example.app:/done", "https://example.com/done" or "http://127.0.0.1/done"',
            )
        if not is_web and "." not in scheme:
            client.warn(
                key,
                f'holds "{uri}", whose scheme another app may well use; '
                'name it after a domain of yours, such as "com.example.app"',
            )
    return uris


def _one(section: Section, key: str, pattern: str, example: str) -> str | None:
    value = section.text(key, None)
    return value and _matching(section, key, value, pattern, example)


def _each(section: Section, key: str, pattern: str, example: str) -> tuple[str, ...]:
    return tuple(_matching(section, key, each, pattern, example) for each in section.texts(key, ()))


def _matching(section: Section, key: str, value: str, pattern: str, example: str) -> str:
    if not re.fullmatch(pattern, value, re.ASCII):
        section.refuse(key, f'cannot hold "{value}"; write it like "{example}"')
    return value
