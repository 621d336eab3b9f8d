"""Littlewood's assumptions, as Ledoux (2003) lists them, with the general sojourns of Remark 2."""

import math

import numpy as np

from srsim.models import Modules
from srsim.processes._replication import Process, Replication, SetUp, chooser


def prepare(model: Modules, rng: np.random.Generator) -> SetUp:
    laws = model._sojourn_laws()
    distinct = {id(law): law for row in laws for law in row}
    samplers = {key: law.sampler(rng) if law else lambda: math.inf for key, law in distinct.items()}
    sojourn = [[samplers[id(law)] for law in row] for row in laws]
    first_module, next_module = chooser(rng, model._initial()), [chooser(rng, row) for row in model._routing()]
    failure_rates, switch_failure = model.failure_rates, model._switch_failure().tolist()
    exponential, uniform = rng.standard_exponential, rng.random

    def visit(module: int) -> tuple[int, int, float]:
        following = next_module[module]()
        return module, following, sojourn[module][following]()

    def execution(run: Replication) -> Process:
        module, following, left = (
            (int(run.start[0]), int(run.start[1]), run.start[2]) if run.start else visit(first_module())
        )
        failures = 0
        run.record("start", module=module + 1)
        while True:
            # While a module is active, its failures are a Poisson process, and execution resumes at once.
            while (rate := failure_rates[module]) and (gap := exponential() / rate) < left:
                yield run.env.timeout(gap)
                left, failures = left - gap, failures + 1
                run.record("failure", failures=failures)
            if left == math.inf:
                return
            yield run.env.timeout(left)
            failed = uniform() < switch_failure[module][following]
            failures += failed
            run.record("switch, failure" if failed else "switch", failures=failures, module=following + 1)
            module, following, left = visit(following)

    def set_up(run: Replication) -> None:
        run.env.process(execution(run))

    return set_up
