"""Measures that ask only whether, or when, the first failure comes."""

import numpy as np

from analytic.methods._solver import CENTRE, Values
from srsim.base.arrays import Floats
from srsim.formulas import Expression, clock, comparisons, evaluate, names, parts


def sees_only_first_failure(expression: Expression) -> bool:
    """Whether the expression depends on nothing but whether the system has failed yet."""
    if names(expression) - {"t", CENTRE} != {"failures"}:
        return False
    compared = [part.operands for part in comparisons(expression)]
    whole = sum(part == "failures" for part in parts(expression))
    plain = [pair for pair in compared if "failures" in pair and all(side in ("failures", 0.0, 1.0) for side in pair)]
    outcomes = [
        evaluate(part, {"failures": np.array([1.0, 2.0])}) for part in comparisons(expression) if part.operands in plain
    ]
    return whole == len(plain) and all(first == second for first, second in outcomes)


def is_first_failure(condition: Expression) -> bool:
    """Whether the condition first holds at the first failure."""
    if names(condition) != {"failures"}:
        return False
    return list(evaluate(condition, {"failures": np.array([0.0, 1.0])})) == [False, True]


def mean_from_chances(expression: Expression, chances: Values, times: Floats, centre: Floats) -> Values:
    """The mean of such an expression, from the chances (rows) of no failure by each time, and of one."""
    fixed = {"failures": np.array([[0.0], [1.0]]), "t": clock(expression, times), CENTRE: centre}
    weights = evaluate(expression, fixed) * 1.0
    return Values((chances.value * weights).sum(axis=0), (chances.error * np.abs(weights)).sum(axis=0))
