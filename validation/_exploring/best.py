"""The best setting of a parameter: which values to try next, and which cannot be told from the best."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import optimize, special

import analytic
from srsim.base import InputError, located
from srsim.base.arrays import Bools
from srsim.formulas import parameters_of
from srsim.measures import Request, read_time
from srsim.results import Result
from srsim.scenarios import Scenario, bound

ALPHA = 0.05
_SOLVED_POINTS, _SIMULATED_POINTS = 17, 11
MOST_SIMULATED = 2 * _SIMULATED_POINTS
_MOST_VALLEYS = 3
_WIDE = 30  # a range whose ends are so many times apart is searched on a logarithmic scale
_SHARPNESS = 1e-7  # of the range. At a smooth minimum, rounding hides anything finer.


class Goal(NamedTuple):
    """A measure at one time. It is to be made least once it is multiplied by the `sign`."""

    measure: str
    sign: float
    time: float | None

    @classmethod
    def of(cls, minimize: str | None, maximize: str | None, at: object) -> "Goal | None":
        if minimize is not None and maximize is not None:
            raise InputError("give either it or minimize", "maximize")
        if (measure := maximize if minimize is None else minimize) is None:
            if at is not None:
                raise InputError("is for finding the best setting; add minimize or maximize", "at")
            return None
        with located("at"):
            return cls(measure, -1.0 if minimize is None else 1.0, None if at is None else read_time(at))

    def request(self, scenario: Scenario) -> Request:
        """In the terms of the scenario's parameters, and by default at its latest time."""
        text = bound(self.measure, parameters_of(next(iter(scenario.measures), None)))
        time = max(scenario.times, default=math.inf) if self.time is None else self.time
        return Request.of(scenario.model, [text], [time])


class Score(NamedTuple):
    """What is to be made least, with limits. A run with no value has NaN, and could be the best."""

    value: float
    low: float
    high: float

    @classmethod
    def of(cls, result: Result, sign: float, runs: int) -> "Score":
        """A simulation's limits hold together with those of the other `runs`."""
        row = result.to_frame().iloc[0]
        if isinstance(result, analytic.Curves):
            value, below, above = row["value"], row["error"], row["error"]
        else:
            # An arm of a score interval grows with the quantile, and its part for skewness with the square of that.
            value, factor = row["estimate"], special.ndtri(ALPHA / 2 / runs) / special.ndtri(ALPHA / 2)
            plain = -special.ndtri(ALPHA / 2) * row["stderr"]
            arms = (0.0, 0.0) if math.isinf(value) else (value - row["low"], row["high"] - value)
            below, above = (factor * min(arm, plain) + factor**2 * max(arm - plain, 0.0) for arm in arms)
        return cls(sign * value, *sorted([sign * (value - below), sign * (value + above)]))


Scoring: TypeAlias = Callable[[float], Score]


def contenders(scores: Sequence[Score]) -> Bools:
    """Those that no other is surely better than."""
    _, low, high = np.array(scores).T
    return np.asarray(~(low > np.fmin.reduce(high)))


def _spread(low: float, high: float, points: int) -> list[float]:
    values = (np.geomspace if 0 < _WIDE * low <= high else np.linspace)(low, high, points).tolist()
    if isinstance(low, int):
        return sorted(set(map(round, values))) if high - low >= points else list(range(low, int(high) + 1))
    return [low, *(float(f"{value:.12g}") for value in values[1:-1]), high]


def _around(values: Sequence[float], first: int, last: int) -> tuple[float, float]:
    return values[max(first - 1, 0)], values[min(last + 1, len(values) - 1)]


def search_by_simulation(score: Scoring, low: float, high: float) -> None:
    """Try the whole range, and then the part of it that may hold the best."""
    values = _spread(low, high, _SIMULATED_POINTS)
    left = np.flatnonzero(contenders([score(value) for value in values]))
    for value in _spread(*_around(values, left[0], left[-1]), _SIMULATED_POINTS):
        score(value)


def search_by_solver(score: Scoring, low: float, high: float) -> None:
    """Try the whole range, and then narrow in on each of its deepest valleys."""

    def height(value: float) -> float:
        return float(np.nan_to_num(score(value).value, nan=1e300, posinf=1e300, neginf=-1e300))

    values = _spread(low, high, _SOLVED_POINTS)
    heights = np.array([height(value) for value in values])
    padded = np.pad(heights, 1, constant_values=np.inf)
    valleys = np.flatnonzero((heights < padded[:-2]) & (heights <= padded[2:]))
    for index in sorted(valleys.tolist(), key=heights.__getitem__)[:_MOST_VALLEYS]:
        ends, inward = (
            _around(values, index, index),
            values[index] + 1e-4 * (np.mean(_around(values, index, index)) - values[index]),
        )
        if isinstance(low, int):
            if ends[1] - ends[0] > 2 and ends != (low, high):
                search_by_solver(score, *ends)
        elif contenders([score(value) for value in (*ends, values[index])]).all():
            continue  # it is flat, within the solver's error
        elif 0 < index < len(values) - 1 or height(float(inward)) < heights[index]:
            options = {"xatol": _SHARPNESS * (ends[1] - ends[0])}
            optimize.minimize_scalar(lambda x: height(float(x)), bounds=ends, method="bounded", options=options)
