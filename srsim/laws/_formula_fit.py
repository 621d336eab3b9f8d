"""Polynomials fitted to a formula in t, on panels that are cut at its jumps and kinks and halved where it is rough."""

import math
from collections.abc import Iterator
from functools import cache

import numpy as np

from srsim.base import limit
from srsim.base.arrays import EPSILON, Bools, Floats
from srsim.formulas import (
    COMPARISONS,
    Expression,
    Operation,
    UndefinedFormulaError,
    evaluate,
    names,
    operation,
    parts,
    precise,
    total_degree,
    with_rounding,
)

DEGREE = 16
PANEL = np.dtype(
    [("low", float), ("high", float), ("series", float, DEGREE + 1), ("error", float), ("is_precise", bool)]
)
"""The rate's Chebyshev series from `low` to `high`, and its integral's error, which is inf where the rate is bad."""

_NODES = -np.cos(np.pi * np.arange(DEGREE + 1) / DEGREE)
_TO_CHEBYSHEV = np.linalg.inv(np.polynomial.chebyshev.chebvander(_NODES, DEGREE))
_BATCH = 2048


def _switches(rate: Expression) -> Iterator[Expression]:
    """Expressions that change their value wherever the rate changes its formula, or may have a narrow peak."""
    for part in parts(rate):
        if not isinstance(part, Operation) or "t" not in names(part):
            continue
        if part.symbol in (*COMPARISONS, "floor", "ceil", "trunc"):
            yield part
        elif part.symbol in ("min", "max"):
            yield from (operation("==", part, operand) for operand in part.operands)
        elif part.symbol == "fmod":
            yield operation("trunc", Operation("/", part.operands))
        elif part.symbol == "abs":
            yield operation(">=", *part.operands, 0.0)
        elif part.symbol in ("+", "-") and total_degree(part, ["t"]) == 1:
            yield operation(">=", part, 0.0)


class Fitter:
    """Fits one rate, in floating point or, where that is not enough, in more digits."""

    def __init__(self, rate: Expression) -> None:
        self.rate, self._switches = rate, list(dict.fromkeys(_switches(rate)))
        self.breaks: set[float] = set()
        self.precise_rate = cache(self._precise_rate)

    def panels(self, low: Floats, high: Floats, *, is_precise: bool) -> np.ndarray:
        """Panels in order that cover these. Past the limit on panels, they cover only an early part."""
        found, ends = [], np.zeros(0)
        while len(low) and np.count_nonzero(ends <= low[0]) <= limit("panels") and len(ends) < 4 * limit("panels"):
            panels, cuts = self._tried(low[:_BATCH], high[:_BATCH], is_precise)
            kept, rough, cuts = cuts == 0, panels[cuts > 0], cuts[cuts > 0]
            found.append(panels[kept])
            ends = np.append(ends, panels["high"][kept])
            low = np.concatenate([np.column_stack([rough["low"], cuts]).ravel(), low[_BATCH:]])
            high = np.concatenate([np.column_stack([cuts, rough["high"]]).ravel(), high[_BATCH:]])
        whole = np.concatenate(found)
        whole = whole[np.argsort(whole["low"])]
        return whole[whole["low"] < low[0]] if len(low) else whole

    def _tried(self, low: Floats, high: Floats, is_precise: bool) -> tuple[np.ndarray, Floats]:
        """The panels, and where each must be cut, or 0."""
        half = (high - low) / 2
        times = low[:, None] + half[:, None] * (1 + _NODES)
        times[:, -1] = np.nextafter(high, 0)
        rates, noise = self._precise_rates(times) if is_precise else with_rounding(self.rate, {"t": times})
        is_bad = ~(np.isfinite(rates) & np.isfinite(noise) & (rates >= -noise) & (rates < 1e300))
        rates, noise = np.where(is_bad, 0.0, np.maximum(rates, 0.0)), np.where(is_bad, 0.0, noise).max(axis=1)
        series, is_tiny = rates @ _TO_CHEBYSHEV.T, half <= 16 * EPSILON * high
        # The nodes themselves are rounded, which a steep rate feels.
        noise += np.ptp(rates, axis=1) * (EPSILON * high / half) + 2e-15 * rates.max(axis=1) + 1e-305
        tail = np.abs(series[:, -3:]).max(axis=1)
        # Floating point may flicker between good and bad, so only more digits can find where a rate goes bad.
        is_void = (is_bad.all(axis=1) if is_precise else is_bad.any(axis=1)) & ~is_tiny
        is_rough = np.where(is_bad.any(axis=1), ~is_void, tail > noise)
        cuts = np.where(is_rough, low + half, 0.0)
        self._cut_at_switches(times, cuts, ~is_void & ~is_tiny)
        panels = np.empty(len(low), PANEL)
        panels["low"], panels["high"], panels["series"], panels["is_precise"] = low, high, series, is_precise
        misplaced = np.isin([low, high], list(self.breaks)).any(axis=0) * 4 * EPSILON * high * rates.max(axis=1)
        panels["error"] = np.where(is_void, np.inf, 2 * half * (tail + noise) + misplaced)
        return panels, np.where(is_tiny, 0.0, cuts)

    def _precise_rate(self, t: float) -> float:
        try:
            return float(precise(self.rate, {}, t=t).value)
        except UndefinedFormulaError:
            return math.nan

    def _precise_rates(self, times: Floats) -> tuple[Floats, Floats]:
        """Far out, most formulas are constant or bad over whole panels, which three nodes show."""
        rates = np.empty(times.shape)
        for row, nodes in zip(rates, times.tolist(), strict=True):
            few = [self.precise_rate(t) for t in nodes[:: DEGREE // 2]]
            is_plain = len(set(few)) == 1 or not any(0 <= rate < math.inf for rate in few)
            row[:] = few[0] if is_plain else [self.precise_rate(t) for t in nodes]
        return rates, np.zeros(times.shape)

    def _branches(self, times: Floats) -> Floats:
        return np.nan_to_num(np.stack([evaluate(switch, {"t": times}) * 1.0 for switch in self._switches], axis=-1))

    def _cut_at_switches(self, times: Floats, cuts: Floats, among: Bools) -> None:
        """In each panel that holds a switch, find one near its middle to the last bit."""
        if not self._switches:
            return
        changes = (np.diff(self._branches(times), axis=1) != 0).any(axis=-1) & among[:, None]
        if not len(rows := np.flatnonzero(changes.any(axis=1))):
            return
        at = np.where(changes[rows], np.abs(_NODES[1:]), np.inf).argmin(axis=1)
        before, after = times[rows, at], times[rows, at + 1]
        first = self._branches(before)
        while ((before < (middle := before + (after - before) / 2)) & (middle < after)).any():
            is_same = (self._branches(middle) == first).all(axis=-1)
            before, after = np.where(is_same, middle, before), np.where(is_same, after, middle)
        cuts[rows] = after
        self.breaks.update(after.tolist())
