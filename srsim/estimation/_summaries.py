"""What is kept of the replications: a few numbers a time point, however many replications there are."""

from dataclasses import dataclass
from typing import Self, TypeAlias

import numpy as np

from srsim.base.arrays import Floats


@dataclass(frozen=True, eq=False)
class Hits:
    """How many of `count` replications had the event, at each point."""

    count: int
    hits: Floats

    def merged(self, other: Self) -> "Hits":
        return Hits(self.count + other.count, self.hits + other.hits)


@dataclass(frozen=True, eq=False)
class Moments:
    """The mean at each point, and the sums of the deviations' second, third and fourth powers."""

    count: int
    mean: Floats
    m2: Floats
    m3: Floats
    m4: Floats

    @classmethod
    def of(cls, sample: Floats) -> "Moments":
        """From one row a replication and one column a point. One infinite value makes the mean infinite."""
        with np.errstate(invalid="ignore", over="ignore"):
            # Measuring from the first row keeps the mean of equal values exact.
            origin = np.where(np.isfinite(sample[0]), sample[0], 0.0)
            deviation = sample - origin
            shift = deviation.mean(axis=0)
            deviation -= shift
            square = deviation * deviation
            sums = (np.einsum("ij,ij->j", square, power) for power in (deviation, square))
            return cls(len(sample), origin + shift, square.sum(axis=0), *sums)

    def merged(self, other: Self) -> "Moments":
        """The moments of both samples together (Pébay, 2008)."""
        count = self.count + other.count
        p, q = self.count / count, other.count / count
        with np.errstate(invalid="ignore", over="ignore"):
            gap = other.mean - self.mean
            between = count * p * q * gap**2
            return Moments(
                count,
                np.where(np.isfinite(gap), self.mean + q * gap, self.mean + other.mean),
                self.m2 + other.m2 + between,
                self.m3 + other.m3 + gap * (between * (p - q) + 3 * (p * other.m2 - q * self.m2)),
                self.m4
                + other.m4
                + gap**2 * (between * (1 - 3 * p * q) + 6 * (p * p * other.m2 + q * q * self.m2))
                + 4 * gap * (p * other.m3 - q * self.m3),
            )


Summary: TypeAlias = Hits | Moments


def merged(earlier: Summary | None, later: Summary) -> Summary:
    """Both summaries together; they are of one kind."""
    return later if earlier is None else earlier.merged(later)  # type: ignore[arg-type]


@dataclass(frozen=True, eq=False)
class Totals:
    """The sums over some replications: one summary a statistic."""

    replications: int = 0
    events: int = 0
    summaries: tuple[Summary, ...] = ()

    def merged(self, later: "Totals") -> "Totals":
        earlier = self.summaries or (None,) * len(later.summaries)
        summaries = tuple(map(merged, earlier, later.summaries))
        return Totals(self.replications + later.replications, self.events + later.events, summaries)
