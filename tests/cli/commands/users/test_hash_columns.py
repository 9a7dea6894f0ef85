"""A hash is known by its value. None becomes an attribute, and no plain password is stored."""

import json

import bcrypt
import pytest

from harness.signin_app import PASSWORD, Flow, ok

BCRYPT = bcrypt.hashpw(PASSWORD.encode(), bcrypt.gensalt(4)).decode().replace("$2b$", "$2y$")
WORDPRESS = "$P$B" + "abcdefgh" + "0123456789ABCDEFGHIJKL"
HEX = "0123456789abcdef" * 2
HASHES = [
    BCRYPT,
    BCRYPT[:-1],
    WORDPRESS,
    f"$wp{BCRYPT}",
    f"$6$rounds=5000$salt${'a/B.' * 21}",
    f"$1$salt${'a' * 22}",
    "crypt$$ab1Hv2Lg7ltQo",
    f"pbkdf2:sha256:600000$salt${HEX}",
    f"{{SSHA}}{HEX}",
    f"{{bcrypt}}{BCRYPT}",
    "*" + "A1" * 20,
    "AQAAAAIAAAAyAAAAE" + "A" * 43,
    json.dumps({"old": BCRYPT}),
    json.dumps({"legacy": {"password": "hunter2"}}),
    json.dumps([{"type": "password", "secretData": json.dumps({"value": HEX})}]),
]


def signs_in(world, name="ann"):
    return Flow(world, name).attempt("PASSWORD", PASSWORD).status == 200


def json_lines(*users):
    return "\n".join(map(json.dumps, users))


@pytest.mark.parametrize("name", ["password", "Passwort", "user_pass", "hash", "clave"])
def test_a_hash_is_the_password_whatever_its_column_is_called(world, users, name):
    report = users.load(f"username,{name}\nbob,\nann,{BCRYPT}\n")
    assert report["keep_password"] == 1
    assert signs_in(world)
    assert users.show("ann")["attributes"] == {}


def test_a_column_of_mixed_passwords_gives_only_the_hashes_that_can_be_checked(world, users):
    rows = {"ann": BCRYPT, "bob": WORDPRESS, "cy": "hunter2", "di": "hunter\ufffd"}
    file = "email,password\n" + "".join(f"{n}@example.com,{p}\n" for n, p in rows.items())
    report = users.load(file)
    assert (report["keep_password"], report["must_reset"]) == (1, 2)
    assert report["faults"] == {5: "In password, the value is damaged."}
    assert "not hashes of a supported kind" in str(report["warnings"])
    assert "hunter" not in str(world.items())
    assert WORDPRESS not in str(world.items())


@pytest.mark.parametrize("name", ["pin_hash", "remember_digest", "old_password", "api_key"])
def test_the_hash_of_another_secret_signs_nobody_in(world, users, name):
    assert name in str(users.load(f"username,{name}\nann,{BCRYPT}\n")["warnings"])
    assert not signs_in(world)
    assert BCRYPT not in str(world.items())


def test_two_columns_of_hashes_stop_the_import_with_a_question(world, users):
    file = users.file(f"username,a,b\nann,{WORDPRESS},{BCRYPT}\n")
    assert "The columns a and b hold hashes" in users.refused("import", file)
    users.ok("import", file, "--column", "b=password_hash")
    assert signs_in(world)
    assert users.show("ann")["attributes"] == {}


@pytest.mark.parametrize("other", ["prev_password", "pending_password", "oldpassword", "legacy"])
def test_a_hash_beside_the_real_passwords_does_not_take_their_place(world, users, other):
    file = users.file(f"username,password,{other}\nann,{HEX},{BCRYPT}\n")
    result = world.cli("users", "import", file)
    assert other in result.stderr
    assert BCRYPT not in str(world.items())


def test_an_empty_password_column_is_no_rival_to_the_hashes(world, users):
    users.load(f"username,password,pw_hash\nann,,{BCRYPT}\n")
    assert signs_in(world)


def test_a_hash_that_one_user_typed_costs_the_others_nothing(world, users):
    users.load(f"username,note\nann,{BCRYPT}\nbob,tall\n")
    assert [user["attributes"] for user in users.everyone()] == [{}, {"note": "tall"}]
    assert not signs_in(world)


def test_metadata_is_neither_a_password_nor_a_place_for_a_hash(world, users):
    user = {"user_id": "auth0|1", "username": "ann", "app_metadata": {"earlier": [BCRYPT]}}
    users.load(json.dumps(user | {"user_metadata": {"password": BCRYPT}}))
    assert BCRYPT not in str(world.items())


@pytest.mark.parametrize("target", ["note", "attributes.note", "enterprise_id"])
def test_no_hash_becomes_an_attribute_even_on_request(users, target):
    file = json_lines(*({"username": f"u{n}", "secret": each} for n, each in enumerate(HASHES)))
    report = users.load(file, "--column", f"secret={target}")
    assert "in the column secret are left out" in str(report["warnings"])
    assert [user["attributes"] for user in users.everyone()] == [{}] * len(HASHES)


def test_bare_hex_is_a_hash_only_where_the_name_says_so(users):
    users.load(
        f"username,hash,md5,device,password_set_at\nann,{HEX},{HEX},{HEX},2024-01-02T03:04:05.678Z\n",
        *("--column", "hash=attributes.hash", "--column", "password_set_at=since"),
    )
    assert users.show("ann")["attributes"] == {"device": HEX, "since": "2024-01-02T03:04:05.678Z"}


@pytest.mark.parametrize("target", ["attributes.password", "note", "username", "ims_subject"])
def test_a_password_column_can_become_nothing_else(users, target):
    file = users.file("email,Password\nann@example.com,hunter2\n")
    assert "holds passwords" in users.refused("import", file, "--column", f"password={target}")


@pytest.mark.parametrize(
    ("header", "options"),
    [("attributes.password", ()), ("password", ("--column", "password=password_hash"))],
)
def test_a_plain_password_is_never_stored(world, users, header, options):
    assert users.load(f"username,{header}\nann,{PASSWORD}\n", *options)["keep_password"] == 0
    assert PASSWORD not in str(world.items())


def test_a_flag_about_a_password_can_be_kept(users):
    users.load("username,has_password\nann,yes\n", "--column", "has_password=attributes.pw_set")
    assert users.show("ann")["attributes"] == {"pw_set": "yes"}


def test_a_providers_hash_is_found_under_the_name_that_a_query_gave_it(world, users):
    user = {"id": "1" * 36, "email": "ann@example.com", "raw_app_meta_data": {}}
    assert users.load(json.dumps(user | {"password": BCRYPT}))["provider"] == "Supabase"
    ok(Flow(world, "ann@example.com").attempt("PASSWORD", PASSWORD))
