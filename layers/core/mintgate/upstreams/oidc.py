"""Any OpenID Connect provider: ID tokens (Core section 3.1.3.7) and JWT access tokens.

The kinds that are named for a provider are subclasses. A provider's habit is handled here instead
if that is right whoever sends it, and changes no user's identity.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Self

from mintgate.common.errors import InvalidToken
from mintgate.common.toml_section import Section
from mintgate.upstreams.claims import Claims, can_identify, is_user_writable, require_app, text
from mintgate.upstreams.non_users import is_anonymous, is_okta_access, machine_mark
from mintgate.upstreams.upstream import Upstream, shared_settings

GOOGLE = "https://accounts.google.com"
KEYCLOAK_ACCOUNT = "account"
"""The audience that Keycloak gives the access tokens of every client in a realm."""
B2C_NO_SUBJECT = "Not supported"
"""How `sub` begins, for every user alike, under an old setting of Azure AD B2C."""

# The standard names first, then Okta's, and that of Entra's version 1 tokens.
_CLIENT_CLAIMS = ("azp", "client_id", "cid", "appid")
_OKTA_ID = re.compile(r"00u[0-9A-Za-z]{17}")


@dataclass(frozen=True, kw_only=True)
class Oidc(Upstream):
    audience: tuple[str, ...]
    authorized_parties: tuple[str, ...]
    user_claim: str | None
    allow_anonymous: bool
    gives_auth_time: bool

    kind = "oidc"
    algorithms = (
        *("RS256", "RS384", "RS512", "PS256", "PS384", "PS512"),
        *("ES256", "ES384", "ES512", "EdDSA", "Ed25519"),
    )
    issuer_form: ClassVar[str]
    """A regular expression that finds this provider's issuers, for advice alone."""
    default_issuer: ClassVar[str | None] = None
    default_audience: ClassVar[tuple[str, ...] | None] = None
    id_claim: ClassVar[str] = "sub"
    """The default for `user_claim`."""

    @classmethod
    def read(cls, name: str, section: Section, clients: Collection[str]) -> Self:
        upstream = cls(**shared_settings(name, section, clients), **cls.settings(section))
        # An `oidc` table with one of these mistakes may be deployed, and must still load.
        complain = section.warn if cls is Oidc else section.refuse
        for attribute, path in upstream.attributes.items():
            if is_user_writable(path):
                complain(f"attributes.{attribute}", f"is never read, since users can write {path}")
        if upstream.audience == (KEYCLOAK_ACCOUNT,) and not upstream.authorized_parties:
            complain("audience", "fits every client of a Keycloak realm; add your app's client ID")
        if upstream.user_claim and not can_identify(upstream.user_claim):
            section.refuse("user_claim", "cannot be a claim that users can write")
        return upstream

    @classmethod
    def settings(cls, section: Section) -> dict[str, Any]:
        issuer, audience = cls.default_issuer, cls.default_audience
        user_claim = section.text("user_claim", None)
        return {
            "issuer": section.url("issuer", issuer) if issuer else section.url("issuer"),
            "jwks_url": section.url("jwks_url", None),
            "audience": (
                section.texts("audience")
                if audience is None
                else section.texts("audience", ()) or audience
            ),
            "authorized_parties": section.texts("authorized_parties", ()),
            "user_claim": None if user_claim == cls.id_claim else user_claim,
            "allow_anonymous": section.flag("allow_anonymous"),
            "gives_auth_time": section.flag("gives_auth_time", default=True),
        }

    @cached_property
    def issuers(self) -> Mapping[str, str]:
        if self.issuer == GOOGLE:  # which documents both forms
            return {GOOGLE: GOOGLE, GOOGLE.removeprefix("https://"): GOOGLE}
        return {self.issuer: self.issuer}

    @property
    def can_tell_sign_in_time(self) -> bool:
        return self.gives_auth_time and self.kind != "google" and self.issuer != GOOGLE

    def check_app(self, claims: Claims) -> None:
        require_app("aud", claims.get("aud"), self.audience)
        if self.authorized_parties:
            require_app(*party(claims), self.authorized_parties)
        elif claims.get("azp") is not None and self.shares_audience(audiences(claims)):
            require_app("azp", claims["azp"], self.audience)

    def shares_audience(self, named: list[str]) -> bool:
        """Whether another app's token could have this `aud`, so that `azp` must decide."""
        # A table with no other audience names no client that `azp` could be compared with.
        return len(named) > 1 or (named == [KEYCLOAK_ACCOUNT] and len(self.audience) > 1)

    def check_user(self, claims: Claims) -> None:
        if mark := machine_mark(claims):
            raise InvalidToken(reason=f"a client-credentials token, which has no user: {mark}")
        if is_anonymous(claims) and not self.allow_anonymous:
            raise InvalidToken(reason="an anonymous user, and allow_anonymous is off")
        # A back-channel logout token is signed like an ID token, and often has no typ of its own.
        if "events" in claims:
            raise InvalidToken(reason="a security event, not a sign-in")
        # Okta's `sub` is an ID in one token and a login in another, and users may pick logins.
        sub = text(claims, "sub")
        if is_okta_access(claims) and _OKTA_ID.fullmatch(sub) and sub != claims["uid"]:
            raise InvalidToken(reason="sub is a login in the form of another Okta user's ID")

    def user_id(self, claims: Claims) -> object:
        claim = self.user_claim or self.identifying_claim(claims)
        user_id = self.claim_text(claims, claim) if self.user_claim else text(claims, claim)
        if not user_id or user_id.startswith(B2C_NO_SUBJECT):
            raise InvalidToken(reason=f"{claim} identifies users, and has no usable value")
        return user_id

    def identifying_claim(self, claims: Claims) -> str:
        return self.id_claim

    def login_holder(self, claims: Claims) -> str | None:
        has_login = is_okta_access(claims) and self.user_claim in (None, "sub")
        return text(claims, "uid") if has_login else None

    def directory(self) -> str:
        # Another claim's values are kept apart, since one could equal somebody else's `sub`.
        is_apart = self.user_claim not in (None, "sub", self.id_claim)
        return f"{self.issuer}#{self.user_claim}" if is_apart else self.issuer

    def is_verified(self, claims: Claims, contact: str) -> bool | None:
        verified = super().is_verified(claims, contact)
        # Entra's optional claim for an address whose domain's owner is verified.
        if (
            verified is None
            and contact == "email"
            and claims.get("xms_edov") in (True, "1", "true")
        ):
            return True
        return verified

    def methods(self, claims: Claims) -> tuple[str, ...]:
        methods = super().methods(claims)
        is_aal2 = claims.get("aal") == "aal2"  # Supabase
        return (*methods, "mfa") if is_aal2 and "mfa" not in methods else methods


def audiences(claims: Claims) -> list[str]:
    named = claims.get("aud")
    listed = named if isinstance(named, list) else [named]
    return [each for each in listed if isinstance(each, str)]


def party(claims: Claims) -> tuple[str, object]:
    """The claim that names the app which the token was issued to, and its value."""
    for name in _CLIENT_CLAIMS:
        if name in claims:
            return name, claims[name]
    # An ID token needs no `azp` when its only audience is the app.
    named = audiences(claims)
    return ("aud, for want of azp,", named[0]) if len(named) == 1 else ("azp", None)
