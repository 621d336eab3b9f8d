"""Littlewood's modular model, with the equation numbers of Ledoux (2003).

`analytic.solve` gives its measures. These functions give the rest of the paper. All but the first two need a
model with a `generator`.
"""

from analytic.modules._family import (
    Renewal,
    active_module,
    failure_rate,
    failures_law,
    matrices,
    mean_asymptote,
    poisson_distance,
    renewal,
    stationary_covariance,
    stationary_law,
    stationary_variance,
)
from analytic.modules._switching import METHODS as _METHODS  # noqa: F401

__all__ = [
    "Renewal",
    "active_module",
    "failure_rate",
    "failures_law",
    "matrices",
    "mean_asymptote",
    "poisson_distance",
    "renewal",
    "stationary_covariance",
    "stationary_law",
    "stationary_variance",
]
