"""What an import tells the operator, as it goes: no fault is held until the end."""

import json
from collections.abc import Iterator
from contextlib import contextmanager

from mintgate_cli.common import output
from mintgate_cli.operations.users.consequences import Consequences
from mintgate_cli.operations.users.rows import Fault
from mintgate_cli.operations.users.tally import Tally

_OUTCOMES = ("added", "updated", "unchanged", "repeated", "skipped", "refused")
_ROWS_BETWEEN_NOTES = 1000
_MOST_WARNINGS = 100


class Report:
    def __init__(self, *, dry_run: bool, as_json: bool) -> None:
        self.counts = dict.fromkeys(_OUTCOMES, 0)
        self._dry_run = dry_run
        self._as_json = as_json
        self._total = 0
        self._warnings: list[str] = []
        self._provider: str | None = None
        self._unit = "line"
        self._tally = Tally()

    def recognised(self, provider: str | None, unit: str) -> None:
        self._provider, self._unit = provider, unit
        if provider:
            output.note(f"Recognised an export from {provider}.")

    @contextmanager
    def on(self, total: int) -> Iterator[None]:
        """Even an import that stops early leaves whole JSON, and says how far it came."""
        self._total = total
        output.note(f"{'Checking' if self._dry_run else 'Importing'} {_rows(total)}.")
        if self._as_json:
            print('{"faults": [', end="")
        try:
            yield
        finally:
            self._sum_up()

    def warn(self, sentence: str) -> None:
        if sentence not in self._warnings and len(self._warnings) < _MOST_WARNINGS:
            self._warnings.append(sentence)
            output.note(sentence)

    def fault(self, fault: Fault) -> None:
        if self._as_json:
            separator = "," if self.counts["refused"] else ""
            print(f"{separator}\n  {json.dumps(vars(fault))}", end="")
        else:
            print(output.printable(f"{self._unit} {fault.line}: {fault.cause}"))
        self.count("refused")

    def accepted(self, line: int, outcome: str, consequences: Consequences) -> None:
        self._tally.add(line, consequences)
        self.count(outcome)

    def count(self, outcome: str) -> None:
        self.counts[outcome] += 1
        done = sum(self.counts.values())
        if done % _ROWS_BETWEEN_NOTES == 0:
            output.note(f"{done:,} of {_rows(self._total)}")

    def _sum_up(self) -> None:
        if self._as_json:
            rest = {
                "provider": self._provider,
                "rows": self._total,
                **self.counts,
                **self._tally.as_json(self._unit),
                "dry_run": self._dry_run,
            }
            print("\n], " + json.dumps(rest | {"warnings": self._warnings}).removeprefix("{"))
        else:
            counts = ", ".join(f"{count:,} {name}" for name, count in self.counts.items() if count)
            dry = " This was a dry run: nothing was written." if self._dry_run else ""
            print(f"{_rows(self._total)}: {counts or 'nothing done'}.{dry}")
            self._tally.print_text(self._unit)


def _rows(count: int) -> str:
    return "1 row" if count == 1 else f"{count:,} rows"
