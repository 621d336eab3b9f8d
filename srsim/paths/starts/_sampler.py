"""What draws starting states. An engine that it serves begins each path from the start on that path's seed."""

from typing import Protocol

import numpy as np

from srsim.base.arrays import Floats, Ints


class StartSampler(Protocol):
    """Draws starting states."""

    note: str
    engines: tuple[str, ...]
    """The engines that take these starts. Any other finds its own."""

    def draw(self, rng: np.random.Generator, count: int) -> tuple[Floats, int]:
        """`count` starts, each a row of numbers, and the events that they took. The first do not depend on `count`."""


def choose(rng: np.random.Generator, weights: Floats, count: int) -> Ints:
    """Indices drawn with probabilities proportional to the weights."""
    edges = np.cumsum(weights)
    return np.asarray(edges[:-1].searchsorted(rng.random(count) * edges[-1], side="right"))
