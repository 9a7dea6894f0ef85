"""The events that one write stands for. Their fields are listed here, and none is a secret."""

from collections.abc import Iterator

from mintgate.config import Config
from mintgate.identity import profile
from mintgate.records.devices import Device
from mintgate.records.users import Entity, User
from mintgate.store.stream import Write

Event = tuple[str, dict[str, object]]
"""A type, and its detail."""

_PROFILE = ("username", "email", "email_verified", "phone", "attributes", "upstream")
_VERSION_DIGITS = 40  # the longest sequence number, so that versions can be compared as text


def events_of(config: Config, write: Write) -> list[Event]:
    """The same write always gives the same events, with the same IDs."""
    if write.sort_key == User.at("").sort:
        found = _of_user(config, *write.before_and_after(User))
    elif write.sort_key.startswith(Device.all_of("").prefix):
        found = _of_device(*write.before_and_after(Device))
    else:  # an operator who replays the stream has no filter, and other items hold secrets
        return []
    version = write.sequence_number.zfill(_VERSION_DIGITS)
    return [
        (kind, {"event_id": f"{write.id}-{place}", "version": version, **detail})
        for place, (kind, detail) in enumerate(found)
    ]


def _of_user(config: Config, before: User | None, after: User | None) -> Iterator[Event]:
    if after:
        for kind, detail in _of_change(config, before, after):
            yield kind, {"user_id": after.id, **detail}
    elif before:
        entities = {name: _identity(each) for name, each in before.entities.items()}
        identities = profile.identities(config, before)
        yield "user.deleted", {"user_id": before.id, "entities": entities, "identities": identities}


def _of_change(config: Config, before: User | None, after: User) -> Iterator[Event]:
    if before is None:
        yield "user.created", {}
    else:
        yield from _of_update(config, before, after)
    if after.disabled != bool(before and before.disabled):
        yield "user.disabled" if after.disabled else "user.enabled", {}
    if before and after.epoch != before.epoch:
        yield "user.signed_out", {}
    for name, entity in sorted(after.entities.items()):
        old = before.entities.get(name) if before else None
        previous = _identity(old) if old else None
        if _identity(entity) != previous:
            yield "subject.bound", {"integration": name, **_identity(entity), "previous": previous}


def _of_update(config: Config, before: User, after: User) -> Iterator[Event]:
    changed = [name for name in _PROFILE if getattr(before, name) != getattr(after, name)]
    had, has = profile.identities(config, before), profile.identities(config, after)
    if had != has:
        changed.append("identities")
    if changed:
        yield "user.updated", {"changed": changed}
    for identity in has:
        if identity not in had:
            yield "identity.linked", {**identity}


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
