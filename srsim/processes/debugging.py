"""Shanthikumar's assumptions 1 to 4, with one process for each error."""

import math
from collections.abc import Callable

import numpy as np

from srsim.models import Debugging
from srsim.processes._replication import Process, Replication, SetUp


def poisson_events(
    run: Replication,
    time_at: Callable[[float], float],
    step: Callable[[], float],
    happen: Callable[[], bool | None],
    level: float = 0.0,
) -> Process:
    """Events whose exponential steps are taken in a hazard's integral, from `level` until `happen` returns True."""
    env = run.env
    while (time := time_at(level := level + step())) < math.inf:
        yield env.timeout(wait if (wait := time - env.now) > 0 else 0.0)
        if happen():
            return


def prepare(model: Debugging, rng: np.random.Generator) -> SetUp:
    time_at, exponential, uniform = model._future_hazard()._exposure().inverse, rng.standard_exponential, rng.random
    seen, count = model._seen(), model._unseen()

    def error(run: Replication, is_new: bool) -> Process:
        def fail() -> bool:
            nonlocal is_new
            fixed, state = uniform() < model.fix_probability, run.state  # assumption 3; by 4 a fix takes no time
            run.record(
                "failure, fixed" if fixed else "failure",
                errors=state["errors"] - fixed,
                detected=state["detected"] + is_new,
                failures=state["failures"] + 1,
                removed=state["removed"] + fixed,
            )
            is_new = False
            return fixed

        return poisson_events(run, time_at, exponential, fail)  # assumption 2

    def set_up(run: Replication) -> None:
        unseen = count if isinstance(count, int) else int(run.start[1])
        present = unseen + (int(run.start[0]) if run.start else 0)  # assumption 1
        run.record("start", errors=present, detected=seen, removed=seen + unseen - present)
        run.start_all(present, lambda index: error(run, is_new=index < unseen))

    return set_up
