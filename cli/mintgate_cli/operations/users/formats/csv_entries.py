"""CSV as people and Excel save it: any usual delimiter, a title above the header, empty rows."""

import csv
import itertools
import re
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

from mintgate_cli.common.failure import Failure
from mintgate_cli.operations.users import cells
from mintgate_cli.operations.users.columns import Columns
from mintgate_cli.operations.users.formats.text import LONGEST_LINE, Source
from mintgate_cli.operations.users.rows import Entry, Fault, Warn

_DELIMITERS = ",;\t|"
_LINES_SEARCHED_FOR_HEADER = 50
_ESCAPED_COMMA = "\udc2c"  # a lone surrogate, which no decoded text holds
_STRAY_QUOTE = 'A quote is not closed, or one inside a cell is not doubled ("").'
_ENDLESS_CELL = f"A cell has more than {LONGEST_LINE:,} characters, or its quote is not closed."

# Python's own limit is lower, and would refuse a row for a long cell in a column that is left out.
csv.field_size_limit(LONGEST_LINE)


@dataclass(frozen=True)
class Header:
    line: int
    delimiter: str
    names: list[str]

    @property
    def width(self) -> int:
        return sum(map(bool, self.names))


def read(text: Source, header: Header) -> Iterator[Entry | Fault]:
    body: Iterator[tuple[int, str]]
    body = itertools.dropwhile(lambda each: each[0] <= header.line, text.lines())
    if "cognito:username" in header.names:  # Cognito quotes nothing, and writes a comma as \,
        body = ((number, line.replace("\\,", _ESCAPED_COMMA)) for number, line in body)
    for line, record in _records(body, header.delimiter):
        if isinstance(record, Fault):
            yield record
        elif _names(record) not in ([], header.names):  # joined files repeat their header
            yield _entry(line, record, header)


def find_header(text: Source, columns: Columns, warn: Warn) -> Header | None:
    """The first line that names a column by which users are found."""
    top = list(itertools.islice(text.lines(), _LINES_SEARCHED_FOR_HEADER))
    candidates = []
    for number, line in top:
        readings = [Header(number, each, _names(_split(line, each) or [])) for each in _DELIMITERS]
        naming = [each for each in readings if any(map(columns.identifies, each.names))]
        if naming:
            candidates.append(max(naming, key=lambda each: each.width))
    if not candidates:
        return None
    # A title of one word may be "Email".
    header = next((each for each in candidates if each.width > 1), candidates[0])
    above = [line for number, line in top if number < header.line]
    if any(line.strip(f'{_DELIMITERS} "\r\n') and "sep=" not in line for line in above):
        warn(f"The header is on line {header.line}; what is above it is left out.")
    _check(header, columns, warn)
    return header


def _check(header: Header, columns: Columns, warn: Warn) -> None:
    for position, name in enumerate(header.names):
        cause = cells.why_unreadable(name)
        if cause:
            raise Failure(f"In the header, {cause}")
        if not name:
            warn(f"Column {position + 1} has no header and is left out.")
        elif columns.renamed(name) != "" and name in header.names[:position]:
            raise Failure(f"Two columns are named {name}, and so mean the same; remove one.")


def _entry(line: int, record: list[str], header: Header) -> Entry | Fault:
    # Which cell is missing or extra cannot be told, and a shift would give one user another's ID.
    if len(record) < len(header.names) or len(_names(record)) > len(header.names):
        return Fault(
            line,
            f"The header has {len(header.names)} cells and this row has {len(record)}; keep the "
            f"{header.delimiter!r} of an empty cell, and quote a cell that holds one.",
        )
    named = zip(header.names, record, strict=False)
    return Entry(line, {name: cell.replace(_ESCAPED_COMMA, ",") for name, cell in named if name})


def _records(
    lines: Iterator[tuple[int, str]], delimiter: str
) -> Iterator[tuple[int, list[str] | Fault]]:
    """Each record and its first line. A stray quote spoils one record, and no others."""
    taken: list[tuple[int, str]] = []
    put_back: deque[tuple[int, str]] = deque()

    def feed() -> Iterator[str]:
        while line := (put_back.popleft() if put_back else next(lines, None)):
            taken.append(line)
            yield line[1]

    while True:
        try:
            for record in _reader(feed(), delimiter):
                yield taken[0][0], record
                taken.clear()
        except csv.Error as error:
            number, first = taken[0]
            put_back.extendleft(reversed(taken[1:]))
            taken.clear()
            cause = _ENDLESS_CELL if "field limit" in str(error) else _STRAY_QUOTE
            alone = _split(first, delimiter)
            yield number, Fault(number, cause) if alone is None else alone
        else:
            return


def _split(line: str, delimiter: str) -> list[str] | None:
    """One line on its own, allowing space after a closing quote."""
    tidy = re.sub(rf'"[ \xa0]+(?={re.escape(delimiter)}|\r|$)', '"', line)
    try:
        return next(_reader(iter([tidy]), delimiter), [])
    except csv.Error:
        return None


def _reader(lines: Iterator[str], delimiter: str) -> Iterator[list[str]]:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)


def _names(record: list[str]) -> list[str]:
    """The cells, trimmed, up to the last that holds anything."""
    names = [cells.trimmed(cell) for cell in record]
    while names and not names[-1]:
        names.pop()
    return names
