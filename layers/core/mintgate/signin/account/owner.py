"""A signed-in user who has come to change how they sign in."""

from contextlib import suppress
from dataclasses import dataclass, field, replace

from mintgate.common import jose
from mintgate.common.errors import InvalidRequest, InvalidToken, NameTaken, TokenExpired
from mintgate.identity.access_tokens import read_access_token
from mintgate.identity.authentication import Credentials, authenticate
from mintgate.identity.caller import Caller
from mintgate.identity.edit import Edit
from mintgate.records.factors import Factors
from mintgate.records.sessions import Session, SignIn
from mintgate.service import Service
from mintgate.sessions.refresh_grant import session_of
from mintgate.signin.claimant import Claimant
from mintgate.signin.policy import account_changes
from mintgate.signin.refusals import AccessDenied
from mintgate.signin.wording import Locales
from mintgate.store import Change


@dataclass(frozen=True)
class Owner:
    caller: Caller
    source_ip: str
    locales: Locales
    token: str = field(repr=False)


def admit(service: Service, credentials: Credentials, source_ip: str, locales: Locales) -> Owner:
    if jose.receive(credentials.token).claims.get("iss") != service.issuer:
        raise InvalidToken("This needs an access token from an in-app sign-in.")
    caller = authenticate(service, credentials)
    if caller.user.upstream:
        raise AccessDenied("This user signs in with an upstream provider, not in the app.")
    return Owner(caller, source_ip, locales, credentials.token)


def second_sign_in(service: Service, caller: Caller, token: str | None) -> SignIn | None:
    """Another recent sign-in of the caller's, of which they have shown the access token."""
    if not token:
        return None
    user, session = caller.user, None
    with suppress(InvalidToken, TokenExpired):  # a 401 would blame the request's own token
        access = read_access_token(service, jose.receive(token))
        if access.dpop_jkt in (None, session_of(caller).dpop_jkt):
            session = service.store.get(Session.at(user.id, access.session_id))
    oldest = service.clock.now() - account_changes.RECENT_SECONDS
    if (
        not session
        or session.epoch != user.epoch
        or session.audience
        or session.sign_in.at < oldest
    ):
        raise InvalidRequest(
            "second_token must be this user's access token from a recent sign-in, "
            "with no audience and no other DPoP key."
        )
    return session.sign_in


def as_claimant(service: Service, caller: Caller, source_ip: str) -> Claimant:
    user = caller.user
    return Claimant(
        client=caller.client,
        source_ip=source_ip,
        name=user.id,
        user=user,
        factors=service.store.get(Factors.at(user.id)) or Factors(user_id=user.id),
        recognised=True,
    )


def authorized_claimant(service: Service, caller: Caller, source_ip: str) -> Claimant:
    """As `as_claimant`, but refuse unless the sign-in is recent and strong enough for a change."""
    claimant = as_claimant(service, caller, source_ip)
    return replace(claimant, factors=account_changes.authorize(service, caller, claimant.factors))


def commit(edit: Edit, caller: Caller, *also: Change) -> None:
    """Commit the caller's change to their own account. A refusal says nothing of other users."""
    try:
        edit.commit(*also, by=caller)
    except NameTaken:
        raise NameTaken("That address or number belongs to another account.") from None
