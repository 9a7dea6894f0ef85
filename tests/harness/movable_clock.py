"""The real time plus an offset that several processes share, and a handler that runs on it."""

import importlib
import os
import time
from pathlib import Path

from mintgate import service
from mintgate.common.clock import Clock


class MovableClock(Clock):
    def __init__(self, offset_file):
        self._file = Path(offset_file)

    def time(self):
        return time.time() + int(self._file.read_text())

    def advance(self, seconds):
        draft = self._file.with_suffix(".draft")
        draft.write_text(str(int(self._file.read_text()) + seconds))
        draft.replace(self._file)


def handler(event, context):
    """This runs only in a MovableStack's own processes."""
    service.Clock = lambda: MovableClock(os.environ["CLOCK_OFFSET_FILE"])
    module, _, name = os.environ["REAL_HANDLER"].rpartition(".")
    return getattr(importlib.import_module(module), name)(event, context)
