"""One user's values, on their way from a file."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from mintgate_cli.operations.users.columns import Column, Kind

Warn = Callable[[str], None]


@dataclass(frozen=True)
class Entry:
    """One user's values, under the file's own names for them."""

    line: int
    members: Mapping[str, Any]


@dataclass(frozen=True)
class Row:
    """The same values as text, under what they mean."""

    line: int
    values: Mapping[Column, str]
    """A cell that is there but empty is ""."""

    def fields(self) -> dict[str, str]:
        """Each field that the file has, even if it is empty."""
        return {each.name: text for each, text in self.values.items() if each.kind is Kind.FIELD}

    def filled(self, kind: Kind) -> dict[str, str]:
        values = {each.name: text for each, text in self.values.items() if each.kind is kind}
        return {name: text for name, text in sorted(values.items()) if text}


@dataclass(frozen=True)
class Fault:
    line: int
    cause: str
