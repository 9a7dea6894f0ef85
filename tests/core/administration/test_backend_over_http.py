"""A team's backend against the local stack, with the manual's code and policies."""

import json
import shutil
import subprocess
from fnmatch import fnmatchcase

import pytest
import requests
import yaml
from moto.events.models import EventPattern

from harness.backend_page import blocks, client
from harness.signin_app import OverHttp, ok


def test_a_backend_follows_an_employee_from_hiring_to_erasure(stack, monkeypatch):
    admin = client(monkeypatch, stack.url, stack.description.access.session())
    app, hired = OverHttp(stack), {"upstream": "demo", "subject": "new hire"}
    assert requests.get(f"{stack.url}/admin/v1/users?name=a", timeout=60).status_code == 403
    user_id = admin("POST", "/users", json=hired)["id"]
    admin("PATCH", f"/users/{user_id}", json={"attributes": {"enterprise_id": "HR-1"}})
    assert admin("PUT", f"/users/{user_id}/entities/ims")["subject"] == "HR-1"
    assert [each["id"] for each in admin("GET", "/users", params=hired)["users"]] == [user_id]

    app.provider = stack.provider
    token = app.exchange("new hire")["access_token"]
    assert ok(app.post("/v1/tokens/ims", token=token))["subject"] == "HR-1"
    for disabled in (True, False):
        admin("PATCH", f"/users/{user_id}", json={"disabled": disabled})
        assert admin("POST", "/introspect", data={"token": token})["active"] is not disabled
    admin("POST", f"/users/{user_id}/signout")
    assert admin("POST", "/introspect", data={"token": token}) == {"active": False}
    admin("DELETE", f"/users/{user_id}")

    every = ok(app.get("/_local/events"))["events"]
    events = [each for each in every if each["detail"]["user_id"] == user_id]
    assert [each["type"] for each in events] == [
        "user.created",
        "user.updated",
        "subject.bound",
        "user.updated",  # the provider's token brought a profile
        "user.disabled",
        "user.enabled",
        "user.signed_out",
        "user.deleted",
    ]
    rule = yaml.safe_load(blocks("yaml")[0])["EraseAtVendor"]["Properties"]["Events"]["Deleted"]
    pattern = EventPattern.load(json.dumps(rule["Properties"]["Pattern"]))
    on_the_bus = [{"source": "mintgate", "detail-type": each["type"], **each} for each in events]
    [deleted] = filter(pattern.matches_event, on_the_bus)
    erased = []
    exec(blocks("python")[1], page := {"delete_at_vendor": erased.append, "admin": admin})
    page["handler"](deleted, None)
    successor = {"username": "successor", "attributes": {"enterprise_id": "HR-1"}}
    admin("PUT", f"/users/{admin('POST', '/users', json=successor)['id']}/entities/ims")
    page["handler"](deleted, None)  # the same event, late
    assert erased == ["HR-1"]


@pytest.mark.skipif(not shutil.which("curl"), reason="needs curl")
def test_the_pages_curl_line_is_let_in(stack):
    environment = stack.description.access.environment() | {"ISSUER": stack.url, "PATH": "/usr/bin"}
    said = subprocess.check_output(["/bin/sh", "-c", blocks("sh")[0]], env=environment, timeout=60)
    assert "users" in json.loads(said)


def test_the_policies_allow_every_route_or_only_those_that_change_nothing(world):
    routes = world.cloud.deployment.template.iam_routes()

    def allowed(policy):
        [statement] = json.loads(policy)["Statement"]
        arns = {route: "ADMIN_API_ARN/" + route.replace(" ", "") for route in routes}
        return {r for r in routes if any(fnmatchcase(arns[r], p) for p in statement["Resource"])}

    reading = {route for route in routes if route.startswith("GET") or "introspect" in route}
    assert list(map(allowed, blocks("json")[:2])) == [reading, routes]
