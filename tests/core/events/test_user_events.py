"""Events, from a write, through the template's filters and the function, to the bus."""

import itertools
import json

import pytest
from botocore.awsrequest import AWSResponse
from botocore.exceptions import ReadTimeoutError
from moto.core.botocore_stubber import MockRawResponse

from harness import steps
from harness.cloud import aws_error
from harness.signin_app import Person, ok
from mintgate.common import limits
from mintgate.events.publishing import RETRY_SECONDS
from mintgate.records.users import User
from mintgate.store import Save, Stale


def types(events):
    return [each["type"] for each in events]


def add_users(world, count):
    return [
        ok(world.admin("POST", "/users", json={"username": f"u{n}"}))["id"] for n in range(count)
    ]


@pytest.fixture
def dead_letters(world):
    """A function that takes what is in the queue."""
    sqs, queue = world.service.aws.client("sqs"), world.environ["MINTGATE_DEAD_LETTERS"]

    def take():
        found = sqs.receive_message(QueueUrl=queue, MaxNumberOfMessages=10).get("Messages", [])
        for each in found:
            sqs.delete_message(QueueUrl=queue, ReceiptHandle=each["ReceiptHandle"])
        return [json.loads(each["Body"]) for each in found]

    yield take
    assert take() == []


def refusing(world, is_refused):
    """EventBridge answers 200, having accepted only the other entries."""

    def fault(call, send):
        if call.operation != "PutEvents":
            return send()
        results = [
            {"ErrorCode": "InternalFailure", "ErrorMessage": "injected"}
            if is_refused(entry)
            else world.service.aws.client("events").put_events(Entries=[entry])["Entries"][0]
            for entry in call.parameters["Entries"]
        ]
        failed = sum("ErrorCode" in each for each in results)
        body = json.dumps({"FailedEntryCount": failed, "Entries": results})
        return AWSResponse("", 200, {}, MockRawResponse(body))

    return world.intercept(lambda call, send: fault(call, send) if call.role else send())


def test_a_users_life_is_told_in_order(world):
    events = world.listen()
    token = world.exchange("alice", device_id="phone")["access_token"]
    user_id = ok(world.get("/v1/me", token=token))["id"]
    ok(steps.mint(world, "rezolve", token))
    entities = ok(world.get("/v1/me", token=token))["entities"]
    world.cli("users", "set", user_id, "--attr", "team=blue")
    for command in ("disable", "enable"):
        world.cli("users", command, user_id)
    [device] = ok(world.get("/v1/me/devices", token=token))["devices"]
    ok(world.delete(f"/v1/me/devices/{device['uupid']}", token=token))
    world.cli("users", "signout", user_id)
    world.clock.advance(5)
    ok(world.delete("/v1/me", token=world.provider.token("alice")))

    told = events()
    details = [dict(each["detail"]) for each in told]
    versions = [each.pop("version") for each in details]
    assert versions == sorted(versions)
    assert len({each.pop("event_id") for each in details}) == len(told)
    assert {each.pop("user_id") for each in details} == {user_id}
    unregistered = entities["rezolve"] | {"entity_id": None}
    assert list(zip(types(told), details, strict=True)) == [
        ("user.created", {}),
        ("subject.bound", {"integration": "rezolve", **unregistered, "previous": None}),
        (
            "subject.bound",
            {"integration": "rezolve", **entities["rezolve"], "previous": unregistered},
        ),
        ("user.updated", {"changed": ["attributes"]}),
        ("user.disabled", {}),
        ("user.enabled", {}),
        ("device.removed", {"device_id": "phone", "uupid": device["uupid"]}),
        ("user.signed_out", {}),
        (
            "user.deleted",
            {"entities": entities, "identities": [{"upstream": "demo", "subject": "alice"}]},
        ),
    ]


def test_one_write_gives_each_event_that_it_stands_for(world):
    events = world.listen()
    user = ok(world.admin("POST", "/users", json={"username": "kim", "disabled": True}))
    change = {"disabled": False, "email": "kim@example.com"}
    ok(world.admin("PATCH", f"/users/{user['id']}", json=change))
    assert types(events()) == ["user.created", "user.disabled", "user.updated", "user.enabled"]
    assert len({each["detail"]["event_id"] for each in events()}) == 4


def test_sessions_and_sign_ins_never_wake_the_function(world):
    ann = Person(world)
    ok(steps.mint(world, "ims", world.provider.token("alice")))
    world.listen()
    for device in ("old", "old", "new"):
        world.clock.advance(5)
        session = world.exchange("alice", device_id=device)
        ok(steps.mint(world, "ims", session["access_token"], device_id=device, make=device))
        ok(steps.refresh(world, session))
        ok(world.post("/v1/logout", token=session["access_token"]))
        flow, _ = ann.prove("PASSWORD", "OTP")
        ok(flow.exchange(device_id=device))
    assert ann.flow().attempt("PASSWORD", "a wrong guess").status != 200
    assert world.cloud.emulator.stream.records == []


def test_a_device_that_makes_room_for_another_is_told_of_once(world, monkeypatch):
    monkeypatch.setattr(limits, "DEVICES_PER_USER", 1)
    token = world.provider.token("alice")
    old = ok(steps.mint(world, "bimip", token, device_id="old"))["uupid"]
    events = world.listen()
    new = ok(steps.mint(world, "bimip", token, device_id="new"))["uupid"]
    ok(steps.mint(world, "bimip", token, device_id="new", make="Pixel"))
    ok(world.delete(f"/v1/me/devices/{new}", token=token))
    ok(steps.mint(world, "bimip", token, device_id="newest"))  # which erases the removed one
    assert types(events()) == ["device.removed"] * 2
    told = [(each["detail"]["device_id"], each["detail"]["uupid"]) for each in events()]
    assert told == [("old", str(old)), ("new", str(new))]


def test_a_cancelled_transaction_is_no_event(world):
    ann, events = Person(world), world.listen()
    with pytest.raises(Stale):
        world.service.store.commit(*(Save(User(id=i, created_at=0)) for i in ("new", ann.user.id)))
    assert events() == []


def lose_the_reply(send):
    send()
    raise ReadTimeoutError(endpoint_url="")


@pytest.mark.parametrize("fail", [lambda _: aws_error("AccessDeniedException"), lose_the_reply])
def test_no_event_is_lost_when_any_one_call_fails(world, fail, monkeypatch):
    monkeypatch.setattr("botocore.endpoint.time.sleep", lambda _: None)
    events, emulator = world.listen(), world.cloud.emulator
    users = add_users(world, 21)
    records = list(emulator.stream.records)
    for doomed in range(3):
        emulator.stream.records[:], emulator.events[:] = records, []
        world.calls.clear()
        stop = world.intercept(
            lambda _, send, doomed=doomed: fail(send) if len(world.calls) == doomed + 1 else send()
        )
        by_id = {each["detail"]["event_id"]: each["detail"]["user_id"] for each in events()}
        stop()
        assert list(by_id.values()) == users
        assert len(world.calls) > 3


def test_an_entry_that_fails_in_a_200_is_sent_again_at_once(world):
    events, sent = world.listen(), itertools.count()
    users = add_users(world, 3)
    refusing(world, lambda _: next(sent) == 1)
    assert sorted(each["detail"]["user_id"] for each in events()) == sorted(users)


def test_an_outage_leaves_the_rest_in_the_stream_and_a_repeat_has_the_same_id(world, dead_letters):
    events = world.listen()
    first, second, third = add_users(world, 3)
    stop = refusing(world, lambda entry: second in entry["Detail"])
    world.clock.advance(RETRY_SECONDS - 1)
    assert [each["detail"]["user_id"] for each in events()] == [first, third]
    stop()
    assert [each["detail"]["user_id"] for each in events()] == [first, third, second, third]
    assert events()[1] == events()[3]


def test_after_an_hour_the_whole_event_is_kept_and_can_be_sent_as_it_is(world, dead_letters):
    ok(steps.mint(world, "ims", world.provider.token("alice")))
    events = world.listen()
    world.cli("users", "delete", "demo:alice")
    add_users(world, 1)
    stop = refusing(world, lambda entry: entry["DetailType"] == "user.deleted")
    world.clock.advance(RETRY_SECONDS)
    mend_the_queue = world.intercept(
        lambda call, send: aws_error("AccessDenied") if call.service == "sqs" else send()
    )
    events()
    assert len(world.cloud.emulator.stream.records) == 2
    mend_the_queue()
    assert set(types(events())) == {"user.created"}
    assert world.cloud.emulator.stream.records == []

    stop()
    world.service.aws.client("events").put_events(Entries=dead_letters())
    assert events()[-1]["detail"]["entities"] == {"ims": {"subject": "E-alice", "entity_id": None}}


def test_writes_replayed_without_the_filters_give_only_their_events(world, dead_letters):
    events = world.listen()
    world.cloud.emulator.stream.keep(['{"eventSource": ["aws:dynamodb"]}'])
    Person(world)
    world.exchange()
    world.clock.advance(RETRY_SECONDS)
    assert types(events()) == ["user.created"] * 2
    assert dead_letters() == []


def test_an_unreadable_item_is_kept_too_and_holds_up_the_rest_for_an_hour(world, dead_letters):
    events = world.listen()
    first, _, third = add_users(world, 3)
    damaged = world.cloud.emulator.stream.records[1]
    damaged["dynamodb"]["NewImage"]["data"] = {"S": "{"}
    assert [each["detail"]["user_id"] for each in events()] == [first]
    world.clock.advance(RETRY_SECONDS)
    assert [each["detail"]["user_id"] for each in events()] == [first, third]
    assert dead_letters() == [damaged]
