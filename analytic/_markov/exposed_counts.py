"""Counts whose laws are known in closed form for each value of a hazard's integral, the exposure."""

import math
from abc import abstractmethod
from collections.abc import Callable, Mapping
from itertools import product

import numpy as np

from analytic._markov.hazard_clock import Clock, check_limit
from analytic.methods import CENTRE, NEGLIGIBLE, CountLaw, Solver, UndefinedError, Values
from srsim.base import NoAnswerError
from srsim.base.arrays import Array, Floats
from srsim.formulas import (
    Expression,
    NotRationalError,
    Variable,
    clock,
    comparisons,
    evaluate,
    is_defined,
    names,
    operation,
    substituted,
    total_degree,
)
from srsim.laws.hazards import Hazard

ENDLESS = 1e100
"""Stands for an exposure that grows for ever."""
_COMPLEX_STEP = 1e-100


def change_in(expression: Expression, **steps: float) -> Expression:
    """How much the expression changes when some counts take a step."""
    moved = {name: operation("+", name, step) for name, step in steps.items()}
    return operation("-", substituted(expression, moved), expression)


def turning_points(condition: Expression, name: str, first: float, last: float) -> Floats:
    """In order from `first` to `last`, whole values that include each at which the condition's truth can change."""
    if names(condition) - {name}:
        raise NoAnswerError("it finds first passages of a condition on one count")
    try:
        gaps = [Variable({name: (0.0, 1.0)}, {}).gap(part, eventually=True) for part in comparisons(condition)]
    except NotRationalError:
        raise NoAnswerError("it finds first passages of conditions made with + - * / and small powers") from None
    roots = np.array([first, *(float(root) for gap in gaps for root in gap.breakpoints())])
    near = np.unique(np.floor(roots[np.isfinite(roots)])[:, None] + np.arange(-2, 4))
    return np.asarray(near[(near >= min(first, last)) & (near <= max(first, last))][:: 1 if last >= first else -1])


def threshold(condition: Expression, name: str, first: float, last: float) -> Expression:
    """The condition of having met `condition`, for a count that moves from `first` to `last` in steps of 1."""
    values = turning_points(condition, name, first, last)
    if not (holds := np.broadcast_to(evaluate(condition, {name: values}), values.shape)).any():
        return operation("<", 1.0, 0.0)
    return operation(">=" if last >= first else "<=", name, float(values[holds.argmax()]))


class ExposedCounts(Solver):
    """Solves any function of one count, any quadratic in all of them, and first passages of one."""

    counts: tuple[str, ...]
    speed = 1.0
    """The most events for a unit of exposure."""
    settled = ENDLESS
    """An exposure after which nothing more happens."""

    def __init__(self, hazard: Hazard) -> None:
        self.clock = Clock(hazard)

    @abstractmethod
    def law(self, name: str, exposure: float) -> CountLaw:
        """One count's law."""

    @abstractmethod
    def moments(self, exposure: float) -> tuple[Floats, Floats]:
        """The counts' means and covariances."""

    @abstractmethod
    def drift(self, expression: Expression) -> Expression:
        """The expression's expected change for a unit of exposure."""

    @abstractmethod
    def met(self, condition: Expression) -> Expression:
        """The condition of having met `condition`."""

    @abstractmethod
    def surely_reached(self) -> Mapping[str, float]:
        """How far each count is sure to get on an endless clock."""

    def rounding_steps(self, name: str, exposure: float) -> float:
        """About how many roundings each of the law's probabilities carries."""
        return 50.0

    def _each_time(self, times: Floats, at: Callable[[int, float], tuple[float, float]]) -> Values:
        """``at(index, exposure)`` for each time, with what the exposure's own error can change."""
        found, errors = [], self.clock.exposure.errors(times)
        for index, exposure in enumerate(np.minimum(self.clock.elapsed(times), self.settled).tolist()):
            (value, error), (nudged, _) = at(index, exposure), at(index, exposure * (1 + 2 * errors[index]))
            found.append((value, error + 2 * abs(nudged - value)) if abs(value) < 1e90 else (value * math.inf, 0.0))
        return Values(*np.transpose(found))

    def _expected(self, expression: Expression, exposure: float, fixed: Mapping[str, complex]) -> tuple[complex, float]:
        used = [name for name in self.counts if name in names(expression)]
        if (degree := total_degree(expression, used)) <= 2:
            if degree == 2 and exposure >= ENDLESS and "failures" in used:
                raise NoAnswerError("the failures grow for ever, so it finds no limit")
            return self._quadratic(expression, degree, exposure, fixed)
        if len(used) > 1:
            raise NoAnswerError("it solves functions of one count, and quadratics in several")
        law = self.law(used[0], exposure)
        values = evaluate(expression, {**fixed, used[0]: law.values}) * 1.0
        if not is_defined(values[law.chances > 1e-100]).all():
            raise UndefinedError(fixed["t"].real)
        sizes, steps = np.abs(values), np.abs(law.values - law.values[law.chances.argmax()])
        rounding = 1e-15 * (self.rounding_steps(used[0], exposure) + steps) * law.chances @ sizes
        return complex(values @ law.chances), float(rounding + (exposure > 0) * 1e7 * NEGLIGIBLE * (1 + sizes.max()))

    def _quadratic(
        self, expression: Expression, degree: float, exposure: float, fixed: Mapping[str, complex]
    ) -> tuple[complex, float]:
        """Its value at the mean, plus the covariances times its second differences."""
        (mean, covariance), size = self.moments(exposure), len(self.counts)

        def at(step: Array) -> complex:
            return complex(evaluate(expression, {**fixed, **dict(zip(self.counts, mean + step, strict=True))}))

        terms = [at(np.zeros(size))]
        if not np.isfinite(terms[0]):
            raise UndefinedError(fixed["t"].real)
        error = sum(abs(at(1e-14 * mean * unit) - terms[0]) for unit in np.eye(size))
        if degree == 2:
            steps = np.diag(np.maximum(np.sqrt(np.abs(covariance.diagonal())), 1.0))
            for i, j, up, down in product(range(size), range(size), (1, -1), (1, -1)):
                if {self.counts[i], self.counts[j]} <= names(expression):
                    weight = up * down * covariance[i, j] / (8 * steps[i, i] * steps[j, j])
                    terms.append(weight * at(up * steps[i] + down * steps[j]))
        return sum(terms), float(error + (1e-14 + 1e-15 * mean.max() ** 0.5 * (degree == 2)) * sum(map(abs, terms)))

    def mean(self, expression: Expression, times: Floats, centre: Floats) -> Values:
        check_limit(expression, times)
        t = clock(expression, times)

        def at(index: int, exposure: float) -> tuple[float, float]:
            value, error = self._expected(expression, exposure, {"t": t[index], CENTRE: centre[index]})
            return value.real, error

        return self._each_time(times, at)

    def rate(self, expression: Expression, times: Floats) -> Values:
        check_limit(expression, times)
        if (clock(expression, times) != times).any():
            raise NoAnswerError("it finds no rate at t = 0 of an expression that divides by t")
        drift, pace = self.drift(expression), self.clock.pace(times)

        def at(index: int, exposure: float) -> tuple[float, float]:
            # A step of 1 is lost beside an endless count, but a linear expression has one drift everywhere.
            is_steady = (
                exposure >= ENDLESS and self.counts == ("failures",) and total_degree(expression, self.counts) <= 1
            )
            value, error = self._expected(drift, 0.0 if is_steady else exposure, {"t": times[index]})
            if not value and pace[index] == np.inf and times[index] == 0:
                raise NoAnswerError("the hazard is infinite at t = 0, so it finds no rate there; leave 0 out")
            moving = (pace[index] * value.real, min(pace[index], 1e300) * error) if value else (0.0, 0.0)
            if "t" not in names(expression):
                return moving
            value, error = self._expected(expression, exposure, {"t": times[index] + 1j * _COMPLEX_STEP})
            return moving[0] + value.imag / _COMPLEX_STEP, moving[1] + error / max(times[index], 1e-3)

        return self._each_time(times, at)

    def ever(self, condition: Expression, times: Floats) -> Values:
        return self.mean(self.met(condition), times, np.zeros(len(times)))

    def time_to(self, condition: Expression) -> Values:
        if not evaluate(met := self.met(condition), self.surely_reached()):
            return Values(np.full(1, np.inf), np.zeros(1))

        def never(times: Floats) -> Floats:
            exposures = np.minimum(self.clock.elapsed(times), self.settled).tolist()
            return np.array([self._expected(operation("not", met), g, {"t": 0.0})[0].real for g in exposures])

        return self.clock.mean_passage(never, 1 / (8 * self.speed + 8))
