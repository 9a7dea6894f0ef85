"""The counts that an import ends with: what its users keep and lose, and what to do about it."""

import textwrap
from collections import Counter
from typing import Any

from mintgate_cli.operations.users import consequences
from mintgate_cli.operations.users.consequences import Consequences

_EXAMPLES = 3
_WIDTH = 80
_LABELS = {
    consequences.KEEP_PASSWORD: "Keep a password",
    consequences.CANNOT_RESET: "Cannot reset that password",
    consequences.MUST_RESET: "Must reset a password",
    consequences.NO_WAY_IN: "Have no way in",
    consequences.LOSE_SECOND_FACTOR: "Lose a second factor",
    consequences.CHANGE_VENDOR_ID: "Get another ID at a vendor",
}
_ADVICE = {
    consequences.KEEP_PASSWORD: (
        "Sign in with one password that you know before you move everyone. If the old system "
        "added a pepper, no password will work, and no file shows that."
    ),
    consequences.CANNOT_RESET: (
        "They have no verified email, so if they forget it they need support. To let a code to an "
        "unverified address recover its account, import the file with --reset-unverified."
    ),
    consequences.MUST_RESET: (
        "If you can get their hashes, import those too. Otherwise tell them to reset their "
        "password by email, or to sign in with a code where your app offers one."
    ),
    consequences.NO_WAY_IN: (
        "No client's signin_methods fit what they have, and an unverified email gets no code or "
        "reset without --reset-unverified. If a provider will go on signing them in, import them "
        "with --upstream. Otherwise import their hashes, allow another method, or use "
        "`mintgate users set-password`."
    ),
    consequences.LOSE_SECOND_FACTOR: (
        "Ask them to enrol it again. Until then it does not protect their account."
    ),
    consequences.CHANGE_VENDOR_ID: (
        "This is at {integrations}. If the vendor already knows them, keep their ID before they "
        "ask for a token: pass --keep-id-at NAME if it is the provider's ID, or else add a column "
        "NAME_subject. A subject that is already stored changes only with --overwrite."
    ),
}


class Tally:
    def __init__(self) -> None:
        self._users = 0
        self._counts: Counter[str] = Counter()
        self._changed_at: Counter[str] = Counter()
        self._examples: dict[str, list[int]] = {name: [] for name in _LABELS}

    def add(self, line: int, user: Consequences) -> None:
        self._users += 1
        self._counts.update(user.counted_in)
        self._changed_at.update(user.changed_at)
        for name in user.counted_in:
            if len(self._examples[name]) < _EXAMPLES:
                self._examples[name].append(line)

    def as_json(self, unit: str) -> dict[str, Any]:
        return {
            **{name: self._counts[name] for name in _LABELS},
            "change_vendor_id_at": dict(self._changed_at),
            "advice": {name: self._advice(name, unit) for name in _LABELS if self._counts[name]},
        }

    def print_text(self, unit: str) -> None:
        if not self._users:
            return
        for name, label in _LABELS.items():
            print(f"{label}: {self._counts[name]:,}")
            if self._counts[name]:
                lines = textwrap.wrap(self._advice(name, unit), _WIDTH - 2, break_on_hyphens=False)
                print(textwrap.indent("\n".join(lines), "  "))

    def _advice(self, name: str, unit: str) -> str:
        integrations = ", ".join(f"{each} ({count:,})" for each, count in self._changed_at.items())
        examples = ", ".join(f"{unit} {line}" for line in self._examples[name])
        return f"{_ADVICE[name].format(integrations=integrations)} For example, see {examples}."
