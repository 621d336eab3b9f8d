"""How large an expression may be on the paths that pass the caps."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from analytic._solvers.net._unbounded.drift import levels_off
from analytic._solvers.net._unbounded.frozen import UnknownDriftError
from analytic._solvers.net._unbounded.heights import ExponentialHeight, Height
from analytic._solvers.net._unbounded.levels import FAR, HUGE, turning_points
from analytic._solvers.net._unbounded.log_sizes import log_size
from analytic._solvers.net._unbounded.shape import ranges
from analytic._solvers.net._unbounded.truncation import Truncation
from analytic.methods import CENTRE, Values
from srsim.base import NoAnswerError
from srsim.base.arrays import Floats
from srsim.formulas import Expression, Observable, clock, names, parts, total_degree, value_range

_HIGHEST_ORDER = 12
_SAMPLED_MARKINGS = 40
_SPARE_SLOPE = 1.001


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


def _at_turning_points(truncation: Truncation, expression: Expression) -> Floats:
    """Markings beyond the caps at which a part of the expression changes sign. A spike there lies between the sites."""
    frozen = truncation.drift.frozen
    inner = frozen.tokens[~frozen.beyond[frozen.site] & (frozen.sojourn > 0)]
    sample = inner[:: len(inner) // _SAMPLED_MARKINGS + 1]
    formulas = [part for part in parts(expression) if names(part) <= {*truncation.columns}]
    others, found = dict(zip(truncation.columns, sample.T, strict=True)), [sample[:0]]
    for place in frozen.places if len(sample) else ():
        points = turning_points(formulas, truncation.columns[place], truncation.caps[place] + 1.0, others)
        found += [np.where(np.arange(sample.shape[1]) == place, point, sample) for point in points[points <= FAR]]
    return np.concatenate(found)


class Stakes:
    """A question's size within the caps and at the sites beyond them.

    It grows as the power `order` of a height, which is the weighted tokens or, if `is_exponential`, their exponential.
    """

    def __init__(self, truncation: Truncation, question: Question) -> None:
        frozen = truncation.drift.frozen
        has_moves = frozen.per_state(np.ones(len(frozen.source))) > 0
        is_seen = (frozen.beyond & (frozen.levels.max(axis=1) <= HUGE))[frozen.site]
        is_seen &= (frozen.sojourn > 0) | ~has_moves
        fastest = 1 / truncation.solver().chain.mean_sojourn.min()
        far_rates = np.divide(1.0, frozen.sojourn, out=np.zeros(len(is_seen)), where=frozen.sojourn > 0)[is_seen]
        turns = _at_turning_points(truncation, question.expression)
        self._tokens = np.concatenate([truncation.tokens, turns, frozen.tokens[is_seen]])
        rates = np.maximum(np.append(np.zeros(len(truncation.tokens) + len(turns)), far_rates), fastest)
        self._truncation, self._logs = truncation, self._measured(truncation, question, rates)
        # Where rates overflow, too little is seen to tell a bounded expression from one that is not.
        least = int(frozen.is_cut_short and not np.isfinite(question.span(truncation)).all())
        heights, self.is_exponential = truncation.drift.ones(self._tokens), False
        for self.order in range(least, _HIGHEST_ORDER + 1):
            shares = self._shares(truncation.drift.ones)
            if np.isfinite(shares).all() and levels_off(shares, heights):
                return
        self.order, self.is_exponential = 1, True
        self.steepened(truncation.drift.ones)  # it declines what no exponential bounds

    def _measured(self, truncation: Truncation, question: Question, rates: Floats) -> Floats:
        """The logarithms of the sizes."""
        expression = question.expression
        counts = sorted(names(expression) & {*truncation.structure.counts} - {*truncation.columns})
        times = clock(expression, np.nan_to_num(question.times, posinf=1.0))
        ends = {times.max(), times[times > 1e-50].min(initial=times.max())}
        values = dict(zip(truncation.columns, self._tokens.T.astype(float), strict=True))
        logs = np.full(len(rates), -np.inf)
        with np.errstate(over="ignore", divide="ignore"):
            for t in ends:
                firings = 1.0 if question.slope and total_degree(expression, counts) <= 1 else 1 + 2 * t * rates
                for raised in {(), tuple(counts), *((count,) for count in counts)}:
                    fixed = {count: firings * (count in raised) for count in counts}
                    fixed |= {"t": t, CENTRE: np.abs(question.centre).max()}
                    logs = np.fmax(logs, log_size(expression, fixed | values))
            # Within the caps the solver itself objects to a value that is not finite, if the marking can occur.
            logs[: len(truncation.tokens)] = np.nan_to_num(logs[: len(truncation.tokens)], posinf=-np.inf)
            return logs + np.log(2 * (rates + 1 / (min(ends) or 1.0))) if question.slope else logs

    def steepened(self, height: Height) -> Height:
        """The height itself, or for an exponential size the least exponential of its weighted tokens to match it."""
        if not self.is_exponential:
            return height
        frozen = self._truncation.drift.frozen
        base = float(height.weighted(frozen.caps[None] + 1.0)[0])
        excess = height.weighted(self._tokens) - base
        # The slope is taken on the way out. If the farthest sites need more, the size outgrows every exponential.
        is_near = self._tokens.max(axis=1) <= FAR
        on_the_way = is_near & (excess > base)
        with np.errstate(invalid="ignore"):
            rises = self._logs[on_the_way] - self._logs[excess <= 0].max(initial=0.0)
        slope = _SPARE_SLOPE * float((rises / excess[on_the_way]).max(initial=0.0))
        if 0 < slope < np.inf and not frozen.is_cut_short:
            steep = ExponentialHeight(height.places, slope * height.weights, slope * base)
            shares = self._logs - steep.log(self._tokens)
            if shares.max() <= shares[is_near].max() < np.inf:
                return steep
        raise UnknownDriftError(self._truncation.unknown("that the expression grows at most exponentially"))

    def _shares(self, height: Height) -> Floats:
        with np.errstate(over="ignore"):
            return np.exp(self._logs - self.order * height.log(self._tokens))

    def factor(self, height: Height) -> float:
        """The size is at most this times height**order."""
        if (factor := float(self._shares(height).max())) == np.inf:
            raise NoAnswerError("the expression passes the range of floating point as the tokens grow")
        return factor
