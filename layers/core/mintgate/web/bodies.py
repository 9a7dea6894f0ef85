"""The JSON objects that several routes answer with."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from mintgate.common.errors import InsufficientUserAuthentication, MintgateError, NotPermitted
from mintgate.minting.vendor_tokens import VendorToken

if TYPE_CHECKING:  # `sign` has no use for sessions' code
    from mintgate.sessions.tokens import SessionTokens


def error_object(error: MintgateError) -> dict[str, object]:
    body: dict[str, object] = {"error": error.code, "error_description": error.description}
    if isinstance(error, InsufficientUserAuthentication):
        body |= _present({"acr_values": error.acr_values, "max_age": error.max_age})
    if isinstance(error, NotPermitted):
        body |= _present({"reason": error.hooks_reason})
    return body


def token_object(token: VendorToken) -> dict[str, object]:
    return {
        "token": token.token,
        "subject": token.subject,
        "expires_in": token.expires_in,
        "expires_at": token.expires_at,
        **token.extras,
    }


def token_objects(outcomes: Mapping[str, VendorToken | MintgateError]) -> dict[str, object]:
    return {
        name: token_object(each) if isinstance(each, VendorToken) else error_object(each)
        for name, each in outcomes.items()
    }


def session_tokens(tokens: SessionTokens) -> dict[str, object]:
    return _present(vars(tokens))


def _present(fields: Mapping[str, object]) -> dict[str, object]:
    return {name: value for name, value in fields.items() if value is not None}
