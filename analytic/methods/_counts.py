"""Laws of counts, kept on the values that carry any probability."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import reduce

import numpy as np

from srsim.base import NoAnswerError
from srsim.base.arrays import Floats

NEGLIGIBLE = 1e-150
_WIDEST = 3_000_000
_MOST_PRODUCTS = 3e9


def _window(mean: float, spread: float, most: float) -> Floats:
    low, high = max(math.floor(mean - 28 * spread - 200), 0), min(math.ceil(mean + 28 * spread + 200), most)
    if high - low > _WIDEST:
        raise NoAnswerError(f"the count's law spreads over more than {_WIDEST:,} values")
    return np.arange(low, high + 1, dtype=float)


@dataclass(frozen=True, eq=False)
class CountLaw:
    """``chances[i]`` is the probability of `first` + i. Nothing is subtracted, so small ones keep their digits."""

    first: float
    chances: Floats

    @classmethod
    def trimmed(cls, first: float, chances: Floats) -> "CountLaw":
        kept = np.flatnonzero(chances > NEGLIGIBLE)
        return cls(first + kept[0], chances[kept[0] : kept[-1] + 1] / chances.sum())

    @classmethod
    def from_ratios(cls, values: Floats, mode: float, ratios: Floats) -> "CountLaw":
        """From each probability over the one before, multiplied outward from the mode."""
        at = int(np.clip(mode - values[0], 0, len(ratios)))
        below, above = np.cumprod(1 / ratios[:at][::-1])[::-1], np.cumprod(ratios[at:])
        return cls.trimmed(values[0], np.concatenate([below, [1.0], above]))

    @classmethod
    def binomial(cls, trials: int, yes: float, no: float) -> "CountLaw":
        """Both probabilities are given, since the smaller cannot be had from the larger."""
        if min(yes, no) < NEGLIGIBLE**2:
            return cls(float(trials if yes > no else 0), np.ones(1))
        k = _window(trials * yes, math.sqrt(trials * yes * no), trials)
        with np.errstate(over="ignore"):
            return cls.from_ratios(k, math.floor((trials + 1) * yes), (trials - k[:-1]) / k[1:] * (yes / no))

    @classmethod
    def poisson(cls, mean: float) -> "CountLaw":
        if mean >= 1e99:  # it stands for infinity
            return cls(1e40, np.ones(1))
        k = _window(mean, math.sqrt(mean), math.inf)
        return cls.from_ratios(k, math.floor(mean), mean / k[1:])

    @property
    def values(self) -> Floats:
        return self.first + np.arange(len(self.chances), dtype=float)

    def plus(self, other: "CountLaw") -> "CountLaw":
        """The law of the sum of two independent counts."""
        if len(self.chances) * len(other.chances) > _MOST_PRODUCTS:
            raise NoAnswerError("the count's law spreads over too many values to convolve")
        return self.trimmed(self.first + other.first, np.convolve(self.chances, other.chances))

    def times(self, copies: int) -> "CountLaw":
        """The law of the sum of independent copies."""
        if copies <= 1:
            return self if copies else NONE
        half = self.times(copies // 2)
        return half.plus(half).plus(self) if copies % 2 else half.plus(half)

    def on(self, size: int) -> Floats:
        """The probabilities of 0 to size − 1."""
        return np.concatenate([np.zeros(int(self.first)), self.chances, np.zeros(size)])[:size]


NONE = CountLaw(0.0, np.ones(1))


def total(laws: Iterable[CountLaw]) -> CountLaw:
    """The law of the sum of independent counts."""
    return reduce(CountLaw.plus, laws, NONE)
