"""Before a mean or a variance is rejected: has the sample missed rare large values?

No sample can show what it has not met, such as a burst of failures once in a million paths. The model's true variance
can. It only ever widens a band, and the verdict then states the coarser resolution.
"""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import special

from analytic._solve import Methods
from srsim._errors import InputError, NoAnswerError
from srsim._limits import limit, limits
from srsim.measures._expression import operation
from srsim.measures._parser import Measure
from srsim.models import Model
from validation._claims import SOLVER_ACCURACY
from validation._verdict import Comparison

_SUSPICIOUS = 2.0  # times the sample's variance
_QUICK = {"states": 50_000, "work": 10**9, "levels": 5000}


class TrueSpread:
    """The variance of one replication's contribution, where a solver finds it quickly."""

    def __init__(self, model: Model) -> None:
        self.model = model

    @cached_property
    def _methods(self) -> Methods:
        return Methods(self.model, "auto", SOLVER_ACCURACY)

    def _solved(self, measure: Measure, time: float) -> float:
        answer = self._methods.best(measure, np.array([time]))
        return float(answer.value[0]) if answer.error[0] <= 0.1 * abs(answer.value[0]) + 1e-9 else np.nan

    def _variance(self, measure: Measure, time: float) -> float:
        with (
            suppress(NoAnswerError, InputError),
            limits(**{name: min(limit(name), most) for name, most in _QUICK.items()}),
        ):
            if measure.function == "mean":
                return self._solved(replace(measure, function="var"), time)
            if np.isfinite(mean := self._solved(replace(measure, function="mean"), time)):
                deviation = operation("-", measure.argument, mean)
                return self._solved(Measure("mean", operation("**", deviation, 4.0)), time) - (
                    self._solved(measure, time) ** 2
                )
        return np.nan

    def allowed_for(self, comparison: Comparison) -> Comparison:
        """The comparison with its band widened at outlying points, worst first, until one of them stays outside."""
        claim, band = comparison.claim, comparison.band
        if comparison.is_binomial or comparison.diagnostics or claim.measure.function not in ("mean", "var"):
            return comparison
        low, high, z = band.low.copy(), band.high.copy(), -special.ndtri(comparison.alpha / 2)
        outside = np.flatnonzero(comparison.excess > 0)
        for point in outside[np.argsort(-comparison.excess[outside] / (comparison.half_width[outside] + 1e-300))]:
            stderr = np.sqrt(max(self._variance(claim.measure, claim.times[point]), 0.0) / comparison.replications)
            if not stderr**2 > _SUSPICIOUS * band.stderr[point] ** 2:
                break
            low[point] = min(low[point], band.estimate[point] - z * stderr)
            high[point] = max(high[point], band.estimate[point] + z * stderr)
            if not low[point] <= claim.value[point] <= high[point]:
                break
        is_widened = bool(((low < band.low) | (high > band.high)).any())
        return (
            replace(comparison, band=replace(band, low=low, high=high), is_widened=True) if is_widened else comparison
        )
