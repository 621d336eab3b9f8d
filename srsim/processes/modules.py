"""Littlewood's assumptions, as Ledoux (2003) lists them, with the general sojourns of Remark 2."""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from srsim.models import Modules
from srsim.processes._replication import Process, Replication, SetUp, chooser
from srsim.processes._stationary import mid_sojourn, visit_shares

_Visit: TypeAlias = tuple[int, int, float]
"""A module, the next one, and the time until the switch."""


class Switching:
    """The passing of control among modules, which are numbered from 0 here."""

    def __init__(self, model: Modules, rng: np.random.Generator) -> None:
        laws = model._sojourn_laws()
        distinct = {id(law): law for row in laws for law in row}
        samplers = {key: law.sampler(rng) if law else lambda: math.inf for key, law in distinct.items()}
        self._sojourn = [[samplers[id(law)] for law in row] for row in laws]
        self._next, self._first = [chooser(rng, row) for row in model._routing()], self._starter(model, rng)
        self._switch_failure, self._uniform = model._switch_failure().tolist(), rng.random
        self.failure_rates = model.failure_rates

    def _visit(self, module: int) -> _Visit:
        following = self._next[module]()
        return module, following, self._sojourn[module][following]()

    def _starter(self, model: Modules, rng: np.random.Generator) -> Callable[[], _Visit]:
        if model.start != "stationary":
            first = chooser(rng, model._initial())
        elif len(model.failure_rates) == 1:
            first = chooser(rng, [1.0])
        elif model.generator:  # what is left of an exponential sojourn is as good as a new one
            first = chooser(rng, visit_shares(model._routing()) / model._switch_rates().sum(axis=1))
        else:
            return mid_sojourn(model._routing(), model._sojourn_laws(), rng)
        return lambda: self._visit(first())

    def first_visit(self, run: Replication) -> _Visit:
        """A seed brings a start only where a checkpoint of release 0.1.0 is replayed."""
        return (int(run.start[0]), int(run.start[1]), run.start[2]) if run.start else self._first()

    def execution(
        self, first: _Visit, stay: Callable[[int, float], Process], switched: Callable[[int, bool], None]
    ) -> Process:
        """`stay` spends a sojourn in a module. `switched` gets the next module, and whether the switch failed."""
        module, following, sojourn = first
        while True:
            yield from stay(module, sojourn)
            if sojourn == math.inf:
                return
            switched(following, self._uniform() < self._switch_failure[module][following])
            module, following, sojourn = self._visit(following)


def prepare(model: Modules, rng: np.random.Generator) -> SetUp:
    switching, exponential = Switching(model, rng), rng.standard_exponential

    def set_up(run: Replication) -> None:
        def stay(module: int, left: float) -> Process:
            # While a module is active, its failures are a Poisson process, and execution resumes at once.
            while (rate := model.failure_rates[module]) and (gap := exponential() / rate) < left:
                yield run.env.timeout(gap)
                left -= gap
                run.record("failure", failures=run.state["failures"] + 1)
            if left < math.inf:
                yield run.env.timeout(left)

        def switched(module: int, failed: bool) -> None:
            failures = run.state["failures"] + failed
            run.record("switch, failure" if failed else "switch", failures=failures, module=module + 1)

        first = switching.first_visit(run)
        run.record("start", module=first[0] + 1)
        run.env.process(switching.execution(first, stay, switched))

    return set_up
