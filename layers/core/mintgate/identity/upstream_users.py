"""Users whom a provider signs in. Each is an issuer and its ID for them, never an email."""

import uuid
from dataclasses import replace

from mintgate.common import background, telemetry
from mintgate.common.errors import InvalidToken
from mintgate.identity import devices, link_limits, rough_times, upstream_profile
from mintgate.identity.assertions import UpstreamAssertion
from mintgate.identity.caller import Caller, admitted, refuse_if_signed_out
from mintgate.records.devices import Device
from mintgate.records.users import LinkedIdentity, UpstreamLink, User
from mintgate.service import Service
from mintgate.store import Save, Stale


def admit(
    service: Service,
    assertion: UpstreamAssertion,
    device_id: str | None = None,
    *,
    for_token: bool = False,
) -> Caller:
    """The caller for a verified upstream token. The user is created at their first request."""
    store = service.store

    def step() -> Caller:
        link = current_link(service, assertion)
        user, device, uupid = None, None, None
        if link and link.user_id:
            user, device = store.get_many(
                User.at(link.user_id), Device.at(link.user_id, device_id) if device_id else None
            )
        # A release that knows only a user's first identity deletes them and leaves the other links.
        is_new = user is None
        if user is None:
            # A new user's device is new too, so its number is drawn while the user is stored.
            drawing = background.begin(lambda: devices.draw_uupid(service)) if device_id else None
            try:
                user = _create(service, assertion, link)
            finally:
                if drawing and not drawing.exception():  # after a failure, `attach` draws again
                    uupid = drawing.result()

        caller = _caller(service, user, assertion, link)
        caller = admitted(replace(caller, named_device=device, reserved_uupid=uupid))
        if for_token:
            service.token_limit.check(caller.user.id)
        if not is_new:
            remember_sign_in(service, assertion, link)
        updated = informed(service, caller.user, assertion)
        return caller if updated == user else replace(caller, user=store.save(updated))

    return store.retrying(step)


def current_link(service: Service, assertion: UpstreamAssertion) -> UpstreamLink | None:
    """Raises if the token is from before its identity was last unlinked.

    A user who is stored under a former identity is moved to the present one.
    """
    link = service.store.get(UpstreamLink.at(assertion.identity)) or _move_link(service, assertion)
    if link:
        refuse_if_signed_out(rough_times.sign_in_of(assertion, link), link.signed_out_at)
    return link


def remember_sign_in(
    service: Service, assertion: UpstreamAssertion, link: UpstreamLink | None
) -> None:
    """This writes only for the first token of a sign-in whose time is rough."""
    remembered = rough_times.remembering(assertion, link) if link else None
    if remembered and remembered != link:
        service.store.save(remembered)


def has_new_holder(linked: LinkedIdentity, assertion: UpstreamAssertion) -> bool:
    """Whether the identity is a login that the provider has given to someone else."""
    return bool(linked.login_holder) and not _is_same_person(linked, assertion)


def informed(service: Service, user: User, assertion: UpstreamAssertion) -> User:
    """The user, with what a token of one of their identities says."""
    linked = user.linked(assertion.identity)
    if linked is None:
        return user
    if not _is_same_person(linked, assertion):  # the first to be seen with this login
        user = user.with_identity_updated(replace(linked, login_holder=assertion.login_holder))
    is_shared = len(user.identities) > 1
    if is_shared and not link_limits.may_share_profile(service.config, linked.limits):
        return user
    return upstream_profile.updated(user, assertion)


def _caller(
    service: Service, user: User, assertion: UpstreamAssertion, link: UpstreamLink | None
) -> Caller:
    linked = user.linked(assertion.identity)
    if linked is None:
        raise InvalidToken(reason="the user was relinked during the request")
    if assertion.issued_at < linked.tokens_from:
        raise InvalidToken(reason="the token was issued before its identity was linked")
    if has_new_holder(linked, assertion):
        raise InvalidToken(reason="this login was another uid's; use the kind okta")
    client = service.config.clients[assertion.upstream.client]
    link_limits.check_client(linked.limits, client)
    sign_in = replace(rough_times.sign_in_of(assertion, link), link_id=linked.link_id)
    return Caller(user=user, client=client, sign_in=sign_in)


def _move_link(service: Service, assertion: UpstreamAssertion) -> UpstreamLink | None:
    """Give a user who is stored under a former identity their present one, and return its link."""
    store = service.store
    for former in assertion.former_identities:
        if (old := store.get(UpstreamLink.at(former))) is None:
            continue
        refuse_if_signed_out(assertion.sign_in, old.signed_out_at)
        if old.user_id is None:
            continue
        (user,) = store.get_many(User.at(old.user_id))
        linked = user.linked(former) if user else None
        if user is None or linked is None:
            raise Stale  # deleted, or moved by another request, since the link was read
        if not _is_same_person(linked, assertion):
            continue
        new = replace(UpstreamLink.of(assertion.identity, user.id), signed_out_at=old.signed_out_at)
        # The present identity is the provider's lasting ID, so it has no holder to remember.
        present = replace(linked, identity=assertion.identity, login_holder=None)
        moved = user.with_identity_updated(present)
        link = store.save(new, Save(moved), Save(replace(old, user_id=None)))
        telemetry.audit("user_linked", user_id=user.id, upstream=assertion.upstream.name)
        return link
    return None


def _is_same_person(linked: LinkedIdentity, assertion: UpstreamAssertion) -> bool:
    """A login name can be reassigned, so compare the provider's permanent ID for its holder."""
    return assertion.login_holder in (None, linked.identity.subject, linked.login_holder)


def _create(service: Service, assertion: UpstreamAssertion, link: UpstreamLink | None) -> User:
    link = rough_times.remembering(assertion, link or UpstreamLink.of(assertion.identity, None))
    blank = User(
        id=str(uuid.uuid4()),
        created_at=service.clock.now(),
        username=assertion.username,
        username_chosen=True if assertion.username else None,
        identities=(LinkedIdentity(identity=assertion.identity),),
    )
    user = informed(service, blank, assertion)
    user = service.store.save(user, Save(replace(link, user_id=user.id)))
    telemetry.audit("user_created", user_id=user.id, upstream=assertion.upstream.name)
    return user
