"""The named laws with a density."""

import math
from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import model_validator

from srsim.base import InputError
from srsim.base.arrays import Floats
from srsim.base.descriptions import NonNegative, Number, Positive
from srsim.laws._base import (
    ContinuousLaw,
    Phases,
    Sampler,
    Transforms,
    above_zero,
    exp_or_inf,
    scipy_law,
    transforms_from_logarithm,
)

_MOST_PHASES = 100


class Exponential(ContinuousLaw):
    """Density rate·exp(−rate·x). Give `rate` or `mean`.

    Parameters
    ----------
    rate : float, optional
        The rate of ending, above 0.
    mean : float, optional
        1/rate, in place of it.

    Examples
    --------
    >>> from srsim import laws
    >>> laws.Exponential(mean=2).rate
    0.5
    """

    law: Literal["exponential"] = "exponential"
    rate: Positive
    _reciprocals: ClassVar[Mapping[str, str]] = {"mean": "rate"}

    if TYPE_CHECKING:

        def __init__(self, *, rate: float = ..., mean: float = ...) -> None: ...

    def _frozen(self) -> Any:
        return scipy_law("expon", scale=1 / self.rate)

    def moment(self, order: int) -> float:
        return math.prod(k / self.rate for k in range(1, order + 1))

    def sampler(self, rng: np.random.Generator) -> Sampler:
        return partial(rng.exponential, 1 / self.rate)

    def _residual_draws(self, rng: np.random.Generator, size: int) -> Floats:
        return rng.gamma(2, 1 / self.rate, size) * rng.random(size)

    def _laplace_transforms(self) -> Transforms:
        return lambda s: np.array([self.rate / (s + self.rate), 1 / (s + self.rate)])

    def _phase_form(self) -> Phases:
        return Phases(np.ones(1), np.zeros((1, 1)), np.array([self.rate]))


class Gamma(ContinuousLaw):
    """Density proportional to x^(shape − 1)·exp(−rate·x). Give `rate` or `scale`.

    Parameters
    ----------
    shape : float
        Above 0. A whole number gives the Erlang law with that many phases.
    rate : float, optional
        Above 0. The mean is shape/rate.
    scale : float, optional
        1/rate, in place of it.

    Examples
    --------
    >>> from srsim import laws
    >>> laws.Gamma(shape=3, scale=2).mean
    6.0
    """

    law: Literal["gamma"] = "gamma"
    shape: Positive
    rate: Positive
    _reciprocals: ClassVar[Mapping[str, str]] = {"scale": "rate"}

    if TYPE_CHECKING:

        def __init__(self, *, shape: float, rate: float = ..., scale: float = ...) -> None: ...

    def _frozen(self) -> Any:
        return scipy_law("gamma", self.shape, scale=1 / self.rate)

    def moment(self, order: int) -> float:
        return math.prod((self.shape + k) / self.rate for k in range(order))

    def sampler(self, rng: np.random.Generator) -> Sampler:
        return above_zero(partial(rng.gamma, self.shape, 1 / self.rate), self.shape)

    def _residual_draws(self, rng: np.random.Generator, size: int) -> Floats:
        return rng.gamma(self.shape + 1, 1 / self.rate, size) * rng.random(size)

    def _laplace_transforms(self) -> Transforms:
        from scipy import special

        return lambda s: transforms_from_logarithm(-self.shape * special.log1p(s / self.rate), s)

    def _phase_form(self) -> Phases | None:
        if not self.shape.is_integer() or self.shape > _MOST_PHASES:
            return None
        unit = np.eye(int(self.shape))
        return Phases(unit[0], self.rate * np.eye(len(unit), k=1), self.rate * unit[-1])


class Weibull(ContinuousLaw):
    """Survival function exp(−(x/scale)^shape).

    Parameters
    ----------
    shape : float
        Above 0. The hazard falls if it is below 1, and rises if it is above.
    scale : float
        The time by which 1 − 1/e of the durations have ended.

    Examples
    --------
    >>> from srsim import laws
    >>> round(float(laws.Weibull(shape=2, scale=10).sf(10)), 4)
    0.3679
    """

    law: Literal["weibull"] = "weibull"
    shape: Positive
    scale: Positive

    def _frozen(self) -> Any:
        return scipy_law("weibull_min", self.shape, scale=self.scale)

    def moment(self, order: int) -> float:
        return exp_or_inf(order * math.log(self.scale) + math.lgamma(1 + order / self.shape))

    def sampler(self, rng: np.random.Generator) -> Sampler:
        return above_zero(lambda size=None: self.scale * rng.weibull(self.shape, size), self.shape)

    def _integrated_hazard(self, x: Floats) -> Floats:
        return np.asarray((x / self.scale) ** self.shape)

    def _time_at(self, level: Floats) -> Floats:
        return np.asarray(self.scale * level ** (1 / self.shape))

    def _residual_draws(self, rng: np.random.Generator, size: int) -> Floats:
        return self._time_at(rng.gamma(1 + 1 / self.shape, size=size)) * rng.random(size)


class Lognormal(ContinuousLaw):
    """The law of exp(Z), where Z is normal with mean `mu` and standard deviation `sigma`.

    Parameters
    ----------
    mu : float
        The logarithm of the median.
    sigma : float
        The standard deviation of the logarithm, above 0.

    Examples
    --------
    >>> from srsim import laws
    >>> round(laws.Lognormal(mu=0, sigma=1).mean, 4)
    1.6487
    """

    law: Literal["lognormal"] = "lognormal"
    mu: Number
    sigma: Positive

    @model_validator(mode="after")
    def _check_median(self) -> Self:
        if abs(self.mu) > 700:
            raise InputError(f"is the logarithm of the median, and exp({self.mu:g}) is out of range", "mu")
        return self

    def _frozen(self) -> Any:
        return scipy_law("lognorm", self.sigma, scale=math.exp(self.mu))

    def moment(self, order: int) -> float:
        return exp_or_inf(order * self.mu + order * self.sigma * order * self.sigma / 2)

    def sampler(self, rng: np.random.Generator) -> Sampler:
        return partial(rng.lognormal, self.mu, self.sigma)

    def _residual_draws(self, rng: np.random.Generator, size: int) -> Floats:
        return rng.lognormal(self.mu + self.sigma**2, self.sigma, size) * rng.random(size)


class Uniform(ContinuousLaw):
    """Constant density from `low` to `high`.

    Parameters
    ----------
    low : float
        The shortest duration, 0 or more.
    high : float
        The longest, above `low`.

    Examples
    --------
    >>> from srsim import laws
    >>> laws.Uniform(low=1, high=3).mean
    2.0
    """

    law: Literal["uniform"] = "uniform"
    low: NonNegative
    high: Positive

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.high <= self.low:
            raise InputError(
                f"must be greater than low = {self.low:g}, got {self.high:g}; a constant is the law 'fixed'", "high"
            )
        return self

    def _frozen(self) -> Any:
        return scipy_law("uniform", loc=self.low, scale=self.high - self.low)

    def sampler(self, rng: np.random.Generator) -> Sampler:
        return partial(rng.uniform, self.low, self.high)

    def _residual_draws(self, rng: np.random.Generator, size: int) -> Floats:
        return np.sqrt(rng.uniform(self.low**2, self.high**2, size)) * rng.random(size)


class Lomax(ContinuousLaw):
    """Survival function (1 + x/scale)^(−shape). Moments of order `shape` and above are infinite.

    Parameters
    ----------
    shape : float
        The power of the tail, above 0.
    scale : float
        Above 0. The hazard starts at shape/scale.

    Examples
    --------
    >>> from srsim import laws
    >>> law = laws.Lomax(shape=2, scale=3)
    >>> law.mean, law.moment(2)
    (3.0, inf)
    """

    law: Literal["lomax"] = "lomax"
    shape: Positive
    scale: Positive

    def _frozen(self) -> Any:
        return scipy_law("lomax", self.shape, scale=self.scale)

    def moment(self, order: int) -> float:
        if order >= self.shape:
            return math.inf
        return math.prod(k * self.scale / (self.shape - k) for k in range(1, order + 1))

    def sampler(self, rng: np.random.Generator) -> Sampler:
        return lambda size=None: self.scale * rng.pareto(self.shape, size)

    def _tail_index(self) -> float:
        return self.shape

    def _residual_draws(self, rng: np.random.Generator, size: int) -> Floats:
        return self.scale * rng.pareto(self.shape - 1, size)
