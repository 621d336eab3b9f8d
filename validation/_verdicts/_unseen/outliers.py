"""The few large values that a pilot's moments show, and how far a band must reach to allow for them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from srsim.base.arrays import Bools, Floats, Ints
from srsim.estimation import Hits, Moments, Totals

_STANDS_OUT = 5  # standard deviations
_MINORITY = 0.3  # of the paths; also the largest squared shift of the mean, over the variance, that so few explain
_SAFETY = 3


def moments(totals: Totals) -> list[Floats]:
    """The mean and the sums of powers at the points of each statistic in turn. A probability has only its mean."""
    columns = [
        Moments(one.count, one.hits / one.count, *np.zeros((3, len(one.hits)))) if isinstance(one, Hits) else one
        for one in totals.summaries
    ]
    return [np.concatenate([getattr(one, name) for one in columns]) for name in ("mean", "m2", "m3", "m4")]


@dataclass(frozen=True, eq=False)
class Outliers:
    """What one pilot showed at each point: the deviation `size` of its few large values, or 0 if there are none.

    `share` is how many of the true model's paths have such a value, and `carriers` how many of the pilot's did.
    Where the majority `has_moved` instead, the pilot says nothing of rare values.
    """

    size: Floats
    share: Floats
    carriers: Floats
    has_moved: Bools
    is_signed: bool = True

    @classmethod
    def of(cls, pilot: Totals, unchanged: Totals, weight: float) -> "Outliers":
        """`weight` is the chance of a rare outcome in the true model, over that in the pilot's."""
        (mean, m2, m3, m4), usual_mean, paths = moments(pilot), moments(unchanged)[0], pilot.replications
        with np.errstate(all="ignore"):
            has_moved = (mean - usual_mean) ** 2 > _MINORITY * m2 / paths
            size, carriers = np.copysign(np.sqrt(m4 / m2), m3), m2 / m4 * m2
            stands_out = (carriers < _MINORITY * paths) & ~has_moved
        # One path that never passes makes a mean time infinite, however rare it is.
        is_infinite = np.isinf(mean) & np.isfinite(usual_mean)
        size = np.where(is_infinite, mean, np.where(stands_out, size, 0.0))
        carriers = np.where(stands_out & ~is_infinite, carriers, paths)
        return cls(size, weight * carriers / paths, carriers, has_moved | is_infinite)

    @classmethod
    def within(cls, ranges: Floats) -> "Outliers":
        """Values of which only the measures' ranges are known."""
        ones = np.ones(len(ranges))
        return cls(ranges, ones, np.inf * ones, ones > 0, is_signed=False)

    def only_above(self, sizes: Floats) -> "Outliers":
        return replace(self, size=np.where(np.abs(self.size) > sizes, self.size, 0.0))


def doubted(steps: Sequence[Outliers]) -> list[Outliers]:
    """The steps, with each point's last finding enlarged, since an estimate from a few paths may be far too low."""
    found, seen_later = [], np.array(False)
    for step in reversed(steps):
        factor = 1 + np.where(seen_later, 0.0, _SAFETY / np.maximum(step.carriers, 1.0))
        found.append(replace(step, size=step.size * factor, share=step.share * factor))
        seen_later = seen_later | (step.size != 0)
    return found


def arms(
    sources: Sequence[Sequence[Outliers]], points: Ints, power: int, stderr: Floats, replications: int, z: float
) -> Floats:
    """Two rows: how far below and above its estimate a band must reach, to allow for what so many paths may lack.

    Of each source they lack no more than its whole part in the mean, and of all together hardly more than z² of the
    largest values. A variance is the mean of the deviations' `power` 2. The point −1 has no outliers.
    """
    ordinary, most_missed = _STANDS_OUT * stderr * math.sqrt(replications), z**2 / replications
    total, largest = np.zeros((2, 2, len(points)))
    for steps in sources:
        own = np.zeros((2, len(points)))
        for step in steps:
            size, share = (np.append(column, 0.0)[points] for column in (step.size, step.share))
            sizes = np.outer([-1 if step.is_signed else 1, 1], size**power)
            sizes = np.where(sizes > ordinary, sizes, 0.0)
            own = np.maximum(own, sizes * np.minimum(_SAFETY * share, most_missed))
            largest = np.maximum(largest, sizes)
        total += own
    lacking = np.minimum(total, largest * most_missed)
    return np.where(lacking > 0, lacking / 2 + np.hypot(lacking / 2, z * stderr), 0.0)
