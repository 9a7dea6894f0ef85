"""`mintgate keys`."""

import json
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
import requests
from typer.testing import CliRunner

from harness.cloud import aws_error
from harness.keyring import (
    DAY,
    HOUR,
    MAIN_JWKS,
    kid_of,
    kms_keys,
    listed,
    live_arns,
    mint,
    published,
    run_hourly_job,
    succeed,
    the_key,
)
from mintgate_cli.local.stack import LocalStack
from mintgate_cli.local.standins.vendors import check_bimip, check_ims
from mintgate_cli.main import app

BIMIP_JWKS = "/v1/keys/bimip/jwks.json"


def test_a_fresh_stack_lists_the_templates_keys_and_writes_nothing(world):
    assert the_key(world, "main", "active")["arn"] == world.environ["MINTGATE_MAIN_KEY"]
    assert published(world, BIMIP_JWKS)[0] in succeed(world, "keys", "list").stdout
    assert world.items() == []


def test_pinned_moves_only_after_prepare_and_a_days_notice(world):
    old = kid_of(mint(world, "bimip"))
    assert "keys prepare pinned" in world.cli("keys", "activate", "pinned").stderr
    succeed(world, "keys", "prepare", "pinned")
    succeed(world, "keys", "prepare", "pinned")
    new = the_key(world, "pinned", "next")["kid"]

    world.clock.advance(DAY - 1)
    early = world.cli("keys", "activate", "pinned")
    assert (early.exit_code, "--now" in early.stderr) == (1, True)
    assert (published(world, BIMIP_JWKS), kid_of(mint(world, "bimip"))) == ([old, new], old)

    world.clock.advance(HOUR)
    succeed(world, "keys", "activate", "pinned")
    assert (published(world, BIMIP_JWKS), kid_of(mint(world, "bimip"))) == ([old, new], new)
    assert listed(world, "pinned", "next") == []


def test_activate_now_fails_no_request_though_aws_takes_five_minutes_to_honour_a_tag(world):
    succeed(world, "keys", "prepare", "main")
    new, usable_at = the_key(world, "main", "next"), world.clock.now() + 300

    def iam(call, send):
        too_soon = call.parameters.get("KeyId") == new["arn"] and world.clock.now() < usable_at
        return aws_error("AccessDeniedException") if too_soon else send()

    world.intercept(iam)
    succeed(world, "keys", "activate", "main", "--now")
    assert kid_of(mint(world.instance())) == new["kid"]
    assert the_key(world, "main", "next")["kid"] != new["kid"]


def test_a_new_ring_signs_for_the_integration_that_names_it(world):
    world.configure({"integrations": {"bimip": {"key": "partner"}}})
    succeed(world, "keys", "create", "partner")
    token = mint(world, "bimip")
    assert check_bimip(token, world.get("/v1/keys/bimip/public.pem").text)
    assert kid_of(token) == the_key(world, "partner", "active")["kid"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["create", "main"], "already"),
        (["create", "pinned"], "already"),
        (["create", "two words"], "letters"),
        (["create", ""], "letters"),
        (["prepare", "nope"], "no key ring named nope"),
        (["activate", "nope", "--now"], "no key ring named nope"),
        (["revoke", "nope"], "No ring holds a key nope"),
        (["revoke", "-h-9_x"], "No ring holds a key -h-9_x"),
        (["revoke", "--x9_x"], "No ring holds a key --x9_x"),
    ],
)
def test_a_mistake_is_named_and_makes_no_key(world, arguments, cause):
    result = world.cli("keys", *arguments)
    assert (result.exit_code, cause in result.stderr) == (1, True), result.output
    assert (world.items(), len(kms_keys(world))) == ([], 2)


def test_of_two_operators_who_create_one_ring_the_second_is_refused(world):
    def overtake(call, send):
        if call.operation == "CreateKey":
            stop()
            succeed(world, "keys", "create", "partner")
            first.append(the_key(world, "partner", "active"))
        return send()

    first, stop = [], world.intercept(overtake)
    assert world.cli("keys", "create", "partner").exit_code == 1
    assert listed(world, "partner", "active") == first


@pytest.mark.parametrize("has_next", [True, False])
def test_within_a_minute_no_instance_signs_with_publishes_or_accepts_a_revoked_key(world, has_next):
    if has_next:
        run_hourly_job(world)
    instances = [world.instance(), world.instance()]
    session = world.exchange()
    known, bad = published(world), kid_of(session["access_token"])
    for instance in instances:
        assert instance.get("/v1/me", token=session["access_token"]).status == 200
        assert kid_of(mint(instance)) == published(instance)[0] == bad

    deadline = world.clock.now() + 60
    succeed(world, "keys", "revoke", bad)
    assert kid_of(mint(world.instance())) in published(instances[0])
    world.clock.advance(deadline - world.clock.now())
    for instance in instances:
        assert bad not in published(instance)
        assert kid_of(mint(instance)) in published(instance)
        assert instance.get("/v1/me", token=session["access_token"]).refusal[0] == 401
    assert (kid_of(mint(world)) in known) == has_next
    assert len(listed(world, "main", "next")) == 1

    form = {"grant_type": "refresh_token", "client_id": "mobile"}
    renewed = world.post("/token", form=form | {"refresh_token": session["refresh_token"]})
    assert world.get("/v1/me", token=renewed.json["access_token"]).status == 200


def test_an_instance_that_cannot_read_the_table_still_drops_a_revoked_key(world):
    [bad] = published(world)
    succeed(world, "keys", "revoke", bad)
    world.intercept(lambda call, send: aws_error("AccessDeniedException"))
    world.clock.advance(60)
    assert world.get(MAIN_JWKS).refusal == (503, "temporarily_unavailable")


def test_the_templates_key_stays_revoked_and_is_never_deleted(world):
    bad = the_key(world, "pinned", "active")
    assert (
        f"disable-key --key-id {bad['arn']}" in succeed(world, "keys", "revoke", bad["kid"]).stderr
    )
    for _ in range(2):
        world.clock.advance(200 * DAY)
        run_hourly_job(world)
    succeed(world, "keys", "revoke", bad["kid"])
    assert published(world.instance(), BIMIP_JWKS) == [kid_of(mint(world, "bimip"))] != [bad["kid"]]
    assert the_key(world, "pinned", "revoked")["kid"] == bad["kid"]
    assert bad["arn"] in live_arns(world)


@pytest.mark.parametrize(("ring", "integration"), [("main", "ims"), ("pinned", "bimip")])
def test_a_templates_key_that_was_disabled_first_can_still_be_revoked(world, ring, integration):
    run_hourly_job(world)
    bad, disabled = the_key(world, ring, "active"), aws_error("DisabledException")
    world.intercept(
        lambda call, send: disabled if call.parameters.get("KeyId") == bad["arn"] else send()
    )
    succeed(world, "keys", "revoke", bad["kid"])
    run_hourly_job(world.instance())
    assert world.claims(mint(world, integration))


@pytest.mark.parametrize("state", ["next", "active", "previous"])
def test_a_revoked_key_is_deleted_but_not_while_an_instance_may_sign_with_it(world, state):
    for _ in range(2):
        succeed(world, "keys", "prepare", "main")
        succeed(world, "keys", "activate", "main", "--now")
    active, bad = the_key(world, "main", "active"), listed(world, "main", state)[-1]
    succeed(world, "keys", "revoke", bad["kid"])
    assert (the_key(world, "main", "active") == active) == (state != "active")
    run_hourly_job(world)
    assert bad["arn"] in live_arns(world)
    world.clock.advance(HOUR)
    run_hourly_job(world)
    assert bad["arn"] not in live_arns(world)
    assert the_key(world, "main", "revoked")["kid"] == bad["kid"]


def test_a_revocation_stands_even_if_kms_will_make_no_more_keys(world):
    run_hourly_job(world)
    bad = the_key(world, "main", "active")["kid"]
    full = aws_error("LimitExceededException")
    world.intercept(lambda call, send: full if call.operation == "CreateKey" else send())
    assert "LimitExceededException" in succeed(world, "keys", "revoke", bad).stderr
    assert bad not in published(world)

    last = world.cli("keys", "revoke", the_key(world, "main", "active")["kid"])
    assert (last.exit_code, "LimitExceededException" in last.stderr) == (1, True)
    assert world.claims(mint(world))


def test_a_key_that_is_revoked_while_being_activated_never_signs(world):
    succeed(world, "keys", "prepare", "pinned")
    old, bad = the_key(world, "pinned", "active"), the_key(world, "pinned", "next")["kid"]

    def overtake(call, send):
        if call.operation == "PutItem":
            stop()
            succeed(world, "keys", "revoke", bad)
        return send()

    stop = world.intercept(overtake)
    assert world.cli("keys", "activate", "pinned", "--now").exit_code == 1
    assert the_key(world, "pinned", "active") == old


@pytest.mark.slow
def test_on_the_local_stack_keys_change_under_traffic_with_no_failed_request():
    with LocalStack() as stack, ThreadPoolExecutor(2) as threads:
        done, caller = threading.Event(), stack.provider.token("alice")

        def ask():
            reply = requests.post(
                f"{stack.url}/v1/tokens/ims", headers={"authorization": f"Bearer {caller}"}
            )
            assert reply.status_code == 200, reply.text
            token, keys = reply.json()["token"], requests.get(stack.url + MAIN_JWKS).json()
            assert check_ims(token, keys, issuer="mintgate-local")

        def traffic():
            while not done.wait(0.25):
                ask()

        def command(*words):
            result = CliRunner().invoke(app, ["--target", stack.url, *words, "--json"])
            assert result.exit_code == 0, result.output
            return json.loads(result.stdout)

        ask()
        running = [threads.submit(traffic) for _ in range(2)]
        try:
            command("keys", "prepare", "main")
            rows = command("keys", "activate", "main", "--now")
            command("keys", "maintain")
            findings = command("doctor")
        finally:
            done.set()
        for each in running:
            each.result()
        assert [row["state"] for row in rows] == ["previous", "active", "next"]
        [unwell] = [finding for finding in findings if finding["status"] != "ok"]
        assert "turn allow_signup off" in unwell["detail"]  # the demo's configuration has it on
