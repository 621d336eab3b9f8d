"""Masuda, Shanthikumar and Sumita (1984), assumptions AS1 to AS6."""

from collections.abc import Callable
from typing import Any

import numpy as np
import simpy

from srsim.models import Repair
from srsim.processes._replication import Process, Replication, SetUp, chooser


def cycles(
    until_failure: Callable[[], simpy.Event | None], repair: Callable[[Any], simpy.Event], restore: Callable[[], None]
) -> Process:
    """Software that works, fails and is repaired, until it cannot fail. `repair` gets the failure's value."""
    while (failure := until_failure()) is not None:
        yield repair((yield failure))
        restore()


def prepare(model: Repair, rng: np.random.Generator) -> SetUp:
    laws = dict(enumerate(model._cycles(), start=1))  # AS1: at most K errors
    lifetime = {errors: life.sampler(rng) for errors, (life, _) in laws.items()}
    repair_time = {errors: repair.sampler(rng) for errors, (_, repair) in laws.items()}
    errors_after_repair = [chooser(rng, row) for row in model._matrix()]
    initial_errors = chooser(rng, model._initial())

    def set_up(run: Replication) -> None:
        # AS6: every call below is a fresh, independent draw.
        errors = int(run.start[0]) if model.given else initial_errors()  # AS2
        failures, timeout = 0, run.env.timeout

        def until_failure() -> simpy.Event | None:
            return timeout(lifetime[errors]()) if errors else None  # AS3

        def repair(_: None) -> simpy.Event:
            nonlocal failures
            failures += 1
            run.record("failure", up=0, failures=failures)
            return timeout(repair_time[errors]())  # AS4

        def restore() -> None:
            nonlocal errors
            errors = errors_after_repair[errors]()  # AS5
            run.record("repair", up=1, errors=errors)

        run.record("start", up=1, errors=errors)
        run.env.process(cycles(until_failure, repair, restore))

    return set_up
