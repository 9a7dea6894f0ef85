"""/authorizejwt: the request that a sign-in belongs to from its first step to its tokens."""

import re
import secrets
from dataclasses import dataclass

from mintgate.common import digests
from mintgate.common.errors import InvalidRequest, MintgateError
from mintgate.config import Client
from mintgate.records.signin import AuthRequest, Callback
from mintgate.service import Service
from mintgate.sessions.scopes import granted_scope
from mintgate.sessions.start import granted_audience
from mintgate.signin.policy import assurance, networks
from mintgate.signin.refusals import InvalidChallenge
from mintgate.signin.wording import Locales

LIFETIME = 600

_SHA256 = re.compile(r"[\w-]{43}", re.ASCII)


class UnauthorizedClient(MintgateError):
    """RFC 6749 section 5.2."""

    status, code = 400, "unauthorized_client"
    default = "This client has no signin_methods, so in-app sign-in is off."


@dataclass(frozen=True, kw_only=True)
class Authorization:
    client: Client
    source_ip: str
    code_challenge: str
    code_challenge_method: str
    scope: str | None
    audience: str | None
    nonce: str | None
    max_age: int | None
    acr_values: tuple[str, ...]
    dpop_jkt: str | None
    ui_locales: tuple[str, ...]
    callback: Callback | None = None


@dataclass(frozen=True, kw_only=True)
class Reference:
    """What a later step says of the request that it belongs to."""

    key: str | None
    application_id: str | None
    source_ip: str
    locales: Locales

    def locales_in(self, request: AuthRequest) -> Locales:
        return (*request.ui_locales, *self.locales)


def begin(service: Service, asked: Authorization) -> str:
    """Give the authRequestKey."""
    if not asked.client.signin.methods:
        raise UnauthorizedClient
    networks.admit(asked.client, asked.source_ip)
    if asked.code_challenge_method != "S256":
        raise InvalidRequest("code_challenge_method must be S256.")
    for name, value in (("code_challenge", asked.code_challenge), ("dpop_jkt", asked.dpop_jkt)):
        if value and not _SHA256.fullmatch(value):
            raise InvalidRequest(f"{name} must be a SHA-256 hash in unpadded base64url.")
    acr_values = tuple(each for each in asked.acr_values if each in assurance.ACR_VALUES)
    if asked.acr_values and not acr_values:
        raise InvalidRequest(f"acr_values must hold one of: {' '.join(assurance.ACR_VALUES)}.")

    key = secrets.token_urlsafe(32)
    service.store.save(
        AuthRequest(
            digest=digests.sha256(key),
            expires_at=service.clock.now() + LIFETIME,
            client_id=asked.client.id,
            code_challenge=asked.code_challenge,
            scope=granted_scope(asked.client, asked.scope or "openid"),
            audience=granted_audience(service, asked.client, asked.audience),
            nonce=asked.nonce,
            max_age=asked.max_age,
            acr_values=acr_values,
            dpop_jkt=asked.dpop_jkt,
            ui_locales=asked.ui_locales,
            callback=asked.callback,
        )
    )
    return key


def unfinished(
    service: Service, reference: Reference, digest: str | None = None
) -> tuple[AuthRequest, Client]:
    """The request that a reference names. Pass the `digest` that a challenge says it must have."""
    named = digests.sha256(reference.key) if reference.key else digest
    if named is None:
        raise InvalidRequest("authRequestKey is required.")
    if digest not in (None, named):
        raise InvalidChallenge(reason="the token belongs to another authRequestKey")
    request = service.store.get(AuthRequest.at(named))
    if request is None or request.outcome or request.client_id not in service.config.clients:
        raise InvalidChallenge(reason="the authRequestKey is unknown, expired or finished")
    if reference.application_id not in (None, request.client_id):
        raise InvalidRequest("applicationId is not the one that /authorizejwt gave.")
    client = service.config.client(request.client_id)
    networks.admit(client, reference.source_ip)
    return request, client
