"""Many apps at once against the real local stack, while the main key changes."""

import random
import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import pytest
from joserfc import jws, jwt
from joserfc.jwk import KeySet, OctKey
from typer.testing import CliRunner

from harness.keyring import MAIN_JWKS, kid_of
from harness.signin_app import OverHttp, Person, ok
from harness.steps import VENDORS, exchange, me, mint, refresh, register, renew
from mintgate_cli.local.stack import LocalStack
from mintgate_cli.local.standins.vendors import check_bimip, check_imiconnect, check_ims
from mintgate_cli.main import app

REZOLVES_HEADER = jws.JWSRegistry(algorithms=["HS512"], strict_check_header=False)
STEPS_PER_USER = 20  # and so within one user's limit of tokens a minute


class Vendors:
    """They fetch keys once, before the rotation, and never again."""

    def __init__(self, stack):
        self.stack, http = stack, OverHttp(stack)
        self.jwks = ok(http.get(MAIN_JWKS))
        self.pem = http.get("/v1/keys/bimip/public.pem").text
        self.kids = []  # of every token verified; None for a shared secret

    def check(self, name, token):
        secret = self.stack.secrets.get(name)
        match name:
            case "ims":
                claims = check_ims(token, self.jwks, issuer="mintgate-local")
            case "bimip":
                claims = check_bimip(token, self.pem)
            case "imiconnect":
                claims = check_imiconnect(token, secret["secret"], app_id="TR21063826")
            case "rezolve":
                claims = jwt.decode(
                    token, OctKey.import_key(secret["auth_key"]), ["HS512"], REZOLVES_HEADER
                ).claims
            case _:
                claims = jwt.decode(token, KeySet.import_key_set(self.jwks), ["RS256"]).claims
        self.kids.append(kid_of(token) if name in ("ims", "mintgate") else None)
        return claims


class App(OverHttp):
    """One client. Any reply but 200 fails it: nothing is retried."""

    def __init__(self, stack, vendors, number, on_request):
        super().__init__(stack)
        self.provider, self.vendors, self.on_request = stack.provider, vendors, on_request
        self.number, self.random, self.users = number, random.Random(number), 0

    def request(self, method, path, **options):
        self.on_request()
        reply = super().request(method, path, **options)
        assert reply.status == 200, (method, path, reply)
        return reply

    def visit(self):
        """A new user signs in, uses the app, and logs out. Yields between steps."""
        self.users += 1
        self.name = f"user-{self.number}-{self.users}"
        self.ids = {}
        if (self.number + self.users) % 8 != 1:
            self.keep(exchange(self, self.provider.token(self.name), device_id="phone").json)
        else:
            self.keep(Person(self, self.name).sign_in())
        steps = [self.mint] * 6 + [self.renew, self.refresh] * 2
        steps += [self.register, self.verify, self.look_around]
        for _ in range(STEPS_PER_USER):
            yield
            self.random.choice(steps)()
        yield
        self.post("/v1/logout", token=self.token, json={"device_id": "phone"})

    def keep(self, session):
        self.session, self.token = session, session["access_token"]
        for token in filter(None, map(session.get, ("access_token", "id_token"))):
            self.same("sub", self.vendors.check("mintgate", token)["sub"])

    def take(self, name, issued):
        claims = self.vendors.check(name, issued["token"])
        assert issued["subject"] in claims.values()
        self.same(name, issued["subject"])
        for lasting in claims.keys() & {"uupid", "rezolve_entity_id"}:
            self.same(lasting, claims[lasting])
        return issued["token"]

    def same(self, what, value):
        assert self.ids.setdefault(what, value) == value

    def mint(self, name=None):
        name = name or self.random.choice(VENDORS)
        return self.take(name, mint(self, name, self.token, device_id="phone").json)

    def renew(self):
        self.keep(renew(self, self.session, *VENDORS, device_id="phone").json)
        for name in VENDORS:
            self.take(name, self.session["tokens"][name])

    def refresh(self):
        self.keep(refresh(self, self.session).json)

    def register(self):
        self.same("rezolve_entity_id", register(self, self.token).json["entity_id"])

    def verify(self):
        name = self.random.choice(VENDORS)
        assert self.post(f"/v1/verify/{name}", json={"token": self.mint(name)}).json["active"]

    def look_around(self):
        self.same("sub", me(self, self.token).json["id"])
        in_use = set(self.vendors.kids) - {None}
        assert in_use <= {key["kid"] for key in self.get(MAIN_JWKS).json["keys"]}


def operate(stack, *words):
    result = CliRunner().invoke(app, ["--target", stack.url, *words])
    assert result.exit_code == 0, result.output


@pytest.mark.parametrize(
    ("clients", "total"),
    [pytest.param(3, 90, marks=pytest.mark.slow), pytest.param(16, 10_000, marks=pytest.mark.long)],
)
def test_no_request_fails_and_every_token_verifies_across_a_rotation(clients, total):
    sent, halfway, rotated, failed = [], threading.Event(), threading.Event(), threading.Event()

    def on_request():
        sent.append(None)
        if len(sent) >= total // 2:
            halfway.set()

    def run(client):
        try:
            while True:
                for _ in client.visit():
                    if failed.is_set():
                        return None
                    if len(sent) >= total and rotated.is_set():
                        return client.refresh()
        except BaseException:
            failed.set()
            halfway.set()
            raise

    with LocalStack() as stack, ThreadPoolExecutor(clients) as threads:
        operate(stack, "keys", "prepare", "main")  # as the hourly job does, long before
        vendors = Vendors(stack)
        running = [threads.submit(run, App(stack, vendors, n, on_request)) for n in range(clients)]
        try:
            halfway.wait()
            operate(stack, "keys", "activate", "main", "--now")
            # New instances sign with the new key, while warm ones go on with the old for a minute.
            stack.runtime.recycle("oauth")
            stack.runtime.invoke("rotate_keys", {})
        finally:
            rotated.set()
        for each in running:
            each.result()
        entities = Counter(stack.rezolve.entities.values())

    assert set(vendors.kids) - {None} == {key["kid"] for key in vendors.jwks["keys"]}
    assert len(vendors.jwks["keys"]) == 2
    assert set(entities.values()) == {1}
    print(f"\n{len(sent)} requests, {len(vendors.kids)} tokens verified")
