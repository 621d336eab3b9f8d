"""The general repair model (Masuda, Shanthikumar and Sumita, 1984).

`analytic.solve` gives every measure of section 2. The two laws below are also here as whole vectors.
"""

from collections.abc import Callable

import numpy as np

from analytic._markov import check_levels, markov_methods
from analytic._renewal import Alternating, LaguerreSolver, series_methods
from analytic.methods import Method, Solver, Values, for_kind
from srsim.base import NoAnswerError, whole_number
from srsim.base.arrays import Floats
from srsim.measures import Measure
from srsim.models import Repair, RepairEnded

__all__ = ["errors_after_repair", "failures_until_debugged"]


def _system(model: Repair, initial: Floats) -> Alternating:
    errors = np.arange(model.max_errors + 1.0)
    return Alternating([(None, None), *model._cycles()], model._matrix(), initial, {"errors": errors})


def _posterior(model: Repair, given: RepairEnded) -> Values:
    check_levels(given.repairs, "failures")
    solver, best = _system(model, model._initial()).by_series(LaguerreSolver, 0.0), None
    working = solver.chain.values["up"] == 1
    errors = solver.chain.values["errors"][working].astype(int)
    # Stronger damping lifts an early time out of the rounding of the later, likelier ones.
    for damping in (1.0, 8.0, 32.0):
        value, error = np.zeros((2, model.max_errors + 1))
        found = solver.entry_density(given.repairs, given.time, damping)
        value[errors], error[errors] = np.maximum(found.value[working], 0.0), found.error[working]
        if (least := value.sum() - error.sum()) > 0:
            beta = value / value.sum()
            bound = (error + beta * error.sum()) / least
            if best is None or bound.sum() < best.error.sum():
                best = Values(beta, bound)
            if bound.sum() < 1e-10:
                break
    if best is None:
        raise NoAnswerError(
            f"the density of repair {given.repairs} ending at t = {given.time:g} cannot be told from 0: "
            "that time is too unlikely, or the laws are too nearly discrete"
        )
    return best


@for_kind(Repair)
def errors_after_repair(model: Repair, *, repairs: int, time: float) -> Values:
    """β of (2.5): the law over 0..K errors, given that repair number `repairs` has just ended at `time`."""
    given = RepairEnded(repairs=repairs, time=time)
    return _posterior(model.replace(given=given), given)


@for_kind(Repair)
def failures_until_debugged(model: Repair, most: int) -> Floats:
    """d₀ to d_most of (2.11): the probabilities that the last error goes with failure number 0, 1, ...

    For a model with `given`, the failures count from that repair.
    """
    law = _posterior(model, model.given).value if model.given else model._initial()
    matrix, debugged = model._matrix(), []
    for _ in range(whole_number(most, "most", 0) + 1):
        debugged.append(law[0])
        law = law[1:] @ matrix[1:]
    return np.array(debugged)


class _Prediction:
    """(2.7) to (2.10): the model restarted from β, with the error of β carried through."""

    def __init__(self, model: Repair, given: RepairEnded, make: Callable[[Alternating], Solver]) -> None:
        beta = _posterior(model, given)
        self.doubt = beta.error.sum()
        self.solver = make(_system(model, beta.value))
        self.from_doubt = make(_system(model, beta.error / self.doubt))

    def curve(self, measure: Measure, times: Floats) -> Values:
        value, error = self.solver.curve(measure, times)
        if measure.is_probability:
            return Values(value, error + self.doubt)
        other = self.from_doubt.curve(measure, times).value
        with np.errstate(invalid="ignore"):
            carried = self.doubt * (np.abs(value) + np.abs(other))
        return Values(value, error + np.where(np.isinf(value), 0.0, carried))


def _method(make: Callable[[Alternating], Solver], model: Repair) -> Method:
    return _Prediction(model, model.given, make) if model.given else make(_system(model, model._initial()))


_METHODS = {
    **markov_methods(lambda model, route: _method(lambda system: system.by_markov(route), model)),
    **series_methods(lambda model, solver, accuracy: _method(lambda system: system.by_series(solver, accuracy), model)),
}
