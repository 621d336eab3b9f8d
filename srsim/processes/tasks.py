"""The assumptions of Lee, Jang and Park (2008), section 2.1: one process fails and repairs, and one brings tasks."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import simpy

from srsim.laws import Law
from srsim.models import Tasks
from srsim.processes._replication import Process, Replication, SetUp


@dataclass
class _Software:
    """The next failure is drawn ahead, because a task counts as completed from its arrival."""

    up: bool = True
    fails_at: float = math.inf


def arrivals(next_arrival: Callable[[], simpy.Event], arrive: Callable[[], None]) -> Process:
    while True:
        yield next_arrival()
        arrive()


def slowest(laws: Sequence[Law], rng: np.random.Generator) -> Callable[[], float]:
    """A function that draws the work of a task set, which ends with its slowest task."""
    tasks = [law.sampler(rng) for law in laws]
    return lambda: max([task() for task in tasks])


def prepare(model: Tasks, rng: np.random.Generator) -> SetUp:
    failure_rates, repair_rates = (rates.tolist() for rates in model._rates())
    work, exponential = slowest(model._work(), rng), rng.standard_exponential

    def debugging(run: Replication, software: _Software) -> Process:
        for removed in range(model.faults):
            waits = [exponential() / rate if rate else math.inf for rate in failure_rates[removed]]
            if (wait := min(waits)) == math.inf:
                return
            software.fails_at = run.env.now + wait
            yield run.env.timeout(wait)
            software.up = False
            run.record("failure", up=0, failures=removed + 1)
            yield run.env.timeout(exponential() / repair_rates[removed][waits.index(wait)])
            software.up, software.fails_at = True, math.inf
            run.record("repair", up=1, removed=removed + 1)

    def set_up(run: Replication) -> None:
        def arrive() -> None:
            ends, state = software.up and run.env.now + work() <= software.fails_at, run.state
            event = "task" if ends else "task, cancelled" if software.up else "task, lost"
            run.record(event, arrived=state["arrived"] + 1, completed=state["completed"] + ends)

        software = _Software()
        run.record("start", up=1)
        run.env.process(debugging(run, software))
        if rate := model.arrival_rate:
            run.env.process(arrivals(lambda: run.env.timeout(exponential() / rate), arrive))

    return set_up
