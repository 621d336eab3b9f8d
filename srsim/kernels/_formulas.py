"""Formulas over a state vector, as programs for a small stack machine."""

import math
from collections.abc import Mapping

import numpy as np

from srsim.base.arrays import Floats
from srsim.base.jit import helper, subroutine
from srsim.formulas import Expression, Operation

_UNARY = ("not", "abs", "floor", "ceil", "sqrt", "exp", "log", "trunc", "factorial")
_CIRCULAR = ("sin", "cos", "tan", "asin", "acos", "atan")
_BINARY = ("+", "-", "*", "/", "**", "min", "max", "==", "!=", "<", "<=", ">", ">=", "fmod", "binomial")
_END, _NUMBER, _LOAD, _IF = range(4)
_NOT, _ABS, _FLOOR, _CEIL, _SQRT, _EXP, _LOG, _TRUNC, _FACTORIAL = range(4, 13)
_SIN, _COS, _TAN, _ASIN, _ACOS, _ATAN = range(13, 19)
_ADD, _SUBTRACT, _MULTIPLY, _DIVIDE, _POWER, _MIN, _MAX, _EQ, _NE, _LT, _LE, _GT, _GE, _FMOD, _BINOMIAL = range(19, 34)
_CODES = {symbol: code for code, symbol in enumerate((*_UNARY, *_CIRCULAR, *_BINARY), _NOT)} | {"and": _MIN, "or": _MAX}


class Programs:
    """Collects formulas. `code` holds pairs of an operation and its number, and `depth` is the stack they need."""

    def __init__(self, slots: Mapping[str, int]) -> None:
        self.slots, self.depth = slots, 1
        self.code: list[float] = [_END, 0]

    def add(self, expression: Expression) -> int:
        """Where the expression's program starts, which is never 0."""
        start = len(self.code)
        self._emit(expression, 1)
        self.code += [_END, 0]
        return start

    def _emit(self, expression: Expression, depth: int) -> None:
        self.depth = max(self.depth, depth + 1)
        if isinstance(expression, str):
            self.code += [_LOAD, self.slots[expression]]
        elif not isinstance(expression, Operation):
            self.code += [_NUMBER, expression]
        elif expression.symbol == "if":
            for index, operand in enumerate(expression.operands):
                self._emit(operand, depth + index)
            self.code += [_IF, 0]
        else:
            for index, operand in enumerate(expression.operands):
                self._emit(operand, depth + (index > 0))
                if index or _CODES[expression.symbol] < _ADD:
                    self.code += [_CODES[expression.symbol], 0]


@subroutine
def run_program(code: Floats, start: int, state: Floats, stack: Floats) -> float:
    """The value of the program at `start`."""
    top, x, at = 0, 0.0, int(np.int64(start))
    while code[np.uint64(at)] != _END:
        operation, number, at = int(code[np.uint64(at)]), code[np.uint64(at + 1)], at + 2
        if operation <= _LOAD:
            stack[np.uint64(top)], top = x, top + 1
            x = number if operation == _NUMBER else state[np.uint64(int(number))]
        elif operation >= _ADD:
            top -= 1
            x = _binary(operation, stack[np.uint64(top)], x)
        elif operation == _IF:
            top -= 2
            x = stack[np.uint64(top + 1)] if stack[np.uint64(top)] else x
        else:
            x = _unary(operation, x)
    return x


@helper
def _binary(operation: int, a: float, b: float) -> float:
    if operation == _MULTIPLY:
        return a * b
    if operation <= _SUBTRACT:
        return a + b if operation == _ADD else a - b
    if operation <= _POWER:
        return a / b if operation == _DIVIDE else math.pow(a, b)
    if operation <= _MAX:
        return float(np.minimum(a, b) if operation == _MIN else np.maximum(a, b))
    if operation <= _NE:
        return 1.0 * ((a == b) == (operation == _EQ))
    if operation <= _LE:
        return 1.0 * (a < b if operation == _LT else a <= b)
    if operation <= _GE:
        return 1.0 * (a > b if operation == _GT else a >= b)
    return float(np.fmod(a, b)) if operation == _FMOD else _binomial(a, b)


@helper
def _unary(operation: int, x: float) -> float:
    if operation <= _ABS:
        return 1 - x if operation == _NOT else abs(x)
    if operation <= _CEIL:
        return float(np.floor(x) if operation == _FLOOR else np.ceil(x))
    if operation == _SQRT:
        return math.sqrt(x)
    if operation <= _LOG:
        return math.exp(x) if operation == _EXP else math.log(x)
    if operation <= _FACTORIAL:
        return float(np.trunc(x)) if operation == _TRUNC else _factorial(x)
    if operation <= _TAN:
        return math.sin(x) if operation == _SIN else math.cos(x) if operation == _COS else math.tan(x)
    return math.asin(x) if operation == _ASIN else math.acos(x) if operation == _ACOS else math.atan(x)


@helper
def _factorial(n: float) -> float:
    if not (0 <= n < math.inf and n == np.floor(n)):
        return math.nan
    result = 1.0
    for factor in range(2, int(min(n, 171.0)) + 1):  # 171! overflows
        result *= factor
    return result


@helper
def _binomial(n: float, k: float) -> float:
    if not (math.isfinite(n - k) and n == np.floor(n) and k == np.floor(k)):
        return math.nan
    steps = min(k, n - k)
    result, step = 1.0 * (steps >= 0), 1.0
    while step <= steps and result < math.inf:
        result, step = result * (n - steps + step) / step, step + 1
    return result
