"""The errors that only in-app sign-in has."""

from mintgate.common.errors import MintgateError


class WrongAnswer(MintgateError):
    """One reply for a wrong answer, an unknown user and a locked one. The code is Entrust's."""

    status, code = 400, "invalid_user_response"
    default = "That is not right, or there have been too many tries. Check it, or try again later."


class InvalidChallenge(MintgateError):
    status, code = 401, "invalid_token"
    default = "This step has expired, is finished or belongs to another sign-in. Start again."


class WeakPassword(MintgateError):
    status, code = 400, "weak_password"


class AccessDenied(MintgateError):
    status, code = 403, "access_denied"


class MethodNotAllowed(MintgateError):
    status, code = 403, "method_not_allowed"
    default = "This client does not allow that method."


class SecondFactorRequired(MintgateError):
    status, code = 403, "second_factor_required"
    default = "This sign-in needs a second factor. Start again with PASSWORD_AND_SECONDFACTOR."
