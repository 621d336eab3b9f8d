"""The likelihood of a pool of N errors that each fail first at the rate φ(t): (16) of Shanthikumar.

Its coordinates stay finite in the limits, so that a search reaches them and does not chase them:

- `seen` = n/N, where 0 is a Poisson process;
- `beta` = b·T, where 0 is a constant φ;
- `total` = N·G(T).
"""

import math
from functools import cached_property

import numpy as np
from scipy.special import exprel, xlog1py

from analytic.fitting._sample import Process, Sample
from analytic.fitting._search import root
from srsim.base.arrays import Floats

FLAT = 1e-11
"""A slope at a limit that is this small, for each failure, is a rounding error of zero."""
_CERTAIN = 40.0  # an exposure G at which 1 − exp(−G) rounds to 1


def mean_place(z: float) -> float:
    """The mean of the density on [0, 1] that is proportional to exp(−z·x)."""
    return _near_zero(z) if z < 0.1 else 1 / z + math.exp(-z) / math.expm1(-z)  # type: ignore[return-value]


def decay_with_mean(mean: float) -> float:
    """The inverse of `mean_place`, or 0 for a mean of 1/2 or more."""
    if mean >= 0.5 - FLAT:
        return 0.0
    if mean < 0.02:  # exp(−z) is then below the rounding error
        return 1 / mean
    z = max(12 * (0.5 - mean), 1 / mean - 2)
    for _ in range(8):  # Newton's method on a convex function, from the left
        variance = 1 / 12 if z < 1e-2 else 1 / z**2 - math.exp(-z) / math.expm1(-z) ** 2
        z += (step := (mean_place(z) - mean) / variance)
        if step < 1e-12 * z:
            break
    return z


def mean_places(z: Floats) -> Floats:
    """`mean_place` of each entry."""
    large = np.maximum(z, 0.1)
    return np.where(z < 0.1, _near_zero(np.minimum(z, 0.1)), 1 / large + np.exp(-large) / np.expm1(-large))


def _near_zero(z: float | Floats) -> float | Floats:
    return 0.5 - z * (1 / 12 - z * z * (1 / 720 - z * z * (1 / 30240 - z * z / 1209600)))


def clock(x: Floats, beta: float) -> Floats:
    """G(t)/G(T), from (18)."""
    return np.expm1(-beta * x) / math.expm1(-beta) if beta > 1e-100 else x


def seen_given(exposure: float, n: int) -> float:
    """The best n/N for a known G(T), from (19)."""
    earlier = np.arange(n)

    def excess(seen: float) -> float:
        return float((seen / (n - earlier * seen)).sum()) - exposure

    return 1.0 if excess(1.0) <= 0 else root(excess, 0.0, 1.0)


def log_orderings(seen: float, n: int) -> float:
    """The logarithm of N(N − 1)...(N − n + 1)/Nⁿ."""
    return float(np.log1p(np.arange(n) * (-seen / n)).sum()) if seen else 0.0


class Pool:
    """The likelihood at one `beta`. For counts it is the multinomial one of the same model."""

    def __init__(self, sample: Sample, beta: float) -> None:
        self.sample, self.beta, self.n = sample, beta, sample.n
        self.constant = -self.n * math.log(exprel(-beta)) - sample.log_factorials
        if sample.counts is None:
            self.starts, self.counts = sample.x, None
            self.constant -= beta * float(sample.x.sum())
            return
        used = sample.counts > 0
        self.starts, self.counts, widths = sample.edges[:-1][used], sample.counts[used], sample.widths[used]
        self.constant += float(self.counts @ (np.log(widths * exprel(-beta * widths)) - beta * self.starts))
        self.widths = np.exp(-beta * self.starts) * clock(widths, beta)

    @cached_property
    def _survived(self) -> float:
        """The mean time on the clock for which an error that was seen is known not to have failed."""
        return float(np.average(clock(self.starts, self.beta), weights=self.counts))

    def _lived(self, exposure: float) -> float:
        """The mean time on the clock at which those errors failed."""
        if self.counts is None:
            return self._survived
        return self._survived + float(self.counts @ (self.widths * mean_places(exposure * self.widths))) / self.n

    def _orderings(self, seen: float) -> float:
        return log_orderings(seen, self.n)

    def _seen_given(self, exposure: float) -> float:
        return seen_given(exposure, self.n)

    def loglik(self, seen: float, total: float) -> float:
        value = self.constant + self.n * math.log(total) - total * (1 - seen)
        if seen:
            value += self._orderings(seen) - total * seen * self._survived
            if self.counts is not None:
                value += float(self.counts @ np.log(exprel(-total * seen / self.n * self.widths)))
        return value

    def total_given(self, seen: float) -> float:
        """The best `total`, from (20)."""
        most = self.n / (1 - seen + seen * self._survived)
        if self.counts is None or not seen:
            return most
        return root(lambda total: total * (1 - seen + seen * self._lived(total * seen / self.n)) - self.n, 0, 2 * most)

    def at_seen(self, seen: float) -> float:
        """The profile likelihood of n/N."""
        return self.loglik(seen, self.total_given(seen))

    def at_exposure(self, exposure: float) -> float:
        """The profile likelihood of G(T)."""
        seen = self._seen_given(exposure)
        return self.loglik(seen, exposure * self.n / seen)

    def best_seen(self) -> float:
        n, earlier = self.n, np.arange(self.n)

        def slope(seen: float) -> float:
            total = self.total_given(seen)
            return total * (1 - self._lived(total * seen / n)) - float((earlier / (n - earlier * seen)).sum())

        if slope(0.0) <= FLAT * n:
            return 0.0
        return 1.0 if slope(1.0) >= 0 else root(slope, 0.0, 1.0)

    def at_best(self) -> float:
        """The profile likelihood of `beta`."""
        return self.at_seen(self.best_seen())

    def process(self, seen: float, total: float) -> Process:
        return Process(lambda i: total * np.maximum(1 - i * seen / self.n, 0), lambda x: clock(x, self.beta))


class Conditional(Pool):
    """The likelihood given n, less half the binomial deviance of n.

    The chance of n at the best N is about 1/√(2π·n·(1 − n/N)), and 1 at N = n, whatever the times are. That pulls
    the full likelihood towards N = n, by more than the χ² cut-off allows for. This one has no such pull.
    """

    def _orderings(self, seen: float) -> float:
        return -self.n * (float(xlog1py(1 - seen, -seen)) / seen + 1)

    def _seen_given(self, exposure: float) -> float:
        return -math.expm1(-exposure)

    def best_seen(self) -> float:
        def slope(exposure: float) -> float:
            return mean_place(exposure) - self._lived(exposure)

        if slope(0.0) <= FLAT:
            return 0.0
        return 1.0 if slope(_CERTAIN) >= 0 else self._seen_given(root(slope, 0.0, _CERTAIN))
