"""Routes that a person opens in a browser."""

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
    return Wording(service.config.signin, locales.of(request, parameters_of(request)))


def _wording_for_refusal(service: Service, request: Request) -> Wording:
    """The fault may be in the very parameters that name the language."""
    try:
        return wording_for(service, request)
    except InvalidRequest:
        return Wording(service.config.signin, locales.of(request))


def refusing_with_a_page(route: Route) -> Route:
    @wraps(route)
    def answer(service: Service, request: Request) -> Reply:
        try:
            return route(service, request)
        except MintgateError as error:
            telemetry.refused(error, source_ip=request.source_ip)
            name = "refused" if error.status < 500 else "unavailable"
            wording = _wording_for_refusal(service, request)
            return html(page.notice(service, wording, name, error.description), error.status)

    return answer
