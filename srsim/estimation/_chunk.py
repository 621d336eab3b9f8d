"""A set of paths as the statistics see it."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from srsim.base.arrays import SAME_INSTANT, Array, Floats, Ints
from srsim.estimation import _loops as loops
from srsim.estimation._grid import Grid, Stretches
from srsim.formulas import (
    COMPARISONS,
    Expression,
    Observable,
    Operation,
    Polynomial,
    Variable,
    comparisons,
    evaluate,
    names,
    tied,
)
from srsim.paths import Paths


class Chunk:
    """Paths, with the stretches and integrals that several statistics share."""

    def __init__(self, paths: Paths, observables: Mapping[str, Observable]) -> None:
        self.paths, self.observables = paths, observables
        self._stretches: dict[Grid, Stretches] = {}
        self._integrals: dict[str, Polynomial] = {}

    def stretches(self, grid: Grid) -> Stretches:
        if grid not in self._stretches:
            self._stretches[grid] = Stretches.of(self.paths, grid)
        return self._stretches[grid]

    def _integral(self, name: str) -> Polynomial:
        if name not in self._integrals:
            value = self.paths.values[name]
            offset = np.empty_like(value)
            loops.integrate(self.paths.first, self.paths.time, value, offset)
            self._integrals[name] = (offset, value)
        return self._integrals[name]

    def variable(self, expression: Expression, rows: Ints | slice = slice(None)) -> Variable:
        """The expression's names as functions of time on the stretches of these rows."""
        moving: dict[str, Polynomial] = {}
        fixed: dict[str, Any] = {}
        for name in names(expression):
            if name == "t":
                moving[name] = (0.0, 1.0)
            elif integrand := self.observables[name].integral_of:
                moving[name] = tuple(coefficient[rows] for coefficient in self._integral(integrand))
            else:
                fixed[name] = self.paths.values[name][rows]
        if moving.keys() <= {"t"} or not comparisons(expression):
            return Variable(moving, fixed)
        # An integral is a sum of differences of times, so three lifetimes of 1 need not come to exactly 3.
        rounding = SAME_INSTANT * self.paths.time[rows]
        return Variable(moving, fixed, {n: (a + rounding * (n != "t"), b) for n, (a, b) in moving.items()})

    def values_at(self, expression: Expression, rows: Ints, t: Floats) -> Array:
        """The expression at times `t`, which fall in the stretches of `rows`."""
        variable = self.variable(expression, rows)

        def at_t(lines: Mapping[str, Polynomial]) -> dict[str, Any]:
            return {**variable.fixed, **{name: offset + slope * t for name, (offset, slope) in lines.items()}}

        values = at_t(variable.moving)
        if variable.nudged is None:
            return np.broadcast_to(evaluate(expression, values), rows.shape)
        nudged = at_t(variable.nudged)

        def decide(part: Operation) -> Any:
            gaps = (evaluate(Operation("-", part.operands), one) for one in (values, nudged))
            return COMPARISONS[part.symbol](tied(*gaps), 0)

        return np.broadcast_to(evaluate(expression, values, decide), rows.shape)

    def first_passages(self, condition: Expression) -> Floats:
        """When each path first meets the condition, or inf if it has not by the end of its last stretch."""
        variable, paths = self.variable(condition), self.paths
        if variable.moving:
            end = np.append(paths.time[1:], 0.0)
            end[paths.first[1:] - 1] = paths.until
            entries = _entries(condition, variable, paths.time, end)
        else:
            entries = np.where(evaluate(condition, variable.fixed), paths.time, np.inf)
        return np.minimum.reduceat(entries, paths.first[:-1])


def _entries(condition: Expression, variable: Variable, start: Floats, end: Floats) -> Floats:
    """When a condition that moves with time first holds on each stretch.

    Its truth changes only where a comparison's two sides meet, so it is tried at those times and just after.
    """
    gaps = {part: variable.gap(part) for part in comparisons(condition) if variable.moves(part)}
    entries = np.full(len(start), np.inf)
    with np.errstate(all="ignore"):
        for candidate in [start, *(root for gap in gaps.values() for root in gap.breakpoints())]:
            time = np.where((candidate > start) & (candidate * (1 + SAME_INSTANT) < end), candidate, start)
            signs = {part: gap.signs(time) for part, gap in gaps.items()}
            at, after = (_holds(condition, variable, {p: s[side] for p, s in signs.items()}) for side in (0, 1))
            # Holding just after t, as uptime > 3 does at t = 3, is not having held by t.
            just_after = np.nextafter(time * (1 + 2 * SAME_INSTANT), np.inf)
            entries = np.minimum(
                entries, np.where(at, time, np.where(after & (time * (1 + SAME_INSTANT) < end), just_after, np.inf))
            )
    return entries


def _holds(condition: Expression, variable: Variable, signs: Mapping[Operation, Array]) -> Array:
    def decide(part: Operation) -> Any:
        return COMPARISONS[part.symbol](signs[part], 0) if part in signs else evaluate(part, variable.fixed)

    return evaluate(condition, variable.fixed, decide)
