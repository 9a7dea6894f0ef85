"""A file as rows: whose export it is, and what each value means."""

import itertools
import json
from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import Any

from mintgate.common import limits
from mintgate.common.errors import InvalidRequest
from mintgate_cli.common.failure import Failure
from mintgate_cli.operations.users import cells, password_column, providers, second_factors, secrecy
from mintgate_cli.operations.users.columns import (
    ADMINISTERED,
    PASSWORD_HASH,
    Column,
    Columns,
    Kind,
    field,
)
from mintgate_cli.operations.users.formats.detection import Format
from mintgate_cli.operations.users.providers.provider import Provider
from mintgate_cli.operations.users.rows import Entry, Fault, Row, Warn

_USERS_SEARCHED_FOR_PROVIDER = 50
_LONGEST_VALUE = 2 * limits.ATTRIBUTES_BYTES  # with room for the marks that export adds to a cell


class Reader:
    def __init__(self, file: Format, columns: Columns, warn: Warn, now: int) -> None:
        self._file = file
        self._columns = columns
        self._warn = warn
        self._now = now
        self._meaning = lru_cache(maxsize=1024)(columns.meaning)
        first_users = list(itertools.islice(self._users(), _USERS_SEARCHED_FOR_PROVIDER))
        self._own_export = bool(first_users) and "mintgate_id" in first_users[0]
        self.provider = None if self._own_export else providers.recognise(first_users)
        if not self._own_export:
            self._find_password_column()

    def rows(self) -> Iterator[Row | Fault]:
        for entry in self._file.entries():
            try:
                yield self._row(entry) if isinstance(entry, Entry) else entry
            except InvalidRequest as error:
                yield Fault(entry.line, str(error))
            except Failure as error:
                # A faulty header affects every row, so it ends the import.
                if self._file.in_cells:
                    raise
                yield Fault(entry.line, str(error))

    def _users(self) -> Iterator[Mapping[str, Any]]:
        return (each.members for each in self._file.entries() if isinstance(each, Entry))

    def _find_password_column(self) -> None:
        of_provider = self.provider is not None
        header = password_column.find(self._users, self._columns, of_provider=of_provider)
        if header is None:
            return
        self._columns.read_as_password_hash(header)
        if not secrecy.is_plain_password_name(header):
            self._warn(
                f"The column {header} holds hashes, and is read as the users' passwords; "
                f'if it is something else, pass --column "{header}=".'
            )

    def _row(self, entry: Entry) -> Row:
        members = entry.members
        if self.provider:
            members = self._translated(self.provider, members)
        values: dict[Column, str] = {}
        names: dict[Column, str] = {}
        for name, column, value in self._meanings(members):
            if column in values:
                raise Failure(
                    f"{name} means the same as {names[column]}; where two columns mean the same, "
                    "remove one, or rename it with --column."
                )
            names[column] = name
            values[column] = self._checked(name, column, value, exact="mintgate_id" in members)
        if second_factors.are_shown_in(entry.members):
            values[field("second_factor")] = "true"
        return Row(entry.line, values)

    def _translated(self, provider: Provider, members: Mapping[str, Any]) -> dict[Any, Any]:
        """Translate a provider's fields, except those that the operator mapped with --column."""
        flat = provider.flattened(members, self._file.in_cells)
        mapped = {name: flat[name] for name in flat if self._columns.renamed(name) is not None}
        unmapped = {name: flat[name] for name in flat if name not in mapped}
        fields, others = provider.translated(unmapped, self._now)

        overruled = {self._meaning(name, False) for name in mapped}
        # The operator's own query may have added a column, which fills a field that is empty.
        added = {self._meaning(name, False) for name in others}
        translated = {}
        for name, value in fields.items():
            column = field(name)
            if column not in overruled and not (value is None and column in added):
                translated[column] = value
        return {**translated, **others, **mapped}

    def _meanings(self, members: Mapping[Any, Any]) -> Iterator[tuple[str, Column, Any]]:
        """The name, meaning and value of each member that is not left out."""
        for key, value in members.items():
            if isinstance(key, Column):
                yield key.name, key, value
            elif key.lower() == "attributes" and isinstance(value, dict):
                kept = [name for name in value if not self._columns.withheld(name)]
                yield from ((name, Column(Kind.ATTRIBUTE, name), value[name]) for name in kept)
            else:
                column = self._meaning(key, self._own_export)
                if column:
                    yield key.removeprefix(ADMINISTERED), column, value

    def _checked(self, name: str, column: Column, value: Any, *, exact: bool) -> str:
        """The value as text. It is empty in place of a hash that would become an attribute."""
        if isinstance(value, list | dict) and not self.provider:
            raise InvalidRequest(
                f'{name} must be text, not a list or object; --column "{name}=" skips it.'
            )
        if isinstance(value, str) and len(value) > _LONGEST_VALUE:
            raise InvalidRequest(
                f"In {name}, a value of {len(value):,} characters is too long to store; "
                f'--column "{name}=" skips it.'
            )
        try:
            text = self._text(value, exact=exact)
        except InvalidRequest as error:
            # The error quotes the value.
            cause = "the value is damaged." if column == PASSWORD_HASH else error
            raise InvalidRequest(f"In {name}, {cause}") from None
        if column.kind is Kind.ATTRIBUTE and self._is_secret(name, text):
            self._warn(
                f"Hashes and passwords in the column {name} are left out of the attributes. "
                f'If it has the hashes to sign in with, pass --column "{name}=password_hash".'
            )
            return ""
        return text

    def _text(self, value: Any, *, exact: bool) -> str:
        if value is None:
            return ""
        if not isinstance(value, str):
            return json.dumps(value, ensure_ascii=False)
        if self._file.in_cells:
            return cells.read(value)
        return value if exact else cells.undamaged(cells.trimmed(value))

    def _is_secret(self, name: str, text: str) -> bool:
        if secrecy.holds_a_hash(text):
            return True
        if self._own_export:  # it must come back as it was, where there is any doubt
            return False
        return secrecy.is_bare_digest(name, text) or secrecy.nests_a_password(text)
