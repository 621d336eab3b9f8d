"""Shanthikumar's model of imperfect debugging.

`analytic.solve` gives its measures. These functions give whole laws, and the steps of a prediction.
"""

import numpy as np
from numpy.typing import ArrayLike

from analytic._markov import Clock
from analytic._solvers.debugging import Outlook
from analytic.methods import CountLaw, for_kind
from srsim.base import located, whole_number
from srsim.base.arrays import Floats
from srsim.measures import read_time, read_times
from srsim.models import Debugging

__all__ = ["detected_law", "errors_law", "errors_law_binomial_approximation", "fix_chances", "next_failure_survival"]


def _law(model: Debugging, name: str, t: float) -> Floats:
    with located("t"):
        exposure = min(model._future_hazard().cumulative(read_time(t)), 1e300)
    return Outlook(model).law(name, exposure).on(model.errors + 1)


@for_kind(Debugging)
def errors_law(model: Debugging, t: float = 0.0) -> Floats:
    """The probabilities of 0..N errors at t, (8). Reversed, they are those of the errors removed.

    With `given` this is (29), and at t = 0 the exact Poisson-binomial law (27).
    """
    return _law(model, "errors", t)


@for_kind(Debugging)
def detected_law(model: Debugging, t: float) -> Floats:
    """The probabilities of 0..N distinct errors seen by t, from (7)."""
    return _law(model, "detected", t)


@for_kind(Debugging)
def fix_chances(model: Debugging) -> Floats:
    """βᵢ of (27): for each error in the given history, the probability that its last fix worked."""
    return np.asarray(Outlook(model).fixed)


@for_kind(Debugging)
def errors_law_binomial_approximation(model: Debugging) -> Floats:
    """(33), which gives every error seen the average β. It has the mean of (27) and too large a variance."""
    outlook = Outlook(model)
    seen = max(outlook.seen, 1)
    left = CountLaw.binomial(outlook.seen, outlook.present.sum() / seen, outlook.fixed.sum() / seen)
    return CountLaw(left.first + outlook.unseen, left.chances).on(model.errors + 1)


@for_kind(Debugging)
def next_failure_survival(model: Debugging, waits: ArrayLike, *, errors: int, time: float) -> Floats:
    """(13): the probability of no failure for each wait, from a `time` on the hazard's clock with `errors` left."""
    with located("time"):
        later = Clock(model.hazard._from(min(read_time(time), 1e300))).elapsed(read_times(waits))
    return np.exp(-later * errors) if whole_number(errors, "errors", 0) else np.ones(len(later))
