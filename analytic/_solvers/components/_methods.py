"""The methods for a k-out-of-n system, and which part of it each needs."""

from functools import partial

import numpy as np

from analytic._markov import MarkovSolver, markov_methods
from analytic._renewal import EnumerationSolver, LaguerreSolver, LatticeSolver, SemiMarkovSolver
from analytic._solvers.components._chain import component_chain
from analytic._solvers.components._independent import ProductSolver
from analytic._solvers.components._one_component import as_alternating
from analytic.methods import Makers, Method, PerMeasure, Values, is_first_failure, sees_only_first_failure
from srsim.base import NoAnswerError
from srsim.base.arrays import Floats
from srsim.formulas import evaluate, names, operation, substituted
from srsim.laws import DiscreteLaw
from srsim.measures import Measure
from srsim.models import Components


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


def _enumeration(model: Components, accuracy: float) -> Method:
    if model._size() > 1 or not isinstance(model.components[0].failure, DiscreteLaw):
        raise NoAnswerError("it takes a single component with fixed or empirical durations")
    return _Alone(model, EnumerationSolver, accuracy)


def methods(model: Components, accuracy: float) -> Makers:
    return {
        "enumeration": partial(_enumeration, model, accuracy),
        "product": partial(ProductSolver, model, LaguerreSolver, accuracy),
        **markov_methods(partial(_markov, model)),
        "lattice": partial(_Alone if model._size() == 1 else ProductSolver, model, LatticeSolver, accuracy),
    }
