"""The one place where an error becomes a response."""

from email.utils import formatdate

from mintgate.common.errors import (
    ClientHasNoSecret,
    InsufficientScope,
    InsufficientUserAuthentication,
    InvalidDpopProof,
    InvalidToken,
    MintgateError,
    TokenExpired,
    TokenRequired,
)
from mintgate.identity import dpop
from mintgate.web.bodies import error_object
from mintgate.web.reply import Reply
from mintgate.web.request import Request


def refusal(error: MintgateError, request: Request, now: int) -> Reply:
    # From the date, an app whose clock is wrong can correct the times in what it signs.
    headers = {"date": formatdate(now, usegmt=True)}
    if error.retry_after:
        headers["retry-after"] = str(error.retry_after)
    if challenge := _challenge(error, request):
        headers["www-authenticate"] = challenge
    body = error_object(error)
    if request.route.partition(" ")[2].startswith("/api/"):  # Entrust's own shape
        body = {"errorCode": error.code, "errorMessage": error.description}
    return Reply.json(body, error.status, headers)


def _challenge(error: MintgateError, request: Request) -> str | None:
    """RFC 6750 section 3, RFC 9449 section 7.1 and RFC 9470 section 3."""
    used_dpop = (request.header("authorization") or "").lower().startswith("dpop ")
    algorithms = f'algs="{" ".join(dpop.ALGORITHMS)}"'
    match error:
        case ClientHasNoSecret():  # Auth.js logs the challenge, and never reads the body
            return f'Basic realm="mintgate", error_description="{error.description}"'
        case TokenRequired():
            return "Bearer"
        case InvalidDpopProof():
            return f'DPoP error="{error.code}", {algorithms}'
        case InvalidToken() | TokenExpired() if used_dpop:
            return f'DPoP error="invalid_token", {algorithms}'
        case InvalidToken() | TokenExpired():
            return 'Bearer error="invalid_token"'
        case InsufficientScope():
            return f'Bearer error="{error.code}"'
        case InsufficientUserAuthentication():
            # Under Bearer even for DPoP, since Entrust's SDK looks nowhere else.
            facts = (f'{name}="{value}"' for name, value in error_object(error).items())
            return f"Bearer {', '.join(facts)}"
    return None
