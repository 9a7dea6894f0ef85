"""One person with several providers."""

import json
from functools import partial

import pytest

from harness import linking, steps
from harness.hooks import ROOM, Hook, declare
from harness.linking import MFA, link, unlink, user_id
from harness.provider_samples import CLERK
from harness.signin_app import Person, ok
from mintgate.records.users import User
from mintgate.store import Erase

STEP_UP = (401, "insufficient_user_authentication")
GOOGLE, APPLE = {"upstream": "google", "subject": "g"}, {"upstream": "apple", "subject": "a"}


@pytest.fixture
def world(world):
    linking.allow_linking(world)
    return world


@pytest.fixture
def google(world):
    return partial(linking.token, world, "google", "g")


@pytest.fixture
def apple(world):
    return partial(linking.token, world, "apple", "a")


@pytest.fixture
def demo(world):
    return partial(linking.token, world, "demo", "d")


def session_of(world, token, **fields):
    return ok(steps.exchange(world, token, **fields))


def test_google_and_apple_are_one_user_and_the_backend_is_told(world, google, apple):
    subject = ok(steps.mint(world, "imiconnect", google()))["subject"]
    events = world.listen()
    for _ in range(2):
        assert ok(link(world, google(), apple())) == {"identities": [GOOGLE, APPLE]}

    assert ok(steps.mint(world, "imiconnect", apple()))["subject"] == subject
    me = ok(steps.me(world, apple()))
    assert (me["upstream"], me["identities"]) == ("apple", [GOOGLE, APPLE])
    [found] = ok(world.admin("GET", "/users?upstream=apple&subject=a"))["users"]
    assert (found["id"], found["identities"]) == (me["id"], [GOOGLE, APPLE])
    ok(world.delete("/v1/me", token=google()))
    updated, linked, deleted = events()
    assert (updated["type"], updated["detail"]["changed"]) == ("user.updated", ["identities"])
    assert (linked["type"], linked["detail"]["subject"]) == ("identity.linked", "a")
    assert (deleted["type"], deleted["detail"]["identities"]) == ("user.deleted", [GOOGLE, APPLE])


def test_a_hook_is_told_the_identity_that_signed_in(world, google, apple):
    ok(link(world, google(), apple()))
    with Hook() as hook:
        declare(world, hook)
        for token in (google(), session_of(world, apple())["access_token"]):
            ok(steps.mint(world, "call", token, values=ROOM))
    told = [each.json["user"] for each in hook.asked]
    assert [(each["upstream"], each["upstream_subject"]) for each in told] == [
        ("google", "g"),
        ("apple", "a"),
    ]


def test_two_users_never_merge(world, google, apple):
    ann, other = user_id(world, google()), user_id(world, apple())
    before = world.items()
    refused = link(world, google(), apple())
    assert (refused.refusal, other in refused.text) == ((409, "conflict"), False)
    assert world.cli("users", "link", ann, "apple", "a", "--keep").exit_code == 1
    assert world.items() == before


def test_a_user_has_one_identity_at_each_provider(world, google):
    second = linking.token(world, "google", "work")
    assert link(world, google(), second).refusal == (409, "conflict")


def test_linking_is_for_upstream_users_of_a_client_that_allows_it(world, google, apple):
    ann = Person(world)
    assert link(world, ann.sign_in()["access_token"], apple()).refusal == (403, "access_denied")
    assert world.cli("users", "link", "ann", "apple", "a", "--keep").exit_code == 1
    ok(link(world, google(), apple()))
    world.configure({"clients": {"mobile": {"allow_linking": None}}})
    assert link(world, google(), world.provider.token()).refusal == (403, "access_denied")
    ok(unlink(world, google(), "apple"))


def test_the_caller_must_have_just_signed_in(world, google, apple, demo):
    world.configure(
        {"clients": {"mobile": {"audiences": [steps.API], "include_issuer_audience": True}}}
    )
    session, old = session_of(world, google()), google()
    elsewhere = session_of(world, google(), audience=steps.API)["access_token"]
    assert link(world, elsewhere, apple()).refusal == (401, "invalid_token")
    world.clock.advance(601)
    renewed = ok(steps.refresh(world, session))["access_token"]
    refreshed_at_the_provider = demo(auth_time=world.clock.now() - 601)
    for token in (old, renewed, refreshed_at_the_provider, demo(auth_time=None)):
        assert link(world, token, apple()).refusal == STEP_UP


def test_a_fault_in_the_other_token_never_blames_the_callers(world, google, apple):
    world.configure({"clients": {"staff": {}}, "upstreams": {"demo": {"client": "staff"}}})
    own = session_of(world, google())["access_token"]
    before, now = world.items(), world.clock.now()
    for token in (
        "nonsense",
        own,
        apple(exp=now),
        apple(aud="another-app"),
        apple(auth_time=now - 601),
        apple(auth_time=None),
        world.provider.token(),  # of another client
    ):
        assert link(world, own, token).refusal == (400, "invalid_request")
    assert world.items() == before


@pytest.mark.parametrize("demand", [{"require_two_factors": True}, {"max_auth_age": 300}])
def test_an_added_identity_is_worth_no_more_than_the_sign_in_that_added_it(
    world, google, demo, demand
):
    world.configure({"integrations": {"imiconnect": demand}})
    ok(link(world, google(), demo(amr=MFA)))
    ok(link(world, demo(amr=MFA), demo(amr=MFA)))  # it cannot raise itself
    ok(unlink(world, demo(amr=MFA), "google"))
    for token in (demo(amr=MFA), session_of(world, demo(amr=MFA))["access_token"]):
        refused = steps.mint(world, "imiconnect", token)
        assert (refused.refusal, "ask support" in refused.text) == (STEP_UP, True)
    assert world.cli("users", "link", "demo:d", "demo", "d").exit_code == 0
    ok(steps.mint(world, "imiconnect", demo(amr=MFA)))


def test_a_sign_in_that_is_too_old_for_an_integration_adds_none_that_is_not(world, demo, apple):
    world.configure({"integrations": {"imiconnect": {"max_auth_age": 60}}})
    ok(link(world, demo(auth_time=world.clock.now() - 61), apple()))
    assert steps.mint(world, "imiconnect", apple()).refusal == STEP_UP
    ok(link(world, demo(), apple()))
    ok(steps.mint(world, "imiconnect", apple()))


def test_an_added_identity_reaches_no_client_that_offers_more(world, demo, apple):
    def table(client):
        return {
            "kind": "apple",
            "client": client,
            "audience": [client],
            "jwks_url": world.provider.jwks_url,
        }

    same = {"integrations": ["imiconnect"]}
    clients = {"mobile": same, "web": same, "staff": {"integrations": ["ims"]}}
    upstreams = {"demo": {"client": "mobile"}, "web": table("web"), "staff": table("staff")}
    world.configure({"clients": clients, "upstreams": upstreams})
    ok(link(world, demo(), apple()))
    assert user_id(world, apple(aud="web")) == user_id(world, demo())
    assert steps.mint(world, "ims", apple(aud="staff")).refusal == (401, "invalid_token")

    thief = partial(linking.token, world, "apple", "thief")
    ok(link(world, thief(), world.provider.token("victim")))
    assert steps.mint(world, "ims", thief(aud="staff")).refusal == (409, "missing_attribute")


def test_adding_an_identity_again_from_a_better_sign_in_makes_it_count(world, demo, apple):
    world.configure({"integrations": {"imiconnect": {"require_two_factors": True}}})
    ok(link(world, demo(), apple()))
    assert steps.mint(world, "imiconnect", apple(amr=MFA)).refusal == STEP_UP
    for own in (demo(amr=MFA), demo()):
        ok(link(world, own, apple()))
        ok(steps.mint(world, "imiconnect", apple(amr=MFA)))
    assert steps.mint(world, "imiconnect", apple()).refusal == STEP_UP


def test_an_added_identity_fills_only_what_the_profile_lacks(world, google, apple, demo):
    def profile(token):
        me = ok(steps.me(world, token))
        return me["email"], me["attributes"]

    own = partial(apple, email=None)
    ok(link(world, own(), google(email_verified=False)))
    assert profile(own()) == (None, {})
    ok(link(world, own(), demo()))
    filled = ("d@example.com", {"enterprise_id": "E-d"})
    assert profile(own()) == profile(demo(email="x@example.com", employee_no="E-x")) == filled
    assert profile(apple())[0] == "a@example.com"


def test_a_stolen_token_brings_no_profile_that_it_could_not_put_in_every_token(world, apple, demo):
    world.configure({"integrations": {"imiconnect": {"require_two_factors": True}}})
    thief, other = (linking.token(world, each, "thief", amr=MFA) for each in ("apple", "google"))
    for added in (demo(), other):
        ok(link(world, thief, added))
    ok(unlink(world, thief, "apple"))  # so that the stolen identity is the first
    me = ok(steps.me(world, demo(amr=MFA)))  # its owner, later
    assert (me["email"], me["attributes"]) == ("thief@example.com", {})
    ok(link(world, other, demo(amr=MFA)))
    assert ok(steps.me(world, other))["attributes"] == {"enterprise_id": "E-d"}


@pytest.mark.parametrize(("removed", "kept"), [("apple", "google"), ("google", "apple")])
@pytest.mark.parametrize("by_itself", [False, True])
def test_removing_an_identity_ends_its_sign_ins_and_no_others(
    world, google, apple, removed, kept, by_itself
):
    make = {"google": google, "apple": apple}
    ok(link(world, google(), apple()))
    tokens = {name: make[name]() for name in make}
    sessions = {name: session_of(world, tokens[name]) for name in make}
    ann, asker = user_id(world, google()), sessions[removed if by_itself else kept]

    for _ in range(2):  # as after a lost reply
        ok(unlink(world, asker["access_token"], removed))

    assert steps.me(world, tokens[removed]).refusal == (401, "invalid_token")
    assert steps.refresh(world, sessions[removed]).refusal == (400, "invalid_grant")
    assert steps.is_live(world, sessions[kept])
    assert sum(item["sk"].startswith("session#") for item in world.items()) == 1
    assert ok(world.admin("GET", f"/users/{ann}"))["sessions"] == 1
    assert unlink(world, tokens[kept], kept).refusal == (409, "last_method")
    assert link(world, tokens[kept], tokens[removed]).status == 400  # a late repeat of the link
    world.clock.advance(1)
    ok(link(world, tokens[kept], make[removed]()))
    assert user_id(world, make[removed]()) == ann
    assert not steps.is_live(world, sessions[removed])


def test_one_token_can_remove_an_identity_twice(world, google, apple):
    own = google()
    for _ in range(2):
        ok(link(world, own, apple()))
        ok(unlink(world, own, "apple"))
        assert ok(steps.me(world, own))["identities"] == [GOOGLE]
        world.clock.advance(1)


def test_removal_needs_a_recent_sign_in_and_leaves_a_way_in(world, google, apple):
    own = google()
    ok(link(world, own, apple()))
    assert [unlink(world, own, name).status for name in ("demo", "nope")] == [404, 404]
    world.clock.advance(601)
    assert unlink(world, own, "apple").refusal == STEP_UP
    world.configure({"upstreams": {"apple": None}})
    assert unlink(world, google(), "google").refusal == (409, "last_method")


def test_a_fast_clock_does_not_let_a_removed_identitys_token_go_on(world, google, apple):
    ahead = world.clock.now() + 30
    token = apple(iat=ahead, auth_time=ahead)
    ok(link(world, google(), token))
    ok(unlink(world, token, "apple"))
    assert steps.me(world, token).refusal == (401, "invalid_token")


def test_signing_out_everywhere_covers_every_identity(world, google, apple):
    ok(link(world, google(), apple()))
    ann, token, session = user_id(world, google()), apple(), session_of(world, apple())
    ok(world.post("/v1/logout", token=google(), json={"everywhere": True}))
    assert (steps.me(world, token).status, steps.is_live(world, session)) == (401, False)
    world.clock.advance(1)
    assert user_id(world, apple()) == ann


def test_an_operator_adds_an_identity_with_keep_and_removes_the_others_without(
    world, google, apple
):
    session = session_of(world, google())
    assert world.cli("users", "link", "google:g", "apple", "a", "--keep").exit_code == 0
    assert steps.is_live(world, session)
    assert "google:g, apple:a" in world.cli("users", "show", "apple:a").stdout
    ann = user_id(world, apple())

    assert world.cli("users", "link", "apple:a", "apple", "a").exit_code == 0

    assert not steps.is_live(world, session)
    assert json.loads(world.cli("users", "show", ann, "--json").stdout)["identities"] == [APPLE]
    world.clock.advance(1)
    assert (user_id(world, apple()), user_id(world, google()) == ann) == (ann, False)


def test_a_login_that_passes_to_someone_else_does_not_reach_the_user(world, google):
    def okta(uid):
        return world.provider.token("ann@corp.example", uid=uid, cid="app", jti="AT.1")

    ok(link(world, google(), okta("00u1")))
    assert user_id(world, okta("00u1")) == user_id(world, google())
    assert steps.me(world, okta("00u2")).refusal == (401, "invalid_token")
    assert link(world, google(), okta("00u2")).refusal == (409, "conflict")


def test_a_clerk_sign_in_that_was_used_to_link_does_not_outlive_a_sign_out(world, google):
    CLERK.configure(world)
    clerk = partial(CLERK.sign, world, CLERK.access_token)
    ok(link(world, google(), clerk()))
    world.clock.advance(5)
    ok(world.post("/v1/logout", token=google(), json={"everywhere": True}))
    world.clock.advance(5)
    assert (steps.me(world, clerk()).status, steps.me(world, clerk(sid="new")).status) == (401, 200)


def test_an_identity_whose_user_an_earlier_release_deleted_begins_afresh(world, google, apple):
    ok(link(world, google(), apple()))
    ann = user_id(world, apple())
    world.service.store.commit(Erase(User.at(ann)))
    assert user_id(world, apple()) == user_id(world, apple()) != ann
