"""Probability laws of durations. Wherever a model takes one, a scipy.stats distribution works too."""

from srsim.laws import hazards
from srsim.laws._base import Law
from srsim.laws._continuous import Exponential, Gamma, Lognormal, Lomax, Uniform, Weibull
from srsim.laws._discrete import Empirical, Fixed
from srsim.laws._phases import Hyperexponential, PhaseType

__all__ = [
    "Empirical",
    "Exponential",
    "Fixed",
    "Gamma",
    "Hyperexponential",
    "Law",
    "Lognormal",
    "Lomax",
    "PhaseType",
    "Uniform",
    "Weibull",
    "hazards",
]
