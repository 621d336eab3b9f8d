"""The methods for a `system`."""

from functools import lru_cache, partial

from analytic._markov import markov_methods
from analytic._regenerative import GraphSolver, StateGraph, with_general_laws
from analytic._solvers.system._graph import system_graph
from analytic._solvers.system._reduction import OF_TASKS, Reduction
from analytic._solvers.system._rules import Rules
from analytic.methods import Makers
from srsim.base import NoAnswerError
from srsim.models import ByFamily, System


def methods(model: System, accuracy: float, families: ByFamily[[float], Makers]) -> Makers:
    @lru_cache(maxsize=4)
    def graph(with_tasks: bool, with_detected: bool, doublings: int) -> StateGraph:
        return system_graph(Rules(model, with_tasks=with_tasks, with_detected=with_detected), doublings)

    def source(used: frozenset[str], _: object, doublings: int) -> StateGraph:
        if lacking := used & {"culprit", "completed"}:
            raise NoAnswerError(f"it does not follow {min(lacking)}")
        return graph(not used.isdisjoint(OF_TASKS), "detected" in used, doublings)

    return {
        "reduction": lambda: Reduction(model, accuracy, families),
        **markov_methods(lambda route: GraphSolver(source, accuracy, route=route, takes_clocks=False)),
        **with_general_laws((law for law in model._laws() if law.mean), partial(GraphSolver, source, accuracy)),
    }
