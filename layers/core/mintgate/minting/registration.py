"""Registering a user with a vendor, such as Rezolve, only once, however many requests ask.

A second call would make a second entity. So one request takes a lease on the user's entity and
calls, while the others wait for its result. A lease runs out, so a crash strands nobody.
"""

import secrets
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import count

from mintgate.common import deadline, outbound, telemetry
from mintgate.common.errors import (
    InvalidToken,
    MintgateError,
    MissingAttribute,
    SubjectTaken,
    TemporarilyUnavailable,
    VendorError,
)
from mintgate.identity.caller import Caller, reread, retry_on_conflict
from mintgate.integrations.integration import Integration
from mintgate.integrations.vendor_api import NotRegistered, OutcomeUnknown
from mintgate.minting import subjects
from mintgate.records.registrations import RegistrationAttempt
from mintgate.records.users import Entity, SubjectClaim, User
from mintgate.service import Service
from mintgate.signing.signer import Unsigned
from mintgate.store import Change, Erase, Save, Stale, Unchanged

LEASE_SECONDS = 30  # no function outlives this
_POLLS = 40
_POLL_SECONDS = 0.2
_SAVES = 20
_SAVE_PAUSE_SECONDS = 1


class _LiveApi:
    def __init__(
        self, service: Service, integration: Integration, secret: Mapping[str, str]
    ) -> None:
        self._service = service
        self._algorithm = integration.algorithm
        self._key = integration.hmac_key(secret)

    def now(self) -> int:
        return self._service.clock.now()

    def sign(self, claims: Mapping[str, object]) -> str:
        return self._service.signer.sign(Unsigned(self._algorithm, self._key, claims))

    def post(self, url: str, headers: Mapping[str, str], body: bytes) -> tuple[int, bytes]:
        try:
            reply = outbound.call("POST", url, headers=headers, body=body)
        except outbound.NotSent as error:
            raise NotRegistered("could not be reached") from error
        except outbound.NoReply as error:
            raise OutcomeUnknown("did not answer in full and in time") from error
        return reply.status, reply.body


def ensure_registered(service: Service, caller: Caller, integration: Integration) -> Caller:
    """The caller, with an ID from the vendor."""
    _store_unsaved_ids(service, but_for=caller.user.id)
    entity = caller.user.entities.get(integration.name)
    if entity and entity.vendor_id:
        service.unsaved_vendor_ids.pop((integration.name, caller.user.id), None)
        return caller
    if unsaved := service.unsaved_vendor_ids.get((integration.name, caller.user.id)):
        _store_vendor_id(service, *unsaved)
        return reread(service, caller)

    if not (email := caller.user.verified_email):
        raise MissingAttribute(
            f"{integration.name} needs a verified email, which this user does not have."
        )
    secret = service.secrets.get(integration)
    caller, attempt = _wait_for_lease(service, caller, integration)
    if attempt is None:
        return caller
    try:
        vendor_id = _call_vendor(service, integration, secret, attempt, email)
        if unchanged := _store_for_unchanged_caller(service, caller, attempt, vendor_id):
            return unchanged
        _store_vendor_id(service, attempt, vendor_id)
    except MintgateError:
        reread(service, caller)  # a user who was signed out during the wait hears that instead
        raise
    return reread(service, caller)


def _call_vendor(
    service: Service,
    integration: Integration,
    secret: Mapping[str, str],
    attempt: RegistrationAttempt,
    email: str,
) -> str:
    """Return the vendor's ID for the user. A failure releases the lease."""
    api = _LiveApi(service, integration, secret)
    try:
        vendor_id = integration.register(api, secret, attempt.subject, email)
    except (NotRegistered, OutcomeUnknown) as failure:
        telemetry.count("VendorFailures")
        unknown = isinstance(failure, OutcomeUnknown)
        if unknown:
            telemetry.warn(
                "registration_outcome_unknown",
                integration=integration.name,
                attempt=attempt.id,
                facts=failure.args,
            )
        _finish_attempt(service, attempt, None, outcome_known=not unknown)
        raise VendorError(f"{integration.kind.title()} {failure.args[0]}.") from failure
    # Logged before it is stored, in case the function dies in the write.
    telemetry.audit(
        "registered", integration=integration.name, entity_id=vendor_id, attempt=attempt.id
    )
    return vendor_id


def _store_for_unchanged_caller(
    service: Service, caller: Caller, attempt: RegistrationAttempt, vendor_id: str
) -> Caller | None:
    """Store the ID, provided that the user, session and device are as they were before the wait.

    So in the usual case one commit also judges the caller again. Return None if it fails.
    """
    user = caller.user.with_entity(attempt.integration, Entity(attempt.subject, vendor_id))
    claim = SubjectClaim.on_vendor_id(attempt.integration, vendor_id, user.id)
    credential = caller.session or caller.named_device
    conditions = [Unchanged(credential)] if credential else []
    with suppress(Stale, TemporarilyUnavailable):
        user = service.store.save(user, Save(claim), Erase(attempt.key), *conditions)
        return replace(caller, user=user)
    return None


def _wait_for_lease(
    service: Service, caller: Caller, integration: Integration
) -> tuple[Caller, RegistrationAttempt | None]:
    """Wait until this request has the lease, or another has registered the user."""
    attempt_id = secrets.token_urlsafe(12)
    commits = count()

    def take_lease(caller: Caller) -> tuple[Caller, RegistrationAttempt | None]:
        user, claims, refusals = subjects.plan(
            service, caller.user, [integration], assume_free=next(commits) == 0
        )
        if refusals:
            raise refusals[integration.name]
        entity, now = user.entities[integration.name], service.clock.now()
        if entity.vendor_id or now < (entity.registering_until or 0):
            return caller, None
        attempt = RegistrationAttempt(
            id=attempt_id,
            user_id=caller.user.id,
            integration=integration.name,
            subject=entity.subject,
            started_at=now,
        )
        leased = replace(entity, registering_until=now + LEASE_SECONDS)
        user = subjects.commit(
            service, user.with_entity(integration.name, leased), claims, Save(attempt)
        )
        return replace(caller, user=user), attempt

    for _ in range(_POLLS):
        caller, attempt = retry_on_conflict(service, caller, take_lease)
        if attempt or caller.user.entities[integration.name].vendor_id:
            return caller, attempt
        service.clock.sleep(_POLL_SECONDS)
        caller = reread(service, caller)
        entity = caller.user.entities.get(integration.name)
        if entity and not entity.vendor_id and entity.registering_until is None:
            # The other request failed, so fail too. If each waiting request called in turn, each
            # might leave an unused entity at the vendor.
            vendor = integration.kind.title()
            raise VendorError(f"{vendor} did not register this user just now. Try again.")
    raise TemporarilyUnavailable(reason="another request is still registering this user")


def _store_vendor_id(service: Service, attempt: RegistrationAttempt, vendor_id: str) -> None:
    """Store the ID. Failing that, log it for the operator, and hold it for a later request."""
    slot = (attempt.integration, attempt.user_id)
    service.unsaved_vendor_ids.pop(slot, None)
    facts = {"integration": attempt.integration, "entity_id": vendor_id, "attempt": attempt.id}
    try:
        user = _save_with_retries(service, attempt, vendor_id)
    except TemporarilyUnavailable:
        service.unsaved_vendor_ids[slot] = (attempt, vendor_id)
        telemetry.count("EntityIdUnsaved")
        telemetry.warn("entity_id_unsaved", **facts)
        raise
    if user is None:
        raise InvalidToken(reason="the user was deleted during the request")
    entity = user.entities.get(attempt.integration)
    if entity is None or entity.subject != attempt.subject:
        raise TemporarilyUnavailable(reason="the user was rebound during the request")
    if not entity.vendor_id:
        vendor = service.config.integration(attempt.integration).kind.title()
        raise SubjectTaken(f"{vendor} gave an entity ID that another user holds.")


def _save_with_retries(
    service: Service, attempt: RegistrationAttempt, vendor_id: str
) -> User | None:
    """Only this instance knows the ID, so keep trying for as long as the request may last."""
    for _ in range(_SAVES - 1):
        with suppress(TemporarilyUnavailable):
            return _finish_attempt(service, attempt, vendor_id)
        if not deadline.allows_a_call(after=_SAVE_PAUSE_SECONDS):
            break
        service.clock.sleep(_SAVE_PAUSE_SECONDS)
    return _finish_attempt(service, attempt, vendor_id)


def _store_unsaved_ids(service: Service, but_for: str) -> None:
    """Store the IDs that this instance holds for other users, who may never come back to it."""
    with suppress(TemporarilyUnavailable):
        for slot, (attempt, vendor_id) in list(service.unsaved_vendor_ids.items()):
            if attempt.user_id != but_for:
                _finish_attempt(service, attempt, vendor_id)
                service.unsaved_vendor_ids.pop(slot, None)


def _finish_attempt(
    service: Service,
    attempt: RegistrationAttempt,
    vendor_id: str | None,
    *,
    outcome_known: bool = True,
) -> User | None:
    """Release the lease and store any ID. If the outcome is unknown, keep the attempt's record."""
    store, name = service.store, attempt.integration
    claim = SubjectClaim.on_vendor_id(name, vendor_id, attempt.user_id) if vendor_id else None

    def step() -> User | None:
        user, held = store.get_many(User.at(attempt.user_id), claim.key if claim else None)
        entity = user.entities.get(name) if user else None
        if not user or not entity or entity.vendor_id or entity.subject != attempt.subject:
            return user
        if entity.registering_until == attempt.started_at + LEASE_SECONDS:
            entity = replace(entity, registering_until=None)
        changes: list[Change] = [Erase(attempt.key)] if outcome_known else []
        own = held.taken_by(user) if held else claim
        if own:
            entity = replace(entity, vendor_id=vendor_id, registering_until=None)
            changes.append(Save(own))
        return store.save(user.with_entity(name, entity), *changes)

    return store.retrying(step)
