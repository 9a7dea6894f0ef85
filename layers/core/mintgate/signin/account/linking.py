"""Adding and removing one's own upstream identities, such as Apple beside Google.

Adding one takes a recent sign-in with each of the two, so a token that was stolen earlier cannot
become a lasting way in. `link_limits` keeps it from becoming a stronger one.
"""

from mintgate.common import jose, limits, telemetry
from mintgate.common.errors import (
    Conflict,
    InsufficientUserAuthentication,
    InvalidRequest,
    LastMethod,
    NotFound,
)
from mintgate.identity import assertions, link_limits, links, receipts, upstream_users
from mintgate.identity.assertions import UpstreamAssertion
from mintgate.identity.authentication import Credentials, authenticate
from mintgate.identity.caller import Caller, retry_on_conflict
from mintgate.identity.edit import Edit
from mintgate.records.factors import Factors
from mintgate.records.sessions import Session
from mintgate.records.users import LinkedIdentity, UpstreamLink, User
from mintgate.service import Service
from mintgate.sessions.grant_errors import refusing_as
from mintgate.signin.policy import account_changes
from mintgate.signin.refusals import AccessDenied
from mintgate.store import Change, Save


def add_identity(service: Service, credentials: Credentials, subject_token: str) -> User:
    """Return the user with the identity. A repeat changes nothing."""
    caller = authenticate(service, credentials)
    if not caller.client.allow_linking:
        raise AccessDenied("This client does not allow linking.")
    _authorize(service, caller)
    assertion = _fresh_assertion(service, caller, subject_token)

    def step(caller: Caller) -> User:
        with refusing_as(InvalidRequest):
            link = upstream_users.current_link(service, assertion)
        if link and link.user_id not in (None, caller.user.id):
            raise Conflict("That identity has an account of its own. Delete that account first.")
        stored = caller.user.linked(assertion.identity)
        if stored and upstream_users.has_new_holder(stored, assertion):
            raise Conflict("That login was someone else's when it was linked. Remove it first.")
        now = service.clock.now()
        new_limits = link_limits.of_new_link(service.config, caller, assertion.sign_in, now)
        edit = Edit(service, caller.user)
        links.add(edit, assertion.upstream, assertion.identity, new_limits)
        edit.user = upstream_users.informed(service, edit.user, assertion)
        if not edit.is_empty:
            edit.commit(known={UpstreamLink.at(assertion.identity): link})
            telemetry.audit("user_linked", upstream=assertion.upstream.name)
        return edit.user

    def remember_sign_in() -> None:
        link = service.store.get(UpstreamLink.at(assertion.identity))
        upstream_users.remember_sign_in(service, assertion, link)

    user = retry_on_conflict(service, caller, step)
    if assertion.rough_session:
        service.store.retrying(remember_sign_in)
    return user


def remove_identity(service: Service, credentials: Credentials, name: str) -> None:
    """This needs no `allow_linking`, so that an identity can always be removed."""
    request = ("remove identity", credentials.token, name)

    def act(caller: Caller, receipt: Save) -> None:
        _authorize(service, caller)
        upstream = service.config.upstreams.get(name)
        linked = links.identity_at(caller.user, upstream) if upstream else None
        if linked is None:
            raise NotFound("You have no identity at that upstream.")
        edit = Edit(service, caller.user)
        links.remove(edit, linked)
        if not any(
            links.identity_at(edit.user, each) for each in service.config.upstreams.values()
        ):
            raise LastMethod
        # The same token may remove an identity, add one and remove that too.
        receipt = receipts.replacing_earlier(service, receipt)
        edit.commit(receipt, *_erasing_sessions(service, caller.user, linked), by=caller)
        telemetry.audit("user_unlinked", upstream=name)

    receipts.repeatable(service, request, lambda: authenticate(service, credentials), act)


def _erasing_sessions(service: Service, user: User, linked: LinkedIdentity) -> list[Change]:
    """They would be refused anyway, but not by an earlier release after a rollback."""
    sessions = service.store.find(Session.all_of(user.id))
    keys = [each.key for each in sessions if each.sign_in.link_id == linked.link_id]
    return service.store.erasures(keys, leaving_room_for=5)


def _authorize(service: Service, caller: Caller) -> None:
    if not caller.user.upstream:
        raise AccessDenied("This user signs in in the app, and not with an upstream provider.")
    account_changes.authorize(service, caller, Factors(user_id=caller.user.id))


def _fresh_assertion(service: Service, caller: Caller, subject_token: str) -> UpstreamAssertion:
    """A fault in this token is a 400, since a 401 would blame the request's own."""
    with refusing_as(InvalidRequest):
        token = jose.receive(subject_token, limits.SUBJECT_TOKEN_CHARACTERS)
        assertion = assertions.verify(service, token)
    if assertion.upstream.client != caller.client.id:
        raise InvalidRequest("subject_token is from a provider of another client.")
    try:
        account_changes.demand_recent(service, assertion.sign_in)
    except InsufficientUserAuthentication:
        raise InvalidRequest(
            "subject_token must show a sign-in from the last 10 minutes. "
            "Ask its provider for one, with max_age."
        ) from None
    return assertion
