"""The families that have a jump chain, as graphs. That gives them their rewards, and one more method."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cache

import numpy as np
from scipy import sparse

from analytic._markov import ClockedMarkovSolver, JumpChain, MarkovSolver
from analytic._regenerative.graph import GeneralClock, StateGraph, Steps
from analytic._regenerative.solver import GraphSolver
from analytic.methods import Makers, Method, Values
from srsim.base.arrays import Floats
from srsim.formulas import comparisons, names
from srsim.laws import Exponential, Law
from srsim.laws.hazards import Constant
from srsim.measures import Measure

_MARKOV_ACCURACY = 1e-9


def graph_of(chain: JumpChain, laws: Sequence[Law | None] = ()) -> StateGraph:
    """`laws` has each state's sojourn. Without them, all are exponential."""
    quiet, counted = sparse.coo_array(chain.quiet), sparse.coo_array(chain.counted)
    source, target = np.append(quiet.row, counted.row), np.append(quiet.col, counted.col)
    vanishing = chain.mean_sojourn == 0
    general = [law for law in dict.fromkeys(laws) if law and law.mean and not isinstance(law, Exponential)]
    number = {law: index for index, law in enumerate(general)}
    running = [number.get(law, -1) if law else -1 for law in laws or [None] * len(chain)]
    enabled = np.equal.outer(running, np.arange(len(general)))
    is_clocked = np.asarray(enabled.any(axis=1))
    speed = np.append(quiet.data, counted.data) / np.where(vanishing | is_clocked, 1.0, chain.mean_sojourn)[source]
    gains = {chain.counter: 1.0 * (np.arange(len(source)) >= quiet.nnz)} if chain.counter else {}
    steps = Steps(source, target, speed, is_clocked[source], gains).at(speed > 0)
    clocks = [GeneralClock("a sojourn", (law,)) for law in general]
    flows = dict([chain.integral]) if chain.integral[0] else {}
    return StateGraph.of(
        chain.start, chain.values, steps, vanishing=vanishing, enabled=enabled, clocks=clocks, flows=flows
    )


class Rewarded:
    """A Markov method, and a second solver for its rewards and for the distribution of the integrals `flows`."""

    def __init__(self, plain: Method, for_rewards: Callable[[], Method], flows: Sequence[str] = ("uptime",)) -> None:
        self._plain, self._for_rewards, self._flows = plain, cache(for_rewards), flows

    def curve(self, measure: Measure, times: Floats) -> Values:
        is_compared = any(not names(part).isdisjoint(self._flows) for part in comparisons(measure.argument))
        is_reward = measure.has_reward or (is_compared and measure.stop is None and np.isfinite(times).all())
        return (self._for_rewards() if is_reward else self._plain).curve(measure, times)


def rewarded(solver: MarkovSolver, graph: Callable[[], StateGraph] | None = None) -> Method:
    """The solver with its rewards, which come from the graph of its own chain unless there is another."""

    def for_rewards() -> Method:
        own = graph() if graph else graph_of(solver.chain)
        if isinstance(solver, ClockedMarkovSolver):
            if isinstance(hazard := solver.clock.hazard, Constant) and hazard.rate:
                own = replace(own, steps=replace(own.steps, speed=own.steps.speed * hazard.rate))
            else:
                own = replace(own, hazard=solver.clock)
        return GraphSolver(lambda *_: own, _MARKOV_ACCURACY, route=solver.route, takes_clocks=False)

    return Rewarded(solver, for_rewards, solver.chain.integral[:1])


def with_general_laws(laws: Iterable[Law], make: Callable[[], Method]) -> Makers:
    """The method `regenerative`, for a model that has a law which is not exponential."""
    return {} if all(isinstance(law, Exponential) for law in laws) else {"regenerative": make}
