"""What the Markov and semi-Markov solvers share: each measure as a reward on a jump chain, with its limit."""

from abc import abstractmethod
from collections.abc import Callable

import numpy as np

from analytic._markov import long_run
from analytic._markov.chain import JumpChain, check_levels
from analytic._markov.reward import Reward, Target
from analytic.methods import Solver, UndefinedError, Values, piecewise
from srsim.base import NoAnswerError, limit
from srsim.base.arrays import Bools, Floats, Ints
from srsim.formulas import Expression, Operation, Variable, clock, evaluate, names, total_degree

RewardAt = Callable[[Bools | Ints], Reward]


def _is_threshold(condition: Expression, counter: str) -> bool:
    match condition:
        case Operation(">" | ">=" | "==", (str(name), float())):
            return name == counter
    return False


class JumpSolver(Solver):
    chain: JumpChain

    @abstractmethod
    def _curve(
        self, reward_at: RewardAt, times: Floats, limit: Callable[[Bools], Values], *, slope: bool = False
    ) -> Values:
        """The reward's mean, or with `slope` its derivative. `limit` gives it in the long run."""

    def _folded(self, times: Floats) -> Bools | None:
        """The times at which the reward itself must supply the integral (see Reward's `at_zero`)."""
        return None

    def _rough(self) -> Solver:
        """A quick solver of the same chain, for deciding whether to try at all."""
        return self

    def _check_reach(self, expression: Expression, times: Floats) -> None:
        """Refuse at once if the counter's mean passes the limit on levels: following them would take minutes to."""
        last = times[np.isfinite(times)].max(initial=0.0, keepdims=True)
        if not last[0] or self.chain.counter not in names(expression):
            return
        try:
            if Reward(expression, self.chain, last, np.zeros(1)).lumped_from <= limit("levels"):
                return
            value, error = self._rough().mean(self.chain.counter, last, np.zeros(1))
        except NoAnswerError:
            return
        if (least := value[0] - error[0]) > 0:
            check_levels(int(min(least, 1e18)), self.chain.counter)

    def mean(self, expression: Expression, times: Floats, centre: Floats) -> Values:
        self._check_reach(expression, times)
        t = clock(expression, times)
        return self._curve(
            lambda at: Reward(expression, self.chain, t[at], centre[at], at_zero=self._folded(times[at])),
            times,
            lambda at: long_run.mean(self.chain, expression, centre[at][0]),
        )

    def variance(self, expression: Expression, times: Floats) -> Values:
        """That of a(t) + b(t)·X, for the counter or the integral X, is b(t)² times the variance of X."""
        sums = names(expression) - {"t"}
        if sums not in ({self.chain.counter}, {self.chain.integral[0]}) or total_degree(expression, sums) != 1:
            return super().variance(expression, times)
        (name,) = sums

        def later(at: Bools) -> Values:
            line = Variable({name: (0.0, 1.0)}, {"t": times[at]}).ratio(expression)
            with np.errstate(all="ignore"):
                offset, slope = (np.broadcast_to(part / line.bottom[0], at.sum()) for part in line.top)
            if not (defined := np.isfinite(offset + slope)).all():
                raise UndefinedError(times[at][defined.argmin()])
            return Values(*(slope**2 * np.array(self._variance_of_sum(name, times[at]))))

        def at_end(at: Bools) -> Values:
            grows = "t" not in names(expression) and evaluate(expression, {name: 1.0}) != evaluate(
                expression, {name: 0.0}
            )
            if grows and long_run.spreads_for_ever(self.chain, name):
                return Values(np.full(1, np.inf), np.zeros(1))
            return Solver.variance(self, expression, times[at])

        return piecewise(
            times,
            (times == np.inf, at_end),
            (times == 0, lambda at: Solver.variance(self, expression, times[at])),
            ((times > 0) & (times < np.inf), later),
        )

    def _variance_of_sum(self, name: str, times: Floats) -> Values:
        """The variance of the counter or of the integral, at positive finite times."""
        return super().variance(name, times)

    def rate(self, expression: Expression, times: Floats) -> Values:
        if (clock(expression, times) != times).any():
            raise NoAnswerError("it finds no rate at t = 0 of an expression that divides by t")
        self._check_reach(expression, times)
        return self._curve(
            lambda at: Reward(expression, self.chain, times[at], np.zeros(1)),
            times,
            lambda _: long_run.rate(self.chain, expression),
            slope=True,
        )

    def ever(self, condition: Expression, times: Floats) -> Values:
        target = Target(condition, self.chain)
        # Any other condition may stop the paths long before the counter gets far.
        if _is_threshold(condition, self.chain.counter):
            self._check_reach(condition, times)
        return self._curve(lambda _: target, times, lambda _: long_run.ever(self.chain, condition))

    def time_to(self, condition: Expression) -> Values:
        return long_run.time_to(self.chain, condition)
