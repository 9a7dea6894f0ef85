"""The routes under /admin/, through the gateway and the real handler."""

import json

import pytest

from harness import steps
from harness.cloud import aws_error
from harness.signin_app import EVERYTHING, PASSWORD, Person, last_code, ok
from mintgate_cli.local.gateway import IAM_CALLER, build_event
from mintgate_cli.local.server import Request

KIM = {"username": "kim", "email": "kim@example.com", "attributes": {"enterprise_id": "E-7"}}
HIRED = {"upstream": "demo", "subject": "alice", "attributes": {"team": "blue"}}


def add(world, fields):
    return world.admin("POST", "/users", json=fields)


def found(world, query):
    return [each["id"] for each in ok(world.admin("GET", f"/users?{query}"))["users"]]


def introspect(world, session):
    return world.admin("POST", "/introspect", form={"token": session["access_token"]})


def test_every_route_is_closed_by_the_gateway_and_again_by_the_function(world):
    token = world.exchange()["access_token"]
    signed = world.signed["authorization"]
    wrong = [
        "",
        f"Bearer {token}",
        signed.replace("LOCAL", "AKIA"),
        signed.replace("execute-api", "s3"),
    ]
    routes = world.cloud.deployment.template.iam_routes()
    world.calls.clear()
    for route in routes:
        method, path = route.split()
        for header in wrong:
            reply = world.request(method, path, headers={"authorization": header})
            assert (reply.status, reply.json) == (403, {"message": "Forbidden"})
        event = build_event(Request(method, path, list(world.signed.items())), routes, 0, "id")
        for authorizer in (None, {"iam": None}, {"iam": {}}, {"lambda": {"userArn": IAM_CALLER}}):
            event["requestContext"]["authorizer"] = authorizer
            assert world.invoke("admin", event)["statusCode"] == 403
    assert (len(routes), world.calls) == (9, [])


@pytest.mark.parametrize("fields", [KIM, HIRED, {"email": "kim@example.com"}, {"username": "kim"}])
def test_a_repeated_post_gives_the_same_user_and_writes_nothing(world, fields):
    user, stored = ok(add(world, fields)), world.items()
    assert (ok(add(world, fields)), world.items()) == (user, stored)
    assert user == json.loads(world.cli("users", "show", user["id"], "--json").stdout)


def test_a_late_repeat_undoes_no_change_and_no_deletion(world):
    path = f"/users/{ok(add(world, HIRED))['id']}"
    ok(world.admin("PATCH", path, json={"disabled": True}))
    assert ok(add(world, HIRED))["disabled"]
    ok(world.admin("PATCH", path, json={"attributes": {"team": "red"}}))
    assert add(world, HIRED).refusal == (409, "conflict")
    ok(world.admin("DELETE", path))
    assert add(world, HIRED).refusal == (409, "conflict")
    ok(world.admin("DELETE", path))
    world.clock.advance(600)
    assert world.admin("DELETE", path).refusal == (404, "not_found")


def test_a_post_that_loses_a_race_with_the_first_visit_fills_in_that_user(world):
    def visit_first(call, send):
        if call.operation == "TransactWriteItems":
            stop()
            world.instance().exchange("alice")
        return send()

    stop = world.intercept(visit_first)
    assert ok(add(world, HIRED))["attributes"] == {"enterprise_id": "E-alice", "team": "blue"}
    assert sum(item["sk"] == "user" for item in world.items()) == 1


def test_a_username_that_its_holder_picked_finds_nobody_and_gets_nothing(world):
    token = ok(world.post("/v1/signup", json={"client_id": "mobile", "email": "x@example.com"}))
    fields = {"code": last_code(world), "username": "kim", "password": PASSWORD}
    squatter = ok(world.post("/v1/signup/confirm", json=token | fields))["id"]
    stored = world.items()
    assert found(world, "name=kim") == []
    for sent in (KIM, {"username": "kim"}, {"username": "KIM", "attributes": KIM["attributes"]}):
        assert add(world, sent).refusal == (409, "name_taken")
    assert add(world, HIRED | {"username": "kim"}).refusal == (409, "name_taken")
    assert world.items() == stored
    assert found(world, "name=X@example.com") == [squatter]


def test_a_user_is_found_by_each_key_until_deleted(world):
    kim, alice = (ok(add(world, each))["id"] for each in (KIM, HIRED))
    ok(world.admin("PUT", f"/users/{kim}/entities/ims"))
    queries = {
        "name=Kim": kim,
        "name=kim@example.com": kim,
        "integration=ims&subject=E-7": kim,
        "upstream=demo&subject=alice": alice,
    }
    assert [found(world, query) for query in queries] == [[each] for each in queries.values()]
    for user_id in (kim, alice):
        ok(world.admin("DELETE", f"/users/{user_id}"))
    assert not any(found(world, query) for query in queries)


@pytest.mark.parametrize("query", ["", "subject=a", "upstream=demo", "name=a&subject=b", "email=a"])
def test_a_search_needs_exactly_one_key(world, query):
    assert world.admin("GET", f"/users?{query}").refusal == (400, "invalid_request")


def test_a_patch_sets_and_removes_all_or_nothing(world):
    Person(world)
    path = f"/users/{ok(add(world, KIM | {'phone': '+44 7700 900111'}))['id']}"
    change = {"phone": None, "attributes": {"enterprise_id": None, "absent": None, "team": "red"}}
    stored = world.items()
    taken = change | {"email": "ann@example.com", "disabled": True}
    assert world.admin("PATCH", path, json=taken).refusal == (409, "name_taken")
    assert world.admin("PATCH", path, json={"attributes": {"n": 1}}).status == 400
    assert world.items() == stored
    user = ok(world.admin("PATCH", path, json=change))
    assert (user["phone"], user["email"], user["attributes"]) == (
        None,
        KIM["email"],
        {"team": "red"},
    )
    assert ok(world.admin("PATCH", path, json={"email": None}))["email"] is None
    assert found(world, "name=kim@example.com") == []


def test_no_route_sets_a_password(world):
    user = ok(add(world, KIM | {"password": PASSWORD, "password_hash": "x"}))
    path = f"/users/{user['id']}"
    assert world.admin("PATCH", path, json={"password": PASSWORD}).status == 400
    assert ok(world.admin("PATCH", path, json=KIM | {"password": PASSWORD})) == user
    assert user["factors"] == []


def test_a_bound_subject_stays_and_has_one_owner(world):
    kim, lee = (ok(add(world, each))["id"] for each in (KIM, {"username": "lee"}))

    def bind(user_id, integration="ims"):
        return world.admin("PUT", f"/users/{user_id}/entities/{integration}")

    def set_id(user_id, value):
        ok(world.admin("PATCH", f"/users/{user_id}", json={"attributes": {"enterprise_id": value}}))

    assert ok(bind(kim)) == {"subject": "E-7", "entity_id": None}
    set_id(kim, "E-8")
    assert ok(bind(kim))["subject"] == "E-7"
    assert bind(lee).refusal == (409, "missing_attribute")
    set_id(lee, "E-7")
    assert bind(lee).refusal == (409, "subject_taken")
    assert bind(kim, "nope").refusal == (404, "unknown_integration")
    assert bind("kim").refusal == (404, "not_found")


def test_deleting_a_user_takes_their_unsettled_registration_too(world):
    world.rezolve.fail_next("500")
    world.post("/v1/rezolve/register", token=world.provider.token("alice"))
    assert "registrations" in [item["pk"] for item in world.items()]
    ok(world.admin("DELETE", f"/users/{found(world, 'upstream=demo&subject=alice')[0]}"))
    assert {item["sk"] for item in world.items()} <= {"link", "subject", "receipt"}


def test_each_change_is_audited_with_the_callers_arn(world):
    user_id = ok(add(world, KIM))["id"]
    path = f"/users/{user_id}"
    ok(world.admin("PATCH", path, json={"disabled": True, "attributes": {"team": "red"}}))
    ok(world.admin("PATCH", path, json={"disabled": False}))
    ok(world.admin("PUT", f"{path}/entities/ims"))
    ok(world.admin("POST", f"{path}/signout"))
    ok(world.admin("DELETE", path))
    assert {(line["caller_arn"], line["user_id"]) for line in world.logs} == {(IAM_CALLER, user_id)}
    assert [line["message"] for line in world.logs] == [
        "user_created",
        "profile_changed",
        "user_disabled",
        "user_enabled",
        "subject_bound",
        "all_sessions_ended",
        "user_deleted",
    ]


@pytest.mark.parametrize("ending", ["logout", "signout", "disable", "delete", "expiry"])
def test_introspection_sees_an_ending_at_once(world, ending):
    world.configure(EVERYTHING)
    ann = Person(world)
    session, path = ann.sign_in(audience=steps.API), f"/users/{ann.user.id}"
    claims = world.claims(session["access_token"])
    assert ok(introspect(world, session)) == {"active": True, "token_type": "Bearer", **claims}
    {
        "logout": lambda: ok(world.post("/v1/logout", json=steps.grant(session))),
        "signout": lambda: ok(world.admin("POST", f"{path}/signout")),
        "disable": lambda: ok(world.admin("PATCH", path, json={"disabled": True})),
        "delete": lambda: ok(world.admin("DELETE", path)),
        "expiry": lambda: world.clock.advance(session["expires_in"]),
    }[ending]()
    assert ok(introspect(world, session)) == {"active": False}


def test_introspection_never_calls_an_outage_an_inactive_token(world):
    session = world.exchange()
    world.intercept(lambda *_: aws_error("AccessDeniedException"))
    assert introspect(world, session).status == 503
