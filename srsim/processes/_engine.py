"""Runs a family's SimPy processes, one replication a seed."""

import gc
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import NamedTuple

import numpy as np

from srsim.base import limit, limits_in_force
from srsim.base.arrays import Words
from srsim.laws import check_reach
from srsim.models import Model
from srsim.paths import Pace, Paths, ProcessError, TooManyEventsError, reseed
from srsim.processes._families import GUARDS, PROCESSES
from srsim.processes._replication import Replication, SetUp
from srsim.processes.process import Guard

_YOUNG_OBJECTS = 2000  # about where Python itself would collect


class _Paused(NamedTuple):
    engine: "SimPyEngine"
    seed: Words
    replication: Replication


class _Latest(threading.local):
    """The replication that ends the chunk which a caller is reading, or at which it has stopped reading.

    A caller that follows a path to its end asks for it again with ever later horizons. Going on from here gives the
    same path as starting again, so that an endless one costs the limit on events once and not several times.
    """

    paused: _Paused | None = None

    def take(self, engine: "SimPyEngine", seed: Words, horizon: float) -> Replication | None:
        """This seed's replication, if it is the one. Any other may disturb it, so it is offered only once."""
        paused, self.paused = self.paused, None
        if paused is None or paused.engine is not engine or not np.array_equal(paused.seed, seed):
            return None
        return paused.replication if paused.replication.env.now <= horizon else None


_latest = _Latest()


@contextmanager
def _collector_off() -> Iterator[None]:
    """With thousands of live processes, the garbage collector's passes over them cost more than their events."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


class SimPyEngine:
    """The reference engine."""

    name = "simpy"
    pace = Pace(largest_block=2048, replications=20_000, events=10**6, workers="processes")

    def __init__(self, model: Model) -> None:
        self.model, self.limits, self.max_events = model, limits_in_force(), limit("simpy_events")
        self.reach = model._reach()
        self._overruns: dict[int, float] = {}
        """When a path passed the limit on events, by the first word of its seed."""

    def _guard(self) -> Guard | None:
        return GUARDS.build(self.model) if self.model in GUARDS else None

    def replications(self, seeds: Words, horizon: float) -> Iterator[Replication]:
        """Each seed's replication, run through every event up to and at the horizon."""
        check_reach(self.reach, horizon)
        bits = np.random.PCG64(0)
        set_up = PROCESSES.build(self.model, np.random.Generator(bits))
        observables, guard = self.model._recorded(), self._guard()
        # A caller that tries nearer horizons after an overrun need not pay for the same one again.
        if (first := int(seeds[0, 0])) in self._overruns and horizon >= self._overruns[first]:
            raise self._overrun(first, self._overruns[first])
        paused = _latest.take(self, seeds[0], horizon)
        begin: SetUp
        for (high, low, stream), start in zip(seeds[:, :3].tolist(), seeds.view(float)[:, 3:].tolist(), strict=True):
            if paused:
                replication, begin, paused = paused, Replication.reopen, None
            else:
                reseed(bits, high, low, stream)
                replication, begin = Replication(observables, start, self.limits), set_up
            if guard:
                self._run_guarded(replication, begin, horizon, guard, high)
            elif not self._run(replication, begin, horizon):
                raise self._overrun(high, replication.env.now)
            yield replication
            del replication
            if gc.get_count()[0] > _YOUNG_OBJECTS:
                gc.collect(0)  # a replication is full of cycles, and is cheapest to free before it has aged

    def _run(self, replication: Replication, set_up: SetUp, horizon: float) -> bool:
        """Whether it reaches the horizon within the limit on events."""
        set_up(replication)
        peek, step = replication.env.peek, replication.env.step
        for steps in range(replication.steps, self.max_events + 1):
            if peek() > horizon and replication.close():
                replication.steps = steps
                return True
            step()
        return False

    def _run_guarded(self, replication: Replication, set_up: SetUp, horizon: float, guard: Guard, word: int) -> None:
        try:
            with guard(replication):
                if self._run(replication, set_up, horizon):
                    return
                now, later = replication.env.now, 0
                while replication.env.peek() == now and (later := later + 1) < 1000:
                    replication.env.step()
            if later == 1000:
                raise ProcessError(f"at t = {now:g} the process keeps firing events and never lets time advance")
        except ProcessError as error:
            error.first_word = word
            raise
        raise self._overrun(word, now)

    def _overrun(self, word: int, time: float) -> TooManyEventsError:
        self._overruns[word] = time
        return TooManyEventsError.at(time, "simpy_events", self.max_events)

    def paths(self, seeds: Words, horizon: float, rows: int) -> Iterator[Paths]:
        replications = self.replications(seeds, horizon)
        while len(seeds):
            with nullcontext() if self._guard() else _collector_off():  # users' code may make any amount of garbage
                paths, last = self._chunk(replications, len(seeds), rows)
            _latest.paused, seeds = _Paused(self, seeds[len(paths) - 1], last), seeds[len(paths) :]
            del last
            yield paths
            _latest.paused = None

    def _chunk(self, replications: Iterator[Replication], count: int, rows: int) -> tuple[Paths, Replication]:
        """The paths of the next `count` replications, or of as many as fill the rows, and the last of those."""
        cells: list[float] = []
        first, until = [0], []
        while True:
            replication = next(replications)
            cells += replication.rows
            first.append(first[-1] + len(replication.events))
            until.append(replication.until)
            if first[-1] >= rows or len(until) == count:
                time, *columns = np.array(cells, dtype=float).reshape(first[-1], -1).T.copy()
                values = dict(zip(self.model._recorded(), columns, strict=True))
                return Paths(np.array(first), time, values, np.array(until, dtype=float)), replication
            del replication  # or it could not be collected
