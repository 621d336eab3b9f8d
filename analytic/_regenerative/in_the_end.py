"""A mean as t grows without bound: the long-run average, and what a sum comes to."""

from functools import cached_property

import numpy as np

from analytic._markov import long_run, markov_chain
from analytic._regenerative.dynamics import Dynamics
from analytic._regenerative.embedded import markov_twin
from analytic._regenerative.graph import BY_COUNT, BY_MODEL, TURNED_BACK, StateGraph
from analytic._regenerative.sums import SUM, Sum
from analytic.methods import CENTRE, UndefinedError, Values
from srsim.base import NoAnswerError
from srsim.base.arrays import Floats
from srsim.formulas import Expression, Variable, clock, names, total_degree

_NO_LIMIT = "it finds no limit of this expression at t = inf; ask for a large finite time"


class InTheEnd:
    """The graph's Markov twin, in which paths that pass a cap are turned back."""

    def __init__(self, graph: StateGraph) -> None:
        self.is_markov, graph = graph.is_markov, graph.turned_back().with_pauses()
        self.graph, self.error = (graph, 0.0) if self.is_markov else markov_twin(graph)
        dynamics = Dynamics(self.graph)
        values = {name: value[dynamics.tangible] for name, value in self.graph.values.items()}
        self.chain = markov_chain(dynamics.rates, None, dynamics.start, values, sojourn_error=self.error)
        if len(self.chain) < dynamics.size:
            raise NoAnswerError("some of its states are too rare for floating-point numbers")
        self.fate = long_run.fate(self.chain)

    def _times(self, entering: Floats) -> Floats:
        """The mean time in each state outside the closed classes."""
        return np.asarray(self.fate.through(entering) * np.where(self.fate.passing, self.chain.mean_sojourn, 0.0))

    def _gains(self, total: Sum) -> tuple[float, Floats]:
        """A sum's mean at time 0, and its mean growth in each state."""
        rising, falling = (
            Dynamics(self.graph, (sign * total.rate).clip(0), (sign * total.impulse).clip(0), 1).mean_gains()
            for sign in (1, -1)
        )
        return rising[0] - falling[0], rising[1] - falling[1]

    @cached_property
    def cut(self) -> Floats:
        """By the model's caps and by a count's: how many paths are turned back at first, or of later steps."""
        found, law = np.zeros(2), self.fate.law
        for why in (BY_MODEL, BY_COUNT):
            if (name := f"{TURNED_BACK}{why}") in self.graph.steps.gains:
                _, turned = self._gains(Sum.of(self.graph, {name: 1.0}))
                share = turned / (turned + 1 / self.chain.mean_sojourn + 1e-300)
                found[why - 1] = self._times(self.chain.start) @ turned + law @ share
        return found

    def mean(self, expression: Expression, total: Sum, centre: float) -> Values:
        if SUM not in names(expression):
            return long_run.mean(self.chain, expression, centre)
        _, gain = self._gains(total)
        degree, goes_on = total_degree(expression, [SUM]), gain[~self.fate.passing]
        is_plain = degree == 1 and names(expression) <= {SUM, CENTRE}
        if "t" not in names(expression) and degree < np.inf and not goes_on.any():
            if not (self.is_markov or is_plain):
                raise NoAnswerError("with a general clock, it finds only the mean of what a sum comes to in the end")
            return self._of_final_sum(expression, total, centre, int(degree))
        if is_plain and not goes_on.min() < 0 < goes_on.max():
            slope = Variable({SUM: (0.0, goes_on.sum())}, {CENTRE: centre}).ratio(expression).limit()
            return Values(np.atleast_1d(slope), np.zeros(1))
        # The twin has the same slopes, but a count lies at another distance from its straight line.
        if total.impulse.any() and not clock(expression, np.zeros(1))[0]:
            raise NoAnswerError(_NO_LIMIT)
        return long_run.mean(self.chain.with_integral(SUM, gain), expression, centre)

    def _of_final_sum(self, expression: Expression, total: Sum, centre: float, degree: int) -> Values:
        """For a sum that stops growing. Each power's mean on arrival in the closed classes feeds the higher ones."""
        may_fall = (total.rate < 0).any() or (total.impulse < 0).any()
        moments = self._final_moments(total, degree)
        sizes = self._final_moments(Sum(np.abs(total.rate), np.abs(total.impulse)), degree) if may_fall else moments
        fixed = {**self.chain.observed(expression), CENTRE: centre}
        ratio = Variable({SUM: (0.0, 1.0)}, fixed).ratio(expression)
        with np.errstate(all="ignore"):
            weights = np.array([np.broadcast_to(top / ratio.bottom[0], len(self.chain)) for top in ratio.top])
        weights = np.where(self.fate.passing, 0.0, weights)
        if not np.isfinite(weights).all():
            raise UndefinedError(np.inf)
        relative = 1e-15 * (10 + min(len(self.chain), 1000)) + 2 * degree * (self.error + self.fate.solves.error)
        return Values(np.array([np.vdot(weights, moments)]), np.array([relative * np.vdot(np.abs(weights), sizes)]))

    def _final_moments(self, total: Sum, degree: int) -> Floats:
        """Row k has the mean of the final sum's kth power, times the long-run share of the time in each state."""
        dynamics, size = Dynamics(self.graph, total.rate, total.impulse, degree), len(self.chain)
        feeds, entering = dynamics.rates + dynamics.feed, dynamics.start.copy()
        found = np.zeros((degree + 1, size))
        for power, moment in enumerate(found):
            own = slice(power * size, (power + 1) * size)
            entering += (self._times(entering[own].clip(0)) - self._times((-entering[own]).clip(0))) @ feeds[own]
            moment[:] = np.where(self.fate.passing, 0.0, entering[own])
            for ending in self.fate.larger:
                moment[ending.states] = moment[ending.states].sum() * ending.shares
        return found
