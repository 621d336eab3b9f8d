"""A Poisson process of rate 1, read on the clock of the intensity's integral."""

import math
from itertools import count

import numpy as np

from srsim.models import NHPP
from srsim.processes._replication import Process, Replication, SetUp


def prepare(model: NHPP, rng: np.random.Generator) -> SetUp:
    time_at = model.intensity._exposure().inverse

    def failures(run: Replication) -> Process:
        run.record("start")
        exposure = 0.0
        for number in count(1):
            if (time := time_at(exposure := exposure + rng.standard_exponential())) == math.inf:
                return
            yield run.env.timeout(max(time - run.env.now, 0.0))
            run.record("failure", failures=number)

    def set_up(run: Replication) -> None:
        run.env.process(failures(run))

    return set_up
