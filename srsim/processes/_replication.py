"""What a family's SimPy processes work with."""

import math
from bisect import bisect_right
from collections.abc import Callable, Generator, Mapping
from typing import Any, TypeAlias

import numpy as np
import simpy
from numpy.typing import ArrayLike

from srsim.paths import TooManyEventsError

Process: TypeAlias = Generator[simpy.Event, Any, None]
TIME = "t"  # no observable has this name


class Replication:
    """One replication's environment, and the record of its observables."""

    __slots__ = (
        "_credits", "_kept", "_uncut", "env", "events", "is_undecided", "limits", "rows", "start", "state", "steps",
        "until",
    )  # fmt: skip

    def __init__(self, observables: tuple[str, ...], start: list[float], limits: Mapping[str, int]) -> None:
        self.env = simpy.Environment()
        self.start, self.limits = start, limits
        self.state: dict[str, float] = dict.fromkeys((TIME, *observables), 0.0)
        self.events: list[str] = []
        self.rows: list[float] = []
        self.is_undecided: Callable[[int], bool] | None = None
        """Whether later events may still credit one of so many first rows."""
        self._credits: list[tuple[str, int]] = []
        self._kept, self.until = 0, 0.0
        self._uncut = self.rows, self.events
        self.steps = 0
        """How many of SimPy's events it has been through, whether or not they changed an observable."""

    def record(self, event: str, /, **changes: float) -> None:
        """Note that an event has just changed these observables. The first call gives the state at time 0."""
        state = self.state
        if changes:
            state.update(changes)
        state[TIME] = self.env.now
        self.events.append(event)
        self.rows.extend(state.values())

    def credit(self, name: str, row: int) -> None:
        """Add 1 to an observable from an earlier row on."""
        self._credits.append((name, row))

    def close(self) -> bool:
        """End the record at the horizon. If it returns False, call it again after the next event."""
        if not self._kept:
            self._kept, self.until = len(self.events), self.env.peek()
        if not self.is_undecided:
            return True
        if self.is_undecided(self._kept) and self.env.peek() < math.inf:
            return False
        table = np.reshape(self.rows, (len(self.events), -1))[: self._kept].astype(float)
        for column, name in enumerate(self.state):
            credited = [row for which, row in self._credits if which == name]
            table[:, column] += np.bincount(credited, minlength=self._kept)[: self._kept].cumsum()
        self.rows, self.events = table.ravel().tolist(), self.events[: self._kept]
        return True

    def reopen(self) -> None:
        """Undo `close`, so that the replication can go on to a later horizon."""
        self._kept, (self.rows, self.events) = 0, self._uncut

    def after(self, delay: float, rank: int) -> simpy.Event:
        """A timeout. Of those that end at one instant, the lowest rank comes first."""
        event = simpy.Event(self.env)
        event._ok, event._value = True, None  # as SimPy's own Timeout does, which takes no priority
        self.env.schedule(event, 2 + rank, delay)  # type: ignore[arg-type]
        return event

    def start_all(self, count: int, process: Callable[[int], Process]) -> None:
        """Start many processes. Each start is an event, so too many are refused before they fill the memory."""
        if count > self.limits["simpy_events"]:
            raise TooManyEventsError.at(0.0, "simpy_events", self.limits["simpy_events"])
        for index in range(count):
            self.env.process(process(index))


SetUp: TypeAlias = Callable[[Replication], None]


def chooser(rng: np.random.Generator, weights: ArrayLike) -> Callable[[], int]:
    """A function that draws index i with a probability proportional to ``weights[i]``."""
    possible = np.flatnonzero(weights).tolist()
    edges = np.cumsum(np.asarray(weights)[possible])
    inner, uniform = (edges[:-1] / edges[-1]).tolist(), rng.random
    return lambda: possible[bisect_right(inner, uniform())]
