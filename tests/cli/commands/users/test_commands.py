import json

import pytest

from harness.providers import cognito
from harness.steps import me
from mintgate.records.factors import Factors
from mintgate.signin import passwords
from mintgate.signin.policy import lockout
from mintgate.signin.refusals import WrongAnswer

PASSWORD = "copper lantern drifts uphill"


def stored_factor(world, user_id):
    [factor] = world.service.store.get(Factors.at(user_id)).held
    return factor


def fail_to_sign_in(world, user_id):
    for _ in range(world.service.config.signin.lockout_threshold):
        with (
            pytest.raises(WrongAnswer),
            lockout.counting_attempt(world.service, user_id, "PASSWORD"),
        ):
            raise WrongAnswer


def test_an_added_user_is_found_by_username_email_and_id(users):
    users.ok(
        "add", "Ann", "--email", "ann@example.com", "--phone", "+44 7700 900123", "--attr", "a=b=c"
    )
    ann = users.show("ann")
    assert (ann["username"], ann["email_verified"]) == ("Ann", True)
    assert (ann["phone"], ann["attributes"]) == ("+447700900123", {"a": "b=c"})
    assert users.show("ANN@example.com") == users.show(ann["id"]) == ann
    assert ann["id"] in users.ok("list")
    assert "a=b=c" in users.ok("show", "ann")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["add", "ANN"], "already has the name"),
        (["add", "bob", "--email", "ann@example.com"], "already has the name"),
        (["add", "bob", "--email", "bob"], "email must be"),
        (["add", "bob", "--phone", "07700900123"], "country code"),
        (["add", "bob", "--attr", "novalue"], "NAME=VALUE"),
        (["add", "bob", "--attr", "a=1", "--attr", "a=2"], "two values"),
        (["add", "bob", "--attr", "a=\udcff"], "valid Unicode"),
        (["add", "bob", "--password-stdin"], "must hold the password"),
        (["show", "nobody"], "No user is known as nobody"),
        (["show", "\udcff"], "Name a user"),
        (["set", "ann"], "Say what to set"),
        (["set", "ann", "--email", ""], "email must be"),
        (["unset", "ann", "--attr", "missing"], "no attribute missing"),
        (["link", "ann", "okta", "1"], "the configuration has demo"),
        (["unlink", "ann"], "not linked"),
        (["rebind", "ann", "nope"], "No integration is named nope"),
        (["rebind", "ann", "ims"], "needs the attribute enterprise_id"),
        (["rebind", "ann", "ims", "--subject", " x"], "space around it"),
        (["rebind", "ann", "ims", "--entity-id", "1"], "set the subject"),
        (["rebind", "ann", "rezolve", "--entity-id", ":NONE:"], "not an entity ID"),
        (["release", "ims", "E-1"], "Nobody has or had"),
        (["reset-factor", "ann", "token"], "no TOKEN"),
        (["temp-code", "ann", "--lifetime", "0"], "lifetime"),
    ],
)
def test_a_bad_command_says_why_and_changes_nothing(users, words, cause):
    users.ok("add", "ann", "--email", "ann@example.com")
    assert cause in users.refused(*words)


def test_a_weak_password_adds_no_user(users):
    assert "password" in users.refused("add", "ann", "--password-stdin", input="password\n")


def test_a_password_is_set_replaced_and_reset(world, users):
    users.ok("add", "ann", "--password-stdin", input=f"{PASSWORD}\r\n")
    ann = users.show("ann")
    assert passwords.matches(stored_factor(world, ann["id"]), PASSWORD)
    users.ok("set-password", "ann", input=f"{PASSWORD} again\n")
    assert passwords.matches(stored_factor(world, ann["id"]), f"{PASSWORD} again")
    assert "argon2" not in users.ok("export") + users.ok("show", "ann")
    users.ok("reset-factor", "ann", "password")
    assert (ann["factors"], users.show("ann")["factors"]) == (["PASSWORD"], [])


def test_a_temporary_code_is_stored_hashed_and_expires(world, users):
    users.ok("add", "ann")
    code = users.ok("temp-code", "ann", "--lifetime", 60).strip()
    assert passwords.matches(stored_factor(world, users.show("ann")["id"]), code.replace("-", ""))
    world.clock.advance(60)
    assert users.show("ann")["factors"] == []


def test_unlock_ends_a_lockout(world, users):
    users.ok("add", "ann")
    fail_to_sign_in(world, users.show("ann")["id"])
    assert users.show("ann")["locked_until"] > world.clock.now()
    users.ok("unlock", "ann")
    assert users.show("ann")["locked_until"] is None


def test_a_changed_name_is_free_and_a_taken_one_is_refused(users):
    users.ok(
        "add", "ann", "--email", "old@example.com", "--phone", "+447700900123", "--attr", "a=1"
    )
    users.ok("set", "ann", "--username", "anna", "--email", "new@example.com", "--attr", "b=2")
    users.ok("add", "ann", "--email", "old@example.com")
    assert "has the name new@example.com" in users.refused(
        "set", "ann", "--email", "new@example.com"
    )
    users.ok("unset", "new@example.com", "--email", "--phone", "--attr", "a")
    anna = users.show("anna")
    assert (anna["email"], anna["phone"], anna["attributes"]) == (None, None, {"b": "2"})
    users.ok("set", "ann", "--email", "new@example.com")


def test_disabling_holds_from_the_next_request_until_enabling(world, users):
    token = world.exchange("alice")["access_token"]
    users.ok("disable", "demo:alice")
    assert world.get("/v1/me", token=token).refusal == (403, "user_disabled")
    users.ok("enable", "alice@example.com")
    assert world.get("/v1/me", token=token).status == 200


def test_signout_ends_sessions_and_earlier_upstream_tokens(world, users):
    tokens = [world.exchange("alice")["access_token"], world.provider.token("alice")]
    assert users.show("demo:alice")["sessions"] == 1
    users.ok("signout", "demo:alice")
    assert [world.get("/v1/me", token=each).status for each in tokens] == [401, 401]
    assert users.show("demo:alice")["sessions"] == 0


def test_an_email_that_two_users_have_names_neither(users, mint):
    users.ok("add", "ann", "--email", "alice@example.com")
    mint("ims")
    refusal = users.refused("delete", "alice@example.com")
    assert "ambiguous" in refusal
    assert f"{users.show('ann')['id']} (in-app)" in refusal
    assert f"{users.show('demo:alice')['id']} (demo:alice)" in refusal


def test_an_unverified_email_names_nobody(users, mint):
    mint("ims", "other", email="ann@example.com", email_verified=False)
    assert "Nobody has verified" in users.refused(
        "rebind", "ann@example.com", "ims", "--subject", "1"
    )


def test_a_username_cannot_hide_another_users_id(users):
    users.ok("add", "ann")
    ann = users.show("ann")
    users.ok("add", ann["id"])
    assert users.show(ann["id"]) == ann


def test_a_linked_identity_is_that_user_and_the_one_before_is_not(world, users):
    def me(sub):
        return world.get("/v1/me", token=world.provider.token(sub))

    users.ok("add", "ann")
    ann = users.show("ann")["id"]
    users.ok("link", "ann", "demo", "first")
    session, old_token = world.exchange("first"), world.provider.token("first")
    assert me("first").json["id"] == ann

    users.ok("link", "ann", "demo", "second")
    assert me("second").json["id"] == ann
    assert world.get("/v1/me", token=old_token).status == 401
    assert world.get("/v1/me", token=session["access_token"]).status == 401
    world.clock.advance(1)
    assert me("first").json["id"] != ann
    assert "has the upstream subject first" in users.refused("link", "ann", "demo", "first")


def test_unlinking_needs_the_email_to_be_free(world, users, mint):
    mint("ims")
    users.ok("add", "ann", "--email", "alice@example.com")
    assert "has the name alice@example.com" in users.refused("unlink", "demo:alice")
    users.ok("unset", "ann", "--email")
    users.ok("unlink", "demo:alice")
    assert users.show("alice@example.com")["upstream"] is None
    assert "nothing to sign in with" in users.refused("unset", "alice@example.com", "--email")


def test_a_subject_moves_only_on_rebind_and_the_old_one_only_on_release(users, mint):
    mint("ims")
    assert mint("ims", employee_no="E-new").json["subject"] == "E-alice"
    assert "rebind or delete them first" in users.refused("release", "ims", "E-alice")
    users.ok("rebind", "demo:alice", "ims")
    assert mint("ims", employee_no="E-new").json["subject"] == "E-new"

    assert mint("ims", "bob", employee_no="E-alice").refusal == (409, "subject_taken")
    assert "Another user" in users.refused("rebind", "demo:bob", "ims", "--subject", "E-new")
    assert "release" in users.refused("rebind", "demo:bob", "ims")
    users.ok("release", "ims", "E-alice")
    assert mint("ims", "bob", employee_no="E-alice").json["subject"] == "E-alice"


def test_setting_an_entity_id_settles_a_registration_whose_reply_was_lost(world, users, mint):
    world.rezolve.fail_next("dropped")
    assert mint("rezolve").status == 502
    [(entity_id, subject)] = world.rezolve.entities.items()
    users.ok("rebind", "demo:alice", "rezolve", "--entity-id", entity_id)
    claims = world.claims(mint("rezolve").json["token"])
    assert (claims["rezolve_entity_id"], claims["partner_entity_id"]) == (entity_id, subject)
    assert len(world.rezolve.calls) == 1
    assert not [item for item in world.items() if item["pk"] == "registrations"]


def test_rebinding_keeps_the_rezolve_id_unless_told_to_register_again(users, mint):
    first = mint("rezolve").json["entity_id"]
    users.ok("rebind", "demo:alice", "rezolve", "--subject", "007")
    reply = mint("rezolve").json
    assert (reply["entity_id"], reply["subject"]) == (first, "007")
    users.ok("rebind", "demo:alice", "rezolve", "--register-again")
    assert mint("rezolve").json["entity_id"] != first


def test_deletion_leaves_only_hashes_which_still_guard(world, users, mint):
    users.ok("add", "ann", "--phone", "+447700900123", "--password-stdin", input=PASSWORD)
    ann = users.show("ann")["id"]
    fail_to_sign_in(world, ann)
    users.ok("link", "ann", "demo", "alice")
    world.exchange("alice", device_id="tablet")
    world.rezolve.fail_next("dropped")
    for integration in ("rezolve", "rezolve", "ims", "bimip", "imiconnect"):
        mint(integration)
    users.ok("rebind", "ann", "ims", "--subject", "E-other")
    old_token = world.provider.token("alice")

    users.ok("delete", "ann")

    left = [item for item in world.items() if item["pk"] != "counter#uupid"]
    kinds = sorted(item["pk"].split("#")[0] for item in left)
    assert kinds == ["device"] * 2 + ["subject"] * 6 + ["upstream"]
    for item in left:
        data = json.loads(item["data"])
        if item["pk"].startswith("device#"):
            assert set(data) == {"digest", "owner", "released_at"}
        else:
            assert data.pop("user_id") is None
            assert data.pop("heirs", []) in ([], [left[-1]["pk"].removeprefix("upstream#")])
            times = {"signed_out_at", "left_at", "rough_sign_ins"}
            assert set(data) <= {"digest", "integration", "of_vendor_id", *times}
    for trace in (ann, "alice", "E-other", "7700900123", *world.rezolve.entities):
        assert trace not in str(left)
    assert world.get("/v1/me", token=old_token).status == 401
    assert mint("bimip", "bob", email="Alice@example.com").refusal == (409, "subject_taken")
    users.ok("add", "ann")


def test_deleting_a_user_with_more_items_than_one_transaction_takes(world, users):
    for number in range(51):
        world.exchange("alice", device_id=f"phone-{number}")
    users.ok("delete", "demo:alice")
    assert not [item for item in world.items() if item["pk"].startswith("user#")]


@pytest.mark.parametrize("name", ["ann", "carol@example.com"])
def test_a_username_that_is_also_an_upstream_users_name_is_ambiguous(world, name):
    theirs = cognito(world)("id") if name == "ann" else world.provider.token("carol")
    ids = [me(world, theirs).json["id"], world.add_user(username=name).id]
    before = world.items()

    result = world.cli("users", "delete", name, "--yes")

    assert result.exit_code == 1
    assert all(each in result.stderr for each in ids)
    assert world.items() == before
