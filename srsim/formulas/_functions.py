"""The functions of a model's formulas, on arrays. Measures have none, which keeps them rational between events.

A function is one entry of `FUNCTIONS`, from which the parser and the programs learn it. The compiled engine computes it
apart from the other routes, in one branch of srsim/kernels/_formulas.py.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

_FACTORIALS = np.array([*(float(math.factorial(n)) for n in range(171)), math.inf])


@dataclass(frozen=True)
class Function:
    """With `arguments` of None, it takes two or more, and is applied from left to right."""

    apply: Callable[..., Any]
    arguments: int | None = 1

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


FUNCTIONS: Mapping[str, Function] = {
    "min": Function(np.minimum, None),
    "max": Function(np.maximum, None),
    "abs": Function(np.abs),
    "floor": Function(np.floor),
    "ceil": Function(np.ceil),
    "trunc": Function(np.trunc),
    "fmod": Function(np.fmod, 2),
    "sqrt": Function(np.sqrt),
    "exp": Function(np.exp),
    "log": Function(np.log),
    "sin": Function(np.sin),
    "cos": Function(np.cos),
    "tan": Function(np.tan),
    "asin": Function(np.arcsin),
    "acos": Function(np.arccos),
    "atan": Function(np.arctan),
    "factorial": Function(_factorial),
    "binomial": Function(_binomial, 2),
}
