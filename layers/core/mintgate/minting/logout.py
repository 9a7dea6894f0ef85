"""Signing out, and the expired tokens for SDKs that have no logout of their own."""

import secrets

from mintgate.common import telemetry
from mintgate.common.errors import MintgateError
from mintgate.identity import receipts
from mintgate.identity.authentication import Credentials, authenticate, check_binding
from mintgate.identity.caller import Caller, DisabledCaller, of_session
from mintgate.identity.sign_out import signed_out
from mintgate.integrations.integration import Facts
from mintgate.minting.batch import Outcomes
from mintgate.minting.vendor_tokens import Draft, signing_key
from mintgate.records.sessions import Session
from mintgate.records.users import User
from mintgate.service import Service
from mintgate.sessions import by_token, ending, refresh_grant
from mintgate.sessions.refresh_grant import RefreshRequest
from mintgate.store import Change

# A time in 2001. With a recent `exp`, this token could be identical to one that was once valid.
_EXPIRED_AT = 1_000_000_000
_NO_DEVICE = "signed-out"  # Rezolve requires the claim, and this token admits no device anyway


def log_out(
    service: Service,
    presented: Credentials | RefreshRequest,
    device_id: str | None,
    *,
    everywhere: bool,
) -> Outcomes:
    token = presented.token if isinstance(presented, Credentials) else presented.refresh_token
    sessions: list[Session] = []

    def holder() -> Caller:
        if isinstance(presented, RefreshRequest):
            return refresh_grant.holder(service, presented)
        # Any token of a session can end that session. Signing out everywhere needs a valid
        # credential.
        if not everywhere:
            sessions.extend(by_token.sessions_of(service, token))
        if not sessions:
            return authenticate(service, presented)
        newest = max(sessions, key=lambda session: session.epoch)
        check_binding(service, presented, newest.dpop_jkt)
        return of_session(service, service.store.get(User.at(newest.user_id)), newest)

    def admit() -> Caller:
        try:
            return holder()
        # A disabled user may sign out. Otherwise their session would return when they are enabled.
        except DisabledCaller as disabled:
            return disabled.caller

    def act(caller: Caller, receipt: Change) -> None:
        if everywhere:
            user = signed_out(caller.user, service.clock.now(), caller.sign_in.at)
            service.store.save(user, receipt)
            telemetry.audit("all_sessions_ended", user_id=caller.user.id)
        elif caller.session:
            ending.end(service, sessions or [caller.session], receipt)

    done = receipts.repeatable(service, ("logout", token, everywhere), admit, act)
    user = service.store.get(User.at(done.user_id))
    if user is None or user.disabled:
        return {}
    return _expired_tokens(service, user, done.device_id or device_id or _NO_DEVICE)


def _expired_tokens(service: Service, user: User, device_id: str) -> Outcomes:
    outcomes: Outcomes = {}
    now = service.clock.now()
    for name, entity in user.entities.items():
        integration = service.config.integrations.get(name)
        if not (integration and integration.signs_out_by_expired_token and entity.vendor_id):
            continue
        facts = Facts(
            subject=entity.subject,
            vendor_id=entity.vendor_id,
            iat=_EXPIRED_AT - integration.lifetime,
            exp=_EXPIRED_AT,
            jti=secrets.token_urlsafe(16),
            device_id=device_id,
        )
        try:
            draft = Draft(integration, facts, signing_key(service, integration))
            outcomes[name] = draft.issue(service.signer.sign(draft.unsigned), now)
        except MintgateError as error:  # a missing secret must not keep anyone signed in
            telemetry.refused(error, integration=name)
            outcomes[name] = error
    return outcomes
