"""Verifying a provider's token, and reading what it says of its user."""

from collections.abc import Mapping
from dataclasses import dataclass

from mintgate.common import jose, limits
from mintgate.common.errors import InvalidToken
from mintgate.records.sessions import SignIn
from mintgate.records.users import UpstreamIdentity
from mintgate.service import Service
from mintgate.upstreams.claims import mismatch, text
from mintgate.upstreams.non_users import is_only_a_guest
from mintgate.upstreams.upstream import Upstream

LEEWAY_SECONDS = 60

_TYPES = ("jwt", "at+jwt", "application/jwt", "application/at+jwt")


@dataclass(frozen=True, kw_only=True)
class UpstreamAssertion:
    """What a provider's token, verified, says of its user."""

    upstream: Upstream
    identity: UpstreamIdentity
    former_identities: tuple[UpstreamIdentity, ...]
    """Who this person was while the upstream's kind was `oidc`."""
    login_holder: str | None
    sign_in: SignIn
    rough_session: str | None
    issued_at: int
    username: str | None
    email: str | None
    email_verified: bool | None
    """None if the token does not say."""
    attributes: Mapping[str, str]


def verify(service: Service, token: jose.Received) -> UpstreamAssertion:
    claims = token.claims
    upstream = _upstream_of(service, token)
    if str(token.header.get("typ", "JWT")).lower() not in _TYPES:
        raise InvalidToken(reason=mismatch("typ", token.header["typ"], _TYPES))
    service.provider_keys.verify(upstream, token)
    token.check_times(service.clock.now(), LEEWAY_SECONDS)
    issued_at, auth_time = token.required_time("iat"), token.time("auth_time")
    upstream.check_user(claims)
    if "cnf" in claims:
        raise InvalidToken(reason="bound to a key or certificate, which cannot be checked here")

    rough_session = None
    if auth_time is None:
        auth_time = upstream.signed_in_at(claims)
        rough_session = None if auth_time is None else upstream.rough_session(claims)
    never_dated = auth_time is None and not upstream.can_tell_sign_in_time
    attributes = {
        name: upstream.claim_text(claims, path) for name, path in upstream.attributes.items()
    }
    return UpstreamAssertion(
        upstream=upstream,
        identity=_identity(upstream, token),
        former_identities=tuple(
            UpstreamIdentity(*each) for each in upstream.formerly_stored_as(claims)
        ),
        login_holder=_identifier(upstream.login_holder(claims)),
        sign_in=SignIn(
            at=issued_at if auth_time is None else auth_time,
            time_known=auth_time is not None,
            time_assumed=never_dated or is_only_a_guest(claims),
            issued_at=issued_at,
            amr=upstream.methods(claims),
            upstream=upstream.name,
        ),
        rough_session=rough_session,
        issued_at=issued_at,
        username=_identifier(upstream.username(claims)),
        email=_identifier(claims.get("email")),
        email_verified=upstream.is_verified(claims, "email"),
        attributes={name: value for name, value in attributes.items() if value},
    )


def _upstream_of(service: Service, token: jose.Received) -> Upstream:
    """Several tables may share an issuer, each for its own apps."""
    upstreams, refusals = service.config.upstreams.values(), []
    for upstream in upstreams:
        if text(token.claims, "iss") in upstream.issuers:
            try:
                upstream.check_app(token.claims)
                return upstream
            except InvalidToken as refusal:
                refusals.append(f"issued by {upstream.name}, but {refusal.reason}")
    known = [issuer for upstream in upstreams for issuer in upstream.issuers]
    raise InvalidToken(
        reason=". ".join(refusals) or mismatch("iss", token.claims.get("iss"), known)
    )


def _identity(upstream: Upstream, token: jose.Received) -> UpstreamIdentity:
    user_id = upstream.user_id(token.claims)
    if isinstance(user_id, str) and user_id:
        identity = UpstreamIdentity(*upstream.stored_as(user_id))
        if _identifier(identity.subject):
            return identity
    raise InvalidToken(reason="sub, or the claim in its place, is missing, too long or unprintable")


def _identifier(value: object) -> str | None:
    if isinstance(value, str) and 0 < len(value) <= limits.ID_CHARACTERS and value.isprintable():
        return value
    return None
