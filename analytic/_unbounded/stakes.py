"""How large an expression may be on the paths that pass the caps."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from analytic._solver import CENTRE, Values
from analytic._unbounded.drift import Height, levels_off
from analytic._unbounded.frozen import UnknownDriftError
from analytic._unbounded.levels import HUGE
from analytic._unbounded.shape import ranges
from analytic._unbounded.truncation import Truncation
from srsim._types import Floats
from srsim.measures._expression import Expression, clock, names
from srsim.measures._ranges import value_range
from srsim.measures._rational import total_degree
from srsim.models._base import Observable

_HIGHEST_ORDER = 12


@dataclass(frozen=True, eq=False)
class Question:
    """An expression's mean, or with `slope` its rate, at some times. CENTRE stands for `centre` in it.

    ``solve(truncation, blocked)`` gives the values within a truncation.
    """

    expression: Expression
    times: Floats
    centre: Floats
    slope: bool
    solve: Callable[[Truncation, bool], Values]

    def is_of_marking(self, truncation: Truncation) -> bool:
        """Whether it asks for the mean of a function of the marking alone."""
        return not self.slope and names(self.expression) <= set(truncation.columns)

    def span(self, truncation: Truncation) -> Floats:
        """How far apart two values of the expression can be at each time, by the observables' ranges alone."""
        known = {**ranges(truncation.structure), CENTRE: Observable(self.centre.min(), self.centre.max())}
        low, high = value_range(self.expression, known, np.nan_to_num(self.times, posinf=1.0))
        return np.full(len(self.times), np.inf) if self.slope else high - low


class Stakes:
    """A question's size within the caps and at the sites beyond them. It grows as the power `order` of the tokens."""

    def __init__(self, truncation: Truncation, question: Question) -> None:
        frozen = truncation.drift.frozen
        has_moves = frozen.per_state(np.ones(len(frozen.source))) > 0
        is_seen = (frozen.beyond & (frozen.levels.max(axis=1) <= HUGE))[frozen.site]
        is_seen &= (frozen.sojourn > 0) | ~has_moves
        fastest = 1 / truncation.solver().chain.mean_sojourn.min()
        far_rates = np.divide(1.0, frozen.sojourn, out=np.zeros(len(is_seen)), where=frozen.sojourn > 0)[is_seen]
        rates = np.maximum(np.append(np.zeros(len(truncation.tokens)), far_rates), fastest)
        self._tokens = np.concatenate([truncation.tokens, frozen.tokens[is_seen]])
        self._sizes = self._measured(truncation, question, rates)
        # Where rates overflow, too little is seen to tell a bounded expression from one that is not.
        least = int(frozen.is_cut_short and not np.isfinite(question.span(truncation)).all())
        heights = truncation.drift.ones(self._tokens)
        for self.order in range(least, _HIGHEST_ORDER + 1):
            if np.isfinite(self._sizes).all() and levels_off(self._sizes / heights**self.order, heights):
                return
        raise UnknownDriftError(truncation.unknown("that the expression grows no faster than a power of the tokens"))

    def _measured(self, truncation: Truncation, question: Question, rates: Floats) -> Floats:
        expression = question.expression
        counts = sorted(names(expression) & {*truncation.structure.counts} - {*truncation.columns})
        times = clock(expression, np.nan_to_num(question.times, posinf=1.0))
        ends = {times.max(), times[times > 1e-50].min(initial=times.max())}
        sizes = np.zeros(len(rates))
        with np.errstate(over="ignore"):
            for t in ends:
                firings = 1.0 if question.slope and total_degree(expression, counts) <= 1 else 1 + 2 * t * rates
                for raised in {(), tuple(counts), *((count,) for count in counts)}:
                    fixed = {count: firings * (count in raised) for count in counts}
                    fixed |= {"t": t, CENTRE: np.abs(question.centre).max()}
                    sizes = np.fmax(sizes, np.abs(truncation.evaluated(expression, self._tokens, **fixed)))
            # Within the caps the solver itself objects to a value that is not finite, if the marking can occur.
            sizes[: len(truncation.tokens)] = np.nan_to_num(sizes[: len(truncation.tokens)], posinf=0.0)
            return 2 * sizes * (rates + 1 / (min(ends) or 1.0)) if question.slope else sizes

    def factor(self, height: Height) -> float:
        """The size is at most this times height**order."""
        return float((self._sizes / height(self._tokens) ** self.order).max())
