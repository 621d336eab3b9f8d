"""The guard against rare large values that a sample has missed, such as a burst once in a million paths.

No sample can show what it has not met. A solver can, and so can pilot runs in which the model's rare choices are made
likely. Either only widens a band or withholds "agrees", so every verdict still rests on the simulation.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import special

from srsim._settings import Settings
from srsim._types import Floats
from srsim.measures._ranges import measure_range
from srsim.measures._request import Request
from validation._unseen.pilots import Pilots
from validation._unseen.solver import QuickSolver
from validation._verdict import Comparison

_WORTH_SAYING = 1.25  # times the band's own width
_SOLVED = "rare large values that the solver's variance shows and the sample lacks"
_DECLARED = "rare large values that the model's rare choices lead to"


class Guard:
    """Guards the bands of one request."""

    def __init__(self, request: Request, settings: Settings, tolerance: float) -> None:
        self._request, self._settings = request, settings
        self._solver = QuickSolver(request, tolerance)

    @cached_property
    def _pilots(self) -> Pilots:
        return Pilots(self._request, self._settings)

    def applied(self, comparison: Comparison) -> Comparison:
        """The comparison with the solver's curve beside it, and its band widened wherever the sample may lack values.

        Where the solver's value is inside the band, nothing that matters is missing.
        """
        claim = comparison.claim
        if comparison.has_exact_band or claim.excuse:
            return comparison
        solved = claim if claim.is_solved else self._solver.curve(claim)
        comparison = replace(comparison, solved=solved)
        if comparison.engine == "rare":  # its weighted paths go looking for rare values, and have another variance
            return comparison
        z, n = -special.ndtri(comparison.alpha / 2), comparison.replications
        if (missed := comparison.outside(solved) > 0).any():
            arms = np.where(missed, z * np.sqrt(self._solver.variance(solved) / n), 0.0)
            comparison = self._widened(comparison, np.array([arms, arms]), _SOLVED)
        is_known = solved.error <= np.maximum(comparison.band.half_width, comparison.demand.half_width / 10)
        unsure = (~is_known | (comparison.outside(solved) > 0)) & np.isfinite(comparison.band.estimate)
        unsure &= np.isfinite(claim.value)
        if unsure.any():
            arms = self._pilots.arms(claim.measure, claim.times, comparison.band.stderr, n, z)
            comparison = self._widened(comparison, np.where(unsure, arms, 0.0), _DECLARED)
        return comparison

    def _widened(self, comparison: Comparison, arms: Floats, reason: str) -> Comparison:
        """The band reaches at least so far below and above the estimate, within the measure's range."""
        claim, band = comparison.claim, comparison.band
        least, most = measure_range(claim.measure, self._request.model._observables(), claim.times)
        with np.errstate(invalid="ignore"):
            low = np.fmin(band.low, np.maximum(band.estimate - arms[0], least))
            high = np.fmax(band.high, np.minimum(band.estimate + arms[1], most))
        wider = replace(band, low=low, high=high)
        is_telling = (wider.half_width > _WORTH_SAYING * band.half_width).any()
        return replace(comparison, band=wider, widened_for=comparison.widened_for or reason * bool(is_telling))
