"""The requests and replies of Entrust's Authentication API, as documented and as its SDK sends."""

import base64
import re

from mintgate.common import limits
from mintgate.common.errors import InvalidRequest
from mintgate.config.signin import METHODS
from mintgate.service import Service
from mintgate.signin.flow.requests import Authorization, Reference
from mintgate.signin.flow.steps import Progress, Step
from mintgate.signin.methods.method import Answer, Assertion, Options
from mintgate.signin.web import locales
from mintgate.web.fields import Fields
from mintgate.web.reply import Reply
from mintgate.web.request import Request

_SIGNED_PARTS = ("authenticatorData", "clientDataJSON", "signature")


def authorization(service: Service, request: Request, fields: Fields) -> Authorization:
    if fields.optional_text("response_type") not in (None, "code"):
        raise InvalidRequest("response_type must be code.")
    max_age = fields.optional_text("max_age")
    if max_age is not None and not re.fullmatch(r"[0-9]{1,10}", max_age):
        raise InvalidRequest("max_age must be a whole number of seconds.")
    return Authorization(
        client=service.config.client(fields.text("client_id")),
        source_ip=request.source_ip,
        code_challenge=fields.text("code_challenge"),
        code_challenge_method=fields.text("code_challenge_method"),
        scope=fields.optional_text("scope"),
        audience=fields.optional_text("audience"),
        nonce=fields.optional_text("nonce", limits.ID_CHARACTERS),
        max_age=None if max_age is None else int(max_age),
        acr_values=tuple((fields.optional_text("acr_values") or "").split()),
        dpop_jkt=fields.optional_text("dpop_jkt"),
        ui_locales=locales.chosen(fields),
    )


def reference(request: Request, fields: Fields) -> Reference:
    return Reference(
        key=fields.optional_text("authRequestKey"),
        application_id=fields.optional_text("applicationId"),
        source_ip=request.source_ip,
        locales=locales.of(request),
    )


def step(request: Request, fields: Fields, token: str | None) -> Step:
    method = request.path_parameters["method"]
    if method not in METHODS:
        raise InvalidRequest(f"The method must be one of: {', '.join(METHODS)}.")
    return Step(
        reference=reference(request, fields),
        route=method,
        name=fields.optional_text("userId"),
        second_factor=fields.optional_text("secondFactorAuthenticator"),
        token=token,
    )


def bare_token(request: Request) -> str | None:
    """Entrust's SDK and Rezolve's apps leave out `Bearer`."""
    header = (request.header("authorization") or "").strip()
    return re.sub(r"(?i)^bearer\s+", "", header) or None


def options(request: Request, fields: Fields) -> Options:
    longest = limits.ID_CHARACTERS
    return Options(
        delivery=fields.optional_text("otpDeliveryType"),
        rp_id=fields.optional_text("rpId"),
        origin=request.header("origin"),
        number_matching=fields.flag("pushMutualChallengeEnabled")
        or fields.flag("tokenPushMutualChallengeEnabled"),
        message_identifier=fields.optional_text("pushMessageIdentifier", longest),
        summary=fields.optional_text("summary", longest),
        details=tuple(
            (
                each.optional_text("detail", longest) or "",
                each.optional_text("value", longest) or "",
            )
            for each in fields.each("transactionDetails", limits.TRANSACTION_DETAILS)
            if _is_for_the_user(each)
        ),
    )


def answer(fields: Fields) -> Answer:
    questions = Fields(fields.mapping("kbaChallenge")).each(
        "userQuestions", limits.ANSWERS_PER_REQUEST
    )
    fido = fields.mapping("fidoResponse")
    return Answer(
        response=fields.optional_text("response"),
        assertion=_assertion(Fields(fido)) if fido else None,
        answers={each.text("id"): each.optional_text("answer") or "" for each in questions},
    )


def reply(service: Service, progress: Progress) -> Reply:
    return Reply.json(
        {
            "authenticationCompleted": progress.completed,
            "token": progress.token,
            "time": milliseconds(service),
            "expires": progress.expires_at * 1000,
            **progress.shown,
        }
    )


def milliseconds(service: Service) -> int:
    return int(service.clock.time() * 1000)


def _is_for_the_user(detail: Fields) -> bool:
    """Entrust shows a detail whose usage is TVS. One that is only RBA is for its risk checks."""
    return "TVS" in detail.texts("usage", limits.TRANSACTION_DETAILS) or "usage" not in detail


def _assertion(fido: Fields) -> Assertion:
    credential_id = _base64url(fido.token("credentialId"))
    signed = {name: _base64url(fido.token(name)) for name in _SIGNED_PARTS}
    user_id = None
    if handle := fido.optional_text("userHandle", limits.ID_CHARACTERS):
        try:
            user_id = base64.urlsafe_b64decode(_base64url(handle) + "==").decode(errors="replace")
        except ValueError:
            raise InvalidRequest("userHandle must be base64url.") from None
    credential = {"id": credential_id, "rawId": credential_id, "type": "public-key"}
    return Assertion(credential={**credential, "response": signed}, user_id=user_id)


def _base64url(text: str) -> str:
    """The SDK sends base64url, and its OpenAPI document says base64."""
    return text.replace("+", "-").replace("/", "_").rstrip("=")
