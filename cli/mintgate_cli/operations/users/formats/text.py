"""A file's bytes as lines of text. The encoding is marked, proved or stated, and never guessed."""

import codecs
import io
import re
from collections.abc import Iterator
from typing import IO, Protocol

from mintgate_cli.common.failure import Failure

LONGEST_LINE = 1024 * 1024
# UTF-32's little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_LIKELY_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "mac_roman", "cp850", "cp932")
_UNDECODED = re.compile("[\udc00-\udcff]")
_KEEP_BYTES = "mintgate_keep_bytes"


def _keep_bytes(error: UnicodeError) -> tuple[str, int]:
    """Like surrogateescape, which gives up on the bytes below 128 that UTF-16 can leave over."""
    if not isinstance(error, UnicodeDecodeError):
        raise error
    return "".join(chr(0xDC00 + byte) for byte in error.object[error.start : error.end]), error.end


codecs.register_error(_KEEP_BYTES, _keep_bytes)


class Source(Protocol):
    """A text file or a workbook's sheet. It can be read many times, by one reader at a time."""

    name: str

    def lines(self) -> Iterator[tuple[int, str]]: ...


class Text:
    """A file of text, in whichever encoding."""

    def __init__(self, name: str, data: IO[bytes], stated_encoding: str | None) -> None:
        self.name = name
        start = data.read(4096)
        marked = next((encoding for mark, encoding in _MARKS if start.startswith(mark)), None)
        self._presumed = not (marked or stated_encoding)
        self._encoding = marked or stated_encoding or _unmarked(start)
        try:
            self._stream = io.TextIOWrapper(data, self._encoding, _KEEP_BYTES, newline="")
        except LookupError:
            raise Failure(f"{self._encoding} is not a known encoding; try cp1252.") from None

    def lines(self) -> Iterator[tuple[int, str]]:
        """Each line's number, and its text with the line ending."""
        for number, line in self.pieces():
            if len(line) > LONGEST_LINE:
                raise Failure(f"Line {number} of {self.name} is too long to be one user.")
            yield number, line

    def pieces(self) -> Iterator[tuple[int, str]]:
        """Like `lines`, but a line that is too long comes in several pieces."""
        self._stream.seek(0)
        number, begins_line = 1, True
        while piece := self._read_line():
            if _UNDECODED.search(piece):
                raise Failure(self._undecodable(number, piece))
            if piece != "\x1a":  # DOS's end of file
                # Files that were joined have several marks.
                yield number, piece.lstrip("\ufeff") if begins_line else piece
            begins_line = piece.endswith(("\n", "\r"))
            number += begins_line

    def _read_line(self) -> str:
        try:
            return self._stream.readline(LONGEST_LINE + 1)
        except UnicodeError as error:
            raise Failure(f"{self.name} is not {self._encoding}: {error}.") from None

    def _undecodable(self, number: int, line: str) -> str:
        where = f"Line {number} of {self.name} is not {self._encoding.upper()}"
        if not self._presumed or self._encoding != "utf-8":
            return f"{where}: the file is damaged, cut short or in another encoding."
        word = next(each for each in re.split(r'[\s,;"]', line) if _UNDECODED.search(each))
        raw = word[:40].encode(errors="surrogateescape")
        readings: dict[str, str] = {}
        for code_page in _LIKELY_CODE_PAGES:
            readings.setdefault(raw.decode(code_page, "replace"), code_page)
        choices = ", ".join(f"{page} reads {text}" for text, page in readings.items())
        return f"{where}, and a file does not say its code page; pass --encoding ({choices})."


def _unmarked(start: bytes) -> str:
    """Delimiters and headers are ASCII, so in UTF-16 every other byte of them is zero."""
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) // 8 and min(even, odd) < max(even, odd) // 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8"
