"""One moment at which every route has a request that would succeed, and every token is live.

Each request is made by the steps that other tests use, and held back just before it is sent. The
scene goes back to that moment before each send, so a code that works once works every time.
"""

import re
from functools import partial
from urllib.parse import parse_qsl, urlsplit

from harness import linking, steps
from harness.hosted_app import HOSTED, SIGNED_OUT, HostedFlow
from harness.signin_app import EVERYTHING, NEW_PASSWORD, PASSWORD, TWO, Person, last_code, ok
from harness.signin_app import last_link as emailed_link
from harness.world import World
from system.contract.calls import Call

BYSTANDER = "bystander"
DEVICE = "phone-1"
INTEGRATIONS = (*steps.VENDORS, "chat")
CHALLENGE = "POST /api/v1/authenticate/challenge/{method}"
SDK_CHALLENGE = "POST /api/web/v2/authentication/users/authenticate/{method}"
ANSWER = "POST /api/v1/authenticate/{method}"
SDK_ANSWER = "POST /api/web/v1/authentication/users/authenticate/{method}/complete"
ENROL, CONFIRM = "POST /v1/me/factors/{method}", "POST /v1/me/factors/{method}/confirm"

_SETTINGS = """
service.tokens_per_minute = 1_000_000
signin.messages_per_hour = 100
signin.rezolve_login = { client = "mobile", integration = "rezolve" }
[integrations.chat]  # as like an access token as the configuration lets it be
kind = "custom"
algorithm = "RS256"
key = "main"
open_to_all = true
values.room = { from = "app", pattern = ".+", default = "lobby" }
[integrations.chat.claims]
iss = "https://tokens.example.com/chat"
aud = "https://tokens.example.com"
sub = "{subject}"
client_id = "mobile"
scope = "openid"
room = "{values.room}"
iat = "{iat}"
exp = "{exp}"
"""


class _Held(Exception):
    pass


class Scene(World):
    """`requests` has them by name, and `tokens` one real token of each kind."""

    def __init__(self, *parts):
        self._parts, self._holding = parts, None
        for part in parts:
            part.reset()
        super().__init__(*parts)
        self.configure(EVERYTHING)
        self.configure(HOSTED)
        self.configure(_SETTINGS)
        linking.allow_linking(self)
        self.requests, self.tokens = {}, {}
        self.ann, self.max = Person(self), Person(self, "max")
        for act in (
            _sessions,
            _vendors,
            _account,
            _identities,
            _signing_in,
            _hosted,
            _factors,
            _public,
            _backend,
        ):
            act(self)
        before = self._partitions()
        _bystander(self)
        self._bystanders = self._partitions() - before
        self._items = {key: dict(part) for key, part in self.cloud.table.items.items()}
        self._time, self._entities = self.clock.time(), dict(self.rezolve.entities)

    def resume(self):
        """After other tests have used the same emulator."""
        for part in self._parts:
            part.reset()
        self.configure({})
        self.calls, self.logs = self.cloud.journal.calls, self.cloud.journal.logs
        self.rewind()

    def rewind(self):
        # A write replaces its item. Only the count of uupids changes in place, and that may run on.
        self.cloud.table.items.clear()
        self.cloud.table.items.update({key: dict(part) for key, part in self._items.items()})
        self.clock.advance(self._time - self.clock.time())
        self.rezolve.entities = dict(self._entities)
        for record in (self.calls, self.logs, self.outbox):
            record.clear()

    def send(self, call, body=None):
        self.rewind()
        return call.send(self, body)

    def places(self, route):
        """Each place that a route documents or is sent, with a request that uses it if one does."""
        calls = [call for call in self.requests.values() if call.route == route]
        chosen = {}
        for places_of in (Call.filled, Call.documented):
            for call in calls:
                for place in places_of(call):
                    chosen.setdefault((place, call.at(("body", "grant_type"))), call)
        for (place, _), call in chosen.items():
            # authToken stands in for the Authorization header, and is not read beside it.
            yield (call.put(("header",), {}) if place[-1] == "authToken" else call), place

    def written(self):
        """The partitions that were written to since the last rewind."""
        actions = []
        for call in self.calls:
            if call.operation in ("PutItem", "UpdateItem", "DeleteItem"):
                actions.append(call.parameters)
            for each in call.parameters.get("TransactItems", ()):
                actions += [action for kind, action in each.items() if kind != "ConditionCheck"]
        return {(each.get("Item") or each["Key"])["pk"]["S"] for each in actions}

    def harm(self, reply):
        """What the last request did that no input may do."""
        if reply.status >= 500:
            return f"{reply}: {[each for each in self.logs if each['level'] != 'INFO']}"
        if touched := self.written() & self._bystanders:
            return f"wrote to the bystander's {touched}"
        if f"{BYSTANDER}@example.com" in [message["to"] for message in self.outbox]:
            return "sent the bystander a message"
        if re.search(rf'"({BYSTANDER}@example.com|E-{BYSTANDER}|{BYSTANDER}-phone)"', reply.text):
            return f"told of the bystander: {reply}"
        return None

    def add(self, name, route, *, token=None, path=(), query=(), body=(), header=()):
        bearer = {"authorization": f"Bearer {token}"} if token else {}
        parts = {"path": path, "query": query, "body": body, "header": bearer | dict(header)}
        self.requests[name] = Call(route, {key: dict(each) for key, each in parts.items()})

    def hold(self, name, route, act):
        """Run `act` as far as its first request to `route`, and keep that unsent."""
        self._holding = name, route
        try:
            act()
        except _Held:
            return self.requests[name]
        finally:
            self._holding = None
        raise AssertionError(f"{name} never called {route}")

    def request(self, method, path, **options):
        if self._holding:
            (name, route), url = self._holding, urlsplit(path)
            pattern = re.sub(r"\{(\w+)\}", r"(?P<\1>[^/]+)", route)
            if found := re.fullmatch(pattern, f"{method} {url.path}"):
                self.add(
                    name,
                    route,
                    token=options.get("token"),
                    path=found.groupdict(),
                    query=parse_qsl(url.query),
                    body=options.get("json") or options.get("form") or (),
                    header=options.get("headers", ()),
                )
                raise _Held
        return super().request(method, path, **options)

    def _partitions(self):
        return {item["pk"] for item in self.items()}


def _sessions(scene):
    ann, tokens = scene.ann, scene.tokens
    flow, _ = ann.prove()
    scene.session = session = ok(flow.exchange(device_id=DEVICE))
    scene.dpop = steps.DpopKey(scene)
    flow, _ = ann.prove()
    bound = ok(flow.exchange(scene.dpop.headers("POST", "/token")))
    tokens |= {
        "upstream": scene.provider.token("alice"),
        "access": session["access_token"],
        "access for another API": ann.sign_in(audience=steps.API)["access_token"],
        "DPoP-bound access": bound["access_token"],
        "ID": session["id_token"],
        "refresh": session["refresh_token"],
        "DPoP-bound refresh": bound["refresh_token"],
        "DPoP proof": scene.dpop.proof("POST", "/token"),
    }
    scene.hold("exchange", "POST /token", lambda: steps.exchange(scene, tokens["upstream"]))
    scene.hold("refresh", "POST /token", lambda: steps.refresh(scene, session))
    proof = {"dpop": tokens["DPoP proof"]}
    scene.hold("bound refresh", "POST /token", lambda: steps.refresh(scene, bound, proof))
    scene.add("renew", "POST /v1/renew", body=steps.grant(session) | {"integrations": ["ims"]})
    scene.add("revoke", "POST /revoke", body={"client_id": "mobile", "token": tokens["refresh"]})
    scene.add("logout by refresh token", "POST /v1/logout", body=steps.grant(session))
    scene.add("logout", "POST /v1/logout", token=tokens["access"])
    scene.add("userinfo", "GET /userinfo", token=tokens["access"])
    scene.add("userinfo by POST", "POST /userinfo", token=tokens["access"])


def _vendors(scene):
    tokens, access = scene.tokens, scene.tokens["access"]
    for name in INTEGRATIONS:
        tokens[name] = ok(steps.mint(scene, name, access))["token"]
        body = {"token": tokens[name]}
        scene.add(
            f"verify {name}", "POST /v1/verify/{integration}", path={"integration": name}, body=body
        )
    tokens["Rezolve registration"] = scene.rezolve.calls[0].headers["authorization"].split()[1]
    # With an upstream token, which may name any device.
    scene.hold(
        "mint",
        "POST /v1/tokens/{integration}",
        lambda: steps.mint(scene, "bimip", tokens["upstream"], device_id=DEVICE),
    )
    ok(scene.requests["mint"].send(scene))
    batch = {"integrations": ["ims", "chat"], "values": {"chat": {"room": "standup"}}}
    scene.add("mint several", "POST /v1/tokens", token=access, body=batch)
    scene.add("register", "POST /v1/rezolve/register", token=access)
    login = {"username": "ann", "password": PASSWORD, "deviceId": "sample-app"}
    scene.add("login", "POST /v2/credentials/login", body=login)
    tokens["Rezolve login"] = scene.requests["login"].send(scene).headers["authorization"]
    scene.add("ping", "GET /v2/credentials/ping", header={"authorization": tokens["Rezolve login"]})


def _account(scene):
    tokens, access = scene.tokens, scene.tokens["access"]
    scene.add("me", "GET /v1/me", token=access)
    scene.add("delete me", "DELETE /v1/me", token=access)
    scene.add("devices", "GET /v1/me/devices", token=access)
    uupid = ok(scene.get("/v1/me/devices", token=access))["devices"][0]["uupid"]
    scene.add("remove device", "DELETE /v1/me/devices/{uupid}", token=access, path={"uupid": uupid})
    change = {"current_password": PASSWORD, "password": NEW_PASSWORD}
    scene.add("change password", "POST /v1/me/password", token=access, body=change)
    scene.add("change email", "POST /v1/me/email", token=access, body={"email": "ann@new.example"})
    tokens["email"] = ok(scene.requests["change email"].send(scene))["token"]
    body = {"token": tokens["email"], "code": last_code(scene)}
    scene.add("confirm email", "POST /v1/me/email/confirm", token=access, body=body)
    for name, route, who in [
        ("sign-up", "POST /v1/signup", {"email": "new@example.com"}),
        ("reset", "POST /v1/password-reset", {"username": "ann"}),
    ]:
        scene.add(name, route, body={"client_id": "mobile"} | who)
        tokens[name] = ok(scene.requests[name].send(scene))["token"]
        body = {"token": tokens[name], "code": last_code(scene), "password": NEW_PASSWORD}
        scene.add(f"confirm {name}", f"{route}/confirm", body=body)


def _identities(scene):
    own, google = scene.tokens["upstream"], linking.token(scene, "google")
    ok(linking.link(scene, own, google))
    body = {"subject_token": own}
    scene.add("add identity", "POST /v1/me/identities", token=own, body=body)
    body = {"subject_token": linking.token(scene, "apple")}
    scene.add("add another identity", "POST /v1/me/identities", token=own, body=body)
    route = "DELETE /v1/me/identities/{upstream}"
    scene.add("remove identity", route, token=own, path={"upstream": "google"})


def _signing_in(scene):
    ann, tokens = scene.ann, scene.tokens
    scene.hold("authorize", "POST /authorizejwt", lambda: ann.flow(documented=True))
    scene.hold("authorize by query", "POST /authorizejwt", ann.flow)
    flow = ann.flow()
    tokens["authRequestKey"] = flow.started.json["authRequestKey"]
    scene.hold("list methods", "POST /api/web/v2/authentication/users", flow.listing)
    tokens["challenge"] = ok(flow.challenge("PASSWORD"))["token"]
    second = ann.flow()
    tokens["half of two factors"] = ok(second.attempt(TWO, PASSWORD))["token"]
    for documented, prefix, challenge, answer in [
        (True, "", CHALLENGE, ANSWER),
        (False, "SDK's ", SDK_CHALLENGE, SDK_ANSWER),
    ]:
        flow.documented = second.documented = documented
        scene.hold(f"{prefix}answer", answer, lambda: flow.answer(PASSWORD))
        scene.hold(f"{prefix}challenge", challenge, lambda: flow.challenge("PASSWORD"))
        scene.hold(f"{prefix}second challenge", challenge, lambda: second.challenge_second("OTP"))
    finished, _ = ann.prove()
    tokens["session JWT"] = finished.token
    tokens["finished authRequestKey"] = finished.started.json["authRequestKey"]
    scene.hold("redeem", "POST /token", finished.exchange)
    scene.add("sign out", "POST /api/web/v1/authentication/logout", token=finished.token)
    ok(ann.flow().challenge("MAGICLINK"))
    query = dict(parse_qsl(urlsplit(emailed_link(scene)).query))
    tokens["magic link"] = query["token"]
    scene.add("open link", "GET /v1/signin/link", query=query)
    scene.add("approve link", "POST /v1/signin/link", query=query)


def _hosted(scene):
    tokens = scene.tokens
    asked = {"audience": steps.API, "resource": steps.API, "acr_values": "knowledge"}
    for method in ("GET", "POST"):
        begin = partial(HostedFlow, scene, "ann", by_post=method == "POST", **asked)
        scene.hold(f"hosted page by {method}", f"{method} /authorize", begin)
    flow = HostedFlow(scene, "ann").signed_in()
    tokens["page's authRequestKey"] = flow.started.json["authRequestKey"]
    tokens["page's JWT"] = flow.token
    scene.hold("page's session", "POST /authorize/session", flow.open_session)
    scene.hold("finish", "POST /authorize/finish", flow.finish)
    flow = HostedFlow(scene, "ann").signed_in()
    tokens["authorization code"] = code = flow.code()
    scene.hold("redeem code", "POST /token", partial(flow.redeem, code))
    hint = {"id_token_hint": tokens["ID"], "post_logout_redirect_uri": f"{SIGNED_OUT}/unlisted"}
    scene.add("hosted logout", "GET /logout", query=hint)
    scene.add("hosted logout by POST", "POST /logout", body=hint)


def _factors(scene):
    ann, max_, tokens, session = scene.ann, scene.max, scene.tokens, scene.session
    scene.add("factors", "GET /v1/me/factors", token=tokens["access"])
    sms = {"delivery": "SMS", "phone": "+447700900456"}
    for method, fields in {
        "TOKEN": {"name": "Phone"},
        "PASSKEY": {},
        "GRID": {},
        "OTP": sms,
    }.items():
        for name, route in [("enrol", ENROL), ("confirm", CONFIRM)]:
            scene.hold(f"{name} {method}", route, partial(ann.enrol, method, session, **fields))
    for method in ("KBA", "FACE"):
        scene.hold(f"enrol {method}", ENROL, partial(ann.enrol, method, session))
    tokens["enrolment"] = scene.requests["confirm TOKEN"].at(("body", "token"))
    path = {"method": "MAGICLINK"}
    scene.add("turn off", "DELETE /v1/me/factors/{method}", token=tokens["access"], path=path)

    max_.enrol("PASSKEY")
    scene.strong = strong = max_.sign_in("PASSKEY")
    for method in ("TOKEN", "GRID", "KBA", "TOKENPUSH"):
        max_.enrol(method, strong)
    path = {"method": "TOKEN", "id": "totp"}
    route = "DELETE /v1/me/factors/{method}/{id}"
    scene.add("remove factor", route, token=strong["access_token"], path=path)
    for method in ("PASSKEY", "FIDO", "GRID", "KBA", "TOKEN", "OTP", "MAGICLINK", "TOKENPUSH"):
        who = ann if method in ("OTP", "MAGICLINK") else max_
        flow = who.flow()
        if method in ("GRID", "KBA"):
            ok(flow.attempt(TWO, PASSWORD))
        pose = partial(flow.challenge_second if flow.token else flow.challenge, method)
        scene.hold(f"challenge {method}", SDK_CHALLENGE, pose)
        challenged = ok(pose())
        given = {} if method == "TOKENPUSH" else who.answer_to(method, challenged)
        scene.hold(f"answer {method}", SDK_ANSWER, partial(flow.answer, **given))
    for method in ("PASSKEY", "KBA"):  # whose answers have fields of their own
        parts = scene.requests[f"answer {method}"].parts
        scene.requests[f"documented answer {method}"] = Call(ANSWER, parts)
    phone = max_.phones["TOKENPUSH"]
    for name, act in [("pending", phone.pending), ("answer", phone.approve)]:
        held = scene.hold(f"push {name}", f"POST /v1/push/{name}", act)
        tokens[f"phone's {name}"] = held.at(("body", "assertion"))


def _public(scene):
    ims = {"integration": "ims"}
    scene.add("discovery", "GET /.well-known/openid-configuration")
    for name in ("oauth-authorization-server", "assetlinks.json", "apple-app-site-association"):
        scene.add(name, f"GET /.well-known/{name}")
    scene.add("main keys", "GET /.well-known/jwks.json")
    scene.add("ring's keys", "GET /v1/keys/{integration}/jwks.json", path=ims)
    scene.add("active key", "GET /v1/keys/{integration}/public.pem", path=ims)
    scene.add("preflight", "OPTIONS /{path+}", path={"path": "token"})


def _backend(scene):
    def add(name, route, **parts):
        scene.add(name, route.replace(" ", " /admin/v1"), header=scene.signed, **parts)

    ann, profile = {"user": scene.ann.user.id}, {"phone": "+447700900789", "disabled": False}
    profile["attributes"] = {"team": "blue"}
    add("find by name", "GET /users", query={"name": "ann"})
    add("find upstream", "GET /users", query={"upstream": "demo", "subject": "alice"})
    add("find at a vendor", "GET /users", query={"integration": "ims", "subject": "E-alice"})
    add("add user", "POST /users", body={"username": "kim", "email": "kim@example.com"} | profile)
    add("add upstream user", "POST /users", body={"upstream": "demo", "subject": "kim"})
    add("show user", "GET /users/{user}", path=ann)
    add("change user", "PATCH /users/{user}", path=ann, body=profile)
    add("delete user", "DELETE /users/{user}", path=ann)
    add("sign user out", "POST /users/{user}/signout", path=ann)
    add("bind", "PUT /users/{user}/entities/{integration}", path=ann | {"integration": "ims"})
    gone = scene.provider.token("gone")
    ok(steps.mint(scene, "ims", gone))
    ok(scene.delete("/v1/me", token=gone))
    add("release", "POST /release", body={"integration": "ims", "subject": "E-gone"})
    add("introspect", "POST /introspect", body={"token": scene.tokens["access"]})


def _bystander(scene):
    """Two, of one name: one signs in here, and one upstream. They come last, so that whatever
    they add to the table is theirs alone."""
    scene.bystander = Person(scene, BYSTANDER)
    scene.bystanders_session = scene.bystander.sign_in()
    for session in (scene.bystanders_session, scene.exchange(BYSTANDER)):
        ok(steps.mint(scene, "ims", session["access_token"], device_id=f"{BYSTANDER}-phone"))
        ok(steps.mint(scene, "rezolve", session["access_token"]))
