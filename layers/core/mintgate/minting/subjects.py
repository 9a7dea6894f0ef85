"""Binding subjects.

A subject is a user's identity at a vendor, and their first one stays theirs.
"""

import re
from collections.abc import Collection
from dataclasses import replace
from itertools import count
from typing import NamedTuple

from mintgate.common import limits, telemetry
from mintgate.common.errors import MintgateError, MissingAttribute, SubjectTaken, TooLarge
from mintgate.identity import usernames
from mintgate.identity.caller import Caller, retry_on_conflict
from mintgate.integrations.integration import Integration
from mintgate.records.users import Entity, SubjectClaim, User
from mintgate.service import Service
from mintgate.store import Change, Save


class Binding(NamedTuple):
    """A user with new subjects, not stored yet, and why any others could not be given."""

    user: User
    claims: list[SubjectClaim]
    refusals: dict[str, MintgateError]


def bind(service: Service, caller: Caller, integration: Integration) -> Caller:
    """The caller, with an entity at this integration."""
    caller, refusals = bind_all(service, caller, [integration])
    if refusals:
        raise refusals[integration.name]
    return caller


def bind_all(
    service: Service, caller: Caller, integrations: Collection[Integration]
) -> tuple[Caller, dict[str, MintgateError]]:
    """Bind in one commit every subject that the caller lacks, and say which cannot be bound."""
    attempts = count()

    def step(caller: Caller) -> tuple[Caller, dict[str, MintgateError]]:
        binding = plan(service, caller.user, integrations, assume_free=next(attempts) == 0)
        if binding.claims:
            caller = replace(caller, user=commit(service, binding.user, binding.claims))
        return caller, binding.refusals

    if all(each.name in caller.user.entities for each in integrations):
        return caller, {}
    return retry_on_conflict(service, caller, step)


def plan(
    service: Service, user: User, integrations: Collection[Integration], *, assume_free: bool
) -> Binding:
    """`assume_free` saves a read. If a subject is taken after all, `commit` raises `Stale`."""
    refusals: dict[str, MintgateError] = {}
    wanted: dict[str, dict[SubjectClaim, str]] = {}
    for integration in (each for each in integrations if each.name not in user.entities):
        try:
            wanted[integration.name] = _claims_for(service, user, integration)
        except MintgateError as error:
            refusals[integration.name] = error

    every_claim = {claim for claims in wanted.values() for claim in claims}
    stored = {} if assume_free else _read(service, list(every_claim))
    taken: dict[str, SubjectClaim] = {}
    for name, claims in wanted.items():
        own = [stored.get(claim, claim).taken_by(user) for claim in claims]
        if None in own:
            refusals[name] = SubjectTaken(
                f"This user's {service.config.integration(name).subject} is or was another user's "
                f"identity at {name}. Only an operator can release it."
            )
            continue
        for claim, subject in zip(filter(None, own), claims.values(), strict=True):
            user = user.with_entity(claim.integration, Entity(subject))
            taken[claim.integration] = claim
    return Binding(user, list(taken.values()), refusals)


def _claims_for(service: Service, user: User, integration: Integration) -> dict[SubjectClaim, str]:
    """Integrations that share subjects are bound together, so nobody else gets it at another."""
    subject = subject_of(service, user, integration)
    unbound = [name for name in integration.sharing_subjects if name not in user.entities]
    return {SubjectClaim.on_subject(name, subject, user.id): subject for name in unbound}


def _read(service: Service, claims: list[SubjectClaim]) -> dict[SubjectClaim, SubjectClaim]:
    """What is stored in the place of each claim, for those that have anything."""
    store, keys = service.store, [claim.key for claim in claims]
    found = [store.get(keys[0])] if len(keys) == 1 else store.get_many(*keys)
    return {claim: held for claim, held in zip(claims, found, strict=True) if held}


def commit(service: Service, user: User, claims: list[SubjectClaim], *also: Change) -> User:
    user = service.store.save(user, *map(Save, claims), *also)
    for claim in claims:
        telemetry.audit("subject_bound", integration=claim.integration)
    return user


def subject_of(service: Service, user: User, integration: Integration) -> str:
    """The subject that the user has, or else the one that binding would give them."""
    for name in integration.sharing_subjects:
        if name in user.entities:
            return user.entities[name].subject
    return checked_subject(first_subject(service, user, integration), integration.subject)


def first_subject(service: Service, user: User, integration: Integration) -> str:
    match integration.subject.split(".", 1):
        case ["id"]:
            return user.id
        case ["id_hex"]:
            return user.id.replace("-", "")
        case ["email"]:
            value, wanted = user.verified_email, "a verified email"
        case ["username"]:
            # A provider answers for the names that it gave. In the app, a stranger could pick any.
            usable = user.username_from_provider or usernames.is_trusted(service.config, user)
            value, wanted = user.username if usable else None, "a username that an operator gave"
        case path:
            value, wanted = user.attributes.get(path[-1]), f"the attribute {path[-1]}"
    if not value or not value.strip():
        problem = f"{integration.name} needs {wanted}, which this user does not have."
        hint = " The claim must be in the provider's token itself: userinfo is never asked."
        raise MissingAttribute(problem + hint if user.upstream else problem)
    return value


def checked_subject(subject: str, source: str) -> str:
    """Checked before it is stored, since a subject that cannot be signed would stay for ever."""
    if len(subject.encode()) > limits.SUBJECT_BYTES:
        raise TooLarge(
            f"{source} is longer than {limits.SUBJECT_BYTES} bytes, the limit for a subject: "
            f"KMS signs at most {limits.KMS_MESSAGE_BYTES} bytes of header and claims."
        )
    if not subject.isprintable() or subject != subject.strip():
        # A vendor that trims or truncates would take this user for another.
        raise MissingAttribute(
            f"{source} cannot be a subject: it has a control character, or space around it."
        )
    if re.search(r"(^|[:/])\*+([:/]|$)", subject):
        # Ably, for one, reads a client ID of * as anyone, and a channel user:* as everyone's.
        raise MissingAttribute(f"{source} cannot be a subject: a vendor may read it as a wildcard.")
    return subject
