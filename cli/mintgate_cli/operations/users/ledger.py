"""Which line of a file first had each name and identity. It is on disk, so memory stays flat."""

import hashlib
import sqlite3
from collections.abc import Iterable, Mapping
from typing import Any

from mintgate.common.errors import InvalidRequest
from mintgate.identity import names
from mintgate.store import Key


class Ledger:
    def __init__(self, unit: str) -> None:
        self._unit = unit.capitalize()
        self._database = sqlite3.connect("")  # a private file, which goes when it is closed
        self._database.execute(
            "CREATE TABLE seen (digest BLOB PRIMARY KEY, line INTEGER) WITHOUT ROWID"
        )

    def close(self) -> None:
        self._database.close()

    def enter(self, line: int, keys: Mapping[Key[Any], str]) -> None:
        """Give these keys to this line, or refuse if another has one of them."""
        named = {_text_of(key): what for key, what in keys.items()}
        for text, what in named.items():
            if (other := self.line_with(text)) not in (None, line):
                raise InvalidRequest(f"{self._unit} {other} already has {what}.")
        for text in named:
            self.add(line, text)

    def hold_back(self, line: int, keys: Iterable[Key[Any]]) -> None:
        """Keep these keys from every later line."""
        for key in keys:
            self.add(line, _text_of(key))

    def note_user(self, line: int, name: str) -> None:
        """This line is for the user whom that column and value name."""
        self.add(line, _user_text(name))

    def refuse_if_noted(self, line: int, name: str) -> None:
        other = self.line_with(_user_text(name))
        if other not in (None, line):
            raise InvalidRequest(f"{self._unit} {other} already has this user.")

    def line_with(self, text: str) -> int | None:
        query = "SELECT line FROM seen WHERE digest = ?"
        found = self._database.execute(query, [_digest(text)]).fetchone()
        return int(found[0]) if found else None

    def add(self, line: int, text: str) -> None:
        self._database.execute("INSERT OR IGNORE INTO seen VALUES (?, ?)", [_digest(text), line])


def _text_of(key: Key[Any]) -> str:
    return f"{key.partition} {key.sort}"


def _user_text(name: str) -> str:
    return f"the row for {names.canonical(name)}"


def _digest(text: str) -> bytes:
    return hashlib.blake2b(text.encode(), digest_size=16).digest()
