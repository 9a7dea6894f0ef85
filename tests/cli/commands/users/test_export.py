import csv
import io
import itertools
import json

import pytest

from harness import linking
from harness.providers import cognito
from mintgate_cli.operations.users import cells

AWKWARD = [
    *("=1+1", "+1", "-1", "@SUM(A1)", "\t=1", "\r=1", " =1", "\uff1d1", '"=1', '="007"'),
    *("a;=1+1", "a\n=1+1", "'=1", "''=1", "'t Hooft", "'", " padded ", "1.23E+15", "#N/A"),
    *("007", 'a "quote", and\r\na line', "\ufffd", "\ufeffx", "Zoë 日本", "a\x00b", "\u2028x"),
]


def claims_and_users(world):
    """The table, without devices and whatever else is not meant to move."""
    moving = [
        item for item in world.items() if item["sk"] in ("name", "link", "subject", "vendor_id")
    ]
    return [(item["pk"], item["sk"], item["data"]) for item in moving]


@pytest.fixture
def populated(world, users, mint):
    for integration in ("ims", "rezolve", "imiconnect", "bimip"):
        assert mint(integration).status == 200
    mint("imiconnect", "twin", email="alice@example.com")
    mint("imiconnect", " alice ", email="not an address", email_verified=False)
    mint("imiconnect", "-", email=None)
    users.ok("disable", "demo:twin")
    values = [f"--attr=a{number}={value}" for number, value in enumerate(AWKWARD)]
    names = ["email", "Email", "Mixed-Case", "password", "rezolve_entity_id", "mintgate_id", "a.b"]
    values += [f"--attr={name}=value of {name}" for name in names]
    users.ok("add", "=cmd|x", "--phone", "+447700900123", "--email", "+a@example.com", *values)
    users.load("username,email,email_verified\nunsure,unsure@example.com,false\n")
    world.configure({"integrations": {"bimip": None}})
    world.clock.advance(100)


@pytest.mark.usefixtures("populated")
@pytest.mark.parametrize("name", ["out.csv", "out.jsonl"])
def test_an_export_restores_every_user_into_an_empty_stack(world, users, mint, tmp_path, name):
    users.ok("export", "--out", tmp_path / name)
    exported = (tmp_path / name).read_bytes()
    assert (tmp_path / name).stat().st_mode & 0o077 == 0
    before, claims, entity_id = (
        users.everyone(),
        claims_and_users(world),
        mint("rezolve").json["entity_id"],
    )
    assert users.load(exported)["unchanged"] == len(before) == 6

    users.empty_the_table()
    report = users.load(exported)

    assert (report["faults"], report["warnings"], report["added"]) == ({}, [], 6)
    assert users.everyone() == before
    assert claims_and_users(world) == claims
    assert mint("rezolve").json["entity_id"] == entity_id
    assert len(world.rezolve.calls) == 1


@pytest.mark.usefixtures("populated")
@pytest.mark.parametrize("delimiter", [",", ";", "\t"])
def test_no_cell_is_a_formula_whatever_the_spreadsheet_splits_on(users, delimiter):
    rows = list(csv.reader(io.StringIO(users.ok("export"), newline=""), delimiter=delimiter))
    assert len(rows) >= 7
    for cell in itertools.chain(*rows):
        assert not cell.lstrip().startswith(("=", "+", "-", "@", "\uff1d"))


def test_every_short_value_survives_escaping():
    for length in range(6):
        for characters in itertools.product("'=\" ;\na\u200b", repeat=length):
            value = "".join(characters)
            assert cells.read(cells.written(value)) == value


def test_a_cognito_user_and_an_in_app_user_with_one_username_both_come_back(world, users):
    token = cognito(world)
    assert world.get("/v1/me", token=token("id")).json["username"] == "ann"
    users.ok("add", "ann")
    before, exported = users.everyone(), users.ok("export")
    users.empty_the_table()
    assert users.load(exported)["added"] == 2
    assert users.everyone() == before


@pytest.mark.parametrize("options", [(), ("--json",)])
def test_linked_identities_come_back_and_are_no_stronger_for_it(world, users, options):
    linking.allow_linking(world)
    world.configure({"integrations": {"imiconnect": {"require_two_factors": True}}})
    apple = linking.token(world, "apple", amr=linking.MFA)
    assert linking.link(world, world.provider.token(), apple).status == 200
    before, exported = users.everyone(), users.ok("export", *options)
    assert users.load(exported)["unchanged"] == 1
    users.empty_the_table()
    assert "mintgate_identities" in str(
        users.load(exported.replace("caller_lacked", "x"))["faults"]
    )

    assert users.load(exported)["added"] == 1

    assert users.everyone() == before
    assert linking.user_id(world, apple) == before[0]["id"]
    assert world.post("/v1/tokens/imiconnect", token=apple).status == 401


def test_json_goes_to_standard_output_a_user_to_a_line(users):
    assert users.load(users.ok("export"))["rows"] == 0
    users.ok("add", "ann", "--phone", "+447700900123")
    assert json.loads(users.ok("export", "--json"))["phone"] == "+447700900123"


def test_a_place_that_cannot_take_the_file_is_named(users, tmp_path):
    assert "no folder" in users.refused("export", "--out", tmp_path / "missing" / "out.csv")
    assert "not a regular file" in users.refused("export", "--out", tmp_path)
