"""The other end of a polled sign-in: the magic link's page, and the enrolled phone."""

from urllib.parse import urlencode

from mintgate.service import Service
from mintgate.signin.hosted import link_page, page
from mintgate.signin.methods import magic_link, push_devices
from mintgate.signin.web.pages import html, refusing_with_a_page, wording_for
from mintgate.web import Api, Reply, Request

api = Api()


@api.route(f"GET {magic_link.PATH}", f"POST {magic_link.PATH}")
@refusing_with_a_page
def link(service: Service, request: Request) -> Reply:
    token = request.query().text("token")
    wording = wording_for(service, request)
    if request.method == "GET":
        action = f"{service.issuer}{magic_link.PATH}?{urlencode({'token': token})}"
        return html(
            link_page.question(service, wording, magic_link.describe(service, token), action)
        )
    approve = request.form().optional_text("decision") in (None, "approve")
    magic_link.decide(service, token, approve=approve)
    return html(page.notice(service, wording, "approved" if approve else "denied"))


@api.route("POST /v1/push/pending")
def pending(service: Service, request: Request) -> Reply:
    listed = [
        {
            "request": each.challenge.digest,
            "method": each.challenge.method,
            "number_required": bool(each.challenge.expected),
            "expires_at": each.challenge.expires_at,
            **vars(each.description),
            "details": [{"detail": name, "value": text} for name, text in each.description.details],
        }
        for each in push_devices.pending(service, request.json().token("assertion"))
    ]
    return Reply.json({"requests": listed})


@api.route("POST /v1/push/answer")
def answer(service: Service, request: Request) -> Reply:
    push_devices.answer(service, request.json().token("assertion"))
    return Reply.json({})
