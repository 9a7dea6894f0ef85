"""Requests that overlap. Each race gives its racers, and a check of what they got.

`closed_by` names the records whose conditions close the race.
"""

import copy
import json

from harness import linking
from harness.linking import link, unlink
from harness.signin_app import NEW_PASSWORD, PASSWORD, TWO, Person, last_code, ok
from harness.steps import (
    PHONE,
    DpopKey,
    exchange,
    grant,
    is_live,
    logged,
    me,
    mint,
    refresh,
    register,
)

RACES = []


def race(*, closed_by):
    def add(arrange):
        arrange.closed_by = closed_by.split()
        RACES.append(arrange)
        return arrange

    return add


def on(app, flow):
    moved = copy.copy(flow)
    moved.world = app
    return moved


def one_wins(replies, *refusals):
    winner, loser = sorted(replies, key=lambda each: each.status)
    assert winner.status == 200, winner
    assert loser.refusal in refusals, loser


def all_the_same(replies, field):
    values = {ok(each)[field] for each in replies}
    assert len(values) == 1
    return values.pop()


def signed_in(world, **form):
    session = world.exchange(**form)
    return session, session["access_token"]


@race(closed_by="UpstreamLink")
def first_sight_of_a_user(world, rewindable):
    alice = world.provider.token()

    def check(*replies):
        assert [user["id"] for user in rewindable.stored("user")] == [all_the_same(replies, "id")]

    return [lambda app: me(app, alice)] * 2, check


@race(closed_by="Device DeviceIdClaim User")
def a_new_device(world, rewindable):
    alice = world.provider.token()
    mint(world, "bimip", alice, device_id="tablet")

    def check(*replies):
        assert int(all_the_same(replies, "uupid")) in [
            d["uupid"] for d in rewindable.stored("device")
        ]

    return [lambda app: mint(app, "bimip", alice, device_id=PHONE)] * 2, check


@race(closed_by="Session User")
def two_devices_for_one_session(world, rewindable):
    _, token = signed_in(world)
    mint(world, "ims", token)

    def check(*replies):
        one_wins(replies, (403, "device_mismatch"))
        assert len(rewindable.stored("device")) == 1

    return [lambda app, n=name: mint(app, "ims", token, device_id=n) for name in "ab"], check


@race(closed_by="SubjectClaim")
def two_users_for_one_subject(world, _):
    tokens = [world.provider.token(name, employee_no="E-1") for name in ("alice", "bob")]
    for token in tokens:
        me(world, token)

    def check(*replies):
        one_wins(replies, (409, "subject_taken"))

    return [lambda app, token=each: mint(app, "ims", token) for each in tokens], check


@race(closed_by="User")
def two_subjects_for_one_user(world, rewindable):
    _, token = signed_in(world)

    def check(*replies):
        assert [each.status for each in replies] == [200, 200]
        assert set(rewindable.stored("user")[0]["entities"]) == {"ims", "imiconnect"}

    return [lambda app, name=each: mint(app, name, token) for each in ("ims", "imiconnect")], check


@race(closed_by="SubjectClaim User")
def registration_with_rezolve(world, rewindable):
    _, token = signed_in(world)

    def check(*replies):
        assert (
            [*world.rezolve.entities]
            == rewindable.entity_ids()
            == [all_the_same(replies, "entity_id")]
        )
        assert rewindable.stored("attempt") == []

    return [lambda app: register(app, token)] * 2, check


@race(closed_by="Session")
def one_refresh_token_twice(world, _):
    session, _ = signed_in(world)

    def check(*replies):
        ok(refresh(world, {"refresh_token": all_the_same(replies, "refresh_token")}))

    return [lambda app: refresh(app, session)] * 2, check


@race(closed_by="UsedProof")
def one_dpop_proof_twice(world, _):
    key = DpopKey(world)
    headers = key.headers("GET", "/v1/me", key.session()["access_token"])

    def check(*replies):
        one_wins(replies, (401, "invalid_dpop_proof"))

    return [lambda app: app.get("/v1/me", headers=headers)] * 2, check


@race(closed_by="AuthRequest SessionHandle")
def one_authorization_code_twice(world, rewindable):
    flow, _ = Person(world).prove()

    def check(*replies):
        one_wins(replies, (400, "invalid_grant"))
        assert len(rewindable.stored("session")) == 1

    return [lambda app: on(app, flow).exchange()] * 2, check


@race(closed_by="AuthRequest Challenge")
def one_otp_twice(world, _):
    ann = Person(world)
    ann.sign_in()  # from a new network, the write that remembers it would close the race too
    flow = ann.flow()
    ok(flow.challenge("OTP"))
    code = last_code(world)

    def check(*replies):
        one_wins(replies, (401, "invalid_token"))

    return [lambda app: on(app, flow).answer(code)] * 2, check


@race(closed_by="Factors")
def one_authenticator_code_in_two_sign_ins(world, _):
    ann = Person(world)
    ann.enrol("TOKEN")
    flows, code = [ann.flow(), ann.flow()], ann.totp()
    for flow in flows:
        ok(flow.attempt(TWO, PASSWORD))
        ok(flow.challenge_second("TOKEN"))

    def check(*replies):
        one_wins(replies, (400, "invalid_user_response"))

    return [lambda app, flow=each: on(app, flow).answer(code) for each in flows], check


@race(closed_by="PendingConfirmation User Factors")
def one_reset_code_for_two_passwords(world, _):
    Person(world)
    begun = ok(world.post("/v1/password-reset", json={"client_id": "mobile", "username": "ann"}))
    proof = {"token": begun["token"], "code": last_code(world)}
    proofs = [proof | {"password": each} for each in (NEW_PASSWORD, f"{NEW_PASSWORD} again")]

    def check(*replies):
        one_wins(replies, (401, "invalid_token"), (400, "invalid_user_response"))

    path = "/v1/password-reset/confirm"
    return [lambda app, proof=each: app.post(path, json=proof) for each in proofs], check


@race(closed_by="Factors")
def one_recovery_code_in_two_sign_ins(world, _):
    ann = Person(world)
    [code, *_] = ann.enrol("RECOVERY_CODE")["codes"]
    flows = [ann.flow(), ann.flow()]
    for flow in flows:
        ok(flow.challenge("RECOVERY_CODE"))

    def check(*replies):
        one_wins(replies, (400, "invalid_user_response"))

    return [lambda app, flow=each: on(app, flow).answer(code) for each in flows], check


@race(closed_by="NameClaim")
def two_sign_ups_for_one_name(world, _):
    proofs = []
    for email in ("a@example.com", "b@example.com"):
        begun = ok(world.post("/v1/signup", json={"client_id": "mobile", "email": email}))
        proofs.append({"token": begun["token"], "code": last_code(world), "username": "ann"})

    def check(*replies):
        one_wins(replies, (409, "name_taken"))

    return [lambda app, p=each: app.post("/v1/signup/confirm", json=p) for each in proofs], check


@race(closed_by="Guesses")
def two_guesses_for_the_last_try_at_a_password(world, _):
    ann = Person(world)
    flows = [ann.flow(), ann.flow()]
    for flow in flows:  # two of the three that lock the account
        flow.attempt("PASSWORD", "wrong")

    def check(*replies):
        assert {each.refusal for each in replies} == {(400, "invalid_user_response")}
        reasons = [line["reason"] for line in logged(world, "refused")[-2:]]
        assert reasons.count("locked out") == 1

    return [lambda app, flow=each: on(app, flow).answer("wrong") for each in flows], check


@race(closed_by="Session")
def logout_against_refresh(world, rewindable):
    session, token = signed_in(world)

    def check(out, refreshed):
        ok(out)
        assert refreshed.refusal in [(200, None), (400, "invalid_grant")]
        assert rewindable.stored("session") == []

    return [lambda app: app.post("/v1/logout", token=token), lambda a: refresh(a, session)], check


@race(closed_by="Receipt User")
def logout_everywhere_twice(world, _):
    session, _ = signed_in(world)
    body = grant(session) | {"everywhere": True}

    def check(*replies):
        assert [ok(each) for each in replies] == [{"tokens": {}}] * 2
        assert len(logged(world, "all_sessions_ended")) == 1

    return [lambda app: app.post("/v1/logout", json=body)] * 2, check


@race(closed_by="User")
def logout_everywhere_against_minting(world, _):
    (_, token), (other, others_token) = signed_in(world), signed_in(world)

    def check(out, minted):
        ok(out)
        assert minted.refusal in [(200, None), (401, "invalid_token")]
        assert not is_live(world, other)

    return [
        lambda app: app.post("/v1/logout", token=token, json={"everywhere": True}),
        lambda app: mint(app, "ims", others_token),
    ], check


@race(closed_by="Device")
def device_removal_against_a_new_session(world, rewindable):
    alice = world.provider.token()
    uupid = ok(mint(world, "bimip", alice, device_id=PHONE))["uupid"]

    def check(removed, begun):
        ok(removed)
        assert begun.refusal in [(200, None), (400, "invalid_request")]
        assert rewindable.stored("session") == []
        assert rewindable.record_counts()["removed"] == 1

    return [
        lambda app: app.delete(f"/v1/me/devices/{uupid}", token=alice),
        lambda app: exchange(app, alice, device_id=PHONE),
    ], check


def providers_tokens(world, *upstreams, **claims):
    linking.allow_linking(world)
    return [linking.token(world, each, **claims) for each in upstreams]


def holders_of(rewindable, issuer):
    return [
        user["id"]
        for user in rewindable.stored("user")
        if any(issuer in each["identity"]["issuer"] for each in user["identities"])
    ]


@race(closed_by="UpstreamLink")
def two_users_link_one_identity(world, rewindable):
    google, demo, apple = providers_tokens(world, "google", "demo", "apple")
    for token in (google, demo):
        ok(me(world, token))

    def check(*replies):
        one_wins(replies, (409, "conflict"))
        assert len(holders_of(rewindable, "apple")) == 1

    return [lambda app, own=each: link(app, own, apple) for each in (google, demo)], check


@race(closed_by="UpstreamLink")
def linking_against_that_identitys_first_visit(world, rewindable):
    google, apple = providers_tokens(world, "google", "apple")
    ann = linking.user_id(world, google)

    def check(linked, visited):
        visitor = ok(visited)["id"]
        assert linked.refusal == ((200, None) if visitor == ann else (409, "conflict"))
        assert holders_of(rewindable, "apple") == [visitor]

    return [lambda app: link(app, google, apple), lambda app: me(app, apple)], check


@race(closed_by="User")
def removal_of_both_identities(world, rewindable):
    google, apple = providers_tokens(world, "google", "apple")
    ok(link(world, google, apple))

    def check(*replies):
        one_wins(replies, (409, "last_method"), (401, "invalid_token"))
        [user] = rewindable.stored("user")
        assert len(user["identities"]) == 1
        assert [each["user_id"] for each in rewindable.stored("link")].count(user["id"]) == 1

    return [lambda app, name=each: unlink(app, google, name) for each in ("apple", "google")], check


@race(closed_by="User")
def removal_of_an_identity_against_its_new_session(world, rewindable):
    google, apple = providers_tokens(world, "google", "apple", email=None)
    ok(link(world, google, apple))
    with_an_email = linking.token(world, "apple")  # so that the exchange writes the user too

    def check(removed, begun):
        ok(removed)
        assert begun.refusal in [(200, None), (400, "invalid_request")]
        assert begun.status != 200 or not is_live(world, begun.json)
        assert holders_of(rewindable, "apple") == []

    return [lambda a: unlink(a, google, "apple"), lambda a: exchange(a, with_an_email)], check


@race(closed_by="SubjectClaim")
def two_returning_identities_for_one_subject(world, _):
    google, apple = providers_tokens(world, "google", "apple")
    world.configure({"integrations": {"imiconnect": {"subject": "email"}}})
    ok(link(world, google, apple))
    ok(mint(world, "imiconnect", google))
    ok(world.delete("/v1/me", token=google))
    world.clock.advance(1)
    returned = [linking.token(world, each) for each in ("google", "apple")]
    for token in returned:
        ok(me(world, token))

    def check(*replies):
        one_wins(replies, (409, "subject_taken"))

    return [lambda app, token=each: mint(app, "imiconnect", token) for each in returned], check


@race(closed_by="User Factors")
def removal_of_a_phone_against_enrolling_it(world, rewindable):
    ann, path = Person(world), "/v1/me/factors/OTP"
    token = ann.sign_in_to_enrol()["access_token"]
    begun = ok(world.post(path, token=token, json={"delivery": "SMS"}))
    proof = {"token": begun["token"], "code": last_code(world)}

    def check(removed, _):
        ok(removed)
        [user], [factors] = rewindable.stored("user"), rewindable.stored("factors")
        has_sms = "OTP" in [each["method"] for each in factors["held"]]
        assert has_sms == bool(user["phone"])

    return [
        lambda app: app.admin("PATCH", f"/users/{ann.user.id}", json={"phone": None}),
        lambda app: app.post(f"{path}/confirm", token=token, json=proof),
    ], check


def _deletion_against(name, act, refusal):
    def arrange(world, _):
        alice = world.provider.token()
        user_id = ok(me(world, alice))["id"]

        def check(deleted, other):
            ok(deleted)
            assert other.refusal in [(200, None), refusal]
            assert user_id not in json.dumps(world.items(), default=str)

        return [lambda app: app.delete("/v1/me", token=alice), lambda app: act(app, alice)], check

    arrange.__name__ = f"deletion_against_{name}"
    race(closed_by="User")(arrange)


_deletion_against(
    "minting", lambda app, token: mint(app, "bimip", token, device_id=PHONE), (401, "invalid_token")
)
_deletion_against("registration", register, (401, "invalid_token"))
_deletion_against("a_new_session", exchange, (400, "invalid_request"))
