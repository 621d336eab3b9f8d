"""What is known of an expression's values before any path is drawn."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Any, TypeAlias

import numpy as np

from srsim.base.arrays import Floats
from srsim.formulas._expression import COMPARISONS, Expression, Integral, Operation, clock, is_condition, names

Range: TypeAlias = tuple[Any, Any]


@dataclass(frozen=True)
class Observable:
    """A quantity that measures may name: a number from `low` to `high`, usually whole, that changes at events.

    With `integral_of`, it is instead the time integral of another observable, and engines do not record it.
    """

    low: float = 0.0
    high: float = math.inf
    integral_of: str | None = None
    whole: bool = True


def integrand_of(name: str, observables: Mapping[str, Observable]) -> Expression | None:
    """What a name is the time integral of, if it is one."""
    if isinstance(name, Integral):
        return name.integrand
    return observables[name].integral_of if name in observables else None


def moving_names(expression: Expression, observables: Mapping[str, Observable]) -> frozenset[str]:
    """The expression's names that change between events: t and the integrals."""
    return frozenset(name for name in names(expression) if name == "t" or integrand_of(name, observables) is not None)


def value_range(
    expression: Expression, observables: Mapping[str, Observable], times: Floats, *, span: float = np.inf
) -> tuple[Floats, Floats]:
    """Bounds on the expression at each time. Unbounded observables are taken to rise by at most `span`."""
    t = clock(expression, times)

    def of(part: Expression, earliest: Floats) -> Range:
        """Its range at any time from `earliest` to t."""
        if part == "t":
            return earliest, t
        if isinstance(part, str):
            if (integrand := integrand_of(part, observables)) is not None:
                return _product(of(integrand, np.zeros_like(t)), (earliest, t))
            known = observables[part]
            low = known.low if np.isfinite(known.low) or span == np.inf else 0.0
            return low, known.high if np.isfinite(known.high) else low + span
        if not isinstance(part, Operation):
            return part, part
        if is_condition(part):
            return 0.0, 1.0
        return reduce(_RULES[part.symbol], (of(operand, earliest) for operand in part.operands))

    with np.errstate(all="ignore"):
        low, high = (np.broadcast_to(end, times.shape) for end in of(expression, t))
    return np.where(np.isnan(low), -np.inf, low), np.where(np.isnan(high), np.inf, high)


def _extremes(*corners: Any) -> Range:
    return reduce(np.minimum, corners), reduce(np.maximum, corners)


def _product(a: Range, b: Range) -> Range:
    return _extremes(*(np.where((x == 0) | (y == 0), 0.0, np.multiply(x, y)) for x in a for y in b))


def _quotient(a: Range, b: Range) -> Range:
    low, high = _product(a, (np.divide(1.0, b[1]), np.divide(1.0, b[0])))
    has_pole = (b[0] <= 0) & (b[1] >= 0)
    return np.where(has_pole, -np.inf, low), np.where(has_pole, np.inf, high)


def _power(a: Range, b: Range) -> Range:
    low, high = _extremes(*(np.power(x, y) for x in a for y in b))
    natural = (b[0] == b[1]) & (b[0] >= 0) & (np.floor(b[0]) == b[0])
    low = np.where((a[0] < 0) & (a[1] > 0), np.minimum(low, 0.0), low)
    known = (a[0] >= 0) | natural
    return np.where(known, low, -np.inf), np.where(known, high, np.inf)


_RULES = {
    "+": lambda a, b: (a[0] + b[0], a[1] + b[1]),
    "-": lambda a, b: (a[0] - b[1], a[1] - b[0]),
    "*": _product,
    "/": _quotient,
    "**": _power,
}


def is_whole(expression: Expression, observables: Mapping[str, Observable]) -> bool:
    """Whether the expression takes whole values only."""
    if isinstance(expression, str):
        return expression in observables and observables[expression].whole and not observables[expression].integral_of
    if not isinstance(expression, Operation):
        return float(expression).is_integer()
    if is_condition(expression):
        return True
    if expression.symbol == "**":
        exponent = expression.operands[1]
        if not isinstance(exponent, float) or exponent < 0:
            return False
    return expression.symbol != "/" and all(is_whole(part, observables) for part in expression.operands)


def is_indicator(expression: Expression, observables: Mapping[str, Observable]) -> bool:
    """Whether the expression is always 0 or 1, so that its mean is a probability."""
    if not is_whole(expression, observables):
        return False
    low, high = value_range(expression, observables, np.ones(1))
    return bool(low[0] >= 0 and high[0] <= 1)


def may_hold(condition: Expression, observables: Mapping[str, Observable]) -> bool:
    """False if the observables' bounds alone rule the condition out."""
    if not isinstance(condition, Operation) or condition.symbol == "not" or "t" in names(condition):
        return True
    if condition.symbol in ("and", "or"):
        return (all if condition.symbol == "and" else any)(may_hold(part, observables) for part in condition.operands)
    (low,), (high,) = value_range(Operation("-", condition.operands), observables, np.ones(1))
    return any(COMPARISONS[condition.symbol](gap, 0) for gap in (low, high, np.clip(0, low, high)))
