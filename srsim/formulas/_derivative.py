"""The derivative of an expression, between its jumps."""

from functools import reduce

from srsim.base import InputError
from srsim.formulas._expression import Expression, Operation, is_condition, names, operation, substituted
from srsim.formulas._functions import FUNCTIONS
from srsim.formulas._parser import parse_formula


def derivative(expression: Expression, name: str) -> Expression:
    """With respect to `name`. Any sums must have been written out."""
    if name not in names(expression) or is_condition(expression):
        return 0.0
    if not isinstance(expression, Operation):
        return 1.0
    symbol, operands = expression.symbol, expression.operands
    if symbol in ("*", "/", "min", "max") and len(operands) > 2:
        return derivative(reduce(lambda a, b: operation(symbol, a, b), operands), name)
    slopes = [derivative(operand, name) for operand in operands]
    match symbol, operands, slopes:
        case "+" | "-", _, _:
            return Operation(symbol, tuple(slopes))
        case "if", (holds, _, _), (_, then, otherwise):
            return operation("if", holds, then, otherwise)
        case "min" | "max", (a, b), (da, db):
            return operation("if", operation("<=" if symbol == "min" else ">=", a, b), da, db)
        case "*", (a, b), (da, db):
            return operation("+", _times(da, b), _times(a, db))
        case "/", (_, b), (da, db):
            return operation("/", operation("-", da, _times(expression, db)), b)
        case "**", (a, b), (da, db):
            lowered = operation("**", a, b - 1 if isinstance(b, float) else operation("-", b, 1.0))
            return operation("+", _times(b, lowered, da), _times(expression, operation("log", a), db))
        case "fmod", (a, b), (da, db):
            return operation("-", da, _times(operation("trunc", operation("/", a, b)), db))
    if symbol == "gamma" or any(slopes[:-1]):
        raise InputError(f"the slope of {symbol} in {name} is not known; give the rate instead")
    slope = parse_formula(FUNCTIONS[symbol].slope or "0", "ax")
    return _times(substituted(slope, {"a": operands[0], "x": operands[-1]}), slopes[-1])


def _times(*factors: Expression) -> Expression:
    return 0.0 if 0.0 in factors else Operation("*", factors)
