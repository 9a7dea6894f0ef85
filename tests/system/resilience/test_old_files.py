"""Import a file, let users and operators change anything, and import it again: nothing changes."""

import csv
import json
from collections import Counter
from contextlib import suppress

import pytest
from hypothesis import HealthCheck, given, seed, settings
from hypothesis import strategies as st

from harness import steps
from harness.signin_app import NEW_PASSWORD, Flow, ok
from system.resilience import account_story, askers
from system.resilience.askers import CannotAsk, need
from system.resilience.directory import Account
from system.resilience.quick_table import QuickRewindable
from system.resilience.rewindable import Rewindable

NAMES = ("ann", "bob", "cy")  # the file has the first two
EMAILS = tuple(f"{name}@example.com" for name in NAMES)
PHONES = ("+447700900001", "+447700900002", "+447700900003")
KEYS = ("username", "email", "upstream subject", "mintgate_id", "Auth0's ID")
EXTRAS = ("password_hash", "phone", "staff_no", "ios_subject", "disabled")

one_of = st.sampled_from
operators = one_of(["command", "backend"])
emails = one_of([{"email": each} for each in ("new@example.com", *EMAILS, None)])
phones = one_of([{"phone": each} for each in (None, *PHONES)])
others = one_of(
    [{"username": each} for each in NAMES]
    + [{"staff_no": "E-9"}, {"staff_no": None}, {"disabled": True}, {"disabled": False}]
    + [{"email_verified": False}]
)
acts = st.one_of(
    st.tuples(st.just("change"), st.just("user"), emails | phones),
    st.tuples(st.just("change"), operators, emails),
    st.tuples(st.just("change"), operators, phones),
    st.tuples(st.just("change"), operators, others),
    st.tuples(st.just("delete"), st.just("user") | operators),
    st.tuples(st.just("change_password")),
    st.tuples(st.just("remove_password")),
    st.tuples(st.just("unlink")),
    st.tuples(st.just("link"), one_of(NAMES)),
    st.tuples(st.just("rebind_and_release"), one_of(EMAILS)),
    st.tuples(st.just("give_the_names_to_a_newcomer")),
)


def old_password(number):
    return f"the old password of {NAMES[number]}"


def row_of(number, key, extras):
    name = NAMES[number]
    values = {
        "password_hash": askers.hashed(old_password(number)),
        "phone": PHONES[number],
        "staff_no": f"E-{number}",
        "ios_subject": EMAILS[number],
        "disabled": str(number == 1).lower(),
    }
    row = {"email": EMAILS[number]} | {each: values[each] for each in sorted(extras)}
    if key == "Auth0's ID":
        theirs = {"phone": "phone_number", "disabled": "blocked"}
        row = {theirs.get(column, column): value for column, value in row.items()}
        return row | {"user_id": f"auth0|{number:024}", "email_verified": "true"}
    keys = {
        "username": {"username": name},
        "upstream subject": {"upstream": "google", "subject": name},
        "mintgate_id": {"mintgate_id": f"00000000-0000-4000-8000-{number:012}", "username": name},
    }
    return row | keys.get(key, {})


class Afterwards:
    """What users and operators do. Any of it may be refused, which is for other tests to judge."""

    def __init__(self, world, imported):
        self.world, self.command = world, askers.Command(world)
        self.askers = {
            "user": askers.User(world),
            "command": self.command,
            "backend": askers.Backend(world),
        }
        self.ids = [each["id"] for each in imported]
        self.passwords = {each: old_password(number) for number, each in enumerate(self.ids)}

    def act(self, number, verb, *arguments):
        self.world.clock.advance(2)
        self.number = number
        with suppress(CannotAsk):
            return getattr(self, verb)(self._account(self.ids[number]), *arguments)
        return False

    def change(self, account, asker, fields):
        return self.askers[asker].change(account, fields)

    def delete(self, account, asker):
        return self.askers[asker].delete(account)

    def change_password(self, account):
        token = not account.identities and askers.sign_in(self.world, account)
        need(token)
        body = {"current_password": account.password, "password": NEW_PASSWORD}
        made = askers.accepted(self.world.post("/v1/me/password", token=token, json=body))
        if made:
            self.passwords[account.id] = NEW_PASSWORD
        return made

    def remove_password(self, account):
        need(account.password)
        self.passwords[account.id] = None
        return self.command.run("reset-factor", account.id, "PASSWORD")

    def link(self, account, sub):
        return self.command.run("link", account.id, "google", sub)

    def unlink(self, account):
        return self.command.run("unlink", account.id)

    def rebind_and_release(self, account, subject):
        made = self.command.run("rebind", account.id, "android", "--subject", subject)
        self.command.release("ios", EMAILS[self.number])
        return made

    def give_the_names_to_a_newcomer(self, account):
        """The newcomer has no password, so an old row would have one to give."""
        self.askers["backend"].change(account, {"username": "moved", "email": "moved@example.com"})
        row = {"username": NAMES[self.number], "email": EMAILS[self.number]}
        return bool(self.askers["backend"].offer(row))

    def _account(self, user_id):
        reply = self.world.admin("GET", f"/users/{user_id}")
        need(reply.status == 200)
        view = reply.json
        same = ("id", "username", "email", "email_verified", "phone", "disabled")
        return Account(
            label=user_id,
            **{name: view[name] for name in same},
            staff_no=view["attributes"].get("staff_no"),
            password=self.passwords[user_id] if "PASSWORD" in view["factors"] else None,
            enrolled={"SMS"} if "OTP" in view["factors"] else set(),
            identities=[f"{each['upstream']}:{each['subject']}" for each in view["identities"]],
        )


def import_twice(rewindable, path, rows, changes, seen):
    world = rewindable.world

    def accounts():
        return [rewindable.stored(kind) for kind in ("user", "factors", "name", "link", "subject")]

    def check_old_ways_in():
        """An old name and password may sign in only the user who still has both."""
        for number in range(len(rows)):
            for name in (NAMES[number], EMAILS[number]):
                flow = Flow(world, name)
                if flow.attempt("PASSWORD", old_password(number)).status == 200:
                    user = ok(steps.me(world, ok(flow.exchange())["access_token"]))
                    seen["old ways in that are left"] += 1
                    assert user["id"] == afterwards.ids[number]
                    assert afterwards.passwords[user["id"]] == old_password(number)
                    assert name in (user["username"], user["email"])

    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([rows[0], *(each.values() for each in rows)])
    first = world.cli("users", "import", path)
    assert first.exit_code == 0, first.output
    assert world.cli("users", "import", path).exit_code == 0
    afterwards = Afterwards(world, sorted(rewindable.stored("user"), key=lambda u: u["email"]))
    for number, act in changes:
        seen[act[0]] += bool(afterwards.act(number, *act))
    before = accounts()

    second = world.cli("users", "import", path, "--json")

    assert accounts() == before
    refused = json.loads(second.stdout)["faults"]
    assert second.exit_code == bool(refused)
    check_old_ways_in()
    seen.update({"files": 1, "rows refused": len(refused)})


@pytest.mark.parametrize(
    ("table", "files"),
    [
        ("quick", 6),
        pytest.param("quick", 100, marks=pytest.mark.long),
        pytest.param("emulated", 5, marks=pytest.mark.long),
    ],
)
def test_an_old_file_undoes_nothing(world, monkeypatch, tmp_path, table, files):
    account_story.configure(world)
    rewindable = QuickRewindable(world, monkeypatch) if table == "quick" else Rewindable(world)
    rewind, seen = rewindable.mark(), Counter()
    changes = st.lists(st.tuples(st.integers(0, 1), acts), min_size=1, max_size=6)

    @seed(4180)
    @settings(
        max_examples=files, database=None, deadline=None, suppress_health_check=list(HealthCheck)
    )
    @given(one_of(KEYS), st.sets(one_of(EXTRAS)), changes)
    def holds(key, left_out, changes):
        rewind()
        rows = [row_of(number, key, set(EXTRAS) - left_out) for number in range(2)]
        import_twice(rewindable, tmp_path / "users.csv", rows, changes, seen)
        seen[f"by {key}"] += 1

    holds()
    print(f"\n{dict(sorted(seen.items()))}")
