"""From a request's credentials to a caller."""

from dataclasses import dataclass, field

from mintgate.common import jose
from mintgate.common.errors import InvalidToken
from mintgate.identity import assertions, dpop, upstream_users
from mintgate.identity.access_tokens import AccessToken, read_access_token
from mintgate.identity.caller import Caller, of_session
from mintgate.records.devices import Device
from mintgate.records.sessions import Session
from mintgate.records.users import User
from mintgate.service import Service


@dataclass(frozen=True)
class Credentials:
    token: str = field(repr=False)
    dpop_scheme: bool = False
    proof: dpop.Proof | None = None


def authenticate(
    service: Service,
    credentials: Credentials,
    device_id: str | None = None,
    *,
    for_token: bool = False,
) -> Caller:
    """Take an upstream token, or a Mintgate access token whose audience is the issuer.

    A device that the request names is read in the same round trip as the user. With `for_token`,
    a user who has reached `tokens_per_minute` is refused before anything is written.
    """
    token = jose.receive(credentials.token)
    if token.claims.get("iss") != service.issuer:
        if credentials.dpop_scheme:
            raise InvalidToken(reason="an upstream token under the DPoP scheme")
        assertion = assertions.verify(service, token)
        return upstream_users.admit(service, assertion, device_id, for_token=for_token)

    access = read_access_token(service, token)
    if service.issuer not in access.audiences:
        raise InvalidToken(reason="the access token is for another audience")
    if for_token:
        service.token_limit.check(access.user_id)
    return holder_of(service, access, credentials, device_id)


def holder_of(
    service: Service, access: AccessToken, credentials: Credentials, device_id: str | None = None
) -> Caller:
    check_binding(service, credentials, access.dpop_jkt)
    user, session, device = service.store.get_many(
        User.at(access.user_id),
        Session.at(access.user_id, access.session_id),
        Device.at(access.user_id, device_id) if device_id else None,
    )
    return of_session(service, user, session, device)


def check_binding(service: Service, credentials: Credentials, dpop_jkt: str | None) -> None:
    if credentials.dpop_scheme != (dpop_jkt is not None):  # RFC 9449 section 7.2
        raise InvalidToken("A DPoP-bound token needs the DPoP scheme, and any other needs Bearer.")
    if dpop_jkt:
        dpop.accept(service, credentials.proof, jkt=dpop_jkt, token=credentials.token)
