"""What every law of a duration offers."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from srsim.base.arrays import Floats
from srsim.base.descriptions import Description

Sampler: TypeAlias = Callable[..., Any]
"""Called with no argument it draws one float; called with a size, an array."""


def first_to_reach(function: Callable[[Floats], Floats], levels: Floats, farthest: float) -> Floats:
    """The smallest x from 0 to `farthest` at which a rising function reaches each level."""
    # Positive doubles sort as their bit patterns do, so 63 halvings find any point.
    low = np.zeros(levels.shape, dtype=np.int64)
    high = np.full(levels.shape, farthest).view(np.int64)
    for _ in range(63 if levels.size else 0):
        middle = low + (high - low) // 2
        reached = function(np.asarray(middle).view(np.float64)) >= levels
        low, high = np.where(reached, low, middle + 1), np.where(reached, middle, high)
    return high.view(np.float64)


class Law(Description):
    """The probability law of a duration on [0, ∞)."""

    _takes_overrides: ClassVar[bool] = True
    _moment_error: ClassVar[float] = 0.0

    @abstractmethod
    def cdf(self, x: ArrayLike) -> Floats:
        """P(duration ≤ x)."""

    @abstractmethod
    def sf(self, x: ArrayLike) -> Floats:
        """P(duration > x), computed directly."""

    @abstractmethod
    def pdf(self, x: ArrayLike) -> Floats:
        """The density of the law's continuous part."""

    @abstractmethod
    def moment(self, order: int) -> float:
        """E[duration ** order], which may be infinite."""

    @abstractmethod
    def sampler(self, rng: np.random.Generator) -> Sampler:
        """A function that draws from `rng`: one duration, or an array if it is given a size."""

    @property
    def mean(self) -> float:
        """The mean duration, which may be infinite."""
        return self.moment(1)

    def quantile(self, level: ArrayLike) -> Floats:
        """The smallest x with cdf(x) ≥ level."""
        return self._first_to_reach(self.cdf, np.asarray(level, dtype=float))

    def _first_to_reach(self, function: Callable[[Floats], Floats], levels: Floats) -> Floats:
        return first_to_reach(function, levels, self.mean * 1e18)

    def _integrated_hazard(self, x: Floats) -> Floats:
        """−log P(duration > x), with all its digits in both tails."""
        below = self.cdf(x)
        with np.errstate(divide="ignore"):
            found = -np.log1p(-np.minimum(below, 0.5))
            found[below > 0.5] = -np.log(self.sf(x[below > 0.5]))
        return found

    def _time_at(self, level: Floats) -> Floats:
        """The inverse of `_integrated_hazard`."""
        return self._first_to_reach(self._integrated_hazard, level)

    def _tail_index(self) -> float:
        """The order from which moments are infinite."""
        return np.inf

    def _tail_index_from_quantiles(self) -> float:
        """Quantiles that grow by a steady factor show a power tail."""
        with np.errstate(all="ignore"):
            indices = np.log(100) / np.diff(np.log(self.quantile(1 - np.array([1e-8, 1e-10, 1e-12]))))
            return round(float(indices[-1]), 3) if abs(indices[0] / indices[1] - 1) < 0.01 else np.inf

    def _atoms(self) -> tuple[Floats, Floats]:
        """The durations that have positive probability, and their probabilities."""
        return np.empty(0), np.empty(0)


class ContinuousLaw(Law):
    """A law whose functions SciPy supplies."""

    @abstractmethod
    def _frozen(self) -> Any:
        """The equal scipy.stats distribution."""

    def _call(self, function: str, x: ArrayLike) -> Floats:
        with np.errstate(divide="ignore", over="ignore"):  # a density may be infinite at 0
            return np.asarray(getattr(self._frozen(), function)(x), dtype=float)

    def cdf(self, x: ArrayLike) -> Floats:
        return self._call("cdf", x)

    def sf(self, x: ArrayLike) -> Floats:
        return self._call("sf", x)

    def pdf(self, x: ArrayLike) -> Floats:
        return self._call("pdf", x)

    def quantile(self, level: ArrayLike) -> Floats:
        return self._call("ppf", level)

    def _time_at(self, level: Floats) -> Floats:
        found, early = np.empty(len(level)), level < 0.7
        found[early], found[~early] = self.quantile(-np.expm1(-level[early])), self._call("isf", np.exp(-level[~early]))
        return found

    def moment(self, order: int) -> float:
        with np.errstate(over="ignore"):
            value = float(self._frozen().moment(order))
        return value if value >= 0 else np.inf  # SciPy marks a divergent moment with NaN or a sign
