"""Values on arrays, with a running bound on what floating point has lost."""

from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any, TypeAlias

import numpy as np

from srsim.base.arrays import EPSILON, Array, Floats
from srsim.formulas._expression import ARITHMETIC, Expression, Operation, evaluate, is_condition
from srsim.formulas._functions import FUNCTIONS

_Bounded: TypeAlias = tuple[Any, Any]
_STEPS = ("floor", "ceil", "trunc", "factorial", "binomial")
_UNDERFLOW = 5e-324


def with_rounding(expression: Expression, values: Mapping[str, Array]) -> tuple[Array, Floats]:
    """The value, and a bound on its error. That is infinite where anything on the way overflowed or had no value."""
    with np.errstate(all="ignore"):
        value, bound = _bounded(expression, values)
    value, bound, *_ = np.broadcast_arrays(value, bound, *values.values())
    return value, np.where(np.isnan(bound), np.inf, bound)


def _bounded(part: Expression, values: Mapping[str, Array]) -> _Bounded:
    if isinstance(part, float):
        return np.float64(part), 0.0 if part.is_integer() else EPSILON / 2 * abs(part)
    if not isinstance(part, Operation) or is_condition(part):
        return evaluate(part, values) * 1.0, 0.0
    operands = [_bounded(operand, values) for operand in part.operands]
    if part.symbol == "if":
        (holds, _), then, otherwise = operands
        return np.where(holds, then[0], otherwise[0]), np.where(holds, then[1], otherwise[1])
    apply = ARITHMETIC.get(part.symbol) or FUNCTIONS[part.symbol].apply
    if len(operands) == 1:
        return _step(part.symbol, apply, *operands)
    return reduce(lambda a, b: _step(part.symbol, apply, a, b), operands)


def _step(symbol: str, apply: Callable[..., Any], *operands: _Bounded) -> _Bounded:
    numbers, bounds = zip(*operands, strict=True)
    value = apply(*numbers)
    if symbol in ("+", "-", "fmod", "min", "max"):
        carried = sum(bounds)
    elif symbol == "*":
        carried = bounds[0] * np.abs(numbers[1]) + bounds[1] * np.abs(numbers[0])
    else:
        carried = 0 * sum(bounds)
        for at, bound in enumerate(() if symbol in _STEPS else bounds):
            if np.any(bound):
                moved = apply(*numbers[:at], numbers[at] + bound, *numbers[at + 1 :])
                carried = carried + np.nan_to_num(np.abs(moved - value), nan=0.0, posinf=np.inf)
    return value, carried + (4 if symbol in ("gamma", "gammainc") else 1) * EPSILON * np.abs(value) + _UNDERFLOW
