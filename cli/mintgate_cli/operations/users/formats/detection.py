"""Telling which format a file's users are in, and which of a workbook's sheets has them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

from mintgate_cli.common.failure import Failure
from mintgate_cli.operations.users.columns import Columns
from mintgate_cli.operations.users.formats import csv_entries, firebase_csv, json_entries
from mintgate_cli.operations.users.formats.text import Source, Text
from mintgate_cli.operations.users.rows import Entry, Fault, Warn


@dataclass(frozen=True)
class Format:
    entries: Callable[[], Iterator[Entry | Fault]]
    """Each call reads the file again from its start."""
    unit: str = "line"
    """What the number of an entry counts."""
    in_cells: bool = False
    """Whether every value is the text of a cell under a header."""


def detect(sources: Sequence[Source], columns: Columns, warn: Warn) -> Format:
    """The format of the first source that holds users. Only a workbook has several sources."""
    for source in sources:
        found = _format_of(source, columns, warn)
        if found is None:
            continue
        if len(sources) > 1:
            warn(f"Only {source.name} is read; pass --sheet NAME to read another sheet.")
        return found
    searched = " or ".join(source.name for source in sources)
    raise Failure(
        f"There is no header with a username, email or subject column in {searched}; "
        'add one, or say which it is, as in --column "Login=username".'
    )


def _format_of(source: Source, columns: Columns, warn: Warn) -> Format | None:
    if isinstance(source, Text) and json_entries.is_json(source):
        path = json_entries.path_to_users(source)
        if path is None:
            return Format(partial(json_entries.read_lines, source))
        return Format(partial(json_entries.read_document, source, path), unit="entry")
    if firebase_csv.is_firebases(source):
        return Format(partial(firebase_csv.read, source, warn))
    header = csv_entries.find_header(source, columns, warn)
    if header is None:
        return None
    return Format(partial(csv_entries.read, source, header), in_cells=True)
