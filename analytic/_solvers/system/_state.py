"""The state of a system. Things that are alike are counted, and not told apart."""

from collections.abc import Iterator, Mapping
from enum import IntEnum
from typing import Any, NamedTuple, TypeAlias, TypeVar

_Item = TypeVar("_Item", bound=tuple[Any, ...])
Bag: TypeAlias = tuple[tuple[_Item, int], ...]
"""Distinct things in order, each with how many there are."""

UNDRAWN, OFF = -1, -2
"""The phase of a duration that has just begun, and of one that does not run."""


class Stage(IntEnum):
    """How far the fix of an error has come."""

    UNREPORTED, WAITING, IN_WORK, FINISHED, SHIPPED = range(5)


class Error(NamedTuple):
    """`place` is its place in the queue or the number of its release. One that `is_gone` is only a fix on its way."""

    stage: Stage
    place: int
    phase: int
    home: int
    rate: float
    is_seen: bool = False
    is_blamed: bool = False
    is_gone: bool = False


class Timer(NamedTuple):
    """A running duration: which of some laws it has, and its phase."""

    law: int = 0
    phase: int = OFF


class State(NamedTuple):
    """`down` runs while the system is stopped. A task set is the phase of each of its durations."""

    errors: Bag[Error] = ()
    tasks: Bag[tuple[int, ...]] = ()
    down: Timer = Timer()
    lifetime: Timer = Timer()
    ageing: Timer = Timer()
    sojourn: Timer = Timer()
    planned: Timer = Timer()
    schedule: Timer = Timer()
    gap: Timer = Timer()

    @property
    def is_running(self) -> bool:
        return self.down.phase == OFF

    @property
    def present(self) -> int:
        return sum(count for error, count in self.errors if not error.is_gone)

    def at(self, stage: Stage) -> list[tuple[Error, int]]:
        return [(error, count) for error, count in self.errors if error.stage == stage]

    def with_error(self, old: Error | None, new: Error | None, count: int = 1) -> "State":
        return self._replace(errors=swapped(self.errors, old, new, count))


def swapped(bag: Bag[_Item], old: _Item | None, new: _Item | None, count: int = 1) -> Bag[_Item]:
    """The bag with so many of one thing in place of another. None is nothing."""
    counts = dict(bag)
    for item, step in ((old, -count), (new, count)):
        if item is not None:
            counts[item] = counts.get(item, 0) + step
    return tuple(sorted(pair for pair in counts.items() if pair[1]))


Outcome: TypeAlias = tuple[float, State, Mapping[str, float]]
"""A rate or a probability, the next state, and what the counts gain."""
Outcomes: TypeAlias = Iterator[Outcome]
