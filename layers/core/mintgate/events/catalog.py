"""The events that one write stands for. Their fields are listed here, and none is a secret."""

from collections.abc import Iterator

from mintgate.records.devices import Device
from mintgate.records.users import Entity, User
from mintgate.store.stream import Write

Event = tuple[str, dict[str, object]]
"""A type, and its detail."""

_PROFILE = ("username", "email", "email_verified", "phone", "attributes", "upstream")
_VERSION_DIGITS = 40  # the longest sequence number, so that versions can be compared as text


def events_of(write: Write) -> list[Event]:
    """The same write always gives the same events, with the same IDs."""
    if write.sort_key == User.at("").sort:
        found = _of_user(*write.before_and_after(User))
    elif write.sort_key.startswith(Device.all_of("").prefix):
        found = _of_device(*write.before_and_after(Device))
    else:  # an operator who replays the stream has no filter, and other items hold secrets
        return []
    version = write.sequence_number.zfill(_VERSION_DIGITS)
    return [
        (kind, {"event_id": f"{write.id}-{place}", "version": version, **detail})
        for place, (kind, detail) in enumerate(found)
    ]


def _of_user(before: User | None, after: User | None) -> Iterator[Event]:
    if after is None:
        if before:
            entities = {name: _identity(each) for name, each in before.entities.items()}
            yield "user.deleted", {"user_id": before.id, "entities": entities}
        return

    who: dict[str, object] = {"user_id": after.id}
    if before is None:
        yield "user.created", who
    elif changed := [name for name in _PROFILE if getattr(before, name) != getattr(after, name)]:
        yield "user.updated", who | {"changed": changed}
    if after.disabled != bool(before and before.disabled):
        yield "user.disabled" if after.disabled else "user.enabled", who
    if before and after.epoch != before.epoch:
        yield "user.signed_out", who
    for name, entity in sorted(after.entities.items()):
        old = before.entities.get(name) if before else None
        previous = _identity(old) if old else None
        if _identity(entity) != previous:
            bound = {"integration": name, **_identity(entity), "previous": previous}
            yield "subject.bound", who | bound


def _of_device(before: Device | None, after: Device | None) -> Iterator[Event]:
    if after is None:  # its user was deleted, or the device that took its place tells of it
        return
    is_new = before is None or before.uupid != after.uupid
    removed = after.evicted if is_new else None
    if before and after.removed_at and not before.removed_at:
        removed = after.ref
    if removed:
        device = {"device_id": removed.device_id, "uupid": str(removed.uupid)}
        yield "device.removed", {"user_id": after.user_id, **device}


def _identity(entity: Entity) -> dict[str, object]:
    return {"subject": entity.subject, "entity_id": entity.vendor_id}
