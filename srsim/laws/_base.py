"""What a law of a duration must supply, and what it may.

A law of the library is one class with a field ``law``, which is its name in scenarios. It must supply the abstract
methods of `Law`, or the fewer of `ContinuousLaw` or `DiscreteLaw`. The private methods of `Law` are its hooks, and
each has a default. One whose moments diverge overrides `_tail_index`, and one with atoms `_atoms`. The others only make
a route faster or more exact.
"""

import math
from abc import abstractmethod
from collections.abc import Callable
from functools import lru_cache
from typing import Any, ClassVar, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from srsim.base.arrays import Complexes, Floats
from srsim.base.descriptions import Description

Sampler: TypeAlias = Callable[..., Any]
"""Called with no argument it draws one float; called with a size, an array."""
Transforms: TypeAlias = Callable[[Complexes], Complexes]
"""From s to two rows: E[exp(−sX)], and the transform of P(X > x), which must not cancel at small s."""

SHORTEST = 1e-300
"""It is added to draws that may underflow to 0, which would be events at t = 0."""
NAMED: list[type["Law"]] = []
"""The laws that a scenario can name. Each adds itself when it is defined."""


class Phases(NamedTuple):
    """The law of the first phase, the rates between phases, and each phase's rate of ending."""

    first: Floats
    moves: Floats
    ends: Floats


def transforms_from_logarithm(logarithm: Complexes, s: Complexes) -> Complexes:
    """The two rows of `Transforms`, from log E[exp(−sX)]."""
    from scipy import special

    return np.array([np.exp(logarithm), -special.expm1(logarithm) / s])


@lru_cache(maxsize=4096)
def scipy_law(name: str, *shapes: float, loc: float = 0.0, scale: float = 1.0) -> Any:
    from scipy import stats  # slow to import, and most simulations never need it

    return getattr(stats, name)(*shapes, loc=loc, scale=scale)


def exp_or_inf(power: float) -> float:
    return math.exp(power) if power < 709 else math.inf


def above_zero(draw: Sampler, shape: float) -> Sampler:
    """Draws underflow only with a small shape."""
    return draw if shape > 0.1 else lambda size=None: draw(size) + SHORTEST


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
    """The probability law of a duration on [0, ∞).

    Wherever a model takes a law, it also takes its table or a scipy.stats distribution. A subclass of your own runs
    on SimPy and in the solvers.

    Examples
    --------
    >>> from srsim import laws
    >>> law: laws.Law = laws.Uniform(low=0, high=4)
    >>> law.mean, float(law.cdf(1))
    (2.0, 0.25)
    """

    _takes_overrides: ClassVar[bool] = True
    _moment_error: ClassVar[float] = 0.0
    """The relative error of `moment`, beyond rounding."""

    @classmethod
    def __pydantic_init_subclass__(cls, **options: Any) -> None:
        if cls.__module__.startswith("srsim.laws.") and "law" in cls.model_fields:
            NAMED.append(cls)

    @abstractmethod
    def cdf(self, x: ArrayLike) -> Floats:
        """P(duration ≤ x).

        Parameters
        ----------
        x : array_like
            The durations.

        Returns
        -------
        numpy.ndarray
            The probabilities, in the shape of `x`.
        """

    @abstractmethod
    def sf(self, x: ArrayLike) -> Floats:
        """P(duration > x), computed directly.

        Parameters
        ----------
        x : array_like
            The durations.

        Returns
        -------
        numpy.ndarray
            The probabilities, in the shape of `x`.
        """

    @abstractmethod
    def pdf(self, x: ArrayLike) -> Floats:
        """The density of the law's continuous part.

        Parameters
        ----------
        x : array_like
            The durations.

        Returns
        -------
        numpy.ndarray
            The densities, in the shape of `x`.
        """

    @abstractmethod
    def moment(self, order: int) -> float:
        """E[duration ** order], which may be infinite.

        Parameters
        ----------
        order : int
            The power, 0 or more.

        Returns
        -------
        float
            The moment, or inf.
        """

    @abstractmethod
    def sampler(self, rng: np.random.Generator) -> Sampler:
        """A function that draws durations.

        Parameters
        ----------
        rng : numpy.random.Generator
            Its only source of randomness.

        Returns
        -------
        callable
            It returns one duration, or an array if it is given a size.
        """

    @property
    def mean(self) -> float:
        """The mean duration, which may be infinite."""
        return self.moment(1)

    def quantile(self, level: ArrayLike) -> Floats:
        """The smallest x with cdf(x) ≥ level.

        Parameters
        ----------
        level : array_like
            Probabilities from 0 to 1.

        Returns
        -------
        numpy.ndarray
            The durations, in the shape of `level`.
        """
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

    def _quantile_formula(self) -> str | None:
        """For the compiled engine: the quantile at ``u``, in the formula language and the names of the fields."""
        return None

    def _residual_draws(self, rng: np.random.Generator, size: int) -> Floats | None:
        """For the compiled engine's stationary start: draws with density P(X > x)/E[X].

        Such a draw is a uniform share of a duration that is picked in proportion to its length.
        """
        return None

    def _laplace_transforms(self) -> Transforms | None:
        """For the Laguerre solver, if they have a closed form."""
        return None

    def _phase_form(self) -> Phases | None:
        """For the Markov solver, if the duration is a passage through exponential phases."""
        return None

    def _fastest_phase_mean(self) -> float:
        """For the renewal solvers: a mixture's shortest scale of time, which its quartiles may not show."""
        return np.inf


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
