"""Every measure on a model's graph. Counts join the state where they must, and caps widen until they do not matter."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import TypeAlias

import numpy as np

from analytic._regenerative.graph import StateGraph
from analytic._regenerative.means import Means, Question
from analytic._regenerative.sums import as_one_sum, level_that_settles, one_by_one, sums_in
from analytic.methods import CENTRE, PartialAnswerError, Solver, Values, piecewise
from srsim.base import NoAnswerError
from srsim.base.arrays import Bools, Floats
from srsim.formulas import (
    Expression,
    Integral,
    clock,
    integrals,
    is_condition,
    names,
    observed,
    operation,
    total_degree,
)
from srsim.measures import Measure

Source: TypeAlias = Callable[[frozenset[str], Expression | None, int], StateGraph]
"""A model's graph, with at least these observables and with caps that were doubled so many times.

It need not go on past the states in which a condition holds.
"""
_Levels: TypeAlias = tuple[tuple[str, int, bool], ...]
_FIRST_TOP = 32
_STALLS = 3


class GraphSolver(Solver):
    """It refuses general clocks unless it `takes_clocks`. A `route` is one of the Markov solver's."""

    def __init__(self, source: Source, accuracy: float, *, route: str | None = None, takes_clocks: bool = True) -> None:
        self.source, self.accuracy, self.route, self.takes_clocks = source, accuracy, route, takes_clocks
        self._means = lru_cache(maxsize=3)(self._prepare)
        self._shortfall = ""
        """Why the caps could not be widened far enough. A mean may be only a step towards the measure."""

    def _prepare(self, graph: StateGraph, levels: _Levels, stop: Expression | None) -> Means:
        if not (self.takes_clocks or graph.is_markov):
            raise NoAnswerError("it needs exponential, Erlang, hyperexponential or phase-type laws")
        for name, top, is_enough in levels:
            graph = graph.with_count(name, top, is_enough=is_enough)

        def solver(other: StateGraph) -> Solver:
            return GraphSolver(lambda *_: other, self.accuracy / 30)

        return Means(graph.stopped(0.0 if stop is None else stop), self.route, self.accuracy, solver)

    def curve(self, measure: Measure, times: Floats) -> Values:
        self._shortfall = ""
        found = self._curve(measure, times)
        if self._shortfall:
            raise PartialAnswerError(self._shortfall, found)
        return found

    def _curve(self, measure: Measure, times: Floats) -> Values:
        if (stop := measure.stop) is None:
            solve = {"var": self.variance, "rate": self.rate}.get(measure.function)
            return solve(measure.argument, times) if solve else self.mean(measure.argument, times, np.zeros(len(times)))
        if measure.is_timeless:
            return self._solve(Integral(operation("if", stop, 0.0, measure.gain)), times, np.zeros(1), stop=stop)
        return self._solve(measure.goal, times, np.zeros(len(times)), stop=stop)

    def mean(self, expression: Expression, times: Floats, centre: Floats) -> Values:
        return self._solve(expression, times, centre)

    def rate(self, expression: Expression, times: Floats) -> Values:
        if (clock(expression, times) != times).any():
            raise NoAnswerError("it finds no rate at t = 0 of an expression that divides by t")
        zeros = np.zeros(len(times))
        return piecewise(
            times,
            (times < np.inf, lambda at: self._solve(expression, times[at], zeros[at], slope=True)),
            (times == np.inf, lambda at: self._solve(operation("/", expression, "t"), times[at], zeros[at])),
        )

    def ever(self, condition: Expression, times: Floats) -> Values:
        return self.curve(Measure("ever", condition), times)

    def time_to(self, condition: Expression) -> Values:
        return self.curve(Measure("time_to", condition), np.full(1, np.inf))

    def _solve(
        self,
        expression: Expression,
        times: Floats,
        centre: Floats,
        *,
        stop: Expression | None = None,
        slope: bool = False,
    ) -> Values:
        def part(at: Bools) -> Values:
            return self._split(Question(expression, {}, times[at], centre[at], slope), stop)

        return piecewise(times, (times < np.inf, part), (times == np.inf, part))

    def _split(self, question: Question, stop: Expression | None) -> Values:
        """Decide which counts join the state. The other counts and the integrals must make one sum."""
        expression, halt = question.expression, 0.0 if stop is None else stop
        used = (observed(expression) | observed(halt)) - {"t", CENTRE}
        graph = self.source(used, stop, 0)
        counts, sums = graph.steps.gains.keys() & used, sums_in(expression, graph)
        if moving := names(halt) - graph.values.keys() - counts:
            raise NoAnswerError(f"it finds no first passage of a condition on {' and '.join(sorted(moving))}")
        held = counts & names(halt).union(*(observed(one) for one in integrals(expression)))
        held |= {name for name in counts & sums if total_degree(expression, [name]) == np.inf}
        is_linear = names(expression) <= {*sums, CENTRE} and total_degree(expression, sums) <= 1
        if np.isinf(question.times).any() and not (graph.is_markov or is_linear or "t" in names(expression)):
            held = counts  # the Markov twin has only the right means
        for in_state in (held, counts):
            one_sum = as_one_sum(expression, sums - in_state)
            if one_sum and len({np.sign(factor) for name, factor in one_sum[1].items() if name in counts} - {0}) <= 1:
                own = replace(question, expression=one_sum[0], factors=one_sum[1])
                fixed = {"t": question.times, CENTRE: question.centre}
                enough = {name: level_that_settles(name, [expression, halt], fixed) for name in sorted(in_state)}
                return self._widening(own, used, stop, enough)
            if total_degree(expression, sums - in_state) <= 1:
                terms = [
                    self._split(replace(question, expression=one), stop)
                    for one in one_by_one(expression, sums - in_state)
                ]
                with np.errstate(invalid="ignore"):
                    if np.isnan((total := Values(*np.sum(terms, axis=0))).value).any():
                        raise NoAnswerError("it finds no limit of a difference of sums that grow for ever")
                return total
        raise NoAnswerError("of several integrals, it takes only one weighted sum; write them as one integral")

    def _widening(
        self, question: Question, used: frozenset[str], stop: Expression | None, enough: dict[str, float]
    ) -> Values:
        """`enough` has the counts that join the state, each with the level from which it no longer matters."""
        doublings, is_end = np.zeros(2, dtype=int), bool(np.isinf(question.times).any())
        is_bounded = is_condition(question.expression) and not (is_end or question.slope)
        earlier: list[tuple[Floats, Floats]] = []
        found: Values | None = None
        while True:
            top = _FIRST_TOP << int(doublings[1])
            levels = tuple((name, int(min(level, top)), level <= top) for name, level in enough.items())
            try:
                means = self._means(self.source(used, stop, int(doublings[0])), levels, stop)
                if not means.graph.lost.any():
                    return means.answer(question)
                if not is_bounded and (doubt := means.graph.doubt_in_the_end if is_end else means.graph.doubt_at_times):
                    raise NoAnswerError(doubt)
                cut = means.cut(question.times)
                if is_end and len(earlier) >= _STALLS and cut.sum() > 0.2 * earlier[-_STALLS][1].sum():
                    raise NoAnswerError("the model does not come back from its caps, so it finds no long run")
                # While most paths are lost, the value says nothing.
                value, error = means.answer(question) if cut.sum(axis=1).min() < 0.01 else (np.nan * cut[:, 0],) * 2
            except NoAnswerError as refusal:
                if found is None or np.isnan(found.value).all():
                    raise
                self._shortfall = str(refusal)
                return found
            earlier.append((value, cut.sum(axis=1)))
            beyond = earlier[-1][1] if is_bounded else _beyond_the_caps(earlier, error)
            found = Values(np.where(beyond < np.inf, value, np.nan), np.nan_to_num(error + beyond, nan=np.inf))
            size = np.abs(np.nan_to_num(value, posinf=1.0))
            if (beyond <= np.maximum(self.accuracy * np.clip(size, 1e-6, None) / 100, np.nan_to_num(error))).all():
                return found
            doublings += cut.max(axis=0) >= cut.max() / 100


def _beyond_the_caps(attempts: list[tuple[Floats, Floats]], error: Floats) -> Floats:
    """What is still missing from the last of some values, each of which comes with the chance that its caps mattered.

    The changes from one to the next are taken to go on falling in proportion.
    """
    values, cut = np.array([value for value, _ in attempts[-3:]]), attempts[-1][1]
    with np.errstate(all="ignore"):
        changes = np.where(values[1:] == values[:-1], 0.0, np.abs(np.diff(values, axis=0)))
        unseen = 1e6 * cut * np.fmax(np.abs(np.nan_to_num(values[-1], posinf=0.0)), 1.0)
        found = np.where(cut < 1e-15, unseen, np.inf)
        if len(changes):
            # The chance of passing a cap falls far faster than the changes do only if the tail is light.
            ratio = np.fmax(changes[-1] / changes[0] if len(changes) > 1 else 0.0, 8 * cut / attempts[-2][1])
            ratio = np.where(changes[-1] <= 3 * error, np.fmin(ratio, 8 * cut / attempts[-2][1]), ratio)
            found = np.fmin(found, np.where(ratio < 0.8, 4 * changes[-1] * ratio / (1 - ratio) + cut, np.inf))
    return np.where(np.isnan(values[-1]), np.inf, found)
