"""Every refusal, one class for each code on the wire.

An error has a public `description`, which is bland where detail would help a guesser, and a
private `reason`, which is precise and goes only to the audit log. Neither may hold a secret.
"""

from typing import ClassVar


class MintgateError(Exception):
    status: ClassVar[int] = 500
    code: ClassVar[str] = "server_error"
    default: ClassVar[str] = "Something went wrong on the server."
    retry_after: int | None = None

    def __init__(self, description: str | None = None, *, reason: str | None = None) -> None:
        self.description = description or self.default
        self.reason = reason or self.description
        super().__init__(self.description)


class InvalidRequest(MintgateError):
    status, code = 400, "invalid_request"


class InvalidClient(MintgateError):
    """RFC 6749 section 5.2. Clients are public, so there is no authentication to challenge."""

    status, code = 400, "invalid_client"
    default = "client_id names no configured client."


class ClientHasNoSecret(InvalidClient):
    """RFC 6749 section 5.2 wants a 401 for a client that tried the Authorization header."""

    status = 401
    default = "Clients have no secret. Set token_endpoint_auth_method to none, and send client_id."


class InvalidGrant(MintgateError):
    """RFC 6749 section 5.2. Apps sign the user out on this, so an outage must never raise it."""

    status, code = 400, "invalid_grant"
    default = "The grant is invalid, expired or revoked. Sign in again."


class UnsupportedGrantType(MintgateError):
    """RFC 6749 section 5.2."""

    status, code = 400, "unsupported_grant_type"
    default = "grant_type is not one that the discovery document lists."


class InvalidScope(MintgateError):
    """RFC 6749 section 5.2."""

    status, code = 400, "invalid_scope"


class InvalidTarget(MintgateError):
    """RFC 8693 section 2.2.2."""

    status, code = 400, "invalid_target"
    default = "audience is not one of this client's audiences."


class InvalidGrantProof(MintgateError):
    """RFC 9449 section 5: where a grant is presented, a bad proof is a 400."""

    status, code = 400, "invalid_dpop_proof"


class Unauthenticated(MintgateError):
    """The credential is at fault. Apps renew on this, so an outage must never raise it."""

    status = 401


class TokenRequired(Unauthenticated):
    code = "token_required"
    default = "Send a token in the Authorization header."


class InvalidToken(Unauthenticated):
    """RFC 6750 section 3.1."""

    code = "invalid_token"
    default = "The token is not valid here."


class TokenExpired(Unauthenticated):
    code = "token_expired"
    default = "The token has expired."


class InvalidDpopProof(Unauthenticated):
    """RFC 9449 section 7.1."""

    code = "invalid_dpop_proof"
    default = "The DPoP proof is not valid for this request."


class InsufficientUserAuthentication(Unauthenticated):
    """RFC 9470 section 3."""

    code = "insufficient_user_authentication"

    def __init__(
        self, description: str, *, acr_values: str | None = None, max_age: int | None = None
    ) -> None:
        # The server cannot know what the user has lost, or what their app and network allow.
        super().__init__(f"{description} If you cannot do that, ask support.")
        self.acr_values = acr_values
        self.max_age = max_age


class InsufficientScope(MintgateError):
    """RFC 6750 section 3.1."""

    status, code = 403, "insufficient_scope"


class UserDisabled(MintgateError):
    status, code = 403, "user_disabled"
    default = "This user is disabled."


class IntegrationNotAllowed(MintgateError):
    status, code = 403, "integration_not_allowed"
    default = "This client may not use that integration."


class NotPermitted(MintgateError):
    status, code = 403, "not_permitted"
    default = "The app's backend does not permit this token."
    hooks_reason: str | None = None
    """The short code that the hook gave for the app, such as `room_full`."""


class DeviceMismatch(MintgateError):
    status, code = 403, "device_mismatch"
    default = "This session belongs to another device."


class NotFound(MintgateError):
    status, code = 404, "not_found"
    default = "There is nothing here."


class UnknownIntegration(MintgateError):
    status, code = 404, "unknown_integration"
    default = "No integration has that name."


class MissingAttribute(MintgateError):
    status, code = 409, "missing_attribute"


class SubjectTaken(MintgateError):
    status, code = 409, "subject_taken"


class NameTaken(MintgateError):
    status, code = 409, "name_taken"


class Conflict(MintgateError):
    status, code = 409, "conflict"


class LastMethod(MintgateError):
    status, code = 409, "last_method"
    default = "That would leave no way to sign in."


class TooLarge(MintgateError):
    status, code = 413, "too_large"


class RateLimited(MintgateError):
    status, code = 429, "rate_limited"
    default = "Too many requests. Try again shortly."

    def __init__(self, retry_after: int, *, reason: str | None = None) -> None:
        super().__init__(reason=reason)
        self.retry_after = retry_after


class VendorError(MintgateError):
    status, code = 502, "vendor_error"


class HookError(MintgateError):
    status, code = 502, "hook_error"
    default = "The app's backend gave no usable answer. Try again."


class TemporarilyUnavailable(MintgateError):
    status, code = 503, "temporarily_unavailable"
    default = "The service is briefly unavailable. Try again."
    retry_after = 2


class NotConfigured(MintgateError):
    status, code = 503, "not_configured"
