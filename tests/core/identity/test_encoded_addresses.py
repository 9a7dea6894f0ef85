"""An address with `=?` in it, which a mail server might decode into another (RFC 2047)."""

from dataclasses import replace

import pytest

from harness.signin_app import EVERYTHING, PASSWORD, Person, ok
from mintgate.identity import accounts

ENCODED = "=?utf-8?q?ann=40other.example?=@example.com"
COMPLAINT = "must not contain =?"


@pytest.fixture
def world(world):
    world.configure(EVERYTHING)
    return world


@pytest.fixture
def stored(world, monkeypatch):
    """A user whose address an earlier release accepted."""
    draft = accounts.draft
    with monkeypatch.context() as patch:
        patch.setattr(accounts, "draft", lambda *a, **k: replace(draft(*a, **k), email=ENCODED))
        return Person(world, "old")


@pytest.mark.parametrize("email", [ENCODED, "ann+=?x@example.com"])
def test_no_route_takes_one(world, ann, email):
    token, given = ann.sign_in()["access_token"], {"email": email}
    for reply in [
        world.post("/v1/signup", json={"client_id": "mobile", "password": PASSWORD, **given}),
        world.post("/v1/me/email", token=token, json=given),
        world.admin("POST", "/users", json=given),
        world.admin("PATCH", f"/users/{ann.user.id}", json=given),
    ]:
        assert reply.refusal == (400, "invalid_request")
        assert COMPLAINT in reply.json["error_description"]
    assert not world.outbox


def test_no_command_takes_one(world, ann, tmp_path):
    file = tmp_path / "users.csv"
    file.write_text(f"username,email\nkim,k{ENCODED}\n")
    for words in [
        ("add", "kim", "--email", ENCODED),
        ("set", "ann", "--email", ENCODED),
        ("import", file),
    ]:
        result = world.cli("users", *words)
        assert result.exit_code == 1
        assert COMPLAINT in result.output


def test_either_character_alone_is_accepted(world):
    ok(world.admin("POST", "/users", json={"email": "a=b?c?=@example.com"}))


def test_a_user_who_has_one_can_be_changed(world, stored):
    path = f"/users/{stored.user.id}"
    sent_back = {"email": ENCODED, "attributes": {"team": "red"}}
    assert ok(world.admin("PATCH", path, json=sent_back))["attributes"]["team"] == "red"
    assert world.cli("users", "set", ENCODED, "--attr", "team=blue").exit_code == 0
    assert ok(world.admin("PATCH", path, json={"email": "a@b.example"}))["email"] == "a@b.example"


def test_a_user_who_has_one_can_be_exported_and_deleted(world, stored):
    assert ENCODED in world.cli("users", "export").stdout
    ok(world.admin("DELETE", f"/users/{stored.user.id}"))
    assert ENCODED not in world.cli("users", "export").stdout


def test_a_user_who_has_one_can_delete_their_own_account(world, stored):
    ok(world.delete("/v1/me", token=stored.sign_in()["access_token"]))
