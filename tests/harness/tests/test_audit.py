"""The audit's verdicts reach pytest's: it is run here on a suite of its own."""

import os
import subprocess
import sys

import pytest

from mintgate_cli.common.paths import STACK_ROOT

INNOCENT = """
def test_innocent(world):
    assert world.get("/.well-known/jwks.json").status == 200
"""
GUILTY = """
from mintgate.common import telemetry

def test_denied(world):
    world.cloud.aws("jwks").client("sns").publish(PhoneNumber="+447700900123", Message="Hello")

def test_leaking(world):
    telemetry.audit("oops", token=world.exchange()["refresh_token"])
"""


@pytest.fixture
def run(tmp_path):
    def run(source, *arguments):
        (tmp_path / "pytest.ini").write_text("[pytest]\n")
        (tmp_path / "conftest.py").write_text((STACK_ROOT / "tests/conftest.py").read_text())
        (tmp_path / "test_it.py").write_text(source)
        path = os.pathsep.join([str(STACK_ROOT / "functions"), *filter(None, sys.path)])
        command = [sys.executable, "-m", "pytest", *arguments]
        options = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": path}}
        return subprocess.run(command, capture_output=True, text=True, check=False, **options)

    return run


@pytest.mark.slow
def test_a_whole_suite_fails_for_unused_grants_and_hears_of_used_ones_from_workers(run):
    result = run(INNOCENT, "-n", "1")
    assert (result.returncode, "1 passed" in result.stdout) == (1, True), result.stdout
    assert "UNUSED verify: dynamodb:GetItem on Table.Arn ring#*" in result.stdout
    assert "UNUSED jwks: dynamodb:GetItem" not in result.stdout


@pytest.mark.slow
def test_one_file_fails_for_a_denied_call_or_a_leak_but_not_for_unused_grants(run):
    result = run(INNOCENT + GUILTY, "test_it.py")
    assert "3 passed, 2 errors" in result.stdout, result.stdout
    assert "jwks may not sns:Publish" in result.stdout
    assert "a reply's refresh_token" in result.stdout
    assert "UNUSED" not in result.stdout
