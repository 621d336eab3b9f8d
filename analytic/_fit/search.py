"""Roots, maxima and the ends of profile-likelihood intervals."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import TypeAlias

import numpy as np
from scipy import optimize

from srsim._errors import NoAnswerError
from srsim._types import Floats

Curve: TypeAlias = Callable[[float], float]
Peak: TypeAlias = tuple[float, Floats]
_MOST_TRACKS = 8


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

        found, place, _ = optimize.fmin_l_bfgs_b(downhill, start, bounds=bounds, factr=1e3, pgtol=1e-7, maxls=40)
        return -float(place), found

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

        Each start follows a ridge of its own, since the region may be in several pieces. An end that lies on the
        box comes back infinite.
        """
        starts = [np.clip(start, self.low, self.high) for start in starts]
        inside = [start[index] for start in starts if self.function(start)[0] >= floor]
        near = [start for start in starts if self.function(start)[0] >= floor - 2][:_MOST_TRACKS]
        ends = []
        for end, stop, beyond in ((min(inside), self.low[index], -np.inf), (max(inside), self.high[index], np.inf)):
            for start in near:
                ridge = self._ridge(index, start, floor)
                if end != stop and ridge(end) > floor + 1e-6:
                    end = reach(ridge, end, stop, floor)
            ends.append(beyond if end == stop else float(end))
        return ends[0], ends[1]

    def _ridge(self, index: int, start: Floats, floor: float) -> Curve:
        known = [start]

        def profile(value: float) -> float:
            place = min(reversed(known), key=lambda z: abs(z[index] - value)).copy()
            place[index] = value
            height, place = self.climb(place, index)
            if height >= floor:
                known.append(place)
            return height

        return cache(profile)
