"""A request, from an HTTP API's event (payload format 2.0)."""

import base64
from collections.abc import Mapping
from functools import cached_property
from typing import Any

from mintgate.common import strict_json
from mintgate.common.errors import ClientHasNoSecret, InvalidRequest, TokenRequired
from mintgate.identity.authentication import Credentials
from mintgate.identity.dpop import Proof
from mintgate.web.fields import Fields


class Request:
    def __init__(self, event: Mapping[str, Any]) -> None:
        self._event = event
        context = event["requestContext"]
        self.id: str = context["requestId"]
        self.route: str = event["routeKey"]
        self.method: str = context["http"]["method"]
        self.source_ip: str = context["http"]["sourceIp"]
        self.path_parameters: Mapping[str, str] = event.get("pathParameters") or {}
        # API Gateway lower-cases these, but `sam local` does not.
        self._headers: Mapping[str, str] = {
            name.lower(): value for name, value in (event.get("headers") or {}).items()
        }

    @property
    def path(self) -> str:
        """As the app wrote it after the issuer: a named stage adds its name in front."""
        path: str = self._event["rawPath"]
        stage = f"/{self._event['requestContext'].get('stage')}/"
        return path[len(stage) - 1 :] if path.startswith(stage) else path

    @property
    def iam_caller(self) -> str | None:
        """The ARN that signed the request, if API Gateway checked it. No header can set this."""
        iam = (self._event["requestContext"].get("authorizer") or {}).get("iam") or {}
        return iam.get("userArn")

    def header(self, name: str) -> str | None:
        return self._headers.get(name)

    @cached_property
    def body(self) -> bytes:
        text: str = self._event.get("body") or ""
        if self._event.get("isBase64Encoded"):
            return base64.b64decode(text)
        return text.encode(errors="surrogatepass")

    def json(self) -> Fields:
        """Whatever the content type says. No route takes cookies, so that opens no CSRF."""
        body = self.body
        try:
            return Fields(strict_json.parse_object(body) if body.strip() else {})
        except ValueError as fault:
            raise InvalidRequest(f"The body {fault}.") from None

    def form(self) -> Fields:
        if self.body.lstrip().startswith(b"{"):
            raise InvalidRequest("The body must be application/x-www-form-urlencoded, not JSON.")
        return Fields.from_form(self.body)

    def client_form(self) -> Fields:
        """An OAuth client's form. Basic authentication is ignored if the form names the client."""
        form = self.form()
        used_basic = (self.header("authorization") or "").lower().startswith("basic ")
        if used_basic and "client_id" not in form:
            raise ClientHasNoSecret
        return form

    def query(self) -> Fields:
        return Fields.from_form((self._event.get("rawQueryString") or "").encode(errors="replace"))

    def credentials(self, *, or_bare: bool = False) -> Credentials:
        """`or_bare` takes a token with no scheme too, as Entrust's and Rezolve's apps send it."""
        scheme, _, token = (self.header("authorization") or "").strip().partition(" ")
        if or_bare and not token and scheme.lower() not in ("bearer", "dpop"):
            scheme, token = "bearer", scheme
        if scheme.lower() not in ("bearer", "dpop") or not token:
            raise TokenRequired
        return Credentials(token.strip(), scheme.lower() == "dpop", self.proof())

    def proof(self) -> Proof | None:
        text = self.header("dpop")
        return None if text is None else Proof(text.strip(), self.method, self.path)
