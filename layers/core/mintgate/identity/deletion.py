"""Deleting a user. Only hashes stay: of their vendor and upstream identities, and device IDs."""

from typing import Any

from mintgate.common import telemetry
from mintgate.identity import reservations
from mintgate.records.registrations import RegistrationAttempt
from mintgate.records.users import User, partition_of
from mintgate.service import Service
from mintgate.store import Change, Key, Remove


def delete_user(service: Service, user_id: str) -> None:
    def step() -> None:
        if user := service.store.get(User.at(user_id)):
            erase_user(service, user)

    service.store.retrying(step)
    sweep(service, user_id)


def erase_user(service: Service, user: User, signed_in_at: int = 0, *also: Change) -> None:
    """Delete in one commit, which raises `Stale` if the user has changed. Then call `sweep`.

    `signed_in_at` is that of a user who deletes themself, whose provider's clock may be fast.
    """
    store = service.store
    ended_at = max(service.clock.now(), signed_in_at, user.signed_out_at)
    changes = [Remove(user), *also, *reservations.on_deletion(service, user, ended_at)]
    rest = [key for key in _keys_of(service, user.id) if key.sort != user.key.sort]
    # Keys that do not fit in one commit are erased first, so put the least important last. If the
    # commit then fails, the user still has their factors, and a session to retry with.
    rest.sort(key=lambda key: key.sort.startswith(("device#", "handle#")))
    store.commit(*changes, *store.erasures(rest, leaving_room_for=len(changes)))
    telemetry.audit("user_deleted", user_id=user.id)


def sweep(service: Service, user_id: str) -> None:
    """Erase any record that another request wrote between `erase_user`'s query and its commit."""
    keys = _keys_of(service, user_id)
    if any(key.sort == User.at(user_id).sort for key in keys):
        return  # an import has brought the user back, under the same ID
    if leftovers := service.store.erasures(keys, leaving_room_for=0):
        service.store.commit(*leftovers)


def _keys_of(service: Service, user_id: str) -> list[Key[Any]]:
    attempts = service.store.find(RegistrationAttempt.all_of(user_id))
    return [*service.store.keys_in(partition_of(user_id)), *(each.key for each in attempts)]
