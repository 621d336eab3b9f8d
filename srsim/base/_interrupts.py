"""Signals. At a Ctrl-C the result so far travels on the KeyboardInterrupt itself, which still reaches the caller."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

_ATTRIBUTE = "_srsim_so_far"


def so_far(interrupt: BaseException) -> Any:
    """The partial result that an interrupt carries, or None."""
    return getattr(interrupt, _ATTRIBUTE, None)


@contextmanager
def on_interrupt(make: Callable[[Any], Any]) -> Iterator[None]:
    """Let an interrupt carry what `make` gives for the partial result from further inside, which may be None."""
    try:
        yield
    except KeyboardInterrupt as interrupt:
        inner = so_far(interrupt)
        setattr(interrupt, _ATTRIBUTE, None)  # in case a second Ctrl-C cuts `make` short
        setattr(interrupt, _ATTRIBUTE, make(inner))
        raise


@contextmanager
def handling(number: int, handler: Callable[[int, Any], None]) -> Iterator[bool]:
    """Handle a signal inside the block, and tell whether that is possible: only the main thread gets signals."""
    if threading.current_thread() is not threading.main_thread():
        yield False
        return
    usual = signal.signal(number, handler)
    try:
        yield True
    finally:
        signal.signal(number, usual or signal.SIG_DFL)


class Interruption:
    """Turns signals that end a process into exceptions that cannot get lost.

    SimPy, a destructor or a user's process can swallow such an exception, and numba can wrap it.
    """

    def __init__(self, on_signal: Callable[[], None] = lambda: None) -> None:
        self._on_signal, self._received, self._is_allowed = on_signal, 0, False

    @contextmanager
    def held(self, *names: str) -> Iterator[None]:
        """Keep these signals until the block ends. One that the program handles itself is left alone."""
        with ExitStack() as stack:
            for number in (getattr(signal, name) for name in names if hasattr(signal, name)):
                if signal.getsignal(number) in (signal.SIG_DFL, signal.default_int_handler):
                    stack.enter_context(handling(number, self._handle))
            yield
        self.check()

    @contextmanager
    def allowed(self) -> Iterator[None]:
        """Let the held signals through."""
        try:
            self._is_allowed = True
            self.check()
            yield
            self.check()
        except Exception:
            self.check()
            raise
        finally:
            self._is_allowed = False

    def check(self) -> None:
        """Raise if a signal has come."""
        if self._received:
            raise KeyboardInterrupt if self._received == signal.SIGINT else SystemExit(128 + self._received)

    def _handle(self, number: int, _: object) -> None:
        self._received = number
        self._on_signal()
        if self._is_allowed:
            self.check()


@contextmanager
def abandoning(*jobs: Any) -> Iterator[None]:
    """Ask the jobs' threads to stop if the block fails, and at the very moment of a Ctrl-C.

    The path that it cut short must never be counted.
    """

    def abandon() -> None:
        for job in jobs:
            job.abandoned = True

    interruption = Interruption(abandon)
    try:
        with interruption.held("SIGINT"), interruption.allowed():
            yield
    except BaseException:
        abandon()
        raise
