"""Values in spreadsheet cells: `read(written(value))` is exactly `value`, and none is a formula.

An apostrophe marks what must be taken as it stands. It counts as a mark only where `written` would
have put one, so a name such as 't Hooft keeps its own.
"""

import re

from mintgate.common.errors import InvalidRequest

_FORMULA = r"""['"\s]*+[=+\-@\uff1d\uff0b\uff0d\uff20]"""
# Where the list separator is a semicolon, Excel starts new cells inside a quoted one.
_INNER_FORMULA = re.compile(rf"(?<=[;\t\r\n])(?={_FORMULA})")
_INNER_MARK = re.compile(rf"(?<=[;\t\r\n])'(?={_FORMULA})")
_TEXT_FORMULA = re.compile(r'="([^"]*)"')  # how people keep Excel from eating leading zeros
_ROUNDED = re.compile(r"\d([.,]\d+)?E\+\d+", re.IGNORECASE)
_EXCEL_ERROR = re.compile(r"#(N/A|NAME\?|REF!|VALUE!|DIV/0!|NUM!|NULL!)")
_INVISIBLE = "\ufeff\u200b\u200e\u200f\u202a\u202c\u202d"
_UNREADABLE = "\udc01"  # a lone surrogate, which no file can hold


def written(value: str) -> str:
    cell = _INNER_FORMULA.sub("'", value)
    return f"'{cell}" if _needs_mark(cell) else cell


def read(cell: str) -> str:
    require_readable(cell)
    marked = cell.lstrip()
    if marked.startswith("'") and _needs_mark(marked[1:]):
        return _INNER_MARK.sub("", marked[1:])
    text = _TEXT_FORMULA.fullmatch(cell.strip())
    if text:
        cell = text[1]
    return _INNER_MARK.sub("", undamaged(trimmed(cell)))


def unreadable(cause: str) -> str:
    """What stands in for a workbook's faulty cell. It refuses its row only if it is ever read."""
    return _UNREADABLE + cause


def why_unreadable(cell: str) -> str | None:
    return cell.removeprefix(_UNREADABLE) if cell.startswith(_UNREADABLE) else None


def require_readable(cell: str) -> None:
    cause = why_unreadable(cell)
    if cause:
        raise InvalidRequest(cause)


def trimmed(cell: str) -> str:
    return cell.strip().strip(_INVISIBLE).strip()


def undamaged(value: str) -> str:
    damage = _damage(value)
    if damage:
        raise InvalidRequest(f"{value} {damage}")
    return value


def _damage(value: str) -> str | None:
    if _ROUNDED.fullmatch(value):
        return "is a number whose digits a spreadsheet dropped; export the column again as text."
    if _EXCEL_ERROR.fullmatch(value):
        return "is a spreadsheet's error, not a value."
    if "\ufffd" in value:
        return "lost a character when the file was converted; export it again as UTF-8."
    return None


def _needs_mark(value: str) -> bool:
    bare = value.lstrip("'")
    return bool(re.match(_FORMULA, bare) or bare != trimmed(bare) or _damage(bare))
