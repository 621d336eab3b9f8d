"""The numbers of tokens at which a net is examined beyond its caps."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from srsim.base.arrays import Floats
from srsim.formulas import COMPARISONS, Expression, Operation, evaluate, names, parts
from srsim.models import Structure

FAR, HUGE, TOP = 1e10, 1e24, 1e100
"""No cap can reach the first, a power of the second does not overflow, and the third stands for infinity."""

_SEARCHED = 600
_KEPT_CHANGES = 4


def spread(low: float, count: int) -> Floats:
    """Whole numbers from `low` to TOP, closest together near `low`."""
    rising = np.ceil(low * np.exp(np.geomspace(0.02, np.log(TOP / low), count, endpoint=False)))
    return np.unique([low, *rising, FAR, HUGE, TOP])


def formulas_of(structure: Structure) -> Iterator[Expression]:
    """Everything that decides whether and how fast a transition fires."""
    for rule in structure.rules:
        yield from rule.formulas()
        for arcs in (rule.inputs, rule.inhibitors):
            yield from (Operation("-", arc) for arc in arcs.items())


def turning_points(formulas: Iterable[Expression], place: str, low: float, markings: Mapping[str, Floats]) -> Floats:
    """The tokens from `low` on that lie on either side of a change of sign in any part of a formula.

    That finds where a condition turns, and the middle of a narrow bump. `markings` gives the other places' tokens.
    """
    moving = {part for formula in formulas for part in parts(formula) if place in names(part)}
    moving |= {
        Operation("-", part.operands[:2])
        for part in moving
        if isinstance(part, Operation) and part.symbol in (*COMPARISONS, "min", "max")
    }
    grid = spread(low, _SEARCHED)
    return np.unique([point for part in moving - {place} for point in _sign_changes(part, place, grid, markings)])


def _sign_changes(part: Expression, place: str, grid: Floats, markings: Mapping[str, Floats]) -> Iterator[float]:
    others = sorted(names(part) - {place})
    settings = np.unique([markings[name] for name in others], axis=1).T if others else np.zeros((1, 0))
    for setting in settings:
        fixed = dict(zip(others, setting, strict=True))

        def signs(tokens: Floats, fixed: Mapping[str, float] = fixed) -> Floats:
            return np.nan_to_num(np.sign(evaluate(part, {**fixed, place: tokens}) * 1.0), nan=2.0)

        changes = np.flatnonzero(np.diff(signs(grid)))
        for index in {*changes[:_KEPT_CHANGES], *changes[-_KEPT_CHANGES:]}:
            low, high = grid[index : index + 2]
            while high - low > max(1.0, 1e-12 * high):
                between = np.unique(np.linspace(low, high, 200).round()).astype(float)
                found = signs(between)
                first = int((found != found[0]).argmax())
                low, high = between[first - 1 : first + 1]
            yield from (low, high, high + 1)
