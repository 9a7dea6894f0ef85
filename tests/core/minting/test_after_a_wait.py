"""Whoever loses their sign-in while a hook or a vendor is thinking gets nothing."""

import pytest

from harness import steps
from harness.cloud import aws_error
from harness.hooks import ROOM
from harness.signin_app import ok
from mintgate_cli.local.standins.server import Reply

DEVICE = {"device_id": "phone"}
WAITS = ("hook agrees", "hook refuses", "hook fails", "vendor agrees", "vendor fails")
ENDINGS = {
    "logout": (401, "invalid_token"),
    "signout": (401, "invalid_token"),
    "device": (401, "invalid_token"),
    "delete": (401, "invalid_token"),
    "disable": (403, "user_disabled"),
}


class Scene:
    def __init__(self, world, hook, monkeypatch):
        self.world, self.hook, self.monkeypatch = world, hook, monkeypatch
        self.session = world.exchange(**DEVICE)
        self.token = self.session["access_token"]
        self.path = f"/users/{world.claims(self.token)['sub']}"

    def during(self, wait, act):
        """Return the integration that waits, and its values."""

        def hook(_):
            act()
            return Reply({"hook agrees": 200, "hook refuses": 403, "hook fails": 500}[wait], {})

        def vendor(request, answer=self.world.rezolve.answer):
            act()
            return answer(request) if wait == "vendor agrees" else Reply(400, {})

        if wait.startswith("hook"):
            self.hook.reply = hook
            return "call", ROOM
        self.monkeypatch.setattr(self.world.rezolve, "answer", vendor)
        return "rezolve", {}

    def end(self, how):
        other, token = self.world.instance(), self.token
        match how:
            case "logout":
                ok(other.post("/v1/logout", token=token))
            case "signout":
                ok(other.admin("POST", f"{self.path}/signout"))
            case "device":
                [device] = ok(other.get("/v1/me/devices", token=token))["devices"]
                ok(other.delete(f"/v1/me/devices/{device['uupid']}", token=token))
            case "delete":
                ok(other.admin("DELETE", self.path))
            case "disable":
                ok(other.admin("PATCH", self.path, json={"disabled": True}))

    def ask_for_several(self, token, name, values):
        body = {"integrations": ["ims", name], "values": {name: values}, **DEVICE}
        return self.world.post("/v1/tokens", token=token, json=body)


@pytest.fixture
def scene(world, hook, monkeypatch):
    return Scene(world, hook, monkeypatch)


@pytest.mark.parametrize("ending", ENDINGS)
@pytest.mark.parametrize("wait", WAITS)
def test_a_batch_gives_none_of_its_tokens(scene, wait, ending):
    name, values = scene.during(wait, lambda: scene.end(ending))
    assert scene.ask_for_several(scene.token, name, values).refusal == ENDINGS[ending]


@pytest.mark.parametrize("wait", WAITS)
def test_one_token_is_refused_for_the_sign_out_whatever_the_answer(world, scene, wait):
    name, values = scene.during(wait, lambda: scene.end("logout"))
    assert steps.mint(world, name, scene.token, values=values).refusal == ENDINGS["logout"]


@pytest.mark.parametrize("wait", WAITS)
def test_a_renewal_gives_nothing(world, scene, wait):
    name, values = scene.during(wait, lambda: scene.end("signout"))
    reply = steps.renew(world, scene.session, "ims", name, values={name: values})
    assert reply.refusal == (400, "invalid_grant")


@pytest.mark.parametrize("wait", WAITS)
def test_a_providers_token_on_a_removed_device_gets_nothing(scene, alice, wait):
    name, values = scene.during(wait, lambda: scene.end("device"))
    assert scene.ask_for_several(alice, name, values).refusal == ENDINGS["device"]


def test_the_vendors_id_is_kept_although_the_caller_is_refused(world, scene, alice):
    scene.during("vendor agrees", lambda: scene.end("logout"))
    assert steps.register(world, scene.token).refusal == ENDINGS["logout"]
    assert [ok(steps.register(world, alice))["entity_id"]] == list(world.rezolve.entities)


@pytest.mark.parametrize("wait", ["hook agrees", "hook refuses", "vendor fails"])
def test_a_caller_who_cannot_be_judged_again_gets_none_of_the_tokens(world, scene, wait):
    def outage(call, send):
        return aws_error("AccessDeniedException") if call.operation == "BatchGetItem" else send()

    ok(steps.mint(world, "ims", scene.token))
    name, values = scene.during(wait, lambda: world.intercept(outage))
    assert scene.ask_for_several(scene.token, name, values).status == 503
