"""A verdict in words: what it rests on, what it could resolve, and what would settle it."""

import numpy as np

from srsim.base.arrays import Bools
from validation._claims import COMPLEMENT_FACTOR
from validation._verdicts.verdict import Comparison

_MOST_NAMED = 6


def percent(share: float) -> str:
    return f"{100 * share:.2g}%" if share < 0.995 else f"{100 * share:,.0f}%"


def level(comparison: Comparison) -> str:
    return "exact" if comparison.has_exact_band else "approximate"


def explanation(comparison: Comparison) -> str:
    if comparison.is_interrupted:
        return "interrupted, so there is no verdict"
    reason = {"agrees": _agreement, "disagrees": _disagreement, "inconclusive": _doubt}[comparison.verdict]
    parts = [reason(comparison), _beside_the_solver(comparison), comparison.remark, f"the level is {level(comparison)}"]
    return "; ".join(filter(None, parts))


def _beside_the_solver(comparison: Comparison) -> str:
    """The solver shows errors in a typed claim that are far too small for any simulation."""
    claim, distance = comparison.claim, comparison.distance
    if comparison.solved is None or np.isnan(distance).all():
        return ""
    doubt, where = claim.doubt(comparison.solved), " where both have values" * bool(np.isnan(distance).any())
    if not (distance > doubt).any():
        return f"it equals the solver's curve{where}, within {np.nanmax(distance + doubt):.1g}"
    at = np.where(distance > doubt, distance, -1).argmax()
    return f"it DIFFERS from the solver's curve, by {distance[at]:.2g} at t = {claim.times[at]:g}"


def _resolution(comparison: Comparison) -> str:
    widest, demand = comparison.half_width.max(), comparison.demand
    text = f"resolves ±{widest:.2g}" if widest < np.inf else "some point is unresolved"
    if 0 < comparison.resolution < np.inf:
        whole = "the largest value of 1 − the curve" if demand.is_near_one else "the curve's largest value"
        text += f" ({percent(widest / demand.rarity)} of {whole})"
    return f"{text}, allowing for {comparison.widened_for}" if comparison.widened_for else text


def _named(comparison: Comparison, points: Bools) -> str:
    times = np.unique(comparison.claim.times[points])
    shown = [f"{time:g}" for time in times]
    if len(times) > _MOST_NAMED:
        shown[_MOST_NAMED - 1 :] = ["...", f"{shown[-1]} ({len(times)} points)"]
    return f"{comparison.claim.axis} = {', '.join(shown)}"


def _agreement(comparison: Comparison) -> str:
    if np.isinf(comparison.claim.value).all():
        return "infinite, as a path has shown"
    text = _resolution(comparison)
    if (saved := comparison.saved_by_rounding).any():
        text += f", with the table's rounding of ±{comparison.rounding[saved].max():.2g}"
    if (weak := comparison.resolves_little).any():
        own = "its own value or complement" if comparison.claim.is_share else "its own value"
        bar = percent(COMPLEMENT_FACTOR * comparison.tolerance)
        text += f"; resolves little at {_named(comparison, weak)}, where the band is wider than {bar} of {own}"
    return text


def digits_to_show(comparison: Comparison) -> int:
    """Enough to tell the complement of a probability near 1."""
    demand = comparison.demand
    return min(max(6, 4 - int(np.log10(demand.complement))), 17) if demand.is_near_one else 6


def _disagreement(comparison: Comparison) -> str:
    claim, excess, digits = comparison.claim, comparison.excess, digits_to_show(comparison)
    with np.errstate(divide="ignore", invalid="ignore"):
        # Of a distribution function, the largest gap says most; of any other curve, the most significant.
        unit = 1.0 if claim.is_distribution else comparison.half_width
        worst = np.where(excess > 0, np.nan_to_num(excess / unit), -np.inf).argmax()
    value, estimate = claim.value[worst], comparison.band.estimate[worst]
    gap = f" by {abs(value - estimate):.2g}" if abs(value - estimate) < np.inf else ""
    if rounding := comparison.rounding[worst]:
        gap += f", which the table's rounding of ±{rounding:.2g} does not explain"
    return (
        f"outside the band at {np.count_nonzero(excess > 0)} of {len(excess)} points; at {claim.axis} = "
        f"{claim.times[worst]:g} the curve is {value:.{digits}g}, {'above' if value > estimate else 'below'} "
        f"the estimate {estimate:.{digits}g}{gap}; {_resolution(comparison)}"
    )


def _doubt(comparison: Comparison) -> str:
    if reason := comparison.claim.excuse or comparison.claim.missing or comparison.withheld:
        return reason
    if comparison.trust < 1:
        more = f"it takes {comparison.needed:,} or more" if comparison.needed else "at some time no path scored"
        return f"too few replications carry the estimate for its band to be trusted; {more}"
    resolution = _resolution(comparison)
    if (coarse := comparison.lacks_digits).any():
        return (
            f"{resolution}; at {_named(comparison, coarse)} the value as written is outside the band, and only its "
            f"rounding of ±{comparison.rounding[coarse].max():.2g} saves it. Give more digits, or a column error"
        )
    if comparison.solved and (apart := comparison.contradicted).any():
        at, digits = apart.argmax(), digits_to_show(comparison)
        return (
            f"{resolution}; but at t = {comparison.claim.times[at]:g} the solver has "
            f"{comparison.solved.value[at]:.{digits}g} and the curve {comparison.claim.value[at]:.{digits}g}, "
            "so the sample may lack something rare"
        )
    demand, widest = comparison.demand, comparison.half_width.max()
    wanted = percent(comparison.tolerance * (COMPLEMENT_FACTOR if demand.is_near_one else 1))
    if comparison.claim.engine and widest < np.inf and demand.half_width:
        return (
            f"{resolution}; {wanted} takes about {(widest / demand.half_width) ** 2:,.1f} times as many on each engine"
        )
    if comparison.needed:
        return f"{resolution}; {wanted} takes about {comparison.needed:,} replications"
    return f"{resolution}; no number of replications is enough, since {_obstacle(comparison)}"


def _obstacle(comparison: Comparison) -> str:
    claim, band = comparison.claim, comparison.band
    if np.isnan(band.estimate).any():
        return "the simulation has no estimate at some time; see the notes"
    if np.isnan(claim.value).any():
        return f"the solver has no value at {claim.axis} = {claim.times[np.isnan(claim.value).argmax()]:g}"
    if comparison.unrefuted_infinity.any():
        return "the curve is infinite where no path has shown it to be"
    if np.isinf(band.half_width).any():
        endless = "some paths with those values never end, or are too long to follow"
        return endless if comparison.widened_for else "the variance may be infinite"
    if comparison.demand.peak == 0 and claim.error.max() < 1e-9:
        return "the curve is 0 throughout, and simulation can only bound that"
    if claim.gap > claim.error.max():
        return f"the curve puts a probability of {claim.gap:.2g} between the points that can be tested"
    return f"the curve's own error is up to {claim.error.max():.2g}"
