"""Paths that are each drawn as far as their reader needs."""

from collections.abc import Callable

import numpy as np

from srsim.base.arrays import Bools, Floats, Ints, Words
from srsim.paths import Engine, Paths, Replay

_ROWS = 200_000


def followed(
    engine: Engine, seeds: Words, horizon: float, read: Callable[[Ints, Paths], tuple[Floats, Bools]]
) -> tuple[Floats, int]:
    """A row of values for each seed, and the events that they took. `read` also says which paths were long enough."""
    replay, found, events = Replay(engine, seeds, min(_ROWS, engine.pace.events // 50)), None, 0
    for own, paths in replay.chunks(lambda known: max(horizon, 2 * float(known.min()))):
        values, is_known = read(own, paths)
        found = np.empty((len(seeds), values.shape[1])) if found is None else found
        found[own], events = values, events + len(paths.time)
        replay.further(own[~is_known], paths.until[~is_known])
    assert found is not None
    return found, events
