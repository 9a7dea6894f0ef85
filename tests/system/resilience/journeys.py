"""What apps do, on every route. `watched` marks the requests whose calls are to be failed."""

import json

from harness import linking
from harness.hosted_app import HOSTED, HostedFlow
from harness.signin_app import NEW_PASSWORD, PASSWORD, Flow, Person, last_code, last_link, ok
from harness.steps import (
    PHONE,
    VENDORS,
    DpopKey,
    exchange,
    grant,
    is_live,
    me,
    mint,
    refresh,
    register,
    renew,
)
from mintgate.common import limits
from mintgate_cli.local.settings import demo_call
from mintgate_cli.local.standins.backend import Backend

JOURNEYS = []


def journey(play):
    JOURNEYS.append(play)
    return play


@journey
def public_documents(world, watched):
    with watched:
        assert ok(world.get("/.well-known/jwks.json")) == ok(world.get("/v1/keys/ims/jwks.json"))
        assert "PUBLIC KEY" in world.get("/v1/keys/bimip/public.pem").text
        for name in ("openid-configuration", "oauth-authorization-server"):
            ok(world.get(f"/.well-known/{name}"))
        for name in ("assetlinks.json", "apple-app-site-association"):
            ok(world.get(f"/.well-known/{name}"))
        world.request("OPTIONS", "/token")


@journey
def first_token_of_a_new_user_on_a_new_device(world, watched):
    alice = world.provider.token()
    with watched:
        first = ok(mint(world, "bimip", alice, device_id=PHONE))
    assert world.claims(first["token"])["uupid"] == first["uupid"]
    assert ok(mint(world, "bimip", alice, device_id=PHONE))["uupid"] == first["uupid"]


@journey
def first_rezolve_token(world, watched):
    token = world.exchange()["access_token"]
    with watched:
        issued = ok(mint(world, "rezolve", token, device_id=PHONE))
    world.rezolve.check_login(issued["token"], PHONE)


@journey
def registration(world, watched):
    token = world.exchange()["access_token"]
    with watched:
        registered = ok(register(world, token))
    assert ok(register(world, token)) == registered


@journey
def later_tokens_and_their_verification(world, watched):
    session = world.exchange(device_id=PHONE)
    ok(renew(world, session, *VENDORS))
    for name in ("ims", "imiconnect"):
        with watched:
            token = ok(mint(world, name, session["access_token"]))["token"]
            assert ok(world.post(f"/v1/verify/{name}", json={"token": token}))["active"]


@journey
def a_changed_profile(world, watched):
    me(world, world.provider.token())
    with watched:
        assert ok(me(world, world.provider.token(email="a@b.example")))["email"] == "a@b.example"


@journey
def a_device_too_many(world, watched):
    watched.monkeypatch.setattr(limits, "DEVICES_PER_USER", 1)
    old, new = world.exchange(device_id="old"), world.exchange()
    with watched:
        ok(mint(world, "ims", new["access_token"], device_id="new"))
    assert (is_live(world, old), is_live(world, new)) == (False, True)


@journey
def a_session_from_start_to_end(world, watched):
    world.configure({"clients": {"mobile": {"strict_refresh": True}}})
    with watched:
        session = ok(exchange(world, world.provider.token(), device_id=PHONE))
        session = ok(refresh(world, session))
        for method in ("GET", "POST"):
            ok(world.request(method, "/userinfo", token=session["access_token"]))
        ok(world.post("/revoke", form={"client_id": "mobile", "token": session["refresh_token"]}))
    assert not is_live(world, session)


@journey
def a_session_bound_to_a_key(world, watched):
    key = DpopKey(world)
    session = key.session()
    with watched:
        token = ok(refresh(world, session, lambda: key.headers("POST", "/token")))["access_token"]
        ok(world.get("/v1/me", headers=lambda: key.headers("GET", "/v1/me", token)))
        ok(world.post("/v1/logout", headers=lambda: key.headers("POST", "/v1/logout", token)))


@journey
def renewal_of_every_token_for_the_first_time(world, watched):
    session = world.exchange()
    with watched:
        renewed = ok(renew(world, session, *VENDORS, device_id=PHONE))
    assert all(world.claims(each["token"]) for each in renewed["tokens"].values())
    ok(refresh(world, renewed))


@journey
def every_token_of_a_new_user_in_one_request(world, watched):
    alice, body = world.provider.token(), {"integrations": VENDORS, "device_id": PHONE}
    with watched:
        tokens = ok(world.post("/v1/tokens", token=alice, json=body))["tokens"]
    assert all(world.claims(tokens[name]["token"]) for name in VENDORS)


@journey
def a_token_that_a_hook_allows(world, watched):
    with Backend() as backend:
        world.configure(demo_call(backend))
        world.set_secret("call", {"secret": "5e" * 32, "hook_secret": backend.secret})
        token = world.exchange()["access_token"]
        with watched:
            issued = ok(mint(world, "call", token, values={"room": "standup"}))
    assert world.claims(issued["token"])["video"]["roomAdmin"] is True


@journey
def logging_out(world, watched):
    first, second, third = (world.exchange(device_id=PHONE) for _ in range(3))
    register(world, first["access_token"])
    with watched:
        assert ok(world.post("/v1/logout", json=grant(first)))["tokens"]["rezolve"]["token"]
    assert (is_live(world, first), is_live(world, third)) == (False, True)
    with watched:
        ok(world.post("/v1/logout", token=second["access_token"], json={"everywhere": True}))
    assert not is_live(world, third)


@journey
def removing_devices(world, watched):
    phone, tablet = world.exchange(device_id=PHONE), world.exchange(device_id="tablet")
    token = phone["access_token"]
    with watched:
        for device in reversed(ok(world.get("/v1/me/devices", token=token))["devices"]):
            ok(world.delete(f"/v1/me/devices/{device['uupid']}", token=token))
    assert (is_live(world, phone), is_live(world, tablet)) == (False, False)


@journey
def deleting_accounts(world, watched):
    for session in (world.exchange(), Person(world).sign_in()):
        user_id = ok(me(world, session["access_token"]))["id"]
        ok(renew(world, session, "rezolve", device_id=PHONE))
        with watched:
            ok(world.delete("/v1/me", token=session["access_token"]))
        assert user_id not in json.dumps(world.items(), default=str)


@journey
def adding_and_removing_identities(world, watched):
    linking.allow_linking(world)
    google, apple = (linking.token(world, each) for each in ("google", "apple"))
    first = ok(exchange(world, google))
    ann = linking.user_id(world, google)
    with watched:
        ok(linking.link(world, first["access_token"], apple))
        ok(linking.unlink(world, first["access_token"], "google"))  # which ends the asker's session
    assert (is_live(world, first), linking.user_id(world, apple)) == (False, ann)


@journey
def signing_in_with_a_password_and_out(world, watched):
    ann = Person(world)
    with watched:
        flow = ann.flow()
        ok(flow.listing())
        ok(flow.attempt("PASSWORD", PASSWORD))
        session = ok(flow.exchange(device_id=PHONE))
    assert is_live(world, session)
    with watched:
        ok(world.post("/api/web/v1/authentication/logout", headers={"authorization": flow.token}))
    assert not is_live(world, session)


@journey
def signing_in_with_a_code_on_the_documented_paths(world, watched):
    ann = Person(world)
    flow = ann.flow(documented=True)
    with watched:
        ok(ann.prove("OTP", flow=flow)[1])
    assert is_live(world, ok(flow.exchange()))


@journey
def signing_in_with_a_link(world, watched):
    ann = Person(world)
    flow = ann.flow()
    with watched:
        ok(flow.challenge("MAGICLINK"))
        link = last_link(world)
        assert world.get(link).status == world.post(link).status == 200
        ok(flow.answer())
    assert is_live(world, ok(flow.exchange()))


@journey
def signing_in_at_the_hosted_page_and_out(world, watched):
    world.configure(HOSTED)
    Person(world)
    other = HostedFlow(world, "ann").session()
    with watched:
        HostedFlow(world, "ann", by_post=True)
        flow = HostedFlow(world, "ann")
    flow.signed_in()
    with watched:
        pages_session = ok(flow.open_session())
        session = ok(flow.redeem(flow.code()))
    assert (is_live(world, pages_session), is_live(world, session)) == (False, True)
    with watched:
        assert world.get(f"/logout?id_token_hint={session['id_token']}").status == 200
        assert world.post("/logout", form={"id_token_hint": other["id_token"]}).status == 200
    assert (is_live(world, session), is_live(world, other)) == (False, False)


@journey
def cancelling_a_sign_in(world, watched):
    flow = Person(world).flow()
    ok(flow.challenge("MAGICLINK"))
    with watched:
        assert ok(flow.answer())["status"] == "NO_RESPONSE"
        assert ok(flow.answer(cancel=True))["status"] == "CANCEL"


def _enrolling_and_using(method, *, alone=False, **fields):
    def play(world, watched):
        ann = Person(world)
        session = ann.sign_in()
        with watched:
            ann.enrol(method, session, **fields)
        flow = ann.flow()
        if not alone:
            # The password's step is the same whatever follows it.
            with watched.only_if(method == "TOKEN"):
                ok(flow.attempt("PASSWORD_AND_SECONDFACTOR", PASSWORD))
        with watched:
            challenged = flow.challenge(method) if alone else flow.challenge_second(method)
            ok(flow.answer(**ann.answer_to(method, ok(challenged))))
        assert is_live(world, ok(flow.exchange()))

    play.__name__ = f"enrolling_and_using_{method}"
    journey(play)


_enrolling_and_using("TOKEN")
_enrolling_and_using("OTP", delivery="SMS")
_enrolling_and_using("GRID")
_enrolling_and_using("KBA")
_enrolling_and_using("TOKENPUSH")
_enrolling_and_using("RECOVERY_CODE")
_enrolling_and_using("PASSKEY", alone=True)


@journey
def signing_in_with_an_operators_code(world, watched):
    ann = Person(world)
    flow = ann.flow()
    answer = ann.answer_to("TEMP_ACCESS_CODE", ok(flow.challenge("TEMP_ACCESS_CODE")))
    with watched:
        ok(flow.answer(**answer))
    assert is_live(world, ok(flow.exchange()))


@journey
def removing_factors(world, watched):
    ann = Person(world)
    ann.enrol("TOKEN")
    token = ann.sign_in(second="TOKEN")["access_token"]
    with watched:
        ok(world.delete("/v1/me/factors/TOKEN/totp", token=token))
        ok(world.delete("/v1/me/factors/MAGICLINK", token=token))
        assert ok(world.get("/v1/me/factors", token=token))["turned_off"] == ["MAGICLINK"]


@journey
def signing_up(world, watched):
    with watched:
        begun = ok(world.post("/v1/signup", json={"client_id": "mobile", "email": "a@b.example"}))
        proof = {"token": begun["token"], "code": last_code(world), "password": PASSWORD}
        ok(world.post("/v1/signup/confirm", json=proof))
    ok(Flow(world, "a@b.example").attempt("PASSWORD", PASSWORD))


@journey
def changing_and_resetting_a_password(world, watched):
    ann = Person(world)
    session = ann.sign_in()
    with watched:
        change = {"current_password": PASSWORD, "password": NEW_PASSWORD}
        ok(world.post("/v1/me/password", token=session["access_token"], json=change))
    assert is_live(world, session)
    with watched:
        begun = ok(
            world.post("/v1/password-reset", json={"client_id": "mobile", "username": "ann"})
        )
        proof = {"token": begun["token"], "code": last_code(world), "password": PASSWORD}
        ok(world.post("/v1/password-reset/confirm", json=proof))
    assert (is_live(world, session), is_live(world, ann.sign_in())) == (False, True)


@journey
def changing_an_email(world, watched):
    token = Person(world).sign_in()["access_token"]
    with watched:
        begun = ok(world.post("/v1/me/email", token=token, json={"email": "a@b.example"}))
        ok(world.post("/v1/me/email/confirm", token=token, json=begun | {"code": last_code(world)}))
    ok(Flow(world, "a@b.example").attempt("PASSWORD", PASSWORD))


@journey
def the_teams_backend(world, watched):
    token = world.exchange()["access_token"]
    with watched:
        assert ok(world.admin("POST", "/introspect", form={"token": token}))["active"]
        path = "/users/" + ok(world.admin("POST", "/users", json={"username": "kim"}))["id"]
        ok(world.admin("PATCH", path, json={"attributes": {"enterprise_id": "E-7"}}))
        ok(world.admin("PUT", f"{path}/entities/ims"))
        ok(world.admin("POST", f"{path}/signout"))
        found = ok(world.admin("GET", "/users?integration=ims&subject=E-7"))
        assert found["users"] == [ok(world.admin("GET", path))]
        ok(world.admin("DELETE", path))
        ok(world.admin("POST", "/release", json={"integration": "ims", "subject": "E-7"}))
    assert world.admin("GET", path).status == 404
    assert (
        ok(mint(world, "ims", world.provider.token("bob", employee_no="E-7")))["subject"] == "E-7"
    )


@journey
def rezolves_sample_app(world, watched):
    Person(world)
    body = {"username": "ann", "password": PASSWORD, "deviceId": PHONE}
    with watched:
        token = world.post("/v2/credentials/login", json=body).headers["authorization"]
    world.clock.advance(3600)
    with watched:
        renewed = ok(world.get("/v2/credentials/ping", headers={"authorization": token}))
    world.rezolve.check_login(renewed["accessToken"], PHONE)
