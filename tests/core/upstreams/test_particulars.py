"""What only one provider does."""

import re

import pytest

from harness.provider_samples import (
    API,
    AUTH0,
    B2C,
    CLERK,
    ENTRA,
    FIREBASE,
    GOOGLE,
    KEYCLOAK,
    OID,
    OKTA,
    SUPABASE,
    TENANT,
)
from harness.steps import exchange, last_reason, me, mint
from mintgate.common import limits, outbound
from mintgate.config import ConfigError

INVALID = (401, "invalid_token")
STEP_UP = (401, "insufficient_user_authentication")
ANY_TENANT = "https://login.microsoftonline.com/{tenantid}/v2.0"


def who(world, sample, claims, **changes):
    return me(world, sample.sign(world, claims, **changes)).json["id"]


def refusal(world, sample, claims, **changes):
    assert me(world, sample.sign(world, claims, **changes)).refusal == INVALID
    return last_reason(world)


def of_tenant(tenant):
    return ENTRA.id_token | {"iss": ANY_TENANT.format(tenantid=tenant), "tid": tenant}


@pytest.mark.parametrize("configure", [GOOGLE.configure, GOOGLE.as_oidc])
def test_googles_issuer_is_the_same_without_its_scheme(world, configure):
    configure(world)
    bare = who(world, GOOGLE, GOOGLE.id_token, iss="accounts.google.com")
    assert who(world, GOOGLE, GOOGLE.id_token) == bare


def test_auth0s_userinfo_audience_does_not_count_against_a_table_of_apis(world):
    AUTH0.configure(world, audience=[API])
    assert who(world, AUTH0, AUTH0.access_token)
    AUTH0.configure(world, audience=[API], authorized_parties=["other"])
    assert 'azp is "app"; expected one of ["other"]' in refusal(world, AUTH0, AUTH0.access_token)


def test_firebases_phone_number_is_copied(world):
    FIREBASE.configure(world, attributes={"mobile": "phone_number"})
    token = FIREBASE.sign(world, FIREBASE.id_token, phone_number="+447700900123")
    assert me(world, token).json["attributes"] == {"mobile": "+447700900123"}


def test_a_firebase_custom_claim_cannot_stand_for_one_of_firebases_own(world):
    FIREBASE.configure(world, tenant_id="blue")
    red = {"firebase": {"tenant": "red"}, "firebase.tenant": "blue"}
    assert 'tenant is "red"' in refusal(world, FIREBASE, FIREBASE.id_token | red)

    FIREBASE.configure(world)
    guest = {"firebase": {"sign_in_provider": "anonymous"}, "firebase.sign_in_provider": "password"}
    assert "anonymous" in refusal(world, FIREBASE, FIREBASE.id_token | guest)

    world.configure({"integrations": {"imiconnect": {"require_two_factors": True}}})
    token = FIREBASE.sign(world, FIREBASE.id_token | {"firebase.sign_in_second_factor": "phone"})
    assert mint(world, "imiconnect", token).refusal == STEP_UP


@pytest.mark.parametrize("verified", [True, False])
def test_firebases_copy_of_the_email_is_read_only_if_verified(world, verified):
    FIREBASE.configure(world, attributes={"x": "firebase.identities.email"})
    claims = {"firebase": {"identities": {"email": ["ann@example.com"]}}}
    token = FIREBASE.sign(world, FIREBASE.id_token | claims, email_verified=verified)
    assert ("x" in me(world, token).json["attributes"]) == verified


class TestOkta:
    @pytest.mark.parametrize("user_claim", [None, "sub"])
    @pytest.mark.parametrize("configure", [OKTA.configure, OKTA.as_oidc])
    def test_a_login_that_is_somebodys_id_is_not_that_person(self, world, configure, user_claim):
        configure(world, user_claim=user_claim)
        anns_id = "00u1a2b3c4D5e6F7g8h9"
        ann = who(world, OKTA, OKTA.id_token, sub=anns_id)
        mallory = OKTA.sign(world, OKTA.access_token, sub=anns_id, uid="00uMallory")
        assert me(world, mallory).refusal == INVALID
        assert who(world, OKTA, OKTA.access_token, sub=anns_id, uid=anns_id) == ann

    def test_naming_sub_as_the_user_claim_hands_no_login_on(self, world):
        OKTA.configure(world, user_claim="sub")
        assert who(world, OKTA, OKTA.access_token)
        assert "another uid's" in refusal(world, OKTA, OKTA.access_token, uid="00uNewcomer")

    def test_a_login_can_change_and_be_reassigned(self, world):
        OKTA.configure(world)
        ann = who(world, OKTA, OKTA.access_token)
        assert who(world, OKTA, OKTA.access_token, sub="ann.new@example.com") == ann
        assert who(world, OKTA, OKTA.access_token, uid="00uNewcomer") != ann

    def test_a_custom_uid_in_an_id_token_names_nobody(self, world):
        OKTA.configure(world)
        ann = who(world, OKTA, OKTA.id_token)
        assert who(world, OKTA, OKTA.id_token, sub="00uBob", uid="00uAnn") != ann

    def known_only_by_login(self, world):
        """Stored with no record of whose the login is."""
        OKTA.as_oidc(world)
        return who(world, OKTA, OKTA.access_token, jti=None, uid=None)

    def test_a_login_stays_with_its_first_holder_under_oidc_and_after(self, world):
        ann = self.known_only_by_login(world)
        assert who(world, OKTA, OKTA.access_token) == ann
        assert "another uid's" in refusal(world, OKTA, OKTA.access_token, uid="00uNewcomer")
        OKTA.configure(world)
        assert who(world, OKTA, OKTA.access_token, uid="00uNewcomer") != ann
        assert who(world, OKTA, OKTA.access_token) == who(world, OKTA, OKTA.id_token) == ann

    def test_a_user_known_only_by_login_is_handed_to_nobody(self, world):
        leaver = self.known_only_by_login(world)
        OKTA.configure(world)
        assert who(world, OKTA, OKTA.access_token, uid="00uNewcomer") != leaver

    def test_an_operator_keeps_such_a_user_by_linking_them_first(self, world):
        ann = self.known_only_by_login(world)
        assert world.cli("users", "link", "staff:ann@example.com", "staff", "00uAnn").exit_code == 0
        world.clock.advance(1)
        who(world, OKTA, OKTA.access_token)  # she comes back before the deploy
        OKTA.configure(world)
        assert who(world, OKTA, OKTA.access_token) == ann

    def test_users_known_by_uid_are_kept(self, world):
        OKTA.as_oidc(world, user_claim="uid")
        ann = who(world, OKTA, OKTA.access_token)
        OKTA.configure(world)
        assert who(world, OKTA, OKTA.id_token) == ann


class TestEntra:
    def test_version_1_access_tokens_are_the_same_user(self, world):
        ENTRA.configure(world)
        old = {"iss": f"https://sts.windows.net/{TENANT}/", "azp": None, "appid": "app"}
        assert who(world, ENTRA, ENTRA.access_token | old) == who(world, ENTRA, ENTRA.id_token)
        assert "appid" in refusal(world, ENTRA, ENTRA.access_token | old, appid="other")

    def test_a_token_without_oid_says_what_to_ask_for(self, world):
        ENTRA.configure(world)
        assert "scope profile" in refusal(world, ENTRA, ENTRA.id_token, oid=None)

    @pytest.mark.parametrize("configure", [ENTRA.configure, ENTRA.as_oidc])
    def test_xms_edov_verifies_the_email(self, world, configure):
        configure(world)
        unverified = ENTRA.sign(world, ENTRA.id_token, xms_edov=False)
        assert mint(world, "bimip", unverified, device_id="d").refusal == (409, "missing_attribute")
        verified = mint(world, "bimip", ENTRA.sign(world, ENTRA.id_token), device_id="d")
        assert verified.json["subject"] == "ann@example.com"

    def test_a_token_with_200_groups_can_be_exchanged(self, world):
        ENTRA.configure(world)
        token = ENTRA.sign(world, ENTRA.id_token, groups=[OID] * 200)
        assert len(token) > limits.TOKEN_CHARACTERS
        assert exchange(world, token).status == 200

    def test_only_listed_tenants_pass_and_each_has_its_own_users(self, world):
        ENTRA.configure(world)
        ann = who(world, ENTRA, ENTRA.id_token)
        ENTRA.configure(world, issuer=ANY_TENANT, tenants=[TENANT.upper(), "blue"])
        assert who(world, ENTRA, ENTRA.id_token) == ann
        namesake = who(world, ENTRA, of_tenant("blue"))
        assert namesake != ann
        assert "iss is" in refusal(world, ENTRA, of_tenant("red"))
        assert "iss is" in refusal(world, ENTRA, of_tenant("{tenantid}"))
        assert "tid is" in refusal(world, ENTRA, of_tenant("blue"), tid=TENANT)

        shown = world.cli("users", "show", f"staff:blue/{OID}").stdout
        assert namesake in shown
        assert f"blue/{OID}" in shown
        assert "TENANT/OID" in world.cli("users", "show", f"staff:{OID}").stderr

    def test_each_tenants_keys_come_from_its_own_discovery_document(self, world, monkeypatch):
        ENTRA.configure(world, issuer=ANY_TENANT, tenants=["blue", "red"], jwks_url=None)
        asked = []

        def call(_method, url, _headers):
            asked.append(url)
            return outbound.RemoteReply(503, b"")

        monkeypatch.setattr(outbound, "call", call)
        assert me(world, ENTRA.sign(world, of_tenant("red"))).status == 503
        assert asked == [f"{of_tenant('red')['iss']}/.well-known/openid-configuration"]

    @pytest.mark.parametrize("user_claim", [None, "oid"])
    def test_a_kept_user_is_one_in_every_registration(self, world, user_claim):
        ENTRA.as_oidc(world, user_claim=user_claim)
        ann = who(world, ENTRA, ENTRA.id_token)
        ENTRA.configure(world)
        assert who(world, ENTRA, ENTRA.id_token) == who(world, ENTRA, ENTRA.access_token) == ann
        assert ann in world.cli("users", "show", f"staff:{OID}").stdout

    @pytest.mark.parametrize(
        ("command", "status"), [(["disable"], 403), (["signout"], 401), (["delete", "--yes"], 401)]
    )
    def test_a_change_of_kind_lets_nobody_back_in(self, world, command, status):
        ENTRA.as_oidc(world)
        token = ENTRA.sign(world, ENTRA.id_token)
        assert world.cli("users", *command, me(world, token).json["id"]).exit_code == 0
        ENTRA.configure(world)
        assert [me(world, token).status for _ in range(2)] == [status, status]

    def test_b2c_is_held_to_oid_if_the_table_says_so(self, world):
        """A custom policy can put anything in `sub`, such as a name that passes to another."""
        claims = B2C.id_token | {"sub": "ann", "oid": OID}
        B2C.as_oidc(world, user_claim="oid")
        ann = who(world, B2C, claims)
        B2C.configure(world, user_claim="oid")
        assert who(world, B2C, claims) == who(world, B2C, claims, sub="ann.new") == ann
        assert who(world, B2C, claims, oid=TENANT) != ann

    def test_b2cs_placeholder_for_sub_is_nobody(self, world):
        claims = B2C.id_token | {"sub": "Not supported currently. Use oid claim.", "oid": OID}
        B2C.as_oidc(world)
        assert "no usable value" in refusal(world, B2C, claims)
        B2C.configure(world)
        assert who(world, B2C, claims) == who(world, B2C, B2C.id_token)


class TestKeycloak:
    def test_the_client_id_is_audience_enough(self, world):
        KEYCLOAK.configure(world, audience=["app"])
        assert who(world, KEYCLOAK, KEYCLOAK.access_token)

    @pytest.mark.parametrize(
        "settings", [{}, {"audience": ["account"], "authorized_parties": ["app"]}], ids=str
    )
    @pytest.mark.parametrize("configure", [KEYCLOAK.configure, KEYCLOAK.as_oidc])
    def test_the_account_audience_does_not_admit_other_clients(self, world, configure, settings):
        configure(world, **settings)
        assert who(world, KEYCLOAK, KEYCLOAK.access_token)
        assert 'azp is "other"' in refusal(world, KEYCLOAK, KEYCLOAK.access_token, azp="other")

    def test_refresh_tokens_and_sessionless_clients_are_refused(self, world):
        KEYCLOAK.configure(world)
        assert "typ" in refusal(world, KEYCLOAK, KEYCLOAK.access_token, typ="Refresh")
        assert "no sid" in refusal(
            world, KEYCLOAK, KEYCLOAK.access_token, client_id="app", sid=None
        )


class TestSupabase:
    @pytest.mark.parametrize("configure", [SUPABASE.configure, SUPABASE.as_oidc])
    def test_anonymous_users_need_allow_anonymous(self, world, configure):
        configure(world)
        assert "anonymous" in refusal(world, SUPABASE, SUPABASE.access_token, is_anonymous=True)
        configure(world, allow_anonymous=True)
        assert who(world, SUPABASE, SUPABASE.access_token, is_anonymous=True)

    def test_only_the_issuer_is_required(self, world):
        SUPABASE.configure(world, audience=None, jwks_url=None)
        upstream = world.service.config.upstreams["staff"]
        assert upstream.audience == ("authenticated",)
        assert upstream.jwks_url == f"{SUPABASE.issuer}/.well-known/jwks.json"

    def test_user_metadata_verifies_nothing(self, world):
        SUPABASE.configure(world)
        claims = {"email": "boss@example.com", "user_metadata": {"email_verified": True}}
        token = SUPABASE.sign(world, SUPABASE.access_token | claims)
        assert me(world, token).json["email_verified"] is False

    def test_a_phone_is_copied_only_if_the_token_says_it_is_verified(self, world):
        SUPABASE.configure(world, attributes={"mobile": "phone"})
        claims = SUPABASE.access_token | {"phone": "447700900123"}
        assert me(world, SUPABASE.sign(world, claims)).json["attributes"] == {}
        verified = SUPABASE.sign(world, claims, phone_verified=True)
        assert me(world, verified).json["attributes"] == {"mobile": "447700900123"}

    def test_a_refreshed_token_is_as_old_as_its_sign_in(self, world):
        SUPABASE.configure(world)
        amr = [{"method": "password", "timestamp": world.clock.now()}]
        ann = who(world, SUPABASE, SUPABASE.access_token, amr=amr)
        world.cli("users", "signout", ann)
        world.clock.advance(600)
        assert "ended" in refusal(world, SUPABASE, SUPABASE.access_token, amr=amr)
        amr[0]["timestamp"] = world.clock.now()
        assert who(world, SUPABASE, SUPABASE.access_token, amr=amr) == ann


class TestClerk:
    def test_authorized_parties_stand_in_for_audience(self, world):
        CLERK.configure(world, audience=None)
        assert who(world, CLERK, CLERK.access_token)

    def test_a_native_app_has_no_azp_and_needs_an_audience(self, world):
        CLERK.configure(world, authorized_parties=None)
        assert who(world, CLERK, CLERK.access_token, azp=None, aud="mintgate")
        assert "aud is missing" in refusal(world, CLERK, CLERK.access_token, azp=None)

    def test_pending_and_impersonated_sessions_are_refused(self, world):
        CLERK.configure(world)
        assert "pending" in refusal(world, CLERK, CLERK.access_token, sts="pending")
        assert "impersonating" in refusal(world, CLERK, CLERK.access_token, act={"sub": "user_9"})

    def test_fva_gives_the_age_of_the_sign_in(self, world):
        CLERK.configure(world)
        world.configure({"integrations": {"imiconnect": {"max_auth_age": 300}}})
        fresh, old = (CLERK.sign(world, CLERK.access_token, fva=[age, -1]) for age in (4, 6))
        assert mint(world, "imiconnect", fresh).status == 200
        assert mint(world, "imiconnect", old).refusal == STEP_UP

    @pytest.mark.parametrize("ending", ["logout", "delete"])
    @pytest.mark.parametrize("sid", ["sess_1", None])
    def test_a_sign_out_ends_a_sign_in_from_the_same_minute(self, world, sid, ending):
        def token(minutes):
            return CLERK.sign(world, CLERK.access_token, sid=sid, fva=[minutes, -1])

        CLERK.configure(world)
        first = token(0)
        world.clock.advance(10)
        if ending == "logout":
            assert world.post("/v1/logout", token=first, json={"everywhere": True}).status == 200
        else:
            assert world.delete("/v1/me", token=first).status == 200
        for seconds, minutes in ((49, 0), (1, 1), (59, 1)):  # 59, 60 and 119 s after the sign-in
            world.clock.advance(seconds)
            assert mint(world, "imiconnect", token(minutes)).refusal == (401, "invalid_token")
        assert mint(world, "imiconnect", token(0)).status == 200

    def test_a_user_can_sign_straight_in_again(self, world):
        def token(sid, age):
            return CLERK.sign(world, CLERK.access_token, sid=sid, fva=[age // 60, -1])

        CLERK.configure(world)
        user_id = me(world, token("old", 600)).json["id"]
        assert me(world, token("recent", 0)).status == 200
        assert world.admin("POST", f"/users/{user_id}/signout").status == 200
        world.clock.advance(10)
        for age in range(0, 150, 25):
            ages = {"new": age, "recent": age + 10, "old": age + 610}
            assert [me(world, token(*each)).status for each in ages.items()] == [200, 401, 401]
            world.clock.advance(25)


@pytest.mark.parametrize(
    ("sample", "one", "two"),
    [
        (SUPABASE, {"aal": "aal1"}, {"aal": "aal2"}),
        (CLERK, {"fva": [3, -1]}, {"fva": [3, 0]}),
        (OKTA, {"amr": ["pwd"]}, {"amr": ["pwd", "otp", "mfa"]}),
    ],
    ids=["supabase", "clerk", "okta"],
)
def test_what_says_two_factors(world, sample, one, two):
    sample.configure(world)
    world.configure({"integrations": {"imiconnect": {"require_two_factors": True}}})
    weak, strong = (sample.sign(world, sample.access_token | each) for each in (one, two))
    assert mint(world, "imiconnect", weak).refusal == STEP_UP
    assert mint(world, "imiconnect", strong).status == 200


@pytest.mark.parametrize(
    ("sample", "settings", "says"),
    [
        (ENTRA, {"issuer": ANY_TENANT}, "tenants is missing"),
        (ENTRA, {"issuer": ANY_TENANT, "tenants": ["example.com"]}, "tenants must list tenants by"),
        (ENTRA, {"tenants": ["blue"]}, "tenants needs {tenantid}"),
        (ENTRA, {"issuer": ANY_TENANT.format(tenantid="common")}, "issuer is in no token"),
        (CLERK, {"audience": None, "authorized_parties": None}, "audience is missing"),
        (KEYCLOAK, {"audience": ["account"]}, "audience fits every client"),
        (SUPABASE, {"attributes": {"x": "user_metadata.x"}}, "attributes.x is never read"),
        (CLERK, {"user_claim": "unsafe_metadata.id"}, "user_claim cannot be"),
        (AUTH0, {"user_claim": "nickname"}, "user_claim cannot be"),
        (ENTRA, {"user_claim": "preferred_username"}, "user_claim cannot be"),
        (GOOGLE, {"audience": None}, "audience is missing"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_table_that_cannot_work_safely_is_refused(world, sample, settings, says):
    with pytest.raises(ConfigError, match=re.escape(f"upstreams.staff.{says}")):
        sample.configure(world, **settings)


@pytest.mark.parametrize(
    "settings", [{"audience": ["account"]}, {"attributes": {"x": "user_metadata.x"}}], ids=str
)
def test_an_oidc_table_with_such_a_mistake_loads_with_a_warning(world, settings):
    KEYCLOAK.as_oidc(world, **settings)
    assert sum("upstreams.staff" in each for each in world.service.config.warnings) == 1
    token = KEYCLOAK.sign(world, KEYCLOAK.access_token, user_metadata={"x": "E-boss"})
    assert me(world, token).json["attributes"] == {}
