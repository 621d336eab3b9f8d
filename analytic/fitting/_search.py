"""Roots, maxima and the ends of profile-likelihood intervals."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import compress
from typing import TypeAlias

import numpy as np
from scipy import optimize

from srsim.base import NoAnswerError
from srsim.base.arrays import Floats

Curve: TypeAlias = Callable[[float], float]
Peak: TypeAlias = tuple[float, Floats]
_MOST_RIDGES = 30


def root(function: Curve, low: float, high: float) -> float:
    return float(optimize.brentq(function, low, high, xtol=1e-300, rtol=1e-14, maxiter=2000))


def positive_root(function: Curve, guess: float) -> float:
    """The zero of a function that is positive at 0 and negative far out."""
    low, high = 0.0, guess
    while function(high) > 0:
        if high > 1e150:
            raise NoAnswerError("the times span too many orders of magnitude to be fitted; check them")
        low, high = high, 4 * high
    return root(function, low, high)


def highest(function: Curve, grid: Floats) -> tuple[float, float]:
    """The maximum and its place, after refining every local maximum on the grid."""
    heights = np.array([-np.inf, *map(function, grid), -np.inf])
    found = [(float(heights.max()), float(grid[heights.argmax() - 1]))]
    for index in np.flatnonzero((heights[1:-1] > heights[:-2]) & (heights[1:-1] >= heights[2:])).tolist():
        bounds = grid[max(index - 1, 0)], grid[min(index + 1, len(grid) - 1)]
        best = optimize.minimize_scalar(lambda z: -function(z), bounds=bounds, options={"xatol": 1e-7})
        found.append((-float(best.fun), float(best.x)))
    return max(found)


def reach(profile: Curve, start: float, stop: float, floor: float, *, is_rugged: bool = False) -> float:
    """How far from `start` towards `stop` a profile stays above `floor`. A rugged one may dip and come back."""
    profile = cache(profile)
    inside, outside, here, step = start, None, start, 0.1
    while here != stop and (outside is None or is_rugged):
        here = stop if step >= abs(stop - here) else here + math.copysign(step, stop - start)
        if profile(here) >= floor:
            inside, outside = here, None
        elif outside is None:
            outside = here
        step *= 2
    if outside is None or profile(inside) <= floor:
        return inside
    return float(optimize.brentq(lambda z: max(profile(z) - floor, -1e6), inside, outside, xtol=1e-9))


@dataclass(frozen=True)
class Surface:
    """A smooth function to maximise over a box. It returns its value and its gradient."""

    function: Callable[[Floats], tuple[float, Floats]]
    low: Floats
    high: Floats

    def climb(self, start: Floats, held: int | None = None) -> Peak:
        """A local maximum, with the coordinate `held` kept as it is."""
        start = np.clip(start, self.low, self.high)
        bounds = [(z, z) if i == held else (self.low[i], self.high[i]) for i, z in enumerate(start)]

        def downhill(z: Floats) -> tuple[float, Floats]:
            value, slope = self.function(z)
            return -value, -slope

        place, depth, _ = optimize.fmin_l_bfgs_b(downhill, start, bounds=bounds, factr=1e3, pgtol=1e-7, maxls=40)
        return -float(depth), place

    def peaks(self, starts: Iterable[Floats]) -> list[Peak]:
        """The distinct local maxima above the starts, best first."""
        found: list[Peak] = []
        for height, place in sorted(map(self.climb, starts), key=lambda peak: -peak[0]):
            if not found or found[-1][0] - height > 1e-5:
                found.append((height, place))
        return [self._polished(*self.climb(found[0][1])), *found[1:]]

    def _polished(self, height: float, place: Floats) -> Peak:
        """Newton's steps on the gradient, which knows a flat top's place far better than the value does."""
        free = np.flatnonzero((place > self.low + 1e-6) & (place < self.high - 1e-6))
        for _ in range(2 if len(free) else 0):
            nudges = 1e-6 * np.eye(len(place))[free]
            bend = np.array([self.function(place + one)[1] - self.function(place - one)[1] for one in nudges]) / 2e-6
            moved = place.copy()
            moved[free] -= np.linalg.lstsq(bend[:, free], self.function(place)[1][free])[0]
            moved = np.clip(moved, self.low, self.high)
            if (new := self.function(moved)[0]) < height - 1e-9:
                break
            height, place = new, moved
        return height, place

    def extent(self, index: int, starts: Sequence[Floats], floor: float) -> tuple[float, float]:
        """The least and the greatest value of a coordinate where the function reaches `floor`.

        One start suits a function with one peak. With more, the region may be in several pieces, so each end
        stands only when no climb from a start, or from nearby, gets past it. An end on the box comes back infinite.
        """
        starts = [np.clip(start, self.low, self.high) for start in starts]
        heights = np.array([self.function(start)[0] for start in starts])
        inside = sorted(compress(starts, heights >= min(floor, heights.max())), key=lambda z: z[index])
        others = starts if len(starts) > 1 else []
        low = self._end(index, inside[0], others, self.low[index], floor)
        high = self._end(index, inside[-1], others, self.high[index], floor)
        return -math.inf if low == self.low[index] else low, math.inf if high == self.high[index] else high

    def _end(self, index: int, place: Floats, others: list[Floats], stop: float, floor: float) -> float:
        known, across = [place], np.delete(np.eye(len(place)), index, axis=0)

        def held_at(value: float, start: Floats) -> float:
            height, found = self.climb(np.where(np.arange(len(start)) == index, value, start), index)
            if height >= floor:
                known.append(found)
            return height

        def profile(value: float) -> float:
            return held_at(value, min(reversed(known), key=lambda z: abs(z[index] - value)))

        for _ in range(_MOST_RIDGES):
            end = reach(profile, float(known[-1][index]), stop, floor)
            if not others or abs(stop - end) < 1e-5:
                break
            last = min(reversed(known), key=lambda z: abs(z[index] - end))
            tries = [last, *others, *(last + size * way for size in (-1, -0.3, -0.1, 0.1, 0.3, 1) for way in across)]
            if not any(held_at(end + math.copysign(1e-5, stop - end), start) >= floor for start in tries):
                break
        return float(end)
