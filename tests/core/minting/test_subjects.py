"""A vendor identity stays one person's: across tables of one vendor, and across a deletion."""

import pytest

from harness import linking, steps
from harness.linking import MFA
from harness.signin_app import ok
from mintgate.config import ConfigError

TAKEN = (409, "subject_taken")
SHARED = "shared@example.com"


def two_tables(world, **android):
    tables = {"ios": {"kind": "hmac", "subject": "email"}, "android": {"kind": "hmac", **android}}
    world.configure({"integrations": tables})
    for name in tables:
        world.set_secret(name, {"secret": name.ljust(32, "s")})


def subject(world, integration, sub, **claims):
    """The subject that this user gets, or the refusal."""
    reply = steps.mint(world, integration, world.provider.token(sub, **claims), device_id="phone")
    return reply.json["subject"] if reply.status == 200 else reply.refusal


def release(world, integration, value):
    return world.admin("POST", "/release", json={"integration": integration, "subject": value})


def delete(world, token):
    ok(world.delete("/v1/me", token=token))
    world.clock.advance(1)


class TestSubjectsFrom:
    @pytest.mark.parametrize(("first", "second"), [("ios", "android"), ("android", "ios")])
    @pytest.mark.parametrize("joined_later", [False, True])
    def test_an_address_that_changes_hands_is_not_two_peoples(
        self, world, first, second, joined_later
    ):
        two_tables(world, subject="email", subjects_from=None if joined_later else "ios")
        assert subject(world, first, "ann", email=SHARED) == SHARED
        two_tables(world, subject=None, subjects_from="ios")
        assert [subject(world, each, "bob", email=SHARED) for each in (first, second)] == [
            TAKEN
        ] * 2
        assert subject(world, second, "ann", email="new@example.com") == SHARED

    def test_one_request_gets_both(self, world, alice):
        two_tables(world, subjects_from="ios")
        reply = world.post("/v1/tokens", token=alice, json={"integrations": ["android", "ios"]})
        assert [each["subject"] for each in ok(reply)["tokens"].values()] == [
            "alice@example.com"
        ] * 2

    def test_operators_and_files_change_both(self, world, alice):
        def subjects():
            entities = ok(steps.me(world, alice))["entities"]
            return [entities[name]["subject"] for name in ("ios", "android")]

        two_tables(world, subjects_from="ios")
        ok(world.admin("PUT", f"/users/{linking.user_id(world, alice)}/entities/android"))
        assert subjects() == ["alice@example.com"] * 2
        world.cli("users", "rebind", "demo:alice", "android", "--subject", "A")
        assert subjects() == ["A", "A"]
        row = "upstream,subject,ios_subject\ndemo,alice,B\n"
        world.cli("users", "import", "-", "--overwrite", input=row)
        assert subjects() == ["B", "B"]
        assert subject(world, "ios", "bob", email="alice@example.com") == TAKEN
        ok(release(world, "ios", "alice@example.com"))
        assert subject(world, "android", "bob", email="alice@example.com") == "alice@example.com"

    def test_a_token_of_either_table_verifies(self, world, alice):
        world.configure({"integrations": {"imiconnect": {"subjects_from": "ims", "subject": None}}})
        issued = ok(steps.mint(world, "imiconnect", alice))
        verdict = ok(world.post("/v1/verify/imiconnect", json={"token": issued["token"]}))
        assert (issued["subject"], verdict["active"]) == ("E-alice", True)

    @pytest.mark.parametrize(
        ("changes", "problem"),
        [
            ({"android": {"subjects_from": "nope"}}, 'cannot be "nope"'),
            ({"android": {"subject": "id"}}, "is taken from ios"),
            ({"ims": {"subjects_from": "android"}}, 'must be "ios"'),
        ],
    )
    def test_a_setting_that_could_mean_two_things_is_refused(self, world, changes, problem):
        two_tables(world, subjects_from="ios")
        with pytest.raises(ConfigError, match=problem):
            world.configure({"integrations": changes})


class TestAfterDeletion:
    @pytest.mark.parametrize("by_the_backend", [False, True])
    def test_the_same_identity_gets_its_subjects_back_but_not_its_tokens(
        self, world, alice, by_the_backend
    ):
        def is_active(token):
            return ok(world.post("/v1/verify/ims", json={"token": token}))["active"]

        old = ok(steps.mint(world, "ims", alice))["token"]
        if by_the_backend:
            ok(world.admin("DELETE", f"/users/{linking.user_id(world, alice)}"))
        else:
            ok(world.delete("/v1/me", token=alice))
        world.clock.advance(1)

        assert subject(world, "ims", "bob", employee_no="E-alice") == TAKEN
        new = ok(steps.mint(world, "ims", world.provider.token("alice")))
        assert (new["subject"], is_active(new["token"]), is_active(old)) == ("E-alice", True, False)

    def test_the_backend_can_bind_it_too(self, world, alice):
        ok(steps.mint(world, "ims", alice))
        delete(world, alice)
        returned = linking.user_id(world, world.provider.token("alice"))
        assert ok(world.admin("PUT", f"/users/{returned}/entities/ims"))["subject"] == "E-alice"

    def test_only_one_of_two_identities_gets_it_back(self, world):
        linking.allow_linking(world)
        google, apple = (linking.token(world, each, email=SHARED) for each in ("google", "apple"))
        ok(linking.link(world, google, apple))
        ok(steps.mint(world, "bimip", google, device_id="phone"))
        delete(world, google)
        replies = [
            steps.mint(world, "bimip", linking.token(world, each, email=SHARED), device_id="phone")
            for each in ("apple", "google")
        ]
        assert (replies[0].json["subject"], replies[1].refusal) == (SHARED, TAKEN)

    def test_a_subject_that_an_operator_took_away_does_not_come_back(self, world, alice):
        ok(steps.mint(world, "ims", alice))
        world.cli("users", "rebind", "demo:alice", "ims", "--subject", "E-2")
        delete(world, alice)
        assert subject(world, "ims", "alice") == TAKEN

    @pytest.mark.parametrize("had_signed_in", [False, True])
    def test_a_login_that_may_have_been_reassigned_gets_nothing_back(self, world, had_signed_in):
        okta = {"cid": "app", "jti": "AT.1", "employee_no": "E-1"}
        hired = {"upstream": "demo", "subject": "ann", "attributes": {"enterprise_id": "E-1"}}
        path = f"/users/{ok(world.admin('POST', '/users', json=hired))['id']}"
        ok(world.admin("PUT", f"{path}/entities/ims"))
        if had_signed_in:
            assert subject(world, "ims", "ann", uid="00u1", **okta) == "E-1"
        ok(world.admin("DELETE", path))
        world.clock.advance(1)
        assert subject(world, "ims", "ann", uid="00u2", **okta) == TAKEN

    def test_deleting_the_account_makes_an_added_identity_no_stronger(self, world):
        def thief(upstream):
            return linking.token(world, upstream, "thief", email="ann@example.com", amr=MFA)

        def mint(token):
            return steps.mint(world, "bimip", token, device_id="phone")

        linking.allow_linking(world)
        world.configure({"integrations": {"bimip": {"require_two_factors": True}}})
        ok(mint(world.provider.token("ann", amr=MFA)))
        ok(linking.link(world, world.provider.token("ann"), thief("apple")))
        delete(world, thief("apple"))

        assert mint(thief("apple")).refusal == TAKEN
        ok(linking.link(world, thief("google"), world.provider.token("ann")))  # stolen again
        assert mint(thief("google")).refusal == TAKEN
        ok(linking.unlink(world, thief("google"), "demo"))
        world.clock.advance(1)
        assert ok(mint(world.provider.token("ann", amr=MFA)))["subject"] == "ann@example.com"

    def test_the_backend_releases_a_subject_that_nobody_has(self, world, alice):
        ok(steps.mint(world, "ims", alice))
        assert release(world, "ims", "E-alice").refusal == TAKEN
        assert release(world, "ims", "E-typo").refusal == (404, "not_found")
        delete(world, alice)
        for sub in ("bob", "cy"):
            ok(release(world, "ims", "E-alice"))
            ok(release(world, "ims", "E-alice"))  # as after a lost reply
            assert subject(world, "ims", sub, employee_no="E-alice") == "E-alice"
            assert release(world, "ims", "E-alice").refusal == TAKEN
            delete(world, world.provider.token(sub))
