"""Processes that are Markov on the clock G(t), the integral of a hazard."""

from collections.abc import Callable

import numpy as np

from analytic._markov import long_run
from analytic._markov.chain import JumpChain
from analytic._markov.markov import MarkovSolver
from analytic.methods import Solver, Values, integrate
from srsim.base import NoAnswerError
from srsim.base.arrays import Floats
from srsim.formulas import Expression, names
from srsim.laws.hazards import Constant, Hazard
from srsim.measures import Measure


class Clock:
    """A hazard, for arrays of times."""

    def __init__(self, hazard: Hazard) -> None:
        self.hazard, self.exposure = hazard, hazard._exposure()

    def elapsed(self, times: Floats) -> Floats:
        elapsed = np.array([self.exposure.cumulative(t) for t in times.tolist()])
        if np.isnan(elapsed).any():
            raise NoAnswerError("the hazard's integral is beyond the range of floating-point numbers")
        return elapsed

    def pace(self, times: Floats) -> Floats:
        return np.array([self.hazard(t) for t in times.tolist()])

    def mean_passage(self, never: Callable[[Floats], Floats], first_level: float) -> Values:
        """∫ P(no passage by t) dt, for a passage that is certain on an endless clock.

        `never` takes real times. Hardly anything happens before the clock reads `first_level`.
        """
        if not never(np.zeros(1))[0]:
            return Values(np.zeros(1), np.zeros(1))
        if self.exposure.cumulative(np.inf) < np.inf:
            return Values(np.full(1, np.inf), np.zeros(1))
        edges, parts = np.zeros(1), np.zeros(0)
        start = max(self.exposure.inverse(first_level), 1e-300)
        while not (len(parts) and parts[-1] <= 1e-17 * parts.sum()):
            if edges[-1] > 1e40:
                if parts[-1] >= (1 - 1e-9) * parts[-2]:
                    return Values(np.full(1, np.inf), np.zeros(1))
                raise NoAnswerError("the hazard falls too slowly to find the mean time; ask for ever(...) instead")
            more = (2 * edges[-1] or start) * 2.0 ** np.arange(4)
            edges, parts = np.append(edges, more), np.append(parts, more * never(more))
        value, error = integrate(never, np.union1d(edges, [t for t in self.exposure.breaks if t < edges[-1]]))
        return Values(np.array([value]), np.array([error + 100 * self.exposure.error * value + 100 * parts[-1]]))


def check_limit(expression: Expression, times: Floats) -> None:
    if "t" in names(expression) and np.isinf(times).any():
        raise NoAnswerError("it finds no limit of an expression in t under a hazard; ask for a large finite time")


class ClockedMarkovSolver(MarkovSolver):
    """A chain whose rates are all multiplied by one hazard."""

    def __init__(self, chain: JumpChain, hazard: Hazard, route: str | None) -> None:
        super().__init__(chain, route)
        self.clock = Clock(hazard)

    def _elapsed(self, times: Floats) -> Floats:
        return self.clock.elapsed(times)

    def _pace(self, times: Floats) -> Floats:
        return self.clock.pace(times)

    def variance(self, expression: Expression, times: Floats) -> Values:
        if np.isinf(times).any() and self.clock.exposure.cumulative(np.inf) < np.inf:
            return Solver.variance(self, expression, times)  # the clock stops short of the chain's long run
        return super().variance(expression, times)

    def time_to(self, condition: Expression) -> Values:
        on_its_own_clock = long_run.time_to(self.chain, condition)
        if not 0 < on_its_own_clock.value[0] < np.inf:
            return on_its_own_clock
        if isinstance(hazard := self.clock.hazard, Constant) and hazard.rate:
            return Values(*np.divide(on_its_own_clock, hazard.rate))
        first_level = self.chain.mean_sojourn.min() / 8
        value, error = self.clock.mean_passage(lambda t: self.never(condition, t).value, first_level)
        return Values(value, error + 1e-11 * np.nan_to_num(value, posinf=0.0))

    def curve(self, measure: Measure, times: Floats) -> Values:
        check_limit(measure.argument, times)
        value, error = super().curve(measure, times)
        if measure.is_timeless:
            return Values(value, error)
        elapsed = self._elapsed(times)
        if measure.function == "rate" and (moving := np.isinf(elapsed) & (value != 0)).any():
            value[moving], error[moving] = value[moving] * self._pace(times[moving]), 1e-14 * np.abs(value[moving])
        jumps = np.minimum(np.nan_to_num(elapsed, posinf=0.0) / self.chain.mean_sojourn.min(), 1000 + len(self.chain))
        return Values(
            value, error + self.clock.exposure.errors(times) * (10 + jumps) * np.nan_to_num(np.abs(value), posinf=0.0)
        )
