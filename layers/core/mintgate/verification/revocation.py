"""Revocation checks: whether the user and the device that a token names are still valid."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from mintgate.common.errors import NotConfigured
from mintgate.integrations.integration import BACKDATE_SECONDS, Holder, Integration
from mintgate.integrations.rules import Reason, is_time
from mintgate.records.devices import Device
from mintgate.records.users import SubjectClaim, User
from mintgate.service import Service


@dataclass(frozen=True)
class Fault:
    reason: Reason
    detail: str
    """For the log and the operator. Whoever asks over HTTP gets the reason alone."""
    vendors: bool = False
    """Whether the vendor would refuse the token too."""


def fault_in(service: Service, integration: Integration, claims: Mapping[str, Any]) -> Fault | None:
    """Only for claims that are signed and meet the rules. Every read is strongly consistent."""
    store, name, holder = service.store, integration.name, integration.holder(claims)
    if not integration.names_user:
        return None
    if holder.subject is None:
        raise NotConfigured(
            f"{name}'s tokens cannot be traced to a user: no claim holds {{subject}} "
            "without another placeholder."
        )
    if integration.needs_device and holder.device_id is None and holder.uupid is None:
        raise NotConfigured(
            f"{name}'s tokens cannot be traced to a device: no claim holds {{device_id}} or "
            "{uupid} without another placeholder."
        )
    bound, registered = store.get_many(
        SubjectClaim.on_subject(name, holder.subject, None).key,
        SubjectClaim.on_vendor_id(name, holder.vendor_id, None).key if holder.vendor_id else None,
    )
    if bound is None:
        return Fault("revoked", "no user has this subject")
    if bound.user_id is None:
        return Fault("revoked", "the subject's user was deleted or rebound")
    if registered and registered.user_id not in (None, bound.user_id):
        return Fault("invalid", "the entity ID is another user's", vendors=True)

    user, device = store.get_many(
        User.at(bound.user_id),
        Device.at(bound.user_id, holder.device_id) if holder.device_id else None,
    )
    if user is None:
        return Fault("revoked", "the user was deleted")
    if user.disabled:
        return Fault("revoked", "the user is disabled")
    entity = user.entities.get(name)
    if not entity or (entity.subject, entity.vendor_id) != (holder.subject, holder.vendor_id):
        return Fault("revoked", "the user has another subject or entity ID")

    minted_at = _minted_at(integration, claims)
    if bound.left_at is not None and minted_at <= bound.left_at:
        return Fault("revoked", "the user has been deleted since, and has come back")
    if minted_at < user.tokens_valid_from:
        return Fault("revoked", "the user has been signed out everywhere since")

    if holder.device_id is None:
        if holder.uupid is None:
            return None
        devices = store.find(Device.all_of(user.id))
        device = next((each for each in devices if each.uupid == holder.uupid), None)
    if device is None or device.removed_at:
        return Fault("revoked", "the device was removed, or was never this user's")
    if _came_back_since(device, holder, minted_at):
        return Fault("revoked", "the device was removed, and has a new uupid")
    return None


def _came_back_since(device: Device, holder: Holder, minted_at: float) -> bool:
    if holder.uupid is not None:
        return holder.uupid != device.uupid
    return minted_at < device.created_at


def _minted_at(integration: Integration, claims: Mapping[str, Any]) -> float:
    """Rezolve's token has no `iat`, and imiconnect takes one with no time at all."""
    if is_time(iat := claims.get("iat")):
        return iat + BACKDATE_SECONDS
    if is_time(exp := claims.get("exp")):
        return exp - integration.lifetime + BACKDATE_SECONDS
    return 0
