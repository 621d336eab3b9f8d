"""The named laws with a density."""

import math
from collections.abc import Mapping
from functools import lru_cache, partial
from typing import Any, ClassVar, Literal, Self

import numpy as np
from pydantic import model_validator

from srsim.base import InputError
from srsim.base.arrays import Floats
from srsim.base.descriptions import NonNegative, Number, Positive
from srsim.laws._base import ContinuousLaw, Sampler

_SHORTEST = 1e-300


@lru_cache(maxsize=4096)
def _scipy(name: str, *shapes: float, loc: float = 0.0, scale: float = 1.0) -> Any:
    from scipy import stats  # slow to import, and most simulations never need it

    return getattr(stats, name)(*shapes, loc=loc, scale=scale)


def _exp(power: float) -> float:
    return math.exp(power) if power < 709 else math.inf


def _above_zero(draw: Sampler, shape: float) -> Sampler:
    """With a small shape, draws underflow to 0, which would be events at t = 0."""
    return draw if shape > 0.1 else lambda size=None: draw(size) + _SHORTEST


class Exponential(ContinuousLaw):
    """Density rate·exp(−rate·x). Give `rate` or `mean`."""

    law: Literal["exponential"] = "exponential"
    rate: Positive
    _reciprocals: ClassVar[Mapping[str, str]] = {"mean": "rate"}

    def _frozen(self) -> Any:
        return _scipy("expon", scale=1 / self.rate)

    def moment(self, order: int) -> float:
        return math.prod(k / self.rate for k in range(1, order + 1))

    def sampler(self, rng: np.random.Generator) -> Sampler:
        return partial(rng.exponential, 1 / self.rate)


class Gamma(ContinuousLaw):
    """Density proportional to x^(shape − 1)·exp(−rate·x). Give `rate` or `scale`."""

    law: Literal["gamma"] = "gamma"
    shape: Positive
    rate: Positive
    _reciprocals: ClassVar[Mapping[str, str]] = {"scale": "rate"}

    def _frozen(self) -> Any:
        return _scipy("gamma", self.shape, scale=1 / self.rate)

    def moment(self, order: int) -> float:
        return math.prod((self.shape + k) / self.rate for k in range(order))

    def sampler(self, rng: np.random.Generator) -> Sampler:
        return _above_zero(partial(rng.gamma, self.shape, 1 / self.rate), self.shape)


class Weibull(ContinuousLaw):
    """Survival function exp(−(x/scale)^shape)."""

    law: Literal["weibull"] = "weibull"
    shape: Positive
    scale: Positive

    def _frozen(self) -> Any:
        return _scipy("weibull_min", self.shape, scale=self.scale)

    def moment(self, order: int) -> float:
        return _exp(order * math.log(self.scale) + math.lgamma(1 + order / self.shape))

    def sampler(self, rng: np.random.Generator) -> Sampler:
        return _above_zero(lambda size=None: self.scale * rng.weibull(self.shape, size), self.shape)

    def _integrated_hazard(self, x: Floats) -> Floats:
        return np.asarray((x / self.scale) ** self.shape)

    def _time_at(self, level: Floats) -> Floats:
        return np.asarray(self.scale * level ** (1 / self.shape))


class Lognormal(ContinuousLaw):
    """The law of exp(Z), where Z is normal with mean `mu` and standard deviation `sigma`."""

    law: Literal["lognormal"] = "lognormal"
    mu: Number
    sigma: Positive

    @model_validator(mode="after")
    def _check_median(self) -> Self:
        if abs(self.mu) > 700:
            raise InputError(f"is the logarithm of the median, and exp({self.mu:g}) is out of range", "mu")
        return self

    def _frozen(self) -> Any:
        return _scipy("lognorm", self.sigma, scale=math.exp(self.mu))

    def moment(self, order: int) -> float:
        return _exp(order * self.mu + order * self.sigma * order * self.sigma / 2)

    def sampler(self, rng: np.random.Generator) -> Sampler:
        return partial(rng.lognormal, self.mu, self.sigma)


class Uniform(ContinuousLaw):
    """Constant density from `low` to `high`."""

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
        return _scipy("uniform", loc=self.low, scale=self.high - self.low)

    def sampler(self, rng: np.random.Generator) -> Sampler:
        return partial(rng.uniform, self.low, self.high)


class Lomax(ContinuousLaw):
    """Survival function (1 + x/scale)^(−shape). Moments of order `shape` and above are infinite."""

    law: Literal["lomax"] = "lomax"
    shape: Positive
    scale: Positive

    def _frozen(self) -> Any:
        return _scipy("lomax", self.shape, scale=self.scale)

    def moment(self, order: int) -> float:
        if order >= self.shape:
            return math.inf
        return math.prod(k * self.scale / (self.shape - k) for k in range(1, order + 1))

    def sampler(self, rng: np.random.Generator) -> Sampler:
        return lambda size=None: self.scale * rng.pareto(self.shape, size)

    def _tail_index(self) -> float:
        return self.shape
