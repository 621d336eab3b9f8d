"""Runs blocks through joblib and merges them in block order, so that the jobs cannot change a result."""

import time
import warnings
from collections.abc import Callable, Generator, Iterator
from itertools import islice, takewhile
from typing import Protocol

import joblib

from srsim._blocks import Block, Totals, blocks
from srsim._paths import Pace

_WORTH_WORKERS = {"threads": 0.02, "processes": 4.0}  # seconds of work that repay starting them


class Work(Protocol):
    """All that a worker needs."""

    abandoned: bool

    @property
    def pace(self) -> Pace: ...

    def run(self, block: Block, count: int) -> Totals:
        """The sums over the first `count` replications of a block."""


class Runner:
    """One growing run. The totals for n replications are the same however the run came to n."""

    def __init__(self, job: Work, jobs: int | None, on_progress: Callable[[int, int], None]) -> None:
        self.job, self.jobs, self.on_progress = job, jobs, on_progress
        self._whole, self._whole_blocks, self._seconds_each = Totals(), 0, 0.0

    def totals(self, replications: int) -> Totals:
        """The sums over the first `replications`, which must be no fewer than at the last call."""
        # Two iterators, since joblib advances its own from other threads.
        mine, theirs = self._pending(replications), self._pending(replications)
        totals = self._whole
        self.on_progress(totals.replications, replications)
        results = self._results(theirs, replications)
        try:
            for block, result in zip(mine, results, strict=True):
                totals = totals.merged(result)
                if result.replications == block.size:  # a part of a block is run again if the run grows
                    self._whole, self._whole_blocks = totals, block.index + 1
                self.on_progress(totals.replications, replications)
        except BaseException:
            self.job.abandoned = True  # threads cannot be killed, so they are asked to stop
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # joblib warns of the tasks that it cancels
                results.close()
            raise
        return totals

    def _pending(self, replications: int) -> Iterator[Block]:
        later = islice(blocks(self.job.pace.largest_block), self._whole_blocks, None)
        return takewhile(lambda block: block.start < replications, later)

    def _results(self, pending: Iterator[Block], replications: int) -> Generator[Totals, None, None]:
        def count(block: Block) -> int:
            return min(block.size, replications - block.start)

        # The first blocks run here: they compile once, fail early, and show whether workers would pay.
        for block in islice(pending, max(0, 2 - self._whole_blocks)):
            started = time.perf_counter()
            result = self.job.run(block, count(block))
            self._seconds_each = (time.perf_counter() - started) / count(block)
            yield result
        workers, jobs = self.job.pace.workers, self.jobs
        remaining = replications - self._whole.replications
        if jobs is None:
            jobs = -1 if remaining * self._seconds_each > _WORTH_WORKERS[workers] else 1
        parallel = joblib.Parallel(n_jobs=jobs, prefer=workers, return_as="generator")
        yield from parallel(joblib.delayed(self.job.run)(block, count(block)) for block in pending)
