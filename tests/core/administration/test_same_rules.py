"""A contact or a link changes in one way, whether the user, an operator or a file asks."""

import json

import pytest

from harness import steps
from harness.providers import cognito
from harness.signin_app import EVERYTHING, PASSWORD, PHONE, Flow, Person, last_code, ok

OLD, NEW = "old@example.com", "new@example.com"
OTHER_PHONE = "+447700900999"


@pytest.fixture
def world(world):
    world.configure(EVERYTHING)
    return world


def sign_up(world, email, username=None):
    begun = ok(world.post("/v1/signup", json={"client_id": "mobile", "email": email}))
    proof = {"token": begun["token"], "code": last_code(world), "password": PASSWORD}
    return ok(world.post("/v1/signup/confirm", json=proof | {"username": username}))["id"]


def sign_in(world, name):
    """The session that the password alone gives, or None."""
    flow = Flow(world, name)
    return ok(flow.exchange()) if flow.attempt("PASSWORD", PASSWORD).status == 200 else None


def users(world, *words, **options):
    result = world.cli("users", *words, **options)
    assert result.exit_code == 0, result.output
    return result.stdout


def patch(world, user_id, **fields):
    return world.admin("PATCH", f"/users/{user_id}", json=fields)


def is_active(world, integration, token):
    return ok(world.post(f"/v1/verify/{integration}", json={"token": token}))["active"]


def change_email(world, who, user_id):
    if who == "the user":
        token = sign_in(world, OLD)["access_token"]
        begun = ok(world.post("/v1/me/email", token=token, json={"email": NEW}))
        proof = {"token": begun["token"], "code": last_code(world)}
        ok(world.post("/v1/me/email/confirm", token=token, json=proof))
    elif who == "the command":
        users(world, "set", user_id, "--email", NEW)
    elif who == "the backend":
        ok(patch(world, user_id, email=NEW))
    elif who == "a backend that sends the rest back":
        shown = ok(world.admin("GET", f"/users/{user_id}"))
        for _ in range(2):  # as after a lost reply
            ok(patch(world, user_id, **shown | {"email": NEW}))
    else:
        row = {"mintgate_id": user_id, "username": OLD, "email": NEW}
        for _ in range(2):
            users(world, "import", "-", "--overwrite", input=json.dumps(row))


@pytest.mark.parametrize(
    "who",
    ["the user", "the command", "the backend", "a backend that sends the rest back", "a file"],
)
def test_a_replaced_address_is_left_whole_to_its_next_holder(world, who):
    user_id = sign_up(world, OLD)
    session = sign_in(world, OLD)
    vendor_token = ok(steps.mint(world, "imiconnect", session["access_token"]))["token"]
    events = world.listen()

    change_email(world, who, user_id)

    assert [each["type"] for each in events()] == ["user.updated", "user.signed_out"]
    assert not steps.is_live(world, session)
    assert not is_active(world, "imiconnect", vendor_token)
    assert sign_in(world, OLD) is None
    assert ok(steps.me(world, sign_in(world, NEW)["access_token"]))["username"] == NEW
    assert sign_up(world, OLD) != user_id
    ok(world.post("/v1/password-reset", json={"client_id": "mobile", "username": OLD}))
    assert world.outbox[-1]["to"] == OLD


def test_an_address_that_is_the_only_name_goes_only_for_another_name(world):
    user_id = sign_up(world, OLD)
    assert patch(world, user_id, email=None).refusal == (400, "invalid_request")
    ok(patch(world, user_id, email=None, username="ann"))
    assert (sign_in(world, OLD), bool(sign_in(world, "ann"))) == (None, True)


def test_another_address_can_still_be_given_as_a_username(world):
    user = ok(patch(world, sign_up(world, OLD), username="ann@corp.example", email=OLD))
    assert (user["username"], user["email"]) == ("ann@corp.example", OLD)


def test_a_repeated_removal_does_not_bring_a_number_back_as_a_username(world):
    user = ok(world.admin("POST", "/users", json={"username": PHONE, "phone": PHONE, "email": OLD}))
    for _ in range(2):
        assert ok(patch(world, user["id"], username=PHONE, phone=None))["username"] is None


def test_a_username_that_is_a_phone_number_moves_with_it(world):
    user = ok(world.admin("POST", "/users", json={"username": PHONE, "phone": PHONE}))
    assert ok(patch(world, user["id"], phone=OTHER_PHONE))["username"] == OTHER_PHONE
    assert (
        ok(patch(world, user["id"], username=PHONE, phone=OTHER_PHONE))["username"] == OTHER_PHONE
    )
    ok(world.admin("POST", "/users", json={"username": PHONE}))
    assert ok(patch(world, user["id"], phone=None))["username"] == OTHER_PHONE  # the only name


@pytest.mark.parametrize(
    ("channel", "removal"),
    [
        ("SMS", {"phone": None}),
        ("SMS", "--phone"),
        ("EMAIL", {"email": None}),
        ("EMAIL", {"email_verified": False}),
        ("EMAIL", "--email"),
    ],
)
def test_a_factor_goes_with_the_contact_that_it_needs(world, channel, removal):
    ann = Person(world)
    ann.enrol("OTP", delivery=channel)
    assert sign_in(world, "ann") is None
    if isinstance(removal, str):
        users(world, "unset", "ann", removal)
    else:
        ok(patch(world, ann.user.id, **removal))
    assert ok(world.admin("GET", f"/users/{ann.user.id}"))["factors"] == ["PASSWORD"]
    assert sign_in(world, "ann")


@pytest.mark.parametrize("username", [None, "mallory"])
def test_an_unverified_email_finds_nobody_and_is_stored_unverified(world, username):
    ann = ok(world.admin("POST", "/users", json={"email": OLD}))
    sent = {"username": username, "email": OLD, "email_verified": False, "phone": OTHER_PHONE}
    other = ok(world.admin("POST", "/users", json=sent))
    assert other["id"] != ann["id"]
    assert (other["email"], other["email_verified"]) == (OLD, False)
    assert other["username"] == (username or OTHER_PHONE)
    assert ok(world.admin("POST", "/users", json=sent)) == other
    assert ok(world.admin("GET", f"/users?name={OLD}"))["users"] == [ann]
    assert patch(world, other["id"], email_verified=True).refusal == (409, "name_taken")


def test_an_unverified_email_alone_never_gives_the_id_of_its_owner(world):
    sent = {"email": OLD, "email_verified": False}
    ann = ok(world.admin("POST", "/users", json={"email": OLD}))
    assert world.admin("POST", "/users", json=sent).refusal == (409, "name_taken")
    ok(world.admin("DELETE", f"/users/{ann['id']}"))
    added = ok(world.admin("POST", "/users", json=sent))
    assert (added["email_verified"], ok(world.admin("POST", "/users", json=sent))) == (False, added)
    more = sent | {"attributes": {"enterprise_id": "E-1"}}
    assert world.admin("POST", "/users", json=more).refusal == (409, "name_taken")


def test_the_backend_verifies_an_address_only_by_saying_so(world):
    ann = Person(world)

    def gets_a_reset_code():
        world.outbox.clear()
        ok(world.post("/v1/password-reset", json={"client_id": "mobile", "username": "ann"}))
        return [each["to"] for each in world.outbox] == [NEW]

    ok(patch(world, ann.user.id, email=NEW, email_verified=False))
    ok(patch(world, ann.user.id, email=NEW))
    assert (gets_a_reset_code(), sign_in(world, NEW)) == (False, None)
    ok(patch(world, ann.user.id, email_verified=True))
    assert gets_a_reset_code()
    assert sign_in(world, NEW)
    ok(patch(world, ann.user.id, email=None, email_verified=True))  # the flag is only sent back
    assert patch(world, ann.user.id, email_verified=True).status == 400
    assert patch(world, ann.user.id, email_verified="no").status == 400


def test_a_late_post_restores_no_removed_attribute_but_a_new_value_is_taken(world):
    def post(team):
        return world.admin("POST", "/users", json={"username": "kim", "attributes": {"team": team}})

    ok(patch(world, ok(post("red"))["id"], attributes={"team": None}))
    assert post("red").refusal == (409, "conflict")
    assert ok(post("blue"))["attributes"] == {"team": "blue"}


def test_a_users_first_address_ends_their_other_sessions_too(world):
    users(world, "add", "ann", "--password-stdin", input=PASSWORD)
    other, own = sign_in(world, "ann"), sign_in(world, "ann")
    begun = ok(world.post("/v1/me/email", token=own["access_token"], json={"email": NEW}))
    proof = {"token": begun["token"], "code": last_code(world)}
    ok(world.post("/v1/me/email/confirm", token=own["access_token"], json=proof))
    assert (steps.is_live(world, own), steps.is_live(world, other)) == (True, False)


def test_a_field_that_does_nothing_is_refused_or_logged(world):
    ann = Person(world)
    refused = patch(world, ann.user.id, blocked=True)
    assert (refused.refusal, "disabled" in refused.text) == ((400, "invalid_request"), True)
    assert ok(patch(world, ann.user.id, blocked=True, phone=None))["disabled"] is False
    ok(world.admin("POST", "/users", json={"username": "kim", "password": PASSWORD}))
    ignored = [line["fields"] for line in steps.logged(world, "fields_ignored")]
    assert ignored == [["blocked"], ["password"]]


def test_a_picked_username_is_no_subject_after_a_link_either(world):
    world.configure({"integrations": {"ims": {"subject": "username"}}})
    user_id = sign_up(world, OLD, "ceo")
    users(world, "link", user_id, "demo", "alice")
    world.clock.advance(1)
    assert steps.mint(world, "ims", world.provider.token()).refusal == (409, "missing_attribute")
    assert world.admin("PUT", f"/users/{user_id}/entities/ims").status == 409
    users(world, "set", user_id, "--username", "ceo")
    assert ok(steps.mint(world, "ims", world.provider.token()))["subject"] == "ceo"


def test_an_address_that_a_provider_replaced_names_the_user_no_longer(world):
    world.configure({"integrations": {"imiconnect": {"subject": "username"}}})
    users(world, "add", OLD, "--email", OLD, "--password-stdin", input=PASSWORD)
    users(world, "link", OLD, "demo", "alice")
    assert ok(steps.mint(world, "imiconnect", world.provider.token(email=OLD)))["subject"] == OLD

    ok(steps.me(world, world.provider.token(email=NEW)))

    assert "may have picked" in world.cli("users", "link", OLD, "demo", "bob").stderr
    users(world, "unlink", "demo:alice")
    assert (sign_in(world, OLD), bool(sign_in(world, NEW))) == (None, True)
    sign_up(world, OLD)


def test_a_pools_username_that_was_the_address_goes_at_an_unlink_too(world):
    pool = cognito(world, client="mobile")
    user_id = sign_up(world, OLD)
    users(world, "link", user_id, "pool", "alice")
    for email in (OLD, NEW):
        ok(steps.me(world, pool("id", email=email, **{"cognito:username": OLD})))
    users(world, "unlink", user_id)
    assert (sign_in(world, OLD), bool(sign_in(world, NEW))) == (None, True)


def test_an_unlink_keeps_a_username_that_only_looks_like_an_address(world):
    row = {
        "user_id": "auth0|1",
        "username": "ann@corp.example",
        "email": OLD,
        "email_verified": True,
    }
    users(world, "import", "-", input=json.dumps(row))
    users(world, "link", OLD, "demo", "alice")
    users(world, "unlink", OLD)
    assert json.loads(users(world, "show", OLD, "--json"))["username"] == "ann@corp.example"


@pytest.mark.parametrize("email", [NEW, None])
def test_a_repeated_post_succeeds_after_its_username_has_gone_with_the_address(world, email):
    sent = {"username": OLD.title(), "upstream": "demo", "subject": "alice"}
    user_id = ok(world.admin("POST", "/users", json=sent))["id"]
    ok(steps.me(world, world.provider.token(email=OLD)))
    ok(patch(world, user_id, email=email))
    assert ok(world.admin("POST", "/users", json=sent))["username"] == email


def test_nothing_from_before_a_link_or_an_unlink_works_afterwards(world):
    ann = Person(world)
    session = ann.sign_in()
    vendor_token = ok(steps.mint(world, "ims", session["access_token"]))["token"]
    early = world.provider.token("alice")
    world.clock.advance(1)

    users(world, "link", "ann", "demo", "alice")

    assert not steps.is_live(world, session)
    assert not is_active(world, "ims", vendor_token)
    assert steps.me(world, early).refusal == (401, "invalid_token")
    upstream = world.provider.token("alice", auth_time=world.clock.now() - 3600)  # refreshed
    session = world.exchange("alice")
    vendor_token = ok(steps.mint(world, "ims", upstream))["token"]
    users(world, "link", ann.user.id, "demo", "alice")  # a repeat, which ends nothing
    assert is_active(world, "ims", vendor_token)

    users(world, "unlink", ann.user.id)

    assert not steps.is_live(world, session)
    assert not is_active(world, "ims", vendor_token)
    assert steps.me(world, upstream).refusal == (401, "invalid_token")
