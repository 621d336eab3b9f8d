"""Bounds on a measure's expression where its value overflows."""

from collections.abc import Mapping
from functools import reduce

import numpy as np

from srsim.base.arrays import Floats
from srsim.formulas import Expression, Operation, evaluate


def log_size(expression: Expression, values: Mapping[str, Floats | float]) -> Floats:
    """A bound on the logarithm of the expression's absolute value. It is inf where none is known."""
    with np.errstate(all="ignore"):
        direct = np.log(np.abs(evaluate(expression, values) * 1.0))
        if (direct < np.inf).all() or not isinstance(expression, Operation):
            return np.asarray(direct)
        bound = np.where(direct < np.inf, direct, _from_operands(expression, values))
    return np.where(np.isnan(bound), np.inf, bound)


def _from_operands(expression: Operation, values: Mapping[str, Floats | float]) -> Floats:
    sizes = [log_size(operand, values) for operand in expression.operands]
    match expression.symbol:
        case "+" | "-":
            return reduce(np.logaddexp, sizes)
        case "*":
            return np.nan_to_num(reduce(np.add, sizes), nan=-np.inf, posinf=np.inf, neginf=-np.inf)  # 0 times any
        case "/":
            return reduce(np.subtract, (_least_log(one, values) for one in expression.operands[1:]), sizes[0])
        case "**":
            base, exponent = expression.operands
            power = evaluate(exponent, values) * 1.0
            return power * np.where(power > 0, sizes[0], _least_log(base, values))
    return np.array(np.inf)


def _least_log(expression: Expression, values: Mapping[str, Floats | float]) -> Floats:
    """A lower bound on the same logarithm. A value that overflows is at least the largest number."""
    match expression:
        case Operation("**", (float(base), exponent)) if base:
            return np.asarray(evaluate(exponent, values) * np.log(abs(base)))
    return np.asarray(np.log(np.abs(evaluate(expression, values) * 1.0).clip(max=1e308)))
