"""Array types, and what the engines and the solvers assume about floating-point rounding."""

import sys
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Complexes: TypeAlias = NDArray[np.complex128]
Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]
Words: TypeAlias = NDArray[np.uint64]
Array: TypeAlias = NDArray[Any]

EPSILON = sys.float_info.epsilon

SAME_INSTANT = 1e-12
"""An event this close to t, relatively, has happened at t: 0.1 + 0.2 is meant to be 0.3."""
