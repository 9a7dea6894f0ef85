"""A caller's devices: registering one, and binding a session to it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import count

from mintgate.common import limits, telemetry
from mintgate.common.errors import DeviceMismatch
from mintgate.identity.caller import Caller, refuse_if_signed_out, reread, retry_on_conflict
from mintgate.integrations import device_aliases
from mintgate.integrations.integration import LONGEST_LIFETIME
from mintgate.records.devices import Device, DeviceIdClaim, DeviceRef
from mintgate.records.sessions import Session
from mintgate.records.users import User
from mintgate.service import Service
from mintgate.store import Change, Remove, Save, Stale, Unchanged

DETAILS = ("make", "os_type", "os_version", "locale")


@dataclass(frozen=True)
class DeviceReport:
    """What a request says of the device that it comes from."""

    device_id: str
    details: Mapping[str, str] = field(default_factory=dict)


def attach(service: Service, caller: Caller, report: DeviceReport | None) -> Caller:
    """Register the device, and return the caller with it. An unchanged one costs no AWS call."""
    if report is None:
        return caller
    now = service.clock.now()
    new_uupid = cache(lambda: caller.reserved_uupid or draw_uupid(service))
    attempts = count()

    def step(caller: Caller) -> Caller:
        user, session, known = caller.user, caller.session, caller.named_device
        if session and session.device and session.device.device_id != report.device_id:
            raise DeviceMismatch
        if session and session.device and known and known.removed_at:
            # A batch read is not atomic: the session was read just before the removal.
            raise Stale
        if known:
            refuse_if_signed_out(caller.sign_in, known.removed_at or known.once_removed_at)

        # Each commit below is conditional on the user, so it fails if the user has been deleted.
        if known and not known.removed_at:
            device = replace(known, details={**known.details, **report.details})
            changes: list[Change] = [Unchanged(user)]
        else:
            device = Device(
                revision=known.revision if known else None,
                user_id=user.id,
                device_id=report.device_id,
                uupid=new_uupid(),
                created_at=now,
                signed_in_at=now,
                details=report.details,
                once_removed_at=known.removed_at if known else None,
                unique_id=known.unique_id if known else None,
            )
            user = replace(user, devices_added=user.devices_added + 1)
            evicted, evicting = _room_for_one_more(service, user, report.device_id)
            device = replace(device, evicted=evicted)
            changes = [Save(user, quiet=True), *evicting]
        if device.unique_id is None:
            unique_id, claiming = _claim(service, device, assume_free=next(attempts) == 0)
            device = replace(device, unique_id=unique_id)
            changes += claiming
        if session and not session.device:
            device = replace(device, signed_in_at=now)
        if session and not (session.device and session.device.unique_id):
            session = replace(session, device=device.ref)
            changes.append(Save(session))
        elif device == known:
            return caller

        write = Save(device, quiet=device.evicted is None)
        device = replace(device, revision=service.store.commit(write, *changes))
        if session and session is not caller.session:
            session = replace(session, revision=device.revision)
        if user != caller.user:
            user = replace(user, revision=device.revision)
            telemetry.audit("device_added", uupid=device.uupid)
        return replace(caller, user=user, session=session, named_device=device, reserved_uupid=None)

    return retry_on_conflict(service, caller, step, report.device_id)


def draw_uupid(service: Service) -> int:
    return service.store.count_up("uupid")


def with_unique_id(service: Service, caller: Caller) -> Caller:
    """Only a session that was stored without its device's unique ID costs an AWS call."""
    if caller.device is None or caller.device.unique_id:
        return caller
    device_id = caller.device.device_id
    return attach(service, reread(service, caller, device_id), DeviceReport(device_id))


def of_user(service: Service, user: User) -> list[Device]:
    devices = service.store.find(Device.all_of(user.id))
    return sorted((each for each in devices if not each.removed_at), key=lambda each: each.uupid)


def _claim(service: Service, device: Device, *, assume_free: bool) -> tuple[str, list[Change]]:
    """The device's unique ID, and the changes that make it this user's.

    `assume_free` saves a read. If the ID is taken after all, the commit fails its condition.
    """
    # An ID that looks like an alias gets one too, so nobody can take another's by naming it.
    if not device_aliases.is_alias(device.device_id):
        claim = DeviceIdClaim.of(device.user_id, device.device_id)
        held = None if assume_free else service.store.get(claim.key)
        if held is None or held.owner == claim.owner:
            return device.device_id, [Save(replace(held or claim, released_at=None))]
    return device_aliases.alias(device.device_id, device.user_id), []


def _release(service: Service, device: Device) -> list[Change]:
    """Free the `device_id` for other users, once every token that names it has expired."""
    claim = DeviceIdClaim.of(device.user_id, device.device_id)
    held = service.store.get(claim.key)
    if held is None or held.owner != claim.owner:
        return []
    return [Save(replace(held, released_at=service.clock.now() + LONGEST_LIFETIME))]


def _room_for_one_more(
    service: Service, user: User, device_id: str
) -> tuple[DeviceRef | None, list[Change]]:
    """At the limit, remove the least recently used device, since each reinstall adds one.

    Return that device, unless it had been removed already, and the changes that erase it.
    """
    if user.devices_added <= limits.DEVICES_PER_USER:
        return None, []
    devices = service.store.find(Device.all_of(user.id))
    others = [each for each in devices if each.device_id != device_id]
    if len(others) < limits.DEVICES_PER_USER:
        return None, []
    sessions = service.store.find(Session.all_of(user.id))

    def last_active(device: Device) -> tuple[int, int]:
        renewals = [each.renewed_at for each in sessions if each.device == device.ref]
        return max([device.removed_at or device.signed_in_at, *renewals]), device.uupid

    idlest = min(others, key=last_active)
    changes = [Remove(idlest), *_release(service, idlest), *endings(service, sessions, idlest)]
    return None if idlest.removed_at else idlest.ref, changes


def endings(service: Service, sessions: list[Session], device: Device) -> list[Change]:
    """The changes that end those of the sessions that are on this device."""
    keys = [session.key for session in sessions if session.device == device.ref]
    return service.store.erasures(keys, leaving_room_for=6)
