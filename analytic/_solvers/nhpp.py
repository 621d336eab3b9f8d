"""Non-homogeneous Poisson processes."""

import math
from functools import partial

import numpy as np

from analytic._markov import ClockedMarkovSolver, ExposedCounts, change_in, markov_chain, markov_methods, threshold
from analytic._regenerative import rewarded
from analytic.methods import CountLaw, Makers, Method
from srsim.base.arrays import Floats
from srsim.formulas import Expression
from srsim.models import NHPP


class _PoissonSolver(ExposedCounts):
    counts = ("failures",)

    def law(self, name: str, exposure: float) -> CountLaw:
        return CountLaw.poisson(exposure)

    def moments(self, exposure: float) -> tuple[Floats, Floats]:
        return np.array([exposure]), np.array([[exposure]])

    def drift(self, expression: Expression) -> Expression:
        return change_in(expression, failures=1.0)

    def met(self, condition: Expression) -> Expression:
        return threshold(condition, "failures", 0, math.inf)

    def surely_reached(self) -> dict[str, float]:
        return {"failures": math.inf}


def _markov(model: NHPP, route: str | None) -> Method:
    chain = markov_chain([[0.0]], [[1.0]], np.ones(1), {}, counter="failures")
    return rewarded(ClockedMarkovSolver(chain, model.intensity, route))


def methods(model: NHPP, accuracy: float) -> Makers:
    return {"poisson": partial(_PoissonSolver, model.intensity), **markov_methods(partial(_markov, model))}
