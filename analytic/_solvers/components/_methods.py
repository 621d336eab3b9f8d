"""The methods for a system of components, and which part of it each needs."""

from collections.abc import Callable
from functools import partial

import numpy as np

from analytic._markov import MarkovSolver, markov_methods
from analytic._regenerative import GraphSolver, rewarded, with_general_laws
from analytic._renewal import EnumerationSolver, LaguerreSolver, LatticeSolver, SemiMarkovSolver
from analytic._solvers.components._chain import component_chain, component_graph
from analytic._solvers.components._independent import ProductSolver
from analytic._solvers.components._one_component import as_alternating
from analytic.methods import Makers, Method, PerMeasure, Values, is_first_failure, sees_only_first_failure
from srsim.base import NoAnswerError
from srsim.base.arrays import Floats
from srsim.formulas import Expression, evaluate, names, observed, operation, substituted
from srsim.laws import DiscreteLaw
from srsim.measures import Measure
from srsim.models import Components


def _most_down(model: Components, measure: Measure) -> int:
    """Beyond how many components down the measure is decided, so that the chain can stop there."""
    if model.up:
        return model._size()
    stop = measure.stop
    if sees_only_first_failure(measure.argument) or (stop is not None and is_first_failure(stop)):
        return model._spare()
    down = np.arange(model._size() + 1.0)
    if stop is not None and names(stop) <= {"up", "down"}:
        holds = np.atleast_1d(evaluate(stop, {"down": down, "up": 1.0 * (down <= model._spare())}))
        if holds.any():
            return int(holds.argmax()) - 1
    return model._size()


def _named(model: Components, measure: Measure) -> frozenset[str]:
    """The components that must be told apart."""
    return (observed(measure.argument) | names(model._is_up())).intersection(model._named())


def _per_graph(model: Components, build: Callable[[int, frozenset[str]], Method]) -> Method:
    return PerMeasure(lambda measure: (_most_down(model, measure), _named(model, measure)), lambda key: build(*key))


def _markov(model: Components, route: str | None) -> Method:
    return _per_graph(model, lambda most, named: rewarded(MarkovSolver(component_chain(model, most, named), route)))


def _regenerative(model: Components, accuracy: float) -> Method:
    def build(most: int, named: frozenset[str]) -> Method:
        graph = component_graph(model, most, named, takes_clocks=True)
        return GraphSolver(lambda *_: graph, accuracy)

    return _per_graph(model, build)


def _product(model: Components, series: type[SemiMarkovSolver], accuracy: float) -> Method:
    if series is LatticeSolver and model._size() == 1 and not model.up:
        return _Alone(model, series, accuracy)
    return PerMeasure(partial(_named, model), lambda named: ProductSolver(model, named, series, accuracy))


class _Alone:
    """A system of one component is an alternating process, which has every measure."""

    def __init__(self, model: Components, series: type[SemiMarkovSolver], accuracy: float) -> None:
        self.names: dict[str, Expression] = {"down": operation("-", 1.0, "up"), **dict.fromkeys(model._named(), "up")}
        self.solver = as_alternating(model.components[0]).by_series(series, accuracy)

    def curve(self, measure: Measure, times: Floats) -> Values:
        argument = substituted(measure.argument, self.names)
        return self.solver.curve(Measure(measure.function, argument, measure.text), times)


def _enumeration(model: Components, accuracy: float) -> Method:
    if model._size() > 1 or model.up or not isinstance(model.components[0].failure, DiscreteLaw):
        raise NoAnswerError("it takes a single component with fixed or empirical durations")
    return _Alone(model, EnumerationSolver, accuracy)


def methods(model: Components, accuracy: float) -> Makers:
    return {
        "enumeration": partial(_enumeration, model, accuracy),
        "product": partial(_product, model, LaguerreSolver, accuracy),
        **markov_methods(partial(_markov, model)),
        "lattice": partial(_product, model, LatticeSolver, accuracy),
        **with_general_laws(model._laws(), partial(_regenerative, model, accuracy)),
    }
