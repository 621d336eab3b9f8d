"""k-out-of-n systems (Laprie et al., 1991, section IV-A). `analytic.solve` gives their measures."""

import math
from functools import partial

import numpy as np

from analytic._markov import MarkovSolver, markov_methods
from analytic._renewal import EnumerationSolver, LaguerreSolver, LatticeSolver, SemiMarkovSolver
from analytic.components._chain import component_chain
from analytic.components._independent import ProductSolver
from analytic.components._one_component import as_alternating
from analytic.methods import Method, PerMeasure, Values, for_kind, is_first_failure, sees_only_first_failure
from analytic.solving import solve
from srsim.base import NoAnswerError
from srsim.base.arrays import Floats
from srsim.formulas import evaluate, names, operation, substituted
from srsim.laws import DiscreteLaw
from srsim.measures import Measure
from srsim.models import Components


@for_kind(Components)
def peak_unavailability(model: Components) -> tuple[float, float]:
    """When the unavailability is largest, and its value there. The time is inf if it never passes its limit.

    The search covers a logarithmic grid from well before the shortest typical duration to well after the
    longest, and then narrows in on the highest point.
    """

    def curve(times: Floats) -> Floats:
        return solve(model, "unavailability", times, accuracy=1e-3).to_frame()["value"].to_numpy()

    laws = [law for one in model.components for law in (*one._lifetimes()[1:], one.repair) if law and law.mean]
    scales = [float(law.quantile(0.5)) or law.mean for law in laws] or [1.0]
    low, high = min(scales) / (30 * model._size()), 50 * max(scales)
    times = np.geomspace(low, high, int(20 * math.log10(high / low)))
    values, limit = curve(times), float(curve(np.full(1, np.inf))[0])
    if values.max() <= limit * (1 + 1e-9):
        return math.inf, limit
    for _ in range(5):
        best = int(values.argmax())
        times = np.linspace(times[max(best - 1, 0)], times[min(best + 1, len(times) - 1)], 21)
        values = curve(times)
    return float(times[values.argmax()]), float(values.max())


def _most_down(model: Components, measure: Measure) -> int:
    """Beyond how many components down the measure is decided, so that the chain can stop there."""
    is_passage = measure.function in ("ever", "time_to")
    if sees_only_first_failure(measure.argument) or (is_passage and is_first_failure(measure.argument)):
        return model._spare()
    down = np.arange(model._size() + 1.0)
    if is_passage and names(measure.argument) <= {"up", "down"}:
        holds = np.atleast_1d(evaluate(measure.argument, {"down": down, "up": 1.0 * (down <= model._spare())}))
        if holds.any():
            return int(holds.argmax()) - 1
    return model._size()


def _markov(model: Components, route: str | None) -> Method:
    return PerMeasure(
        lambda measure: _most_down(model, measure), lambda most: MarkovSolver(component_chain(model, most), route)
    )


class _Alone:
    """A system of one component is an alternating process, which has every measure."""

    def __init__(self, model: Components, series: type[SemiMarkovSolver], accuracy: float) -> None:
        self.solver = as_alternating(model.components[0]).by_series(series, accuracy)

    def curve(self, measure: Measure, times: Floats) -> Values:
        argument = substituted(measure.argument, {"down": operation("-", 1.0, "up")})
        return self.solver.curve(Measure(measure.function, argument, measure.text), times)


def _by_series(series: type[SemiMarkovSolver], model: Components, accuracy: float) -> Method:
    return (_Alone if model._size() == 1 else ProductSolver)(model, series, accuracy)


def _enumeration(model: Components, accuracy: float) -> Method:
    if model._size() > 1 or not isinstance(model.components[0].failure, DiscreteLaw):
        raise NoAnswerError("it takes a single component with fixed or empirical durations")
    return _Alone(model, EnumerationSolver, accuracy)


_METHODS = {
    "enumeration": _enumeration,
    "product": lambda model, accuracy: ProductSolver(model, LaguerreSolver, accuracy),
    **markov_methods(_markov),
    "lattice": partial(_by_series, LatticeSolver),
}
