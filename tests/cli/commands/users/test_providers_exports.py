"""Other providers' exports, in the shapes that their documentation and tools give them."""

import gzip
import json

import pytest

from harness.providers import cognito
from harness.steps import me


def lines(*users):
    return "".join(json.dumps(each) + "\n" for each in users)


def listed(name, sub, verified, **more):
    attributes = {"sub": sub, "email": f"{name}@example.com", "email_verified": verified}
    return {
        "Username": name,
        "Attributes": [{"Name": key, "Value": value} for key, value in attributes.items()],
        "UserCreateDate": 1548089817.683,
        "Enabled": True,
        "UserStatus": "CONFIRMED",
    } | more


def firebase_line(uid, email, verified, name="", phone="", disabled="", claims=""):
    middle = [name, *[""] * 17, "1600000000000", ""]
    return ",".join([uid, email, verified, "", "", *middle, phone, disabled, claims]) + ",\n"


U1, U2 = "11111111-0000-4000-8000-000000000001", "22222222-0000-4000-8000-000000000002"
STAFF = {"enterprise_id": "E-1"}
CLAIMS = '{"level":3,"enterprise_id":"E-1"}'
AUTH0 = lines(
    {"user_id": "auth0|1", "email": "ann@example.com", "email_verified": True}
    | {"app_metadata": STAFF, "identities": [{"provider": "auth0"}], "logins_count": 4},
    {"user_id": "auth0|2", "email": "bob@example.com", "blocked": True, "user_metadata": STAFF},
)
# In each, Ann is verified and has a staff number. Bob is blocked and unverified.
EXPORTS = {
    "Auth0 JSON": AUTH0,
    "Auth0 gzip": gzip.compress(AUTH0.encode(), mtime=0),
    "Auth0 CSV": (
        "user_id,email,email_verified,blocked,app_metadata.enterprise_id,created_at\n"
        '"\'auth0|1","\'ann@example.com",true,,"\'E-1",2021-02-03T04:05:06.000Z\n'
        '"\'auth0|2","\'bob@example.com",,true,,2021-02-03T04:05:06.000Z\n'
    ),
    "Firebase JSON": json.dumps(
        {
            "users": [
                {"localId": U1, "email": "ann@example.com", "emailVerified": True}
                | {"customAttributes": CLAIMS, "providerUserInfo": []},
                {"localId": U2, "email": "bob@example.com", "disabled": True},
            ]
        },
        indent=2,
    ),
    "Firebase CSV": firebase_line(U1, "ann@example.com", "true", '"A, B"', claims=CLAIMS)
    + firebase_line(U2, "bob@example.com", "false", disabled="true"),
    "Firebase CSV, quoted": firebase_line(
        U1, "ann@example.com", "true", claims='"' + CLAIMS.replace('"', '""') + '"'
    )
    + firebase_line(U2, "bob@example.com", "false", '"x",,,1,1,,false,"', "", "true"),
    "Supabase CSV": (
        "instance_id,id,aud,role,email,encrypted_password,email_confirmed_at,confirmation_token,"
        "raw_app_meta_data,raw_user_meta_data,phone,email_change_confirm_status,banned_until\n"
        f"0,{U1},authenticated,,ann@example.com,,2024-01-02 03:04:05.678+00,,"
        '"{""provider"":""email"",""enterprise_id"":""E-1""}",{},null,0,2020-01-01 00:00:00+00\n'
        f"0,{U2},authenticated,,bob@example.com,,null,s3cret,"
        '{},"{""email_verified"":true,""enterprise_id"":""E-1""}",null,0,2999-01-01 00:00:00+00\n'
    ),
    "Supabase JSON": json.dumps(
        {
            "users": [
                {"id": U1, "aud": "authenticated", "role": "", "email": "ann@example.com"}
                | {"email_confirmed_at": "2024-01-02T03:04:05Z", "app_metadata": STAFF},
                {"id": U2, "email": "bob@example.com", "banned_until": "infinity"},
            ],
            "aud": "authenticated",
        }
    ),
}


@pytest.mark.parametrize("upstream", [(), ("--upstream", "demo")])
@pytest.mark.parametrize("export", EXPORTS)
def test_blocks_verification_and_administered_attributes_come_along(world, users, export, upstream):
    report = users.load(EXPORTS[export], *upstream)

    assert (report["provider"], report["faults"]) == (export.split()[0], {})
    ann, bob = users.everyone()
    assert [(u["email"], u["email_verified"], u["disabled"]) for u in (ann, bob)] == [
        ("ann@example.com", True, False),
        ("bob@example.com", False, True),
    ]
    assert [u["attributes"].get("enterprise_id") for u in (ann, bob)] == ["E-1", None]
    assert users.load(EXPORTS[export], *upstream)["unchanged"] == 2
    own_id = "auth0|1" if export.startswith("Auth0") else U1
    if upstream:
        assert me(world, world.provider.token(own_id)).json["id"] == ann["id"]
    else:
        assert own_id in ann["attributes"].values()
    assert "s3cret" not in str(world.items())


def test_a_block_reaches_a_user_who_came_before_the_import(world, users):
    token = world.provider.token("auth0|2", email="bob@example.com", email_verified=False)
    assert me(world, token).status == 200
    assert users.load(AUTH0, "--upstream", "demo")["updated"] == 1
    assert me(world, token).refusal == (403, "user_disabled")


def test_it_says_what_it_recognised_and_that_nobody_is_blocked(world, users):
    file = users.file(lines({"Id": "google-oauth2|1", "Email": "ann@example.com"}))
    said = world.cli("users", "import", file).stderr
    assert "Recognised an export from Auth0." in said
    assert "marks nobody as blocked" in said
    assert users.everyone()[0]["email_verified"] is False


def test_a_file_that_merely_has_a_user_id_is_nobodys_export(users):
    assert users.load("user_id,id,email\n7,8,ann@example.com\n")["provider"] is None
    assert users.show("ann@example.com")["attributes"] == {"user_id": "7", "id": "8"}


LOOKALIKES = {
    "a bar in an ID": "id,email\ntenant|7,ann@example.com\n",
    "a Cognito name kept by the app": "cognito_username,email\nann,ann@example.com\n",
    "a local ID": "Local ID,email\n7,ann@example.com\n",
    "a local ID in JSON": lines({"localId": 7, "email": "ann@example.com"}),
    "a UUID and an audience": f"id,aud,email\n{U1},students,ann@example.com\n",
    "a UUID and a hash": f"id,email,encrypted_password\n{U1},ann@example.com,\n",
}


@pytest.mark.parametrize("lookalike", LOOKALIKES)
def test_what_others_write_too_marks_no_provider(users, lookalike):
    assert users.load(LOOKALIKES[lookalike])["provider"] is None
    assert users.show("ann@example.com")["email_verified"] is True


def test_a_list_of_attributes_is_not_enough_for_cognito(users):
    report = users.load(lines({"username": "ann", "attributes": ["tall"]}))
    assert report["provider"] is None
    assert "attributes must be text" in report["faults"][1]


def test_devises_table_keeps_its_confirmations_and_roles(users):
    report = users.load(
        "id,email,encrypted_password,confirmed_at,role,username\n"
        f"{U1},ann@example.com,,2024-01-02 03:04:05,admin,ann\n"
        f"{U2},bob@example.com,,NULL,member,bob\n"
    )
    assert (report["provider"], report["faults"]) == (None, {})
    stored = [(u["email_verified"], u["attributes"]["role"]) for u in users.everyone()]
    assert stored == [(True, "admin"), (False, "member")]


def test_a_provider_is_recognised_though_its_first_user_has_no_mark(users):
    first = {"user_id": "yammer|1", "email": "cy@example.com"}
    assert users.load(lines(first) + AUTH0)["provider"] == "Auth0"


def test_cognitos_list_of_users_is_linked_by_sub(world, users):
    token = cognito(world)("id", sub="s-1")
    [pool] = [name for name in world.service.config.upstreams if name != "demo"]
    users.ok("add", "mary")  # a pool's usernames are its own
    listing = [
        listed("mary", "s-1", "true", Enabled=False),
        listed("neil", "s-2", "false"),
        listed("olga", "s-3", "true", UserStatus="COMPROMISED"),
    ]
    report = users.load(json.dumps({"Users": listing}, indent=4), "--upstream", pool)
    assert (report["provider"], report["added"]) == ("Cognito", 3)
    stored = [users.show(f"{pool}:s-{n}") for n in (1, 2, 3)]
    assert [(u["username"], u["email_verified"], u["disabled"]) for u in stored] == [
        ("mary", True, True),
        ("neil", False, False),
        ("olga", True, True),
    ]
    assert me(world, token).refusal == (403, "user_disabled")


def test_cognitos_csv_escapes_a_comma_with_a_backslash(users):
    file = (
        "cognito:username,email,email_verified,phone_number,phone_number_verified,address,"
        "cognito:mfa_enabled,custom:staff\n"
        "ann,ann@example.com,TRUE,+447700900101,TRUE,1 High St\\, Leeds,FALSE,HQ\\1\n"
        "bob,bob@example.com,FALSE,+447700900102,FALSE,,TRUE,\n"
    )
    options = ("--column", "custom:staff=enterprise_id")
    assert users.load(file, *options)["added"] == 2
    ann, bob = users.everyone()
    assert ann["attributes"] == {"address": "1 High St, Leeds", "enterprise_id": "HQ\\1"}
    assert (ann["phone"], bob["phone"], bob["email_verified"]) == ("+447700900101", None, False)
    assert users.load(file, *options)["unchanged"] == 2


def test_supabase_phones_get_their_plus_and_those_who_are_no_users_are_skipped(users):
    user = {"email_confirmed_at": None, "phone_confirmed_at": "2024-01-02T03:04:05Z"}
    report = users.load(
        json.dumps(
            [
                user | {"id": U1, "phone": "447700900123"},
                user | {"id": U2, "email": "Zm9v", "deleted_at": "2024-02-02T03:04:05Z"},
                user | {"id": "3" + U2[1:], "is_anonymous": True},
            ]
        )
    )
    assert (report["added"], report["skipped"]) == (1, 2)
    assert users.show("+447700900123")["phone"] == "+447700900123"


def test_a_name_picked_at_the_provider_takes_over_no_account(users):
    users.ok("add", "ann", "--attr", "enterprise_id=E-1001")
    row = {"user_id": "auth0|9", "username": "ann", "email": "x@example.com"}
    report = users.load(lines(row | {"email_verified": True}), "--overwrite")
    assert "may be someone else" in report["faults"][1]
    assert users.show("ann")["email"] is None


def test_an_unverified_email_attracts_nothing_meant_for_its_owner(users):
    users.load(AUTH0)
    assert "may have picked" in users.refused("set", "bob@example.com", "--attr", "team=red")
    report = users.load("email,team\nbob@example.com,red\n", "--overwrite")
    assert "may be someone else" in report["faults"][2]


def test_metadata_sets_no_field_and_can_be_renamed(users):
    metadata = {"phone": "+447700900123", "sub": "x", "roles": ["a"], "no": 7}
    row = {"user_id": "auth0|1", "username": "ann", "app_metadata": metadata}
    users.load(lines(row), "--column", "app_metadata.no=enterprise_id")
    assert users.show("ann")["attributes"] == {
        "user_id": "auth0|1",
        "phone": "+447700900123",
        "sub": "x",
        "roles": '["a"]',
        "enterprise_id": "7",
    }


@pytest.mark.parametrize(
    "name", ["blocked", "Is Active", "accountStatus", "locked_until", "email_verified_at"]
)
def test_a_column_that_may_restrict_users_stops_the_import_with_a_question(users, name):
    for file in (
        f"username,{name}\nann,1\n",
        lines({"username": "ann"}, {"username": "bob", name: 1}),
        lines({"user_id": "auth0|1", "username": "ann", "app_metadata": {name: 1}}),
    ):
        assert f"Does {name} say who is locked out" in users.refused("import", users.file(file))


def test_the_question_can_be_answered(users):
    report = users.load(
        "username,email,status,verified_at,active_plan,state,bandwidth\n"
        "ann,ann@example.com,Active,2024-01-02 03:04,gold,NY,1\n"
        "bob,bob@example.com,suspended,,,,\ncy,,pending,,,,\n",
        *("--column", "status=enabled", "--column", "verified_at=email_verified"),
        *("--column", "active_plan=attributes.active_plan"),
    )
    assert "not pending" in report["faults"][4]
    stored = users.everyone()
    assert [(u["disabled"], u["email_verified"]) for u in stored] == [(False, True), (True, False)]
    assert stored[0]["attributes"] == {"active_plan": "gold", "state": "NY", "bandwidth": "1"}
    assert users.load(users.ok("export"))["unchanged"] == 2
