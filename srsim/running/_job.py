"""The work on one block of plain simulation: seeds to paths to sums."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from srsim.base.arrays import SAME_INSTANT, Floats, Ints, Words
from srsim.estimation import Chunk, CurveStatistic, FinalStatistic, Statistic, Totals
from srsim.models import Model
from srsim.paths import Engine, Pace, Paths, ProcessError, Replay, TooManyEventsError
from srsim.running._blocks import Block
from srsim.running._long_run import LongRun
from srsim.running._simulator import Simulator
from srsim.running._unfinished import UnfinishedError

ROWS = 200_000  # enough that threads seldom meet at the interpreter lock


class AbandonedError(Exception):
    """The run has ended, by Ctrl-C or by an error, and this thread should stop."""


@cache
def keep_freed_memory() -> None:
    """Stop glibc from returning each chunk's arrays to the system, which costs a third of a run in page faults.

    Its threshold for that follows the largest allocation freed so far (see M_MMAP_THRESHOLD in mallopt(3)).
    """
    np.empty(30_000_000, dtype=np.uint8)


@dataclass(eq=False)
class Job:
    """All that a worker needs."""

    model: Model
    simulator: Simulator
    statistics: tuple[Statistic, ...]
    long_run: LongRun | None = None
    abandoned: bool = False

    @property
    def engine(self) -> Engine:
        return self.simulator.engine

    @property
    def pace(self) -> Pace:
        return self.engine.pace

    def run(self, block: Block, count: int) -> Totals:
        """The sums over the first `count` replications of a block."""
        keep_freed_memory()
        seeds, events = self.simulator.seeds(block.index, count)
        try:
            totals = self._totals(seeds, events) if self.statistics or not self.long_run else Totals(count, events)
            if not self.long_run:
                return totals
            summaries, events = self.long_run.summaries(self.simulator, block, seeds, self._chunk)
            return Totals(count, totals.events + events, (*totals.summaries, *summaries))
        except ProcessError as error:
            raise error.replayable(self.simulator.seed, seeds, block.start + block.cut_away) from error.__cause__

    def _totals(self, seeds: Words, events: int) -> Totals:
        curves = [one for one in self.statistics if isinstance(one, CurveStatistic)]
        horizon = max((one.horizon for one in curves), default=0.0) * (1 + SAME_INSTANT)
        rows = ROWS + 20 * max((len(one.grid) for one in curves), default=0)
        totals = Totals(events=events)
        for own, paths in Replay(self.engine, seeds, rows).chunks(lambda _: horizon):
            chunk, events, summaries = self._chunk(paths), len(paths.time), []
            for statistic in self.statistics:
                if isinstance(statistic, CurveStatistic):
                    summaries.append(statistic.summarise(chunk))
                else:
                    values, more = self._final_values(statistic, seeds[own], chunk)
                    events += more
                    summaries.append(statistic.summarise(values))
            totals = totals.merged(Totals(len(own), events, tuple(summaries)))
        return totals

    def _chunk(self, paths: Paths) -> Chunk:
        if self.abandoned:
            raise AbandonedError
        return Chunk(paths, self.model._observables())

    def _final_values(self, statistic: FinalStatistic, seeds: Words, chunk: Chunk) -> tuple[Floats, int]:
        """Each path's final value, and the events spent on replaying the undecided ones further."""
        rows = min(ROWS, self.pace.events // 50)  # every horizon costs a chunk, so a slow engine gets small ones
        replay, values, events = Replay(self.engine, seeds, rows, is_begun=True), np.empty(len(seeds)), 0

        def settles_the_mean(own: Ints, chunk: Chunk) -> bool:
            values[own], final = statistic.read(chunk)
            replay.further(own[~final], chunk.paths.until[~final])
            # One path that never passes makes the mean infinite.
            return statistic.measure.is_timeless and bool(np.isinf(values[own[final]]).any())

        try:
            if not settles_the_mean(np.arange(len(seeds)), chunk):
                for own, paths in replay.chunks(lambda known: 4 * float(known.min())):
                    events += len(paths.time)
                    if settles_the_mean(own, self._chunk(paths)):
                        break
        except TooManyEventsError as error:
            raise UnfinishedError(
                f"{statistic.measure.text} at t = inf needs every path followed to its end, and some do not end: "
                f"{error}. If they never end, use the solver, or ask for a finite time. For a rare event, try --rare",
                statistic.measure,
            ) from None
        return values, events
