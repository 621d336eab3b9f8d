"""Confidence intervals from summaries. docs/statistics.md gives the reasoning."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass

import numpy as np
from scipy import special

from srsim.base.arrays import Floats
from srsim.estimation._summaries import Hits, Moments


@dataclass(frozen=True, eq=False)
class Interval:
    """Estimates with their standard errors and confidence limits."""

    estimate: Floats
    stderr: Floats
    low: Floats
    high: Floats

    @classmethod
    def joined(cls, parts: "Sequence[Interval]") -> "Interval":
        return cls(*np.concatenate([astuple(part) for part in parts], axis=1))

    @property
    def half_width(self) -> Floats:
        """0 where the estimate is infinite, since one path proves that."""
        finite = ~np.isinf(self.estimate)
        return np.subtract(self.high, self.low, out=np.zeros(len(finite)), where=finite) / 2


@dataclass(frozen=True, eq=False)
class Support:
    """What is known of a quantity beforehand: its bounds, and how far one unseen event could move it.

    `step` is the reach if counts move by 1 only.
    `longest` is the size of a duration that the sample may have missed among many ordinary ones.
    """

    low: Floats
    high: Floats
    reach: Floats
    step: Floats | float = np.inf
    longest: float = 0.0


def binomial_interval(summary: Hits, alpha: float) -> Interval:
    """The exact interval of Clopper and Pearson (1934)."""
    n, hits = summary.count, summary.hits
    share = hits / n
    low = np.where(hits > 0, special.betaincinv(np.maximum(hits, 1), n - hits + 1, alpha / 2), 0.0)
    high = np.where(hits < n, special.betainccinv(hits + 1, np.maximum(n - hits, 1), alpha / 2), 1.0)
    return Interval(share, np.sqrt(share * (1 - share) / n), low, high)


def indicator_variance_interval(summary: Hits, alpha: float) -> Interval:
    """The exact interval for p, carried over to p(1 − p)."""
    p, n = binomial_interval(summary, alpha), summary.count
    ends = np.array([p.low * (1 - p.low), p.high * (1 - p.high)])
    variance = p.estimate * (1 - p.estimate) * n / (n - 1)
    high = np.where((p.low <= 0.5) & (p.high >= 0.5), 0.25, ends.max(axis=0))
    stderr = np.sqrt(((1 - 2 * p.estimate) * p.stderr) ** 2 + 2 * (variance / n) ** 2)
    return Interval(variance, stderr, ends.min(axis=0), np.maximum(high, variance))


def _margin(variance: Floats, growth: Floats, n: int, alpha: float) -> Floats:
    """The distance d with d² = z²(variance + growth·d)/n: a score limit, as Wilson's is for a proportion."""
    z2 = special.stdtrit(n - 1, alpha / 2) ** 2
    half = z2 * growth / (2 * n)
    return np.asarray(half + np.sqrt(half**2 + z2 * variance / n))


def _jumps(summary: Moments, support: Support) -> tuple[Floats, Floats]:
    """The size of the deviations that make up the variance, and that of those which may be unseen."""
    seen = np.sqrt(np.divide(summary.m4, summary.m2, out=np.zeros_like(summary.m2), where=summary.m2 > 0))
    # The number of replications that carry the variance: for a rare event, how often it was seen.
    carriers = np.divide(summary.m2, seen**2, out=np.zeros_like(seen), where=seen > 0)
    guess = np.maximum(np.abs(summary.mean), seen)
    reach = np.where(np.isfinite(support.reach), support.reach, np.where(guess > 0, guess, 1.0))
    if (widest := np.max(seen, where=np.isfinite(seen), initial=0.0)) > 0:
        # One of 100,000 errors goes at a time: the spread at other times says more than the whole range does.
        reach = np.minimum(reach, np.maximum(support.step, widest))
    return seen, reach / (1 + (carriers / 10) ** 2)


def _finite_or_certain(estimate: Floats, stderr: Floats, low: Floats, high: Floats) -> Interval:
    finite = np.isfinite(estimate)
    return Interval(estimate, np.where(finite, stderr, 0.0), *(np.where(finite, x, estimate) for x in (low, high)))


def mean_interval(summary: Moments, support: Support, alpha: float) -> Interval:
    """Student's interval, widened for skewness and for events too rare to have been seen."""
    n, mean = summary.count, summary.mean
    with np.errstate(invalid="ignore"):
        variance, jump = summary.m2 / (n - 1), np.maximum(*_jumps(summary, support))
        far = np.maximum(jump, support.longest - 12 * np.sqrt(variance))  # what an exponential tail does not explain
        below = _margin(variance, np.clip(mean - support.low, 0.0, jump), n, alpha)
        above = _margin(variance, np.clip(support.high - mean, 0.0, far), n, alpha)
        low, high = np.maximum(mean - below, support.low), np.minimum(mean + above, support.high)
        return _finite_or_certain(mean, np.sqrt(variance / n), np.minimum(low, mean), np.maximum(high, mean))


def variance_interval(summary: Moments, support: Support, alpha: float) -> Interval:
    """The same construction for the mean of the squared deviations, which are far more skewed."""
    n = summary.count
    with np.errstate(invalid="ignore"):
        variance = np.where(np.isfinite(summary.mean), summary.m2 / (n - 1), np.inf)
        spread = np.maximum(summary.m4 / n - (summary.m2 / n) ** 2, 0.0) + 2 * variance**2 / (n - 1)
        seen, unseen = _jumps(summary, support)
        jump = np.minimum(np.maximum(5 * seen**2, unseen**2), (support.high - support.low) ** 2)
        low = np.maximum(variance - _margin(spread, variance, n, alpha), 0.0)
        high = np.minimum(variance + _margin(spread, jump, n, alpha), (support.high - support.low) ** 2 / 4)
        return _finite_or_certain(variance, np.sqrt(spread / n), low, np.maximum(high, variance))
