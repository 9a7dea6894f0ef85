"""Routes that a person opens in a browser."""

from contextlib import suppress
from functools import wraps

from mintgate.common import telemetry
from mintgate.common.errors import InvalidRequest, MintgateError
from mintgate.service import Service
from mintgate.signin.hosted import page
from mintgate.signin.web import locales
from mintgate.signin.wording import Wording
from mintgate.web import Fields, Reply, Request
from mintgate.web.api import Route


def html(shown: page.Page, status: int = 200) -> Reply:
    return Reply(status, shown.html, shown.headers)


def parameters_of(request: Request) -> Fields:
    return request.query() if request.method == "GET" else request.form()


def wording_for(service: Service, request: Request) -> Wording:
    wanted = locales.of(request)
    with suppress(InvalidRequest):  # the page that reports such a fault needs a language too
        wanted = locales.of(request, parameters_of(request))
    return Wording(service.config.signin, wanted)


def refusing_with_a_page(route: Route) -> Route:
    @wraps(route)
    def answer(service: Service, request: Request) -> Reply:
        try:
            return route(service, request)
        except MintgateError as error:
            telemetry.refused(error, source_ip=request.source_ip)
            name = "refused" if error.status < 500 else "unavailable"
            shown = page.notice(service, wording_for(service, request), name, error.description)
            return html(shown, error.status)

    return answer
