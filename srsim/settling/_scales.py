"""How long a model takes to forget its start, as far as its chains, laws and hazards tell."""

from bisect import bisect_left
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from srsim.base import NoAnswerError
from srsim.base.arrays import Bools, Floats, Ints
from srsim.base.chains import closed_classes
from srsim.laws import Law
from srsim.laws.hazards import Constant, Hazard
from srsim.paths import Outlook

UNLIKELY = 1e-7
_STEADY = 1e-4


def closed_states(size: int, source: Ints, target: Ints, delays: Floats) -> tuple[Bools, float, int]:
    """The states of the closed classes, the longest mean delay that a path in one cannot do without, and their number.

    Without the slower steps each class still has only one part that cannot be left, so those hold no path for long.
    """
    from scipy import sparse

    def classes(chosen: Bools) -> list[Ints]:
        return closed_classes(
            sparse.csr_array((np.ones(chosen.sum()), (source[chosen], target[chosen])), shape=(size, size))
        )

    def is_enough(longest: float) -> bool:
        return sum(closed[states[0]] for states in classes(delays <= longest)) == len(whole)

    whole = classes(source >= 0)
    closed = np.isin(np.arange(size), np.concatenate(whole))
    candidates = np.unique(np.append(delays[closed[source]], 0.0)).tolist()
    return closed, float(candidates[min(bisect_left(candidates, True, key=is_enough), len(candidates) - 1)]), len(whole)


def of_chain(jumps: Floats, sojourns: Floats) -> tuple[Bools, float]:
    """The first two of those, for a matrix of probabilities and the mean sojourns."""
    source, target = np.nonzero(jumps)
    return closed_states(len(jumps), source, target, sojourns[source] / jumps[source, target])[:2]


def typical(law: Law | None) -> float:
    """A duration's scale of time, even if its mean is infinite."""
    return 0.0 if law is None else law.mean if law.mean < np.inf else float(law.quantile(0.9))


def with_laws(outlook: Outlook, laws: Iterable[Law | None]) -> Outlook:
    """For a model that draws from these laws for ever."""
    if any(law and law.moment(2) == np.inf for law in set(laws)):
        return replace(
            outlook, trouble="a duration that comes again and again has an infinite variance, so no run is long enough"
        )
    return outlook


def with_hazard(outlook: Outlook, hazard: Hazard) -> Outlook:
    """For a model that runs under this hazard for ever. Its averages over doubling spans must become steady."""
    if isinstance(hazard, Constant):
        return outlook
    unsteady = replace(outlook, trouble="a hazard never settles to a steady level")
    times = 2.0 ** np.arange(-30, 100)
    times = times[times <= hazard._reach()]
    try:
        levels = np.array([hazard._exposure().cumulative(t) for t in times.tolist()])
    except NoAnswerError:
        return unsteady
    with np.errstate(invalid="ignore"):
        averages = np.diff(levels) / times[:-1]
        is_steady = (np.abs(averages - averages[-1]) <= _STEADY * averages[-1]) | (levels[-1] - levels[:-1] < UNLIKELY)
    first = len(is_steady) - int(np.argmin(np.append(is_steady[::-1], False)))
    if first > len(is_steady) - 4:
        return unsteady
    return replace(outlook, earliest=max(outlook.earliest, float(times[first])))
