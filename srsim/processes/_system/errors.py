"""The errors of a system, each with the process of Shanthikumar's model, and the fixes that remove them."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
import simpy

from srsim.models import Fixes, System, listed
from srsim.processes._replication import Process, chooser
from srsim.processes._system.software import Rank, Software
from srsim.processes.debugging import poisson_events


@dataclass(eq=False)
class _Error:
    identity: int
    home: int
    is_seen: bool = False
    is_reported: bool = False


class ErrorLaws:
    """What every replication draws from."""

    def __init__(self, model: System, rng: np.random.Generator) -> None:
        errors, self.repair, self.rng = model._errors(), model._repair(), rng
        self.homes, self.first_homes = model._homes(), model._first_homes()
        self.first_count, self.rate = chooser(rng, errors.initial()), errors.rate_law().sampler(rng)
        self.first_rates = errors.rate if isinstance(errors.rate, tuple) else ()
        self.exposure = errors.time_factor()._exposure()
        self.lifetimes, self.repair_times = (
            [law.sampler(rng) for law in listed(laws)] for laws in (errors.lifetime, self.repair.time)
        )
        self.count_after = [chooser(rng, row) for row in self.repair.after_repair or ()]
        self.fixes = fixes = model.fixes or Fixes()
        self.fixes_late, self.work, self.delay = bool(model.fixes), fixes.work.sampler(rng), fixes.delay.sampler(rng)
        self.between_releases = fixes.every.sampler(rng) if fixes.every else None


class Errors:
    """One replication's errors."""

    def __init__(self, software: Software, laws: ErrorLaws) -> None:
        self.software, self.laws, self.run, self.state = software, laws, software.run, software.state
        self.present: dict[int, _Error] = {}
        self.born = 0
        self.finished: list[_Error] = []
        self.team = simpy.Resource(software.env, laws.fixes.team) if laws.fixes.team else None
        for index in range(laws.first_count()):
            home = laws.first_homes[index] if laws.first_homes else int(laws.rng.random() * laws.homes)
            self._add(home, laws.first_rates[index] if laws.first_rates else laws.rate())
        if laws.repair_times:
            software.repair_time = lambda: laws.repair_times[self._entry(len(laws.repair_times))]()
        if laws.between_releases:
            software.env.process(self._schedule())

    def _entry(self, count: int) -> int:
        return min(max(len(self.present), 1), count) - 1

    def _add(self, home: int, rate: float) -> None:
        self.born += 1
        self.present[self.born] = error = _Error(self.born, home)
        self.state["errors"] += 1
        if rate and not self.laws.lifetimes:
            clock, draw = self.laws.exposure, self.laws.rng.standard_exponential
            level = clock.cumulative(self.run.env.now)
            failures = poisson_events(self.run, clock.inverse, lambda: draw() / rate, partial(self._stir, error), level)
            self.run.env.process(failures)

    def _stir(self, error: _Error) -> bool:
        """An error would fail now, and does if its module is running. Returns whether it has gone."""
        if error.identity not in self.present:
            return True
        if self.software.is_running and (self.laws.homes == 1 or error.home + 1 == self.state["module"]):
            self._cause_failure(error)
        return False

    def _cause_failure(self, error: _Error) -> None:
        self.state["detected"] += not error.is_seen
        error.is_seen = True
        self.software.fail(culprit=error.identity)

    def _any(self) -> _Error:
        return list(self.present.values())[int(self.laws.rng.random() * len(self.present))]

    def start_lifetime(self) -> None:
        if self.laws.lifetimes and self.present:
            lifetime = self.laws.lifetimes[self._entry(len(self.laws.lifetimes))]()
            self.software.unless_stopped(
                lifetime, Rank.ERROR, lambda: self._cause_failure(self._any()) if self.present else None
            )

    def repaired(self, culprit: int) -> None:
        """A repair has ended: fix its error now, or report it."""
        if not (error := self.present.get(culprit)):
            return
        if not self.laws.fixes_late:
            self._fix(error)
        elif not error.is_reported:
            error.is_reported = True
            self.state["backlog"] += 1
            self.run.env.process(self._make_fix(error))

    def _fix(self, error: _Error) -> None:
        if error.identity not in self.present:
            return
        error.is_reported, repair, uniform = False, self.laws.repair, self.laws.rng.random
        if self.laws.count_after:
            change = self.laws.count_after[len(self.present)]() - len(self.present)
            removals, injections = max(-change, 0), max(change, 0)
        else:
            removals, injections = int(uniform() < repair.fix_probability), int(uniform() < repair.inject_probability)
        for removal in range(removals):
            del self.present[(self._any() if removal else error).identity]
        for _ in range(injections):
            self._add(error.home, self.laws.rate())
        self.state["errors"] -= removals
        self.state["removed"] += removals
        self.state["injected"] += injections

    def _make_fix(self, error: _Error) -> Process:
        if self.team:
            yield (request := self.team.request())
        yield self.run.after(self.laws.work(), Rank.WORK)
        if self.team:
            self.team.release(request)
        self.finished.append(error)
        if len(self.finished) >= self.laws.fixes.enough():
            self._release()

    def _schedule(self) -> Process:
        while self.laws.between_releases and (wait := self.laws.between_releases()) < math.inf:
            yield self.run.after(wait, Rank.RELEASE)
            self._release()

    def _release(self) -> None:
        shipped, self.finished = self.finished, []

        def arrive(_: simpy.Event) -> None:
            for error in shipped:
                self._fix(error)
                self.software.note("fix", backlog=-1)

        if shipped:
            self.run.after(self.laws.delay(), Rank.FIX).callbacks.append(arrive)
