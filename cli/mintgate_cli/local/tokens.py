"""Tokens for any user of a local stack, with no sign-in.

The session is written straight to the emulated table and signed by the emulated KMS. No function
has a route or a setting for this, so there is nothing of it in a deployed stack.
"""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from mintgate.administration import lookup
from mintgate.common.errors import NotFound
from mintgate.config import Client
from mintgate.identity import profile
from mintgate.identity.caller import Caller, admitted
from mintgate.records.sessions import TWO_FACTORS, SignIn
from mintgate.records.users import UpstreamIdentity, User
from mintgate.service import Service
from mintgate.sessions.scopes import granted_scope
from mintgate.sessions.start import SessionTerms, start
from mintgate_cli.common.failure import Failure
from mintgate_cli.local.server import Application, Request
from mintgate_cli.local.standins.provider import Provider

_NEW_NAME = re.compile(r"[A-Za-z0-9._-]{1,32}")  # too short for a mistyped ID to make a user


@dataclass(frozen=True)
class Order:
    user: str
    integration: str | None = None
    """None asks for an access token."""
    client: str | None = None
    device_id: str | None = None
    values: Mapping[str, str] = field(default_factory=dict)


def find(service: Service, name: str, provider_issuer: str | None) -> User:
    """As `mintgate users` finds a user, or else by their name at the stand-in provider."""
    try:
        return lookup.one(service, name)
    except NotFound:
        identity = UpstreamIdentity(provider_issuer, name) if provider_issuer else None
        if identity and (user := lookup.by_identity(service, identity)):
            return user
        raise


def mint(
    service: Service, api: Application, provider: Provider | None, order: Order
) -> dict[str, Any]:
    """The API's token object. An SDK's token comes from the real route, with all of its checks."""
    integrations = service.config.integrations
    if order.integration and order.integration not in integrations:
        known = ", ".join(integrations) or "none"
        raise Failure(f"The stack has no integration named {order.integration}; it has {known}.")
    client = _client(service, order)
    user = _find_or_create(service, api, provider, order.user)
    access_token = _sign_in(service, user, client)
    if not order.integration:
        return {"token": access_token, "expires_in": service.config.access_token_lifetime}

    body: dict[str, Any] = {"values": order.values}
    if order.device_id or integrations[order.integration].needs_device:
        body["device_id"] = order.device_id or f"test-{user.id}"
    return _call(api, "POST", f"/v1/tokens/{order.integration}", access_token, body)


def _client(service: Service, order: Order) -> Client:
    clients = service.config.clients
    if order.client:
        if order.client not in clients:
            raise Failure(f"No client is named {order.client}; there are: {', '.join(clients)}.")
        return clients[order.client]
    for client in clients.values():
        if not order.integration or order.integration in client.integrations:
            return client
    raise Failure("No table under [clients] in the configuration allows this token.")


def _find_or_create(
    service: Service, api: Application, provider: Provider | None, name: str
) -> User:
    try:
        return find(service, name, provider.issuer if provider else None)
    except NotFound as error:
        if provider and _NEW_NAME.fullmatch(name):
            return lookup.by_id(service, _call(api, "GET", "/v1/me", provider.token(name))["id"])
        advice = "" if provider else " Add them with `mintgate users add`, or serve --standins."
        raise Failure(f"{error}{advice}") from None


def _sign_in(service: Service, user: User, client: Client) -> str:
    """It counts as a fresh sign-in with two factors, so that every integration accepts it."""
    config, upstream = service.config, None
    if user.upstream:
        upstream = profile.name_and_sub(config, user.upstream)[0]
    sign_in = SignIn(
        at=max(service.clock.now(), (user.signed_out_at or 0) + 1),
        amr=(TWO_FACTORS,),
        upstream=upstream if upstream in config.upstreams else None,
        link_id=user.identities[0].link_id if user.identities else "",
    )
    terms = SessionTerms(
        grant="local",
        scope=granted_scope(client, " ".join(("openid", "profile", "email", *client.scopes))),
        audience=None,
        lifetime=config.access_token_lifetime,
        renewable=False,
    )
    caller = admitted(Caller(user=user, client=client, sign_in=sign_in))
    return start(service, caller, terms).access_token


def _call(api: Application, method: str, path: str, token: str, body: Any = None) -> dict[str, Any]:
    headers = [("authorization", f"Bearer {token}"), ("content-type", "application/json")]
    reply = api(Request(method, path, headers, json.dumps(body).encode() if body else b""))
    answer: dict[str, Any] = json.loads(reply.body)
    if reply.status != 200:
        error = answer.get("error") or answer.get("message")
        advice = answer.get("error_description", "`mintgate logs` says why.")
        raise Failure(f"{method} {path} answered {reply.status} {error}: {advice}")
    return answer
