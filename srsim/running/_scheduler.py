"""Where tasks run: here, or through joblib with their results in order, whatever happens to a worker."""

import time
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures.process import BrokenProcessPool
from itertools import islice
from typing import Any, TypeAlias, TypeVar

import joblib

from srsim.base import NoAnswerError
from srsim.running._cluster import Cluster

_Result = TypeVar("_Result")
_Arguments: TypeAlias = tuple[Any, ...]
_MOST_DEATHS = 3  # in a row, with no result between them
_WORTH_WORKERS = {"threads": 0.02, "processes": 4.0}  # seconds of work that repay starting them


class Scheduler:
    """The first tasks run here: they compile once, fail early, and show whether workers would pay.

    `workers` is "threads" or "processes". With `jobs` of None, the work that is left decides between one and all.
    `ahead` limits the tasks that each job may finish before their results are read, where those are large.
    """

    def __init__(
        self, workers: str, jobs: int | None, cluster: Cluster | None = None, *, trials: int = 2, ahead: int = 0
    ) -> None:
        self.jobs, self._workers, self._cluster, self._trials, self._ahead = jobs, workers, cluster, trials, ahead
        self._timings: list[tuple[float, int]] = []

    def results(
        self, run: Callable[..., _Result], tasks: Iterable[tuple[_Arguments, int]], whole: int
    ) -> Generator[_Result, None, None]:
        """The result of each task, in order. A task is some arguments and a size, and the sizes come to `whole`."""
        tasks = iter(tasks)
        for arguments, size in islice(tasks, max(self._trials - len(self._timings), 0)):
            whole -= size
            yield self.here(run, arguments, size)
        yield from self.shared(run, (arguments for arguments, _ in tasks), whole)

    def here(self, run: Callable[..., _Result], arguments: _Arguments, size: int) -> _Result:
        started = time.perf_counter()
        result = run(*arguments)
        self._timings.append((time.perf_counter() - started, size))
        return result

    def shared(
        self, run: Callable[..., _Result], tasks: Iterator[_Arguments], whole: int
    ) -> Generator[_Result, None, None]:
        if not whole:
            return
        seconds, size = map(sum, zip(*self._timings[1:] or self._timings, strict=True))  # the first may have compiled
        jobs = self.jobs or (-1 if whole * seconds / size > _WORTH_WORKERS[self._workers] else 1)
        wave = self._ahead * joblib.effective_n_jobs(jobs)
        for own in iter(lambda: list(islice(tasks, wave)), []) if wave else [tasks]:
            yield from in_order(run, own, jobs, self._cluster, prefer=self._workers)


def in_order(
    run: Callable[..., _Result], tasks: Iterable[_Arguments], jobs: int, cluster: Cluster | None, **options: Any
) -> Generator[_Result, None, None]:
    """The result of each task. If a worker dies, the tasks not yet reported are run again."""
    fresh, unreported, deaths = iter(tasks), deque[_Arguments](), 0

    def pending() -> Iterator[_Arguments]:
        yield from unreported.copy()
        for task in fresh:
            unreported.append(task)
            yield task

    while True:
        parallel = joblib.Parallel(n_jobs=jobs, backend=cluster, return_as="generator", **options)
        results = None
        try:
            results = parallel(joblib.delayed(run)(*task) for task in pending())
            for result in results:
                unreported.popleft()
                deaths = 0
                yield result
            return
        except BrokenProcessPool as error:
            if error.__cause__:  # no worker died: a task or its result could not be unpickled
                raise
            if (deaths := deaths + 1) == _MOST_DEATHS:
                raise NoAnswerError(
                    f"worker processes died {deaths} times in a row, perhaps for lack of memory; use fewer jobs"
                ) from None
        finally:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # joblib warns of the tasks that it cancels
                if results is not None:
                    results.close()
