"""What an expression tends to on the paths whose tokens grow for ever."""

import numpy as np

from analytic._solvers.net._unbounded.frozen import UnknownDriftError
from analytic._solvers.net._unbounded.heights import Height
from analytic._solvers.net._unbounded.stakes import Question
from analytic._solvers.net._unbounded.truncation import Truncation
from analytic.methods import CENTRE
from srsim.base.arrays import Bools, Floats
from srsim.base.chains import closed_classes
from srsim.formulas import Expression, Operation, comparisons, names

_LARGE, _LARGER = 1e20, 1e40


def limit_on_escape(truncation: Truncation, question: Question, height: Height, order: int) -> float:
    """The limit of the question's mean on such paths. `order` is the power of the tokens that bounds its size."""
    frozen, expression = truncation.drift.frozen, question.expression
    sites = np.asarray(frozen.top[:, height.weights > 0].any(axis=1))
    limits = np.full(1, np.nan)
    match expression:
        case str(name) if question.slope:
            limits = _speeds(truncation, name, sites)
        case Operation("/", (str(name), "t")) if not question.slope:
            limits = _speeds(truncation, name, sites)
        case str(name) if name not in truncation.columns:
            limits = np.where(_speeds(truncation, name, sites) > 0, np.inf, np.nan)
        case _ if not question.slope and names(expression) <= {*truncation.columns, CENTRE}:
            limits = _of_marking(truncation, expression, float(question.centre[0]), sites)
            # A few paths that lag behind could outweigh the rest, unless the expression is bounded.
            limits = np.where(np.isfinite(limits) & (order > 0), np.nan, limits)
    if not (len(limits) and np.allclose(limits, limits[0], rtol=1e-13, atol=0.0)):
        raise UnknownDriftError(truncation.unknown("a limit of this expression on the paths that run away"))
    return float(limits[0])


def _averages(truncation: Truncation, per_jump: Floats, sites: Bools) -> Floats:
    """For each closed class of these sites, a gain's long-run mean in a unit of time."""
    frozen, cycles = truncation.drift.frozen, truncation.drift.cycles
    gains, times = cycles.per_cycle(np.column_stack([per_jump, frozen.sojourn]))[sites[frozen.site[cycles.left]]].T
    with np.errstate(all="ignore"):
        return np.asarray(gains / times)


def _speeds(truncation: Truncation, name: str, sites: Bools) -> Floats:
    """How fast a count or an unbounded place grows."""
    frozen = truncation.drift.frozen
    if name in truncation.structure.counts:
        gains = 1.0 * np.array([rule.count == name for rule in truncation.structure.rules])[frozen.label]
    elif name in (unbounded := [truncation.columns[place] for place in frozen.places]):
        gains = frozen.steps[:, unbounded.index(name)]
    else:
        return np.full(1, np.nan)
    speeds, traffic = (_averages(truncation, frozen.per_state(one), sites) for one in (gains, np.abs(gains)))
    if len(frozen.places) > 1 or ((np.abs(speeds) <= 1e-3 * traffic) & (traffic > 0)).any():
        return np.full(1, np.nan)  # what is left of the difference may be rounding
    return np.where(speeds > _LARGER, np.inf, np.where(speeds > 1 / _LARGER, speeds, 0.0))


def _of_marking(truncation: Truncation, expression: Expression, centre: float, sites: Bools) -> Floats:
    frozen = truncation.drift.frozen

    def with_tokens(part: Expression, many: float) -> Floats:
        tokens = frozen.tokens.copy()
        tokens[:, frozen.places] = np.where(frozen.top[frozen.site], many, tokens[:, frozen.places].clip(max=many))
        return truncation.evaluated(part, tokens, **{CENTRE: centre})

    large, larger = with_tokens(expression, _LARGE), with_tokens(expression, _LARGER)
    is_tangible = frozen.sojourn > 0
    if (larger[is_tangible] > _LARGE).any() and (larger[is_tangible] < -_LARGE).any():
        return np.full(1, np.nan)
    if len(frozen.places) == 1:
        large, larger = (
            _averages(truncation, np.where(is_tangible, values, 0.0) * frozen.sojourn, sites)
            for values in (large, larger)
        )
    else:
        # The sites do not show how several places compare as they grow, so that must not matter.
        unbounded, is_last = {truncation.columns[place] for place in frozen.places}, frozen.top.any(axis=1)
        for part in comparisons(expression):
            signs = np.sign(with_tokens(Operation("-", part.operands), _LARGER)[is_last[frozen.site]])
            if len(names(part) & unbounded) > 1 and np.ptp(signs):
                return np.full(1, np.nan)
        recurring = np.concatenate(closed_classes(frozen.matrix(frozen.chance)))
        recurring = recurring[sites[frozen.site[recurring]] & is_tangible[recurring]]
        large, larger = large[recurring], larger[recurring]
    with np.errstate(invalid="ignore"):
        grows = np.isinf(larger) | (np.abs(larger) > 1.5 * np.abs(large)) & (np.abs(larger) > 1e-15)
        settles = np.abs(larger - large) <= 1e-13 * np.abs(larger) + 1e-15
        settled = np.where(np.abs(larger) < 1e-15 * np.abs(large), 0.0, larger)
        return np.where(grows, larger * np.inf, np.where(settles, settled, np.nan))
