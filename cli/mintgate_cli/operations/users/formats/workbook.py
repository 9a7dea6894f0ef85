"""An Excel workbook's sheets, as the lines of CSV that Excel would save them as."""

import csv
import io
import json
import re
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import IO, Any

from defusedxml.ElementTree import iterparse  # type: ignore[import-untyped]
from openpyxl.cell.text import Text
from openpyxl.reader.excel import ExcelReader
from openpyxl.xml.constants import SHARED_STRINGS, SHEET_MAIN_NS

from mintgate_cli.common.failure import Failure
from mintgate_cli.operations.users import cells
from mintgate_cli.operations.users.formats import cell_formats
from mintgate_cli.operations.users.formats.cell_formats import CannotShow

_ESCAPE = re.compile("_x([0-9A-Fa-f]{4})_")  # for a character that XML cannot hold
_CALCULATES_ON_OPENING = re.compile(rb'fullCalcOnLoad="(1|true)"')


@contextmanager
def sheets(name: str, data: IO[bytes], wanted: str | None) -> Iterator[list["Sheet"]]:
    """The sheet with the wanted title, or else every visible one."""
    with ExitStack() as stack:
        with _reporting_damage(name):
            book = _Book(data)
        stack.callback(book.close)
        found = []
        for title in _titles(name, book, wanted):
            spool = stack.enter_context(tempfile.TemporaryFile("w+", encoding="ascii"))
            found.append(Sheet(name, title, book, spool))
        yield found


def _titles(name: str, book: "_Book", wanted: str | None) -> list[str]:
    if wanted is None:
        return [each.title for each in book.worksheets if each.sheet_state == "visible"]
    titles = [each.title for each in book.worksheets]
    if wanted not in titles:
        raise Failure(f"{name} has no sheet named {wanted}; it has {', '.join(titles)}.")
    return [wanted]


class Sheet:
    """Parsing a sheet is slow, so it is done once, and the lines are kept in a temporary file."""

    def __init__(self, file_name: str, title: str, book: "_Book", spool: IO[str]) -> None:
        self.name = f"the sheet {title} of {file_name}"
        self._file_name = file_name
        self._title = title
        self._book = book
        self._spool = spool
        self._is_spooled = False

    def lines(self) -> Iterator[tuple[int, str]]:
        """Each row's number, and its text."""
        if not self._is_spooled:
            with _reporting_damage(self._file_name):
                self._fill_spool()
            self._is_spooled = True
        self._spool.seek(0)
        return enumerate(map(json.loads, self._spool), 1)

    def _fill_spool(self) -> None:
        width = 0
        for row in self._book.rows(self._title):
            width = max(width, len(row))  # a row ends at its last value
            line = io.StringIO()
            csv.writer(line).writerow(row + [""] * (width - len(row)))
            print(json.dumps(line.getvalue()), file=self._spool)


class _Book:
    """openpyxl gives a cell's value or its formula, but not both, so the file is opened twice."""

    def __init__(self, data: IO[bytes]) -> None:
        values = _ReaderKeepingEscapes(data, read_only=True, data_only=True)
        values.read()
        formulas = _ReaderKeepingEscapes(data, read_only=True)
        formulas.shared_strings = values.shared_strings
        formulas.read()
        self._values: Any = values.wb
        self._formulas: Any = formulas.wb
        self.worksheets: list[Any] = self._values.worksheets
        settings = values.archive.read(values.parser.workbook_part_name)
        self._calculates_on_opening = bool(_CALCULATES_ON_OPENING.search(settings))

    def close(self) -> None:
        self._values.close()
        self._formulas.close()

    def rows(self, title: str) -> Iterator[list[str]]:
        both = self._values[title], self._formulas[title]
        for sheet in both:
            sheet.reset_dimensions()  # some programs understate them, which would drop rows
        for values, formulas in zip(*both, strict=True):
            yield [self._text(*pair) for pair in zip(values, formulas, strict=True)]

    def _text(self, cell: Any, source: Any) -> str:
        try:
            if source.data_type == "f" and self._lacks_a_result(cell):
                raise CannotShow("is a formula with no saved result; open and save it in Excel")
            if cell.value is None:
                return ""
            if cell.data_type == "e":
                raise CannotShow(f"holds {cell.value}, which is a spreadsheet's error")
            value = _unescaped(cell.value) if isinstance(cell.value, str) else cell.value
            return cell_formats.shown(value, cell.number_format or "General")
        except CannotShow as cause:
            return cells.unreadable(f"the cell {cell.coordinate} {cause}.")

    def _lacks_a_result(self, cell: Any) -> bool:
        """Libraries that write workbooks calculate nothing. They save no result, or a zero."""
        if cell.value is None:
            return bool(cell.data_type != "str")  # "str" marks a result that is empty text
        return self._calculates_on_opening and cell.value == 0


class _ReaderKeepingEscapes(ExcelReader):
    """openpyxl drops each `x005F_`, after which text that only looks like an escape is one."""

    package: Any
    shared_strings: list[Any]

    def read_strings(self) -> None:
        part = self.package.find(SHARED_STRINGS)
        if part is None or self.shared_strings:
            return
        with self.archive.open(part.PartName.removeprefix("/")) as xml:
            for _, node in iterparse(xml):
                if node.tag == f"{{{SHEET_MAIN_NS}}}si":
                    text: Any = Text.from_tree(node)
                    self.shared_strings.append(text.content)
                    node.clear()


def _unescaped(text: str) -> str:
    units = _ESCAPE.sub(lambda found: chr(int(found[1], 16)), text)
    # An escape is one unit of UTF-16, so two of them may make one character.
    return units.encode("utf-16", "surrogatepass").decode("utf-16", "replace")


@contextmanager
def _reporting_damage(name: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # of styles, mostly
            yield
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise
        raise Failure(
            f"{name} is a damaged Excel workbook, or some other zip archive ({error})."
        ) from None
