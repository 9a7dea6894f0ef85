"""What every command shares: its target, its failures and its output."""

import io
import json
import socket
import subprocess
import sys
import zipfile

import pytest
from botocore.exceptions import ClientError, EndpointConnectionError, NoCredentialsError
from botocore.stub import Stubber
from typer.testing import CliRunner

from mintgate.common.aws import Aws
from mintgate.common.errors import NotFound
from mintgate_cli.commands import demo
from mintgate_cli.common import output
from mintgate_cli.common.failure import Failure
from mintgate_cli.common.loopback import LOOPBACK
from mintgate_cli.local.server import Listener, Reply
from mintgate_cli.main import app
from mintgate_cli.operations.target import Target, deployed_service

DENIED = ClientError({"Error": {"Code": "AccessDenied", "Message": "Not\nyou."}}, "Scan")


def failing(monkeypatch, error):
    def command():
        raise error

    monkeypatch.setattr(demo, "command", command)


@pytest.mark.parametrize(
    ("error", "says"),
    [
        (Failure("It broke."), "It broke."),
        (NotFound("No such user."), "No such user."),
        (DENIED, "AWS refused Scan (AccessDenied): Not you."),
        (NoCredentialsError(), "No AWS credentials"),
        (EndpointConnectionError(endpoint_url="there"), "Could not connect"),
        (PermissionError(13, "Permission denied", "out"), "Cannot use out: Permission denied."),
    ],
)
def test_a_failure_is_one_sentence_and_a_non_zero_exit(world, monkeypatch, error, says):
    failing(monkeypatch, error)
    result = world.cli("demo")
    [sentence] = result.stderr.splitlines()
    assert (result.exit_code, result.stdout) == (1, "")
    assert says in sentence


def test_a_bug_keeps_its_traceback(world, monkeypatch):
    failing(monkeypatch, KeyError("bug"))
    with pytest.raises(KeyError):
        world.cli("demo")


def test_help_loads_no_aws_library_and_audit_lines_stay_out_of_the_output():
    program = """
import atexit, sys
from mintgate_cli.main import main

@atexit.register
def afterwards():
    print("loaded:", sorted({"boto3", "moto"} & set(sys.modules)))
    from mintgate.common import telemetry
    telemetry.audit("user_disabled")

main()
"""
    printed = subprocess.check_output([sys.executable, "-c", program, "--help"], text=True)
    assert "serve" in printed
    assert printed.endswith("loaded: []\n")


def test_a_url_that_is_no_local_stack_is_named(world):
    with socket.socket() as closed:
        closed.bind((LOOPBACK, 0))
        with pytest.raises(Failure, match="mintgate serve"):
            _ = Target(f"http://{LOOPBACK}:{closed.getsockname()[1]}").service
    with pytest.raises(Failure, match="not a Mintgate local stack"):
        _ = Target(world.provider.url).service
    with pytest.raises(Failure, match="a stack's name or a local stack's URL"):
        _ = Target(world.issuer).service


@pytest.fixture
def layer_url():
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as layer:
        layer.writestr("config/prod.toml", "[clients.other]")
        layer.writestr("config/dev.toml", "[clients.deployed]")
    listener = Listener(LOOPBACK, 0)
    listener.serve(lambda _: Reply(200, body=archive.getvalue()))
    yield f"http://{LOOPBACK}:{listener.port}/layer.zip"
    listener.close()


def deployed(outputs, layer_url=""):
    """moto cannot deploy the template, so CloudFormation's and Lambda's answers are given."""
    aws = Aws()
    listed = [{"OutputKey": name, "OutputValue": value} for name, value in outputs.items()]
    stack = {"StackName": "acme", "CreationTime": 0, "StackStatus": "CREATE_COMPLETE"}
    stack["Parameters"] = [{"ParameterKey": "EmailFrom", "ParameterValue": "mintgate@example.com"}]
    with Stubber(aws.client("cloudformation")) as stacks, Stubber(aws.client("lambda")) as layers:
        stacks.add_response("describe_stacks", {"Stacks": [stack | {"Outputs": listed}]})
        expected = {"Arn": outputs.get("ConfigLayerArn")}
        layers.add_response(
            "get_layer_version_by_arn", {"Content": {"Location": layer_url}}, expected
        )
        return deployed_service("acme", aws)


def test_a_deployed_stack_is_found_by_the_templates_outputs(world, layer_url):
    template = world.cloud.deployment.template
    outputs = {"ConfigLayerArn": "arn:aws:lambda:us-east-1:123456789012:layer:config:7"}
    for name, declared in template.document["Outputs"].items():
        if name not in ("ConfigLayerArn", "DomainTarget", "DashboardUrl", "FunctionLogGroup"):
            outputs[name] = template.resolve(declared["Value"])
    service = deployed(outputs | {"Issuer": world.issuer}, layer_url)

    assert list(service.config.clients) == ["deployed"]
    expected = world.environ | {"MINTGATE_STACK": "acme"}
    for unused_by_the_command in ("MINTGATE_CONFIG", "MINTGATE_EVENT_BUS", "MINTGATE_DEAD_LETTERS"):
        del expected[unused_by_the_command]
    assert service.environ == expected


def test_another_kind_of_stack_is_refused():
    with pytest.raises(Failure, match="acme is not a deployed Mintgate stack"):
        deployed({"BucketName": "photos"})


def test_a_table_is_aligned_and_a_users_text_cannot_drive_the_terminal(capsys):
    rows = [{"name": "a\x1b[2J\n", "is_new": True}, {"name": "bob", "is_new": None, "more": 1}]
    output.print_rows(rows, ["name", "is_new"])
    assert capsys.readouterr().out.splitlines() == [
        "NAME        IS NEW",
        r"a\x1b[2J\n  yes",
        "bob         -",
    ]
    output.print_rows(rows, ["name"], as_json=True)
    assert json.loads(capsys.readouterr().out) == rows


@pytest.mark.parametrize("words", [["--target", "ftp://x"], ["--target=ftp://x"]])
def test_the_target_may_follow_the_command(words):
    result = CliRunner().invoke(app, ["users", "list", *words, "--json"])
    assert (result.exit_code, "A target is a stack's name" in result.stderr) == (1, True)
