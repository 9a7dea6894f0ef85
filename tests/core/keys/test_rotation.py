"""The hourly job, through its handler."""

import itertools
from contextlib import suppress
from dataclasses import replace

import pytest
from botocore.exceptions import ReadTimeoutError
from moto.kms import models as moto_kms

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
    wanted_arns,
)
from mintgate.common.errors import TemporarilyUnavailable
from mintgate.keys import inventory
from mintgate_cli.local.standins.vendors import check_ims

PERIOD = 90 * DAY
each_step = pytest.mark.parametrize(
    "step",
    ["prepare", *(pytest.param(each, marks=pytest.mark.long) for each in ("activate", "retire"))],
)


class Crash(BaseException):
    """The function dies: nothing that catches Exception gets to tidy up."""


def after(world, seconds):
    world.clock.advance(seconds)
    run_hourly_job(world)


def ready_for(world, step):
    """Leave the world so that the next run of the job has this step to take."""
    if step != "prepare":
        run_hourly_job(world)
        world.clock.advance(PERIOD)
    if step == "retire":  # the first key to retire is the template's, so go on to the second
        run_hourly_job(world)
        after(world, PERIOD)
        world.clock.advance(2 * DAY)


def assert_recovers(world, step):
    """After further runs: one move was made, nothing is lost, and no key is left over."""
    for _ in range(3):
        after(world, HOUR)
    active = the_key(world, "main", "active")
    assert (active["arn"] == world.environ["MINTGATE_MAIN_KEY"]) == (step == "prepare")
    assert len(listed(world, "main", "next")) == 1
    assert len(listed(world, "main", "previous")) == (step == "activate")
    assert live_arns(world) == wanted_arns(world)
    assert kid_of(mint(world)) == active["kid"]


def test_the_first_run_publishes_a_next_key_that_does_not_sign(world):
    before = published(world)
    after(world, 60)
    after(world, HOUR)
    assert published(world) == [*before, the_key(world, "main", "next")["kid"]]
    assert kid_of(mint(world)) == before[0]
    assert len(published(world, "/v1/keys/bimip/jwks.json")) == 1


@pytest.mark.parametrize("period", [None, 10 * DAY])
def test_main_rotates_when_its_period_is_up_and_no_other_ring_does(world, period):
    if period:
        world.configure({"service": {"key_rotation_period": period}})
    run_hourly_job(world)
    succeed(world, "keys", "prepare", "pinned")
    first, pinned = kid_of(mint(world)), kid_of(mint(world, "bimip"))
    successor = the_key(world, "main", "next")["kid"]

    after(world, (period or PERIOD) - 1)
    assert kid_of(mint(world)) == first
    after(world, 61)
    assert kid_of(mint(world)) == successor
    assert kid_of(mint(world, "bimip")) == pinned
    assert len(published(world)) == 3


def test_a_next_key_made_late_still_gets_its_day_of_notice(world):
    run_hourly_job(world)
    first = kid_of(mint(world))
    world.clock.advance(PERIOD)
    succeed(world, "keys", "revoke", the_key(world, "main", "next")["kid"])
    after(world, DAY)
    assert kid_of(mint(world)) == first
    after(world, HOUR)
    assert kid_of(mint(world)) != first
    assert world.metrics["RotationOverdue"] == 0


def test_the_old_key_outlives_its_last_token_even_if_lifetimes_were_shortened(world):
    world.configure({"integrations": {"ims": {"lifetime": DAY}}})
    world.configure({"service": {"access_token_lifetime": DAY}})
    ready_for(world, "activate")
    old = kid_of(mint(world))
    run_hourly_job(world)
    world.clock.advance(29)  # a warm instance has not noticed yet
    access_token, last = world.exchange()["access_token"], mint(world)
    assert kid_of(last) == old

    world.configure({"integrations": {"ims": {"lifetime": 60}}})
    world.configure({"service": {"access_token_lifetime": 60}})
    after(world, DAY - 31)
    assert check_ims(
        last, world.get(MAIN_JWKS).json, issuer="mintgate-local", now=world.clock.now()
    )
    assert world.get("/v1/me", token=access_token).status == 200
    after(world, 2 * HOUR)
    assert old not in published(world)


def test_a_spent_key_is_scheduled_for_deletion_unless_it_is_the_templates(world):
    ready_for(world, "retire")
    spent = the_key(world, "main", "previous")["arn"]
    run_hourly_job(world)
    deletions = [call.parameters for call in world.calls if call.operation == "ScheduleKeyDeletion"]
    assert deletions == [{"KeyId": spent, "PendingWindowInDays": 30}]
    assert kms_keys(world)[world.environ["MINTGATE_MAIN_KEY"]].key_state == "Enabled"
    assert len(published(world)) == 2


def test_the_job_clears_up_after_rings_that_operators_move(world):
    succeed(world, "keys", "create", "partner")
    old = the_key(world, "partner", "active")["arn"]
    succeed(world, "keys", "prepare", "partner")
    succeed(world, "keys", "activate", "partner", "--now")
    after(world, DAY)
    assert old in live_arns(world)
    after(world, HOUR)
    assert old not in live_arns(world)
    assert listed(world, "partner", "previous") == []


def test_a_spent_key_that_someone_has_already_deleted_is_dropped(world):
    ready_for(world, "retire")
    key = kms_keys(world)[the_key(world, "main", "previous")["arn"]]
    world.cloud.emulator.backend(moto_kms.kms_backends).keys.pop(key.id)
    run_hourly_job(world)
    assert listed(world, "main", "previous") == []


def at_each_call(world, step, interrupt):
    """For each of the job's calls: start afresh, and put `interrupt(send)` in its place."""
    for position in itertools.count():
        world.cloud.reset()
        ready_for(world, step)
        seen = itertools.count()

        def fault(call, send, position=position, seen=seen):
            return interrupt(send) if next(seen) == position else send()

        stop = world.intercept(fault)
        with suppress(Crash):
            run_hourly_job(world)
        stop()
        if next(seen) <= position:
            assert position > 5
            return
        assert_recovers(world, step)


@each_step
def test_a_crash_after_any_call_loses_nothing_and_leaks_no_key(world, step):
    def crash(send):
        send()
        raise Crash

    at_each_call(world, step, crash)


@pytest.mark.slow
@each_step
def test_a_second_run_between_any_two_calls_makes_no_second_move(world, step):
    other = world.instance()

    def overtake(send):
        reply = send()
        run_hourly_job(other)
        return reply

    at_each_call(world, step, overtake)


def lose_the_reply_to_create_key(world):
    def fault(call, send):
        reply = send()
        if call.operation == "CreateKey":
            stop()
            raise ReadTimeoutError(endpoint_url="kms")
        return reply

    stop = world.intercept(fault)
    run_hourly_job(world)
    [orphan] = live_arns(world) - wanted_arns(world)
    return orphan


def test_a_key_that_boto3_made_twice_is_deleted_however_late_its_tags_are_listed(world):
    orphan = lose_the_reply_to_create_key(world)
    nothing_yet = aws_error("", 200, ResourceTagMappingList=[])
    stop = world.intercept(
        lambda call, send: nothing_yet if call.operation == "GetResources" else send()
    )
    after(world, HOUR)
    after(world, 3 * DAY)
    assert orphan in live_arns(world)
    stop()
    after(world, HOUR)
    assert live_arns(world) == wanted_arns(world)
    after(world, 7 * DAY)
    assert inventory.ledger(world.service).orders == ()


@pytest.mark.parametrize("before", ["CreateKey", "TransactWriteItems"])
def test_a_run_that_stalls_cannot_record_a_key_that_may_be_taken_for_an_orphan(world, before):
    def stall(call, send):
        if call.operation == before:
            stop()
            world.clock.advance(HOUR)
            run_hourly_job(world)
        return send()

    stop = world.intercept(stall)
    assert world.cli("keys", "prepare", "pinned").exit_code == 1
    run_hourly_job(world)
    assert listed(world, "pinned", "next") == []
    assert live_arns(world) == wanted_arns(world)


def test_the_keys_of_an_earlier_stack_of_the_same_name_are_left_alone(world):
    run_hourly_job(world)
    succeed(world, "keys", "create", "partner")
    earlier = live_arns(world)
    world.cloud.table.items.clear()  # the new stack's table
    for _ in range(3):
        after(world, DAY)
    assert earlier < live_arns(world)


def test_an_earlier_templates_key_in_an_imported_table_is_never_deleted(world):
    run_hourly_job(world)
    kms = world.service.aws.client("kms")
    inherited = kms.create_key(KeySpec="RSA_2048", KeyUsage="SIGN_VERIFY")["KeyMetadata"]["Arn"]
    ring = world.service.rings.read("main")
    world.service.store.save(ring.with_key(replace(ring.active, arn=inherited)))
    after(world, PERIOD)
    after(world, 2 * DAY)
    assert listed(world, "main", "previous") == []
    assert inherited in live_arns(world)


def test_a_new_key_that_kms_does_not_find_at_once_is_asked_for_again(world):
    published(world)
    misses = iter(range(3))

    def lag(call, send):
        is_new = call.parameters.get("KeyId") != world.environ["MINTGATE_MAIN_KEY"]
        if call.operation == "GetPublicKey" and is_new and next(misses, None) is not None:
            return aws_error("NotFoundException")
        return send()

    world.intercept(lag)
    run_hourly_job(world)
    assert len(published(world)) == 2
    assert live_arns(world) == wanted_arns(world)


def test_a_chore_that_fails_is_reported_and_does_not_hold_up_the_others(world):
    ready_for(world, "retire")
    world.intercept(
        lambda call, send: aws_error("AccessDenied") if call.operation == "GetResources" else send()
    )
    with pytest.raises(TemporarilyUnavailable):
        run_hourly_job(world)
    assert listed(world, "main", "previous") == []
    assert world.metrics["RotationOverdue"] == 1
    assert any("AccessDenied" in line.get("reason", "") for line in world.logs)


class CachingVerifier:
    """Keeps the JWKS for its whole time, and does not fetch it again for an unknown `kid`."""

    def __init__(self, world, keeps_for):
        self._world, self._keeps_for, self._until = world, keeps_for, 0

    def check(self, token):
        now = self._world.clock.now()
        if now >= self._until:
            self._keys, self._until = self._world.get(MAIN_JWKS).json, now + self._keeps_for
        check_ims(token, self._keys, issuer="mintgate-local", now=now)


@pytest.mark.parametrize(
    "every_hour",
    [pytest.param(False, marks=pytest.mark.slow), pytest.param(True, marks=pytest.mark.long)],
)
def test_in_a_year_no_caching_verifier_refuses_a_valid_token(world, every_hour):
    world.configure({"integrations": {"ims": {"lifetime": DAY}}})
    verifiers = [CachingVerifier(world, hours * HOUR) for hours in (1, 6, 24)]
    start, valid, first_signed, first_published = world.clock.now(), [], {}, {}

    while (now := world.clock.now()) < start + 365 * DAY:
        token = mint(world)
        run_hourly_job(world)
        first_signed.setdefault(kid_of(token), now)
        for kid in published(world):
            first_published.setdefault(kid, now)
        valid = [(t, exp) for t, exp in valid if now < exp] + [(token, now - 30 + DAY)]
        for verifier, (held, _) in itertools.product(verifiers, (valid[0], valid[-1])):
            verifier.check(held)
        # Nothing changes between rotations, so the quick form strides over those weeks.
        into_period = (now - start) % PERIOD
        calm = DAY + 3 * HOUR < into_period < PERIOD - DAY
        stride = min(10 * DAY, PERIOD - DAY - into_period) if calm and not every_hour else HOUR
        world.clock.advance(stride)

    assert [(at - start) // DAY for at in first_signed.values()] == [0, 90, 180, 270, 360]
    assert all(at - first_published[kid] >= DAY for kid, at in list(first_signed.items())[1:])
    assert len(published(world)) == 2
    assert live_arns(world) == wanted_arns(world)
    assert world.metrics["RotationOverdue"] == 0
