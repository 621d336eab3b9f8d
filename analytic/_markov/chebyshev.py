"""start·exp(generator·t) as a Chebyshev series in the uniformized step.

It needs about √(120·Λt) steps where uniformization needs Λt, so stiffness costs little. The terms stay
bounded if the generator's eigenvalues are real. Where they grow instead, the time is cut into shorter legs.
"""

import math
from typing import Any

import numpy as np
from scipy import sparse, special

from analytic._markov.chain import TooMuchWorkError
from analytic.methods import Values
from srsim.base import limit, past_limit
from srsim.base.arrays import EPSILON, Floats, Ints

_MOST_GROWTH = 200.0
_NEGLIGIBLE = 1e-25


def steps_for(mean: float) -> int:
    """The terms for a leg in which uniformization would take `mean` steps."""
    return int(math.sqrt(120 * min(mean, 1e30))) + 30


def chebyshev(generator: Any, start: Floats, blocks: Ints, times: Floats) -> Values:
    speed = float(-generator.diagonal().min()) or 1 / max(times[-1], 1e-300)
    twice_step = (2 * (generator.T / speed + sparse.eye_array(len(start)))).tocsr()
    laws, errors = np.zeros((2, len(times), len(start)))
    laws[times == 0] = law = start
    now, leg, relative, work, probabilities = 0.0, float(times[-1]), 0.0, 0.0, int((blocks == blocks[0]).sum())
    stray = np.zeros(len(start))  # the earlier legs' error, where it is more than `relative` of an entry
    while now < times[-1]:
        end = min(now + leg, times[-1])
        inside = np.flatnonzero((times > now) & (times <= end))
        means = speed * (np.append(times[inside], end) - now)
        found, sizes, growth, steps = _leg(twice_step, law, means, probabilities)
        own, carried = EPSILON * (2 * speed * (end - now) + 10 * steps), np.zeros_like(found)
        if growth <= _MOST_GROWTH and stray.max() > _NEGLIGIBLE:
            moved, its_sizes, its_growth, more = _leg(twice_step, stray, means, probabilities)
            carried, growth, steps = np.abs(moved) + own * its_sizes, max(growth, its_growth), steps + more
        work += steps * (generator.nnz + 3 * len(start) + 20_000)
        if growth > _MOST_GROWTH:
            leg /= 3
        else:
            laws[inside], errors[inside] = found[:-1], (relative + own) * sizes[:-1] + carried[:-1] + _NEGLIGIBLE
            stray = carried[-1] + own * (sizes[-1] - growth * np.abs(found[-1])).clip(0)
            relative += own * growth
            # A start in one state is the roughest law there is, so the leg after it can be longer too.
            law, now, leg = found[-1], end, leg * (2.001 if growth < 10 or not now else 1.0)
        if work > limit("work") or (work > limit("work") / 20 and now and work * times[-1] / now > 10 * limit("work")):
            raise TooMuchWorkError(f"it would take more operations than {past_limit('work')}")
    return Values(laws, errors)


def _leg(twice_step: Any, start: Floats, means: Floats, probabilities: int) -> tuple[Floats, Floats, float, int]:
    """The laws, the sizes of their terms, how much the terms grew, and the steps taken."""
    batch = np.empty((int(np.clip(2**22 // len(start), 8, 32)), len(start)))
    laws, sizes = np.zeros((2, len(means), len(start)))
    earlier, term, growth, low = twice_step @ start / 2, start, 0.0, 0
    mass = start[:probabilities].sum()
    while True:
        for row in range(len(batch)):
            batch[row], following = term, twice_step @ term
            following -= earlier
            earlier, term = term, following
        order = low + np.arange(len(batch))
        weights = np.where(order, 2.0, 1.0) * special.ive(order, means[:, None])
        magnitudes = np.abs(batch)
        norms = magnitudes[:, :probabilities].sum(axis=1)
        growth, low = growth + float(weights[-1] @ norms), low + len(batch)
        if not growth <= _MOST_GROWTH:
            return laws, sizes, math.inf, low
        active = slice(int((weights @ norms > 1e-3 * _NEGLIGIBLE).argmax()), None)
        laws[active] += weights[active] @ batch
        sizes[active] += weights[active] @ magnitudes
        if weights[-1, -1] * max(norms[-1], mass) * low < _NEGLIGIBLE:
            return laws, sizes, max(growth, 1.0), low
