"""Blocks of replications: the units of work. Their sizes are fixed, and each has random streams of its own."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

_FIRST_BLOCK = 128


@dataclass(frozen=True)
class Block:
    """Replications `start` to ``start + size − 1``, which draw from the seed's child number `index`."""

    index: int
    start: int
    size: int
    cut_away: int = 0
    """The replications that cuts have taken from earlier blocks. A trace counts them, since it knows of no cuts."""


def blocks(largest: int, cuts: Sequence[int] = ()) -> Iterator[Block]:
    """All blocks. They begin small, so that a few slow replications are still shared among jobs.

    A block also ends at each of the `cuts`, so that the replications after one draw from unused streams.
    """
    index, start, size, cut_away = 0, 0, _FIRST_BLOCK, 0
    while True:
        end = min([start + size, *(cut for cut in cuts if cut > start)])
        yield Block(index, start, end - start, cut_away)
        cut_away += start + size - end
        index, start, size = index + 1, end, min(2 * size, largest) if index % 2 else size
