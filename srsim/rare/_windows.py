"""The weight that a path should have in each cell and period, so that rare cells that matter see enough paths."""

from dataclasses import dataclass

import numpy as np

from srsim.base.arrays import Bools, Floats

_COMMON = 0.25  # visits a replication, from which a cell is left to plain simulation
_MOST_COPIES = 200
_EVEN_SHARE = 0.3  # of the paths, spread evenly in case the pilot has missed a way to score


class TooManyCellsError(Exception):
    """More cells matter than paths can be spared for."""


@dataclass(eq=False)
class Windows:
    """For each period, the cells in order, the weight `wanted` in each, and the commonest value at its end.

    Paths score their excess over that value, so an availability is as sharp as the unavailability.
    """

    ends: Floats
    cells: list[Floats]
    wanted: list[Floats]
    centres: Floats

    def note(self, period: int, cells: Floats, mass: Floats) -> None:
        """Only a pilot learns from what it sees."""

    def centre(self, period: int, values: Floats, mass: Floats) -> float:
        return float(self.centres[period])

    def weights(self, period: int, cells: Floats, mass: Floats, parents: Floats) -> Floats:
        """The weight of each copy of outcomes that have this mass, from paths of the weights `parents`."""
        self.note(period, cells, mass)
        if not len(known := self.cells[period]):
            return parents
        at = known.searchsorted(cells).clip(max=len(known) - 1)
        wanted = np.maximum(self.wanted[period][at], mass / _MOST_COPIES)
        # Every change of weight adds noise, so a small one is not worth making.
        is_near = (wanted < 2 * parents) & (parents < 2 * wanted) & (wanted < 1)
        return np.where((known[at] != cells) | is_near, parents, wanted)


def _weights(visits: Floats, paths: Floats | float, floor: float) -> Floats:
    """The weights that give each rare cell so many paths a replication. Below the floor a path cannot matter."""
    return np.where(visits < _COMMON, np.clip(visits / paths, floor, 1.0), 1.0)


class Pilot(Windows):
    """Windows that are learnt while they are used, and give every rare cell one path a replication."""

    def __init__(self, ends: Floats, floors: Floats, roots: int, most_cells: int) -> None:
        super().__init__(ends, [ends[:0]] * len(ends), [ends[:0]] * len(ends), np.full(len(ends), np.nan))
        self.visits, self.floors, self.roots, self.most_cells = [ends[:0]] * len(ends), floors, roots, most_cells

    def note(self, period: int, cells: Floats, mass: Floats) -> None:
        self.cells[period], index = np.unique(np.append(self.cells[period], cells), return_inverse=True)
        self.visits[period] = np.bincount(index, np.append(self.visits[period], mass / self.roots)).astype(float)
        self.wanted[period] = _weights(self.visits[period], 1.0, self.floors[period])
        if np.count_nonzero(self._is_rare(period, self.floors)) > self.most_cells:
            raise TooManyCellsError

    def _is_rare(self, period: int, floors: Floats) -> Bools:
        return np.asarray((self.visits[period] > floors[period]) & (self.visits[period] < _COMMON))

    def centre(self, period: int, values: Floats, mass: Floats) -> float:
        distinct, index = np.unique(values, return_inverse=True)
        self.centres[period] = distinct[np.bincount(index, mass).argmax()] if len(values) else 0.0
        return super().centre(period, values, mass)

    def has_cut(self) -> bool:
        """Whether a floor has kept any cell from being explored."""
        return any((visits < floor).any() for visits, floor in zip(self.visits, self.floors, strict=True))

    def fixed(self, floors: Floats, scores: list[Floats]) -> tuple[Windows, float]:
        """Windows for the run, and about the most paths that one of its replications has at a time.

        The rare cells get as much work as the common ones, or 100 events. Most of it goes where `scores` passed.
        """
        periods = range(len(self.ends))
        budget = max(sum(float(visits[visits >= _COMMON].sum()) for visits in self.visits), 100)
        rare = max(sum(np.count_nonzero(self._is_rare(period, floors)) for period in periods), 1)
        total = sum(float(scores[period][self.visits[period] < _COMMON].sum()) for period in periods) or np.inf
        paths = [np.clip(budget * (_EVEN_SHARE / rare + (1 - _EVEN_SHARE) * own / total), 0.01, 30) for own in scores]
        wanted = [_weights(self.visits[period], paths[period], floors[period]) for period in periods]
        most_particles = max(float(np.sum(np.minimum(self.visits[period], 1) / wanted[period])) for period in periods)
        return Windows(self.ends, self.cells, wanted, self.centres), most_particles
