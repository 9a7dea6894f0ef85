"""Saved recovery codes. strength/ searches what a thief and an owner can do with them."""

import json
import re

import pytest

from harness.signin_app import (
    NEW_PASSWORD,
    PASSWORD,
    TWO,
    Authenticator,
    Flow,
    Person,
    last_code,
    ok,
)

CODE = "RECOVERY_CODE"
WRONG = (400, "invalid_user_response")
MORE = (403, "second_factor_required")
STEP_UP = (401, "insufficient_user_authentication")


def configure_client(world, **settings):
    world.configure({"clients": {"mobile": settings, "lax": None}})


def factors(world, session):
    listed = ok(world.get("/v1/me/factors", token=session["access_token"]))["factors"]
    return {each["method"]: each for each in listed}


def remove(world, session, method):
    return world.delete(f"/v1/me/factors/{method}", token=session["access_token"])


def reset(world):
    begun = ok(world.post("/v1/password-reset", json={"client_id": "mobile", "username": "ann"}))
    proof = {"token": begun["token"], "code": last_code(world), "password": NEW_PASSWORD}
    return world.post("/v1/password-reset/confirm", json=proof)


def acr(world, session):
    return world.claims(session["id_token"])["acr"]


def test_someone_who_loses_their_passkey_replaces_it_with_the_password_and_a_code(world, ann):
    configure_client(world, signin_methods=["PASSWORD", TWO, "PASSKEY"])
    first = ann.sign_in(second="OTP")
    ann.enrol("PASSKEY", first)
    ann.enrol(CODE, first)
    lost, ann.passkey = ann.passkey, Authenticator()

    assert remove(world, ann.sign_in(CODE), "PASSKEY").refusal == STEP_UP
    recovered = ann.sign_in(second=CODE)
    assert world.claims(recovered["id_token"])["amr"] == ["pwd", "recovery", "mfa"]
    assert "One of your recovery codes was used" in world.outbox[-1]["text"]
    ok(remove(world, recovered, "PASSKEY"))
    ann.enrol("PASSKEY", recovered)
    assert acr(world, ann.sign_in("PASSKEY")) == "mfa"
    ann.passkey = lost
    assert ann.prove("PASSKEY")[1].refusal == WRONG


def test_without_a_password_a_code_alone_recovers_the_account_as_one_factor(world):
    configure_client(world, signin_methods=["OTP", "PASSKEY"])
    cy = Person(world, "cy", None)
    assert world.cli("users", "unset", "cy", "--phone").exit_code == 0
    first = cy.sign_in("OTP")
    cy.enrol(CODE, first)
    assert factors(world, first)[CODE]["rests_on"] == ["mailbox"]
    assert cy.enrol("PASSKEY", first)["factor"]["rests_on"] == []
    assert factors(world, first)[CODE]["rests_on"] == []

    cy.passkey, recovered = Authenticator(), cy.sign_in(CODE)
    assert acr(world, recovered) == "possession"
    assert cy.enrol("PASSKEY", recovered)["factor"]["rests_on"] == ["codes"]
    ok(remove(world, recovered, "PASSKEY"))
    both = cy.enrol("PASSKEY", cy.sign_in("OTP"), second_token=recovered["access_token"])
    assert both["factor"]["rests_on"] == []


@pytest.mark.parametrize("remedy", ["reset", "change", "operator", "factor"])
def test_codes_that_a_stolen_password_made_do_not_outlast_the_owners_remedy(world, ann, remedy):
    assert ann.enrol(CODE, ann.sign_in())["factor"]["rests_on"] == ["password"]
    ok(ann.prove(CODE)[1])
    match remedy:
        case "reset":
            ok(reset(world))
        case "change":
            body = {"current_password": PASSWORD, "password": NEW_PASSWORD}
            ok(world.post("/v1/me/password", token=ann.sign_in()["access_token"], json=body))
        case "operator":
            assert (
                world.cli(
                    "users", "set-password", "ann", "--password-stdin", input=NEW_PASSWORD
                ).exit_code
                == 0
            )
        case _:
            ann.enrol("TOKEN")
    assert ann.prove(CODE)[1].refusal == WRONG


def test_nor_do_they_where_the_password_is_the_only_root(world, ann):
    configure_client(world, signin_methods=["PASSWORD"])
    assert ann.enrol(CODE, ann.sign_in())["factor"]["rests_on"] == ["password"]
    ok(reset(world))
    assert ann.prove(CODE)[1].refusal == WRONG


@pytest.mark.parametrize("made_by", ["SMS", "EMAIL"])
def test_removing_a_phone_ends_only_the_codes_that_it_made(world, ann, made_by):
    flow, _ = ann.prove("OTP", otpDeliveryType=made_by)
    ann.enrol(CODE, ok(flow.exchange()))
    ok(remove(world, ann.sign_in(), "OTP/SMS"))
    assert ann.prove(CODE)[1].status == (400 if made_by == "SMS" else 200)


def test_codes_outlast_the_strengthening_of_the_factor_that_they_were_saved_with(world, ann):
    by_email = ann.sign_in("OTP")
    ann.enrol(CODE, by_email)
    ann.enrol("TOKEN", by_email)
    world.clock.advance(30)
    strong = ann.sign_in(second="TOKEN")
    assert ann.enrol("TOKEN", strong)["factor"]["rests_on"] == []
    body = {"current_password": PASSWORD, "password": NEW_PASSWORD}
    ok(world.post("/v1/me/password", token=strong["access_token"], json=body))
    ann.password = NEW_PASSWORD
    ok(remove(world, ann.sign_in(second=CODE), "TOKEN"))


@pytest.mark.parametrize("channel", ["EMAIL", "SMS"])
def test_a_contact_that_the_codes_maker_never_proved_ends_them_and_says_so(world, ann, channel):
    ann.enrol(CODE, ann.sign_in())
    assert ann.enrol("OTP", ann.sign_in(), delivery=channel)["factor"]["rests_on"] == []
    assert "recovery codes no longer work" in world.outbox[-1]["text"]
    assert CODE not in ok(ann.flow().attempt(TWO, PASSWORD))["availableSecondFactor"]


def test_codes_stay_beside_the_factor_that_they_were_saved_with(world, ann):
    by_password = ann.sign_in()
    ann.enrol(CODE, by_password)
    ann.enrol("PASSKEY", by_password)
    ok(reset(world))
    ann.password = NEW_PASSWORD
    ok(remove(world, ann.sign_in(second=CODE), "PASSKEY"))


def test_a_code_opens_no_client_that_was_closed_to_its_user(world, ann):
    strict = {"signin_methods": [TWO], "second_factors": ["TOKEN", "TEMP_ACCESS_CODE"]}
    clients = {"lax": {"signin_methods": ["PASSKEY"]}, "staff": strict}
    world.configure({"clients": clients | {"mobile": {"signin_methods": ["PASSWORD"]}}})
    [code, *_] = ann.enrol(CODE, ann.sign_in())["codes"]
    for client in clients:
        flow = ann.flow(client_id=client)
        assert CODE not in str(ok(flow.listing()))
        assert flow.attempt(CODE, code).refusal == MORE
    assert CODE not in ok(flow.attempt(TWO, PASSWORD))["availableSecondFactor"]
    assert flow.challenge_second(CODE).refusal == (403, "method_not_allowed")
    ok(ann.flow().attempt(CODE, code))


@pytest.mark.parametrize("uses_two_steps", [False, True])
def test_a_code_must_follow_the_password_if_the_user_relies_on_a_client_that_can(
    world, ann, uses_two_steps
):
    world.configure({"clients": {"mobile": {"signin_methods": ["PASSWORD", "PASSKEY", "OTP"]}}})
    by_password, by_email = ann.sign_in(), ann.sign_in("OTP")["access_token"]
    ann.enrol(CODE, by_password, second_token=by_email)
    ann.enrol("PASSKEY", by_password, second_token=by_email)
    assert acr(world, ann.sign_in("PASSKEY")) == "mfa"
    if uses_two_steps:
        ann.sign_in(second=CODE, client_id="lax")
    assert remove(world, ann.sign_in(CODE), "PASSKEY").status == (401 if uses_two_steps else 200)


def test_each_code_works_once_however_it_is_typed_and_a_new_list_ends_the_old(world, ann):
    codes = ann.enrol(CODE)["codes"]
    assert len(set(codes)) == 10
    assert all(re.fullmatch(r"[A-Z2-9]{5}(-[A-Z2-9]{5}){3}", each) for each in codes)
    assert len(set("".join(codes))) > 25
    ok(ann.flow().attempt(CODE, f" {codes[0].lower().replace('-', ' ')}\n"))
    assert ann.flow().attempt(CODE, codes[0]).refusal == WRONG
    assert factors(world, ann.sign_in())[CODE]["remaining"] == 9

    bob = Person(world, "bob")
    bob.enrol(CODE)
    assert bob.flow().attempt(CODE, codes[1]).refusal == WRONG
    ann.enrol(CODE)
    assert ann.flow().attempt(CODE, codes[1]).refusal == WRONG


def test_the_last_code_takes_the_method_with_it(world, ann):
    ann.enrol(CODE)
    for _ in range(10):
        ok(ann.prove(CODE)[1])
    assert CODE not in factors(world, ann.sign_in())
    assert CODE not in ok(ann.flow().listing())["authenticationTypes"]
    assert ann.flow().attempt(CODE, "-").refusal == WRONG


def test_codes_make_no_second_factor_necessary_and_are_nobodys_last_way_in(world, ann):
    configure_client(world, signin_methods=["PASSWORD", TWO], second_factors=["TOKEN"])
    world.configure({"integrations": {"ims": {"require_two_factors": True}}})
    ann.enrol(CODE, ann.sign_in())
    session = ann.sign_in()
    assert remove(world, session, "PASSWORD").refusal == (409, "last_method")
    ok(world.delete("/v1/me", token=session["access_token"]))


def test_a_code_is_not_spent_where_it_is_not_enough_and_no_lockout_stops_it(world, ann):
    [code, *_] = ann.enrol(CODE)["codes"]
    configure_client(world, require_second_factor="on_risk")
    elsewhere = {"source_ip": "198.51.100.1"}
    assert ann.flow(**elsewhere).attempt(CODE, code).refusal == MORE
    configure_client(world, require_second_factor="never")
    for _ in range(10):
        assert ann.flow(**elsewhere).attempt("PASSWORD", "wrong").refusal == WRONG
    assert ann.flow(**elsewhere).attempt("PASSWORD", PASSWORD).refusal == WRONG
    ok(ann.flow(**elsewhere).attempt(CODE, code))


def test_codes_let_a_user_reset_a_password_where_email_was_the_only_second_factor(world, ann):
    assert world.cli("users", "unset", "ann", "--phone").exit_code == 0
    configure_client(world, require_second_factor="always")
    assert reset(world).refusal == (409, "last_method")
    ann.enrol(CODE)
    ok(reset(world))
    ann.password = NEW_PASSWORD
    assert acr(world, ann.sign_in(second=CODE)) == "mfa"
    assert acr(world, ann.sign_in(second="OTP")) == "mfa"


def test_they_are_listed_last_for_their_holder_and_for_some_unknown_names(world, ann):
    flow = ann.flow()

    def listed(name):
        flow.name = name
        return ok(flow.listing()) | {"time": 0}

    before = listed("ann")
    assert not any(listed(f"nobody{n}") != before for n in range(10))
    ann.enrol(CODE)
    after = listed("ann")
    for each in ("authenticationTypes", "availableSecondFactor"):
        assert after[each] == [*before[each], CODE]
    assert any(listed(f"nobody{n}") == after for n in range(200))


def test_an_unknown_name_gets_the_reply_for_a_wrong_code(world, ann):
    [code, *_] = ann.enrol(CODE)["codes"]
    assert Flow(world, "nobody").attempt(CODE, code).json == ann.flow().attempt(CODE, "A").json


def test_an_operator_can_end_them_and_an_earlier_release_does_not_see_them(world, ann):
    [code, *_] = ann.enrol(CODE)["codes"]
    [stored] = [json.loads(each["data"]) for each in world.items() if each["sk"] == "factors"]
    assert [each["method"] for each in stored["held"]] == ["PASSWORD"]
    assert world.cli("users", "reset-factor", "ann", CODE).exit_code == 0
    assert ann.flow().attempt(CODE, code).refusal == WRONG


def test_listing_the_method_in_a_client_changes_nothing(world):
    before = world.service.config.clients["lax"].signin
    world.configure(
        {"clients": {"lax": {"signin_methods": [CODE, "PASSWORD", TWO, "OTP", "MAGICLINK"]}}}
    )
    assert world.service.config.clients["lax"].signin == before
