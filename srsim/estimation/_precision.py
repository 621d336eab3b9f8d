"""The stopping rule of a run to a given precision."""

import math
from collections.abc import Iterable

import numpy as np

from srsim.base.arrays import Floats
from srsim.estimation._intervals import Interval


def rounded_up(count: float) -> int:
    """A count rounded up to two significant digits, as befits a forecast."""
    unit = 10 ** max(math.floor(math.log10(max(count, 1.0))) - 1, 0)
    return int(math.ceil(count / unit) * unit)


def shortfall(
    intervals: Iterable[tuple[str, Floats, Interval]], precision: float | None, replications: int
) -> str | None:
    """Why the precision is not yet reached, or None if it is or if none was asked for."""
    if precision is None:
        return None
    worst, where = precision, None
    for text, times, interval in intervals:
        width, size = interval.half_width, np.abs(interval.estimate)
        with np.errstate(divide="ignore", invalid="ignore"):
            # No run could bring a 0 within a share of itself, and at t = 0 a 0 is the start, not a rare event.
            relative = np.where((width == 0) | ((times == 0) & (size == 0)), 0.0, width / size)
        relative[np.isnan(interval.estimate)] = 0.0
        if relative.max() > worst:
            worst, where = float(relative.max()), f"{text} at t = {times[relative.argmax()]:g}"
    if where is None:
        return None
    start = f"precision {precision:g} was not reached in {replications:,} replications: {where}"
    if not math.isfinite(worst):
        return f"{start} is estimated as 0 or has an unbounded interval. Leave it out, or raise the replications"
    needed = rounded_up(replications * (worst / precision) ** 2)
    return f"{start} has {worst:.3g}. Raise the replications to about {needed:,}"
