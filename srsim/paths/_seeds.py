"""Every random stream of a run. Each derives from the run's seed, a block's number and a purpose."""

import numpy as np

from srsim.base.arrays import Words
from srsim.paths.starts import StartSampler

PATHS, STARTS, SPLITTING, SPLITTING_PILOT, PARAMETERS, WINDOWS = range(6)
REPORTS = SPLITTING  # a dataset has no splitting

# No run has so many blocks, so what is drawn from these is independent of every estimate.
SAMPLE_BLOCK = 2**40
LONG_RUN_BLOCK = 2**40 + 1
FIRST_PILOT_BLOCK = 2**41


def stream(seed: int, block: int, purpose: int) -> np.random.SeedSequence:
    return np.random.SeedSequence(seed, spawn_key=(block, purpose))


def draw_seeds(seed: int, block: int, count: int, starts: StartSampler | None) -> tuple[Words, int]:
    """The seeds of a block's first `count` replications, and the events that finding their starts took.

    A replication's seed is a row of three random words, followed by the bits of its starting state if it has one.
    """
    words = np.random.SFC64(stream(seed, block, PATHS)).random_raw((count, 3))
    if starts is None:
        return words, 0
    drawn, events = starts.draw(np.random.default_rng(stream(seed, block, STARTS)), count)
    return np.hstack([words, np.ascontiguousarray(drawn).view(np.uint64)]), events


def reseed(bits: np.random.PCG64, high: int, low: int, sequence: int) -> None:
    """Restart a generator from three words, which costs far less than making a new one."""
    state = {"state": high << 64 | low, "inc": sequence << 1 | 1}
    bits.state = {"bit_generator": "PCG64", "state": state, "has_uint32": 0, "uinteger": 0}  # type: ignore[typeddict-item]
