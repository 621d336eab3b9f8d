"""Distributions from scipy.stats as laws. Models wrap one in these classes themselves.

SciPy has two generations of them: frozen ones such as ``gamma(2.5)``, and random variables such as ``Normal()``.
"""

import math
from functools import lru_cache
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from srsim.base import InputError
from srsim.base.arrays import Floats
from srsim.laws._base import ContinuousLaw, Law, Sampler
from srsim.laws._discrete import DiscreteLaw
from srsim.laws._random_variables import is_random_variable, reading_of

_MOST_VALUES = 10**6


class SciPyLaw(Law):
    """What both generations and both kinds share."""

    distribution: Any

    def sampler(self, rng: np.random.Generator) -> Sampler:
        if is_random_variable(self.distribution):
            return lambda size=None: self.distribution.sample(() if size is None else size, rng=rng)
        return lambda size=None: 1.0 * self.distribution.rvs(size=size, random_state=rng)

    def to_dict(self) -> dict[str, Any]:
        return {"law": "scipy.stats", "distribution": name_of(self.distribution)}


class SciPyContinuous(SciPyLaw, ContinuousLaw):
    """A distribution with a density on [0, ∞)."""

    _moment_error: ClassVar[float] = 1e-7  # some moments are integrated numerically

    def _frozen(self) -> Any:
        return reading_of(self.distribution) if is_random_variable(self.distribution) else self.distribution

    def _parts(self) -> list[tuple[float, "SciPyContinuous"]]:
        """A mixture's components with their weights. One that is rare would not show in the whole's quantiles."""
        pairs = zip(
            getattr(self.distribution, "weights", ()), getattr(self.distribution, "components", ()), strict=False
        )
        return [(float(weight), SciPyContinuous(distribution=part)) for weight, part in pairs if weight]

    def _tail_index(self) -> float:
        if parts := self._parts():
            return min(part._tail_index() for _, part in parts)
        return self._tail_index_from_quantiles()

    def moment(self, order: int) -> float:
        if parts := self._parts():
            return sum(weight * part.moment(order) for weight, part in parts)
        # Some of SciPy's formulas go on giving numbers where the moment has diverged.
        return super().moment(order) if order < self._tail_index() else math.inf


class SciPyDiscrete(SciPyLaw, DiscreteLaw):
    """A distribution on finitely many values. Only its `pmf` is read: some `cdf` interpolate between the values."""

    def _atoms(self) -> tuple[Floats, Floats]:
        return _table(self.distribution)


@lru_cache(maxsize=256)
def _table(distribution: Any) -> tuple[Floats, Floats]:
    low, high = distribution.support()
    family = getattr(distribution, "dist", distribution)
    values: ArrayLike
    if hasattr(family, "xk"):  # rv_discrete(values=...), which need not be whole
        values, chances = family.xk + (low - family.xk[0]), family.pk
    elif high - low < _MOST_VALUES:
        values = low + np.arange(round(high - low) + 1.0)
        chances = distribution.pmf(values)
    else:
        raise InputError(
            f"{name_of(distribution)} is discrete with more than {_MOST_VALUES:,} values. List those that matter, "
            "as in scipy.stats.rv_discrete(values=(durations, probabilities))"
        )
    if not abs((total := math.fsum(chances)) - 1) < 1e-9:
        raise InputError(
            f"the probabilities that SciPy gives for {name_of(distribution)} sum to {total:.9g}. List them, "
            "as in scipy.stats.rv_discrete(values=(durations, probabilities))"
        )
    return np.asarray(values, dtype=float)[chances > 0], chances[chances > 0] / total


def name_of(distribution: Any) -> str:
    if is_random_variable(distribution):
        return " ".join(str(distribution).split())  # a mixture takes several lines
    if not hasattr(distribution, "dist"):
        return str(getattr(distribution, "name", distribution))
    keywords = (f"{name}={value}" for name, value in distribution.kwds.items())
    return f"{distribution.dist.name}({', '.join([*map(str, distribution.args), *keywords])})"


def _is_discrete(distribution: Any) -> bool:
    if is_random_variable(distribution):
        # Each has both methods, and the `pmf` of a transformed one calls itself without end.
        return any(base.__name__ == "DiscreteDistribution" for base in type(distribution).__mro__)
    return hasattr(distribution, "pmf") and not hasattr(distribution, "pdf")


def from_scipy(distribution: Any) -> SciPyLaw:
    try:
        low = distribution.support()[0]
    except TypeError:
        example = "Uniform(a=1, b=2)" if is_random_variable(distribution) else "gamma(2.5)"
        raise InputError(f"give the distribution its parameters, as in scipy.stats.{example}") from None
    if np.ndim(low):
        raise InputError(f"{name_of(distribution)} is an array of laws; give each parameter one number")
    if not low >= 0:
        how = ", as in scipy.stats.truncate(X, lb=0)" if is_random_variable(distribution) else ""
        raise InputError(
            f"{name_of(distribution)} is not a law on [0, inf): its support starts at {low}. "
            f"Check its parameters, or truncate it{how}"
        )
    if not _is_discrete(distribution):
        return SciPyContinuous(distribution=distribution)
    _table(distribution)  # so that a refusal names the field
    return SciPyDiscrete(distribution=distribution)
