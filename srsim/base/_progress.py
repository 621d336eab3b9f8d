"""A progress bar on standard error, for long runs on a terminal."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeAlias

OnProgress: TypeAlias = Callable[[int, int], None]
"""It takes the units done and their target."""

_QUIET_SECONDS = 0.7


@contextmanager
def progress_bar(label: str, *, wanted: bool, unit: str = "replications") -> Iterator[OnProgress]:
    if not (wanted and sys.stderr is not None and sys.stderr.isatty()):
        yield lambda done, total: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TimeRemainingColumn

    bar = Progress(
        label,
        BarColumn(),
        "{task.completed:,.0f} of {task.total:,.0f} " + unit,
        TimeRemainingColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        refresh_per_second=5,
    )
    task = bar.add_task(label, total=0)
    timer = threading.Timer(_QUIET_SECONDS, bar.start)
    timer.start()
    try:
        yield lambda done, total: bar.update(task, completed=done, total=total)
    finally:
        timer.cancel()
        timer.join()
        bar.stop()
