"""What every law of a duration offers."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from srsim._description import Description
from srsim._types import Floats

Sampler: TypeAlias = Callable[..., Any]
"""Called with no argument it draws one float; called with a size, an array."""


class Law(Description):
    """The probability law of a duration on [0, ∞)."""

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
        levels = np.asarray(level, dtype=float)
        # Positive doubles sort as their bit patterns do, so 63 halvings find any quantile.
        low = np.zeros(levels.shape, dtype=np.int64)
        high = np.full(levels.shape, self.mean * 1e18).view(np.int64)
        for _ in range(63):
            middle = low + (high - low) // 2
            reached = self.cdf(np.asarray(middle).view(np.float64)) >= levels
            low, high = np.where(reached, low, middle + 1), np.where(reached, middle, high)
        return high.view(np.float64)

    def _tail_index(self) -> float:
        """The order from which moments are infinite."""
        return np.inf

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

    def moment(self, order: int) -> float:
        with np.errstate(over="ignore"):
            value = float(self._frozen().moment(order))
        return value if value >= 0 else np.inf  # SciPy marks a divergent moment with NaN or a sign
