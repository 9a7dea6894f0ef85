"""Signing up, passwords, changing factors, and leaving."""

import re

import pytest
from joserfc.jwk import ECKey

from harness.signin_app import NEW_PASSWORD, PASSWORD, TWO, Flow, Person, another, last_code, ok
from mintgate.administration import credentials, views
from mintgate.identity import accounts

WRONG = (400, "invalid_user_response")
STEP_UP = (401, "insufficient_user_authentication")


def begin_signup(world, email="new@example.com", client_id="mobile"):
    return world.post("/v1/signup", json={"client_id": client_id, "email": email})


def confirm(world, path, begun, **fields):
    usual = {"token": ok(begun)["token"], "password": NEW_PASSWORD}
    code = fields.pop("code", None) or last_code(world)
    return world.post(f"/v1/{path}/confirm", json=usual | {"code": code} | fields)


def begin_reset(world, name="ann"):
    return world.post("/v1/password-reset", json={"client_id": "mobile", "username": name})


def reset(world, person):
    ok(confirm(world, "password-reset", begin_reset(world)))
    person.password = NEW_PASSWORD


def change(world, session, current, new):
    body = {"current_password": current, "password": new}
    return world.post("/v1/me/password", token=session["access_token"], json=body)


def test_signing_up_makes_a_user_only_once_the_email_is_proved(world):
    begun = begin_signup(world)
    assert confirm(world, "signup", begun, code=another(last_code(world))).refusal == WRONG
    assert accounts.find(world.service, "new@example.com") is None
    ok(confirm(world, "signup", begun, username="Newt"))
    assert confirm(world, "signup", begun).status == 401
    flow = Flow(world, "newt")
    ok(flow.attempt("PASSWORD", NEW_PASSWORD))
    assert world.claims(ok(flow.exchange())["id_token"])["email_verified"] is True


def test_signing_up_needs_a_client_that_allows_it(world):
    assert begin_signup(world, client_id="lax").refusal == (403, "access_denied")


def test_signing_up_tells_only_the_mailbox_that_it_has_an_account(world, ann):
    fresh, taken = begin_signup(world), begin_signup(world, "ANN@example.com")
    assert ok(taken).keys() == ok(fresh).keys()
    assert not re.search(r"\d{6}", world.outbox[-1]["text"])
    assert confirm(world, "signup", taken, code="none sent").refusal == WRONG
    assert confirm(world, "signup", fresh, code="wrong", username="ann").refusal == WRONG


@pytest.mark.parametrize("username", ["boss@example.com", "boss＠example.com"])
def test_nobody_can_squat_on_anothers_email(world, username):
    reply = confirm(world, "signup", begin_signup(world), username=username)
    assert reply.refusal == (400, "invalid_request")
    ok(begin_signup(world, "\uff42oss@example.com"))
    assert world.outbox[-1]["to"] == "boss@example.com"  # so only its owner gets the code
    assert begin_signup(world, "bo\u00df@example.com").refusal == (400, "invalid_request")


@pytest.mark.parametrize(
    "password",
    [
        "x7#kQ!pz2&Lm9@",
        "passwordpassword",
        "1234567890123456",
        "qwertyuiopasdfgh",
        "a" * 20,
        "new@example.com1",
        "xk" * 200,
    ],
    ids=lambda password: password[:16],
)
def test_a_weak_password_is_refused_and_the_code_still_works(world, password):
    begun = begin_signup(world)
    assert confirm(world, "signup", begun, password=password).refusal == (400, "weak_password")
    assert confirm(world, "signup", begun, password="only lower case and spaces here").status == 200


def test_changing_a_password_needs_the_old_one_and_ends_other_sessions(world, ann):
    mine, other = ann.sign_in(), ann.sign_in()
    assert change(world, mine, "wrong", NEW_PASSWORD).refusal == WRONG
    assert change(world, mine, None, NEW_PASSWORD).refusal == (400, "invalid_request")
    ok(change(world, mine, PASSWORD, NEW_PASSWORD))
    assert [world.get("/v1/me", token=s["access_token"]).status for s in (mine, other)] == [
        200,
        401,
    ]
    assert ann.prove()[1].refusal == WRONG
    assert "password was changed" in world.outbox[-1]["text"]


@pytest.mark.parametrize("first", [False, True], ids=["changed", "first"])
def test_a_repeated_change_gets_its_answer_after_the_sign_in_has_grown_old(world, first):
    world.configure({"integrations": {"ims": {"require_two_factors": True}}})
    current = None if first else PASSWORD
    cy = Person(world, "cy", current)
    session = cy.sign_in("OTP") if first else cy.sign_in(second="OTP")
    world.clock.advance(595)
    ok(change(world, session, current, NEW_PASSWORD))
    world.clock.advance(10)
    ok(change(world, session, current, NEW_PASSWORD))
    assert change(world, session, current, "a guess at the new password").refusal == WRONG
    assert change(world, session, NEW_PASSWORD, PASSWORD).refusal == STEP_UP


@pytest.mark.parametrize("path", ["signup", "password-reset"])
def test_no_password_is_estimated_without_the_code(world, ann, monkeypatch, path):
    begun = begin_signup(world) if path == "signup" else begin_reset(world)
    monkeypatch.setattr("zxcvbn.zxcvbn", lambda *_: pytest.fail("The password was estimated."))
    statuses = [confirm(world, path, begun, code="wrong").status for _ in range(6)]
    assert statuses == [400] * 5 + [401]


def test_weak_passwords_use_up_no_tries(world, ann):
    begun = begin_reset(world)
    for _ in range(6):
        reply = confirm(world, "password-reset", begun, password="password" * 2)
        assert reply.refusal == (400, "weak_password")
    ok(confirm(world, "password-reset", begun))


def test_a_reset_works_once_and_ends_sessions_and_earlier_codes(world, ann):
    session, earlier = ann.sign_in(), begin_reset(world)
    earlier_code = last_code(world)
    begun = begin_reset(world)
    code = last_code(world)
    assert confirm(world, "signup", begun).status == 401
    ok(confirm(world, "password-reset", begun))
    assert confirm(world, "password-reset", begun, code=code, password=PASSWORD).status == 401
    assert confirm(world, "password-reset", earlier, code=earlier_code).refusal == WRONG
    assert world.get("/v1/me", token=session["access_token"]).status == 401
    assert ann.flow().attempt("PASSWORD", NEW_PASSWORD).status == 200


def test_a_reset_never_finds_an_upstream_user_even_by_name(world):
    world.exchange("alice")
    for name in ("alice", "alice@example.com", "nobody"):
        assert (
            confirm(world, "password-reset", begin_reset(world, name), code="123456").refusal
            == WRONG
        )
    assert world.outbox == []


def test_new_resets_buy_no_extra_guesses(world, ann):
    world.configure({"signin": {"lockout_threshold": 3}})
    unused, code = begin_reset(world), last_code(world)
    for _ in range(3):
        confirm(world, "password-reset", begin_reset(world), code="wrong")
    assert confirm(world, "password-reset", unused, code=code).refusal == WRONG


def test_a_reset_keeps_the_second_factor(world, ann):
    ann.enrol("TOKEN")
    reset(world, ann)
    assert ann.prove()[1].refusal == (403, "second_factor_required")
    assert ann.sign_in(second="TOKEN")


def test_the_mailbox_that_reset_a_password_is_not_its_second_factor(world, ann):
    reset(world, ann)
    ok(change(world, ann.sign_in(), NEW_PASSWORD, PASSWORD))  # which must not wash it out
    ann.password, flow = PASSWORD, ann.flow()
    ok(flow.attempt(TWO, PASSWORD))
    assert flow.challenge_second("MAGICLINK").status == 403
    assert flow.challenge_second("OTP", otpDeliveryType="EMAIL").status == 403
    ok(change(world, ann.sign_in(second="OTP"), PASSWORD, PASSWORD))  # by SMS
    assert ann.sign_in(second="MAGICLINK")


def test_a_reset_that_would_strand_the_user_is_refused(world, ann):
    ann.enrol("OTP", delivery="EMAIL")
    assert confirm(world, "password-reset", begin_reset(world)).refusal == (409, "last_method")
    assert ann.sign_in(second="OTP")


@pytest.mark.parametrize(
    ("method", "path"),
    [
        ("POST", "/v1/me/factors/GRID"),
        ("DELETE", "/v1/me/factors/TOKEN"),
        ("POST", "/v1/me/password"),
        ("DELETE", "/v1/me"),
    ],
)
def test_a_change_needs_a_recent_sign_in_as_strong_as_the_account(world, ann, method, path):
    def attempt(session):
        body = {"current_password": PASSWORD, "password": NEW_PASSWORD}
        return world.request(method, path, token=session["access_token"], json=body)

    weak = ann.sign_in()
    ann.enrol("TOKEN")
    assert attempt(weak).refusal == STEP_UP
    old = ann.sign_in(second="TOKEN")
    world.clock.advance(601)
    assert attempt(old).refusal == STEP_UP
    assert attempt(ann.sign_in(second="TOKEN")).status == 200


def test_a_stolen_password_cannot_enrol_the_second_factor_that_is_demanded(world, ann):
    world.configure({"integrations": {"ims": {"require_two_factors": True}}})
    assert (
        world.post("/v1/me/factors/TOKEN", token=ann.sign_in()["access_token"]).refusal == STEP_UP
    )
    assert ann.enrol("TOKEN", ann.sign_in(second="OTP"))["factor"]["method"] == "TOKEN"


def test_an_enrolment_counts_only_when_its_own_user_confirms_it(world, ann):
    mine, bobs = ann.sign_in()["access_token"], Person(world, "bob").sign_in()["access_token"]
    begun = ok(world.post("/v1/me/factors/TOKEN", token=mine))
    ann.seed = begun["secret"]
    proof = {"token": begun["token"], "code": ann.totp()}
    path = "/v1/me/factors/TOKEN/confirm"
    assert world.post(path, token=bobs, json=proof).status == 401
    assert world.post(path, token=mine, json=proof | {"code": "wrong"}).refusal == WRONG
    assert views.factors_of(world.service, ann.user) == ["PASSWORD"]
    ok(world.post(path, token=mine, json=proof))
    assert ann.flow().attempt("TOKEN", proof["code"]).refusal == WRONG


@pytest.mark.parametrize(
    ("method", "offer", "status"),
    [
        ("TOKENPUSH", {}, 400),
        ("TOKENPUSH", {"public_key": ECKey.generate_key("P-256").as_dict(private=True)}, 400),
        ("FACE", {"public_key": ECKey.generate_key("P-256").as_dict(private=False)}, 400),
        ("KBA", {"answers": [{"question": str(n), "answer": f"a{n}"} for n in range(3)]}, 400),
        ("OTP", {"delivery": "SMS", "phone": "+15555550100"}, 400),
        ("TEMP_ACCESS_CODE", {}, 403),
        ("RETINA", {}, 404),
    ],
)
def test_a_bad_enrolment_is_refused(world, ann, method, offer, status):
    token = ann.sign_in()["access_token"]
    assert world.post(f"/v1/me/factors/{method}", token=token, json=offer).status == status


def test_methods_turn_off_and_on_but_never_the_last(world, ann):
    session = ann.sign_in()
    token = session["access_token"]
    for method in ("MAGICLINK", "OTP"):
        ok(world.delete(f"/v1/me/factors/{method}", token=token))
        sent = len(world.outbox)
        ok(ann.flow().challenge(method))
        assert len(world.outbox) == sent
    assert world.delete("/v1/me/factors/PASSWORD", token=token).refusal == (409, "last_method")
    ann.enrol("MAGICLINK", session)
    ok(world.delete("/v1/me/factors/PASSWORD", token=token))
    assert ann.prove()[1].refusal == WRONG
    assert ann.sign_in("MAGICLINK")


def test_an_upstream_user_cannot_make_a_way_round_their_provider(world):
    session = world.exchange("alice")
    assert change(world, session, None, PASSWORD).refusal == (403, "access_denied")
    assert world.post("/v1/me/factors/TOKEN", token=world.provider.token()).status == 401


def test_deleting_ones_account_leaves_nothing_and_frees_the_name(world, ann):
    ann.enrol("TOKEN")
    token = ann.sign_in(second="TOKEN")["access_token"]
    ok(world.delete("/v1/me", token=token))
    assert ann.user.id not in str(world.items())
    assert ann.prove()[1].refusal == WRONG
    assert confirm(world, "signup", begin_signup(world, ann.email), username="ann").status == 200


def test_repeating_a_deletion_spares_a_user_who_has_been_restored(world, ann):
    token, export = ann.sign_in()["access_token"], world.cli("users", "export").stdout
    ok(world.delete("/v1/me", token=token))
    assert world.cli("users", "import", "-", input=export).exit_code == 0
    ok(world.delete("/v1/me", token=token))
    assert accounts.find(world.service, "ann").id == ann.user.id


@pytest.mark.parametrize("remover", ["user", "operator"])
def test_a_phone_that_was_removed_as_a_factor_gets_no_more_codes(world, ann, remover):
    ann.enrol("OTP", delivery="SMS")
    if remover == "user":
        token = ann.sign_in(second="OTP")["access_token"]
        ok(world.delete("/v1/me/factors/OTP/SMS", token=token))
    else:
        credentials.reset_factor(world.service, ann.user, "OTP")
    sent = len(world.outbox)

    ok(ann.flow().challenge("OTP", otpDeliveryType="SMS"))

    assert len(world.outbox) == sent
    assert ann.sign_in("OTP")["access_token"]


def test_removing_the_password_ends_other_sessions(world, ann):
    other, own = ann.sign_in()["access_token"], ann.sign_in()["access_token"]
    ok(world.delete("/v1/me/factors/PASSWORD", token=own))
    assert [world.get("/v1/me", token=each).status for each in (other, own)] == [401, 200]


def test_the_session_that_sets_a_first_password_can_add_a_factor_and_no_later_one_can(world):
    world.configure({"integrations": {"ims": {"require_two_factors": True}}})
    cy = Person(world, "cy", None)
    assert world.cli("users", "unset", "cy", "--phone").exit_code == 0
    session, cy.password = cy.sign_in("OTP"), PASSWORD
    ok(world.post("/v1/me/password", token=session["access_token"], json={"password": PASSWORD}))

    later = cy.sign_in()["access_token"]
    assert world.post("/v1/me/factors/TOKEN", token=later).refusal == STEP_UP
    cy.enrol("TOKEN", session)
    ok(world.post("/v1/tokens/ims", token=cy.sign_in(second="TOKEN")["access_token"]))


def test_a_mailbox_cannot_go_round_a_phone_by_setting_a_first_password(world):
    world.configure({"integrations": {"ims": {"require_two_factors": True}}})
    token = Person(world, "cy", None).sign_in("OTP")["access_token"]
    world.clock.advance(20)
    ok(world.post("/v1/me/password", token=token, json={"password": PASSWORD}))
    assert world.post("/v1/me/factors/TOKEN", token=token).refusal == STEP_UP


def test_a_key_that_cannot_verify_its_user_is_not_asked_to(world):
    cy = Person(world, "cy", None)
    cy.passkey.verifies_user = False
    cy.enrol("FIDO", cy.sign_in("OTP"))
    token = cy.sign_in("FIDO")["access_token"]
    ok(world.post("/v1/me/factors/TOKEN", token=token))


def test_such_a_key_is_no_way_in_where_two_factors_are_needed(world, ann):
    ann.passkey.verifies_user = False
    ann.enrol("FIDO")
    world.configure({"clients": {"mobile": {"require_second_factor": "always"}}})
    token = ann.sign_in(second="FIDO")["access_token"]
    assert world.delete("/v1/me/factors/PASSWORD", token=token).refusal == (409, "last_method")


def test_an_international_domain_reaches_ses_as_punycode(world):
    world.add_user(username="ute", email="ute@straße.example")
    ok(Flow(world, "ute").challenge("OTP"))
    assert world.outbox[-1]["to"] == "ute@xn--strae-oqa.example"
