"""What holds for each provider: its ID token, its access token, a machine's, and another app's."""

import pytest

from harness.provider_samples import OIDC_SAMPLES, SAMPLES
from harness.steps import exchange, last_reason, me
from mintgate.administration import upstream_names
from mintgate.identity import profile
from mintgate.upstreams.registry import KINDS

INVALID = (401, "invalid_token")


def each(samples, having="id_token"):
    chosen = {name: sample for name, sample in samples.items() if getattr(sample, having)}
    return pytest.mark.parametrize("sample", chosen.values(), ids=chosen)


def test_every_kind_has_a_sample():
    assert {sample.table["kind"] for sample in SAMPLES.values()} == KINDS - {"oidc"}


@each(SAMPLES)
def test_an_id_token_signs_in_the_user_whom_the_providers_own_id_names(world, sample):
    sample.configure(world)
    assert world.cli("users", "add", "ann").exit_code == 0
    assert world.cli("users", "link", "ann", "staff", sample.user_id).exit_code == 0
    session = exchange(world, sample.sign(world, sample.id_token)).json
    user = me(world, session["access_token"]).json
    assert (user["username"], user["email_verified"]) == ("ann", "email" in sample.id_token)

    config = world.service.config
    identity = upstream_names.identity_at(config.upstreams["staff"], sample.user_id)
    assert profile.name_and_sub(config, identity) == ("staff", sample.user_id)


@each(SAMPLES, having="access_token")
def test_an_access_token_is_the_same_user(world, sample):
    sample.configure(world)
    first = me(world, sample.sign(world, sample.access_token)).json["id"]
    assert me(world, sample.sign(world, sample.id_token)).json["id"] == first


@each(SAMPLES)
def test_a_token_with_no_person_is_no_user(world, sample):
    sample.configure(world)
    for claims in sample.machines:
        assert me(world, sample.sign(world, claims)).refusal == INVALID
        assert any(w in last_reason(world) for w in ("client-cred", "security event", "iss is"))
    assert world.items() == []


@each(OIDC_SAMPLES)
def test_nor_is_it_under_plain_oidc(world, sample):
    sample.as_oidc(world)
    for claims in sample.machines:
        assert me(world, sample.sign(world, claims)).refusal == INVALID
        assert any(w in last_reason(world) for w in ("client-credentials", "security event"))
    assert world.items() == []


@each(SAMPLES)
def test_another_apps_token_is_refused(world, sample):
    sample.configure(world)
    for claims in sample.other_apps:
        assert me(world, sample.sign(world, claims)).refusal == INVALID
        assert "issued by staff, but not for a configured app" in last_reason(world)
    assert world.items() == []


@each(OIDC_SAMPLES)
def test_an_oidc_table_keeps_its_users_and_their_sessions_when_its_kind_changes(world, sample):
    sample.as_oidc(world)
    token = sample.sign(world, sample.id_token)
    session = exchange(world, token).json["access_token"]
    before = me(world, session).json
    sample.configure(world)
    after = me(world, token).json
    assert after == me(world, session).json
    assert after | {"identities": None} == before | {"identities": None}  # Entra's moves to oid


@each(OIDC_SAMPLES)
def test_claims_of_any_type_never_cause_a_server_error(world, sample):
    sample.configure(world, attributes={"x": "app_metadata.x"})
    names = {"amr", "fva", "aal", "acr", "idtyp", "role", "typ", "azp", "jti", "app_metadata"}
    usual = sample.access_token or sample.id_token
    for odd in ([{}], 7):
        for name in (names | usual.keys() | {"iss"}) - {"header", "algorithm"}:
            assert me(world, sample.sign(world, usual, **{name: odd})).status in (200, 401), name
