"""Shanthikumar's model of imperfect debugging.

`analytic.solve` gives its measures. These functions give whole laws, and the steps of a prediction.
"""

from analytic.debugging._family import (
    _METHODS,  # noqa: F401
    detected_law,
    errors_law,
    errors_law_binomial_approximation,
    fix_chances,
    next_failure_survival,
)

__all__ = ["detected_law", "errors_law", "errors_law_binomial_approximation", "fix_chances", "next_failure_survival"]
