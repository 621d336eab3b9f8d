"""Shanthikumar's model of imperfect debugging.

`analytic.solve` gives its measures. These functions give whole laws, and the steps of a prediction.
"""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from analytic._markov import Clock, ClockedMarkovSolver, check_states, markov_chain, markov_methods
from analytic.debugging._independent_errors import BinomialSolver, Outlook
from analytic.methods import CountLaw, PerMeasure, Solver, for_kind
from srsim.base import located, whole_number
from srsim.base.arrays import Floats
from srsim.formulas import names
from srsim.measures import read_time, read_times
from srsim.models import Debugging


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


def _chain_solver(model: Debugging, route: str | None, follows_detected: bool) -> Solver:
    """The states count the errors that are unseen, and those seen and still there.

    If nothing asks which are which, they all count as seen.
    """
    outlook, p = Outlook(model), model.fix_probability
    most_unseen, most = outlook.unseen if follows_detected else 0, outlook.unseen + outlook.seen
    check_states(math.comb(most + 2, 2) - math.comb(most - most_unseen + 1, 2))
    widths = most + 1 - np.arange(most_unseen + 1)
    first = np.append(0, np.cumsum(widths))
    unseen = np.repeat(np.arange(most_unseen + 1), widths)
    state = np.arange(first[-1])
    seen = state - first[unseen]
    found = first[np.maximum(unseen - 1, 0)] + seen
    rates = np.concatenate([p * seen, (1 - p) * seen, p * unseen, (1 - p) * unseen])
    targets = np.concatenate([state - 1, state, found, found + 1])
    failing = sparse.csr_array(
        (rates[rates > 0], (np.tile(state, 4)[rates > 0], targets[rates > 0])), shape=(len(state),) * 2
    )
    at_start = outlook.law("errors", 0.0).on(most + 1)
    values = {"errors": unseen + seen, "removed": most - unseen - seen, "detected": most - unseen}
    start = np.where(unseen == most_unseen, at_start[unseen + seen], 0.0)
    chain = markov_chain(0 * failing, failing, start, values, counter="failures")
    return ClockedMarkovSolver(chain, model._future_hazard(), route)


def _markov(model: Debugging, route: str | None) -> PerMeasure[bool]:
    return PerMeasure(
        lambda measure: "detected" in names(measure.argument), lambda follows: _chain_solver(model, route, follows)
    )


_METHODS = {"binomial": lambda model, accuracy: BinomialSolver(model), **markov_methods(_markov)}
