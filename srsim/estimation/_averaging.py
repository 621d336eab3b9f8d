"""Each path's long-run slopes: over whole cycles where the model starts afresh, and otherwise over a late window.

The paths are independent, and their values get an ordinary interval. So correlation within a path, and closed classes
that differ, need no special care. What does is the bias of one path's value, which docs/steady-state.md explains.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from srsim.base.arrays import Bools, Floats, Ints
from srsim.estimation._chunk import Chunk
from srsim.formulas import Expression
from srsim.paths import Outlook

EARLY, BEGIN, END = 1 / 8, 1 / 2, 3 / 2
"""In spans from a path's own start: where an early window begins, and the window whose average counts."""
MOST_DELAY = 3 / 4
_PATIENCE = 4  # spans without a renewal, after which a path is taken to be in a class that the pilot did not meet


def delays(rng: np.random.Generator, count: int) -> Floats:
    """In spans. A delay's density is smooth, so the phase of a periodic model is uniform after it."""
    return np.asarray(rng.random((count, 3)).mean(axis=1) * MOST_DELAY)


class Slopes(NamedTuple):
    """For each path: its value; a difference that is 0 on average once it has settled; and two measures of bias.

    The bias that is left in `value` is about the mean `correction` times the mean `overshoot`.
    """

    value: Floats
    drift: Floats
    correction: Floats
    overshoot: Floats


class Settled:
    """Paths, with the time at which each has settled, or inf if it has not yet."""

    def __init__(self, chunk: Chunk, outlook: Outlook, thresholds: Mapping[str, float]) -> None:
        self.chunk, self.paths, self.outlook = chunk, chunk.paths, outlook
        self.path_of = np.repeat(np.arange(len(self.paths)), np.diff(self.paths.first))
        holds = chunk.ends > self.paths.time
        if outlook.is_settled:
            holds &= outlook.is_settled(self.paths.values)
        for name, level in thresholds.items():
            holds &= self.paths.values[name] > level
        self.since = np.maximum(self.first(holds)[1], outlook.earliest)

    def first(self, holds: Bools) -> tuple[Ints, Floats]:
        """Each path's first row of which something holds, and its time or else inf."""
        rows = self.chunk.first_rows(holds)
        return rows, np.where(holds[rows], self.paths.time[rows], np.inf)

    @cached_property
    def renewals(self) -> Floats:
        """By row. A path's first row is left out, since what came before it is another path."""
        assert self.outlook.renewals is not None
        keys = np.where(self.paths.time >= self.since[self.path_of], self.outlook.renewals(self.paths.values), np.nan)
        keys[self.paths.first[:-1]] = np.nan
        return keys

    def rows_at(self, times: Floats) -> Ints:
        """The row in force at each path's times, which are the columns. One halving serves them all."""
        low, high = (
            np.broadcast_to(end[:, None], times.shape) for end in (self.paths.first[:-1], self.paths.first[1:])
        )
        for _ in range(int(np.diff(self.paths.first).max()).bit_length()):
            middle = (low + high) // 2
            has_come = self.paths.time[middle] <= times
            low, high = np.where(has_come, middle, low), np.where(has_come, high, middle)
        return low

    def gains(self, expressions: Sequence[Expression], times: Floats, rows: Ints | None = None) -> Floats:
        """By expression, path and stretch: what it gains between successive times."""
        times = np.where(np.isfinite(times), times, 0.0)
        rows = self.rows_at(times) if rows is None else rows
        with np.errstate(all="ignore"):
            return np.diff([1.0 * self.chunk.values_at(one, rows, times) for one in expressions], axis=-1)


@dataclass(frozen=True, eq=False)
class Averaging:
    """A plan. With `anchors`, which are states of renewal, each path runs for two `span`s of whole cycles.

    `horizon` is long enough for most paths, which have about so many `events`.
    """

    outlook: Outlook
    thresholds: Mapping[str, float]
    span: float
    anchors: Floats | None
    horizon: float
    events: float

    def slopes(self, chunk: Chunk, expressions: Sequence[Expression], delay: Floats) -> tuple[Floats, Bools]:
        """The fields of `Slopes`, by expression and path; and which paths are long enough."""
        paths = Settled(chunk, self.outlook, self.thresholds)
        if self.anchors is None:
            return self._by_window(paths, expressions, paths.since + self.span * delay)
        is_anchor = np.isin(paths.renewals, self.anchors)
        row, begin = paths.first(is_anchor)
        is_own, marks = is_anchor & (paths.renewals == paths.renewals[row][paths.path_of]), [(row, begin)]
        for _ in range(2):
            marks.append(paths.first(is_own & (chunk.paths.time >= (marks[-1][1] + self.span)[paths.path_of])))
        rows, times = (np.transpose(column) for column in zip(*marks, strict=True))
        with np.errstate(all="ignore"):
            found = np.array(
                np.broadcast_arrays(*self._by_cycles(paths.gains(expressions, times, rows), np.diff(times)))
            )
        if not (is_astray := begin > paths.since + _PATIENCE * self.span).any():
            return found, np.isfinite(times[:, -1])
        by_window, is_known = self._by_window(paths, expressions, paths.since + self.span * (_PATIENCE + delay))
        return np.where(is_astray, by_window, found), np.where(is_astray, is_known, np.isfinite(times[:, -1]))

    def _by_cycles(self, gains: Floats, lengths: Floats) -> Slopes:
        """Gain − slope × length has the mean 0 over whole cycles (Wald), but gain / length is biased.

        So each half is read against the other half's ratio. That leaves only the ratio's bias times the overshoot.
        """
        ratios = gains / lengths
        others = ratios[..., ::-1]
        value = (others + (gains - others * lengths) / self.span).mean(axis=-1)
        return Slopes(
            value, ratios[..., 1] - ratios[..., 0], value - ratios.mean(axis=-1), lengths.mean(axis=-1) / self.span - 1
        )

    def _by_window(self, paths: Settled, expressions: Sequence[Expression], start: Floats) -> tuple[Floats, Bools]:
        marks = self.span * np.array([EARLY, BEGIN, END])
        early, late = np.moveaxis(paths.gains(expressions, start[:, None] + marks) / np.diff(marks), -1, 0)
        return np.array(Slopes(late, late - early, 0 * late, 0 * late)), start + marks[-1] < paths.paths.until
