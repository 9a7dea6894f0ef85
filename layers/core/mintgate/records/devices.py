"""A device is a user and a `device_id`: two people on one phone are two devices."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from mintgate.common import digests
from mintgate.records.users import partition_of
from mintgate.store import Key, Range, Record


@dataclass(frozen=True)
class DeviceRef:
    """All that a token says of a device."""

    device_id: str
    uupid: int
    unique_id: str | None = field(default=None, compare=False)
    """A copy of the device's, so that a session's token takes no read of the device."""


@dataclass(frozen=True, kw_only=True)
class Device(Record):
    user_id: str
    device_id: str
    uupid: int
    created_at: int
    signed_in_at: int
    """When it was added or last began a session. Minting never writes, so it does not count."""
    details: Mapping[str, str] = field(default_factory=dict)
    removed_at: int | None = None
    """A removed device is remembered, so that an earlier sign-in cannot add it again."""
    once_removed_at: int | None = None
    """When it was removed, if it has been added again. Older tokens and sign-ins stay refused."""
    unique_id: str | None = None
    """An ID that no other user's device has: `device_id` itself, unless another user had it first.

    A device that was stored without one gets it when a request next names the device.
    """
    evicted: DeviceRef | None = None
    """The device that was erased to make room for this one. The backend is told from here."""

    @staticmethod
    def at(user_id: str, device_id: str) -> Key[Device]:
        return Key(Device, partition_of(user_id), f"device#{digests.sha256(device_id)}")

    @staticmethod
    def all_of(user_id: str) -> Range[Device]:
        return Range(Device, partition_of(user_id), "device#")

    @property
    def key(self) -> Key[Device]:
        return self.at(self.user_id, self.device_id)

    @property
    def ref(self) -> DeviceRef:
        return DeviceRef(self.device_id, self.uupid, self.unique_id)


@dataclass(frozen=True, kw_only=True)
class DeviceIdClaim(Record):
    """Who named a `device_id` first. It holds only hashes, and outlives the user."""

    digest: str
    owner: str
    """A hash of the user's ID and the `device_id` together."""
    released_at: int | None = None

    @classmethod
    def of(cls, user_id: str, device_id: str) -> DeviceIdClaim:
        return cls(digest=digests.sha256(device_id), owner=digests.keyed(user_id, device_id))

    @property
    def key(self) -> Key[DeviceIdClaim]:
        return Key(DeviceIdClaim, f"device#{self.digest}", "owner")

    @property
    def forget_at(self) -> int | None:
        return self.released_at
