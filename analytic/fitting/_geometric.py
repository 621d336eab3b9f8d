"""Rates that fall geometrically with each failure: Moranda's model, and the two types of Lee et al. (2008), (3.1).

A decay k has the coordinate z = log(1 − n·log k), which is 0 at k = 1.
"""

import math
from collections.abc import Callable
from itertools import combinations
from typing import Any

import numpy as np

from analytic.fitting._births import Births
from analytic.fitting._sample import (
    BOUNDARY,
    CONVERGED,
    NO_ESTIMATE,
    NO_GAIN,
    OUT_OF_RANGE,
    UNIDENTIFIABLE,
    Estimate,
    Intervals,
    Process,
    Sample,
)
from analytic.fitting._search import Peak, Surface, positive_root
from srsim.base.arrays import Floats

_LEAST, _MOST = -30.0, 300.0  # of a rate's logarithm
_STAGES_LAST = 4  # a saved scenario has stages for this many times the record's length


def _steepest(n: int) -> float:
    return math.log1p(40 * n)


def _decay(z: float, n: int) -> float:
    return 0.0 if z >= _steepest(n) else math.exp(-math.expm1(max(z, 0.0)) / n)


def _decays(extent: tuple[float, float], n: int) -> tuple[float, float]:
    return _decay(extent[1], n), _decay(extent[0], n)


def _rates(extent: tuple[float, float], sample: Sample) -> tuple[float, float]:
    return math.exp(extent[0]) / sample.span, math.exp(extent[1]) / sample.span


def _process(n: int, *types: tuple[float, float]) -> Process:
    return Process(lambda i: np.sum([np.exp(level - math.expm1(z) * i / n) for level, z in types], axis=0))


def _stages(sample: Sample, process: Process) -> Callable[[bool], dict[str, Any]]:
    def model(forecast: bool) -> dict[str, Any]:
        rates = np.maximum(process.rates(np.arange(20.0 * sample.n + 100) + forecast * sample.n), 1e-100)
        needed = int(np.searchsorted(np.cumsum(1 / rates), _STAGES_LAST))
        rates = rates[: 1 if rates[0] == rates[-1] else needed + 6 * math.isqrt(needed) + 20] / sample.span
        return {"kind": "stages", "stages": [{"lifetime": {"law": "exponential", "rate": r}} for r in rates.tolist()]}

    return model


def _one_type(sample: Sample) -> tuple[Surface, Peak] | None:
    """Moranda's likelihood of log D and z with its maximum, or None if D has no bound."""
    n, births = sample.n, Births(sample)
    steps, used = np.arange(n + 1) / n, births.gaps > 0
    first, middle = steps[used][0], (n - 1) / (2 * n)

    def loglik(z: Floats) -> tuple[float, Floats]:
        value, slope = births(z[0] - math.expm1(z[1]) * steps)
        return value, np.array([slope.sum(), -math.exp(z[1]) * (slope @ steps)])

    def weights(fall: float) -> Floats:
        return np.asarray(births.gaps[used] * np.exp(-fall * (steps[used] - first)))

    def slope(fall: float) -> float:
        return float(np.average(steps[used], weights=weights(fall))) - middle

    if first >= middle:
        return None
    fall = positive_root(slope, 4.0) if slope(0.0) > 1e-11 else 0.0
    surface = Surface(loglik, np.array([_LEAST, 0]), np.array([_MOST, _steepest(n)]))
    place = np.array([math.log(n / weights(fall).sum()) + fall * first, math.log1p(fall)])
    if (place >= surface.high).any():
        return None
    # That is the maximum for failure times, and for counts it is the start.
    height, place = (loglik(place)[0], place) if sample.counts is None else surface.peaks([place])[0]
    return None if (place >= surface.high).any() else (surface, (height, place))


def moranda(sample: Sample) -> Estimate:
    """The rate after i failures is D·kⁱ, with k at most 1."""
    if (found := _one_type(sample)) is None:
        note = "too many failures come at the very start: the likelihood keeps rising as D grows and k falls to 0"
        return Estimate(NO_ESTIMATE, math.nan, (note,))
    surface, (loglik, place) = found
    if is_steady := place[1] < 1e-9:
        place = np.array([math.log(sample.n), 0.0])
    process = _process(sample.n, (place[0], place[1]))

    def intervals(floor: float) -> Intervals:
        rate, decay = (surface.extent(index, [place], floor) for index in (0, 1))
        return {"D": _rates(rate, sample), "k": _decays(decay, sample.n)}

    return Estimate(
        BOUNDARY if is_steady else CONVERGED,
        loglik,
        ("k lies on its boundary 1: the data show no reliability growth",) if is_steady else (),
        {"D": math.exp(place[0]) / sample.span, "k": _decay(place[1], sample.n)},
        process,
        intervals,
        _stages(sample, process),
    )


class _TwoTypes:
    """(3.1) in two sets of coordinates, each of which keeps k1 ≤ k2 inside a box."""

    def __init__(self, sample: Sample) -> None:
        self.n, self.births, self.steps = sample.n, Births(sample), np.arange(sample.n + 1) / sample.n
        low, top = np.array([_LEAST, _LEAST, 0, 0]), _steepest(sample.n)
        self.by_slow = Surface(self._by_slow, low, np.array([_MOST, _MOST, top, top]))
        self.by_fast = Surface(self._by_fast, low, np.array([_MOST, _MOST, top, 1]))

    def _loglik(self, levels: Floats, z1: float, z2: float) -> tuple[float, list[float]]:
        fast, slow = levels[0] - math.expm1(z1) * self.steps, levels[1] - math.expm1(z2) * self.steps
        both = np.logaddexp(fast, slow)
        value, slope = self.births(both)
        one, two = slope * np.exp(fast - both), slope * np.exp(slow - both)
        return value, [one.sum(), two.sum(), -math.exp(z1) * (one @ self.steps), -math.exp(z2) * (two @ self.steps)]

    def _by_slow(self, z: Floats) -> tuple[float, Floats]:
        """Of log mu1, log mu2, z2 and z1 − z2."""
        value, (one, two, fast, slow) = self._loglik(z, z[2] + z[3], z[2])
        return value, np.array([one, two, fast + slow, fast])

    def _by_fast(self, z: Floats) -> tuple[float, Floats]:
        """Of log mu1, log mu2, z1 and z2/z1."""
        value, (one, two, fast, slow) = self._loglik(z, z[2], z[2] * z[3])
        return value, np.array([one, two, fast + z[3] * slow, z[2] * slow])

    def starts(self, single: Floats) -> list[Floats]:
        """For each of a range of fast decays, the best slow one, with rates from the EM algorithm."""
        grid = np.unique([*np.linspace(0, math.log1p(4 * self.n), 14), single[1] * 0.8, single[1], single[1] + 0.3])
        shapes = np.exp(-np.minimum(np.outer(np.expm1(grid), self.steps), 300))
        exposures, best = shapes @ self.births.gaps, dict[int, Peak]()
        shapes = shapes[:, :-1] / exposures[:, None]
        for slow, fast in combinations(range(len(grid)), 2):
            if grid[slow] > single[1] + 0.5:
                break
            share, one, two = 0.2, shapes[fast], shapes[slow]
            for _ in range(6):
                share = min(max(share * float((one / (two + share * (one - two))).sum()) / self.n, 1e-6), 1 - 1e-6)
            height = float(np.log(two + share * (one - two)).sum())
            if fast not in best or height > best[fast][0]:
                levels = np.log(self.n * np.array([share, 1 - share]) / exposures[[fast, slow]])
                best[fast] = height, np.array([*levels, grid[slow], grid[fast] - grid[slow]])
        return [place for _, place in best.values()]


def lee(sample: Sample) -> Estimate:
    """The rate after i failures is mu1·k1ⁱ + mu2·k2ⁱ, with k1 ≤ k2 ≤ 1."""
    if sample.x[0] == 0 or (found := _one_type(sample)) is None:
        note = "a failure at time 0 lets the likelihood grow without bound, as mu1 does and k1 falls to 0"
        return Estimate(NO_ESTIMATE, math.inf, (note,))
    n, two, (single_loglik, single) = sample.n, _TwoTypes(sample), found[1]
    peaks = two.by_slow.peaks(two.starts(single))
    loglik, place = peaks[0]
    if loglik <= single_loglik + NO_GAIN:
        note = "the data cannot tell two types of fault apart: one type fits as well; fit moranda"
        process = _process(n, (single[0], single[1]))
        return Estimate(UNIDENTIFIABLE, single_loglik, (note,), process=process, model=_stages(sample, process))
    if two.by_slow.function(spike := np.append(place[:3], _steepest(n)))[0] >= loglik - NO_GAIN:
        loglik, place = two.by_slow.climb(spike, 3)
    if not _LEAST < place[:2].min() <= place[:2].max() < _MOST:
        return OUT_OF_RANGE
    z1, z2 = place[2] + place[3], place[2]
    mu1, mu2 = _rates((place[0], place[1]), sample)
    values = {"mu1": mu1, "k1": _decay(z1, n), "mu2": mu2, "k2": _decay(z2, n)}
    notes = ["k1 lies on its boundary 0: the first type explains only the first failure"] * (values["k1"] == 0)
    notes += ["k2 lies on its boundary 1: the second type's rate does not fall"] * (values["k2"] == 1)

    def intervals(floor: float) -> Intervals:
        # Where one type is enough, the other is free to vanish.
        alone = [[_LEAST, single[0], single[1], _steepest(n)], [single[0], _LEAST, 0, single[1]]]
        even = [single[0] - math.log(2), single[0] - math.log(2), single[1], 0.01]
        starts = [place, *map(np.array, [*alone, even]), *(other for _, other in peaks[1:])]
        fast = [min(max(start[2] + start[3], 1e-300), _steepest(n)) for start in starts]
        turned = [np.array([*start[:2], z, start[2] / z]) for start, z in zip(starts, fast, strict=True)]
        return {
            "mu1": _rates(two.by_slow.extent(0, starts, floor), sample),
            "k1": _decays(two.by_fast.extent(2, turned, floor), n),
            "mu2": _rates(two.by_slow.extent(1, starts, floor), sample),
            "k2": _decays(two.by_slow.extent(2, starts, floor), n),
        }

    process = _process(n, (place[0], z1), (place[1], z2))
    status = BOUNDARY if notes else CONVERGED
    return Estimate(status, loglik, tuple(notes), values, process, intervals, _stages(sample, process))
