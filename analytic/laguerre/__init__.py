"""The matrix Laguerre transform (Masuda, Shanthikumar and Sumita, 1984, section 3 and appendix).

`Series` is the transform as the paper defines it. `invert` turns a Laplace transform into values with
error estimates, and picks its own time scale and number of terms.
"""

from analytic.laguerre._basis import Basis as Basis, convolve as convolve
from analytic.laguerre._inversion import Reader as Reader, converge as converge, invert
from analytic.laguerre._laws import (
    function_coefficients as function_coefficients,
    law_coefficients as law_coefficients,
    sojourn_coefficients as sojourn_coefficients,
)
from analytic.laguerre._series import Series

__all__ = ["Series", "invert"]
