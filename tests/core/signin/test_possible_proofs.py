"""A change to an account demands only a proof that its owner can give."""

import json

import pytest

from harness import linking
from harness.providers import firebase
from harness.signin_app import NEW_PASSWORD, PASSWORD, PHONE, TWO, Person, last_code, ok
from harness.steps import DAY
from mintgate.records.factors import Factors
from mintgate.store import items

STEP_UP = (401, "insufficient_user_authentication")
OFFICE = "192.0.2.9"
TWO_CLIENTS = {
    "clients": {
        "mobile": {"signin_methods": ["PASSWORD", "TOKEN"]},
        "lax": None,
        "staff": {
            "signin_methods": [TWO],
            "require_second_factor": "always",
            "allowed_networks": ["192.0.2.0/24"],
        },
    }
}


def delete(world, token):
    return world.delete("/v1/me", token=token)


@pytest.mark.parametrize("enrolled", [False, True])
def test_a_staff_client_does_not_freeze_a_customers_account(world, ann, enrolled):
    world.configure(TWO_CLIENTS)
    if enrolled:
        ann.enrol("TOKEN")
    token = ann.sign_in("TOKEN" if enrolled else "PASSWORD")["access_token"]
    body = {"current_password": PASSWORD, "password": NEW_PASSWORD}
    ok(world.post("/v1/me/password", token=token, json=body))
    begun = ok(world.post("/v1/me/email", token=token, json={"email": "ann@example.org"}))
    ok(world.post("/v1/me/email/confirm", token=token, json=begun | {"code": last_code(world)}))
    ok(delete(world, token))


def test_the_customers_client_is_no_way_round_for_someone_who_uses_two_factors(world, ann):
    world.configure(TWO_CLIENTS)
    ann.sign_in(second="OTP", client_id="staff", source_ip=OFFICE)
    refused = delete(world, ann.sign_in()["access_token"])
    assert refused.refusal == STEP_UP
    assert "ask support" in refused.json["error_description"]
    ok(
        delete(
            world, ann.sign_in(second="OTP", client_id="staff", source_ip=OFFICE)["access_token"]
        )
    )


@pytest.mark.parametrize("known_by", ["enrolling", "an earlier release"])
def test_a_stolen_phone_gains_nothing_from_a_client_that_asks_for_less(world, ann, known_by):
    world.configure({"clients": {"lax": {"signin_methods": ["TOKEN"]}}})
    if known_by == "enrolling":
        ann.enrol("TOKEN", ann.sign_in(), second_token=ann.sign_in("OTP")["access_token"])
    else:
        ann.enrol("TOKEN")
        item = items.encode(world.service.store.get(Factors.at(ann.user.id)), "old")
        data = json.loads(item["data"]["S"])
        del data["strong_clients"]
        item["data"]["S"] = json.dumps(data)
        world.service.aws.client("dynamodb").put_item(
            TableName=world.environ["MINTGATE_TABLE"], Item=item
        )
    assert delete(world, ann.sign_in("TOKEN", client_id="lax")["access_token"]).refusal == STEP_UP


@pytest.mark.parametrize("provider", ["firebase", "supabase"])
def test_a_guest_deletes_the_account_with_a_token_that_has_just_been_issued(world, provider):
    began = world.clock.now()
    if provider == "firebase":
        token = firebase(world, allow_anonymous=True, client="mobile")
        marks = {"firebase": {"sign_in_provider": "anonymous"}}
    else:
        world.configure({"upstreams": {"demo": {"allow_anonymous": True}}})
        token, marks = world.provider.token, {"is_anonymous": True}
    world.clock.advance(30 * DAY)
    stale = token(auth_time=began, **marks)
    world.clock.advance(601)
    assert delete(world, stale).refusal == STEP_UP
    assert delete(world, token(auth_time=began)).refusal == STEP_UP  # who is no guest
    if provider == "firebase":
        upgraded = marks["firebase"] | {"identities": {"email": ["ann@example.com"]}}
        assert delete(world, token(auth_time=began, firebase=upgraded)).refusal == STEP_UP
    ok(delete(world, token(auth_time=began, **marks)))
    world.clock.advance(5)
    assert world.get("/v1/me", token=token(auth_time=began, **marks)).status == 401


def test_a_provider_that_never_gives_auth_time_can_be_treated_as_google_is(world):
    linking.allow_linking(world)
    ok(delete(world, linking.token(world, "google")))
    refused = delete(world, world.provider.token(auth_time=None))
    assert refused.refusal == STEP_UP
    assert "auth_time" in refused.json["error_description"]

    world.configure({"upstreams": {"demo": {"gives_auth_time": False}}})
    stale = world.provider.token(auth_time=None)
    world.clock.advance(601)
    assert delete(world, stale).refusal == STEP_UP
    ok(delete(world, world.provider.token(auth_time=None)))


def texted_at(world, person):
    world.outbox.clear()
    ok(person.flow().challenge("OTP", otpDeliveryType="SMS"))
    return [each["to"] for each in world.outbox]


@pytest.mark.parametrize("password", [None, PASSWORD])
def test_a_user_of_a_codes_only_client_replaces_and_removes_their_number(world, password):
    world.configure({"clients": {"mobile": {"signin_methods": ["OTP"]}, "lax": None}})
    cy, new = Person(world, "cy", password), "+447700900456"
    early, session = cy.flow(), cy.sign_in("OTP")
    ok(early.challenge("OTP", otpDeliveryType="SMS"))
    assert world.outbox[-1]["to"] == PHONE
    sent_to_old = last_code(world)

    assert cy.enrol("OTP", session, delivery="SMS", phone=new) == {"factor": None}
    assert early.answer(sent_to_old).status == 400
    assert texted_at(world, cy) == [new]
    ok(cy.prove("OTP", otpDeliveryType="SMS")[1])
    token = cy.sign_in("OTP")["access_token"]
    ok(world.delete("/v1/me/factors/OTP/SMS", token=token))
    assert texted_at(world, cy) == []
    assert world.delete("/v1/me/factors/OTP/SMS", token=token).refusal == (404, "not_found")
    assert cy.sign_in("OTP")


def test_a_number_is_worth_no_more_than_the_sign_in_that_gave_it(world):
    world.configure({"clients": {"lax": {"signin_methods": ["OTP"]}}})
    cy = Person(world, "cy", None)
    by_mail = cy.sign_in("OTP", client_id="lax")
    cy.enrol("OTP", by_mail, delivery="SMS", phone="+447700900456")
    ok(world.post("/v1/me/password", token=by_mail["access_token"], json={"password": PASSWORD}))
    cy.password = PASSWORD
    flow, reply = cy.prove(second="OTP", otpDeliveryType="SMS")
    ok(reply)
    assert world.claims(ok(flow.exchange())["id_token"])["acr"] != "mfa"

    assert world.cli("users", "set", "cy", "--phone", PHONE).exit_code == 0
    flow, _ = cy.prove(second="OTP", otpDeliveryType="SMS")
    assert world.claims(ok(flow.exchange())["id_token"])["acr"] == "mfa"


def test_the_only_number_of_someone_with_no_email_cannot_be_removed(world):
    cy = Person(world, "cy", None)
    assert world.cli("users", "unset", "cy", "--email").exit_code == 0
    flow, _ = cy.prove("OTP", otpDeliveryType="SMS")
    refused = world.delete("/v1/me/factors/OTP/SMS", token=ok(flow.exchange())["access_token"])
    assert refused.refusal == (409, "last_method")


def test_enrolling_a_number_turns_codes_on_again(world, ann):
    session = ann.sign_in(second="OTP")
    ok(world.delete("/v1/me/factors/OTP", token=session["access_token"]))
    assert ann.enrol("OTP", session, delivery="SMS")["factor"]["id"] == "SMS"
    assert ann.prove()[1].refusal == (403, "second_factor_required")
