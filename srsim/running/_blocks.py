"""Blocks of replications: their fixed sizes, their random streams, and the work on one of them."""

import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from srsim.base import NoAnswerError
from srsim.base.arrays import SAME_INSTANT, Floats, Words
from srsim.estimation import Chunk, CurveProbe, TailProbe, Totals
from srsim.measures import Measure
from srsim.models import Model
from srsim.paths import Engine, Pace, ProcessError, TooManyEventsError, draw_tickets
from srsim.paths.starts import StartSampler

_FIRST_BLOCK = 128
_ROWS = 200_000  # enough that threads seldom meet at the interpreter lock


class UnfinishedError(NoAnswerError):
    """A measure at t = inf needs paths that do not end."""

    @property
    def measure(self) -> Measure:
        measure: Measure = self.args[1]
        return measure

    def __str__(self) -> str:
        return str(self.args[0])


class AbandonedError(Exception):
    """The run has ended, by Ctrl-C or by an error, and this thread should stop."""


@dataclass(frozen=True)
class Block:
    """Replications `start` to ``start + size − 1``, which draw from the seed's child number `index`."""

    index: int
    start: int
    size: int
    cut_away: int = 0
    """The replications that cuts have taken from earlier blocks. A trace counts them, since it knows of no cuts."""


def blocks(largest: int, cuts: Sequence[int] = ()) -> Iterator[Block]:
    """All blocks. They begin small, so that a few slow replications are still shared among jobs.

    A block also ends at each of the `cuts`, so that the replications after one draw from unused streams.
    """
    index, start, size, cut_away = 0, 0, _FIRST_BLOCK, 0
    while True:
        end = min([start + size, *(cut for cut in cuts if cut > start)])
        yield Block(index, start, end - start, cut_away)
        cut_away += start + size - end
        index, start, size = index + 1, end, min(2 * size, largest) if index % 2 else size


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
    engine: Engine
    starts: StartSampler | None
    probes: tuple[CurveProbe | TailProbe, ...]
    seed: int
    abandoned: bool = False

    @property
    def pace(self) -> Pace:
        return self.engine.pace

    def run(self, block: Block, count: int) -> Totals:
        """The sums over the first `count` replications of a block."""
        keep_freed_memory()
        tickets, events = draw_tickets(self.seed, block.index, count, self.starts)
        try:
            return self._totals(tickets, events)
        except ProcessError as error:
            start = block.start + block.cut_away
            raise error.replayable(self.seed, start + tickets[:, 0].tolist().index(error.ticket)) from error.__cause__

    def _totals(self, tickets: Words, events: int) -> Totals:
        curves = [probe for probe in self.probes if isinstance(probe, CurveProbe)]
        horizon = max((probe.horizon for probe in curves), default=0.0) * (1 + SAME_INSTANT)
        rows = _ROWS + 20 * max((len(probe.grid) for probe in curves), default=0)
        totals = Totals(events=events)
        for own, chunk in self._chunks(tickets, horizon, rows):
            events, summaries = len(chunk.paths.time), []
            for probe in self.probes:
                if isinstance(probe, CurveProbe):
                    summaries.append(probe.summarise(chunk))
                else:
                    values, more = self._followed(probe, own, chunk)
                    events += more
                    summaries.append(probe.summarise(values))
            totals = totals.merged(Totals(len(own), events, tuple(summaries)))
        return totals

    def _chunks(self, tickets: Words, horizon: float, rows: int) -> Iterator[tuple[Words, Chunk]]:
        observables = self.model._observables()
        for paths in self.engine.paths(tickets, min(horizon, sys.float_info.max), rows):
            if self.abandoned:
                raise AbandonedError
            yield tickets[: len(paths)], Chunk(paths, observables)
            tickets = tickets[len(paths) :]

    def _followed(self, probe: TailProbe, tickets: Words, chunk: Chunk) -> tuple[Floats, int]:
        """Each path's final value, and the events spent on replaying the undecided ones further."""
        values, final = probe.read(chunk)
        undecided, events = np.flatnonzero(~final), 0
        if not len(undecided):
            return values, events
        # Depth first, so that a path with no end meets the limit on events before the others cost as much.
        horizon = 4 * float(chunk.paths.until[undecided].min())
        rows = min(_ROWS, self.pace.events // 50)  # every level costs a chunk, so a slow engine gets small ones
        try:
            for own, further in self._chunks(tickets[undecided], horizon, rows):
                if probe.measure.is_timeless and np.isinf(values[final]).any():
                    break  # one path that never passes makes the mean infinite
                done, undecided = undecided[: len(own)], undecided[len(own) :]
                values[done], more = self._followed(probe, own, further)
                final[done], events = True, events + more + len(further.paths.time)
        except TooManyEventsError as error:
            raise UnfinishedError(
                f"{probe.measure.text} at t = inf needs every path followed to its end, and some do not end: "
                f"{error}. If they never end, use the solver, or ask for a finite time",
                probe.measure,
            ) from None
        return values, events
