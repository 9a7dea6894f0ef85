"""The user tables of Django and ASP.NET Identity."""

import json
from pathlib import Path

import pytest

from harness.signin_app import Flow, ok

HERE = Path(__file__).parent
HASHES = json.loads((HERE / "password_hashes.json").read_text())["samples"]
VERSION_3 = HASHES["ASP.NET Identity's version 3 with SHA-512"]
ASPNET_HEADER = (
    "Id,UserName,NormalizedUserName,Email,NormalizedEmail,EmailConfirmed,PasswordHash,"
    "SecurityStamp,ConcurrencyStamp,PhoneNumber,PhoneNumberConfirmed,TwoFactorEnabled,"
    "LockoutEnd,LockoutEnabled,AccessFailedCount,Team\n"
)


def aspnet_row(name, two_factors=0, lockout_end="NULL", lockout_enabled=1):
    email = f"{name}@example.com"
    return (
        f"id-{name},{name},{name.upper()},{email},{email.upper()},1,{VERSION_3['hash']},"
        f"STAMP,stamp,NULL,0,{two_factors},{lockout_end},{lockout_enabled},2,red\n"
    )


@pytest.mark.parametrize("sample", ["django_auth_user.csv", "django_dumpdata.json"])
def test_djangos_users_sign_in_and_leave_its_bookkeeping_behind(world, users, sample):
    report = users.load((HERE / "samples" / sample).read_bytes())

    assert (report["provider"], report["keep_password"], report["must_reset"]) == ("Django", 1, 1)
    assert "supported kind" not in str(report["warnings"])
    assert [(u["disabled"], u["attributes"]) for u in users.everyone()] == [
        (False, {"id": "1", "first_name": "Ann"}),
        (True, {"id": "2"}),
        (False, {"id": "3"}),
    ]
    ok(Flow(world, "ann").attempt("PASSWORD", "old password"))


def test_the_first_users_of_two_databases_are_two_users(users):
    for name in ("ann", "bob"):
        assert users.load(f"id,username,is_superuser,is_staff\n1,{name},0,0\n")["added"] == 1


def test_an_id_that_was_written_as_a_decimal_becomes_no_subject(users):
    report = users.load("id,username,is_superuser,is_staff\n1.0,ann,0,0\n", "--keep-id-at", "ims")
    assert "written as a decimal" in report["faults"][2]


def test_a_name_picked_in_the_old_app_takes_over_no_account(users):
    users.ok("add", "ann", "--attr", "enterprise_id=E-1001")
    report = users.load((HERE / "samples" / "django_auth_user.csv").read_bytes())
    assert list(report["faults"]) == [2]
    assert users.show("ann")["email"] is None


def test_column_keeps_what_would_be_left_out(users):
    options = ("--column", "is_staff=staff", "--column", "is_active=enabled")
    users.load((HERE / "samples" / "django_auth_user.csv").read_bytes(), *options)
    bob = users.show("bob")
    assert (bob["attributes"]["staff"], bob["disabled"]) == ("False", True)


def test_aspnets_users_sign_in_and_leave_its_bookkeeping_behind(world, users):
    report = users.load(ASPNET_HEADER + aspnet_row("ann", two_factors=1) + aspnet_row("bob"))

    assert report["provider"] == "ASP.NET Identity"
    assert (report["keep_password"], report["lose_second_factor"]) == (2, 1)
    assert users.show("ann")["attributes"] == {"id": "id-ann", "team": "red"}
    ok(Flow(world, "ann").attempt("PASSWORD", VERSION_3["password"]))


def test_only_a_lockout_that_is_in_force_disables(users):
    forever = "9999-12-31 23:59:59.9999999 +00:00"
    report = users.load(
        ASPNET_HEADER
        + aspnet_row("a", lockout_end=forever)
        + aspnet_row("b", lockout_end="12/31/9999 11:59:59 PM +00:00")
        + aspnet_row("c", lockout_end=forever, lockout_enabled=0)
        + aspnet_row("d", lockout_end="2020-01-02 03:04:05.1234567 +01:00")
        + aspnet_row("e", lockout_end="1/2/2020 3:04:05 AM")
        + aspnet_row("f", lockout_end="02.01.2020 03:04:05")
        + aspnet_row("g")
        + aspnet_row("h", lockout_end="43832.1278")  # how a spreadsheet counts days
    )
    assert [user["disabled"] for user in users.everyone()] == [True] * 2 + [False] * 5
    assert "Write the end of a lockout as" in report["faults"][9]
