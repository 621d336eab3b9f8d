"""Projects in batches of bounded size. Project k is replication k − 1 of a simulation with the same seed."""

import sys
import time
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from dataclasses import dataclass
from itertools import islice, takewhile
from typing import Any, TypeVar

import joblib
import numpy as np

from srsim.base import NoAnswerError
from srsim.base.arrays import Ints, Words
from srsim.data.generating._families import reader_for
from srsim.data.generating._observer import observe
from srsim.data.generating._plan import Plan
from srsim.data.generating._projects import Projects
from srsim.data.generating._streams import draw_keys
from srsim.measures import Request
from srsim.models import Model
from srsim.paths import ProcessError, TooManyEventsError, draw_tickets
from srsim.paths.starts import start_sampler
from srsim.running import WORTH_WORKERS, Settings, blocks, engine_for, in_order, keep_freed_memory

_Made = TypeVar("_Made")

_ROWS = {"compiled": 150_000, "simpy": 30_000}
_LEAST_GROWTH = 1.1


@dataclass(frozen=True, eq=False)
class _Batch:
    numbers: Ints
    tickets: Words
    keys: Words

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, chosen: Any) -> "_Batch":
        return _Batch(self.numbers[chosen], self.tickets[chosen], self.keys[chosen])


def in_waves(
    function: Callable[..., _Made], arguments: Iterator[tuple[Any, ...]], jobs: int, workers: str, each: int
) -> Generator[_Made, None, None]:
    """The function's results, with `each` a job at a time. Left alone, joblib would run ahead of their reader."""
    while wave := list(islice(arguments, each * joblib.effective_n_jobs(jobs))):
        yield from in_order(function, wave.copy, jobs, None, prefer=workers)


class Source:
    """Draws the projects of one plan, as often as asked."""

    def __init__(self, model: Model, plan: Plan, settings: Settings) -> None:
        self.model, self.plan, self.settings = Request.checked_model(model), plan, settings
        self.reader = reader_for(model, plan.counter)
        watched = model._watching(self.reader.known | {self.reader.counter})
        self.engine, self.engine_reason = engine_for(watched, settings.engine)
        self.starts, self.rows = start_sampler(model, self.engine.name), _ROWS[self.engine.name]

    def notes(self) -> list[str]:
        return [*self.model._notes(), *([self.starts.note] if self.starts and self.starts.note else [])]

    def each(self, make: Callable[[Projects], _Made], jobs: int | None = None) -> Generator[_Made, None, None]:
        """What `make` gives for each batch of projects, in their order. It runs in the workers."""
        size, done, events, written, seconds_each = 1, 0, 0, 0, 0.0
        batches = self._batches(lambda: size)
        # The first batches run here: they compile once, fail early, and show how many projects fit in a batch.
        for batch in batches:
            started = time.perf_counter()
            made, more_events, more_written = self._made(make, batch)
            seconds_each = (time.perf_counter() - started) / len(batch)
            done, events, written = done + len(batch), events + more_events, written + more_written
            yield made
            size = min(4 * done, fitting := max(int(0.9 * self.rows * done / max(events, written)), 1))
            if size == fitting and done > 1:
                break
        workers, jobs = self.engine.pace.workers, jobs or self.settings.jobs
        if jobs is None:
            # Where most of a kernel's events are written, writing is the slow part, and threads only take memory.
            is_slow_part = workers == "processes" or events > 8 * written
            jobs = -1 if is_slow_part and (self.plan.projects - done) * seconds_each > WORTH_WORKERS[workers] else 1
        with closing(in_waves(self._made, ((make, batch) for batch in batches), jobs, workers, 2)) as results:
            for made, *_ in results:
                yield made

    def _batches(self, size: Callable[[], int]) -> Iterator[_Batch]:
        seed, projects = self.settings.seed, self.plan.projects
        for block in takewhile(lambda one: one.start < projects, blocks(self.engine.pace.largest_block)):
            count = min(block.size, projects - block.start)
            tickets, _ = draw_tickets(seed, block.index, count, self.starts)
            rest = _Batch(block.start + 1 + np.arange(count), tickets, draw_keys(seed, block.index, count))
            while len(rest):
                batch, rest = rest[: size()], rest[size() :]
                yield batch

    def _made(self, make: Callable[[Projects], _Made], batch: _Batch) -> tuple[_Made, int, int]:
        """The result, the rows of its paths, and about those of its table."""
        keep_freed_memory()
        try:
            parts, rows = self._followed(batch)
        except ProcessError as error:
            project = int(batch.numbers[batch.tickets[:, 0].tolist().index(error.ticket)])
            raise error.replayable(self.settings.seed, project - 1) from error.__cause__
        projects = Projects.in_order(parts)
        periods = np.minimum(projects.end / self.plan.period, self.rows).sum() if self.plan.period else 0
        return make(projects), rows, max(len(projects.time), int(periods))

    def _followed(self, whole: _Batch) -> tuple[list[Projects], int]:
        """The projects, each replayed with later horizons until it is final, and the rows of their last replays."""
        plan, parts, rows, growth = self.plan, [], 0, 2.0
        is_open = bool(plan.failures) or plan.until == np.inf
        least = min(max(self.reader.least_horizon, 0.0 if is_open else plan.horizon), sys.float_info.max)
        # Depth first, so that a path with no end meets the limit on events before the others cost as much.
        pending = [(whole, 0.0)]
        while pending:
            batch, known = pending.pop()
            horizon = max(least, min(growth * known, plan.horizon))
            try:
                for paths in self.engine.paths(batch.tickets, horizon, self.rows):
                    own, batch = batch[: len(paths)], batch[len(paths) :]
                    projects, final = observe(plan, self.reader, paths, own.keys, own.numbers)
                    parts.append(projects if final.all() else projects.take(np.flatnonzero(final)))
                    rows += int(np.diff(paths.first)[final].sum())
                    if not final.all():
                        pending += [(batch, known), (own[~final], float(paths.until[~final].min()))]
                        break
            except TooManyEventsError as error:
                if horizon == least:
                    raise
                if (growth := growth**0.25) < _LEAST_GROWTH:
                    raise NoAnswerError(
                        f"a project has not stopped, and perhaps never does; give an until that ends it: {error}"
                    ) from None
                pending.append((batch, known))  # where failures speed up, a smaller step may still do
        return parts, rows
