"""The seeds of replications, which derive from the seed of a run."""

import numpy as np

from srsim.base.arrays import Words
from srsim.paths.starts import StartSampler


def draw_tickets(seed: int, index: int, count: int, starts: StartSampler | None) -> tuple[Words, int]:
    """The first `count` tickets of a block, and the events that finding their starts took."""
    words = np.random.SFC64(np.random.SeedSequence(seed, spawn_key=(index, 0))).random_raw((count, 3))
    if starts is None:
        return words, 0
    drawn, events = starts.draw(np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(index, 1))), count)
    return np.hstack([words, np.ascontiguousarray(drawn).view(np.uint64)]), events
