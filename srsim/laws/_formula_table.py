"""The integral G of a rate that is given by a formula, over all time, and its inverse."""

import math
from bisect import bisect_right
from functools import lru_cache

import numpy as np
from numpy.polynomial import chebyshev

from srsim.base import InputError, NoAnswerError, limit, past_limit
from srsim.base.arrays import Array, Floats, Ints
from srsim.formulas import Expression
from srsim.laws._exposure import Exposure, Panels
from srsim.laws._formula_fit import DEGREE, Fitter

_OCTAVES = 100
_FIRST, _LAST = 2.0**-_OCTAVES, 2.0**_OCTAVES
_START = np.concatenate(
    [
        *(2.0**k * np.linspace(1, 2, 16 if -14 <= k < 27 else 2, endpoint=False) for k in range(-_OCTAVES, _OCTAVES)),
        [_LAST],
    ]
)
_AREAS = chebyshev.chebval(1.0, chebyshev.chebint(np.eye(DEGREE + 1), lbnd=-1))
_TO_POWERS = np.array(
    [np.pad(chebyshev.cheb2poly(unit[: k + 1]), (0, DEGREE + 1 - k)) for k, unit in enumerate(np.eye(DEGREE + 2))]
)
_LEVELS = {False: (1e15, 1e30), True: (30.0, 750.0)}
"""For a hazard, and for a law: the levels from which the rate may lose its value, and from which nothing is left."""


def _gains(panels: np.ndarray) -> Floats:
    return np.asarray(np.maximum(panels["series"] @ _AREAS, 0.0) * (panels["high"] - panels["low"]) / 2)


@lru_cache(maxsize=32)
def _table(rate: Expression, is_law: bool, most_panels: int) -> "FormulaTable":
    return FormulaTable(rate, is_law)


def table_of(rate: Expression, *, is_law: bool = False) -> "FormulaTable":
    return _table(rate, is_law, limit("panels"))


def check_reach(reach: float, t: float) -> None:
    """Refuse a time up to which a formula's integral is not known."""
    if t >= reach < math.inf:
        why = f"it is so rough that going on would pass {past_limit('panels')}" if reach < _LAST else ""
        raise NoAnswerError(
            f"a formula's integral is known only up to t = {reach:.6g}; {why or 'ask for earlier times'}"
        )


class FormulaTable(Panels):
    """Before its first edge G is a power of t. Past its last, G is known only if `reach` is inf.

    `total` is G(inf), or NaN if that is not known.
    """

    def __init__(self, rate: Expression, is_law: bool) -> None:
        fitter = Fitter(rate)
        panels, has_ended = _sound_panels(fitter, *_LEVELS[is_law])
        gains, half = _gains(panels), (panels["high"] - panels["low"]) / 2
        self.times = np.append(panels["low"], panels["high"][-1])
        self.power, head, head_error = _head(np.bincount(_octave(panels), gains, 3)[:3].tolist())
        self.heights = np.cumsum(np.append(head, gains))
        self.errors = np.cumsum(np.append(head_error, panels["error"])) + 2e-15 * self.heights
        if (
            unsure := (self.errors[1:] > 1e-4 * np.maximum(self.heights[1:], 1))
            & (self.heights[:-1] < _LEVELS[is_law][0] / 1.5)
        ).any():
            raise InputError(
                f"its integral is infinite, or cannot be found, near t = {self.times[unsure.argmax()]:.9g}"
            )
        self.powers = (chebyshev.chebint(panels["series"], lbnd=-1, axis=1) @ _TO_POWERS)[:, ::-1] * half[:, None]
        self.edges, self.levels, self.polynomials = self.times.tolist(), self.heights.tolist(), self.powers.tolist()
        self.breaks, self.end = sorted(time for time in fitter.breaks if time < self.edges[-1]), self.edges[-1]
        self.total, self.total_error = (
            (math.inf, 0.0) if has_ended else self._total(np.bincount(_octave(panels), gains))
        )
        self.is_bounded = has_ended and _steepness(panels[-1:]) > 1e6
        self.reach = math.inf if has_ended or self.total < math.inf else self.end

    def _total(self, by_octave: Array) -> tuple[float, float]:
        """Where the rate falls as a power of t, the octaves' gains are a geometric series."""
        first, second, last = by_octave[-3:].tolist() if self.end == _LAST else (math.nan,) * 3
        if last <= 1e-20 * self.levels[-1]:
            return self.levels[-1], self.errors[-1]
        if last >= (1 - 1e-9) * second:
            return math.inf, 0.0
        if math.isclose(last * first, second**2, rel_tol=1e-9):
            rest = last**2 / (second - last)
            return self.levels[-1] + rest, self.errors[-1] + 1e-9 * rest * second / (second - last)
        return math.nan, math.nan

    def exposure(self) -> Exposure:
        typical = self.errors[1:] / np.maximum(self.heights[1:], 1e-3)
        return Exposure(self.cumulative, self.inverse, self.breaks, float(typical.max()), self.error_at)

    def cumulative(self, t: float) -> float:
        if t < self.end:
            i = bisect_right(self.edges, t) - 1
            return self._level_in(i, t) if i >= 0 else float(self.levels[0] * (t / _FIRST) ** self.power)
        if t < math.inf or math.isnan(self.total):
            check_reach(self.reach, t)
        return self.total if t == math.inf or self.total == math.inf else self.levels[-1]

    def error_at(self, t: float) -> float:
        error = (
            self.total_error if t == math.inf else self.errors[min(bisect_right(self.edges, t), len(self.edges) - 1)]
        )
        if t >= self.end and self.total < math.inf:
            error += self.total - self.cumulative(t)
        return min(float(error) / level, 1.0) if 0 < (level := self.cumulative(t)) < math.inf else 0.0

    def inverse(self, g: float) -> float:
        if g >= self.levels[-1]:
            return math.inf if g >= self.total else self.end
        return self._time_of(g) if g >= self.levels[0] else float(_FIRST * (g / self.levels[0]) ** (1 / self.power))

    def gains_in(self, panel: Ints, x: Floats) -> tuple[Floats, Floats]:
        """G's gain from the start of each panel to the point x of it, and its slope in x."""
        value = slope = np.zeros(x.shape)
        for coefficients in self.powers.T:
            value, slope = value * x + coefficients[panel], slope * x + value
        return value, slope

    def points_in(self, panel: Ints, gains: Floats) -> Floats:
        """The points x at which G has gained so much, by Newton's steps within a shrinking bracket."""
        whole = self.gains_in(panel, np.ones(panel.shape))[0]
        with np.errstate(all="ignore"):
            low, x, high = (
                -np.ones(gains.shape),
                np.clip(np.nan_to_num(2 * gains / whole) - 1, -1, 1),
                np.ones(gains.shape),
            )
            for _ in range(60):
                value, slope = self.gains_in(panel, x)
                if (is_close := np.abs(value - np.minimum(gains, whole)) <= 1e-14 * whole).all():
                    break
                low, high = np.where(value < gains, x, low), np.where(value < gains, high, x)
                step = x + (gains - value) / slope
                x = np.where(is_close, x, np.where((low < step) & (step < high), step, (low + high) / 2))
        return np.asarray(x)

    def times_in(self, panel: Ints, x: Floats) -> Floats:
        return np.asarray(self.times[panel] + (x + 1) / 2 * (self.times[panel + 1] - self.times[panel]))

    def _at(self, t: Floats) -> tuple[Floats, Floats]:
        panel = np.clip(self.times.searchsorted(t, side="right") - 1, 0, len(self.powers) - 1)
        half = (self.times[panel + 1] - self.times[panel]) / 2
        gain, slope = self.gains_in(panel, (np.clip(t, _FIRST, self.end) - self.times[panel]) / half - 1)
        return self.heights[panel] + np.maximum(gain, 0.0), np.maximum(slope / half, 0.0)

    def levels_at(self, t: Floats) -> Floats:
        """G on an array, up to the last edge."""
        return np.where(t < _FIRST, self.levels[0] * (np.clip(t, 0, _FIRST) / _FIRST) ** self.power, self._at(t)[0])

    def rates_at(self, t: Floats) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.asarray(self._at(t)[1] * (np.clip(t, 0, _FIRST) / _FIRST) ** round(self.power - 1, 12))

    def times_at(self, g: Floats) -> Floats:
        """The inverse on an array, which stops at the last edge."""
        panel = np.clip(self.heights.searchsorted(g, side="right") - 1, 0, len(self.powers) - 1)
        within = self.times_in(panel, self.points_in(panel, np.clip(g, *self.heights[[0, -1]]) - self.heights[panel]))
        early = _FIRST * (np.clip(g, 0, self.levels[0]) / (self.levels[0] or 1.0)) ** (1 / self.power)
        return np.where(g < self.levels[0], early, np.where(g >= self.levels[-1], self.end, within))


def _octave(panels: np.ndarray) -> Ints:
    return np.asarray(np.frexp(panels["low"])[1] - 1 + _OCTAVES, dtype=np.int64)


def _head(gains: list[float]) -> tuple[float, float, float]:
    """The power of t that G follows near 0, G at the first edge, and its error, from the first octaves' gains."""
    first, second, third = gains
    if 0 < (1 + 1e-6) * first < second and (1 + 1e-6) * second < third:
        head = first**2 / (second - first)
        other = first * second / (third - second)
        return math.log2(second / first), head, 100 * abs(head - other) + 1e-13 * head * second / (second - first)
    if first > 1e-20:
        raise InputError("its integral is infinite near t = 0")
    return 1.0, 0.0, first


def _sound_panels(fitter: Fitter, may_end: float, has_ended: float) -> tuple[np.ndarray, bool]:
    """The panels, with more digits where floating point lost too many; and whether G is infinite after them."""
    panels = fitter.panels(_START[:-1], _START[1:], is_precise=False)
    while True:
        before = np.append(0.0, np.cumsum(_gains(panels)))
        is_void = np.isinf(panels["error"])
        is_poor = is_void | (~panels["is_precise"] & (panels["error"] > 1e-11 * np.maximum(before[1:], 1e-3)))
        first = int(np.append(is_poor | (before[:-1] >= has_ended), True).argmax())
        if first == len(panels) or before[first] >= has_ended:
            return panels[:first], bool(before[first] >= has_ended)
        if before[first] >= 1.5 * may_end and _steepness(panels[first - 1 : first]) > 20:  # it is about to end anyway
            return panels[:first], True
        if panels["is_precise"][first]:
            if before[first] >= may_end:
                return panels[:first], True
            raise _bad_rate(fitter, float(panels["low"][first]))
        chosen = np.flatnonzero(is_poor & ~panels["is_precise"])[:8]
        better = fitter.panels(panels["low"][chosen], panels["high"][chosen], is_precise=True)
        panels = np.concatenate([np.delete(panels, chosen), better])
        panels = panels[np.argsort(panels["low"])]
        panels = panels[: np.append(panels["high"][:-1] < panels["low"][1:], True).argmax() + 1]


def _steepness(last: np.ndarray) -> float:
    """The rate times t at the end of a panel. A power tail has its power here, and a bounded law a huge number."""
    return float((last["series"].sum() * last["high"]).item())


def _bad_rate(fitter: Fitter, start: float) -> InputError:
    rate, place = fitter.precise_rate(start * 1.0001), f"after t = {start:.6g}" if start > _FIRST else "from the start"
    if math.copysign(1, rate) < 0 and not math.isnan(rate):
        return InputError(
            f"the rate is negative {place}. It must be 0 or more at all times; use max(..., 0) or if-else"
        )
    return InputError(f"the rate has no finite value {place}. It needs one at all times; use if-else")
