"""Measures of how full a net is, whose powers the tests of drift follow."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analytic._solvers.net._unbounded.frozen import Frozen
from srsim.base.arrays import Array, Floats, Ints
from srsim.formulas import Expression, operation

_OFFSET = 8


@dataclass(frozen=True, eq=False)
class Height:
    """1 for an empty net, and a little more at the caps. The offset keeps one move from changing it much."""

    places: Ints
    weights: Floats

    @classmethod
    def of(cls, frozen: Frozen, weights: Floats) -> "Height":
        return cls(frozen.places, weights / (_OFFSET * weights @ (frozen.caps[frozen.places] + 1)))

    def __call__(self, tokens: Array) -> Floats:
        return 1 + self.weighted(tokens)

    def weighted(self, tokens: Array) -> Floats:
        return np.asarray(tokens[:, self.places] @ self.weights)

    def log(self, tokens: Array) -> Floats:
        return np.log1p(self.weighted(tokens))

    def log_rises(self, tokens: Array, steps: Floats) -> Floats:
        """How much each step in the `places` adds to the height's logarithm."""
        return np.log1p(np.maximum(steps @ self.weights / self(tokens), 1e-15 - 1))

    def formula(self, columns: Sequence[str]) -> Expression:
        return self._sum(1.0, columns)

    def _sum(self, constant: float, columns: Sequence[str]) -> Expression:
        pairs = zip(self.places, self.weights, strict=True)
        return operation("+", constant, *(operation("*", float(weight), columns[place]) for place, weight in pairs))


@dataclass(frozen=True, eq=False)
class ExponentialHeight(Height):
    """1 within the caps, where the weighted tokens are at most `base`, and exponential in their excess beyond."""

    base: float

    def __call__(self, tokens: Array) -> Floats:
        with np.errstate(over="ignore"):
            return np.exp(self.log(tokens))

    def log(self, tokens: Array) -> Floats:
        return np.maximum(self.weighted(tokens) - self.base, 0.0)

    def log_rises(self, tokens: Array, steps: Floats) -> Floats:
        """Those of the plain exponential, which is at most 1 within the caps and differs by at most 1 anywhere."""
        return steps @ self.weights

    def formula(self, columns: Sequence[str]) -> Expression:
        return operation("exp", operation("max", self._sum(-self.base, columns), 0.0))
