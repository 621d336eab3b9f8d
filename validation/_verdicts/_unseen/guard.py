"""The guard against rare large values that a sample has missed, such as a burst once in a million paths.

No sample can show what it has not met. A solver can, and so can pilot runs in which the model's rare choices are made
likely. Either only widens a band or withholds "agrees", so every verdict still rests on the simulation.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import special

from srsim.base.arrays import Bools, Floats
from srsim.estimation import Estimator
from srsim.measures import Request, measure_range
from srsim.running import Settings
from validation._claims import Claim
from validation._verdicts._unseen.pilots import Pilots
from validation._verdicts._unseen.solver import QuickSolver
from validation._verdicts.verdict import Comparison

_WORTH_SAYING = 1.25  # times the band's own width


class Guard:
    """Guards the bands of one request."""

    def __init__(self, request: Request, settings: Settings, tolerance: float, method: str = "auto") -> None:
        self._request, self._settings = request, settings
        self._solver = QuickSolver(request, tolerance, method)

    @cached_property
    def _pilots(self) -> Pilots:
        """They leave out the probabilities, whose bands are exact."""
        request = replace(self._request, measures=tuple(m for m in self._request.measures if not m.is_distribution))
        is_counted = Estimator(request).is_counted
        return Pilots(
            replace(request, measures=tuple(m for m in request.measures if not is_counted(m))), self._settings
        )

    def applied(self, comparison: Comparison) -> Comparison:
        """The comparison with the solver's curve beside it, and its band widened wherever the sample may lack values.

        Where the solver's value is inside the band, nothing that matters is missing.
        """
        claim = comparison.claim
        if claim.engine and comparison.demand.complement == 0 and self._may_be_below_1(claim):
            return replace(comparison, withheld="both estimates are 1, but only since neither engine met a rare event")
        if claim.formula:
            comparison = replace(comparison, solved=self._solver.curve(claim))
        if comparison.has_exact_band or claim.excuse:
            return comparison
        solved = claim if claim.is_solved else self._solver.curve(claim)
        comparison = self._for_late_changes(replace(comparison, solved=solved), solved)
        if comparison.engine == "rare":  # its weighted paths go looking for rare values, and have another variance
            return comparison
        by_variance = self._by_solver(comparison, solved)
        is_known = solved.error <= np.maximum(comparison.band.half_width, comparison.demand.half_width / 10)
        return self._by_pilots(by_variance, ~is_known | (by_variance.outside(solved) > 0))

    def _may_be_below_1(self, claim: Claim) -> bool:
        if not np.isnan(solved := self._solver.curve(claim).value).any():
            return bool((solved < 1).any())
        return Pilots(replace(self._request, measures=(claim.measure,)), self._settings).change_anything()

    def _for_late_changes(self, comparison: Comparison, solved: Claim) -> Comparison:
        """A long-run average cannot show what the solver's curve does after the paths have ended."""
        if not (missed := (comparison.outside(solved) > 0) & _is_averaged(comparison)).any():
            return comparison
        then = self._solver.curve(replace(solved, times=np.array([comparison.horizon])))
        if abs(then.value[0] - comparison.band.estimate[missed][0]) > abs(then.value[0] - solved.value[missed][0]):
            return comparison
        reason = f"the solver's curve may still change after t = {comparison.horizon:.2g}, where the paths end"
        with np.errstate(invalid="ignore"):
            arm = np.where(missed, 1.01 * np.abs(solved.value - comparison.band.estimate), 0.0)
        return replace(self._widened(comparison, np.array([arm, arm]), "a late change"), withheld=reason)

    def _by_solver(self, comparison: Comparison, solved: Claim) -> Comparison:
        if not (missed := (comparison.outside(solved) > 0) & ~_is_averaged(comparison)).any():
            return comparison
        arm = np.where(missed, _z(comparison) * np.sqrt(self._solver.variance(solved) / comparison.replications), 0.0)
        reason = "rare large values that the solver's variance shows and the sample lacks"
        return self._widened(comparison, np.array([arm, arm]), reason)

    def _by_pilots(self, comparison: Comparison, unsure: Bools) -> Comparison:
        claim, band, model = comparison.claim, comparison.band, self._request.model
        if not (
            unsure := unsure & ~_is_averaged(comparison) & np.isfinite(band.estimate) & np.isfinite(claim.value)
        ).any():
            return comparison
        if model._has_own_process():
            comparison = replace(comparison, remark="nothing guards against rare large values inside your own process")
        arms = self._pilots.arms(claim.measure, claim.times, band.stderr, comparison.replications, _z(comparison))
        reason = "rare large values that the model's rare choices lead to"
        return self._widened(comparison, np.where(unsure, arms, 0.0), reason)

    def _widened(self, comparison: Comparison, arms: Floats, reason: str) -> Comparison:
        """The band reaches at least so far below and above the estimate, within the measure's range."""
        claim, band = comparison.claim, comparison.band
        least, most = measure_range(claim.measure, self._request.model._observables(), claim.times)
        with np.errstate(invalid="ignore"):
            low = np.fmin(band.low, np.maximum(band.estimate - arms[0], least))
            high = np.fmax(band.high, np.minimum(band.estimate + arms[1], most))
        wider = replace(comparison, band=replace(band, low=low, high=high))
        is_telling = (wider.band.half_width > _WORTH_SAYING * band.half_width).any()
        return replace(wider, widened_for=reason) if is_telling else wider


def _is_averaged(comparison: Comparison) -> Bools:
    return np.isinf(comparison.claim.times) & (comparison.horizon > 0)


def _z(comparison: Comparison) -> float:
    return float(-special.ndtri(comparison.alpha / 2))
