"""What an earlier release stored goes on working. stored/__init__.py says how to extend this."""

import base64
import copy
import dataclasses
import json

import pytest
from botocore.awsrequest import AWSResponse
from moto.core.botocore_stubber import MockRawResponse

from core.records.stored import shapes, story
from harness import linking
from harness.client import Response
from harness.cloud import aws_error
from harness.keyring import published, succeed
from harness.providers import POOL_ISSUER
from harness.signin_app import NEW_PASSWORD, Flow, Person, ok
from harness.steps import DAY, exchange, me, mint, refresh, register
from mintgate.records.users import User
from mintgate.store import items

FIXTURES = {
    path.stem: json.loads(path.read_text()) for path in sorted(shapes.FOLDER.glob("format-*.json"))
}
CURRENT = FIXTURES[f"format-{items.FORMAT}"]
# `Factors.migrated` turns these into `rests_on`; signin/test_strength.py checks the result.
MIGRATED = {
    f"Factors.data.held.{flag}" for flag in ("set_by_email", "set_in_session", "presence_only")
}
MIGRATED.add("User.data.username_chosen")  # `User.migrated` fills in a null where it can tell
MIGRATED |= {"User.quiet", "Device.quiet"}  # which mark a write, and are no part of the record


@pytest.fixture(params=FIXTURES)
def fixture(request):
    return FIXTURES[request.param]


@pytest.fixture
def held(world, fixture):
    return restore(world, fixture)


def restore(world, fixture):
    """Put the table back, at the time it was recorded, and return what the apps held."""

    def decrypt(call, send):  # the key that made these is gone, so this answers as it would
        if call.operation != "Decrypt":
            return send()
        note = fixture["ciphertexts"][base64.b64encode(call.parameters["CiphertextBlob"]).decode()]
        if call.parameters["EncryptionContext"] != note["context"]:
            return aws_error("InvalidCiphertextException")
        return AWSResponse(
            "", 200, {}, MockRawResponse(json.dumps({"Plaintext": note["plaintext"]}))
        )

    story.configure(world)
    world.clock.advance(fixture["time"] - world.clock.now())
    world.intercept(decrypt)
    world.set_secret("rezolve", fixture["rezolve_secret"])
    aws, environ = world.service.aws.client, world.environ
    aws("secretsmanager").put_secret_value(
        SecretId=environ["MINTGATE_SIGNIN_SECRET"], SecretString=fixture["signin_secret"]
    )
    for each in fixture["items"]:
        aws("dynamodb").put_item(TableName=environ["MINTGATE_TABLE"], Item=each["item"])
    return fixture["held"]


def returning(world, held, name):
    """A Person who is stored already."""
    person = Person.__new__(Person)
    vars(person).update(held.get(name, {}), world=world, name=name, password=held["password"])
    person.totp_step, person.passkey = 0, story.passkey()
    person.passkey.user_handle = held["user_handle"]
    return person


def test_the_fixture_has_every_record_and_every_field():
    assert shapes.unrecorded(CURRENT) == {}, "see tests/core/records/stored/__init__.py"


def test_no_stored_field_or_key_is_renamed_dropped_or_changed(fixture):
    kinds = shapes.kinds()
    stored = [each for each in fixture["items"] + fixture["specimens"] if each["kind"] != "counter"]
    assert {each["kind"] for each in stored} <= kinds.keys()
    lost = [shapes.lost_in_rewriting(kinds[each["kind"]], each["item"]) for each in stored]
    assert [path for paths in lost for path in paths if path not in MIGRATED] == []


def test_a_missing_record_is_noticed():
    without = {
        part: [each for each in CURRENT[part] if each["kind"] != "Device"]
        for part in ("items", "specimens")
    }
    assert "Device.uupid" in shapes.unrecorded(without)["Device"]


def test_a_renamed_field_is_noticed():
    fields = [
        ("blocked" if each.name == "disabled" else each.name, each.type, copy.copy(each))
        for each in dataclasses.fields(User)
    ]
    members = {"__module__": User.__module__, "key": User.key, "at": User.__dict__["at"]}
    members |= {"migrated": User.migrated, "for_earlier_releases": User.for_earlier_releases}
    renamed = dataclasses.make_dataclass("User", fields, namespace=members | {"forget_at": None})
    renamed.__module__ = User.__module__
    item = next(each["item"] for each in CURRENT["items"] if each["kind"] == "User")
    assert shapes.lost_in_rewriting(renamed, item) == ["User.data.disabled"]


def test_the_story_can_still_be_recorded(world):
    kinds = {each["kind"] for each in story.record(world)["items"]}
    assert kinds >= {"User", "Session", "Device", "Factors", "Ring", "counter"}


def test_its_session_refreshes_on_its_device(world, held):
    world.clock.advance(DAY)
    session = ok(refresh(world, held))
    assert world.claims(session["access_token"])["sub"] == held["alice"]
    assert ok(mint(world, "bimip", session["access_token"]))["uupid"] == held["uupids"]["phone"]


def test_its_spent_refresh_token_is_a_retry_and_later_a_theft(world, held):
    spent = {"refresh_token": held["spent_refresh_token"]}
    assert ok(refresh(world, spent))["refresh_token"] == held["refresh_token"]
    world.clock.advance(DAY)
    newest = ok(refresh(world, held))
    assert refresh(world, spent).refusal == (400, "invalid_grant")
    assert refresh(world, newest).refusal == (400, "invalid_grant")


def test_its_entity_ids_and_uupids_come_back(world, held):
    alice = story.upstream_token(world, "alice")
    assert ok(register(world, alice))["entity_id"] == held["entity_id"]
    assert world.rezolve.calls == []
    for device in ("phone", "tablet"):
        assert ok(mint(world, "bimip", alice, device_id=device))["uupid"] == held["uupids"][device]
    new = ok(mint(world, "bimip", alice, device_id="watch"))["uupid"]
    assert int(new) > max(map(int, held["uupids"].values()))


def test_what_was_removed_deleted_used_or_locked_stays_so(world, held):
    began = world.clock.now() - 60  # the story takes some seconds
    alice, gone = (story.upstream_token(world, each, auth_time=began) for each in ("alice", "gone"))
    assert mint(world, "bimip", alice, device_id="lost").refusal == (401, "invalid_token")
    assert world.get("/v1/me", token=gone).status == 401
    assert exchange(world, alice, held["used_proof"]).refusal == (400, "invalid_dpop_proof")
    assert returning(world, held, "locked").prove()[1].status == 400


def test_its_names_and_subjects_stay_taken(world, held):
    rival = story.upstream_token(world, "rival", email="alice@example.com")
    assert mint(world, "bimip", rival, device_id="phone").refusal == (409, "subject_taken")
    assert world.cli("users", "add", "ANN").exit_code == 1


def test_its_password_signs_in(world, held):
    session = returning(world, held, "ben").sign_in()
    assert world.claims(session["id_token"])["sub"] == held["ids"]["ben"]


@pytest.mark.parametrize("method", ["TOKEN", "GRID", "KBA", "FIDO"])
def test_its_second_factors_sign_in(world, held, method):
    world.clock.advance(DAY)
    session = returning(world, held, "ann").sign_in(second=method)
    assert world.claims(session["id_token"])["sub"] == held["ids"]["ann"]


def test_its_rezolve_login_still_pings(world, held):
    login = held["rezolve_login"]
    reply = world.get("/v2/credentials/ping", headers={"authorization": login["token"]})
    assert world.claims(ok(reply)["accessToken"])["rezolve_entity_id"] == login["entity"]


def test_a_sign_in_and_a_sign_up_that_were_under_way_finish(world, held):
    otp, flow = held["otp"], Flow(world, "cara")
    flow.started = Response(200, {}, json.dumps(otp["started"]).encode())
    flow.method, flow.token, flow.verifier = "OTP", otp["token"], otp["verifier"]
    ok(flow.answer(otp["code"]))
    assert ok(flow.exchange())["refresh_token"]
    confirmed = world.post("/v1/signup/confirm", json=held["signup"] | {"password": NEW_PASSWORD})
    assert ok(confirmed)["email"] == "new@example.com"


def test_its_key_ring_is_published_and_verifies(world, held):
    assert published(world, "/v1/keys/ims/jwks.json") == held["kids"]
    assert ok(world.post("/v1/verify/ims", json={"token": held["ims_token"]}))["active"]
    rows = json.loads(succeed(world, "keys", "list", "--json").stdout)
    states = {row["state"] for row in rows if row["ring"] == "partner"}
    assert states >= {"active", "previous", "revoked"}


class TestWhatTheSecondReleaseStored:
    @pytest.fixture
    def fixture(self):
        return FIXTURES["format-1-of-0.2"]

    def test_a_pools_username_is_a_subject_and_a_picked_one_is_not(self, world, held):
        world.configure({"integrations": {"imiconnect": {"subject": "username"}}})
        session = ok(refresh(world, held["pool_session"]))["access_token"]
        assert ok(mint(world, "imiconnect", session))["subject"] == "fay"
        picker = story.pool_token(world, "picker")
        assert mint(world, "imiconnect", picker).refusal == (409, "missing_attribute")

    def test_a_login_stays_with_its_holder(self, world, held):
        replies = [me(world, story.okta_token(world, uid)).status for uid in ("00u2", "00u1")]
        assert replies == [401, 200]

    def test_a_session_ends_with_the_identity_that_began_it(self, world, held):
        world.configure({"clients": {"mobile": {"allow_linking": True}}})
        session = ok(refresh(world, held["pool_session"]))["access_token"]
        other = story.upstream_token(world, "fay")
        ok(linking.link(world, session, other))
        ok(me(world, session))
        ok(linking.unlink(world, other, "pool"))
        assert (me(world, session).status, me(world, other).status) == (401, 200)

    def test_an_old_row_does_not_follow_its_identity_to_another_user(self, world, held):
        succeed(world, "users", "delete", "pool:fay")
        succeed(world, "users", "link", "gil", "pool", "fay")
        before = world.items()
        result = world.cli("users", "import", "-", input="upstream,subject,floor\npool,fay,2\n")
        assert (result.exit_code, world.items()) == (1, before)

    def test_an_old_file_adds_no_twin_of_someone_who_was_renamed_before(self, world, held):
        file = story.IMPORTED[0] + "new@example.com,E-new\n"
        report = json.loads(world.cli("users", "import", "-", "--json", input=file).stdout)
        [fault] = report["faults"]
        assert (fault["line"], "ims subject E-dora" in fault["cause"]) == (2, True)
        assert (report["unchanged"], report["added"]) == (1, 1)
        assert "before the upgrade" in report["warnings"][0]
        assert "1 added" in succeed(world, "users", "import", "-", "--as-new", input=file).stdout

    @pytest.mark.parametrize(
        ("change", "file"),
        [
            (("set", "eli@example.com", "--email", "eli@new.example"), "email\neli@example.com\n"),
            (("delete", "eli@example.com"), "email\neli@example.com\n"),
            (("delete", "eli@example.com"), '{"user_id": "auth0|1", "email": "eli@example.com"}'),
            (("set", "gil", "--username", "gilbert"), story.IMPORTED[1]),
            (("unset", "gil", "--attr", "team"), story.IMPORTED[1]),
        ],
    )
    def test_its_old_files_undo_no_change_since_the_upgrade(self, world, held, change, file):
        succeed(world, "users", *change)
        before = world.items()
        assert world.cli("users", "import", "-", input=file).exit_code == 1
        assert world.items() == before


@pytest.mark.parametrize(("epoch", "from_provider"), [(0, True), (1, False)])
def test_a_name_of_unknown_origin_is_the_pools_only_if_the_user_was_never_linked(
    epoch, from_provider
):
    upstream = {"issuer": POOL_ISSUER, "subject": "s"}
    data = User.migrated({"username": "ceo", "upstream": upstream, "epoch": epoch})
    assert (data["username_chosen"], data["username_from_provider"]) == (True, from_provider)
