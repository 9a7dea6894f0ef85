"""Each alarm, against what the handlers really emit when its trouble happens."""

import json
from contextlib import suppress

import pytest

from harness.cloud import aws_error
from harness.keyring import mint, run_hourly_job
from harness.signin_app import Person
from mintgate.common.errors import TemporarilyUnavailable


def refuse(world, operation, code):
    world.intercept(lambda call, send: aws_error(code) if call.operation == operation else send())


def throttle_kms(world):
    refuse(world, "Sign", "ThrottlingException")
    world.post("/v1/tokens/ims", token=world.provider.token())


def fail_the_vendor(world):
    for _ in range(5):
        world.rezolve.fail_next("500")
        world.post("/v1/rezolve/register", token=world.provider.token())


def steal_a_refresh_token(world):
    def refresh(token):
        form = {"grant_type": "refresh_token", "client_id": "mobile", "refresh_token": token}
        return world.post("/token", form=form).json.get("refresh_token")

    stolen = world.exchange()["refresh_token"]
    refresh(refresh(stolen))
    world.clock.advance(600)
    refresh(stolen)


def lose_an_entity_id(world):
    down = aws_error("AccessDeniedException")
    world.intercept(lambda call, send: down if world.rezolve.entities else send())
    world.post("/v1/rezolve/register", token=world.provider.token())


def mistype_the_sender(world):
    refuse(world, "SendEmail", "MessageRejected")
    assert Person(world).flow().challenge("OTP").status == 200


def send_too_many_texts(world):
    world.configure({"signin": {"sms_countries": ["+44"], "sms_per_day": 1}})
    flow = Person(world, "bob").flow()
    assert [flow.challenge("OTP", otpDeliveryType="SMS").status for _ in "12"] == [200, 429]


def break_rotation(world):
    refuse(world, "CreateKey", "AccessDeniedException")
    with suppress(TemporarilyUnavailable):
        run_hourly_job(world)


TROUBLES = {
    "KmsThrottled": throttle_kms,
    "VendorFailures": fail_the_vendor,
    "RefreshTokenTheft": steal_a_refresh_token,
    "EntityIdUnsaved": lose_an_entity_id,
    "MessagesRejected": mistype_the_sender,
    "SmsCeilingReached": send_too_many_texts,
    "RotationOverdue": break_rotation,
}


def emitted(world, namespace, metric, dimensions):
    """The values that CloudWatch would file under exactly this metric."""
    return [
        value
        for line in world.cloud.journal._metrics
        for group in line["_aws"]["CloudWatchMetrics"]
        if group["Namespace"] == namespace
        and dimensions in [{name: line[name] for name in each} for each in group["Dimensions"]]
        and metric in [each["Name"] for each in group["Metrics"]]
        for value in line[metric]
    ]


def alarms(world):
    template = world.cloud.deployment.template
    every = (template.resolve(alarm) for _, alarm in template.resources("AWS::CloudWatch::Alarm"))
    return {alarm["MetricName"]: alarm for alarm in every if alarm["Namespace"] == "Mintgate"}


def breaches(world, alarm):
    dimensions = {each["Name"]: each["Value"] for each in alarm["Dimensions"]}
    values = emitted(world, alarm["Namespace"], alarm["MetricName"], dimensions)
    if not values:
        return alarm["TreatMissingData"] == "breaching"
    assert alarm["ComparisonOperator"] == "GreaterThanOrEqualToThreshold"
    return {"Sum": sum, "Maximum": max}[alarm["Statistic"]](values) >= alarm["Threshold"]


def test_only_silence_from_the_hourly_job_alarms_on_a_healthy_stack(world):
    mint(world)
    assert [name for name, alarm in alarms(world).items() if breaches(world, alarm)] == [
        "RotationOverdue"
    ]
    run_hourly_job(world)
    assert not any(breaches(world, alarm) for alarm in alarms(world).values())
    assert alarms(world).keys() == TROUBLES.keys()


@pytest.mark.parametrize("metric", TROUBLES)
def test_an_alarm_goes_off_for_its_trouble(world, metric):
    TROUBLES[metric](world)
    assert world.metrics[metric] > 0
    assert breaches(world, alarms(world)[metric])


def test_every_line_of_the_dashboard_gets_data(world):
    mint(world)
    for trouble in reversed(TROUBLES.values()):
        trouble(world)
        world.cloud.interceptors.clear()
        world.provider.reset()
        world.cloud.table.items.clear()
        world.configure({})
    template = world.cloud.deployment.template
    [(_, dashboard)] = template.resources("AWS::CloudWatch::Dashboard")
    widgets = json.loads(template.resolve(dashboard["DashboardBody"]))["widgets"]
    rows = [
        row for each in widgets for row in each["properties"]["metrics"] if row[0] == "Mintgate"
    ]
    assert len(rows) > len(TROUBLES)
    for namespace, metric, dimension, value in rows:
        assert emitted(world, namespace, metric, {dimension: value}), metric
