"""A second run of an old file changes nothing that has happened since the first."""

import json

import bcrypt
import pytest

from harness.signin_app import NEW_PASSWORD, PASSWORD, Flow, last_code, ok
from harness.steps import me, mint
from mintgate_cli.operations.users import importing

HASH = bcrypt.hashpw(PASSWORD.encode(), bcrypt.gensalt(4)).decode()
ANN, NEW = "ann@example.com", "ann@new.example"
BY_EMAIL = f"email,password_hash,enterprise_id\n{ANN},{HASH},E-1\n"
FILES = {
    "email": BY_EMAIL,
    "username": f"username,email,password_hash,enterprise_id\nann,{ANN},{HASH},E-1\n",
    "ID": "mintgate_id,email,password_hash,enterprise_id\n"
    f"00000000-0000-4000-8000-000000000001,{ANN},{HASH},E-1\n",
    "provider's ID": json.dumps(
        {
            "user_id": "auth0|1",
            "email": ANN,
            "email_verified": True,
            "passwordHash": HASH,
            "app_metadata": {"enterprise_id": "E-1"},
        }
    ),
}


def sign_in(world, name, password=PASSWORD):
    flow = Flow(world, name)
    signed_in = flow.attempt("PASSWORD", password).status == 200
    return ok(flow.exchange())["access_token"] if signed_in else None


def change_email_and_password(world):
    token = sign_in(world, ANN)
    begun = ok(world.post("/v1/me/email", token=token, json={"email": NEW}))
    proof = {"token": begun["token"], "code": last_code(world)}
    ok(world.post("/v1/me/email/confirm", token=token, json=proof))
    passwords = {"current_password": PASSWORD, "password": NEW_PASSWORD}
    ok(world.post("/v1/me/password", token=token, json=passwords))


def refused_whole(world, users, file, *options):
    before = world.items()
    [cause] = users.load(file, *options)["faults"].values()
    assert world.items() == before
    return cause


@pytest.mark.parametrize("key", FILES)
def test_a_changed_email_and_password_stand_and_there_is_no_twin(world, users, key):
    users.load(FILES[key])
    change_email_and_password(world)
    refused_whole(world, users, FILES[key])
    assert (sign_in(world, ANN), sign_in(world, NEW)) == (None, None)
    assert ok(mint(world, "ims", sign_in(world, NEW, NEW_PASSWORD)))["subject"] == "E-1"


@pytest.mark.parametrize("key", FILES)
def test_a_deletion_stands_until_the_row_is_taken_as_new(world, users, key):
    users.load(FILES[key])
    users.ok("delete", ANN)
    assert "--as-new" in refused_whole(world, users, FILES[key], "--overwrite")
    assert users.load(FILES[key], "--as-new")["added"] == 1
    assert users.load(FILES[key])["unchanged"] == 1


@pytest.mark.parametrize("options", [(), ("--overwrite",)])
def test_an_old_row_is_not_given_to_the_next_holder_of_its_address(world, users, options):
    users.load(BY_EMAIL)
    change_email_and_password(world)
    users.ok("add", "bob", "--email", ANN)
    assert "renamed" in refused_whole(world, users, BY_EMAIL, *options)


def test_taking_a_row_as_new_does_not_hand_its_key_to_the_newcomer(world, users):
    users.load(BY_EMAIL)
    change_email_and_password(world)
    bobs = f"email,team\n{ANN},blue\n"
    assert users.load(bobs, "--as-new")["added"] == users.load(bobs)["unchanged"] == 1
    refused_whole(world, users, BY_EMAIL)


def test_another_file_adds_no_twin_under_a_name_that_was_imported(world, users):
    users.load(BY_EMAIL)
    change_email_and_password(world)
    assert "renamed" in refused_whole(world, users, FILES["provider's ID"])


def test_an_upstream_user_who_was_deleted_comes_back_only_as_new(world, users):
    file = "upstream,subject,ims_subject\ndemo,alice,E-1\n"
    users.load(file)
    users.ok("delete", "demo:alice")
    assert "--as-new" in refused_whole(world, users, file)
    assert users.load(file, "--as-new")["added"] == 1
    assert users.show("demo:alice")["entities"]["ims"]["subject"] == "E-1"


@pytest.mark.parametrize("batch", [1, 200])
def test_a_name_that_one_row_gives_up_is_refused_alike_by_a_dry_run(users, monkeypatch, batch):
    monkeypatch.setattr(importing, "_BATCH", batch)
    users.ok("add", "ann")
    file = f"mintgate_id,username\n{users.show('ann')['id']},anna\n,ann\n"
    dry = users.load(file, "--overwrite", "--dry-run")
    assert dry == users.load(file, "--overwrite") | {"dry_run": True}
    assert list(dry["faults"]) == [3]


@pytest.mark.parametrize("options", [(), ("--overwrite",)])
@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("key", ["username", "mintgate_id"])
def test_a_newcomer_at_a_users_old_address_gets_nothing_of_theirs(
    world, users, key, order, options
):
    users.ok("add", "ann", "--email", "sales@example.com")
    ann = users.show("ann")["id"]
    rows = [f"{ann if key == 'mintgate_id' else 'ann'},{ANN},", f",sales@example.com,{HASH}"]
    file = "\n".join([f"{key},email,password_hash", *rows[::order]])
    assert "already has this user" in str(users.load(file, *options)["faults"])
    assert users.show("ann")["factors"] == []
    if options:
        assert users.load(file)["added"] == 1
        assert ok(me(world, sign_in(world, "sales@example.com")))["id"] != ann


@pytest.mark.parametrize(
    "file",
    [
        "username,upstream,subject,enterprise_id\nann,,,E-2\n,demo,alice,\n",
        "username,email,enterprise_id\nsales@example.com,sales@example.com,E-2\nann,,\n",
    ],
)
def test_a_name_gives_way_to_the_users_own_row_further_down(users, file):
    users.ok("add", "ann", "--email", "sales@example.com")
    if "upstream" in file:
        users.ok("link", "ann", "demo", "alice")
    assert users.load(file, "--overwrite")["faults"] == {2: "Line 3 already has this user."}
    assert users.show("ann")["attributes"] == {}


def test_a_stranger_with_a_rows_name_neither_hides_the_row_nor_keeps_it(world, users):
    begun = ok(world.post("/v1/signup", json={"client_id": "mobile", "email": ANN}))
    proof = {"code": last_code(world), "username": "ann", "password": NEW_PASSWORD}
    ok(world.post("/v1/signup/confirm", json={"token": begun["token"]} | proof))
    file = f"username,password_hash\nann,{HASH}\n"
    assert "someone else" in refused_whole(world, users, file)
    users.ok("set", ANN, "--username", "stranger")
    assert users.load(file)["added"] == 1


def test_a_row_that_changed_nothing_is_remembered_too(world, users):
    users.ok("add", "ann")
    assert users.load("username\nann\n")["unchanged"] == 1
    users.ok("set", "ann", "--username", "anna")
    refused_whole(world, users, "username\nANN\n")


def test_a_dry_run_remembers_nothing(world, users):
    users.load(BY_EMAIL, "--dry-run")
    assert world.items() == []


def test_a_remembered_row_does_not_vouch_for_a_picked_name(world, users):
    users.load("cognito:username,email,email_verified\nann,stranger@example.com,true\n")
    assert "someone else" in refused_whole(world, users, "username,enterprise_id\nann,E-1\n")


def test_a_removed_attribute_stays_removed_even_if_it_changed_first(world, users):
    users.load(BY_EMAIL)
    users.ok("set", ANN, "--attr", "enterprise_id=E-2")
    users.ok("unset", ANN, "--attr", "enterprise_id")
    assert "enterprise_id removed" in refused_whole(world, users, BY_EMAIL)
    assert users.load(BY_EMAIL, "--overwrite")["updated"] == 1


def test_a_user_whom_the_provider_had_blocked_stays_enabled(world, users):
    blocked = json.dumps(json.loads(FILES["provider's ID"]) | {"blocked": True})
    users.load(blocked)
    users.ok("enable", ANN)
    assert "has been enabled" in refused_whole(world, users, blocked)


def test_a_forgotten_entity_id_stays_forgotten(world, users):
    file = "username,rezolve_subject,rezolve_entity_id\nann,7,900\n"
    users.load(file)
    users.ok("rebind", "ann", "rezolve", "--register-again")
    users.ok("release", "rezolve", "900")
    assert "entity ID removed" in refused_whole(world, users, file)


def test_an_upstream_user_who_came_back_after_a_deletion_gets_nothing_of_the_old_row(world, users):
    file = "upstream,subject,team\ndemo,alice,red\n"
    users.load(file)
    users.ok("delete", "demo:alice")
    world.clock.advance(1)
    world.exchange("alice")
    refused_whole(world, users, file)
