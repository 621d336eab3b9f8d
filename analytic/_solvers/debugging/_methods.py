"""The methods for Shanthikumar's model, and its Markov chain on the hazard's clock."""

import math
from functools import partial

import numpy as np
from scipy import sparse

from analytic._markov import ClockedMarkovSolver, check_states, markov_chain, markov_methods
from analytic._regenerative import rewarded
from analytic._solvers.debugging._independent_errors import BinomialSolver, Outlook
from analytic._solvers.debugging._poisson_errors import PoissonOutlook, PoissonSolver
from analytic.methods import Makers, Method, PerMeasure
from srsim.base import NoAnswerError
from srsim.formulas import observed
from srsim.laws import Poisson
from srsim.measures import Measure
from srsim.models import Debugging


def outlook_of(model: Debugging) -> Outlook:
    return PoissonOutlook(model, unseen) if isinstance(unseen := model._unseen(), Poisson) else Outlook(model)


def _chain_solver(model: Debugging, route: str | None, follows_detected: bool) -> Method:
    """The states count the errors that are unseen, and those seen and still there.

    If nothing asks which are which, they all count as seen.
    """
    outlook, p = outlook_of(model), model.fix_probability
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
    return rewarded(ClockedMarkovSolver(chain, model._future_hazard(), route))


def _markov(model: Debugging, route: str | None) -> PerMeasure[bool]:
    def follows_detected(measure: Measure) -> bool:
        if isinstance(model.errors, Poisson) and observed(measure.argument) & {"detected", "removed"}:
            raise NoAnswerError("with a Poisson number of errors it follows only errors and failures")
        return "detected" in observed(measure.argument)

    return PerMeasure(follows_detected, lambda follows: _chain_solver(model, route, follows))


def methods(model: Debugging, accuracy: float) -> Makers:
    by_chain = markov_methods(partial(_markov, model))
    if isinstance(unseen := model._unseen(), Poisson):
        return {"poisson": partial(PoissonSolver, model, unseen), **by_chain}
    return {"binomial": partial(BinomialSolver, model), **by_chain}
