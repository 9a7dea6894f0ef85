"""The OAuth endpoints: token, revocation and userinfo."""

import gc

from mintgate.common import jose
from mintgate.common.errors import InsufficientScope, UnsupportedGrantType
from mintgate.identity import profile
from mintgate.identity.access_tokens import read_access_token
from mintgate.identity.authentication import holder_of
from mintgate.service import Service
from mintgate.sessions import ending, exchange_grant, refresh_grant
from mintgate.signin.flow import grant
from mintgate.signin.hosted import code_grant
from mintgate.signin.web import signin_grants
from mintgate.web import Api, Reply, Request, bodies, grants

api = Api()


@api.route("POST /token")
def token(service: Service, request: Request) -> Reply:
    form = request.client_form()
    match form.text("grant_type"):
        case refresh_grant.GRANT_TYPE:
            tokens = refresh_grant.refresh(service, grants.refresh_request(service, request, form))
            return Reply.json(bodies.session_tokens(tokens))
        case exchange_grant.GRANT_TYPE:
            asked = grants.exchange_request(service, request, form)
            body = bodies.session_tokens(exchange_grant.exchange(service, asked))
            return Reply.json(body | {"issued_token_type": exchange_grant.ACCESS_TOKEN})
        case grant.GRANT_TYPE:
            tokens = grant.redeem(service, signin_grants.idaas_request(service, request, form))
            return Reply.json(bodies.session_tokens(tokens))
        case code_grant.GRANT_TYPE:
            tokens = code_grant.redeem(service, signin_grants.code_request(service, request, form))
            return Reply.json(bodies.session_tokens(tokens))
    raise UnsupportedGrantType


@api.route("POST /revoke")
def revoke(service: Service, request: Request) -> Reply:
    form = request.client_form()
    client = service.config.client(form.text("client_id"))
    ending.revoke(service, form.token("token"), client)
    return Reply.json({})


@api.route("GET /userinfo", "POST /userinfo")
def userinfo(service: Service, request: Request) -> Reply:
    credentials = request.credentials()
    access = read_access_token(service, jose.receive(credentials.token))
    caller = holder_of(service, access, credentials)
    if "openid" not in access.scope:
        raise InsufficientScope("userinfo needs the openid scope.")
    return Reply.json(profile.claims(caller.user, access.scope))


handler = api.bind(Service())

gc.freeze()  # what starting made is here to stay, so no collection need look at it
gc.enable()
