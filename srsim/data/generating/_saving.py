"""Files that appear together and whole, or not at all, even if a signal ends the run."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from srsim.base import replacing

_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]


class _Interruption:
    """Turns the signals that end a process into exceptions, except while it holds them back."""

    def __init__(self) -> None:
        self.received, self.holding = 0, True

    def handle(self, number: int, _: object) -> None:
        self.received = number
        if not self.holding:
            self.check()

    def check(self) -> None:
        if self.received:
            raise KeyboardInterrupt if self.received == signal.SIGINT else SystemExit(128 + self.received)


@contextmanager
def replacing_all(*paths: Path) -> Iterator[tuple[list[Path], Callable[[], None]]]:
    """A scratch path for each path, and a function to call now and then.

    That function raises an interruption again if it was lost, as one is that strikes inside a destructor.
    """
    interruption = _Interruption()
    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            for number in _SIGNALS:
                if (usual := signal.getsignal(number)) in (signal.SIG_DFL, signal.default_int_handler):
                    stack.callback(signal.signal, number, usual)
                    signal.signal(number, interruption.handle)
        scratches = [stack.enter_context(replacing(path)) for path in reversed(paths)][::-1]
        try:
            interruption.holding = False
            yield scratches, interruption.check
        finally:
            interruption.holding = True
            interruption.check()
    interruption.check()
