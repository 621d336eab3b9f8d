"""The functions of the language, on arrays.

A function is one entry of `FUNCTIONS`, from which the parser and the programs learn it. The compiled engine computes it
apart from the other routes, in one branch of srsim/kernels/_formulas.py, and `_precise` takes it from mpmath.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib import import_module
from typing import Any

import numpy as np

_FACTORIALS = np.array([*(float(math.factorial(n)) for n in range(171)), math.inf])


@dataclass(frozen=True)
class Function:
    """With `arguments` of None, it takes two or more, and is applied from left to right."""

    apply: Callable[..., Any]
    arguments: int | None = 1
    slope: str = ""
    """Its derivative in its last argument x, after a first one a. With none, it is flat between its jumps."""

    def takes(self, count: int) -> bool:
        return count >= 2 if self.arguments is None else count == self.arguments


def _is_whole(x: Any) -> Any:
    return np.isfinite(x) & (x == np.floor(x))


def _factorial(n: Any) -> Any:
    defined = _is_whole(n) & (n >= 0)
    return np.where(defined, _FACTORIALS[np.where(defined, np.minimum(n, 171), 0).astype(int)], np.nan)


def _binomial(n: Any, k: Any) -> Any:
    """The product n (n − 1) ... / k!, in which every partial result is whole, and so exact below 2**53."""
    defined = _is_whole(n) & _is_whole(k)
    steps = np.where(defined, np.minimum(k, n - k), -1)
    result, step = np.where(steps < 0, 0.0, 1.0), 1
    while (growing := (step <= steps) & np.isfinite(result)).any():
        result, step = np.where(growing, result * (n - steps + step) / step, result), step + 1
    return np.where(defined, result, np.nan)


def _special(name: str) -> Callable[..., Any]:
    return lambda *arguments: getattr(import_module("scipy.special"), name)(*arguments)  # it is slow to import


FUNCTIONS: Mapping[str, Function] = {
    "min": Function(np.minimum, None),
    "max": Function(np.maximum, None),
    "abs": Function(np.abs, slope="1 if x >= 0 else -1"),
    "floor": Function(np.floor),
    "ceil": Function(np.ceil),
    "trunc": Function(np.trunc),
    "fmod": Function(np.fmod, 2),
    "sqrt": Function(np.sqrt, slope="0.5 / sqrt(x)"),
    "exp": Function(np.exp, slope="exp(x)"),
    "expm1": Function(np.expm1, slope="exp(x)"),
    "log": Function(np.log, slope="1 / x"),
    "log1p": Function(np.log1p, slope="1 / (1 + x)"),
    "sin": Function(np.sin, slope="cos(x)"),
    "cos": Function(np.cos, slope="-sin(x)"),
    "tan": Function(np.tan, slope="1 / cos(x) ** 2"),
    "asin": Function(np.arcsin, slope="1 / sqrt(1 - x ** 2)"),
    "acos": Function(np.arccos, slope="-1 / sqrt(1 - x ** 2)"),
    "atan": Function(np.arctan, slope="1 / (1 + x ** 2)"),
    "sinh": Function(np.sinh, slope="cosh(x)"),
    "cosh": Function(np.cosh, slope="sinh(x)"),
    "tanh": Function(np.tanh, slope="4 * exp(-2 * abs(x)) / (1 + exp(-2 * abs(x))) ** 2"),
    "asinh": Function(np.arcsinh, slope="1 / sqrt(x ** 2 + 1)"),
    "acosh": Function(np.arccosh, slope="1 / sqrt(x ** 2 - 1)"),
    "atanh": Function(np.arctanh, slope="1 / (1 - x ** 2)"),
    "factorial": Function(_factorial),
    "binomial": Function(_binomial, 2),
    "gamma": Function(_special("gamma")),
    "gammainc": Function(_special("gammainc"), 2, slope="exp((a - 1) * log(x) - x - log(gamma(a)))"),
    "erf": Function(_special("erf"), slope="2 / sqrt(pi) * exp(-x ** 2)"),
    "erfc": Function(_special("erfc"), slope="-2 / sqrt(pi) * exp(-x ** 2)"),
}
