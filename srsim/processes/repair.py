"""Masuda, Shanthikumar and Sumita (1984), assumptions AS1 to AS6."""

import numpy as np

from srsim.models import Repair
from srsim.processes._replication import Process, Replication, SetUp, chooser


def prepare(model: Repair, rng: np.random.Generator) -> SetUp:
    cycles = dict(enumerate(model._cycles(), start=1))  # AS1: at most K errors
    lifetime = {errors: life.sampler(rng) for errors, (life, _) in cycles.items()}
    repair_time = {errors: repair.sampler(rng) for errors, (_, repair) in cycles.items()}
    errors_after_repair = [chooser(rng, row) for row in model._matrix()]
    initial_errors = chooser(rng, model._initial())

    def software(run: Replication) -> Process:
        # AS6: every call below is a fresh, independent draw.
        errors = int(run.start[0]) if model.given else initial_errors()  # AS2
        failures = 0
        run.record("start", up=1, errors=errors)
        while errors > 0:  # AS3: without errors it never fails
            yield run.env.timeout(lifetime[errors]())  # AS3
            failures += 1
            run.record("failure", up=0, failures=failures)
            yield run.env.timeout(repair_time[errors]())  # AS4
            errors = errors_after_repair[errors]()  # AS5
            run.record("repair", up=1, errors=errors)

    def set_up(run: Replication) -> None:
        run.env.process(software(run))

    return set_up
