"""Clerk: session tokens, and tokens from a JWT template.

A session token has no `aud`. Its `azp` is the web origin that asked for it, so a native app's has
neither until the team adds an `aud`.
"""

from typing import Any

from mintgate.common.errors import InvalidToken
from mintgate.common.toml_section import Section
from mintgate.upstreams.claims import Claims, require_app, text
from mintgate.upstreams.oidc import Oidc, party

_NEVER = -1


class Clerk(Oidc):
    kind = "clerk"
    issuer_form = r"^https://clerk\.|\.clerk\.accounts\.dev$"
    default_audience = ()

    @classmethod
    def settings(cls, section: Section) -> dict[str, Any]:
        settings = super().settings(section)
        if not (settings["audience"] or settings["authorized_parties"]):
            section.refuse("audience", "is missing; set it, or authorized_parties")
        return settings

    def check_app(self, claims: Claims) -> None:
        if "aud" in claims or not self.authorized_parties:
            require_app("aud", claims.get("aud"), self.audience)
        if self.authorized_parties:
            require_app(*party(claims), self.authorized_parties)

    def check_user(self, claims: Claims) -> None:
        super().check_user(claims)
        if claims.get("sts") == "pending":
            raise InvalidToken(reason="sts is pending: the user has not finished signing in")
        if "act" in claims:
            raise InvalidToken(reason="act shows that someone is impersonating the user")

    def methods(self, claims: Claims) -> tuple[str, ...]:
        return () if _NEVER in _factor_ages(claims) else ("mfa",)

    def signed_in_at(self, claims: Claims) -> int | None:
        minutes, _ = _factor_ages(claims)
        if minutes == _NEVER:
            return None
        latest = int(claims["iat"]) - 60 * minutes
        # A template's token names no session, so only the earliest time is sure to heed a sign-out.
        return latest if self.rough_session(claims) else latest - 59

    def rough_session(self, claims: Claims) -> str | None:
        return text(claims, "sid") or None


def _factor_ages(claims: Claims) -> tuple[int, int]:
    """The minutes since the first factor was verified, and since the second was."""
    match claims.get("fva"):
        case [int(first), int(second)]:
            return max(first, _NEVER), max(second, _NEVER)
    return _NEVER, _NEVER
