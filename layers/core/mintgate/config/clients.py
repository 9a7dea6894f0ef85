"""The `[clients.*]` tables. Clients are public: anyone can name any of them."""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import dataclass
from urllib.parse import urlsplit

from mintgate.common.toml_section import Section, is_safe_url
from mintgate.config.hosted import ClientApps
from mintgate.config.signin import SigninPolicy

_SCOPE = re.compile(r"[!#-\[\]-~]+")  # RFC 6749 section 3.3


@dataclass(frozen=True, kw_only=True)
class Client:
    id: str
    integrations: tuple[str, ...]
    audiences: tuple[str, ...]
    scopes: tuple[str, ...]
    """Those of the team's own APIs, beside OpenID Connect's."""
    origins: tuple[str, ...]
    include_issuer_audience: bool
    strict_refresh: bool
    allow_linking: bool
    signin: SigninPolicy
    apps: ClientApps

    @classmethod
    def read(cls, client_id: str, section: Section, integrations: Collection[str]) -> Client:
        origins = section.texts("origins", ())
        for origin in origins:
            if not is_safe_url(origin) or origin != _origin_of(origin):
                section.refuse(
                    "origins",
                    f'cannot hold "{origin}"; write it as a browser does, such as '
                    '"https://app.example.com": lower case, with no path and no wildcard',
                )
        scopes = section.texts("scopes", ())
        for scope in scopes:
            if not _SCOPE.fullmatch(scope):
                section.refuse(
                    "scopes",
                    f'cannot hold "{scope}"; list each scope apart, in ASCII, with no space, '
                    "quote or backslash",
                )
        return cls(
            id=client_id,
            integrations=section.texts("integrations", integrations, among=integrations),
            audiences=section.texts("audiences", ()),
            scopes=scopes,
            origins=origins,
            include_issuer_audience=section.flag("include_issuer_audience"),
            strict_refresh=section.flag("strict_refresh"),
            allow_linking=section.flag("allow_linking"),
            signin=SigninPolicy.read(section),
            apps=ClientApps.read(section),
        )


def _origin_of(url: str) -> str:
    parts = urlsplit(url)
    return f"{parts.scheme}://{parts.netloc.lower().replace('*', '')}"
