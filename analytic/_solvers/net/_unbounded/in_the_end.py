"""An unbounded net at t = inf, where what happens beyond the caps, however seldom, happens in the end.

Nothing is concluded from the markings within the caps until the drift beyond them is established.
"""

from collections.abc import Collection
from contextlib import suppress

import numpy as np

from analytic._markov import long_run
from analytic._solvers.net._unbounded.drift import SLIGHT, Bound
from analytic._solvers.net._unbounded.far_limits import limit_on_escape
from analytic._solvers.net._unbounded.frozen import UnknownDriftError
from analytic._solvers.net._unbounded.heights import Height
from analytic._solvers.net._unbounded.stakes import Question, Stakes
from analytic._solvers.net._unbounded.truncation import (
    LOST,
    ROW,
    WORTH_STATING,
    Attempt,
    Truncation,
    chance_of_entering,
    recurrent,
)
from analytic.methods import CENTRE, Values
from srsim.base import NoAnswerError
from srsim.base.arrays import Bools, Ints
from srsim.base.chains import reachable, reaching
from srsim.formulas import Expression, names, operation

_ENDLESS = Values(np.full(1, np.inf), np.zeros(1))


def attempt_limit(truncation: Truncation, question: Question) -> Attempt:
    """The limit of a mean or of a rate."""
    if not truncation.is_well_rimmed:
        return Attempt.failed(truncation.wider(1.0))
    try:
        stakes, drift = Stakes(truncation, question), truncation.drift
        has_one_ending = not stakes.is_exponential and _has_one_ending(truncation, question)
        if has_one_ending and (bound := drift.comes_back(stakes.order + SLIGHT)):
            return _unless_changed(truncation, bound.caps) or Attempt.exact(question.solve(truncation, True))
        if bound := drift.excursion(stakes.order, stakes.steepened):
            wider = _unless_changed(truncation, bound.caps, names(question.expression))
            return wider or _blocked(truncation, question, stakes, bound)
        return _escaping(truncation, question, stakes)
    except UnknownDriftError as unknown:
        return Attempt.failed(truncation.wider(1.0), str(unknown))


def attempt_ever(truncation: Truncation, question: Question) -> Attempt:
    """The chance of ever meeting the condition at which the net stops. The lost paths alone are in doubt."""
    plain, chain = Attempt.failed(None), truncation.solver().chain
    with suppress(NoAnswerError):
        if (doubt := chance_of_entering(chain, chain.values[LOST])) <= WORTH_STATING:
            plain = Attempt(question.solve(truncation, False), np.array([doubt]), truncation.wider(doubt))
    if plain.cut[0] <= 1e-13 * plain.found.value[0]:
        return plain
    by_drift = attempt_limit(truncation, question)
    return plain if plain.cut[0] < by_drift.cut[0] else by_drift


def attempt_time_to(truncation: Truncation, condition: Expression) -> Attempt:
    """The mean time until the condition at which the net stops."""
    chain = truncation.solver().chain
    has_stopped = truncation.evaluated(condition, truncation.tokens)[chain.values[ROW]] > 0
    if (recurrent(chain) & ~has_stopped & ~chain.values[LOST]).any():
        return Attempt.exact(_ENDLESS)
    if not truncation.is_well_rimmed:
        return Attempt.failed(truncation.wider(1.0))
    try:
        drift = truncation.drift
        if not (has_stopped.any() or drift.frozen.stopped.any()):
            return _unless_changed(truncation, truncation.caps) or Attempt.exact(_ENDLESS)
        if not (bound := drift.excursion(0)):
            _way_out(truncation, condition)
            return _unless_changed(truncation, truncation.caps, strictly=True) or Attempt.exact(_ENDLESS)
        if wider := _unless_changed(truncation, bound.caps):
            return wider
    except UnknownDriftError as unknown:
        return Attempt.failed(truncation.wider(1.0), str(unknown))
    if (doubt := chance_of_entering(chain, chain.values[LOST])) > WORTH_STATING:
        return Attempt.failed(truncation.wider(doubt))
    found = long_run.time_to(chain, operation("or", condition, operation(">", LOST, 0.0)))
    cut = doubt * (10 * len(chain) * found.value + _time_beyond(truncation, bound))
    return Attempt(found, cut, truncation.wider(doubt))


def _unless_changed(
    truncation: Truncation, caps: Ints, counts: Collection[str] = (), *, strictly: bool = False
) -> Attempt | None:
    """An attempt that asks for wider caps, if the drift's test does, or if the net does something new beyond these."""
    if (unchanged := truncation.drift.caps_past_changes(counts, strictly=strictly)) is None:
        raise UnknownDriftError(truncation.unknown("what happens after transitions that need a vast number of tokens"))
    if truncation.needs(caps := np.maximum(caps, unchanged)):
        return Attempt.failed(np.maximum(caps, truncation.wider(0.0)))
    return None


def _time_beyond(truncation: Truncation, bound: Bound) -> float:
    """A bound on the mean time that a lost path stays away, weighted by the question's power of the height."""
    return float(bound.factor * bound.height(truncation.tokens[truncation.lost]).max() ** bound.power)


def _has_one_ending(truncation: Truncation, question: Question) -> bool:
    """Whether the expression has one value wherever a path that comes back, or settles beyond the caps, can end."""
    if not question.is_of_marking(truncation):
        return False
    chain, frozen = truncation.solver(blocked=True).chain, truncation.drift.frozen
    rows = chain.values[ROW]
    endings = rows[recurrent(chain) & reachable(chain.jumps, truncation.rim[rows])]
    far = frozen.tokens[frozen.beyond[frozen.site] & (frozen.settled | truncation.rates_out[endings].any())]
    values = truncation.evaluated(question.expression, np.concatenate([truncation.tokens[endings], far]))
    # A condition may hold only between two sites; one at which the net stops has sites of its own.
    is_seen = question.expression == truncation.stop or not len(far) or not _named(truncation, question.expression)
    return bool(
        is_seen and len(values) and (values == values[0]).all() and not truncation.chain.start @ truncation.lost
    )


def _named(truncation: Truncation, expression: Expression) -> list[int]:
    return [
        place for place in truncation.drift.frozen.places.tolist() if truncation.columns[place] in names(expression)
    ]


def _blocked(truncation: Truncation, question: Question, stakes: Stakes, bound: Bound) -> Attempt:
    """The net always comes back, so blocking it at the caps matters only while it is there, or before it settles."""
    chain = truncation.solver(blocked=True).chain
    at_cap = (truncation.rates_out + truncation.lost)[chain.values[ROW]] > 0
    doubt = float(long_run.law(chain)[at_cap].sum())
    if (on_the_way := at_cap & ~recurrent(chain)).any():
        doubt += chance_of_entering(chain, on_the_way)
    if doubt > WORTH_STATING:
        return Attempt.failed(truncation.wider(doubt))
    found = question.solve(truncation, True)
    is_timeless = names(question.expression) <= {*truncation.columns, CENTRE}
    if not is_timeless and truncation.turns_beyond(question.expression):
        return Attempt.failed(truncation.wider(1.0))  # time or a count would magnify even the rarest marking
    margin = 10 * len(chain) + (1 + truncation.rates_out.max()) * _time_beyond(truncation, bound)
    size = stakes.factor(bound.height) + np.nan_to_num(np.abs(found.value), posinf=0.0, neginf=0.0)
    return Attempt(found, doubt * margin * size, truncation.wider(doubt))


def _way_out(truncation: Truncation, expression: Expression) -> tuple[Height, Ints | None, bool]:
    """A height that passes every bound, caps beyond which it only rises, and whether some paths never come back."""
    drift = truncation.drift
    away = drift.runs_away(_named(truncation, expression))
    if away and (away[0].weights * truncation.passed[away[0].places]).any():
        return *away, True
    if drift.wanders():
        return drift.ones, None, False
    raise UnknownDriftError(
        truncation.unknown("that the net comes back soon enough for this limit, or that every path runs away")
    )


def _escaping(truncation: Truncation, question: Question, stakes: Stakes) -> Attempt:
    """The paths that no closed class within the caps traps pass every bound, where the expression has a limit."""
    height, outward_caps, is_transient = _way_out(truncation, question.expression)
    if wider := _unless_changed(truncation, truncation.caps, strictly=True):
        return wider
    chain = truncation.solver().chain
    rows, lost = chain.values[ROW], chain.values[LOST]
    traps: Bools = recurrent(chain) & ~lost
    undecided = reaching(chain.jumps, traps) & truncation.rim[rows]
    may_be_trapped = undecided.any()
    if may_be_trapped and not is_transient:
        raise UnknownDriftError(truncation.unknown("the limit: every path ends, but ever fewer get ever further first"))
    limit = limit_on_escape(truncation, question, height, stakes.order)
    if np.isinf(limit) or not traps.any():
        return Attempt.exact(Values(np.array([limit]), np.array([1e-12 * np.nan_to_num(abs(limit), posinf=0.0)])))
    doubt = 0.0
    if may_be_trapped:
        if outward_caps is None:
            raise UnknownDriftError(truncation.unknown("how many paths come back, as the drift turns too far out"))
        if wider := _unless_changed(truncation, outward_caps):
            return wider
        # A lost path may be unlikely to come back, or unlikely to have got so far while it still could be trapped.
        comes_back = truncation.chance_of_return(np.isin(np.arange(len(truncation.lost)), rows[traps]))
        doubt = min(comes_back * chance_of_entering(chain, lost), chance_of_entering(chain, undecided))
        if doubt > WORTH_STATING:
            return Attempt.failed(truncation.wider(doubt))
    if question.is_of_marking(truncation) or not (question.slope or "t" in names(question.expression)):
        trapped = operation("*", question.expression, operation("-", 1.0, LOST))
        value, error = long_run.mean(chain, trapped, float(question.centre[0]))
    else:
        value, error = question.solve(truncation, False)  # nothing moves in a lost marking
    escape, escape_error = long_run.mean(chain, LOST)
    found = Values(value + limit * escape, error + abs(limit) * (escape_error + 1e-12 * escape))
    return Attempt(found, np.array([doubt * (stakes.factor(height) + abs(limit))]), truncation.wider(doubt))
