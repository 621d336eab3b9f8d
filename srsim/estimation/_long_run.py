"""A measure at t = inf on paths that go on for ever, and its interval."""

from dataclasses import astuple, dataclass, replace

import numpy as np

from srsim.base.arrays import Bools, Floats
from srsim.estimation._averaging import Averaging, Slopes
from srsim.estimation._chunk import Chunk
from srsim.estimation._intervals import Interval, Support, mean_interval
from srsim.estimation._statistics import FinalStatistic
from srsim.estimation._summaries import Moments
from srsim.formulas import Expression, Integral, operation
from srsim.measures import Measure

_FALSE_DOUBT = 1e-5
_MOST_OVERSHOOT = 0.5
_ROUNDING = 1e-11


def column(summary: Moments, index: int) -> Moments:
    return Moments(summary.count, *(values[index : index + 1] for values in astuple(summary)[1:]))


def plain_interval(summary: Moments, alpha: float) -> Interval:
    """For a mean of which nothing is known beforehand, and whose sample is taken to show all its values."""
    unbounded = np.full(len(summary.mean), np.inf)
    return mean_interval(summary, Support(-unbounded, unbounded, 0 * summary.mean), alpha)


def drifts(difference: Moments, negligible: float) -> bool:
    """Whether an early and a late value differ by more than chance explains, and than is negligible."""
    found = plain_interval(difference, _FALSE_DOUBT)
    return bool(max(found.low[0], -found.high[0]) > abs(negligible))


@dataclass(frozen=True, eq=False)
class LongRunStatistic:
    """The slope of `accumulated`. A variance is the mean squared distance from a `centre`, less the mean's own."""

    measure: Measure
    accumulated: Expression
    averaging: Averaging
    centre: float = 0.0

    @property
    def _distances(self) -> list[Expression]:
        distance = operation("-", self.measure.argument, self.centre)
        return [operation("**", distance, 2.0), distance] if self.measure.function == "var" else []

    @property
    def expressions(self) -> list[Expression]:
        return [*map(Integral, self._distances)] or [self.accumulated]

    def sample(self, chunk: Chunk, slopes: Floats, is_known: Bools) -> tuple[Floats, Bools]:
        """A row a path, with the fields of `Slopes` for each expression. A path at rest has its exact limits."""
        slopes, at_rest = slopes.transpose(2, 1, 0).copy(), chunk.paths.until == np.inf
        limits = [Measure("mean", distance, self.measure.text) for distance in self._distances] or [self.measure]
        for index, measure in enumerate(limits if at_rest.any() else ()):
            slopes[at_rest, index] = np.outer(
                FinalStatistic(measure, False).read(chunk)[0][at_rest], np.eye(1, len(Slopes._fields))
            )
        if not np.isfinite(slopes[is_known := is_known | at_rest]).all():
            raise self.measure.undefined_at(np.inf)
        return slopes.reshape(len(slopes), -1), is_known

    def doubt(self, summary: Moments) -> str:
        """Why the paths may be too short."""
        own = Slopes(*summary.mean[:4])
        start = f"{self.measure.text} at t = inf gets its whole range"
        if own.overshoot > _MOST_OVERSHOOT:
            return f"{start}: a few paths stay away from their usual states for very long"
        if drifts(column(summary, 1), _ROUNDING * float(own.value)):
            return f"{start}: its average still drifts, so the system is unstable or settles later"
        return ""

    def interval(self, summary: Moments, support: Support, alpha: float) -> Interval:
        """`support` is that of the measure's argument."""
        own, bounds = Slopes(*summary.mean[:4]), support
        if self.measure.function == "var":
            bounds = Support(np.zeros(1), np.full(1, np.inf), support.reach**2)
        values = column(summary, 0)
        if (
            values.m2[0] <= values.count * (_ROUNDING * own.value) ** 2
        ):  # rounding must not pass for events that were seen
            values = Moments(values.count, values.mean, *np.zeros((3, 1)))
        found = mean_interval(values, bounds, alpha)
        below = above = 2 * abs(own.correction * own.overshoot) + _ROUNDING * np.abs(found.estimate)
        if self.measure.function == "var":
            shift = plain_interval(column(summary, 4), alpha)
            found = Interval(found.estimate - shift.estimate**2, *astuple(found)[1:])
            below, above = (
                below + np.maximum(shift.low**2, shift.high**2),
                above - np.maximum(shift.low, -shift.high).clip(0) ** 2,
            )
        if self.doubt(summary):
            below = above = np.full(1, np.inf)
        low, high = np.maximum(found.low - below, bounds.low), np.minimum(found.high + above, bounds.high)
        return replace(found, estimate=found.estimate.clip(low, high), low=low, high=high)
