"""Importing a file, a batch at a time.

Threads do the reading and writing. What rows have in common is settled between those steps, in the
file's order, so the outcome does not depend on timing, and a dry run finds the same faults.
"""

import itertools
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import partial
from typing import TypeVar

from mintgate.administration import upstream_names
from mintgate.administration.incoming import IncomingUser
from mintgate.common.errors import MintgateError, TemporarilyUnavailable
from mintgate.service import Service
from mintgate_cli.common.failure import Failure
from mintgate_cli.operations.users import planning, rows
from mintgate_cli.operations.users.columns import VERIFYING, Column, Columns, field
from mintgate_cli.operations.users.ledger import Ledger
from mintgate_cli.operations.users.planning import Plan
from mintgate_cli.operations.users.providers import Provider
from mintgate_cli.operations.users.reading import Reader
from mintgate_cli.operations.users.report import Report
from mintgate_cli.operations.users.rows import Fault, Options, Row
from mintgate_cli.operations.users.text import Text
from mintgate_cli.operations.users.workbook import Workbook

_THREADS = 8  # boto3 keeps ten connections
_BATCH = 200
_PAUSES = (1, 2, 4, 8)  # a new on-demand table throttles while it grows

T = TypeVar("T")
U = TypeVar("U")


def run(service: Service, file: Text | Workbook, options: Options, report: Report) -> None:
    if options.upstream:
        upstream_names.upstream_named(service.config, options.upstream)
    columns = Columns(service.config, options.renamed, report.warn)
    reader = Reader(file, columns, report.warn, service.clock.now())
    report.recognised(reader.provider.name if reader.provider else None, reader.unit)

    # Once through first, so that a file that cannot be read to its end changes nothing.
    total, verifying, tells_blocks = _survey(reader.rows())
    columns.check()
    if reader.provider and not tells_blocks:
        report.warn("This export marks nobody as blocked; check that it was made with that field.")
    if reader.provider and not options.upstream:
        report.warn("No export holds second factors, so users who had one must enrol it again.")
    service.store  # noqa: B018 - made here, before the threads share it
    with (
        closing(Ledger(reader.unit)) as ledger,
        ThreadPoolExecutor(_THREADS) as pool,
        report.on(total),
    ):
        remaining = (
            Row(each.line, {**verifying, **each.values}) if isinstance(each, Row) else each
            for each in reader.rows()
        )
        while batch := list(itertools.islice(remaining, _BATCH)):
            _Batch(service, options, reader.provider, report, ledger, pool).run(batch)


def _survey(file: Iterator[Row | Fault]) -> tuple[int, dict[Column, str], bool]:
    """Read the whole file once, before anything is written.

    Return the row count, an empty cell for each column that says who is verified, and whether any
    column says who is blocked. JSON often omits a key that is false, and that must not make a
    contact verified.
    """
    total, tells_blocks = 0, False
    verifying: dict[Column, str] = {}
    for row in file:
        total += 1
        if isinstance(row, Row):
            verifying |= dict.fromkeys(VERIFYING.intersection(row.values), "")
            tells_blocks |= any(row.values.get(field(name)) for name in ("disabled", "enabled"))
    return total, verifying, tells_blocks


class _Batch:
    def __init__(
        self,
        service: Service,
        options: Options,
        provider: Provider | None,
        report: Report,
        ledger: Ledger,
        pool: ThreadPoolExecutor,
    ) -> None:
        self._service = service
        self._options = options
        self._provider = provider
        self._report = report
        self._ledger = ledger
        self._pool = pool
        self._faults: list[Fault] = []

    def run(self, batch: list[Row | Fault]) -> None:
        self._faults += [each for each in batch if isinstance(each, Fault)]
        try:
            arriving = self._in_order(
                self._arrival, {r.line: r for r in batch if isinstance(r, Row)}
            )
            plan = partial(
                planning.plan,
                self._service,
                overwrite=self._options.overwrite,
                trust_usernames=self._options.trust_usernames,
            )
            plans = self._in_order(self._sole_plan, self._at_once(plan, arriving))
            if not self._options.dry_run:
                plans = self._at_once(partial(planning.carry_out, self._service), plans)
        finally:
            for fault in sorted(self._faults, key=lambda each: each.line):
                self._report.fault(fault)
        for each in plans.values():
            changed = "updated" if each.writes else "unchanged"
            self._report.count(changed if each.before else "added")

    def _arrival(self, line: int, row: Row) -> IncomingUser | None:
        service, warn = self._service, self._report.warn
        if row.values.get(field("skipped")):
            warn("Users who are anonymous, or deleted at the provider, are skipped.")
            self._report.count("skipped")
            return None
        incoming = rows.incoming(row, service.config, self._options, self._provider, warn)
        keys = planning.keys_of(service, incoming)
        if keys and self._ledger.line_with(repr(incoming)):
            self._report.count("repeated")
            return None
        self._ledger.enter(line, keys)
        self._ledger.add(line, repr(incoming))
        return incoming

    def _sole_plan(self, line: int, plan: Plan) -> Plan:
        """Refuse a row that affects the same stored user or subject as an earlier row."""
        self._ledger.enter(line, plan.exclusive_keys)
        return plan

    def _in_order(self, step: Callable[[int, T], U | None], items: dict[int, T]) -> dict[int, U]:
        passed = {}
        for line, item in items.items():
            try:
                if (result := step(line, item)) is not None:
                    passed[line] = result
            except MintgateError as error:
                self._faults.append(Fault(line, str(error)))
        return passed

    def _at_once(self, step: Callable[[T], U], items: dict[int, T]) -> dict[int, U]:
        futures = {
            line: self._pool.submit(self._retrying_outages, step, items[line]) for line in items
        }
        try:
            return self._in_order(lambda _, future: future.result(), futures)
        finally:
            for future in futures.values():
                future.cancel()

    def _retrying_outages(self, step: Callable[[T], U], item: T) -> U:
        """Retry during an outage. If it lasts, end the import instead of refusing the row."""
        pauses = iter(_PAUSES)
        while True:
            try:
                return step(item)
            except TemporarilyUnavailable as error:
                if (pause := next(pauses, None)) is None:
                    reason = error.reason.rstrip(".")
                    raise Failure(
                        f"The import stopped ({reason}); run it again to go on."
                    ) from None
                self._service.clock.sleep(pause)
