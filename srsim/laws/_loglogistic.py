"""The log-logistic law."""

import math
from typing import Any, Literal

import numpy as np

from srsim.base.arrays import Floats
from srsim.base.descriptions import Positive
from srsim.laws._base import ContinuousLaw, Sampler, above_zero, exp_or_inf, scipy_law


class LogLogistic(ContinuousLaw):
    """Survival function 1/(1 + (x/scale)^shape). Moments of order ``shape`` and above are infinite.

    Parameters
    ----------
    shape : float
        Above 0. Above 1 the hazard rises and then falls; otherwise it only falls.
    scale : float
        The median, above 0.

    Examples
    --------
    >>> from srsim.laws import LogLogistic
    >>> law = LogLogistic(shape=2, scale=10)
    >>> round(float(law.cdf(30)), 4), round(law.mean, 4), law.moment(2)
    (0.9, 15.708, inf)
    """

    law: Literal["loglogistic"] = "loglogistic"
    shape: Positive
    scale: Positive

    def _frozen(self) -> Any:
        return scipy_law("burr12", self.shape, 1, scale=self.scale)  # the same law as fisk, which loses its far tail

    def moment(self, order: int) -> float:
        if order >= self.shape:
            return math.inf
        logarithm = math.lgamma(1 + order / self.shape) + math.lgamma((self.shape - order) / self.shape)
        return exp_or_inf(order * math.log(self.scale) + logarithm)

    def sampler(self, rng: np.random.Generator) -> Sampler:
        def draw(size: int | None = None) -> Any:
            return np.exp(np.minimum(rng.logistic(math.log(self.scale), 1 / self.shape, size), 709))

        return above_zero(draw, self.shape)

    def _tail_index(self) -> float:
        return self.shape

    def _quantile_formula(self) -> str:
        return "scale * (u / (1 - u)) ** (1 / shape)"

    def _residual_draws(self, rng: np.random.Generator, size: int) -> Floats:
        with np.errstate(divide="ignore", over="ignore"):  # with a shape near 1, many outlast every float
            odds = rng.gamma(1 + 1 / self.shape, size=size) / rng.gamma(1 - 1 / self.shape, size=size)
            return np.asarray(self.scale * odds ** (1 / self.shape) * rng.random(size))
