"""Expression trees over observables and t, and their values on arrays."""

import operator
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Any, Self, TypeAlias

import numpy as np

from srsim.base.arrays import Array, Floats
from srsim.formulas._functions import FUNCTIONS

ARITHMETIC: Mapping[str, Callable[[Any, Any], Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "**": operator.pow,
}
COMPARISONS: Mapping[str, Callable[[Any, Any], Any]] = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
JUST_AFTER_ZERO = 2.0**-200


@dataclass(frozen=True)
class Operation:
    """An operator applied to its operands from left to right. Those of "if" are its condition and two values.

    Those of "sum" and "prod" are the index, the start, stop and step of its range, and the term.
    """

    symbol: str
    operands: tuple["Expression", ...]


Expression: TypeAlias = Operation | str | float
"""An operation, a name or a number."""


PI = Operation("acos", (-1.0,))  # so that it has as many digits as the rest of its formula
SERIES = {"sum": "+", "prod": "*"}
INDEX_MARK = "#"
"""An index's name ends with this and its depth, so that it hides no other name."""


class Integral(str):
    """The name of an expression's integral from 0 to t along one path."""

    integrand: Expression

    def __new__(cls, integrand: Expression) -> Self:
        name = super().__new__(cls, f"integral({written(integrand)})")
        name.integrand = integrand
        return name

    def __reduce__(self) -> tuple[type["Integral"], tuple[Expression]]:
        return Integral, (self.integrand,)


def written(expression: Expression) -> str:
    """Text that reads back as the same expression, if that has no sum over an index."""
    if not isinstance(expression, Operation):
        return str(expression) if isinstance(expression, str) else repr(float(expression)).removesuffix(".0")
    symbol, texts = expression.symbol, [written(operand) for operand in expression.operands]
    if symbol in FUNCTIONS:
        return f"{symbol}({', '.join(texts)})"
    texts = [
        f"({text})" if isinstance(operand, Operation) or text.startswith("-") else text
        for operand, text in zip(expression.operands, texts, strict=True)
    ]
    if symbol == "if":
        return f"{texts[1]} if {texts[0]} else {texts[2]}"
    return f"not {texts[0]}" if symbol == "not" else f" {symbol} ".join(texts)


def is_condition(expression: Expression) -> bool:
    """Whether the expression is true or false rather than a number."""
    return isinstance(expression, Operation) and expression.symbol in (*COMPARISONS, "and", "or", "not")


def parts(expression: Expression) -> Iterator[Expression]:
    """The expression and everything inside it."""
    pending = [expression]
    while pending:
        yield (part := pending.pop())
        if isinstance(part, Operation):
            pending.extend(part.operands)


def names(expression: Expression) -> frozenset[str]:
    """The names that the expression uses, but for the indices of its own sums."""
    every = list(parts(expression))
    indices = {part.operands[0] for part in every if isinstance(part, Operation) and part.symbol in SERIES}
    return frozenset(part for part in every if isinstance(part, str) and part not in indices)


def integrals(expression: Expression) -> list[Integral]:
    """The integrals that the expression names, in a fixed order, without those inside them."""
    return sorted(name for name in names(expression) if isinstance(name, Integral))


def observed(expression: Expression) -> frozenset[str]:
    """The names that the expression uses, with those inside each integral in its place."""
    inner = integrals(expression)
    return names(expression).difference(inner).union(*(observed(name.integrand) for name in inner))


def comparisons(expression: Expression) -> list[Operation]:
    """Every comparison in the expression."""
    return [part for part in parts(expression) if isinstance(part, Operation) and part.symbol in COMPARISONS]


def substituted(expression: Expression, replacements: Mapping[str, Expression]) -> Expression:
    """The expression with some names replaced, inside its integrals too."""
    if isinstance(expression, Operation):
        return Operation(expression.symbol, tuple(substituted(part, replacements) for part in expression.operands))
    if isinstance(expression, Integral) and expression not in replacements:
        return Integral(substituted(expression.integrand, replacements))
    return replacements.get(expression, expression) if isinstance(expression, str) else expression


def operation(symbol: str, *operands: Expression) -> Operation:
    return Operation(symbol, operands)


def evaluate(
    expression: Expression, values: Mapping[str, Any], decide: Callable[[Operation], Any] | None = None
) -> Array:
    """The expression's value, broadcast over the arrays in `values`. In arithmetic a condition is 0 or 1.

    `decide`, if given, says where each comparison holds.
    """
    with np.errstate(all="ignore"):  # callers report a value that is not finite where it matters
        return np.asarray(_value(expression, values, decide))


def _value(part: Expression, values: Mapping[str, Any], decide: Callable[[Operation], Any] | None) -> Any:
    if isinstance(part, str):
        return np.asarray(values[part])
    if not isinstance(part, Operation):
        return np.float64(part)
    if decide and part.symbol in COMPARISONS:
        return decide(part)
    operands = (_value(operand, values, decide) for operand in part.operands)
    if part.symbol in ARITHMETIC:
        return reduce(ARITHMETIC[part.symbol], (x.astype(float) if x.dtype == bool else x for x in operands))
    if function := FUNCTIONS.get(part.symbol):
        numbers = [x * 1.0 for x in operands]
        return function.apply(*numbers) if function.arguments else reduce(function.apply, numbers)
    if part.symbol == "if":
        return np.where(*operands)
    if part.symbol in COMPARISONS:
        # Solvers differentiate in t by a complex step, which must not disturb a comparison.
        return COMPARISONS[part.symbol](*map(np.real, operands))
    if part.symbol == "not":
        return np.logical_not(*operands)
    return reduce(np.logical_and if part.symbol == "and" else np.logical_or, operands)


def clock(expression: Expression, times: Floats) -> Floats:
    """The values of ``t`` at these times. A ratio such as uptime / t takes its limit from the right at 0."""
    divides_by_time = any(
        isinstance(part, Operation) and part.symbol == "/" and any("t" in names(x) for x in part.operands[1:])
        for part in parts(expression)
    )
    return np.where(times == 0, JUST_AFTER_ZERO, times) if divides_by_time else times


def is_defined(values: Array) -> Array:
    """Where values are finite, and are not a number divided by the t that `clock` puts for 0."""
    return np.asarray(np.abs(values) < 1e-10 / JUST_AFTER_ZERO)
