"""Imported users whose email nobody has proved, with and without --reset-unverified."""

import json

import bcrypt
import pytest

from harness.signin_app import NEW_PASSWORD, PASSWORD, PHONE, Person, last_code, ok

EMAIL = "una@example.com"
WRONG = (400, "invalid_user_response")
HASH = bcrypt.hashpw(PASSWORD.encode(), bcrypt.gensalt(4)).decode()


def run_import(world, *flags, username="una"):
    row = {"username": username, "email": EMAIL, "email_verified": False, "phone": PHONE}
    file = json.dumps([row | {"password_hash": HASH}])
    return json.loads(world.cli("users", "import", "-", "--json", *flags, input=file).stdout)


def person(world, name="una"):
    una = Person.__new__(Person)
    vars(una).update(world=world, name=name, password=PASSWORD, totp_step=0)
    return una


def begin_reset(world, name=EMAIL):
    world.outbox.clear()
    return ok(world.post("/v1/password-reset", json={"client_id": "mobile", "username": name}))


def confirm_reset(world, begun, code):
    proof = {"token": begun["token"], "code": code, "password": NEW_PASSWORD}
    return world.post("/v1/password-reset/confirm", json=proof)


def me(world, session):
    return world.get("/v1/me", token=session["access_token"])


def sign_up_notice(world):
    ok(world.post("/v1/signup", json={"client_id": "mobile", "email": EMAIL}))
    return world.outbox[-1]["text"]


def test_without_the_flag_they_are_counted_and_sent_to_support(world):
    report = run_import(world, username=None)
    assert (report["keep_password"], report["cannot_reset"]) == (1, 1)
    assert "--reset-unverified" in report["advice"]["cannot_reset"]
    begin_reset(world)
    ok(person(world, EMAIL).flow().challenge("OTP"))
    assert world.outbox == []
    notice = sign_up_notice(world)
    assert ("contact support" in notice, "reset your password" in notice) == (True, False)


def test_a_later_import_can_add_the_flag(world):
    run_import(world)
    report = run_import(world, "--reset-unverified")
    assert (report["updated"], report["cannot_reset"]) == (1, 0)
    assert run_import(world, "--reset-unverified")["unchanged"] == 1
    assert "reset your password" in sign_up_notice(world)


@pytest.mark.parametrize("username", ["una", None])
@pytest.mark.parametrize("proof", ["reset", "OTP", "MAGICLINK"])
def test_the_mailbox_takes_the_account_from_whoever_knew_the_password(world, username, proof):
    run_import(world, "--reset-unverified", username=username)
    stranger, owner = person(world, EMAIL), person(world, EMAIL)
    held = stranger.sign_in()
    stranger.enrol("RECOVERY_CODE", held)
    assert me(world, held).json["email_verified"] is False

    if proof == "reset":
        ok(confirm_reset(world, begin_reset(world), last_code(world)))
        owner.password = NEW_PASSWORD
    session = owner.sign_in("PASSWORD" if proof == "reset" else proof)
    assert me(world, session).json["email_verified"] is True
    assert me(world, held).status == 401
    told = "password was reset" if proof == "reset" else "(PASSWORD) was removed"
    assert told in world.outbox[-1]["text"]
    run_import(world, "--reset-unverified", username=username)
    assert stranger.prove("PASSWORD")[1].refusal == WRONG
    assert stranger.prove("RECOVERY_CODE")[1].refusal == WRONG
    world.outbox.clear()
    ok(stranger.flow().challenge("OTP", otpDeliveryType="SMS"))
    assert world.outbox == []
    # It had other roots, so a thief who has only the mailbox must not make two factors of it.
    assert owner.enrol("TOKEN", session)["factor"]["rests_on"] != []


def test_a_later_file_cannot_give_a_recovered_account_the_strangers_ways_in(world):
    def import_row(*flags, **row):
        file = json.dumps([{"username": "una", "email": EMAIL, **row}])
        return world.cli("users", "import", "-", *flags, input=file).exit_code

    assert import_row("--reset-unverified", email_verified=False) == 0
    person(world).sign_in("OTP")
    assert (import_row(password_hash=HASH), import_row(phone=PHONE)) == (0, 1)
    assert person(world).prove("PASSWORD")[1].refusal == WRONG


@pytest.mark.parametrize("how", ["two steps", "confirming it"])
def test_someone_who_has_both_the_password_and_the_mailbox_loses_nothing(world, how):
    run_import(world, "--reset-unverified")
    una = person(world)
    session = una.sign_in(second="OTP") if how == "two steps" else una.sign_in()
    if how == "confirming it":
        token = session["access_token"]
        begun = ok(world.post("/v1/me/email", token=token, json={"email": EMAIL}))
        ok(world.post("/v1/me/email/confirm", token=token, json=begun | {"code": last_code(world)}))
    assert me(world, session).json["email_verified"] is True
    una.sign_in("OTP")
    ok(una.prove("OTP", otpDeliveryType="SMS")[1])
    assert world.claims(una.sign_in(second="OTP")["id_token"])["acr"] == "mfa"


def test_an_unproved_mailbox_never_passes_an_enrolled_factor(world):
    run_import(world, "--reset-unverified")
    una = person(world)
    begun, code = begin_reset(world), last_code(world)
    una.enrol("TOKEN", una.sign_in())
    assert confirm_reset(world, begun, code).refusal == WRONG
    begin_reset(world)
    assert world.outbox == []
    assert "contact support" in sign_up_notice(world)


def test_the_flag_is_for_that_one_address_and_proves_nothing(world):
    run_import(world, "--reset-unverified")
    found = world.admin("POST", "/users", json={"email": EMAIL, "attributes": {"role": "boss"}})
    assert found.refusal == (409, "name_taken")
    user_id = me(world, person(world).sign_in()).json["id"]
    other = {"email": "una@example.org", "email_verified": False}
    ok(world.admin("PATCH", f"/users/{user_id}", json=other))
    for name in ("una", EMAIL, other["email"]):
        begin_reset(world, name)
        assert world.outbox == []
    assert "is your code to sign up" in sign_up_notice(world)


def test_an_address_that_someone_else_has_proved_stays_theirs(world):
    world.add_user(username="first", email=EMAIL)
    report = run_import(world, "--reset-unverified")
    assert (report["added"], report["cannot_reset"]) == (1, 1)
    begin_reset(world, "una")
    assert world.outbox == []
