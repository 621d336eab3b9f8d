"""Task processing under perfect debugging (Lee, Jang and Park, 2008).

`analytic.solve` gives its measures. These functions give the paper's ratios; for one module, pass
``model.module(k)``.
"""

from analytic.tasks._family import (
    _METHODS,  # noqa: F401
    completion_chances,
    completion_probability,
    completion_ratio,
    mean_solver as mean_solver,
)

__all__ = ["completion_chances", "completion_probability", "completion_ratio"]
