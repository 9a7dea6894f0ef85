"""Care for users whom release 0.2 or earlier imported, since it did not record their rows.

If such a user was renamed before the upgrade, their old row finds nobody and would add a twin. The
twin gives itself away by a phone number or a vendor identity that the user has.
"""

import sqlite3
from collections.abc import Iterator
from contextlib import suppress

from mintgate.administration import lookup
from mintgate.common.errors import Conflict, MintgateError
from mintgate.minting import subjects
from mintgate.records.users import User
from mintgate.service import Service
from mintgate_cli.operations.users.planning import Plan
from mintgate_cli.operations.users.rows import Warn


class EarlierUsers:
    def __init__(self, service: Service, warn: Warn) -> None:
        self._service = service
        self._warn = warn
        self._has_in_app_users: bool | None = None
        """None until the table has been scanned."""
        self._database = sqlite3.connect("")  # a private file, so that memory stays flat
        self._database.execute("CREATE TABLE marks (mark TEXT PRIMARY KEY, user_id TEXT)")

    def close(self) -> None:
        self._database.close()

    def check(self, plan: Plan) -> None:
        """Refuse to add someone who looks like an earlier user. The first addition scans."""
        if plan.before or plan.incoming.id or plan.incoming.upstream:
            return
        if self._has_in_app_users is None:
            self._has_in_app_users = self._scan()
        for mark in self._marks_to_come(plan.after):
            query = "SELECT user_id FROM marks WHERE mark = ?"
            found = self._database.execute(query, [mark]).fetchone()
            if found:
                raise Conflict(
                    f"The stored user {found[0]} has {mark}, so this may be their old row. "
                    "If it is someone else's, import it with --as-new."
                )
        if self._has_in_app_users:
            self._warn(
                "This stack has users from release 0.2 or earlier. If this file was imported "
                "then, it may add someone again who was renamed or deleted before the upgrade."
            )

    def _scan(self) -> bool:
        """Note the marks of every earlier user, and return whether any signs in in the app."""
        has_in_app_users = False
        for user in lookup.everyone(self._service):
            if user.predates_used_rows:
                has_in_app_users |= not user.upstream
                rows = [(mark, user.id) for mark in self._marks(user)]
                self._database.executemany("INSERT OR IGNORE INTO marks VALUES (?, ?)", rows)
        return has_in_app_users

    def _marks(self, user: User) -> Iterator[str]:
        for name, entity in user.entities.items():
            yield _subject_mark(name, entity.subject)
        if user.phone:
            yield _phone_mark(user.phone)
        # Only an attribute stays the same when a user is renamed.
        for integration in self._service.config.integrations.values():
            source, _, attribute = integration.subject.partition(".")
            if source == "attributes" and attribute in user.attributes:
                yield _subject_mark(integration.name, user.attributes[attribute])

    def _marks_to_come(self, new: User) -> Iterator[str]:
        if new.phone:
            yield _phone_mark(new.phone)
        for integration in self._service.config.integrations.values():
            with suppress(MintgateError):  # they will have no subject there
                subject = subjects.subject_of(self._service, new, integration)
                yield _subject_mark(integration.name, subject)


def _subject_mark(integration: str, subject: str) -> str:
    return f"the {integration} subject {subject}"


def _phone_mark(phone: str) -> str:
    return f"the phone {phone}"
