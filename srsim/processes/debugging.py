"""Shanthikumar's assumptions 1 to 4, with one process for each error."""

import math

import numpy as np

from srsim.models import Debugging
from srsim.processes._replication import Process, Replication, SetUp


def prepare(model: Debugging, rng: np.random.Generator) -> SetUp:
    time_at, exponential, uniform = model._future_hazard()._exposure().inverse, rng.standard_exponential, rng.random
    unseen = model.errors - model._seen()

    def error(run: Replication, is_new: bool) -> Process:
        exposure, state = 0.0, run.state
        # Assumption 2: in the hazard's integral, an error's failures are a Poisson process of rate 1.
        while (time := time_at(exposure := exposure + exponential())) < math.inf:
            yield run.env.timeout(max(time - run.env.now, 0.0))
            fixed = uniform() < model.fix_probability  # assumption 3; by 4 it takes no time and adds nothing
            run.record(
                "failure, fixed" if fixed else "failure",
                errors=state["errors"] - fixed,
                detected=state["detected"] + is_new,
                failures=state["failures"] + 1,
                removed=state["removed"] + fixed,
            )
            if fixed:
                return
            is_new = False

    def set_up(run: Replication) -> None:
        present = unseen + (int(run.start[0]) if run.start else 0)  # assumption 1
        run.record("start", errors=present, detected=model._seen(), removed=model.errors - present)
        run.start_all(present, lambda index: error(run, is_new=index < unseen))

    return set_up
