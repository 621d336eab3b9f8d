"""A hazard's integral and its inverse, and how they are found for a Python function."""

import math
from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from srsim.base import InputError, NoAnswerError, shown
from srsim.base.arrays import Floats

_DEGREE = 8
_NODES = -np.cos(np.pi * np.arange(_DEGREE + 1) / _DEGREE)  # both ends, so that no jump hides beside one
_TO_CHEBYSHEV = np.linalg.inv(np.polynomial.chebyshev.chebvander(_NODES, _DEGREE))
_TO_POWERS = np.linalg.inv(np.polynomial.polynomial.polyvander(_NODES, _DEGREE))
_FIRST, _LAST = 2.0**-160, 2.0**160
_MOST_PANELS = 300_000


@dataclass(frozen=True)
class Exposure:
    """G(t), and the time at which G reaches g (inf if it never does). `error` is G's relative error."""

    cumulative: Callable[[float], float]
    inverse: Callable[[float], float]
    breaks: Sequence[float] = ()
    error: float = 1e-15
    error_at: Callable[[float], float] | None = None
    """G's relative error at a time, if that varies."""

    def errors(self, times: Floats) -> Floats:
        return np.array([self.error_at(t) if self.error_at else self.error for t in times.tolist()])


def checked_rate(function: Callable[[float], Any], t: float) -> float:
    if t == math.inf:
        raise NoAnswerError("the limit of a Python function's rate is unknown; ask for a finite time")
    value = None
    try:
        with np.errstate(all="ignore"):
            value = function(t)
        if 0 <= float(value) < math.inf or (t == 0 and value == math.inf):
            return float(value)
    except (ArithmeticError, TypeError, ValueError) as error:
        if t == 0 and isinstance(error, ZeroDivisionError):
            return math.inf
        value = error
    raise InputError(f"the hazard function must give a finite rate of 0 or more, but at t = {t:g} gave {shown(value)}")


class Panels:
    """G's `levels` at increasing `edges`, and a polynomial from −1 to 1 for its gain across each panel."""

    edges: list[float]
    levels: list[float]
    polynomials: list[list[float]]

    def _level_in(self, i: int, t: float) -> float:
        x = 2 * (t - self.edges[i]) / (self.edges[i + 1] - self.edges[i]) - 1
        return self.levels[i] + max(_value_and_slope(self.polynomials[i], x)[0], 0.0)

    def _time_of(self, g: float) -> float:
        i = bisect_right(self.levels, g) - 1
        goal, low, high = g - self.levels[i], -1.0, 1.0
        x = 2 * goal / (self.levels[i + 1] - self.levels[i]) - 1
        for _ in range(60):
            value, slope = _value_and_slope(self.polynomials[i], x)
            if abs(value - goal) <= 1e-14 * self.levels[i + 1]:
                break
            low, high = (x, high) if value < goal else (low, x)
            x = step if slope > 0 and low < (step := x + (goal - value) / slope) < high else (low + high) / 2
        return self.edges[i] + (x + 1) / 2 * (self.edges[i + 1] - self.edges[i])


class IntegratedFunction(Panels):
    """Polynomials fitted to a rate on panels that are halved where it is rough.

    The table grows one octave of time after another as far as it is needed, so it is the same whatever is asked.
    """

    ERROR = 1e-11

    def __init__(self, function: Callable[[float], Any], breaks: Sequence[float] = ()) -> None:
        self.rate, self.breaks = partial(checked_rate, function), frozenset(breaks)
        near, nearer = self.rate(2 * _FIRST), self.rate(_FIRST)
        power = 1 + math.log2(near / nearer) if near and nearer else 1.0  # a rate may be singular at 0
        if power < 1e-9:
            raise InputError("the hazard function has an infinite integral near t = 0")
        self.edges, self.levels = [_FIRST], [nearer * _FIRST / power]
        self.last_jump, self.shortest_piece = 0.0, math.inf
        self.polynomials = []
        self.gains = [0.0]
        self.ended = False

    def cumulative(self, t: float) -> float:
        if t == math.inf:
            return self._total()
        while self.edges[-1] <= t and not self.ended:
            self._add_octave()
        if (i := bisect_right(self.edges, t) - 1) < 0 or i == len(self.polynomials):
            return self.levels[max(i, 0)]
        return self._level_in(i, t)

    def inverse(self, g: float) -> float:
        while self.levels[-1] <= g:
            if self.ended:
                return math.inf
            self._add_octave()
        return self._time_of(g)

    def _total(self) -> float:
        while not self.ended and (len(self.polynomials) < 10_000 or self.gains[-1] < self.gains[-2]):
            self._add_octave()
        if self.gains[-1] <= self.ERROR / 100 * self.levels[-1]:
            return self.levels[-1]
        if self.gains[-1] >= (1 - 1e-9) * self.gains[-2]:
            return math.inf
        raise NoAnswerError("the hazard function falls too slowly to find its total; ask for a finite time")

    def _add_octave(self) -> None:
        start, level = self.edges[-1], self.levels[-1]
        # A schedule goes on as it began, so its later pulses are looked for as closely as the first needed.
        by_schedule = start / self.shortest_piece / 2 if start < 64 * self.last_jump else 0.0
        count = math.ceil(min(max(32 if 1e-4 < start < 1e8 else 2, by_schedule), 2 * _MOST_PANELS))
        edges = {start * (1 + k / count) for k in range(count + 1)} | {t for t in self.breaks if start < t < 2 * start}
        pending = list(pairwise(sorted(edges)))[::-1]
        try:
            while pending:
                low, high = pending.pop()
                if not self._add_panel(low, high):
                    pending += [((low + high) / 2, high), (low, (low + high) / 2)]
        except InputError:
            # Formulas such as exp(t)/(1 + exp(t))² overflow long after they have died out.
            if not (level > 0 and self._has_died_out()):
                raise
            self.gains.append(0.0)
            self.ended = True
            return
        self.gains.append(self.levels[-1] - level)
        self.ended = self.edges[-1] >= _LAST

    def _note_jump(self, time: float) -> None:
        """A jump that was not announced may be the first of a schedule."""
        if not any(math.isclose(time, known, rel_tol=1e-8) for known in self.breaks):
            self.last_jump, self.shortest_piece = time, min(self.shortest_piece, time - self.last_jump)

    def _has_died_out(self) -> bool:
        return 0 < self.edges[-2] * self.rate(self.edges[-2]) <= 1e-20 * self.levels[-1] or self.gains[-1] == 0

    def _add_panel(self, low: float, high: float) -> bool:
        if len(self.polynomials) > _MOST_PANELS:
            raise NoAnswerError(f"the hazard function is too rough to integrate past t = {low:g}; use 'piecewise'")
        half = (high - low) / 2
        times = (low + half * (1 + _NODES)).tolist()
        if high in self.breaks:
            times[-1] = math.nextafter(high, 0)
        rates = np.array([self.rate(t) for t in times])
        series = _TO_CHEBYSHEV @ rates
        if np.abs(series[-2:]).max() * half > 1e-13 * (self.levels[-1] + half * series[0]) and half > 1e-14 * high:
            return False
        if half <= 1e-9 * high and high > (1 + 1e-6) * self.last_jump and np.ptp(rates) > 1e-3 * rates.max():
            self._note_jump(high)
        integral = [*(half * (_TO_POWERS @ rates) / np.arange(1, _DEGREE + 2)).tolist()[::-1], 0.0]
        integral[-1] = -_value_and_slope(integral, -1.0)[0]
        self.polynomials.append(integral)
        self.edges.append(high)
        self.levels.append(self.levels[-1] + max(sum(integral), 0.0))
        return True


def _value_and_slope(coefficients: list[float], x: float) -> tuple[float, float]:
    value = slope = 0.0
    for coefficient in coefficients:
        value, slope = value * x + coefficient, slope * x + value
    return value, slope
