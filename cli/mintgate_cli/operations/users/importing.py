"""Importing a file, a batch at a time.

Threads do the reading and writing. What rows have in common is settled between those steps, in the
file's order, so the outcome does not depend on timing, and a dry run finds the same faults.
"""

import itertools
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

from mintgate.administration import upstream_names
from mintgate.common.errors import Conflict, MintgateError, SubjectTaken, TemporarilyUnavailable
from mintgate.identity import profile
from mintgate.service import Service
from mintgate_cli.common.failure import Failure
from mintgate_cli.operations.users import consequences, planning, survey
from mintgate_cli.operations.users.arrivals import Arrival, RowChecker
from mintgate_cli.operations.users.columns import Columns, field
from mintgate_cli.operations.users.consequences import Consequences
from mintgate_cli.operations.users.earlier_users import EarlierUsers
from mintgate_cli.operations.users.formats import detection
from mintgate_cli.operations.users.formats.text import Source
from mintgate_cli.operations.users.ledger import Ledger
from mintgate_cli.operations.users.options import Options
from mintgate_cli.operations.users.planning import Plan
from mintgate_cli.operations.users.reading import Reader
from mintgate_cli.operations.users.report import Report
from mintgate_cli.operations.users.rows import Fault, Row

_THREADS = 8  # boto3 keeps ten connections
_BATCH = 200
_PAUSES = (1, 2, 4, 8)  # a new on-demand table throttles while it grows

T = TypeVar("T")
U = TypeVar("U")


def run(service: Service, sources: Sequence[Source], options: Options, report: Report) -> None:
    if options.upstream:
        upstream_names.upstream_named(service.config, options.upstream)
    columns = Columns(service.config, options.renamed, report.warn)
    file = detection.detect(sources, columns, report.warn)
    reader = Reader(file, columns, report.warn, service.clock.now())
    report.recognised(reader.provider.name if reader.provider else None, file.unit)
    checker = RowChecker(service.config, options, reader.provider, report.warn)

    with (
        closing(Ledger(file.unit)) as ledger,
        closing(EarlierUsers(service, report.warn)) as earlier_users,
        ThreadPoolExecutor(_THREADS) as pool,
    ):
        # Once through first, so that a file that cannot be read to its end changes nothing.
        whole_file = survey.of(reader.rows(), ledger)
        columns.check()
        if reader.provider:
            whole_file.warn_of_gaps(report.warn, stays_upstream=bool(options.upstream))

        service.store  # noqa: B018 - made here, before the threads share it
        steps = _Steps(service, options, checker, report, ledger, earlier_users, pool)
        with report.on(whole_file.rows):
            for batch in _batches(map(whole_file.completed, reader.rows())):
                steps.run(batch)


def _batches(rows: Iterator[Row | Fault]) -> Iterator[list[Row | Fault]]:
    while batch := list(itertools.islice(rows, _BATCH)):
        yield batch


@dataclass(frozen=True)
class _Planned:
    arrival: Arrival
    plan: Plan


@dataclass(frozen=True)
class _Finished:
    outcome: str
    consequences: Consequences


class _Steps:
    """Each step takes a batch's rows by their line, and passes on those that it does not refuse."""

    def __init__(
        self,
        service: Service,
        options: Options,
        checker: RowChecker,
        report: Report,
        ledger: Ledger,
        earlier_users: EarlierUsers,
        pool: ThreadPoolExecutor,
    ) -> None:
        self._service = service
        self._options = options
        self._checker = checker
        self._report = report
        self._ledger = ledger
        self._earlier_users = earlier_users
        self._pool = pool
        self._faults: list[Fault] = []

    def run(self, batch: list[Row | Fault]) -> None:
        self._faults = [each for each in batch if isinstance(each, Fault)]
        rows = {each.line: each for each in batch if isinstance(each, Row)}
        try:
            arrivals = self._in_order(self._check, rows)
            planned = self._at_once(self._plan, arrivals)
            planned = self._in_order(self._reserve, planned)
            finished = self._at_once(self._finish, planned)
        finally:
            for fault in sorted(self._faults, key=lambda each: each.line):
                self._report.fault(fault)
        for line, each in finished.items():
            self._report.accepted(line, each.outcome, each.consequences)

    def _check(self, line: int, row: Row) -> Arrival | None:
        """Count and drop a row that is no user's, or that repeats an earlier one."""
        if row.values.get(field("skipped")):
            self._report.warn("Anonymous users, deleted users and service accounts are skipped.")
            self._report.count("skipped")
            return None
        arrival = self._checker.arrival(row)
        incoming = arrival.with_kept_subjects
        keys = planning.keys_of(self._service, incoming)
        if keys and self._ledger.line_with(repr(incoming)):
            self._report.count("repeated")
            return None
        self._ledger.enter(line, keys)
        self._ledger.add(line, repr(incoming))
        return arrival

    def _plan(self, arrival: Arrival) -> _Planned:
        plan = partial(planning.plan, self._service, options=self._options)
        try:
            return _Planned(arrival, plan(arrival.with_kept_subjects))
        except (Conflict, SubjectTaken):
            if not arrival.kept_subjects:
                raise
        # The user has another subject already, or theirs is taken. The rest of the row still
        # applies, and the report counts them among those whose ID changes.
        return _Planned(arrival, plan(arrival.stated))

    def _reserve(self, line: int, planned: _Planned) -> _Planned:
        """Refuse a row that affects the same stored user or subject as another row, old or new."""
        plan = planned.plan
        if not self._options.as_new:
            self._retrying_outages(self._earlier_users.check, plan)
        self._refuse_anothers_user(line, plan)
        self._ledger.enter(line, plan.exclusive_keys)
        # Otherwise a real run would let a later batch take these, and a dry run would not.
        self._ledger.hold_back(line, plan.freed_keys)
        return planned

    def _refuse_anothers_user(self, line: int, plan: Plan) -> None:
        """A name that finds a user who has a row of their own has passed to someone else."""
        user, incoming = plan.before, plan.incoming
        if user is None or incoming.upstream or incoming.user_id == user.id:
            return
        self._ledger.refuse_if_noted(line, f"mintgate_id {user.id}")
        for each in profile.identities(self._service.config, user):
            self._ledger.refuse_if_noted(line, f"upstream_subject {each['subject']}")
        if user.username:
            self._ledger.refuse_if_noted(line, f"username {user.username}")

    def _finish(self, planned: _Planned) -> _Finished:
        plan = planned.plan
        if not self._options.dry_run:
            plan = planning.carry_out(self._service, plan, self._options)
        return _Finished(_outcome(plan), consequences.of(self._service, planned.arrival, plan))

    def _in_order(self, step: Callable[[int, T], U | None], items: dict[int, T]) -> dict[int, U]:
        passed = {}
        for line, item in items.items():
            try:
                result = step(line, item)
                if result is not None:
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
                pause = next(pauses, None)
                if pause is None:
                    reason = error.reason.rstrip(".")
                    raise Failure(
                        f"The import stopped ({reason}); run it again to go on."
                    ) from None
                self._service.clock.sleep(pause)


def _outcome(plan: Plan) -> str:
    if not plan.before:
        return "added"
    return "unchanged" if plan.edit.is_empty else "updated"
