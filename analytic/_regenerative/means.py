"""The mean of an expression on one graph, at finite times and in the end, with the part of the paths that it loses."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from analytic._regenerative.alternation import unit_exceeds
from analytic._regenerative.dynamics import Dynamics
from analytic._regenerative.graph import BY_COUNT, BY_MODEL, StateGraph
from analytic._regenerative.in_the_end import InTheEnd
from analytic._regenerative.in_time import InTime, in_time
from analytic._regenerative.occupation import markov_exceeds
from analytic._regenerative.sums import SUM, Sum
from analytic._regenerative.thresholds import mean_by_thresholds, only_compares
from analytic.methods import CENTRE, Solver, UndefinedError, Values
from srsim.base import NoAnswerError
from srsim.base.arrays import EPSILON, Array, Floats
from srsim.formulas import Expression, Variable, clock, evaluate, is_defined, names, total_degree

_COMPLEX_STEP = 1e-100
_CELLS = 20_000_000  # laws held at once, in numbers
_LATEST = 1e60


@dataclass(frozen=True, eq=False)
class Question:
    """The mean of an expression in SUM, or with `slope` its derivative. `factors` say what that sum is made of."""

    expression: Expression
    factors: Mapping[str, float]
    times: Floats
    centre: Floats
    slope: bool = False


@dataclass(eq=False)
class Means:
    """Answers questions at increasing times. `solver` makes one for another graph."""

    graph: StateGraph
    route: str | None
    accuracy: float
    solver: Callable[[StateGraph], Solver]
    _known: dict[object, tuple[Dynamics, InTime]] = field(default_factory=dict)

    @cached_property
    def _paused(self) -> StateGraph:
        return self.graph.with_pauses()

    @cached_property
    def _in_the_end(self) -> InTheEnd:
        return InTheEnd(self.graph)

    def cut(self, times: Floats) -> Floats:
        """A row a time: the chance that the model's caps have mattered, and that a count's have."""
        if np.isinf(times).any() and not self.graph.hazard:
            return self._in_the_end.cut[None]
        if np.isinf(times).any():
            raise NoAnswerError("under a hazard, it finds no limit of a count without a bound")
        dynamics, solved = self._solved(None, 0, times, self.accuracy / 100)
        lost = dynamics.graph.lost[dynamics.tangible, None] == [BY_MODEL, BY_COUNT]
        return np.asarray(np.abs(solved.laws(times)).sum(axis=0) @ lost)

    def answer(self, question: Question) -> Values:
        expression, times = question.expression, question.times
        if np.isinf(times).any():
            if self.graph.hazard:
                return self._under_hazard(question)
            ending = self._in_the_end
            return ending.mean(expression, Sum.of(ending.graph, question.factors), float(question.centre[0]))
        if (degree := total_degree(expression, [SUM])) < np.inf:
            return self._by_moments(question, int(degree))
        if question.slope or not only_compares(expression):
            raise NoAnswerError("of a reward it finds moments, and the chances of comparisons with bounds")
        return self._by_distribution(question)

    def _solved(self, total: Sum | None, degree: int, times: Floats, tolerance: float) -> tuple[Dynamics, InTime]:
        """Measures of the state share one solution."""
        span = times[times > 0].min(initial=np.inf), times[-1]
        key = (span, tolerance, degree, total and (total.rate.tobytes(), total.impulse.tobytes()))
        if key not in self._known:
            self._known = {old: found for old, found in self._known.items() if old == (*key[:2], 0, None)}
            dynamics = Dynamics(self._paused, total.rate, total.impulse, degree) if total else Dynamics(self._paused)
            self._known[key] = dynamics, in_time(dynamics, times, self.route, tolerance)
        return self._known[key]

    def _by_moments(self, question: Question, degree: int) -> Values:
        """Where terms cancel, another form of the sum or a finer tolerance may keep more digits."""
        graph = self._paused
        forms = Sum.of(graph, question.factors).rising_forms(graph) if degree else [(0.0, 1.0, None)]
        best = Values(np.full(len(question.times), np.nan), np.full(len(question.times), np.inf))
        for tolerance in (self.accuracy / 100, self.accuracy / 30_000)[: 1 if graph.is_markov else 2]:
            for slope, sign, total in forms:
                found = self._weighed(question, slope, sign, *self._solved(total, degree, question.times, tolerance))
                best = Values(*np.where(found.error < best.error, found, best))
                enough = (
                    1e-10 * np.abs(best.value) if graph.is_markov else self.accuracy * np.fmax(np.abs(best.value), 1)
                )
                if (best.error <= enough).all():
                    return best
        return best

    def _fixed(self, question: Question, dynamics: Dynamics, t: Array) -> dict[str, Any]:
        """The names of an expression, with a row a time and a column a state."""
        observed = names(question.expression) & dynamics.graph.values.keys()
        states = {name: dynamics.graph.values[name][dynamics.tangible][None] * 1.0 for name in observed}
        return {**states, "t": t[:, None], CENTRE: question.centre[:, None]}

    def _weighed(self, question: Question, slope: float, sign: float, dynamics: Dynamics, solved: InTime) -> Values:
        """For SUM = slope·t + sign·Y, whose Y has its moments in the dynamics."""
        if len(question.times) > 1 and len(question.times) * len(dynamics.start) > _CELLS:
            halves = zip(np.array_split(question.times, 2), np.array_split(question.centre, 2), strict=True)
            parts = [Question(question.expression, question.factors, *half, question.slope) for half in halves]
            return Values(*np.hstack([self._weighed(part, slope, sign, dynamics, solved) for part in parts]))
        times, is_kept = question.times, np.tile(dynamics.graph.lost[dynamics.tangible] == 0, dynamics.degree + 1)
        distinct, place = np.unique(times, return_inverse=True)

        def weights(t: Array) -> Array:
            # Just after 0, an integral is its integrand times t.
            pace = slope + sign * dynamics.rate * (t.real != times)[:, None]
            line = {SUM: (pace * t[:, None], sign)}
            with np.errstate(all="ignore"):
                ratio = Variable(line, self._fixed(question, dynamics, t)).ratio(question.expression)
                return np.hstack([np.broadcast_to(top / ratio.bottom[0], pace.shape) for top in ratio.top])

        def dot(laws: Values, by: Floats) -> Floats:
            value, error = laws.value[place], laws.error[place]
            is_good = np.hstack([is_defined(by[:, : dynamics.size]), np.isfinite(by[:, dynamics.size :])])
            if (bad := (~is_good & is_kept & (np.abs(value) > error)).any(axis=1)).any():
                raise UndefinedError(times[bad.argmax()])
            by = np.where(is_good & is_kept, by, 0.0)
            return np.array(
                [(value * by).sum(axis=1), ((error + 8 * EPSILON * np.abs(value)) * np.abs(by)).sum(axis=1)]
            )

        if not question.slope:
            return Values(*dot(solved.laws(distinct), weights(clock(question.expression, times))))
        found = dot(solved.slopes(distinct), weights(times))
        if slope or "t" in names(question.expression):
            found += dot(solved.laws(distinct), weights(times + 1j * _COMPLEX_STEP).imag / _COMPLEX_STEP)
        return Values(*found)

    def _by_distribution(self, question: Question) -> Values:
        graph, expression = self._paused, question.expression
        dynamics, total = Dynamics(graph), Sum.of(graph, question.factors)
        by_state, rate = not names(expression).isdisjoint(graph.values), total.rate[dynamics.tangible]
        if total.impulse.any() or graph.hazard or (by_state and not graph.is_markov):
            raise NoAnswerError("it finds the distribution of an integral alone, and only with rates that do not vary")
        value, error = np.zeros((2, len(question.times)))
        if (at := question.times == 0).any():
            t = clock(expression, question.times[at]) if "t" in names(expression) else question.times[at]
            fixed = self._fixed(Question(expression, {}, t, question.centre[at]), dynamics, t)
            value[at] = (evaluate(expression, {**fixed, SUM: rate * t[:, None]}) * dynamics.start).sum(axis=1)
            error[at] = 8 * EPSILON * np.abs(value[at])
        times = question.times[~at]

        def exceeds(sign: float, bounds: Floats, or_equal: bool) -> Values:
            if graph.is_markov:
                return markov_exceeds(dynamics, sign * rate, sign * bounds, times, or_equal=or_equal, by_state=by_state)
            return unit_exceeds(graph, sign * total.rate, sign * bounds, times, or_equal=or_equal, solver=self.solver)

        if len(times):
            fixed = self._fixed(Question(expression, {}, times, question.centre[~at]), dynamics, times)
            value[~at], error[~at] = mean_by_thresholds(expression, fixed, exceeds)
        return Values(value, error)

    def _under_hazard(self, question: Question) -> Values:
        """The chain's own clock gives the limit, unless an integral runs on real time beside it."""
        graph, expression = self.graph, question.expression
        assert graph.hazard is not None
        if "t" in names(expression):
            raise NoAnswerError("it finds no limit of an expression in t under a hazard; ask for a large finite time")
        total, exposure = Sum.of(graph, question.factors), graph.hazard.exposure
        if exposure.cumulative(np.inf) == np.inf:
            on_own_clock = self._in_the_end.mean(expression, total, float(question.centre[0]))
            if not total.rate.any() or np.isinf(on_own_clock.value[0]):
                return on_own_clock
        elif not total.rate.any():
            return self.answer(Question(expression, question.factors, np.full(1, _LATEST), question.centre))
        elif expression == SUM and total.rate.min() >= 0:  # a path may stay in any state for ever
            return Values(np.full(1, np.inf), np.zeros(1))
        speed, level = -Dynamics(graph).generator.diagonal().min() or 1.0, 16.0
        while (t := exposure.inverse(level / speed)) < _LATEST and level < 1e12:
            times = np.array([exposure.inverse(level / speed / 2), t])
            value, error = self.answer(Question(expression, question.factors, times, np.repeat(question.centre, 2)))
            # Where nothing has happened yet, nothing changes either.
            _, solved = self._solved(None, 0, times, self.accuracy / 100)
            left, change = solved.laws(times).value[-1] @ self._in_the_end.fate.passing, abs(value[1] - value[0])
            if left < 1e-9 and change <= 1e-9 * abs(value[1]):
                return Values(value[1:], error[1:] + 10 * change)
            level *= 4
        raise NoAnswerError("the hazard falls too slowly to find this limit; ask for a large finite time")
