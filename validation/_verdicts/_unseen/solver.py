"""What a solver can tell quickly of a measure: its value, and the variance of one replication's part in it."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cached_property
from math import comb

import numpy as np

from analytic.solving import Methods
from srsim.base import InputError, NoAnswerError, limit, limits
from srsim.base.arrays import Floats
from srsim.formulas import operation
from srsim.measures import Measure, Request
from validation._claims import SOLVER_ACCURACY, Claim, solved_claim, unsolved_claim

_QUICK = {"states": 50_000, "work": 10**9, "levels": 5000}
_TAIL_TIMES = 4.0 ** np.arange(1, 17)  # times the mean


@contextmanager
def _if_quick() -> Iterator[None]:
    """Leaves the block if the solver declines, as it does past small limits."""
    with suppress(NoAnswerError, InputError), limits(**{name: min(limit(name), most) for name, most in _QUICK.items()}):
        yield


class QuickSolver:
    """Answers each question once. NaN stands where it has no answer."""

    def __init__(self, request: Request, tolerance: float, method: str = "auto") -> None:
        self._request, self._tolerance, self._method = request, tolerance, method
        self._curves: dict[tuple[Measure, bytes], Claim] = {}
        self._variances: dict[Claim, Floats] = {}

    @cached_property
    def _methods(self) -> Methods:
        return Methods(self._request.model, "auto", SOLVER_ACCURACY)

    def curve(self, claim: Claim) -> Claim:
        """The solver's own curve for the measure and times of another."""
        if (key := (claim.measure, claim.times.tobytes())) not in self._curves:
            self._curves[key] = unsolved_claim(self._request, claim.measure, claim.times, "no solver")
            methods = (
                self._methods if self._method == "auto" else Methods(self._request.model, self._method, SOLVER_ACCURACY)
            )
            with _if_quick():
                self._curves[key] = solved_claim(
                    self._request, claim.measure, claim.times, methods, self._tolerance, self._method
                )
        return self._curves[key]

    def variance(self, solved: Claim) -> Floats:
        """About the variance of one replication's value, at each of the curve's times."""
        if solved not in self._variances:
            self._variances[solved] = np.full(len(solved.times), np.nan)
            find = {"mean": self._of_value, "var": self._of_square, "rate": self._of_gain, "time_to": self._of_passage}
            with _if_quick(), np.errstate(invalid="ignore", over="ignore"):
                if solved.measure.function in find:
                    self._variances[solved] = np.maximum(find[solved.measure.function](solved), 0.0)
        return self._variances[solved]

    def _of_value(self, solved: Claim) -> Floats:
        answer = self._methods.best(replace(solved.measure, function="var"), solved.times)
        return np.asarray(answer.value - answer.error)

    def _of_gain(self, solved: Claim) -> Floats:
        """A gain over the window has the change in the variance as its own, if it is independent of the past."""
        is_finite, found = np.isfinite(solved.times), np.full(len(solved.times), np.nan)
        if is_finite.any():
            opens, closes = self._request.windows(solved.times[is_finite])
            ends = self._methods.best(replace(solved.measure, function="var"), np.concatenate([opens, closes]))
            (before, after), errors = ends.value.reshape(2, -1), ends.error.reshape(2, -1)
            found[is_finite] = (np.abs(after - before) - errors.sum(axis=0)) / (closes - opens) ** 2
        return found

    def _of_square(self, solved: Claim) -> Floats:
        """The variance of the squared deviation, from the first four moments and less their errors."""
        first, *higher = (
            self._methods.best(Measure("mean", operation("**", solved.measure.argument, float(power))), solved.times)
            for power in (1, 2, 3, 4)
        )
        fourth = first.value**4
        for power, moment in enumerate([first, *higher], start=1):
            factor = comb(4, power) * (-first.value) ** (4 - power)
            fourth = fourth + factor * moment.value - np.abs(factor) * (moment.error + 1e-15 * np.abs(moment.value))
        return np.asarray(fourth - solved.value**2)

    def _of_passage(self, solved: Claim) -> Floats:
        """A lower sum for the integral of 2(t − mean)·P(not passed by t) beyond the mean."""
        if not 0 < (mean := float(solved.value[0])) < np.inf:
            return np.full(1, np.nan)
        times, total, earlier = mean * _TAIL_TIMES, 0.0, mean
        for time in times:  # one at a time, since the late ones cost most and are seldom needed
            waiting = 0.0
            with suppress(NoAnswerError):
                passed = self._methods.best(replace(solved.measure, function="ever"), np.array([time]))
                waiting = float(1 - passed.value[0] - passed.error[0] - 1e-15)
            if not waiting > 0:
                break
            total, earlier = total + waiting * ((time - mean) ** 2 - (earlier - mean) ** 2), time
        return np.full(1, total)
