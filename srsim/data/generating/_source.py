"""Projects in batches of bounded size. Project k is replication k − 1 of a simulation with the same seed."""

import sys
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from itertools import takewhile
from typing import Any, TypeVar

import numpy as np

from srsim.base import NoAnswerError
from srsim.base.arrays import Floats, Ints, Words
from srsim.data.generating._families import reader_for
from srsim.data.generating._observer import observe
from srsim.data.generating._plan import Plan
from srsim.data.generating._projects import Projects
from srsim.data.generating._streams import draw_keys
from srsim.measures import Request
from srsim.models import Model
from srsim.paths import ProcessError, Replay, TooManyEventsError
from srsim.running import Scheduler, Settings, Simulator, blocks, keep_freed_memory

_Made = TypeVar("_Made")

_ROWS = {"compiled": 150_000, "simpy": 30_000}
_GROWTHS = (2.0, 2.0**0.25)  # of the horizon. Where failures speed up, the smaller step may still do.


@dataclass(frozen=True, eq=False)
class _Batch:
    numbers: Ints
    seeds: Words
    keys: Words

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, chosen: Any) -> "_Batch":
        return _Batch(self.numbers[chosen], self.seeds[chosen], self.keys[chosen])


class Source:
    """Draws the projects of one plan, as often as asked."""

    def __init__(self, model: Model, plan: Plan, settings: Settings) -> None:
        self.model, self.plan, self.settings = Request.checked_model(model), plan, settings
        self.reader = reader_for(model, plan.counter)
        self.simulator = Simulator.of(model, self.reader.known | {self.reader.counter}, settings.engine, settings.seed)
        self.rows = _ROWS[self.simulator.engine.name]

    def options(self) -> dict[str, object]:
        """The keywords of `srsim.generate` that give these projects."""
        return self.plan.to_dict()

    def notes(self) -> list[str]:
        return [*self.model._notes(), *self.simulator.notes()]

    def each(self, make: Callable[[Projects], _Made], jobs: int | None = None) -> Generator[_Made, None, None]:
        """What `make` gives for each batch of projects, in their order. It runs in the workers."""
        size, done, events, written, workers = 1, 0, 0, 0, self.simulator.engine.pace.workers
        batches, scheduler = self._batches(lambda: size), Scheduler(workers, jobs or self.settings.jobs, ahead=2)
        for batch in batches:  # until it is known how many projects fit in one
            made, more_events, more_written = scheduler.here(self._made, (make, batch), len(batch))
            done, events, written = done + len(batch), events + more_events, written + more_written
            yield made
            size = min(4 * done, fitting := max(int(0.9 * self.rows * done / max(events, written)), 1))
            if size == fitting and done > 1:
                break
        if (
            workers == "threads" and events <= 8 * written
        ):  # writing is then the slow part, and threads only take memory
            scheduler.jobs = scheduler.jobs or 1
        rest = scheduler.shared(self._made, ((make, batch) for batch in batches), self.plan.projects - done)
        with closing(rest) as results:
            for made, *_ in results:
                yield made

    def _batches(self, size: Callable[[], int]) -> Iterator[_Batch]:
        seed, projects = self.settings.seed, self.plan.projects
        for block in takewhile(lambda one: one.start < projects, blocks(self.simulator.engine.pace.largest_block)):
            count = min(block.size, projects - block.start)
            seeds, _ = self.simulator.seeds(block.index, count)
            rest = _Batch(block.start + 1 + np.arange(count), seeds, draw_keys(seed, block.index, count))
            while len(rest):
                batch, rest = rest[: size()], rest[size() :]
                yield batch

    def _made(self, make: Callable[[Projects], _Made], batch: _Batch) -> tuple[_Made, int, int]:
        """The result, the rows of its paths, and about those of its table."""
        keep_freed_memory()
        try:
            parts, rows = self._followed(batch)
        except ProcessError as error:
            raise error.replayable(self.settings.seed, batch.seeds, int(batch.numbers[0]) - 1) from error.__cause__
        projects = Projects.in_order(parts)
        periods = np.minimum(projects.end / self.plan.period, self.rows).sum() if self.plan.period else 0
        return make(projects), rows, max(len(projects.time), int(periods))

    def _followed(self, batch: _Batch) -> tuple[list[Projects], int]:
        """The projects, each replayed with later horizons until it is final, and the rows of their last replays."""
        plan, parts, rows, replay = self.plan, [], 0, Replay(self.simulator.engine, batch.seeds, self.rows)
        is_open = bool(plan.failures) or plan.until == np.inf
        least = min(max(self.reader.least_horizon, 0.0 if is_open else plan.horizon), sys.float_info.max)

        def horizon(growth: float, known: Floats) -> float:
            return max(least, min(growth * float(known.min()), plan.horizon))

        for growth in _GROWTHS:
            try:
                for own, paths in replay.chunks(partial(horizon, growth)):
                    projects, final = observe(
                        plan, self.reader, paths, batch.keys.take(own, axis=0), batch.numbers[own]
                    )
                    parts.append(projects if final.all() else projects.take(np.flatnonzero(final)))
                    rows += int(np.diff(paths.first)[final].sum())
                    replay.further(own[~final], paths.until[~final])
                return parts, rows
            except TooManyEventsError as error:
                if replay.horizon == least:
                    raise
                overrun = error
        raise NoAnswerError(f"a project has not stopped, and perhaps never does; give an until that ends it: {overrun}")
