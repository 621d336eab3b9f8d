"""What a model's description tells of the far future of its paths."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TypeAlias

from srsim.base.arrays import Bools, Floats

Rows: TypeAlias = Mapping[str, Floats]


@dataclass(frozen=True, eq=False)
class Outlook:
    """No sample shows what comes after it ends, so the long run is not read from a path until this allows it.

    Attributes
    ----------
    observed
        The observables that the two functions read.
    is_settled
        Whether the path has no one-way change left, in each row.
    renewals
        For each row at which the model starts afresh, a number that stands for its state; and otherwise NaN.
    earliest
        A time by which the one-way changes that no observable shows are over.
    slowest
        The longest time for which a settled path may be held away from its usual states.
    counts
        The observables that may grow for ever, although the model is stable.
    classes
        The number of closed classes of a net, or 0 if that is not known.
    rests, goes_on
        Whether it is sure that every path comes to rest, and that some paths never do.
    is_whole
        Whether all that is so sure that no very long path is needed as a test.
    trouble
        Why there is no long run to find, unless the paths come to rest.
    """

    observed: frozenset[str] = frozenset()
    is_settled: Callable[[Rows], Bools] | None = None
    renewals: Callable[[Rows], Floats] | None = None
    earliest: float = 0.0
    slowest: float = 0.0
    counts: frozenset[str] = frozenset()
    classes: int = 1
    rests: bool = False
    goes_on: bool = False
    is_whole: bool = False
    trouble: str = ""
