"""Opening a file to import. Its first bytes say what it is, whatever its name."""

import gzip
import shutil
import sys
import tempfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO

from mintgate_cli.common.failure import Failure
from mintgate_cli.operations.users.formats.text import Source, Text


@contextmanager
def opened(path: Path, encoding: str | None, sheet: str | None) -> Iterator[Sequence[Source]]:
    """Work on a copy, since a pipe can be read but once and a file can change between readings."""
    piped = str(path) == "-"
    name = "standard input" if piped else str(path)
    with ExitStack() as stack:
        data = stack.enter_context(tempfile.TemporaryFile())
        original = sys.stdin.buffer if piped else stack.enter_context(path.open("rb"))
        shutil.copyfileobj(original, data)
        if _begins(data, b"\x1f\x8b"):
            packed, data = data, stack.enter_context(tempfile.TemporaryFile())
            try:
                shutil.copyfileobj(gzip.GzipFile(fileobj=packed, mode="rb"), data)
            except (EOFError, gzip.BadGzipFile, zlib.error):
                raise Failure(f"{name} is a gzip file that is damaged or cut short.") from None
        if _begins(data, b"\xd0\xcf\x11\xe0"):
            raise Failure(f"{name} is an old or encrypted Excel workbook; save it as plain .xlsx.")
        if _begins(data, b"PK\x03\x04"):
            # Imported here, since openpyxl is slow to load and most files are text.
            from mintgate_cli.operations.users.formats import workbook

            yield stack.enter_context(workbook.sheets(name, data, sheet))
        elif sheet is not None:
            raise Failure(f"{name} is not a workbook, so it has no sheets; leave --sheet off.")
        else:
            yield [Text(name, data, encoding)]


def _begins(data: IO[bytes], signature: bytes) -> bool:
    data.seek(0)
    start = data.read(len(signature))
    data.seek(0)
    return start == signature
