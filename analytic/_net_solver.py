"""Every measure of an exponential net. An unbounded one is cut off, further and further until that does not matter."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse

from analytic._jumps import long_run
from analytic._jumps.chain import JumpChain, TooManyStatesError
from analytic._jumps.markov import MarkovSolver, markov_chain
from analytic._markings import Markings, first_caps, reachable_markings, thresholds
from analytic._solver import CENTRE, Solver, Values, piecewise
from analytic._vanishing import TangibleChain
from srsim._errors import NoAnswerError
from srsim._graphs import closed_classes
from srsim._types import Bools, Floats, Ints
from srsim.measures._expression import Expression, evaluate, names, operation, substituted
from srsim.measures._ranges import may_hold
from srsim.measures._rational import total_degree
from srsim.models import Net
from srsim.models._base import Observable

_LOST, _STOPPED, _BOUNDARY, _FIRING = "<lost>", "<stopped>", "<boundary>", "<firing>"
_NEGLIGIBLE = 1e-14
_LONG, _NARROW = 1000, 50


class _Truncation:
    """The net within some caps."""

    def __init__(
        self, model: Net, columns: tuple[str, ...], caps: Ints, stop: Expression | None, route: str | None
    ) -> None:
        self.caps, self.route, self.thresholds = caps, route, thresholds(model._structure, columns)
        self.markings: Markings = reachable_markings(model._structure, columns, caps, stop)
        self.chain = TangibleChain(model._structure, self.markings)
        tangible = self.chain.tangible
        self.tokens, self.lost = self.markings.tokens[tangible], self.markings.lost[tangible]
        self.values = dict(zip(columns, self.tokens.T, strict=True))
        self.values |= {_LOST: self.lost, _STOPPED: self.markings.stopped[tangible]}
        self._solvers: dict[tuple[str, bool], MarkovSolver] = {}

    def solver(self, count: str = "", *, blocked: bool = False) -> MarkovSolver:
        """`count` is the chain's counter. If `blocked`, moves past the caps do not happen, so none is lost."""
        blocked &= bool(self.lost.any())
        if (count, blocked) not in self._solvers:
            chosen = self.chain.moves_of([count])
            quiet, counted = self.chain.rates(~chosen), self.chain.rates(chosen) if count else None
            self._solvers[count, blocked] = MarkovSolver(
                self._chain(quiet, counted, blocked, counter=count), self.route
            )
        return self._solvers[count, blocked]

    def _chain(
        self, quiet: sparse.csr_array, counted: sparse.csr_array | None, blocked: bool, counter: str
    ) -> JumpChain:
        values = {**self.values, "<row>": np.arange(len(self.lost))}
        if blocked:
            values[_BOUNDARY] = (self.chain.rates() @ self.lost > 0) | self.lost
            quiet, counted = (
                None if rates is None else rates @ sparse.diags_array(1.0 * ~self.lost) for rates in (quiet, counted)
            )
        return markov_chain(quiet, counted, self.chain.start, values, counter=counter)

    @cached_property
    def long_run_cut(self) -> float:
        """The probability that blocking changes the long run.

        It does while the net is at a cap, and for good if a cap is met on the way to the markings that recur.
        """
        passed = (self.tokens[self.lost] > self.caps).any(axis=0)
        if (self.caps <= self.thresholds)[passed].any():
            return 1.0  # what happens beyond the cap, however seldom, may happen in the end
        chain = self.solver(blocked=True).chain
        on_the_way = chain.values[_BOUNDARY] > 0
        on_the_way[np.concatenate(closed_classes(chain.jumps))] = False
        cut = float(long_run.mean(chain, _BOUNDARY).value[0])
        if on_the_way.any():
            marked = replace(chain, values={_BOUNDARY: on_the_way})
            cut += float(long_run.ever(marked, operation(">", _BOUNDARY, 0.0)).value[0])
        return max(cut, 0.0)

    def is_soon_left(self, horizon: float) -> bool:
        """Whether most paths pass a cap by the horizon, by Markov's inequality on the mean time that it takes.

        On a long and narrow chain that mean costs far less than the law at the horizon, so only there is it tried.
        """
        if not (self.lost.any() and _LONG < len(self.lost) <= _NARROW * self.caps.max()):
            return False
        try:
            value, error = self.solver().time_to(operation(">", _LOST, 0.0))
        except NoAnswerError:
            return False
        return bool(value[0] + error[0] < horizon / 2)

    def with_integral(self, count: str, *, blocked: bool) -> tuple[float, MarkovSolver]:
        """A count's mean at time 0, and a solver in which the count is the integral of its rate: the same mean."""
        at_start, rates = self.chain.firings(count)
        chain = self.solver(blocked=blocked).chain
        values = {**chain.values, _FIRING: rates[chain.values["<row>"]]}
        return at_start, MarkovSolver(replace(chain, values=values, integral=(count, _FIRING)), self.route)


Attempt = Callable[[_Truncation], tuple[Values, float]]
"""Gives the values within a truncation, with the cut in their errors, and the probability that the cut mattered."""


def _named(candidates: tuple[str, ...], expression: Expression) -> tuple[str, ...]:
    return tuple(name for name in candidates if name in names(expression))


class NetSolver(Solver):
    def __init__(self, model: Net, route: str | None) -> None:
        self.model, self.route, self.structure = model, route, model._structure
        self._latest: dict[tuple[tuple[str, ...], Expression | None], _Truncation] = {}

    @cached_property
    def _timed_counts(self) -> set[str]:
        return set(self.structure.counts) - {rule.count for rule in self.structure.rules if rule.is_immediate}

    @cached_property
    def _tallies(self) -> tuple[str, ...]:
        """The places that no transition reads. They are left out of the marking unless a measure names them."""
        readers = self.structure.readers()
        return tuple(place for place in readers if not readers[place]) if any(readers.values()) else ()

    def _counts(self, expression: Expression) -> tuple[str, ...]:
        return _named(self.structure.counts, expression)

    def _converged(self, attempt: Attempt, extra: tuple[str, ...] = (), stop: Expression | None = None) -> Values:
        columns, key = (*(p for p in self.structure.initial if p not in self._tallies), *extra), (extra, stop)
        truncation = self._latest.get(key) or _Truncation(
            self.model, columns, first_caps(self.structure, columns), stop, self.route
        )
        while True:
            self._latest = {**{k: v for k, v in self._latest.items() if k == ((), None)}, key: truncation}
            found, doubt = attempt(truncation)
            if doubt <= _NEGLIGIBLE:
                return found
            passed = (truncation.tokens[truncation.lost] > truncation.caps).any(axis=0)
            factor = (4.0 if doubt > 0.5 else 2.0) ** (1 / np.sqrt(passed.sum()))
            caps = np.where(passed, np.ceil(factor * truncation.caps), truncation.caps).astype(np.int64)
            try:
                if caps.max() > 2**40:
                    raise TooManyStatesError("the tokens grow too fast to follow")
                truncation = _Truncation(self.model, columns, caps, stop, self.route)
            except TooManyStatesError:
                if doubt > 1e-3:
                    raise
                return found

    def _at_times(self, expression: Expression, times: Floats, centre: Floats, *, slope: bool) -> Values:
        counts = self._counts(expression)
        # A count is followed in the cheapest way that is exact for the expression.
        is_linear = total_degree(expression, counts) <= 1 and names(expression) <= {*counts, "t", CENTRE}
        as_counter = len(counts) == 1 and counts[0] in self._timed_counts
        extra = _named(self._tallies, expression) + (() if is_linear or as_counter else counts)

        def solve(solver: MarkovSolver, one: Expression, at: Bools) -> Values:
            return solver.rate(one, times[at]) if slope else solver.mean(one, times[at], centre[at])

        def within(truncation: _Truncation, at: Bools, blocked: bool) -> Values:
            if not (counts and is_linear) or as_counter:
                return solve(truncation.solver(counts[0] if as_counter else "", blocked=blocked), expression, at)
            parts: list[Values] = []
            without = substituted(expression, dict.fromkeys(counts, 0.0))
            for count in counts:
                at_start, solver = truncation.with_integral(count, blocked=blocked)
                alone = substituted(expression, {**dict.fromkeys(counts, 0.0), count: operation("+", count, at_start)})
                parts.append(solve(solver, operation("-", alone, without) if parts else alone, at))
            with np.errstate(invalid="ignore"):
                return Values(*np.sum(parts, axis=0))

        def answer(at: Bools, blocked: bool) -> Values:
            def attempt(truncation: _Truncation) -> tuple[Values, float]:
                if not blocked and truncation.is_soon_left(times[at].max()):
                    return Values(np.full(at.sum(), np.nan), np.full(at.sum(), np.inf)), 1.0
                value, error = within(truncation, at, blocked)
                if not truncation.lost.any():
                    return Values(value, error), 0.0
                if blocked:
                    cut, margin = np.full(1, truncation.long_run_cut), 10 * len(truncation.lost)
                else:
                    cut, margin = np.maximum(truncation.solver().mean(_LOST, times[at], centre[at]).value, 0.0), 10
                stakes = self._stakes(truncation, expression, times[at], centre[at], slope)
                stakes_with_value = stakes + np.nan_to_num(np.abs(value), posinf=0.0)
                return Values(value, error + margin * cut * stakes_with_value), float(cut.max())

            return self._converged(attempt, extra)

        endless = np.isinf(times)
        return piecewise(times, (~endless, lambda at: answer(at, False)), (endless, lambda at: answer(at, True)))

    def _stakes(
        self, truncation: _Truncation, expression: Expression, times: Floats, centre: Floats, slope: bool
    ) -> float:
        """How large the expression might be on the paths that were cut off: its size at twice the caps."""
        last, fastest = np.nan_to_num(times, posinf=1.0).max(), 1 / truncation.solver().chain.mean_sojourn.min()
        far = {
            name: 2.0 * tokens[truncation.lost]
            for name, tokens in truncation.values.items()
            if name in names(expression)
        }
        fixed = {
            **dict.fromkeys(self.structure.counts, 2 * fastest * last),
            **far,
            "t": last,
            CENTRE: np.abs(centre).max(),
        }
        sizes = np.abs(evaluate(expression, fixed) * 1.0)
        return float(
            np.max(sizes, where=np.isfinite(sizes), initial=1.0) * (max(fastest, 1 / (last or 1.0)) if slope else 1.0)
        )

    def mean(self, expression: Expression, times: Floats, centre: Floats) -> Values:
        return self._at_times(expression, times, centre, slope=False)

    def rate(self, expression: Expression, times: Floats) -> Values:
        return self._at_times(expression, times, np.zeros(len(times)), slope=True)

    def _passage(self, condition: Expression, attempt: Attempt) -> Values:
        """The net stops where the condition holds, in a vanishing marking too."""
        if "t" in names(condition):
            raise NoAnswerError("it finds no first passage of a condition on t")
        return self._converged(attempt, _named(self._tallies + self.structure.counts, condition), condition)

    def ever(self, condition: Expression, times: Floats) -> Values:
        def attempt(truncation: _Truncation) -> tuple[Values, float]:
            solver, zeros = truncation.solver(), np.zeros(len(times))
            (value, error), cut = solver.mean(_STOPPED, times, zeros), np.abs(solver.mean(_LOST, times, zeros).value)
            return Values(value, error + cut), float(cut.max()) if truncation.lost.any() else 0.0

        return Values(*np.zeros((2, len(times)))) if self._never_holds(condition) else self._passage(condition, attempt)

    def time_to(self, condition: Expression) -> Values:
        def attempt(truncation: _Truncation) -> tuple[Values, float]:
            solver = truncation.solver()
            value, error = solver.time_to(operation(">", operation("+", _STOPPED, _LOST), 0.0))
            if value[0] == np.inf or not truncation.lost.any():
                return Values(value, error), 0.0
            cut = float(solver.ever(operation(">", _LOST, 0.0), np.full(1, np.inf)).value[0])
            return Values(value, error + 10 * len(truncation.lost) * cut * value), cut

        return (
            Values(np.full(1, np.inf), np.zeros(1))
            if self._never_holds(condition)
            else self._passage(condition, attempt)
        )

    def _never_holds(self, condition: Expression) -> bool:
        """Whether the places' own bounds rule the condition out, which no truncation of an unbounded net could show."""
        bounds = {name: (observable.low, observable.high) for name, observable in self.model._observables().items()}
        for place, tokens in self.structure.initial.items():
            changes = [(rule.inputs.get(place, 0.0), rule.outputs.get(place, 0.0)) for rule in self.structure.rules]
            falls, rises = (
                any(
                    a != b and not (isinstance(a, float) and isinstance(b, float) and sign * (a - b) < 0)
                    for a, b in changes
                )
                for sign in (1, -1)
            )
            bounds[place] = (0.0 if falls else tokens, bounds[place][1] if rises else tokens)
        return not may_hold(condition, {name: Observable(*ends) for name, ends in bounds.items()})
