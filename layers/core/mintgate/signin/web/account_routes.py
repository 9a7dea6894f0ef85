"""Signing up, and looking after one's own email, password and factors."""

from contextlib import suppress
from functools import partial

from mintgate.common import limits
from mintgate.common.errors import MintgateError
from mintgate.identity.authentication import Credentials
from mintgate.service import Service
from mintgate.signin.account import (
    confirmations,
    email_change,
    enrolment,
    owner,
    password_change,
    password_reset,
    signup,
)
from mintgate.signin.flow import completion
from mintgate.signin.flow.requests import Reference
from mintgate.signin.web import enrolment_fields, locales
from mintgate.web import Api, Reply, Request

api = Api()


@api.route("POST /v1/signup")
def begin_signup(service: Service, request: Request) -> Reply:
    fields = request.json()
    client = service.config.client(fields.text("client_id"))
    token = signup.begin(
        service, client, request.source_ip, locales.of(request, fields), fields.text("email")
    )
    return Reply.json({"token": token, "expires_in": confirmations.LIFETIME})


@api.route("POST /v1/signup/confirm")
def confirm_signup(service: Service, request: Request) -> Reply:
    fields = request.json()
    submitted = signup.SignUp(
        token=fields.text("token"),
        code=fields.text("code"),
        username=fields.optional_text("username"),
        password=fields.optional_text("password"),
        request_key=fields.optional_text("authRequestKey"),
    )
    added = signup.confirm(service, request.source_ip, submitted)
    shown = {"id": added["user_id"], "username": added["username"], "email": added["email"]}
    # A code signs in once, so a repeat may not name another request.
    if submitted.request_key and submitted.request_key == added["request_key"]:
        reference = Reference(
            key=submitted.request_key, application_id=None, source_ip=request.source_ip, locales=()
        )
        sign_in = partial(completion.complete_after_sign_up, service, reference, shown["id"])
        with suppress(MintgateError):  # the account is made, and can sign in as any other does
            shown["token"] = service.store.retrying(sign_in).token
    return Reply.json(shown)


@api.route("POST /v1/password-reset")
def begin_reset(service: Service, request: Request) -> Reply:
    fields = request.json()
    client = service.config.client(fields.text("client_id"))
    token = password_reset.begin(
        service, client, request.source_ip, locales.of(request, fields), fields.text("username")
    )
    return Reply.json({"token": token, "expires_in": confirmations.LIFETIME})


@api.route("POST /v1/password-reset/confirm")
def confirm_reset(service: Service, request: Request) -> Reply:
    fields = request.json()
    token, code, password = fields.text("token"), fields.text("code"), fields.text("password")
    password_reset.confirm(
        service, request.source_ip, locales.of(request, fields), token, code, password
    )
    return Reply.json({})


@api.route("POST /v1/me/password")
def change_password(service: Service, request: Request) -> Reply:
    credentials, fields = request.credentials(), request.json()
    current, password = fields.optional_text("current_password"), fields.text("password")
    who = _owner(service, request, credentials)
    password_change.change(service, who, current, password)
    return Reply.json({})


@api.route("POST /v1/me/email")
def begin_email_change(service: Service, request: Request) -> Reply:
    credentials, email = request.credentials(), request.json().text("email")
    token = email_change.begin(service, _owner(service, request, credentials), email)
    return Reply.json({"token": token, "expires_in": confirmations.LIFETIME})


@api.route("POST /v1/me/email/confirm")
def confirm_email_change(service: Service, request: Request) -> Reply:
    credentials, fields = request.credentials(), request.json()
    token, code = fields.text("token"), fields.text("code")
    second_token = fields.optional_text("second_token", limits.TOKEN_CHARACTERS)
    who = _owner(service, request, credentials)
    email_change.confirm(service, who, token, code, second_token)
    return Reply.json({})


@api.route("GET /v1/me/factors")
def list_factors(service: Service, request: Request) -> Reply:
    who = _owner(service, request, request.credentials())
    factors = owner.as_claimant(service, who.caller, who.source_ip).factors
    return Reply.json(
        {
            "factors": [enrolment.described(each) for each in factors.held],
            "turned_off": factors.declined,
            "questions": service.config.signin.questions,
        }
    )


@api.route("POST /v1/me/factors/{method}")
def enrol(service: Service, request: Request) -> Reply:
    credentials, submitted = request.credentials(), enrolment_fields.read(request, request.json())
    who = _owner(service, request, credentials)
    return Reply.json(enrolment.begin(service, who, request.path_parameters["method"], submitted))


@api.route("POST /v1/me/factors/{method}/confirm")
def confirm_enrolment(service: Service, request: Request) -> Reply:
    credentials, fields = request.credentials(), request.json()
    token, submitted = fields.text("token"), enrolment_fields.read(request, fields)
    who = _owner(service, request, credentials)
    method = request.path_parameters["method"]
    return Reply.json(enrolment.confirm(service, who, method, token, submitted))


@api.route("DELETE /v1/me/factors/{method}", "DELETE /v1/me/factors/{method}/{id}")
def remove(service: Service, request: Request) -> Reply:
    path = request.path_parameters
    enrolment.remove(
        service, _owner(service, request, request.credentials()), path["method"], path.get("id")
    )
    return Reply.json({})


def _owner(service: Service, request: Request, credentials: Credentials) -> owner.Owner:
    return owner.admit(service, credentials, request.source_ip, locales.of(request))
