"""Token exchange (RFC 8693): an upstream token begins a session."""

import hashlib
from dataclasses import dataclass, field

from mintgate.common import jose, limits
from mintgate.common.errors import InvalidRequest, InvalidToken
from mintgate.config import Client
from mintgate.identity import assertions, dpop, upstream_users
from mintgate.identity.devices import DeviceReport
from mintgate.service import Service
from mintgate.sessions.grant_errors import refusing_as
from mintgate.sessions.scopes import granted_scope
from mintgate.sessions.start import SessionTerms, granted_audience, start
from mintgate.sessions.tokens import SessionTokens

GRANT_TYPE = "urn:ietf:params:oauth:grant-type:token-exchange"
ACCESS_TOKEN = "urn:ietf:params:oauth:token-type:access_token"
SUBJECT_TOKEN_TYPES = (
    ACCESS_TOKEN,
    "urn:ietf:params:oauth:token-type:id_token",
    "urn:ietf:params:oauth:token-type:jwt",
)


@dataclass(frozen=True, kw_only=True)
class ExchangeRequest:
    client: Client
    subject_token: str = field(repr=False)
    nonce: str | None = field(repr=False)
    scope: str | None
    audience: str | None
    device: DeviceReport | None
    proof: dpop.Proof | None


def exchange(service: Service, request: ExchangeRequest) -> SessionTokens:
    scope = granted_scope(request.client, request.scope or "openid profile email offline_access")
    audience = granted_audience(service, request.client, request.audience)

    with refusing_as(InvalidRequest):  # RFC 8693 section 2.2.2
        token = jose.receive(request.subject_token, limits.SUBJECT_TOKEN_CHARACTERS)
        assertion = assertions.verify(service, token)
        if request.nonce is not None:
            _check_nonce(token, request.nonce)
        if assertion.upstream.client != request.client.id:
            raise InvalidToken("This provider's tokens are for another client_id.")
        caller = upstream_users.admit(
            service, assertion, request.device.device_id if request.device else None, for_token=True
        )
        dpop_jkt = dpop.accept(service, request.proof) if request.proof else None
        terms = SessionTerms(
            grant="token-exchange",
            scope=scope,
            audience=audience,
            lifetime=assertion.upstream.session_lifetime,
            renewable=True,
            dpop_jkt=dpop_jkt,
            device=request.device,
        )
        return start(service, caller, terms)


def _check_nonce(token: jose.Received, nonce: str) -> None:
    """Apps that sign in with Apple or Google often give the provider the nonce's hash instead."""
    if token.claims.get("nonce") not in (nonce, hashlib.sha256(nonce.encode()).hexdigest()):
        raise InvalidToken("The token's nonce is neither this nonce nor its SHA-256 in hex.")
