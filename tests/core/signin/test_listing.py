"""The list of methods offers what will work, as far as it can without showing who exists."""

import pytest

from harness.signin_app import PASSWORD, TWO, Person, ok

SUPPORT = "TEMP_ACCESS_CODE"


def second_factors(flow):
    return ok(flow.listing())["availableSecondFactor"]


@pytest.mark.parametrize(("off", "left"), [("OTP", "MAGICLINK"), ("MAGICLINK", "OTP")])
def test_entrusts_sdk_is_not_offered_a_method_that_the_user_turned_off(world, ann, off, left):
    ok(world.delete(f"/v1/me/factors/{off}", token=ann.sign_in()["access_token"]))
    flow = ann.flow()
    real = ok(flow.listing()) | {"time": 0}
    assert real["availableSecondFactor"] == [left, SUPPORT]
    assert off not in real["authenticationTypes"]
    assert ann.sign_in(second=real["availableSecondFactor"][0])

    def listed(name):
        flow.name = name
        return ok(flow.listing()) | {"time": 0}

    assert any(listed(f"nobody{n}") == real for n in range(200))


def test_after_the_password_only_what_works_is_listed_and_only_for_that_user(world, ann):
    Person(world, "bob")
    for name in ("ann", "bob"):
        assert world.cli("users", "unset", name, "--email").exit_code == 0
    flow = ann.flow()
    assert second_factors(flow) == ["OTP", "MAGICLINK", SUPPORT]
    assert flow.attempt(TWO, "wrong").status == 400
    assert second_factors(flow) == ["OTP", "MAGICLINK", SUPPORT]
    assert ok(flow.answer(PASSWORD))["availableSecondFactor"] == ["OTP", SUPPORT]
    assert second_factors(flow) == ["OTP", SUPPORT]
    flow.name = "bob"
    assert second_factors(flow) == second_factors(ann.flow()) == ["OTP", "MAGICLINK", SUPPORT]


@pytest.mark.parametrize("rule", ["always", "on_risk"])
def test_a_factor_that_would_not_meet_the_clients_rule_is_not_listed(world, ann, rule):
    assert ann.enrol("TOKEN", ann.sign_in())["factor"]["rests_on"] == ["password"]
    assert ok(ann.flow().attempt(TWO, PASSWORD))["availableSecondFactor"] == ["TOKEN", SUPPORT]
    world.configure({"clients": {"mobile": {"require_second_factor": rule}}})
    flow = ann.flow()
    assert ok(flow.attempt(TWO, PASSWORD))["availableSecondFactor"] == [SUPPORT]
    assert second_factors(flow) == [SUPPORT]
