"""An unbounded net at finite times: the error is the chance of passing a cap, times what may happen after that."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress

import numpy as np

from analytic._markov import TooMuchWorkError
from analytic._solvers.net._unbounded.drift import Bound
from analytic._solvers.net._unbounded.frozen import UnknownDriftError
from analytic._solvers.net._unbounded.stakes import Question, Stakes
from analytic._solvers.net._unbounded.truncation import LOST, WORTH_STATING, Attempt, Truncation
from analytic.methods import Values
from srsim.base import NoAnswerError, limit, limits, past_limit
from srsim.base.arrays import Floats
from srsim.formulas import Expression, operation

_SAFETY = 10
_UNRESOLVED = 1e-18
_HUGE_BATCH, _BATCH_SHARE = 10_000, 0.02


def attempt_at_times(truncation: Truncation, question: Question) -> Attempt:
    times, span = question.times, question.span(truncation)
    is_bounded = bool(np.isfinite(span).all())

    def mean(expression: Expression) -> Values:
        return truncation.solver().mean(expression, times, question.centre)

    is_late = times > 2 * truncation.mean_time_within  # by Markov's inequality, most paths are lost by then
    if is_late.any() and not is_late.all():
        raise TooMuchWorkError("the late times would only slow the early ones")
    is_soon_left = is_late.all()
    with nullcontext() if is_bounded else _sparing_work(truncation):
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
        bound = _growth(truncation, stakes, horizon)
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


@contextmanager
def _sparing_work(truncation: Truncation) -> Iterator[None]:
    """A chain that holds a huge batch gets little work, since a growing expression magnifies its rounding."""
    arcs = [amount for rule in truncation.structure.rules for amount in rule.outputs.values()]
    if not any(isinstance(amount, float) and _HUGE_BATCH <= amount <= truncation.caps.max() for amount in arcs):
        yield
        return
    try:
        with limits(work=max(int(_BATCH_SHARE * limit("work")), 1)):
            yield
    except TooMuchWorkError:
        raise TooMuchWorkError(
            f"following a huge batch token by token would take more than {_BATCH_SHARE:.0%} of {past_limit('work')}"
        ) from None


def _growth(truncation: Truncation, stakes: Stakes, horizon: float) -> Bound:
    if not (stakes.order and horizon):
        return Bound(truncation.caps, stakes.steepened(truncation.drift.ones), stakes.order)
    if bound := truncation.drift.growth(stakes.order, horizon, stakes.steepened):
        return bound
    what = "so steep an expression has a finite mean" if stakes.is_exponential else "the tokens do not explode"
    raise UnknownDriftError(truncation.unknown(f"that {what} by then"))


def _lost_height(truncation: Truncation, bound: Bound) -> Expression:
    """The bound's power of the height in a lost marking, and 0 in any other."""
    return operation("*", LOST, operation("**", bound.height.formula(truncation.columns), float(bound.power)))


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
