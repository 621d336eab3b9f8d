"""Axes: from numbers to positions in a figure, with their ticks."""

import math
from dataclasses import dataclass

import numpy as np

from srsim.base.arrays import Bools, Floats

_HUGE, _TINY = 1e300, 1e-300  # keep spans and their reciprocals finite
_APART = 30
_CHARACTER = 6.2


@dataclass(frozen=True, eq=False)
class Vertical:
    """A linear axis from `low` at `bottom` to `high` at `top`."""

    low: float
    high: float
    bottom: float
    top: float
    ticks: tuple[tuple[float, str], ...]

    @classmethod
    def around(cls, values: Floats, bottom: float, top: float, steps: int) -> "Vertical":
        known = np.clip(values[np.isfinite(values)], -_HUGE, _HUGE)
        if not len(known):
            return cls(0, 1, bottom, top, ())
        low, high = float(known.min()), float(known.max())
        is_flat = high - low <= max(1e-12 * abs(high), _TINY)
        margin = (abs(high) / 10 if abs(high) > _TINY else 1.0) if is_flat else 0.07 * (high - low)
        low, high = low - margin, high + margin
        ticks = [(high - margin, f"{high - margin:.6g}")] if is_flat else _round_numbers(low, high, steps)
        placed = tuple((bottom + (top - bottom) * ((x - low) / (high - low)), label) for x, label in ticks)
        return cls(low, high, bottom, top, placed)

    def __call__(self, values: Floats) -> Floats:
        """Positions. An infinite value lies on the frame."""
        share = (np.clip(values, self.low, self.high) - self.low) / (self.high - self.low)
        return self.bottom + (self.top - self.bottom) * share

    @property
    def label_width(self) -> float:
        return _CHARACTER * max((len(label) for _, label in self.ticks), default=0)


@dataclass(frozen=True, eq=False)
class Horizontal:
    """The position of each point. Infinity stands apart on the right, and 0 on the left of a logarithmic axis."""

    positions: Floats
    apart: Bools
    ticks: list[tuple[float, str]]
    is_log: bool

    @classmethod
    def of(cls, values: Floats, left: float, right: float, *, is_count: bool) -> "Horizontal":
        positive = np.unique(values[np.isfinite(values) & (values > 0)])
        may_be_log = not is_count and len(positive) > 3 and values.min() >= 0
        is_log = bool(may_be_log and np.median(positive) < positive[-1] / 8)
        at_zero, at_infinity = (values == 0) & is_log, np.isinf(values)
        apart = at_zero | at_infinity
        end, origin = (left + right) / 2 if apart.all() else right - 10, left + 10
        positions = np.where(at_infinity, end, origin).astype(float)
        ticks = [(x, label) for x, label, there in ((origin, "0", at_zero), (end, "∞", at_infinity)) if there.any()]
        if not apart.all():
            start, stop = left + 10 + _APART * at_zero.any(), right - 10 - _APART * at_infinity.any()
            along = np.log10(values[~apart]) if is_log else np.clip(values[~apart], -_HUGE, _HUGE)
            low, high = float(along.min()), float(along.max())
            if high - low <= max(1e-12 * abs(high), _TINY):
                positions[~apart] = (start + stop) / 2
                ticks.append(((start + stop) / 2, f"{values[~apart][0]:g}"))
            else:
                positions[~apart] = start + (stop - start) * ((along - low) / (high - low))
                marks = _decades(low, high) if is_log else _round_numbers(low, high, 6, least=float(is_count))
                stride = math.ceil(_CHARACTER * sum(len(label) + 2 for _, label in marks) / (stop - start + _APART))
                ticks += [(start + (stop - start) * ((x - low) / (high - low)), label) for x, label in marks[::stride]]
        return cls(positions, apart, ticks, is_log)


def _round_numbers(low: float, high: float, steps: int, least: float = 0.0) -> list[tuple[float, str]]:
    """Multiples of 1, 2 or 5 times a power of ten, with the digits that tell them apart."""
    wanted = max((high - low) / steps, least)
    power = math.floor(math.log10(wanted))
    step = next(factor * 10.0**power for factor in (1, 2, 5, 10) if factor * 10.0**power >= wanted * (1 - 1e-9))
    size = math.floor(math.log10(max(abs(low), abs(high))))
    multiples = range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
    return [(k * step, _label(k * step, size - power + 1, is_plain=-4 < size < 6)) for k in multiples]


def _decades(low: float, high: float) -> list[tuple[float, str]]:
    factors = (1, 2, 5) if high - low < 2 else (1,)
    marks = [float(f"{factor}e{power}") for power in range(math.floor(low), math.ceil(high) + 1) for factor in factors]
    inside = [x for x in marks if x and low - 1e-9 <= math.log10(x) <= high + 1e-9]
    return [(math.log10(x), _label(x, 1, is_plain=1e-3 <= x < 1e5)) for x in inside]


def _label(value: float, digits: int, *, is_plain: bool) -> str:
    if is_plain or not value:
        text = np.format_float_positional(value, digits, fractional=False, trim="-")
    else:
        mantissa, exponent = f"{value:.{max(digits - 1, 0)}e}".split("e")
        text = f"{float(mantissa):.15g}e{int(exponent)}"
    return text.replace("-", "−")
