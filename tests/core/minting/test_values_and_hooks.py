"""Values that a request fills, and the hook at which the team's backend decides."""

import json
import re
import threading
from dataclasses import replace

import pytest
from standardwebhooks import Webhook

from harness.hooks import CLAIMS, ROOM, VALUES, declare
from harness.provider_samples import ENTRA, OID, TENANT
from harness.signin_app import Person, ok
from harness.steps import PHONE, VENDORS, is_live, mint, renew
from mintgate.administration import edits, lookup
from mintgate.config import ConfigError, parse
from mintgate.minting import hooks
from mintgate_cli.common.paths import STACK_ROOT
from mintgate_cli.local.standins.server import NoReply, Reply
from mintgate_cli.operations import doctor

PAGE = (STACK_ROOT / "docs/how-to/add-an-sdk.md").read_text()


def join(world, values=ROOM, name="call", user="alice"):
    return mint(world, name, world.provider.token(user), values=values)


def several(world, *names, token=None, **fields):
    body = {"integrations": names, **fields}
    return world.post("/v1/tokens", token=token or world.provider.token(), json=body)


def errors(reply):
    return {name: entry.get("error") for name, entry in ok(reply)["tokens"].items()}


def bound(world):
    return sorted(i["pk"].split("#")[1] for i in world.items() if i["pk"].startswith("subject#"))


def alice(world):
    return lookup.one(world.service, "alice@example.com")


def test_the_hook_gets_a_question_that_standardwebhooks_verifies(world, hook):
    issued = ok(join(world))
    [request] = hook.asked
    assert Webhook(hook.secret).verify(request.body, dict(request.headers)) == {
        "integration": "call",
        "subject": issued["subject"],
        "values": ROOM,
        "user": {
            "id": alice(world).id,
            "email": "alice@example.com",
            "attributes": {"enterprise_id": "E-alice"},
            "upstream": "demo",
            "upstream_subject": "alice",
        },
    }
    ok(join(world))
    assert len({each.headers["webhook-id"] for each in hook.asked}) == 2


def test_the_hook_is_told_an_entra_users_tenant(world, hook):
    ENTRA.configure(world, issuer=ENTRA.issuer.replace(TENANT, "{tenantid}"), tenants=[TENANT])
    ok(mint(world, "call", ENTRA.sign(world, ENTRA.id_token), values=ROOM))
    assert hook.asked[0].json["user"]["upstream_subject"] == f"{TENANT}/{OID}"


@pytest.mark.parametrize(
    ("subject", "status"), [("*", 409), ("ann:*", 409), ("**/x", 409), ("a*n@example.com", 200)]
)
def test_a_subject_is_never_a_vendors_wildcard(world, subject, status):
    reply = mint(world, "ims", world.provider.token(employee_no=subject))
    assert (reply.status, bound(world)) == (status, ["ims"] if status == 200 else [])


@pytest.mark.parametrize(("pattern", "warned"), [(".+", True), ("[^ ]+", True), ("[a-z]+", False)])
def test_a_pattern_that_lets_an_app_send_a_wildcard_is_warned_of(world, hook, pattern, warned):
    declare(world, hook, values=VALUES | {"room": {"from": "app", "pattern": pattern}})
    assert any("values.room.pattern" in each for each in world.service.config.warnings) == warned


def test_the_hook_is_never_told_an_unverified_email(world, hook):
    ok(mint(world, "call", world.provider.token(email_verified=False), values=ROOM))
    assert hook.asked[0].json["user"]["email"] is None


def test_an_in_app_user_has_no_upstream(world, hook):
    ok(mint(world, "call", Person(world).sign_in()["access_token"], values=ROOM))
    user = hook.asked[0].json["user"]
    assert (user["upstream"], user["upstream_subject"]) == (None, None)


def test_the_documented_hook_and_profile_work_as_written(world, hook, monkeypatch):
    section = PAGE.partition("## Values and the hook")[2]
    profile, code = (re.search(rf"(?s)```{k}\n(.*?)```", section)[1] for k in ("toml", "python"))
    world.configure(profile.replace("https://api.example.com", hook.url))
    monkeypatch.setenv("HOOK_SECRET", hook.secret)
    module = {"role_in_room": lambda user, room: 1 if room == "standup" else None}
    exec(code, module)

    def function_url(request):
        event = {"body": request.body.decode(), "headers": request.headers}
        result = module["handler"](event, None)
        return Reply(result["statusCode"], result.get("body", ""))

    hook.reply = function_url
    assert world.claims(ok(join(world))["token"])["role"] == 1
    assert join(world, {"room": "board"}).refusal == (403, "not_permitted")


@pytest.mark.parametrize(
    ("reply", "room", "role"),
    [
        (Reply(204, ""), "standup", 0),
        (Reply(200, "OK"), "standup", 0),
        (Reply(200, "null"), "standup", 0),
        (Reply(200, {"values": None, "other": 1}), "standup", 0),
        (Reply(201, {"values": {"role": 1}}), "standup", 1),
        (Reply(200, {"values": {"room": "team-7"}}), "team-7", 0),
    ],
)
def test_a_hook_that_agrees_may_supply_and_replace_values(world, hook, reply, room, role):
    hook.reply = reply
    claims = world.claims(ok(join(world))["token"])
    assert (claims["tpc"], json.dumps(claims["role"])) == (room, str(role))


@pytest.mark.parametrize(
    "reply",
    [
        *(Reply(status, {}) for status in (400, 401, 404, 429, 500)),
        Reply(307, {}, {"location": "/elsewhere"}),
        NoReply.CLOSE,
        *(Reply(200, text) for text in ("<html>", "false", "[]", '{"values": {"role": 1}')),
        Reply(200, '{"values": {"role": 0, "role": 1}}'),
        Reply(200, {"padding": "x" * 300_000}),
        *(Reply(200, {"values": each}) for each in ([], "role", False, {"subject": "bob"})),
        *(Reply(200, {"values": {"role": each}}) for each in (2, "1", True, 1.0, None, [1])),
        *(Reply(200, {"values": {"room": each}}) for each in ("*", "", None, 7)),
    ],
)
def test_any_other_answer_gives_no_token_and_binds_nothing(world, hook, reply):
    hook.reply = reply
    assert join(world).refusal == (502, "hook_error")
    assert (bound(world), len(hook.asked), world.metrics["VendorFailures"]) == ([], 1, 1)


def test_the_hook_is_asked_before_every_token(world, hook):
    hook.reply = Reply(403, "<p>Private words</p>")
    refusal = join(world)
    assert (refusal.refusal, bound(world)) == ((403, "not_permitted"), [])
    assert "Private" not in refusal.text
    hook.reply = Reply(200, {})
    ok(join(world))
    hook.reply = Reply(403, {})
    assert join(world).refusal == (403, "not_permitted")


@pytest.mark.parametrize("error", [{"http_code": 403, "message": "Private words"}, "no", {}])
def test_an_error_in_a_200_is_a_refusal(world, hook, error):
    hook.reply = Reply(200, {"error": error, "values": {"role": 1}})
    refusal = join(world)
    assert (refusal.refusal, bound(world)) == ((403, "not_permitted"), [])
    assert "Private" not in refusal.text
    hook.reply = Reply(200, {"error": None})
    ok(join(world))


@pytest.mark.parametrize(
    ("sent", "shown"),
    [("room_full", "room_full"), ("Ask <b>Bob</b>", None), ("x" * 65, None), (["a"], None)],
)
def test_the_app_hears_a_hooks_reason_if_it_is_a_short_code(world, hook, sent, shown):
    hook.reply = Reply(403, {"reason": sent})
    alone = join(world).json
    assert (alone["error"], alone.get("reason")) == ("not_permitted", shown)
    assert ok(several(world, "call", values={"call": ROOM}))["tokens"]["call"] == alone


@pytest.mark.parametrize("sent", [{}, {"label": "host"}])
def test_a_null_from_the_hook_leaves_an_optional_value_out(world, hook, sent):
    label = {"label": {"from": "app", "pattern": "[a-z]+"}}
    declare(world, hook, values=VALUES | label, claims=CLAIMS | {"label": "{values.label?}"})
    assert world.claims(ok(join(world, ROOM | sent))["token"]).get("label") == sent.get("label")
    hook.reply = Reply(200, {"values": {"label": None}})
    assert "label" not in world.claims(ok(join(world, ROOM | sent))["token"])


def test_a_value_that_only_the_hook_can_supply_is_required_of_it(world, hook):
    declare(world, hook, values=VALUES | {"roles": {"from": "hook", "list": True}})
    world.configure({"integrations": {"call": {"claims": {"roles": "{values.roles}"}}}})
    for values in ({}, {"roles": "editor"}, {"roles": [1]}, {"roles": ["a"] * 101}):
        hook.reply = Reply(200, {"values": values})
        assert join(world).refusal == (502, "hook_error")
    hook.reply = Reply(200, {"values": {"roles": ["user", "editor"]}})
    assert world.claims(ok(join(world))["token"])["roles"] == ["user", "editor"]


def test_the_hook_is_shown_the_default_that_the_app_relies_on(world, hook):
    declare(world, hook, values=VALUES | {"room": {"default": "lobby"}})
    ok(join(world, {"room": None}))
    assert hook.asked[0].json["values"] == {"room": "lobby"}


@pytest.mark.parametrize(
    "values",
    [
        *(None, {}, [], "standup", ROOM | {"role": 1}, ROOM | {"subject": "bob"}),
        *({"room": each} for each in ("", "A", "a\n", "a b", "a" * 65, 7, True, ["a"], {}, None)),
    ],
)
def test_a_bad_value_is_refused_before_the_hook_or_any_write(world, hook, values):
    token = world.exchange()["access_token"]
    before = world.items()
    reply = mint(world, "call", token, values=values, device_id=PHONE)
    assert (reply.refusal, "values" in reply.text) == ((400, "invalid_request"), True)
    assert (hook.asked, world.items()) == ([], before)


def test_an_integration_without_values_takes_none(world):
    assert join(world, name="ims").refusal == (400, "invalid_request")
    ok(join(world, {}, "ims"))


def test_a_token_is_never_for_another_subject_than_the_hook_was_asked_about(world, hook):
    declare(world, hook, subject="attributes.enterprise_id")

    def changing_the_subject(request):
        world.service.store.save(replace(alice(world), attributes={"enterprise_id": "E-other"}))
        return Reply(200, {})

    hook.reply = changing_the_subject
    assert join(world).refusal == (503, "temporarily_unavailable")


def test_a_user_who_is_disabled_while_the_hook_decides_gets_no_token(world, hook):
    ok(join(world))

    def disabling(request):
        edits.set_disabled(world.service, alice(world).id, True)
        return Reply(200, {})

    hook.reply = disabling
    assert join(world).refusal == (403, "user_disabled")


@pytest.mark.parametrize("hook_secret", [None, "s" * 44, "whsec_c2hvcnQ=", "whsec_" + "_" * 44])
def test_without_a_usable_hook_secret_nothing_is_asked_or_minted(world, hook, hook_secret):
    world.set_secret("call", {"secret": "s" * 32, "hook_secret": hook_secret})
    assert (join(world).refusal, hook.asked) == ((503, "not_configured"), [])


def test_a_profile_that_kms_signs_has_only_the_hooks_secret(world, hook):
    declare(world, hook, "video", algorithm="RS256", key="main", claims=CLAIMS | {"iss": "video"})
    world.set_secret("video", None)
    faults = [each for each in doctor.vendors.check(world.service) if each.status == "fault"]
    assert [each.subject for each in faults] == ["video"]
    assert world.cli("secrets", "set", "video", input=hook.secret).exit_code == 0
    assert world.claims(ok(join(world, name="video"))["token"])["tpc"] == "standup"


@pytest.fixture(params=["/v1/tokens", "/v1/renew"])
def batch(request, world):
    """Both routes give the same entries."""
    if request.param == "/v1/tokens":
        return lambda *names, **fields: several(world, *names, **fields)
    return lambda *names, **fields: renew(world, world.exchange(), *names, **fields)


def test_a_batchs_hooks_are_asked_side_by_side(world, hook, batch):
    names = ["call", "call2", "call3"]
    for name in names[1:]:
        declare(world, hook, name)
    all_asked = threading.Barrier(len(names))

    def once_all_are_asked(request):
        all_asked.wait(10)
        return Reply(200, {})

    hook.reply = once_all_are_asked
    tokens = ok(batch(*names, values={name: {"room": name} for name in names}))["tokens"]
    assert [world.claims(tokens[name]["token"])["tpc"] for name in names] == names


def test_each_failure_in_a_batch_is_its_own_entry(world, hook, batch, monkeypatch):
    monkeypatch.setattr(hooks, "SECONDS", 1)
    for name in ("slow", "closed", "misfit"):
        declare(world, hook, name)
    replies = {"/slow": NoReply.STALL, "/closed": Reply(403, {}), "/call": Reply(200, {})}
    hook.reply = lambda request: replies[request.path]
    values = dict.fromkeys(("slow", "closed", "call"), ROOM) | {"misfit": {"room": "*"}}
    assert errors(batch(*values, "ims", "ims", "bimip", "nothing", values=values)) == {
        "slow": "hook_error",
        "closed": "not_permitted",
        "misfit": "invalid_request",
        "bimip": "invalid_request",  # there is no device
        "nothing": "unknown_integration",
        "call": None,
        "ims": None,
    }
    assert bound(world) == ["call", "ims"]


def test_a_batch_binds_its_new_subjects_in_one_commit(world, batch):
    names = ["ims", "imiconnect", "bimip"]
    assert errors(batch(*names, device_id=PHONE)) == dict.fromkeys(names)
    writes = [json.dumps(c.parameters) for c in world.calls if c.operation == "TransactWriteItems"]
    assert [each.count('"subject#') for each in writes if '"subject#' in each] == [3]


def test_a_subject_that_is_taken_does_not_stop_the_others_being_bound(world, batch):
    ok(mint(world, "ims", world.provider.token("bob", employee_no="E-alice")))
    assert errors(batch("ims", "imiconnect")) == {"ims": "subject_taken", "imiconnect": None}
    assert list(alice(world).entities) == ["imiconnect"]


@pytest.mark.parametrize("values", [{"cal": ROOM}, {"call": "standup"}, ROOM, []])
def test_values_that_are_not_by_integration_refuse_the_whole_request(world, hook, values):
    session = world.exchange()
    before = world.items()
    assert renew(world, session, "call", values=values).refusal == (400, "invalid_request")
    assert several(world, "call", values=values).refusal == (400, "invalid_request")
    assert (world.items(), is_live(world, session)) == (before, True)


def test_a_providers_token_gets_every_sdks_token_in_one_request(world):
    tokens = ok(several(world, *VENDORS, device_id=PHONE))["tokens"]
    world.rezolve.check_login(tokens["rezolve"]["token"], PHONE)
    for name in VENDORS:
        assert ok(world.post(f"/v1/verify/{name}", json={"token": tokens[name]["token"]}))["active"]


def test_a_batch_is_refused_whole_for_its_caller_and_its_form(world):
    token = world.exchange(device_id=PHONE)["access_token"]
    assert world.post("/v1/tokens", token=token, json={}).refusal == (400, "invalid_request")
    assert several(world, *["ims"] * 17).refusal == (400, "invalid_request")
    assert several(world, "ims", token=token, device_id="other").refusal == (403, "device_mismatch")
    edits.set_disabled(world.service, alice(world).id, True)
    assert several(world, "ims").refusal == (403, "user_disabled")


def test_a_batch_over_the_rate_limit_stores_no_device(world):
    world.configure("service.tokens_per_minute = 2")
    assert list(errors(several(world, "ims", "imiconnect", "bimip")).values())[-1] == "rate_limited"
    before = world.items()
    assert errors(several(world, "bimip", device_id=PHONE)) == {"bimip": "rate_limited"}
    assert world.items() == before


OPEN, HOOK = "open_to_all = true", 'hook = "https://api.example.com/h"'
ANY = 'from = "app", pattern = ".+"'


@pytest.mark.parametrize(
    ("setting", "value", "claims", "key"),
    [
        ("", ANY, "", "values.v"),
        (OPEN, 'from = "hook"', "", "values.v"),
        (f"{OPEN}\n{HOOK}", ANY, "", "open_to_all"),
        ('hook = "http://api.example.com"', ANY, "", "hook"),
        (HOOK, 'pattern = ".+"', "", "values.v.from"),
        (HOOK, 'from = "app"', "", "values.v.pattern"),
        (HOOK, 'from = "app", pattern = "("', "", "values.v.pattern"),
        (HOOK, f"{ANY}, one_of = [1]", "", "values.v.one_of"),
        (HOOK, 'from = "hook", one_of = []', "", "values.v.one_of"),
        (HOOK, 'from = "hook", one_of = [2030-01-01]', "", "values.v.one_of"),
        (HOOK, 'from = "hook", one_of = [0, 1], default = false', "", "values.v.default"),
        (HOOK, 'from = "hook", one_of = [0, 1], default = 2030-01-01', "", "values.v.default"),
        (HOOK, f"{ANY}, defualt = 1", "", "values.v.defualt"),
        (HOOK, ANY, ', a = "{values.w}"', "claims.a"),
        (HOOK, ANY, ', aud = "{values.v}"', "claims.aud"),
        (HOOK, ANY, ', "{values.v}" = 1', "claims.{values.v}"),
        (HOOK, f"{ANY}, list = true", ', a = "in {values.v}"', "claims.a"),
        (HOOK, f"{ANY}, list = true", ', a = { "{values.v}" = 1 }', "claims.a.{values.v}"),
        (HOOK, ANY, ', a = "{subject?}"', "claims.a"),
        (f'{HOOK}\nheader.kid = "{{values.v}}"', ANY, "", "header.kid"),
        (f'{HOOK}\njson_claims = ["exp"]', ANY, "", "json_claims"),
    ],
)
def test_an_unsafe_declaration_is_refused_by_its_key(setting, value, claims, key):
    text = (
        f'[integrations.x]\nkind = "custom"\nalgorithm = "HS256"\n{setting}\n'
        f'values.v = {{ {value} }}\nclaims = {{ exp = "{{exp}}"{claims} }}'
    )
    with pytest.raises(ConfigError, match=re.escape(f"integrations.x.{key} ")):
        parse(text, "dev.toml")
