"""Every measure of task processing, with the equation numbers of Lee, Jang and Park (2008)."""

from functools import cache, cached_property, partial

import numpy as np
from scipy import sparse

from analytic._markov import JumpChain, MarkovSolver, check_states, markov_chain, markov_methods
from analytic._regenerative import GraphSolver, Rewarded, StateGraph, graph_of
from analytic._solvers.tasks._task_sets import TaskSets
from analytic.methods import CENTRE, Makers, Method, Solver, UndefinedError, Values, piecewise
from srsim.base import NoAnswerError
from srsim.base.arrays import Bools, Floats
from srsim.formulas import (
    Expression,
    Variable,
    clock,
    evaluate,
    is_defined,
    names,
    operation,
    substituted,
    total_degree,
)
from srsim.models import Tasks

_SETS = ("arrived", "completed")


def _chain(model: Tasks, counts_arrivals: bool) -> JumpChain:
    """State n·(types + 1) + j has n faults removed, and works (j = 0) or is repairing a fault of type j."""
    failing, repairing = model._rates()
    width = 1 + failing.shape[1]
    check_states(size := model.faults * width + 1)
    removed, repairs = np.divmod(np.arange(size), width)
    down = np.flatnonzero(repairs)
    before = removed[down] * width
    moves = (np.append(failing, repairing), (np.append(before, down), np.append(down, before + width)))
    values = {"up": repairs == 0, "removed": removed, "failures": removed + (repairs > 0)}
    arrivals = model.arrival_rate * sparse.eye_array(size) if counts_arrivals else None
    start, naming = np.eye(1, size)[0], {"counter": "arrived", "integral": ("uptime", "up")}
    return markov_chain(sparse.csr_array(moves, shape=(size, size)), arrivals, start, values, **naming)


def mean_solver(model: Tasks, chances: Floats, route: str | None) -> MarkovSolver:
    """The solver in which `completed` is the integral in (2.12), which has the same mean."""
    chain = _chain(model, counts_arrivals=False)
    rates = model.arrival_rate * chain.values["up"] * chances[chain.values["removed"].astype(int)]
    return MarkovSolver(chain.with_integral("completed", rates), route)


class TasksSolver(Solver):
    """A Markov chain serves everything but `completed`, which looks ahead; that has its first two moments."""

    def __init__(self, model: Tasks, route: str | None) -> None:
        self.model, self.route, self.sets = model, route, TaskSets(model)
        self._plain = {counts: MarkovSolver(_chain(model, counts), route) for counts in (False, True)}

    @cached_property
    def linear(self) -> MarkovSolver:
        return mean_solver(self.model, self.sets.chances.value, self.route)

    def _without_completed(self, expression: Expression) -> MarkovSolver:
        if "completed" in names(expression):
            raise NoAnswerError("it finds no first passage of completed")
        return self._plain["arrived" in names(expression)]

    def _degree(self, expression: Expression, most: int) -> float | None:
        """The degree in the counts of sets, or None if the plain chain should answer."""
        if "completed" not in names(expression):
            return None
        degree = total_degree(expression, _SETS) if names(expression) <= {*_SETS, "t", CENTRE} else np.inf
        if degree > most:
            raise NoAnswerError("of completed it finds the mean, the rate and the variance, with arrived and t alone")
        return degree

    def _with_doubt(self, found: Values, solve_size: Values) -> Values:
        """Add what the error of the βs can do, given the size of the part that they carry."""
        chances = self.sets.chances
        doubt = (chances.error / np.maximum(chances.value, 1e-300)).max()
        return Values(found.value, found.error + doubt * np.nan_to_num(np.abs(solve_size.value), posinf=0.0))

    def _linear(self, expression: Expression) -> tuple[Expression, Expression]:
        """The expression with the mean of `arrived` put in, and its part in `completed`."""
        whole = substituted(expression, {"arrived": operation("*", self.model.arrival_rate, "t")})
        return whole, operation("-", whole, substituted(whole, {"completed": 0.0}))

    def mean(self, expression: Expression, times: Floats, centre: Floats) -> Values:
        if (degree := self._degree(expression, 2)) is None:
            return self._without_completed(expression).mean(expression, times, centre)

        def at_zero(at: Bools) -> Values:
            fixed = {"arrived": 0.0, "completed": 0.0, "t": clock(expression, times[at]), CENTRE: centre[at]}
            if not is_defined(value := evaluate(expression, fixed) * 1.0).all():
                raise UndefinedError(0.0)
            return Values(value, 0 * value)

        def later(at: Bools) -> Values:
            if degree == 2:
                return self._quadratic(expression, times[at], centre[at])
            return self._with_doubt(*(self.linear.mean(x, times[at], centre[at]) for x in self._linear(expression)))

        return piecewise(times, (times == 0, at_zero), (times > 0, later))

    def _quadratic(self, expression: Expression, times: Floats, centre: Floats) -> Values:
        if np.isinf(times).any():
            raise NoAnswerError("it finds no variance of completed at t = inf; ask for a large finite time")
        rate = self.model.arrival_rate
        completed, square = self.mean("completed", times, centre), self.sets.second_moment(times, 1e-6)
        arrived, variance = rate * times, completed.value + rate**2 * square.value - completed.value**2

        def around_mean(arrived_step: float, completed_step: float) -> Floats:
            moving = {"arrived": (arrived, arrived_step), "completed": (completed.value, completed_step)}
            ratio = Variable(moving, {"t": times, CENTRE: centre}).ratio(expression)
            return np.asarray(np.array(np.broadcast_arrays(*ratio.top, 0.0, 0.0, times)[:3]) / ratio.bottom[0])

        (at_mean, _, of_arrived), (_, slope, of_completed) = around_mean(1, 0), around_mean(0, 1)
        mixed = around_mean(1, 1)[2] - of_arrived - of_completed
        if not np.isfinite(at_mean).all():
            raise UndefinedError(times[np.isfinite(at_mean).argmin()])
        # The arrivals are Poisson, and their covariance with the completed sets is the mean of those.
        terms = np.array([at_mean, of_arrived * arrived, mixed * completed.value, of_completed * variance])
        by_mean = np.abs(slope) + np.abs(mixed) + np.abs(of_completed) * (1 + 2 * completed.value)
        error = by_mean * completed.error + np.abs(of_completed) * rate**2 * square.error
        return Values(terms.sum(axis=0), error + 1e-15 * np.abs(terms).sum(axis=0))

    def variance(self, expression: Expression, times: Floats) -> Values:
        if "completed" in names(expression):
            return super().variance(expression, times)
        return self._without_completed(expression).variance(expression, times)

    def rate(self, expression: Expression, times: Floats) -> Values:
        if self._degree(expression, 1) is None:
            return self._without_completed(expression).rate(expression, times)
        return self._with_doubt(*(self.linear.rate(x, times) for x in self._linear(expression)))

    def ever(self, condition: Expression, times: Floats) -> Values:
        return self._without_completed(condition).ever(condition, times)

    def time_to(self, condition: Expression) -> Values:
        return self._without_completed(condition).time_to(condition)


def methods(model: Tasks, accuracy: float) -> Makers:
    def markov(route: str | None) -> Method:
        graphs = cache(lambda counts_arrivals: graph_of(_chain(model, counts_arrivals)))

        def source(used: frozenset[str], *_: object) -> StateGraph:
            if "completed" in used:
                raise NoAnswerError("it finds no reward of completed, which looks ahead")
            return graphs("arrived" in used)

        return Rewarded(TasksSolver(model, route), partial(GraphSolver, source, accuracy, route=route))

    return markov_methods(markov)
