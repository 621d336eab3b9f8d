"""The solvers of the general repair model (Masuda, Shanthikumar and Sumita, 1984)."""

from collections.abc import Callable

import numpy as np

from analytic._markov import check_levels, markov_methods
from analytic._regenerative import with_general_laws
from analytic._renewal import Alternating, LaguerreSolver, series_methods
from analytic.methods import Makers, Method, Values
from srsim.base import NoAnswerError
from srsim.base.arrays import Floats
from srsim.measures import Measure
from srsim.models import Repair, RepairEnded


def _system(model: Repair, initial: Floats) -> Alternating:
    errors = np.arange(model.max_errors + 1.0)
    return Alternating([(None, None), *model._cycles()], model._matrix(), initial, {"errors": errors})


def posterior(model: Repair, given: RepairEnded) -> Values:
    """β of (2.5): the law of the errors when the given repair has just ended."""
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


class _Prediction:
    """(2.7) to (2.10): the model restarted from β, with the error of β carried through."""

    def __init__(self, model: Repair, given: RepairEnded, make: Callable[[Alternating], Method]) -> None:
        beta = posterior(model, given)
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


def methods(model: Repair, accuracy: float) -> Makers:
    def started(make: Callable[[Alternating], Method]) -> Method:
        return _Prediction(model, model.given, make) if model.given else make(_system(model, model._initial()))

    return {
        **markov_methods(lambda route: started(lambda system: system.with_rewards(route))),
        **series_methods(lambda solver: started(lambda system: system.by_series(solver, accuracy))),
        **with_general_laws(model._laws(), lambda: started(lambda system: system.by_regeneration(accuracy))),
    }
