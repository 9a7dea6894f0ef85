"""Why an identity provider's token is accepted or refused. Nothing is written."""

from typing import Any

from mintgate.administration import lookup
from mintgate.common import jose, limits
from mintgate.common.errors import InvalidToken, TokenExpired
from mintgate.identity import assertions
from mintgate.identity.caller import refuse_if_signed_out
from mintgate.service import Service
from mintgate.upstreams.claims import mismatch, text
from mintgate.upstreams.upstream import Upstream


def examine(service: Service, upstream: Upstream, compact: str) -> dict[str, Any]:
    """An outage of the provider raises, since it says nothing of the token."""
    report: dict[str, Any] = dict.fromkeys(("active", "reason", "header", "claims", "user"))
    try:
        token = jose.receive(compact, limits.SUBJECT_TOKEN_CHARACTERS)
        report |= {"header": token.header, "claims": token.claims}
        return report | {"active": True, "user": _user(service, upstream, token)}
    except TokenExpired:
        expiry, now = token.required_time("exp"), service.clock.now()
        reason = f"exp is {expiry}, which was {now - expiry} s ago; expected a time after {now}"
    except InvalidToken as error:
        reason = error.reason
    return report | {"active": False, "reason": reason}


def _user(service: Service, upstream: Upstream, token: jose.Received) -> dict[str, Any]:
    # `verify` picks an upstream by these two, and would speak of all of them.
    if text(token.claims, "iss") not in upstream.issuers:
        raise InvalidToken(reason=mismatch("iss", token.claims.get("iss"), upstream.issuers))
    upstream.check_app(token.claims)
    assertion = assertions.verify(service, token)

    if stored := lookup.by_identity(service, assertion.identity):
        refuse_if_signed_out(assertion.sign_in, stored.signed_out_at)
        if stored.disabled:
            raise InvalidToken(reason=f"the user {stored.id} is disabled")
    return {
        "id": stored.id if stored else None,
        "upstream": assertion.upstream.name,
        "subject": assertion.identity.subject,
        "client": assertion.upstream.client,
        "email": assertion.email,
        "email_verified": assertion.email_verified,
        "two_factors": assertion.sign_in.two_factors,
        "attributes": assertion.attributes,
    }
