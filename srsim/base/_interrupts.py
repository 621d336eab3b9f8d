"""Ctrl-C: the result so far travels on the KeyboardInterrupt itself, which still reaches the caller."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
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
def abandoning(*jobs: Any) -> Iterator[None]:
    """Ask the jobs' threads to stop if the block fails, and at the very moment of a Ctrl-C.

    SimPy and users' processes can swallow the interrupt and numba can wrap it. The path that it cut short
    must still never be counted.
    """
    pressed = False

    def abandon() -> None:
        for job in jobs:
            job.abandoned = True

    def handle(*_: Any) -> None:
        nonlocal pressed
        pressed = True
        abandon()
        raise KeyboardInterrupt

    is_ours = (
        threading.current_thread() is threading.main_thread()
        and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    )
    try:
        if is_ours:
            signal.signal(signal.SIGINT, handle)
        yield
    except BaseException as error:
        abandon()
        if not pressed or isinstance(error, KeyboardInterrupt):
            raise
    finally:
        if is_ours:
            signal.signal(signal.SIGINT, signal.default_int_handler)
    if pressed:
        raise KeyboardInterrupt
