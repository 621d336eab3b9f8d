"""Estimates of models from failure data. Users reach it as `analytic.fit` and `analytic.rank`. Not public."""

from analytic.fitting._catalogue import MODELS as MODELS
from analytic.fitting._fit import fit as fit
from analytic.fitting._ranking import Ranking as Ranking, rank as rank
from analytic.fitting._result import Fit as Fit
