"""What the engines and the solvers assume about floating-point rounding."""

import sys

EPSILON = sys.float_info.epsilon

SAME_INSTANT = 1e-12
"""An event this close to t, relatively, has happened at t: 0.1 + 0.2 is meant to be 0.3."""
