"""The assumptions of Lee, Jang and Park (2008), section 2.1: one process fails and repairs, and one brings tasks."""

import math
from dataclasses import dataclass

import numpy as np

from srsim.models import Tasks
from srsim.processes._replication import Process, Replication, SetUp


@dataclass
class _Software:
    """The next failure is drawn ahead, because a task counts as completed from its arrival."""

    up: bool = True
    fails_at: float = math.inf


def prepare(model: Tasks, rng: np.random.Generator) -> SetUp:
    failure_rates, repair_rates = (rates.tolist() for rates in model._rates())
    work, exponential = [law.sampler(rng) for law in model._work()], rng.standard_exponential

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

    def arrivals(run: Replication, software: _Software) -> Process:
        arrived = completed = 0
        while model.arrival_rate:
            yield run.env.timeout(exponential() / model.arrival_rate)
            ends = software.up and run.env.now + max([task() for task in work]) <= software.fails_at
            arrived, completed = arrived + 1, completed + ends
            event = "task" if ends else "task, cancelled" if software.up else "task, lost"
            run.record(event, arrived=arrived, completed=completed)

    def set_up(run: Replication) -> None:
        software = _Software()
        run.record("start", up=1)
        run.env.process(debugging(run, software))
        run.env.process(arrivals(run, software))

    return set_up
