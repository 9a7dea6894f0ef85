"""What real keyboards, clipboards and tools produce."""

import hashlib
from dataclasses import replace
from email.utils import parsedate_to_datetime
from urllib.parse import parse_qs, unquote, urlsplit

import pytest

from harness import steps
from harness.signin_app import ORIGIN, PASSWORD, Flow, b64, last_code, last_link, ok
from mintgate.administration import credentials
from mintgate.common.errors import InvalidRequest, NameTaken
from mintgate.identity import accounts, typed
from mintgate.records.users import NameClaim
from mintgate.store import Save

CURLY, STRAIGHT = "o\u2019neil@example.com", "o'neil@example.com"
UNICODE, PUNYCODE = "ann@bücher.example", "ann@xn--bcher-kva.example"
TWINS = [(CURLY, STRAIGHT), (STRAIGHT, CURLY), (UNICODE, PUNYCODE), (PUNYCODE, UNICODE)]
ARABIC, PERSIAN, FULL_WIDTH = 0x660, 0x6F0, 0xFF10


def in_digits(zero, text):
    return "".join(chr(zero + int(each)) if each.isdigit() else each for each in text)


def stored_with_one_spelling(world, email):
    """As the first release stored a user."""
    user = replace(accounts.draft(world.service, username="x", email=email), username=None)
    password = credentials.password_record(world.service, user, PASSWORD)
    return world.service.store.save(user, Save(NameClaim.of(email, user.id)), Save(password))


def signed_in_as(world, name):
    flow = Flow(world, name)
    ok(flow.attempt("PASSWORD", PASSWORD))
    return ok(flow.exchange())["access_token"]


def found(world, name):
    return world.claims(signed_in_as(world, name))["sub"]


def sign_up(world, email, **fields):
    token = ok(world.post("/v1/signup", json={"client_id": "mobile", "email": email}))["token"]
    code = in_digits(ARABIC, last_code(world))
    body = {"token": token, "code": code, "password": PASSWORD, **fields}
    return world.post("/v1/signup/confirm", json=body)


@pytest.mark.parametrize(
    ("method", "zero"),
    [("OTP", ARABIC), ("TOKEN", PERSIAN), ("GRID", FULL_WIDTH), ("TEMP_ACCESS_CODE", FULL_WIDTH)],
)
def test_a_code_is_right_in_any_digits_however_it_is_grouped(ann, method, zero):
    if method in ("TOKEN", "GRID"):
        ann.enrol(method)
    flow = ann.flow()
    code = in_digits(zero, ann.answer_to(method, ok(flow.challenge(method)))["response"].lower())
    assert ok(flow.answer(f"\u200f{code[:3]}-{code[3:]}\u00a0"))["authenticationCompleted"]


def test_a_pushs_number_is_right_in_any_digits(ann):
    ann.enrol("TOKENPUSH")
    challenged = ok(ann.flow().challenge("TOKENPUSH", pushMutualChallengeEnabled=True))
    ok(ann.phones["TOKENPUSH"].approve(number=in_digits(ARABIC, challenged["pushMutualChallenge"])))


@pytest.mark.parametrize("hashed_as_typed", [False, True])
def test_an_answer_may_have_a_curled_apostrophe(world, ann, monkeypatch, hashed_as_typed):
    token = ann.sign_in()["access_token"]
    questions = ok(world.get("/v1/me/factors", token=token))["questions"]
    ann.answers = dict(zip(questions, ("King\u2019s Lynn", "Bear", "Dal"), strict=False))
    answers = [{"question": question, "answer": each} for question, each in ann.answers.items()]
    with monkeypatch.context() as patch:
        if hashed_as_typed:
            patch.setattr(typed, "plain", str)
        ok(world.post("/v1/me/factors/KBA", token=token, json={"answers": answers}))
    assert ann.sign_in("KBA")
    ann.answers[questions[0]] = "king's lynn"
    assert ann.prove("KBA")[1].status == (400 if hashed_as_typed else 200)


@pytest.mark.parametrize(("first", "second"), TWINS)
def test_one_mailbox_has_one_account_under_either_spelling(world, first, second):
    user = ok(sign_up(world, first, username=second))
    assert world.outbox[-1]["to"] == user["email"] in (STRAIGHT, PUNYCODE)
    assert found(world, first) == found(world, second.upper()) == user["id"]
    ok(world.post("/v1/signup", json={"client_id": "mobile", "email": second}))
    assert "has an account" in world.outbox[-1]["text"]

    ok(world.delete("/v1/me", token=signed_in_as(world, first)))
    assert not [item for item in world.items() if item["pk"].startswith("name#")]


@pytest.mark.parametrize(("stored", "other"), TWINS)
def test_a_name_stored_in_one_spelling_is_found_and_kept_in_all(world, stored, other):
    user = stored_with_one_spelling(world, stored)
    assert found(world, stored) == found(world, f"\u202a{other}\u202c ") == user.id
    with pytest.raises(NameTaken):
        world.add_user(username="another", email=other)


def test_an_operator_can_respell_a_stored_name(world):
    user = stored_with_one_spelling(world, "o\u02bcneil@example.com")
    assert world.cli("users", "set", user.id, "--email", STRAIGHT).exit_code == 0
    assert found(world, CURLY) == user.id


@pytest.mark.parametrize("twins", TWINS[::2])
def test_two_stored_spellings_stay_their_holders_with_their_subjects(world, twins):
    world.configure({"integrations": {"ims": {"subject": "email"}}})
    users = [stored_with_one_spelling(world, each) for each in twins]

    def identity(name):
        token = signed_in_as(world, name)
        minted = ok(steps.mint(world, "ims", token))
        verdict = ok(world.post("/v1/verify/ims", json={"token": minted["token"]}))
        return world.claims(token)["sub"], minted["subject"], verdict["active"]

    assert [*map(identity, twins)] == [(user.id, user.email, True) for user in users]
    assert world.cli("users", "set", users[0].id, "--email", twins[1]).exit_code != 0
    ok(world.delete("/v1/me", token=signed_in_as(world, twins[0])))
    assert identity(twins[1]) == (users[1].id, twins[1], True)


def test_an_export_of_names_and_numbers_as_stored_imports_again_unchanged(world, tmp_path):
    for each in (CURLY, UNICODE):
        user = stored_with_one_spelling(world, each)
        world.service.store.save(replace(user, phone="+4407700900124"))
    before, file = world.items(), tmp_path / "users.jsonl"
    assert world.cli("users", "export", "--out", file).exit_code == 0
    result = world.cli("users", "import", file)
    after = [item for item in world.items() if item["sk"] != "row"]  # the rows are remembered
    assert (result.exit_code, after) == (0, before), result.output


def test_a_domain_with_a_sharp_s_takes_nothing_from_its_look_alike(world):
    sharp = "ute@straße.example"
    assert sign_up(world, sharp, username=sharp).refusal == (400, "invalid_request")
    first, second = ok(sign_up(world, sharp)), ok(sign_up(world, "ute@strasse.example"))
    assert found(world, "ute@xn--strae-oqa.example") == first["id"]
    assert found(world, "ute@strasse.example") == second["id"]


@pytest.mark.parametrize("twins", TWINS[::2])
def test_an_unknown_name_has_the_same_decoy_in_each_spelling(world, twins):
    first, second = (ok(Flow(world, each).challenge("GRID"))["gridChallenge"] for each in twins)
    assert first == second


@pytest.mark.parametrize("name", ["@", "a@", "a@xn--", "a@xn--0.b", "a@..", "\u200f", "a@\u0660.b"])
def test_a_name_that_is_no_address_is_only_unknown(world, name):
    assert Flow(world, name).attempt("PASSWORD", PASSWORD).refusal == (400, "invalid_user_response")


@pytest.mark.parametrize(
    ("written", "dialled"),
    [
        ("+44 (0)7700 900124", "+447700900124"),
        ("\u202a+44 7700\u2011900124\u202c", "+447700900124"),
        (in_digits(ARABIC, "\uff0b44 7700 900124"), "+447700900124"),
        ("+39 06 6982 0000", "+390669820000"),  # Italy dials its zero
    ],
)
def test_an_sms_goes_to_the_number_that_was_meant(world, ann, written, dialled):
    world.configure({"signin": {"sms_countries": ["+44", "+39"]}})
    ann.enrol("OTP", delivery="SMS", phone=written)
    assert world.outbox[0]["to"] == accounts.find(world.service, "ann").phone == dialled


@pytest.mark.parametrize("written", ["07700 900124", "+44 7700 900124 x5", "+1 800 FLOWERS", "+44"])
def test_what_cannot_be_dialled_as_written_is_refused(written):
    with pytest.raises(InvalidRequest, match="country code"):
        accounts.checked_phone(written)


def test_a_number_stored_with_its_trunk_zero_is_dialled_without(world, ann):
    world.service.store.save(replace(ann.user, phone="+4407700900124"))
    assert ok(ann.prove("OTP", otpDeliveryType="SMS")[1])["authenticationCompleted"]
    assert world.outbox[-1]["to"] == "+447700900124"


def test_a_totp_uri_has_one_colon_between_issuer_and_account(world, ann):
    world.configure({"signin": {"display_name": "Acme: Drive"}})
    begun = ok(world.post("/v1/me/factors/TOKEN", token=ann.sign_in()["access_token"]))
    uri = urlsplit(begun["uri"])
    assert (unquote(uri.path), parse_qs(uri.query)["issuer"]) == ("/Acme Drive:ann", ["Acme Drive"])


@pytest.mark.parametrize("prefix", ["", "SHA256: ", "android:apk-key-hash:"])
def test_a_fingerprint_works_as_keytool_prints_it(world, ann, prefix):
    digest = hashlib.sha256(b"a certificate").digest()
    written = prefix + digest.hex(":").upper()
    world.configure({"clients": {"mobile": {"passkey_app_origins": [written]}}})
    ann.passkey.origin = f"android:apk-key-hash:{b64(digest)}"
    ann.enrol("PASSKEY")
    assert ann.sign_in("PASSKEY")


@pytest.mark.parametrize(
    ("setting", "warning"),
    [
        ({"origins": None, "redirect_uris": None}, "clients.mobile.origins is empty"),
        ({"passkey_app_origins": ["android:apk-key-hash:AB:CD"]}, "which no app sends"),
    ],
)
def test_passkeys_that_cannot_work_are_warned_of(world, setting, warning):
    assert not any(warning in each for each in world.service.config.warnings)
    world.configure({"clients": {"mobile": setting}})
    assert any(warning in each for each in world.service.config.warnings)


def test_a_web_view_with_a_slow_clock_learns_the_time_from_the_refusal(world):
    key, slow = steps.DpopKey(world), world.clock.now() - 300

    def exchange(iat):
        headers = key.headers("POST", "/token", iat=iat) | {"origin": ORIGIN}
        return steps.exchange(world, world.provider.token(), headers)

    refused = exchange(slow)
    assert refused.refusal == (400, "invalid_dpop_proof")
    assert "date" in refused.headers["access-control-expose-headers"].split(", ")
    assert exchange(int(parsedate_to_datetime(refused.headers["date"]).timestamp())).status == 200


def test_details_that_are_only_for_risk_checks_are_not_shown(world, ann):
    ann.enrol("TOKENPUSH")
    usages = {"plain": None, "shown": ["TVS"], "both": ["RBA", "TVS"], "hidden": ["RBA"]}
    details = [{"detail": f"is-{name}", "usage": usage} for name, usage in usages.items()]
    ok(ann.flow().challenge("TOKENPUSH", transactionDetails=details))
    ok(ann.flow().challenge("MAGICLINK", transactionDetails=details))
    for shown in (str(ann.phones["TOKENPUSH"].pending()), world.get(last_link(world)).text):
        assert [name for name in usages if f"is-{name}" in shown] == ["plain", "shown", "both"]
