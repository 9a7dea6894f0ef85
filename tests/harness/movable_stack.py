"""A LocalStack whose clock a test can move forward. Its functions read the offset from a file."""

from dataclasses import replace

from harness import movable_clock
from mintgate_cli.local.stack import LocalStack


class MovableStack(LocalStack):
    """Move it with `stack.service.clock.advance(seconds)`. It needs a `config`."""

    def __enter__(self):
        self._offset_file = self.config_file.with_name("clock-offset")
        self._offset_file.write_text("0")
        super().__enter__()
        self.service.clock.time = movable_clock.MovableClock(self._offset_file).time
        self.service.clock.advance = movable_clock.MovableClock(self._offset_file).advance
        return self

    def _start_functions(self, running):
        functions = self._deployment.functions
        for name, each in functions.items():
            added = {"REAL_HANDLER": each.handler, "CLOCK_OFFSET_FILE": str(self._offset_file)}
            handler = f"{movable_clock.__name__}.handler"
            functions[name] = replace(each, handler=handler, environment=each.environment | added)
        super()._start_functions(running)
