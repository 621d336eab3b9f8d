"""Formulas over a state vector, as programs for a small stack machine."""

import math
from collections.abc import Mapping

import numpy as np

from srsim._jit import helper, subroutine
from srsim._types import Floats
from srsim.measures._expression import Expression, Operation

_END, _NUMBER, _LOAD, _NOT, _ABS, _FLOOR, _CEIL, _SQRT, _EXP, _LOG = range(10)
_ADD, _SUBTRACT, _MULTIPLY, _DIVIDE, _POWER, _MIN, _MAX, _EQ, _NE, _LT, _LE, _GT, _GE = range(10, 23)
_CODES = {
    **dict(zip(("not", "abs", "floor", "ceil", "sqrt", "exp", "log"), range(_NOT, _ADD), strict=True)),
    **dict(
        zip(
            ("+", "-", "*", "/", "**", "min", "max", "==", "!=", "<", "<=", ">", ">="),
            range(_ADD, _GE + 1),
            strict=True,
        )
    ),
    "and": _MIN,
    "or": _MAX,
}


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
    return 1.0 * (a > b if operation == _GT else a >= b)


@helper
def _unary(operation: int, x: float) -> float:
    if operation <= _ABS:
        return 1 - x if operation == _NOT else abs(x)
    if operation <= _CEIL:
        return float(np.floor(x) if operation == _FLOOR else np.ceil(x))
    if operation == _SQRT:
        return math.sqrt(x)
    return math.exp(x) if operation == _EXP else math.log(x)
