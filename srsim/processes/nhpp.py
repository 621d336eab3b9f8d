"""A Poisson process of rate 1, read on the clock of the intensity's integral."""

import numpy as np

from srsim.models import NHPP
from srsim.processes._replication import Replication, SetUp
from srsim.processes.debugging import poisson_events


def prepare(model: NHPP, rng: np.random.Generator) -> SetUp:
    time_at = model.intensity._exposure().inverse

    def set_up(run: Replication) -> None:
        def fail() -> None:
            run.record("failure", failures=run.state["failures"] + 1)

        run.record("start")
        run.env.process(poisson_events(run, time_at, rng.standard_exponential, fail))

    return set_up
