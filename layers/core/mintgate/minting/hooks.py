"""Asking the team's backend whether a user may have a token. Any unclear answer is a refusal."""

import base64
import hmac
import re
import secrets
from collections.abc import Callable
from contextlib import suppress

from mintgate.common import outbound, strict_json, telemetry
from mintgate.common.errors import HookError, NotPermitted
from mintgate.identity.caller import Caller
from mintgate.integrations import encodings, values
from mintgate.integrations.integration import Integration
from mintgate.integrations.values import Values
from mintgate.service import Service

SECONDS = 3.0

# What web frameworks send for a handler that returns nothing: Express says OK, and FastAPI null.
_EMPTY_BODIES = (b"", b"OK", b"null")
_DENIAL_CODE = re.compile(r"[A-Za-z0-9_.-]{1,64}")


def ask(
    service: Service, integration: Integration, caller: Caller, subject: str, proposed: Values
) -> Callable[[], Values]:
    """Send the question, and return a function that waits for the values to put in the token."""
    if not integration.hook:
        return lambda: proposed
    user, upstream = caller.user, service.config.upstreams.get(caller.sign_in.upstream or "")
    providers_id = None
    if upstream and caller.linked:
        identity = caller.linked.identity
        providers_id = upstream.user_id_of(identity.issuer, identity.subject)
    question = {
        "integration": integration.name,
        "subject": subject,
        "values": proposed,
        "user": {
            "id": user.id,
            "email": user.verified_email,
            "attributes": user.attributes,
            "upstream": caller.sign_in.upstream,
            "upstream_subject": providers_id,
        },
    }
    body = strict_json.compact(question).encode()
    key = encodings.hook_key(service.secrets.get(integration)["hook_secret"])
    headers = _signed_headers(key, service.clock.now(), body)
    wait = outbound.begin("POST", integration.hook, headers, body, SECONDS)

    def answer() -> Values:
        try:
            return values.with_hooks(integration.values, proposed, _supplied(wait))
        except HookError:
            telemetry.count("VendorFailures")
            raise

    return answer


def _signed_headers(key: bytes, now: int, body: bytes) -> dict[str, str]:
    """As Standard Webhooks prescribes for a symmetric key."""
    message_id = f"msg_{secrets.token_hex(16)}"
    signature = hmac.digest(key, f"{message_id}.{now}.".encode() + body, "sha256")
    return {
        "content-type": "application/json",
        "webhook-id": message_id,
        "webhook-timestamp": str(now),
        "webhook-signature": f"v1,{base64.b64encode(signature).decode()}",
    }


def _supplied(wait: Callable[[], outbound.RemoteReply]) -> Values:
    try:
        reply = wait()
    except outbound.NoReply as error:
        raise HookError(reason=f"the hook failed: {error}") from error
    if reply.status == 403:
        raise _refusal(reply.body)
    if not 200 <= reply.status < 300:
        raise HookError(reason=f"the hook answered {reply.status}")
    if reply.body.strip() in _EMPTY_BODIES:
        return {}
    try:
        answer = strict_json.parse_object(reply.body)
    except ValueError as fault:
        raise HookError(reason=f"the hook's answer {fault}") from None
    if answer.get("error") is not None:  # how Supabase's hooks refuse, with the status 200
        raise _refusal(reply.body)
    supplied = answer.get("values")
    if not isinstance(supplied, dict | None):
        raise HookError(reason="in the hook's answer, values is not an object")
    return supplied or {}


def _refusal(body: bytes) -> NotPermitted:
    """The hook's `reason` goes to the app only if it is a short code, and not free text."""
    refusal = NotPermitted()
    with suppress(ValueError):
        code = strict_json.parse_object(body).get("reason")
        if isinstance(code, str) and _DENIAL_CODE.fullmatch(code):
            refusal.hooks_reason = code
    return refusal
