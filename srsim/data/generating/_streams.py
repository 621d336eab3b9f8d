"""Random numbers beside a path's own.

A project has one key for each purpose, and draws from it failure by failure. So neither the other projects, the
horizon nor another option changes a draw.
"""

import numpy as np

from srsim import paths
from srsim.base.arrays import Floats, Ints, Words
from srsim.base.jit import compiled, helper
from srsim.kernels import uniform
from srsim.laws import Law

FAMILY, UNREPORTED, DELAY = range(3)


def draw_keys(seed: int, block: int, count: int) -> Words:
    """Three words for each project and purpose."""
    return np.random.SFC64(paths.stream(seed, block, paths.REPORTS)).random_raw((count, 3, 3))


@helper
def restart(stream: Words, keys: Words, project: int, purpose: int) -> None:
    for word in range(3):
        stream[word] = keys[project, purpose, word]
    stream[3] = 1


@compiled
def _fill(keys: Words, purpose: int, first: Ints, stream: Words, drawn: Floats) -> None:
    for project in range(len(keys)):
        restart(stream, keys, project, purpose)
        for index in range(first[project], first[project + 1]):
            drawn[index] = uniform(stream)


def uniforms(keys: Words, purpose: int, first: Ints) -> Floats:
    """A uniform number for each failure."""
    drawn = np.empty(first[-1])
    _fill(keys, purpose, first, np.empty(4, dtype=np.uint64), drawn)
    return drawn


def delays(law: Law, keys: Words, first: Ints) -> Floats:
    """A draw from the law for each failure."""
    bits = np.random.PCG64(0)
    draw = law.sampler(np.random.Generator(bits))
    drawn: list[float] = []
    for words, count in zip(keys[:, DELAY].tolist(), np.diff(first).tolist(), strict=True):
        if count:
            paths.reseed(bits, *words)
            drawn += [draw() for _ in range(count)]
    return np.array(drawn, dtype=float)
