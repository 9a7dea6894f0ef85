"""The discovery document (OIDC Discovery, RFC 8414).

The code flow is listed even where no client uses it: OIDC Discovery requires it, and AppAuth
refuses a document without it, even in an app that only refreshes tokens.
"""

from mintgate.identity import dpop
from mintgate.service import Service
from mintgate.sessions import exchange_grant, refresh_grant
from mintgate.sessions.scopes import supported_scopes
from mintgate.signin.flow import grant
from mintgate.signin.hosted import callbacks, code_grant
from mintgate.signin.policy import assurance

_TOKEN_CLAIMS = ("iss", "sub", "aud", "sid", "iat", "exp", "auth_time", "acr", "amr", "nonce")
_CONTACT_CLAIMS = ("email", "email_verified", "phone_number", "phone_number_verified")


def document(service: Service) -> dict[str, object]:
    issuer = service.issuer
    grants = [code_grant.GRANT_TYPE, refresh_grant.GRANT_TYPE]
    if service.config.upstreams:
        grants.append(exchange_grant.GRANT_TYPE)
    in_app: dict[str, object] = {}
    if any(client.signin.methods for client in service.config.clients.values()):
        grants.append(grant.GRANT_TYPE)
        in_app = {"acr_values_supported": assurance.ACR_VALUES}
    return {
        "issuer": issuer,
        "jwks_uri": f"{issuer}/.well-known/jwks.json",
        "authorization_endpoint": f"{issuer}/authorize",
        "end_session_endpoint": f"{issuer}/logout",
        "token_endpoint": f"{issuer}/token",
        "revocation_endpoint": f"{issuer}/revoke",
        "userinfo_endpoint": f"{issuer}/userinfo",
        "grant_types_supported": grants,
        "response_types_supported": ["code"],
        "response_modes_supported": callbacks.RESPONSE_MODES,
        "code_challenge_methods_supported": ["S256"],
        "authorization_response_iss_parameter_supported": True,
        "request_uri_parameter_supported": False,  # left out, it would mean true
        "scopes_supported": supported_scopes(service.config.clients.values()),
        "claims_supported": [*_TOKEN_CLAIMS, "preferred_username", *_CONTACT_CLAIMS],
        "subject_types_supported": ["public"],
        "id_token_signing_alg_values_supported": ["RS256"],
        "token_endpoint_auth_methods_supported": ["none"],
        "revocation_endpoint_auth_methods_supported": ["none"],
        "dpop_signing_alg_values_supported": dpop.ALGORITHMS,
        **in_app,
    }
