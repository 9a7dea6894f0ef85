"""A new project, served by the real command, killed, and served again."""

import json
import signal
import stat
import subprocess
import sys
from contextlib import closing, contextmanager

import pytest
import requests
from joserfc import jwt
from joserfc.jwk import KeySet, OctKey

from mintgate_cli import project
from mintgate_cli.common.failure import Failure
from mintgate_cli.local.state import State
from mintgate_cli.operations.target import Target

SECRET = "a secret from Stream's own dashboard"
EXCHANGE = {
    "client_id": "mobile",
    "grant_type": "urn:ietf:params:oauth:grant-type:token-exchange",
    "subject_token_type": "urn:ietf:params:oauth:token-type:id_token",
}


@contextmanager
def served(folder):
    """Ends with SIGKILL, so nothing can be saved on the way out."""
    command = [sys.executable, "-m", "mintgate_cli", "serve", "--standins", "--port", "0"]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield next(server.stdout).split()[4].rstrip(".")
        finally:
            server.send_signal(signal.SIGKILL)


def stored(url):
    """All that the emulated AWS holds, as its API gives it."""
    service = Target(url).service
    kms, secrets = service.aws.client("kms"), service.aws.client("secretsmanager")
    keys = {key["KeyArn"]: key["KeyId"] for key in kms.list_keys()["Keys"]}
    described = {arn: kms.describe_key(KeyId=key)["KeyMetadata"] for arn, key in keys.items()}
    items = service.aws.client("dynamodb").scan(TableName=service.environ["MINTGATE_TABLE"])
    return {
        "items": items["Items"],
        "keys": described,
        "tags": {arn: kms.list_resource_tags(KeyId=key)["Tags"] for arn, key in keys.items()},
        "secrets": {
            each["ARN"]: secrets.get_secret_value(SecretId=each["ARN"])["SecretString"]
            for each in secrets.list_secrets()["SecretList"]
        },
    }


@pytest.mark.slow
def test_users_sessions_keys_and_secrets_outlive_a_kill(tmp_path, monkeypatch, run):
    monkeypatch.setenv("TMPDIR", str(tmp_path))  # a killed stack leaves its scratch folder
    project.create(tmp_path)
    config = tmp_path / project.DEV_CONFIG
    with config.open("a") as file:
        print('[integrations.shop]\nkind = "rezolve"\npartner_id = "0"', file=file)
        print('base_url = "http://127.0.0.1:1"', file=file)

    with served(tmp_path) as url:
        run(url, "add", "stream", "--config", str(config))
        run(url, "add", "apple-music", "--config", str(config), input="")
        run(url, "secrets", "set", "stream", input=SECRET)
        run(url, "users", "add", "gone")
        assert run(url, "users", "delete", "gone").exit_code == 0
        shop = json.loads(run(url, "token", "alice", "shop", "--json").stdout)
        provider = f"{url}/_local/provider/token"
        id_token = requests.post(provider, json={"username": "alice"}).json()["id_token"]
        session = requests.post(f"{url}/token", EXCHANGE | {"subject_token": id_token}).json()
        data_key = {"KeyId": Target(url).service.environ["MINTGATE_DATA_KEY"]}
        sealed = Target(url).service.aws.client("kms").encrypt(**data_key, Plaintext=b"seed")
        before = stored(url)

    with served(tmp_path) as url:
        assert stored(url) == before
        kms = Target(url).service.aws.client("kms")
        assert kms.decrypt(CiphertextBlob=sealed["CiphertextBlob"])["Plaintext"] == b"seed"
        refresh = {"grant_type": "refresh_token", "refresh_token": session["refresh_token"]}
        renewed = requests.post(f"{url}/token", refresh | {"client_id": "mobile"}).json()
        keys = KeySet.import_key_set(requests.get(f"{url}/.well-known/jwks.json").json())
        for token in (session["access_token"], renewed["access_token"]):
            assert jwt.decode(token, keys).claims["sub"] == shop["subject"]

        token = run(url, "token", "alice", "stream").stdout.strip()
        assert jwt.decode(token, OctKey.import_key(SECRET)).claims["user_id"] == shop["subject"]
        me = requests.get(f"{url}/v1/me", headers={"Authorization": f"Bearer {id_token}"})
        assert me.json()["id"] == shop["subject"]
        rezolve = Target(url).service
        as_the_sdk = {
            "authorization": f"Bearer {shop['token']}",
            "x-rezolve-device-id": f"test-{shop['subject']}",
            "x-rezolve-partner-apikey": rezolve.secrets.get(rezolve.config.integration("shop"))[
                "api_key"
            ],
        }
        assert requests.get(f"{url}/_local/rezolve/api/v1/session", headers=as_the_sdk).ok

    files = [tmp_path / project.STATE, *(tmp_path / project.STATE).iterdir()]
    assert {"state.db", "state.db-wal", "functions.log"} < {file.name for file in files}
    assert {stat.S_IMODE(file.stat().st_mode) for file in files} == {0o700, 0o600}


def test_a_folder_serves_one_stack_at_a_time(tmp_path):
    State(tmp_path).close()
    with closing(State(tmp_path)), pytest.raises(Failure, match="Another local stack"):
        State(tmp_path)


def test_a_damaged_file_is_named_and_left_alone(tmp_path):
    (tmp_path / "state.db").write_text("not a database")
    with pytest.raises(Failure, match=r"state\.db .* move it away"):
        State(tmp_path)
    assert (tmp_path / "state.db").read_text() == "not a database"
