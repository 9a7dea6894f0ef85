"""A caller's token for one integration."""

import secrets
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from dataclasses import dataclass, field

from mintgate.common import telemetry
from mintgate.common.errors import (
    IntegrationNotAllowed,
    InvalidRequest,
    MissingAttribute,
    NotConfigured,
    TemporarilyUnavailable,
)
from mintgate.identity import devices, link_limits, step_up
from mintgate.identity.caller import Caller, reread
from mintgate.integrations import own_tokens, values
from mintgate.integrations.integration import BACKDATE_SECONDS, Facts, Integration
from mintgate.integrations.values import Values
from mintgate.keys import usage
from mintgate.minting import hooks, registration, subjects
from mintgate.records.rings import RingKey
from mintgate.records.users import User
from mintgate.service import Service
from mintgate.signing.signer import Signer, Unsigned


@dataclass(frozen=True, kw_only=True)
class VendorToken:
    token: str = field(repr=False)
    subject: str
    expires_in: int | None
    expires_at: int | None
    extras: Mapping[str, object]


@dataclass(frozen=True)
class TokenRequest:
    """A token that the caller may ask for, with the app's values, checked."""

    integration: Integration
    values: Values


@dataclass(frozen=True, eq=False)
class Pending:
    integration: Integration
    subject: str | None
    """The subject that the hook was asked about, if there is a hook."""
    answer: Callable[[], Values]


@dataclass(frozen=True)
class Approved:
    integration: Integration
    subject: str | None
    values: Values
    key: RingKey | bytes = field(repr=False)


@dataclass(frozen=True)
class Draft:
    integration: Integration
    facts: Facts
    key: RingKey | bytes = field(repr=False)

    @property
    def unsigned(self) -> Unsigned:
        integration = self.integration
        claims = integration.claims(self.facts)
        return Unsigned(
            integration.algorithm, self.key, claims, integration.header, integration.include_kid
        )

    def sign(self, signer: Signer) -> str:
        if not self.integration.is_jwt and isinstance(self.key, bytes):
            return self.integration.digest(self.key, self.facts.subject)
        return signer.sign(self.unsigned)

    def begin_signing(self, signer: Signer) -> Future[str]:
        """Only KMS is slow enough to be worth a thread."""
        if not isinstance(self.key, bytes):
            return signer.begin(self.unsigned)
        signed: Future[str] = Future()
        signed.set_result(self.sign(signer))
        return signed

    def issue(self, token: str, now: int) -> VendorToken:
        integration, facts = self.integration, self.facts
        expires_at = facts.exp if integration.lifetime else None
        telemetry.issued(
            integration.kind,
            integration=integration.name,
            jti=facts.jti,
            uupid=facts.uupid,
            expires_at=expires_at,
        )
        return VendorToken(
            token=token,
            subject=facts.subject,
            expires_in=None if expires_at is None else max(expires_at - now, 0),
            expires_at=expires_at,
            extras=integration.extras(facts),
        )


def mint(
    service: Service, caller: Caller, integration: Integration, proposed: Values | None = None
) -> VendorToken:
    """`proposed` are the app's checked values. The first time, this stores the caller's subject."""
    pending = ask(service, caller, TokenRequest(integration, proposed or {}))
    try:
        agreed = pending.answer()
    finally:
        if integration.hook:  # whatever it answered, the user may have been signed out meanwhile
            caller = reread(service, caller)
    caller, approved = approve(service, caller, pending, agreed)
    ready = draft(service, subjects.bind(service, caller, integration), approved)
    return ready.issue(ready.sign(service.signer), service.clock.now())


def accept(service: Service, caller: Caller, name: str, sent: Values) -> TokenRequest:
    """The checks that need no call to anyone, and so come before anything is written."""
    integration = allowed(service, caller, name)
    return TokenRequest(integration, values.from_app(integration.values, sent))


def allowed(service: Service, caller: Caller, name: str) -> Integration:
    """The integration, if this caller may use it now. Each use counts against the user's limit."""
    integration = service.config.integration(name)
    if name not in caller.client.integrations:
        raise IntegrationNotAllowed
    if caller.session and caller.session.audience and not caller.client.include_issuer_audience:
        raise IntegrationNotAllowed("This session is for another audience than the issuer.")
    if caller.linked:
        link_limits.check_integration(caller.linked.limits, integration)
    step_up.demand(
        caller.sign_in,
        service.clock.now(),
        two_factors=integration.require_two_factors,
        max_age=integration.max_auth_age,
    )
    service.token_limit.spend(caller.user.id)
    return integration


def ask(service: Service, caller: Caller, token_request: TokenRequest) -> Pending:
    """Check that the caller has what the token needs, and send the hook its question."""
    integration = token_request.integration
    if integration.needs_device and caller.device is None:
        raise InvalidRequest(f"device_id is required for {integration.name}.")
    _require_profile(caller.user, integration)
    if not integration.hook:
        return Pending(integration, None, lambda: token_request.values)
    subject = subjects.subject_of(service, caller.user, integration)
    answer = hooks.ask(service, integration, caller, subject, token_request.values)
    return Pending(integration, subject, answer)


def approve(
    service: Service,
    caller: Caller,
    pending: Pending,
    agreed: Values,
    fetching_key: Future[RingKey | bytes] | None = None,
) -> tuple[Caller, Approved]:
    """Get the key, and the vendor's ID for the user. `agreed` is the hook's answer."""
    integration = pending.integration
    key = fetching_key.result() if fetching_key else None  # registering needs the secret too
    if integration.registers_users:
        caller = registration.ensure_registered(service, caller, integration)
    if integration.needs_unique_device_id:
        caller = devices.with_unique_id(service, caller)
    key = key or signing_key(service, integration)
    return caller, Approved(integration, pending.subject, agreed, key)


def draft(service: Service, caller: Caller, approved: Approved) -> Draft:
    """All but the signature, for a caller whose subject has been bound."""
    integration, user, device = approved.integration, caller.user, caller.device
    # Binding may have read the user again, and found them changed.
    _require_profile(user, integration)
    entity = user.entities.get(integration.name)
    if entity is None or approved.subject not in (None, entity.subject):
        raise TemporarilyUnavailable(reason="the user was rebound during the request")
    iat = max(service.clock.now(), user.tokens_valid_from) - BACKDATE_SECONDS
    device_id = None
    if device:
        device_id = device.unique_id if integration.needs_unique_device_id else device.device_id
    facts = Facts(
        subject=entity.subject,
        vendor_id=entity.vendor_id,
        iat=iat,
        exp=iat + integration.lifetime,
        jti=secrets.token_urlsafe(16),
        device_id=device_id,
        uupid=device.uupid if device else None,
        email=user.verified_email,
        attributes=user.attributes,
        values=approved.values,
    )
    return Draft(integration, facts, approved.key)


def signing_key(service: Service, integration: Integration) -> RingKey | bytes:
    if own_tokens.is_issuer(integration.issuer_and_audience[0], service.issuer):
        raise NotConfigured(f"{integration.name}'s iss is this service's own issuer; change it.")
    if integration.ring:
        return usage.checked(service, integration, service.rings.get(integration.ring)).active
    return integration.hmac_key(service.secrets.get(integration))


def _require_profile(user: User, integration: Integration) -> None:
    if wanted := integration.missing_from_profile(user.verified_email, user.attributes):
        raise MissingAttribute(f"{integration.name} needs {wanted}, which this user does not have.")
