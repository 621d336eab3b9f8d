"""A pilot's record of which path came from which, and so of the cells that its scores passed through."""

import numpy as np

from srsim.base.arrays import Floats, Ints

_MOST_STEPS = 5_000_000


class Lineage:
    """Numbers every step of every path. A record that grows too long is dropped, and then tells nothing."""

    def __init__(self) -> None:
        self._steps: list[tuple[int, Floats, Ints]] = []
        self._scores: list[tuple[int, Ints, Floats]] = []
        self._count = 0

    def add(self, period: int, cells: Floats, earlier: Ints) -> Ints:
        """The numbers of new steps. `earlier` has those of the steps before them, or −1."""
        self._count += len(cells)
        if self._count > _MOST_STEPS:
            self._steps, self._scores = [], []
        else:
            self._steps.append((period, cells, earlier))
        return np.arange(self._count - len(cells), self._count)

    def credit(self, period: int, steps: Ints, scores: Floats) -> None:
        if self._steps:
            self._scores.append((period, steps, np.abs(scores)))

    def by_period(self, periods: int) -> Floats:
        totals = np.zeros(periods)
        for period, _, scores in self._scores:
            totals[period] += scores.sum()
        return totals

    def by_cell(self, worth: Floats, cells: list[Floats]) -> list[Floats]:
        """For each period's cells, the later scores of the paths in them, each times its own period's `worth`."""
        passed = [np.zeros(len(known)) for known in cells]
        end = sum(len(earlier) for _, _, earlier in self._steps)
        later = np.zeros(end + 1)
        for period, steps, scores in self._scores:
            np.add.at(later, steps, scores * worth[period])
        for period, visited, earlier in reversed(self._steps):
            own, end = later[end - len(earlier) : end].copy(), end - len(earlier)
            np.add.at(later, earlier, own)
            np.add.at(passed[period], cells[period].searchsorted(visited).clip(max=len(cells[period]) - 1), own)
        return passed
