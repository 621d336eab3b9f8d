"""The matrix Laguerre transform (Masuda, Shanthikumar and Sumita, 1984, section 3 and appendix).

`Series` is the transform as the paper defines it. `invert` turns a Laplace transform into values with
error estimates, and picks its own time scale and number of terms.
"""

from analytic.laguerre._inversion import invert
from analytic.laguerre._series import Series

__all__ = ["Series", "invert"]
