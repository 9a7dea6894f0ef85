"""Changing or releasing a user's identity at a vendor, which only an operator may do."""

from mintgate.administration import edits
from mintgate.common import limits, telemetry
from mintgate.common.errors import InvalidRequest, NotFound, SubjectTaken
from mintgate.identity import receipts
from mintgate.identity.edit import Edit
from mintgate.integrations.integration import Integration
from mintgate.minting import subjects
from mintgate.records.registrations import RegistrationAttempt
from mintgate.records.users import Entity, SubjectClaim, User
from mintgate.service import Service
from mintgate.store import Erase, Remove


def bind(service: Service, user_id: str, integration: Integration) -> Entity:
    """Store now the subject that the user's first token would. One that is stored stays."""

    def change(edit: Edit) -> None:
        if integration.name in edit.user.entities:
            return
        entity = Entity(subjects.subject_of(service, edit.user, integration))
        for name in integration.sharing_subjects:
            edit.user = edit.user.with_entity(name, edit.user.entities.get(name, entity))

    user = edits.apply(service, user_id, change)
    telemetry.audit("subject_bound", user_id=user_id, integration=integration.name)
    return user.entities[integration.name]


def rebind(
    service: Service,
    user_id: str,
    integration: Integration,
    *,
    subject: str | None,
    entity_id: str | None,
    register_again: bool,
) -> User:
    """Given nothing, take the subject afresh from the user's profile."""
    name = integration.name
    changes_entity_id = entity_id is not None or register_again
    if changes_entity_id and not integration.registers_users:
        raise InvalidRequest(f"{name} gives no entity ID of its own; set the subject.")

    def change(edit: Edit) -> None:
        chosen = subject
        if chosen is None:
            find = subjects.subject_of if changes_entity_id else subjects.first_subject
            chosen = find(service, edit.user, integration)
        for each in integration.sharing_subjects:
            edit.user = _with_subject(edit.user, each, checked_subject(chosen, name))
        # The ID is the way to the user's wallet and orders, so it goes only when told to.
        if entity_id is not None:
            vendor_id = checked_entity_id(entity_id, name)
            edit.user = edit.user.with_entity(name, Entity(chosen, vendor_id))
        elif register_again and edit.user.entities[name].vendor_id:
            edit.user = edit.user.with_entity(name, Entity(chosen))

    user = edits.apply(service, user_id, change)
    telemetry.audit("user_rebound", user_id=user_id)
    # The operator has resolved any registration whose outcome was unknown.
    if changes_entity_id:
        for attempt in service.store.find(RegistrationAttempt.all_of(user_id)):
            if attempt.integration == name and not user.entities[name].registering_until:
                service.store.commit(Erase(attempt.key))
    return user


def _with_subject(user: User, integration: str, subject: str) -> User:
    old = user.entities.get(integration)
    if old and old.subject == subject:
        return user  # with its lease, if a registration is under way
    return user.with_entity(integration, Entity(subject, old.vendor_id if old else None))


def release(service: Service, integration: str, value: str) -> None:
    """Let another user have a subject or entity ID that a deleted or rebound user left.

    A prompt repeat succeeds too, since the reply to the first request may have been lost.
    """
    checked_subject(value, integration)
    configured = service.config.integrations.get(integration)
    sharing = configured.sharing_subjects if configured else (integration,)
    keys = [SubjectClaim.on_subject(each, value, None).key for each in sharing]
    keys.append(SubjectClaim.on_vendor_id(integration, value, None).key)
    request = ("release", integration, value)

    def step() -> None:
        held = [each for each in service.store.get_many(*keys) if each]
        left = [each for each in held if each.user_id is None]
        if left:
            receipt = receipts.issue(service, request, {"user_id": None})
            service.store.commit(*map(Remove, left), receipts.replacing_earlier(service, receipt))
            telemetry.audit("subject_released", integration=integration)
        elif held:
            raise SubjectTaken(
                f"User {held[0].user_id} has {value} at {integration}; rebind or delete them first."
            )
        elif receipts.find(service, request) is None:
            raise NotFound(f"Nobody has or had {value} at {integration}.")

    service.store.retrying(step)


def checked_subject(subject: str, integration: str) -> str:
    if not subject or not subject.isprintable():
        raise InvalidRequest(f"The {integration} subject must be printable, and not empty.")
    return subjects.checked_subject(subject, f"The {integration} subject")


def checked_entity_id(entity_id: str, integration: str) -> str:
    fits = 0 < len(entity_id) <= limits.ID_CHARACTERS
    if not fits or not entity_id.isprintable() or entity_id != entity_id.strip():
        raise InvalidRequest(
            f"The {integration} entity ID must be 1 to {limits.ID_CHARACTERS} printable "
            "characters, with no space around them."
        )
    if entity_id.upper() == ":NONE:":
        raise InvalidRequest(":NONE: is not an entity ID: Rezolve reads it as not yet registered.")
    return entity_id
