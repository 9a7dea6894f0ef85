"""An import ends by saying what its users keep and lose."""

import json

import bcrypt
import pytest

from harness.providers import firebase
from harness.signin_app import PASSWORD, TWO, Flow, Person, ok

BCRYPT = bcrypt.hashpw(PASSWORD.encode(), bcrypt.gensalt(4)).decode()
COUNTS = ("keep_password", "must_reset", "no_way_in", "lose_second_factor", "change_vendor_id")
MIXED = (
    "username,email,email_verified,password_hash,mfa_enabled,disabled,rezolve_entity_id\n"
    f"ann,ann@example.com,true,{BCRYPT},true,,\n"
    f"bob,bob@example.com,true,$P${'a' * 31},false,,901\n"
    "cy,cy@example.com,false,,,,\n"
    "di,di@example.com,false,,true,true,\n"
)


def counts(report):
    return {name: report[name] for name in COUNTS if report[name]}


def test_a_dry_run_a_real_one_and_a_second_one_count_alike(users):
    reports = [users.load(MIXED, "--dry-run"), users.load(MIXED), users.load(MIXED)]
    assert [counts(each) for each in reports] == [dict.fromkeys(COUNTS, 1)] * 3
    assert reports[0]["change_vendor_id_at"] == {"rezolve": 1}
    advice = reports[0]["advice"]
    assert "pepper" in advice["keep_password"]
    assert [advice[name][-7:-1] for name in COUNTS] == [f"line {n}" for n in (2, 3, 4, 2, 3)]


def test_the_text_ends_with_every_count_and_advises_on_those_that_are_not_zero(users):
    printed = users.ok("import", users.file("username\nann\n"), "--dry-run").splitlines()
    assert [line for line in printed[1:] if not line.startswith(" ")] == [
        "Keep a password: 0",
        "Cannot reset that password: 0",
        "Must reset a password: 0",
        "Have no way in: 1",
        "Lose a second factor: 0",
        "Get another ID at a vendor: 0",
    ]
    assert "`mintgate users set-password`" in " ".join(map(str.strip, printed[4:-2]))
    assert max(map(len, printed)) <= 80


def test_a_second_run_counts_what_has_been_put_right(world, users):
    users.load(MIXED)
    users.ok("set-password", "cy", input=PASSWORD)
    users.ok("reset-factor", "ann", "PASSWORD")
    report = users.load(MIXED, "--dry-run")
    assert [report[name] for name in COUNTS[:3]] == [1, 2, 0]


def test_a_user_who_has_enrolled_here_loses_no_second_factor(world, users):
    Person(world).enrol("TOKEN")
    report = users.load("username,email,mfa_enabled\nann,ann@example.com,true\n")
    assert counts(report) == {"keep_password": 1}


@pytest.mark.parametrize(
    ("client", "expected"),
    [
        ({"signin_methods": ["PASSWORD"]}, [2, 1, 1]),
        ({"signin_methods": ["OTP"]}, [0, 0, 1]),
        ({"signin_methods": ["MAGICLINK"]}, [0, 0, 2]),
        # One mailbox cannot both reset a password and be its second factor.
        ({"signin_methods": [TWO], "require_second_factor": "always"}, [1, 0, 3]),
        (dict.fromkeys(["signin_methods", "allow_signup", "redirect_uris"]), [0, 0, 4]),
    ],
)
def test_a_way_in_is_one_that_the_configuration_allows(world, users, client, expected):
    world.configure({"clients": {"mobile": client}, "signin": {"sms_countries": ["+44"]}})
    report = users.load(
        "username,email,phone,password_hash\n"
        f"ann,ann@example.com,,{BCRYPT}\nbob,,,{BCRYPT}\ncy,cy@example.com,,\ndi,,+447700900123,\n"
    )
    assert [report[name] for name in COUNTS[:3]] == expected


def test_auth0s_two_files_are_judged_together(users):
    contact = {"email": "ann@example.com", "email_verified": False}
    profile = json.dumps(contact | {"user_id": "auth0|a1", "multifactor": ["guardian"]})
    hashes = json.dumps(
        contact | {"_id": {"$oid": "a1"}, "passwordHash": BCRYPT, "connection": "db"}
    )

    first = users.load(profile)
    assert (first["no_way_in"], first["lose_second_factor"]) == (1, 1)
    for report in (users.load(hashes, "--dry-run"), users.load(hashes), users.load(profile)):
        assert (report["keep_password"], report["no_way_in"]) == (1, 0)


@pytest.mark.parametrize(
    "user",
    [
        {"localId": "u", "emailVerified": True, "mfaInfo": [{"phoneInfo": "+447700900123"}]},
        {"id": "1" * 36, "aud": "authenticated", "factors": [{"status": "verified"}]},
        {"cognito:username": "ann", "cognito:mfa_enabled": "TRUE"},
        {"user_id": "auth0|1", "mfa_factors": [{"totp": {"secret": "S3CRET"}}]},
        {"otp_required_for_login": "t"},
        {"two_factor_secret": "S3CRET"},
    ],
    ids=["Firebase", "Supabase", "Cognito", "Auth0", "Devise", "Laravel"],
)
def test_each_systems_second_factor_is_counted(world, users, user):
    assert users.load(json.dumps(user | {"email": "ann@example.com"}))["lose_second_factor"] == 1
    assert "S3CRET" not in str(world.items())


def test_counting_costs_a_new_user_no_read(world, users):
    world.calls.clear()
    users.load(f"username,email,password_hash\nann,ann@example.com,{BCRYPT}\n")
    operations = [call.operation for call in world.calls if call.service == "dynamodb"]
    assert operations == ["BatchGetItem", "Scan", "TransactWriteItems"]
    world.calls.clear()
    users.load("username\nbob\ncy\n")
    assert [call.operation for call in world.calls].count("Scan") == 1  # for the file, not the row


def test_a_subject_that_overwrite_replaces_is_counted(users):
    assert users.load("username,ims_subject\nann,1\n")["change_vendor_id"] == 0
    report = users.load("username,ims_subject\nann,2\n", "--overwrite", "--dry-run")
    assert report["change_vendor_id_at"] == {"ims": 1}


def test_the_providers_id_can_be_kept_at_any_vendor(users, mint):
    file = json.dumps({"user_id": "auth0|1", "email": "ann@example.com"})
    options = ("--upstream", "demo")
    assert users.load(file, *options)["change_vendor_id_at"]["imiconnect"] == 1

    report = users.load(file, *options, "--keep-id-at", "imiconnect")

    assert "imiconnect" not in report["change_vendor_id_at"]
    assert mint("imiconnect", "auth0|1").json["subject"] == "auth0|1"


def test_an_id_that_is_kept_at_one_table_is_kept_at_those_that_share_its_subjects(world, users):
    second_app = {"kind": "imiconnect", "app_id": "TR00000002", "subjects_from": "imiconnect"}
    world.configure({"integrations": {"tablet": second_app}})
    file = json.dumps({"user_id": "auth0|1", "email": "ann@example.com"})
    assert "tablet" in users.load(file, "--dry-run")["change_vendor_id_at"]
    assert "tablet" not in users.load(file, "--keep-id-at", "imiconnect")["change_vendor_id_at"]


def test_keep_id_at_needs_an_integration_and_a_provider(users):
    file = users.file("id,username\n1,ann\n")
    assert "No integration is named x" in users.refused("import", file, "--keep-id-at", "x")
    assert "id=ims_subject" in users.refused("import", file, "--keep-id-at", "ims")


FIREBASE_USER = {"localId": "uid-1", "email": "ann@example.com", "emailVerified": True}
FIREBASE_EXPORT = json.dumps({"users": [FIREBASE_USER]})


@pytest.fixture
def add_recipe(world, tmp_path):
    def add():
        file = tmp_path / "dev.toml"
        file.write_text("")
        added = world.cli(
            "add", "firebase", "--config", file, "--set=SERVICE_ACCOUNT=a@example.com"
        )
        assert added.exit_code == 0, added.output
        world.configure(file.read_text())
        assert world.cli("keys", "create", "firebase").exit_code == 0

    return add


def uid_for(world, token):
    reply = world.post("/v1/tokens/firebase", token=token, json={})
    return ok(reply)["subject"]


@pytest.mark.parametrize("recipe_first", [True, False])
@pytest.mark.parametrize("upstream", [True, False])
def test_firebases_users_keep_their_uid_and_later_ones_get_one(
    world, users, add_recipe, recipe_first, upstream
):
    firebase_token = firebase(world)
    if recipe_first:
        add_recipe()
    report = users.load(FIREBASE_EXPORT, *(["--upstream", "project"] if upstream else []))
    if not recipe_first:
        add_recipe()

    assert "firebase" not in report["change_vendor_id_at"]
    if upstream:
        token = firebase_token(sub="uid-1")
    else:
        users.ok("set-password", "ann@example.com", input=PASSWORD)
        flow = Flow(world, "ann@example.com")
        ok(flow.attempt("PASSWORD", PASSWORD))
        token = ok(flow.exchange())["access_token"]
    assert uid_for(world, token) == "uid-1"
    assert uid_for(world, world.provider.token("newcomer")) == users.show("demo:newcomer")["id"]


def test_later_users_of_a_firebase_upstream_keep_their_uid_as_the_recipe_says(world, add_recipe):
    add_recipe()
    firebase_token = firebase(world, attributes={"uid": "sub"})
    world.configure({"integrations": {"firebase": {"subject": "attributes.uid"}}})
    assert uid_for(world, firebase_token(sub="uid-2")) == "uid-2"


def test_a_user_who_already_has_another_uid_is_counted_and_keeps_it_until_overwrite(
    world, users, add_recipe
):
    add_recipe()
    token = world.provider.token("uid-1", email="ann@example.com")
    first_uid = uid_for(world, token)

    report = users.load(FIREBASE_EXPORT, "--upstream", "demo")
    assert (report["faults"], report["change_vendor_id_at"]["firebase"]) == ({}, 1)
    assert uid_for(world, token) == first_uid

    report = users.load(FIREBASE_EXPORT, "--upstream", "demo", "--overwrite")
    assert "firebase" not in report["change_vendor_id_at"]
    assert uid_for(world, token) == "uid-1"
