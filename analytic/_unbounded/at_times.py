"""An unbounded net at finite times: the error is the chance of passing a cap, times what may happen after that."""

from contextlib import suppress

import numpy as np

from analytic._jumps.chain import TooMuchWorkError
from analytic._solver import Values
from analytic._unbounded.drift import Bound
from analytic._unbounded.frozen import UnknownDriftError
from analytic._unbounded.stakes import Question, Stakes
from analytic._unbounded.truncation import LOST, WORTH_STATING, Attempt, Truncation
from srsim._errors import NoAnswerError
from srsim._types import Floats
from srsim.measures._expression import Expression, operation

_SAFETY = 10
_UNRESOLVED = 1e-18


def attempt_at_times(truncation: Truncation, question: Question) -> Attempt:
    times, span = question.times, question.span(truncation)
    is_bounded = bool(np.isfinite(span).all())

    def mean(expression: Expression) -> Values:
        return truncation.solver().mean(expression, times, question.centre)

    is_late = times > 2 * truncation.mean_time_within  # by Markov's inequality, most paths are lost by then
    if is_late.any() and not is_late.all():
        raise TooMuchWorkError("the late times would only slow the early ones")
    is_soon_left = is_late.all()
    lost = Values(np.ones(len(times)), np.zeros(len(times))) if is_soon_left else mean(LOST)
    doubt = np.sum(lost, axis=0)
    if is_bounded and doubt.max() > WORTH_STATING:
        doubt = doubt * _chance_of_change(truncation, question)
    # Room for a batch is costly, so it waits until little else is lost.
    for_batches = is_soon_left or mean(truncation.is_batch()).value.max() > 0.999 * lost.value.max()
    wider = truncation.wider(float(doubt.max()), for_batches=bool(for_batches))
    if doubt.min() > WORTH_STATING:
        return Attempt.failed(wider)
    if is_bounded:
        cut = span * doubt
    else:
        stakes, horizon = Stakes(truncation, question), float(times[doubt <= WORTH_STATING].max())
        bound = _growth(truncation, stakes.order, horizon)
        if truncation.needs(bound.caps):
            if len(times) > 1:
                raise TooMuchWorkError("the late times need caps that the early ones do not")
            return Attempt.failed(np.maximum(bound.caps, wider))
        lost = mean(_lost_height(truncation, bound))
        cut = (
            _SAFETY
            * stakes.factor(bound.height)
            * bound.factor
            * np.exp(bound.rate * times.clip(max=horizon))
            * np.sum(lost, axis=0)
        )
    found, cut = question.solve(truncation, False), np.where(doubt > WORTH_STATING, np.inf, cut)
    if (lost.value <= lost.error).all() and lost.error.max() < _UNRESOLVED:  # no wider caps could show a smaller chance
        return Attempt(found, cut, None, truncation.unknown("that the paths which get very far are rare enough"))
    return Attempt(found, cut, wider)


def _growth(truncation: Truncation, order: int, horizon: float) -> Bound:
    if not (order and horizon):
        return Bound(truncation.caps, truncation.drift.ones, order)
    if bound := truncation.drift.growth(order, horizon):
        return bound
    raise UnknownDriftError(truncation.unknown("that the tokens do not explode by then"))


def _lost_height(truncation: Truncation, bound: Bound) -> Expression:
    """The bound's power of the height in a lost marking, and 0 in any other."""
    terms = [
        operation("*", float(weight), truncation.columns[place])
        for place, weight in zip(bound.height.places, bound.height.weights, strict=True)
    ]
    return operation("*", LOST, operation("**", operation("+", 1.0, *terms), float(bound.power)))


def _chance_of_change(truncation: Truncation, question: Question) -> float:
    """A bound on the chance that the expression ever changes on a lost path. It is small if the net runs away."""
    if not (question.is_of_marking(truncation) and truncation.is_well_rimmed):
        return 1.0
    values: Floats = truncation.evaluated(question.expression, truncation.tokens)
    outer = values[truncation.lost][0]
    if (values[truncation.rim | truncation.lost] != outer).any():
        return 1.0
    with suppress(NoAnswerError):
        drift, frozen = truncation.drift, truncation.drift.frozen
        far_values = truncation.evaluated(question.expression, frozen.tokens)
        if truncation.turns_beyond(question.expression) or (far_values != outer).any():
            return 1.0
        away = drift.runs_away(())
        if away and away[1] is not None and not truncation.needs(away[1]):
            return min(truncation.chance_of_return(values != outer), 1.0)
    return 1.0
