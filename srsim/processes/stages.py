"""The maintenance policy of Laprie et al. (1991), appendix A."""

import numpy as np

from srsim.models import Stages
from srsim.processes._replication import Process, Replication, SetUp


def prepare(model: Stages, rng: np.random.Generator) -> SetUp:
    cycles = [(lifetime.sampler(rng), restoration.sampler(rng)) for lifetime, restoration in model._cycles()]

    def system(run: Replication) -> Process:
        stage = failures = since_modification = 0
        run.record("start", up=1, stage=1)
        while True:
            lifetime, restoration = cycles[stage]
            yield run.env.timeout(lifetime())
            failures, since_modification = failures + 1, since_modification + 1
            run.record("failure", up=0, failures=failures)
            yield run.env.timeout(restoration())
            modified = since_modification == model.stages[stage].failures and stage + 1 < len(cycles)
            if modified:
                stage, since_modification = stage + 1, 0
            run.record("modification" if modified else "restoration", up=1, stage=stage + 1)

    def set_up(run: Replication) -> None:
        run.env.process(system(run))

    return set_up
