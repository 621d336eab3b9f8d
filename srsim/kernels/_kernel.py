"""What a family's kernel is, and the loop over replications that all kernels share."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from types import FunctionType
from typing import Any, TypeAlias

import numpy as np

from srsim.base.arrays import Array, Floats, Ints, Words
from srsim.base.jit import compiled, helper

PathFunction: TypeAlias = Callable[[Any, Words, Floats, float, Floats, int], tuple[int, float]]
"""``path(parameters, stream, start, horizon, rows, row)`` records one path from `row` on.

It returns the next free row and the time of its first event past the horizon (inf if there is none).
It must stop once ``is_full(rows, row)``; the engine then draws that path again with more room.
"""


@dataclass(frozen=True, eq=False)
class Kernel:
    """A compiled path function with one model's plain arrays.

    Each run gets its own copies of `scratch`, at the end of the parameters. A path that cannot go on
    returns a negative time, and `failure` then makes the error from the scratch arrays.
    """

    path: PathFunction
    parameters: tuple[Any, ...]
    scratch: tuple[Array, ...] = ()
    failure: Callable[..., Exception] = RuntimeError


@helper
def record(rows: Floats, row: int, time: float, values: tuple[float, ...]) -> int:
    """Write the state entered at `time`, and return the next row."""
    if row < rows.shape[1]:
        at = np.uint64(row)  # an unsigned index spares the check for a negative one
        rows[0, at] = time
        for column in range(len(values)):
            rows[column + 1, at] = values[column]
    return row + 1


@helper
def is_full(rows: Floats, row: int) -> bool:
    """Whether a record has been lost for lack of room."""
    return bool(row > rows.shape[1])


SPARE_ROOM = 1.1
"""No path is begun with less room than this many times the longest so far, since it would probably be lost."""

_path: PathFunction  # each family's copy of _fill sees its own


def _fill(
    parameters: Any, seeds: Words, horizon: float, stream: Words, rows: Floats, first: Ints, until: Floats
) -> int:
    """Draw paths until the seeds or the rows run out, and return how many are whole, or −1 if one fails."""
    row = first[0] = longest = 0
    starts = seeds.view(np.float64)
    for index in range(len(seeds)):
        stream[0], stream[1], stream[2], stream[3] = (seeds[index, 0], seeds[index, 1], seeds[index, 2], 1)
        row, until[index] = _path(parameters, stream, starts[index, 3:], horizon, rows, row)  # noqa: F821
        if until[index] < 0:
            return -1
        if is_full(rows, row):
            return index
        first[index + 1], longest = row, max(longest, row - first[index])
        if rows.shape[1] - row < SPARE_ROOM * longest:
            return index + 1
    return len(seeds)


@cache
def filler(path: PathFunction) -> Callable[..., int]:
    """The shared loop, compiled around one path function.

    Numba cannot cache code that takes a function as an argument or closes over one, so the loop is
    copied with the path function as a global.
    """
    copy = FunctionType(_fill.__code__, {**globals(), "_path": path})
    copy.__qualname__ = f"fill_{path.__module__.rpartition('.')[2]}{path.__name__}"
    return compiled(copy)
