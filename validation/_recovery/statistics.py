"""How one parameter was recovered. Each statistic has its own standard error and interval."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import special, stats

from srsim.base.arrays import Bools, Floats
from srsim.estimation import Hits, Interval, Moments, Support, binomial_interval, mean_interval

ALPHA = 0.05


def _single(*values: float) -> Interval:
    return Interval(*(np.array([value]) for value in values))


def share(events: Bools) -> Interval:
    return binomial_interval(Hits(len(events), np.array([float(events.sum())])), ALPHA)


def mean(values: Floats, least: float = -math.inf) -> Interval:
    """The score interval of docs/statistics.md, in units in which no fourth power overflows."""
    if len(values) < 2:
        return _single(values[0], math.nan, least, math.inf)
    centre = values.mean()
    scale = np.abs(values - centre).max() or abs(centre) or 1.0
    support = Support(np.array([(least - centre) / scale]), np.array([math.inf]), np.array([math.inf]))
    found = mean_interval(Moments.of((values[:, None] - centre) / scale), support, ALPHA)
    low, high = (max(centre + scale * end[0], least) for end in (found.low, found.high))
    return _single(centre, scale * found.stderr[0], low, high)


def median(values: Floats, least: float = -math.inf) -> Interval:
    """The interval is between two order statistics, and holds for any law. The standard error is from its width."""
    ordered = np.concatenate([[least], np.sort(values), [math.inf]])
    rank = int(stats.binom.ppf(ALPHA / 2, len(values), 0.5))
    low, high = ordered[rank], ordered[-1 - rank]
    return _single(float(np.median(values)), (high - low) / (2 * special.ndtri(1 - ALPHA / 2)), low, high)


def root_mean_square(errors: Floats) -> Interval:
    scale = np.abs(errors).max() or 1.0
    square = mean((errors / scale) ** 2, least=0.0)
    root, low, high = (math.sqrt(part[0]) for part in (square.estimate, square.low, square.high))
    return _single(*(scale * part for part in (root, square.stderr[0] / (2 * root) if root else 0.0, low, high)))


def has_heavy_tail(estimates: Floats, high: Floats) -> bool:
    """Whether some data allow any large value. Nearby data then give huge estimates, whose mean may be infinite."""
    return bool(np.isposinf(high).any() or np.isposinf(estimates).any())


def statistics(estimates: Floats, low: Floats, high: Floats, truth: float) -> Iterator[tuple[str, Interval, int]]:
    """Each statistic's name and interval, and the number of projects behind it."""
    found = np.isfinite(estimates)
    yield "no_estimate", share(~found), len(found)
    if not (count := int(found.sum())):
        return

    def opened(interval: Interval) -> Interval:
        return replace(interval, high=np.array([math.inf])) if has_heavy_tail(estimates, high) else interval

    if math.isnan(truth):
        yield "mean", opened(mean(estimates[found])), count
        yield "median", median(estimates[found]), count
    else:
        errors = estimates[found] - truth
        yield "bias", opened(mean(errors)), count
        yield "rmse", opened(root_mean_square(errors)), count
        yield "median_bias", median(errors), count
        yield "median_error", median(np.abs(errors), least=0.0), count
    if count := int((stated := found & ~np.isnan(low) & ~np.isnan(high)).sum()):
        if not math.isnan(truth):
            yield "coverage", share(((low <= truth) & (truth <= high))[stated]), count
        yield "unbounded", share((np.isinf(low) | np.isinf(high))[stated]), count
