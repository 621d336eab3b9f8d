"""Runs blocks and merges them in block order, so that neither the workers nor a checkpoint can change a result."""

from collections.abc import Callable, Iterator
from contextlib import closing
from functools import partial
from itertools import dropwhile, takewhile
from typing import Protocol

from srsim.base import OnProgress, abandoning
from srsim.estimation import Totals
from srsim.paths import Pace
from srsim.running._blocks import Block, blocks
from srsim.running._scheduler import Scheduler


class Work(Protocol):
    """All that a worker needs."""

    abandoned: bool

    @property
    def pace(self) -> Pace: ...

    def run(self, block: Block, count: int) -> Totals:
        """The sums over the first `count` replications of a block."""


class Runner:
    """One growing run. The totals for n replications are the same however the run came to n.

    `known` has totals by their number of replications: the first block's, each look's, and the latest. A run goes on
    from one that ends with a whole block. `on_change` is called whenever there are new ones. `layout` gives the
    blocks, where they are not the job's usual ones.
    """

    def __init__(
        self,
        job: Work,
        scheduler: Scheduler,
        known: dict[int, Totals] | None = None,
        on_change: Callable[[], None] = lambda: None,
        layout: Callable[[], Iterator[Block]] | None = None,
    ) -> None:
        self._layout = layout or partial(blocks, job.pace.largest_block)
        self.job, self.latest = job, Totals()
        self._known, self._on_change, self._scheduler = {} if known is None else known, on_change, scheduler

    def totals(self, replications: int, on_progress: OnProgress) -> Totals:
        """The sums over the first `replications`."""
        if replications not in self._known:
            self._extend(replications, on_progress)
        self.latest = self._known[replications]
        return self.latest

    def _blocks(self, end: int) -> Iterator[Block]:
        return takewhile(lambda block: block.start < end, self._layout())

    def _extend(self, replications: int, on_progress: OnProgress) -> None:
        known, furthest = self._known, max((count for count in self._known if count < replications), default=0)
        start = max((block.start for block in self._blocks(furthest + 1) if block.start in known), default=0)

        def tasks() -> Iterator[tuple[Block, int]]:
            pending = dropwhile(lambda block: block.start < start, self._blocks(replications))
            return ((block, min(block.size, replications - block.start)) for block in pending)

        self.latest, kept = known.get(start, Totals()), set(known)
        on_progress(start, replications)
        results = self._scheduler.results(self.job.run, ((task, task[1]) for task in tasks()), replications - start)
        with closing(results), abandoning(self.job):
            for (block, count), result in zip(tasks(), results, strict=True):
                self.latest = known[block.start + count] = self.latest.merged(result)
                # A part of a block is run again if the run grows, so the totals before it stay.
                if count == block.size and block.index > 1 and block.start not in kept:
                    del known[block.start]
                self._on_change()
                on_progress(self.latest.replications, replications)
