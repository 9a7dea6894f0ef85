"""Ending sessions: one, all of a user's, or the one that a token belongs to."""

from collections.abc import Sequence

from mintgate.common import telemetry
from mintgate.common.errors import InvalidGrant, InvalidRequest
from mintgate.config import Client
from mintgate.identity.sign_out import signed_out
from mintgate.records.sessions import Session
from mintgate.records.users import User
from mintgate.service import Service
from mintgate.sessions import by_token
from mintgate.store import Change, Erase


def end(service: Service, sessions: Sequence[Session], *also: Change) -> None:
    # A rotation under way is conditional on the session, so it cannot bring it back.
    keys = [session.key for session in sessions]
    service.store.commit(*service.store.erasures(keys, leaving_room_for=len(also)), *also)
    for session in sessions:
        telemetry.audit("session_ended", user_id=session.user_id, session_id=session.id)


def end_all(service: Service, user_id: str) -> None:
    def step() -> None:
        if user := service.store.get(User.at(user_id)):
            service.store.save(signed_out(user, service.clock.now()))

    service.store.retrying(step)
    telemetry.audit("all_sessions_ended", user_id=user_id)


def revoke(service: Service, token: str, client: Client | None = None) -> None:
    """RFC 7009. A token that names no session is no error: an SDK would then stay signed in."""

    def check_client(client_id: str) -> None:
        if client and client.id != client_id:
            raise InvalidGrant("The token was issued to another client.")

    # Erase an unredeemed sign-in first. If a concurrent exchange redeems it before that, the lookup
    # below finds its session.
    if request := by_token.unexchanged_sign_in(service, token):
        check_client(request.client_id)
        service.store.commit(Erase(request.key))
    if sessions := by_token.sessions_of(service, token):
        check_client(sessions[0].client_id)
        end(service, sessions)
    elif by_token.is_outdated(service, token):
        # A 200 would tell the app that a session which is still alive has ended.
        raise InvalidRequest("This token's key or issuer is out of use. Send the refresh token.")
    elif request is None:
        telemetry.audit("nothing_revoked", reason="no live session issued this token")
