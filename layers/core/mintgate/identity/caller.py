"""A caller is an authenticated user, with their client, session and device."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeVar

from mintgate.common import telemetry
from mintgate.common.errors import InvalidToken, UserDisabled
from mintgate.config import Client
from mintgate.records.devices import Device, DeviceRef
from mintgate.records.sessions import Session, SignIn
from mintgate.records.users import LinkedIdentity, User
from mintgate.service import Service
from mintgate.store import Stale

T = TypeVar("T")


@dataclass(frozen=True, kw_only=True)
class Caller:
    user: User
    client: Client
    sign_in: SignIn
    session: Session | None = None
    """None for one who came with an upstream token, or is about to begin a session."""
    named_device: Device | None = None
    """The stored device that the request named, if there is one."""
    reserved_uupid: int | None = None
    """A number for the first device of a user whom this request created."""

    @property
    def device(self) -> DeviceRef | None:
        if self.session:
            return self.session.device
        return self.named_device.ref if self.named_device else None

    @property
    def linked(self) -> LinkedIdentity | None:
        """The upstream identity that signed in, if the user still has it."""
        found = (each for each in self.user.identities if each.link_id == self.sign_in.link_id)
        return next(found, None) if self.sign_in.upstream else None


class DisabledCaller(UserDisabled):
    """Raised for an authenticated user who is disabled. It carries the caller, who may sign out."""

    def __init__(self, caller: Caller) -> None:
        super().__init__()
        self.caller = caller


def of_session(
    service: Service, user: User | None, session: Session | None, device: Device | None = None
) -> Caller:
    """The caller that a session stands for, if it is still live. Pass records just read."""
    if user and session and session.epoch != user.epoch:
        # A batch read is not atomic. A change of password gives both records a new epoch, and may
        # have been committed between the two reads. So read them again.
        user, session = service.store.get_many(user.key, session.key)
    if user is None or session is None or session.epoch != user.epoch:
        raise InvalidToken("The session has ended.")
    client = service.config.clients.get(session.client_id)
    upstream = session.sign_in.upstream
    if client is None or (upstream and upstream not in service.config.upstreams):
        raise InvalidToken(reason="the session's client or upstream is no longer configured")
    return admitted(
        Caller(
            user=user, client=client, sign_in=session.sign_in, session=session, named_device=device
        )
    )


def admitted(caller: Caller) -> Caller:
    telemetry.identify(user_id=caller.user.id, client_id=caller.client.id)
    if caller.sign_in.upstream and caller.linked is None:
        raise InvalidToken("The session has ended.", reason="its identity has been removed")
    if caller.sign_in.upstream and not caller.session:
        refuse_if_signed_out(caller.sign_in, caller.user.signed_out_at)
    if caller.user.disabled:
        raise DisabledCaller(caller)
    return caller


def refuse_if_signed_out(sign_in: SignIn, signed_out_at: int | None) -> None:
    if not signed_out_at:
        return
    # Times are whole seconds, so a sign-in in the same second as the sign-out is ambiguous. A
    # provider's is refused, since it may have come first. An in-app one is allowed.
    if sign_in.at < signed_out_at or (sign_in.at == signed_out_at and sign_in.upstream):
        raise InvalidToken("This sign-in has been ended. Sign in again.")


def retry_on_conflict(
    service: Service, caller: Caller, step: Callable[[Caller], T], device_id: str | None = None
) -> T:
    """Run a step that commits. After a conflict, read the caller again and repeat the step.

    If the conflicting write signed the user out or deleted them, reading the caller raises.
    """
    try:
        return step(caller)
    except Stale:
        return service.store.retrying(lambda: step(reread(service, caller, device_id)))


def reread(service: Service, caller: Caller, device_id: str | None = None) -> Caller:
    """The caller as now stored. Raises if they may no longer have a token.

    Pass `device_id` to read a device that is not attached to the caller yet.
    """
    # Removing a device ends its sessions. A caller who has no session is judged by the device.
    attached = None if caller.session or device_id else caller.named_device
    device_id = attached.device_id if attached else device_id
    user, session, device = service.store.get_many(
        caller.user.key,
        caller.session.key if caller.session else None,
        Device.at(caller.user.id, device_id) if device_id else None,
    )
    if not device_id:
        device = caller.named_device
    if caller.session:
        return of_session(service, user, session, device)
    if user is None or user.epoch != caller.user.epoch:
        raise InvalidToken(reason="the user was deleted or signed out during the request")
    if attached and (device is None or device.removed_at or device.uupid != attached.uupid):
        raise InvalidToken(reason="the device was removed during the request")
    return admitted(replace(caller, user=user, named_device=device))
