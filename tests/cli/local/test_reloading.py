"""A configuration that changes under a running stack, with and without the stand-ins."""

import pytest
import requests
from joserfc import jws, jwt
from joserfc.jwk import OctKey

from mintgate_cli.local.stack import LocalStack
from mintgate_cli.recipes import all_recipes

APP = "[clients.app]\n"
IMS = '[integrations.ims]\nkind = "ims"\nissuer = "{}"\nsubject = "attributes.staff_no"\n'


@pytest.fixture
def file(tmp_path):
    (tmp_path / "dev.toml").write_text(APP + IMS.format("first"))
    return tmp_path / "dev.toml"


@pytest.mark.slow
def test_an_edit_is_taken_up_and_a_faulty_one_is_reported_once(file, run):
    def issuer():
        token = run(stack.url, "token", "dana", "ims").stdout.strip()
        return (
            jws.extract_compact(token.encode()).payload.decode().split('"iss":"')[1].split('"')[0]
        )

    said = []
    with LocalStack(config=file, standins=True, report=said.append) as stack:
        assert issuer() == "first"
        file.write_text(APP + IMS.format("second"))
        assert (issuer(), said) == ("second", [f"Reloaded {file}."])

        for faulty in ("", APP + "colour = 1\n" + IMS.format("third")):
            file.write_text(faulty)
            assert (issuer(), issuer()) == ("second", "second")
        [fault] = said[1:]
        assert "colour" in fault
        assert fault.endswith("The last good configuration goes on serving.")
        assert "colour" in requests.get(f"{stack.url}/_local/").text
        assert "colour" in run(stack.url, "token", "dana", "chat").stderr

        file.write_text(APP + IMS.format("second"))
        assert "colour" not in requests.get(f"{stack.url}/_local/").text

        recipes = [each for each in all_recipes().values() if "hook" not in each.settings]
        file.write_text(APP + "\n".join(each.filled_in(each.name, {}) for each in recipes))
        for recipe in recipes:
            result = run(stack.url, "token", "dana", recipe.name)
            assert result.exit_code == 0, result.stderr
        assert "Made up a secret for stream. `mintgate secrets set stream` replaces it." in said
        run(stack.url, "secrets", "set", "stream", input="s" * 40)
        token = run(stack.url, "token", "dana", "stream").stdout.strip()
        assert "user_id" in jwt.decode(token, OctKey.import_key("s" * 40)).claims


def test_without_stand_ins_nothing_is_made_up(file, run):
    file.write_text(APP + all_recipes()["stream"].profile)
    with LocalStack(config=file) as stack:
        assert "mintgate users add" in run(stack.url, "token", "ann").stderr
        run(stack.url, "users", "add", "ann")
        assert run(stack.url, "token", "ann").exit_code == 0
        assert "503 not_configured" in run(stack.url, "token", "ann", "stream").stderr
        assert requests.get(f"{stack.url}/_local/provider/jwks.json").status_code == 404
