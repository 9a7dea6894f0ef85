"""Hosted sign-in: the pages that an app opens in a browser, and the two routes that they add."""

from dataclasses import replace
from urllib.parse import quote

from mintgate.common import limits, telemetry
from mintgate.common.errors import MintgateError
from mintgate.records.signin import Callback
from mintgate.service import Service
from mintgate.signin.hosted import authorization, callbacks, logout, page
from mintgate.signin.hosted.authorization import CannotAuthorize
from mintgate.signin.web import idaas
from mintgate.signin.web.pages import html, parameters_of, refusing_with_a_page, wording_for
from mintgate.web import Api, Fields, Reply, Request, grants

api = Api()


@api.route("GET /authorize", "POST /authorize")
@refusing_with_a_page
def authorize(service: Service, request: Request) -> Reply:
    fields = parameters_of(request)
    callback = callbacks.checked(
        service.config.client(fields.text("client_id")),
        fields.text("redirect_uri"),
        fields.optional_text("response_mode"),
        fields.optional_text("state", limits.STATE_CHARACTERS),
    )
    try:
        return html(_sign_in_page(service, request, fields, callback))
    except MintgateError as error:
        if error.status >= 500:  # the user can load the page again
            raise
        telemetry.refused(error, source_ip=request.source_ip)
        name = error.name if isinstance(error, CannotAuthorize) else error.code
        told = callbacks.respond(service, callback, error=name, error_description=error.description)
        if told.location:
            return _redirect(told.location)
        return html(page.posting(service, wording_for(service, request), told))


@api.route("POST /authorize/session")
def open_session(service: Service, request: Request) -> Reply:
    tokens = authorization.open_session(service, *_finished_sign_in(request))
    return Reply.json({"access_token": tokens.access_token, "expires_in": tokens.expires_in})


@api.route("POST /authorize/finish")
def finish(service: Service, request: Request) -> Reply:
    return Reply.json(vars(authorization.finish(service, *_finished_sign_in(request))))


@api.route("GET /logout", "POST /logout")
@refusing_with_a_page
def log_out(service: Service, request: Request) -> Reply:
    fields = parameters_of(request)
    client_id = fields.optional_text("client_id")
    state = fields.optional_text("state", limits.STATE_CHARACTERS)
    hint = fields.optional_text("id_token_hint", limits.TOKEN_CHARACTERS)
    uri = fields.optional_text("post_logout_redirect_uri")
    wording = wording_for(service, request)
    if location := logout.log_out(service, client_id, hint, uri, state):
        return _redirect(location)
    unlisted = "post_logout_redirect_uri is not one of this client's post_logout_redirect_uris."
    name = "signed_out" if hint else "not_signed_out"
    return html(page.notice(service, wording, name, unlisted if uri else None))


def _sign_in_page(
    service: Service, request: Request, fields: Fields, callback: Callback
) -> page.Page:
    for name in ("request", "request_uri"):  # OIDC Core section 6: never ignore these
        if name in fields:
            raise CannotAuthorize(f"{name}_not_supported", f"{name} is not supported.")
    if fields.text("response_type") != "code":
        raise CannotAuthorize("unsupported_response_type", "response_type must be code.")
    asked = replace(idaas.authorization(service, request, fields), audience=grants.audience(fields))
    prompts = set((fields.optional_text("prompt") or "").split())
    login_hint = fields.optional_text("login_hint", limits.ID_CHARACTERS)
    return page.sign_in(
        service,
        wording_for(service, request),
        asked,
        callback,
        key=authorization.begin(service, asked, callback, prompts),
        prompts=prompts,
        login_hint=login_hint,
        # The page is reloaded by GET, so a form is written as a query.
        restart_query="" if request.method == "GET" else quote(request.body.strip(), safe="%&=+"),
    )


def _finished_sign_in(request: Request) -> tuple[str, str, str]:
    fields = request.json()
    return request.source_ip, fields.text("authRequestKey"), fields.token("jwt")


def _redirect(location: str) -> Reply:
    """303, so that a browser never repeats a POST at the app (RFC 9700 section 4.12)."""
    return Reply(303, headers={"location": location})
