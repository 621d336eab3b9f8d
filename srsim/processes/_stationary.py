"""Switching that has gone on for ever, as someone who arrives at time 0 finds it.

That observer is in module i, bound for j and x before the switch, with a density in proportion to

    (the share of visits that go to i) · P(j follows i) · P(that sojourn > x).

The kernels and the solvers get there by elimination, mean sojourns and each law's own formula. None of that is used
here, so that a fault in it cannot agree with itself.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from srsim.base import NoAnswerError
from srsim.base.arrays import Floats
from srsim.laws import Law
from srsim.processes._replication import chooser

_MOST_DOUBLINGS = 1200  # enough steps to make a switch of the smallest probability that a float holds
_OCTAVES = 2.0 ** (np.arange(1, 65) / 8)  # eight of them, each in eight cells
_FARTHEST = 2.0**256  # times the mean


def visit_shares(routing: Floats) -> Floats:
    """The long-run share of the visits that each module gets."""
    return _after_many_steps(routing.tobytes(), len(routing))


@lru_cache(maxsize=8)
def _after_many_steps(routing: bytes, size: int) -> Floats:
    """The number of steps doubles until the first module is forgotten. Nothing is subtracted, so rare ones count."""
    # Idling on half of the steps changes no share, and breaks any cycle.
    steps = (np.frombuffer(routing).reshape(size, size) + np.eye(size)) / 2
    for _ in range(_MOST_DOUBLINGS):
        if (np.ptp(steps, axis=0) <= 1e-12 * steps.max(axis=0) + 1e-300).all():
            return np.asarray(steps.mean(axis=0))
        steps = steps @ steps
        steps /= steps.sum(axis=1, keepdims=True)
    raise NoAnswerError("some modules lead to each other too rarely for a stationary start; give a list for `start`")


@dataclass(frozen=True)
class _Staircase:
    """Steps that lie over a law's survival function. Step k has its value at ``edges[k]``, up to the next edge."""

    edges: list[float]
    heights: list[float]
    areas: Floats
    """Each step's area, and then that under the tail beyond them."""


@lru_cache(maxsize=4096)
def _staircase(law: Law) -> _Staircase:
    """The mean says only where the steps should lie, and so cannot bias a draw."""
    if not (scale := law.mean):
        return _Staircase([0.0], [0.0], np.zeros(1))
    edges = np.array([0.0, scale / 64])
    heights, beyond = law.sf(edges), 0.0
    while edges[-1] * heights[-1] > 1e-14 * scale or (heights[-1] and heights[:-1] @ np.diff(edges) < scale):
        if edges[-1] > min(_FARTHEST * scale, 1e300):  # a tail that lasts so long falls as a power
            power = math.log2(heights[-9] / heights[-1]) if len(heights) > 9 else math.inf
            beyond = edges[-1] * heights[-1] / max(power - 1, 1e-15)
            break
        further = edges[-1] * _OCTAVES
        edges, heights = np.append(edges, further), np.append(heights, law.sf(further))
        # Where SciPy integrates a density numerically, the far tail is noise. It ends where it stops falling.
        is_noise = ~(heights <= 2 * np.minimum.accumulate(heights)) | (heights < 0)
        heights[np.logical_or.accumulate(is_noise)] = 0.0
    return _Staircase(edges.tolist(), heights.tolist(), np.append(heights[:-1] * np.diff(edges), beyond))


def mid_sojourn(
    routing: Floats, laws: Sequence[Sequence[Law | None]], rng: np.random.Generator
) -> Callable[[], tuple[int, int, float]]:
    """A function that draws the module, the next one and the time until the switch.

    It picks a point under the staircases of all pairs, until one is also under the survival function.
    """
    flows = visit_shares(routing)[:, None] * routing
    pairs = [(i, j, law) for i, j in np.argwhere(flows).tolist() if (law := laws[i][j])]
    stairs = {law: _staircase(law) for _, _, law in pairs}
    pick_pair = chooser(rng, [flows[i, j] * stairs[law].areas.sum() for i, j, law in pairs])
    pick_step = {law: chooser(rng, own.areas) for law, own in stairs.items() if own.areas.any()}

    def draw() -> tuple[int, int, float]:
        while True:
            module, following, law = pairs[pick_pair()]
            step, edges, heights = pick_step[law](), stairs[law].edges, stairs[law].heights
            if step == len(edges) - 1:
                return module, following, edges[-1]
            rest, height = rng.uniform(edges[step], edges[step + 1]), rng.random() * heights[step]
            if height < heights[step + 1] or height < law.sf(rest):
                return module, following, rest

    return draw
