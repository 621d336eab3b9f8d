"""The composite system: the processes of the repair, debugging, module and task models, acting on one `Software`."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import simpy

from srsim.base.descriptions import NonNegative, validated
from srsim.models import System
from srsim.processes import process as own
from srsim.processes._replication import Process, Replication, SetUp
from srsim.processes._system import ErrorLaws, Errors, Rank, Software, TaskLaws, Tasks
from srsim.processes.debugging import poisson_events
from srsim.processes.modules import Switching
from srsim.processes.repair import cycles


class JoinedSim(own.Sim):
    """What a user's generator works with inside a system. It may read every observable but `completed`."""

    software: Software

    def __getitem__(self, name: str) -> Any:
        state = self.software.state
        return int(state[name]) if name in state and name != "completed" else super().__getitem__(name)

    def set(self, event: str = "change", /, **values: float) -> None:
        # A stop that takes no time has no row until its restart, but this row must not deny it.
        self._run.state.update({name: value for name, value in self.software.state.items() if name in self._run.state})
        super().set(event, **values)

    @property
    def stopped(self) -> simpy.Event:
        """The system's next failure or rejuvenation."""
        return self.software.stopped

    @property
    def restarted(self) -> simpy.Event:
        """The end of its present or next stop."""
        return self.software.restarted

    def fail(self, event: str = "failure") -> None:
        """Cause a failure that no error is blamed for, unless the system is down."""
        if self.software.is_running:
            self.software.fail(event)

    def rejuvenate(self, time: float | None = None) -> None:
        """Restart the system, which takes `time`, unless it is down."""
        if self.software.is_running:
            self.software.rejuvenate(None if time is None else validated(NonNegative, time, "time"))


def guard(model: System) -> own.Guard | None:
    return own.guarded if model.processes else None


def _modules(software: Software, switching: Switching, exponential: Callable[[], float]) -> None:
    def switched(module: int, failed: bool) -> None:
        software.state["module"] = module + 1
        if failed:
            software.fail("switch, failure")
        else:
            software.note("switch")

    def stir(module: int) -> None:
        if software.is_running and software.state["module"] == module + 1:
            software.fail()

    def stay(module: int, sojourn: float) -> Process:
        if sojourn < math.inf:
            yield from software.running_for(sojourn, Rank.SWITCH)

    first = switching.first_visit(software.run)
    software.state["module"] = first[0] + 1
    software.env.process(switching.execution(first, stay, switched))
    for module, rate in enumerate(switching.failure_rates):
        if rate:
            time_at = partial(lambda level, rate: level / rate, rate=rate)
            software.env.process(poisson_events(software.run, time_at, exponential, partial(stir, module)))


def prepare(model: System, rng: np.random.Generator) -> SetUp:
    error_laws, task_laws = ErrorLaws(model, rng), model.tasks and TaskLaws(model.tasks, rng)
    switching, planned = model.modules and Switching(model.modules, rng), model.rejuvenation
    age, period, pause = (
        law.sampler(rng) if law else None for law in (model.ageing, planned and planned.every, planned and planned.time)
    )
    by_calendar, draw = bool(planned and planned.calendar), own.drawer(rng)

    def rejuvenate(software: Software) -> None:
        if software.is_running:
            software.rejuvenate(pause() if pause else None)

    def calendar(software: Software) -> Process:
        while period:
            yield software.run.after(period(), Rank.PLANNED)
            rejuvenate(software)

    def operation(software: Software, errors: Errors) -> Process:
        culprit = 0

        def until_failure() -> simpy.Event:
            errors.start_lifetime()
            if age:
                software.unless_stopped(age(), Rank.AGEING, partial(software.fail, "failure by ageing"))
            if period and not by_calendar:
                software.unless_stopped(period(), Rank.PLANNED, partial(rejuvenate, software))
            return software.stopped

        def repair(stop: tuple[float, int]) -> simpy.Event:
            nonlocal culprit
            duration, culprit = stop
            return software.run.after(duration, Rank.RESTART)

        def restore() -> None:
            errors.repaired(culprit)
            software.restart()

        return cycles(until_failure, repair, restore)

    def set_up(run: Replication) -> None:
        software = Software(run)
        run.env.process(operation(software, Errors(software, error_laws)))
        if switching:
            _modules(software, switching, rng.standard_exponential)
        if task_laws:
            Tasks(software, task_laws)
        if by_calendar:
            run.env.process(calendar(software))
        for process in model.processes or ():
            run.state.update(process.initial)
        software.note("start")
        for process in model.processes or ():
            sim = JoinedSim(run, rng, process.initial, draw)
            sim.software = software
            own.start(process, sim)

    return set_up
