"""What an engine is, and what it hands to the estimators."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Protocol

from srsim.base import InputError, NoAnswerError, past_limit
from srsim.base.arrays import Floats, Ints, Words


@dataclass(frozen=True, eq=False)
class Paths:
    """Consecutive replications, as one row for each state entered.

    Path i has the rows ``first[i]`` to ``first[i + 1] − 1``, and starts with a row at time 0. Rows of
    one instant are in causal order. Its last state holds until ``until[i]``, which is past the horizon,
    and is infinite if nothing ever happens again. An engine may reuse the arrays for its next Paths.
    """

    first: Ints
    time: Floats
    values: Mapping[str, Floats]
    until: Floats

    def __len__(self) -> int:
        return len(self.until)


@dataclass(frozen=True)
class Pace:
    """How much work suits an engine. It is in replications and events, so a seed fixes every choice."""

    largest_block: int
    replications: int
    events: int
    workers: str
    more_for_a_check: int = 1


class Engine(Protocol):
    """Draws paths of one model."""

    name: str
    pace: Pace

    def paths(self, seeds: Words, horizon: float, rows: int) -> Iterator[Paths]:
        """One path a seed, in order and about `rows` rows at a time.

        A seed fixes its path: a later horizon shows more of the same path.
        """


class TooManyEventsError(NoAnswerError):
    """One replication passed the limit on events."""

    @classmethod
    def at(cls, time: float, limit_name: str, limit_value: int) -> "TooManyEventsError":
        return cls(f"by t = {time:.6g} one replication has more events than {past_limit(limit_name, limit_value)}")


class ProcessError(InputError):
    """A user's process went wrong. `first_word` is that of its replication's seed, and tells which one it was."""

    first_word: int | None = None

    def replayable(self, seed: int, seeds: Words, first: int) -> "ProcessError":
        """The error with the call that replays it. The `seeds` are those of the replications from number `first` on."""
        replication = first + seeds[:, 0].tolist().index(self.first_word)
        replay = f"srsim.trace(model, until, seed={seed}, replication={replication})"
        return ProcessError(f"{self.problem}. This was replication {replication} of seed {seed}; {replay} replays it")


class UnsupportedError(Exception):
    """An engine cannot run this model. The message says why."""
