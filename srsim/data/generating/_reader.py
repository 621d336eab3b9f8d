"""What paths say about failures, from the observables that the model has."""

from dataclasses import dataclass

import numpy as np

from srsim.base import InputError, NoAnswerError, limit, past_limit, shown, unknown
from srsim.base.arrays import Floats, Ints, Words
from srsim.models import Model
from srsim.paths import Paths


@dataclass(frozen=True, eq=False)
class Failures:
    """Path i has the failures ``first[i]`` to ``first[i + 1] − 1``. `rows` are their rows in the paths."""

    paths: Paths
    keys: Words
    first: Ints
    rows: Ints


class Reader:
    """Reads any model. A family that knows more, or less, has a subclass in the folder `_families`."""

    reads: frozenset[str] = frozenset({"up", "module", "errors", "removed"})
    """The observables that mean what they mean in the papers' models."""

    names: tuple[str, ...] | None = None
    """The names of the modules."""

    least_horizon = 0.0
    """How far a path must be followed, however early its observation ends."""

    def __init__(self, model: Model, counter: str | None) -> None:
        self.model, self.counter = model, counter or "failures"
        self.known = self.reads & set(model.observables)
        self.check_counter()

    def check_counter(self) -> None:
        if self.counter != "failures":
            raise InputError(
                f"is {shown(self.counter)}, but a model of the kind {self.model.kind!r} counts its own failures; "
                "leave it out",
                "counter",
            )

    def failures(self, paths: Paths, keys: Words) -> Failures:
        count = paths.values[self.counter]
        rises = np.empty(len(count), dtype=bool)
        np.greater(count[1:], count[:-1], out=rises[1:])
        rises[paths.first[:-1]] = False
        rows = np.flatnonzero(rises)
        return Failures(paths, keys, rows.searchsorted(paths.first), rows)

    def facts(self, found: Failures) -> tuple[dict[str, Floats], Floats | None]:
        """The columns beside the time, and when each failure's repair ends if `downtime` and `fixed` wait for it."""
        paths, facts = found.paths, {}
        if "module" in self.known:
            facts["module"] = self.modules(found)
        if (errors := self.errors(found)) is not None:
            facts["error"] = errors
        back, restored = found.rows, None
        if "up" in self.known:
            working = np.append(np.flatnonzero(paths.values["up"]), len(paths.time))
            back = working[working.searchsorted(self.outage_rows(found))]
            is_over = back < np.repeat(paths.first[1:], np.diff(found.first))
            back = np.where(is_over, back, found.rows)
            restored = np.where(is_over, paths.time[back], np.nan)
            facts["downtime"] = restored - paths.time[found.rows]
        if (fixed := self.fixed(found, back)) is not None:
            facts["fixed"] = fixed
        return facts, restored

    def modules(self, found: Failures) -> Floats:
        """The module that had control. So a failed switch belongs to the module that it leaves."""
        return found.paths.values["module"][found.rows - 1]

    def errors(self, found: Failures) -> Floats | None:
        """The identity of the error behind each failure."""
        return None

    def outage_rows(self, found: Failures) -> Ints:
        """The row whose `up` tells whether the failure brought the system down."""
        return found.rows

    def fixed(self, found: Failures, back: Ints) -> Floats | None:
        """Whether there were fewer errors in the rows `back`, where the repairs end, than before the failures."""
        for name, is_better in (("removed", np.greater), ("errors", np.less)):
            if name in self.known:
                values = found.paths.values[name]
                return np.asarray(is_better(values[back], values[found.rows - 1]), dtype=float)
        return None

    def errors_left(self, found: Failures, last: Ints, end: Floats) -> Floats:
        """The errors at each path's time `end`, which falls in its row `last`."""
        return found.paths.values["errors"][last] if "errors" in self.known else np.full(len(last), np.nan)

    def known_until(self, paths: Paths) -> Floats:
        """When each path can next do something that bears on its failures."""
        return paths.until


class OwnCounter(Reader):
    """Reads a model whose observables the user names, so that any of them may count the failures."""

    def __init__(self, model: Model, counter: str | None) -> None:
        super().__init__(model, counter)
        self.most_failures = limit("events")  # one event may add any number

    def counters(self) -> tuple[str, ...]:
        return self.model._recorded()

    def check_counter(self) -> None:
        if self.counter in self.model._recorded():
            return
        if self.counter == "failures":
            raise InputError(
                "the model has no observable 'failures'. Name the count that rises at a failure, with --counter NAME, "
                f"or counter=NAME in Python. Choose from: {', '.join(self.counters()[:20])}"
            )
        raise InputError(unknown("count", self.counter, self.counters()), "counter")

    def failures(self, paths: Paths, keys: Words) -> Failures:
        count = paths.values[self.counter]
        steps = np.diff(count, prepend=0.0)
        steps[paths.first[:-1]] = 0.0
        if (wrong := (steps < 0) | (steps != np.floor(steps))).any():
            row = wrong.argmax()
            raise InputError(
                f"{self.counter!r} goes from {count[row - 1]:g} to {count[row]:g} at t = {paths.time[row]:g}, so it "
                "does not count failures; name an observable that only rises, by whole numbers",
                "counter",
            )
        if (most := np.add.reduceat(steps, paths.first[:-1]).max()) > self.most_failures:
            raise NoAnswerError(
                f"one project has {most:,.0f} failures, more than {past_limit('events', self.most_failures)}"
            )
        rows = np.repeat(np.arange(len(steps)), steps.astype(np.int64))
        return Failures(paths, keys, rows.searchsorted(paths.first), rows)
