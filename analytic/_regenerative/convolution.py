"""What one part makes of the entries into it: convolutions with its flow, weighted by its clock's law."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial.legendre import legvander

from analytic._markov import STEP_OVERHEAD
from analytic._regenerative.durations import Duration
from analytic._regenerative.dynamics import Part
from analytic._regenerative.flows import ORDER, Flow, Tabulated, Uniformized, is_tabulated
from analytic.methods import panels
from srsim.base.arrays import SAME_INSTANT, Array, Floats, Ints

_TAIL = 1e-17
_USES = 3000  # about how many rows a flow is applied to


class Pieces(NamedTuple):
    """For each piece: a time, a panel of the flow, a cell of the past, and the weight of each pair of their terms."""

    time: Ints
    panel: Ints
    cell: Ints
    weights: Floats

    def at(self, rows: Array) -> "Pieces":
        return Pieces(*(column[rows] for column in self))  # type: ignore[arg-type]


class Convolver:
    """A function of the past is a Legendre series on each cell between some `edges`, with a column an entry."""

    def __init__(self, part: Part, entries: Ints, horizon: float) -> None:
        self.part, self.duration = part, Duration(part.laws, horizon, _TAIL)
        _, rows, self.columns = np.intersect1d(part.unknowns, entries, return_indices=True)
        end = self.duration.end
        self.flow: Flow = (Tabulated if is_tabulated(part, rows, end, _USES) else Uniformized)(part, rows, end)
        self.end = min(end, float(self.flow.edges[-1]))
        self._cuts = np.union1d(self.flow.edges, self.duration.edges).clip(max=self.end)
        self._exits = part.restarts[:, entries], [matrix[:, entries] for matrix in part.firings]
        self._work = 0.0

    @property
    def work(self) -> float:
        return self._work + self.flow.work

    def _pieces(self, time: Ints, cell: Ints, ages: Floats, weights: Floats, places: Floats, order: int) -> Pieces:
        """From quadrature nodes, a row a piece: their ages, their weights and their places in the cell, from 0 to 1."""
        edges = self.flow.edges
        panel = (edges.searchsorted(ages[:, ages.shape[1] // 2]) - 1).clip(0, len(edges) - 2)
        within = (ages - edges[panel, None]) / np.diff(edges)[panel, None]
        by_age = legvander(2 * within - 1, ORDER - 1) * weights[..., None]
        self._work += 40 * STEP_OVERHEAD + 15 * by_age.size
        found = Pieces(time, panel, cell, by_age.transpose(0, 2, 1) @ legvander(2 * places - 1, order - 1))
        # Rows of one time, panel and cell are neighbours, and become one piece.
        firsts = np.flatnonzero(np.diff([time, panel, cell], prepend=-1).any(axis=0))
        return found.at(firsts)._replace(weights=np.add.reduceat(found.weights, firsts)) if len(firsts) else found

    def _continuous(self, weight: Callable[[Floats], Floats], times: Floats, edges: Floats, order: int) -> Pieces:
        """The integral over the clock's age, cut wherever the law, the flow or the past has an edge."""
        oldest = max(int(edges.searchsorted(times.min() - self.end)) - 1, 0)
        lags = times[:, None] - edges[oldest : edges.searchsorted(times.max()) + 1]
        cuts = np.hstack([lags, np.broadcast_to(self._cuts, (len(times), len(self._cuts)))])
        rank = np.argsort(cuts, axis=1, kind="stable")
        cuts = np.take_along_axis(cuts, rank, axis=1).clip(0, np.minimum(times, self.end)[:, None])
        time, index = np.nonzero(np.diff(cuts, axis=1) > 0)
        own = lags.shape[1] - 1 - np.cumsum(rank < lags.shape[1], axis=1)[time, index]
        ages, weights = panels(cuts[time, index], cuts[time, index + 1], ORDER)
        places = ((lags[time, own, None] - ages) / np.diff(edges)[oldest + own, None]).clip(0, 1)
        return self._pieces(time, oldest + own, ages, weights * weight(ages), places, order)

    def _at_atoms(self, winner: int, times: Floats, nudges: Floats, edges: Floats, order: int) -> Pieces:
        """A nudge says on which side of an edge of the past a time is meant."""
        atoms, chances = self.duration.atoms[winner]
        time, atom = np.nonzero((atoms <= (times + nudges)[:, None]) & (atoms <= self.end))
        begun = times[time] - atoms[atom]
        cell = (edges.searchsorted(begun + nudges[time], "right") - 1).clip(0, len(edges) - 2)
        places = ((begun - edges[cell]) / np.diff(edges)[cell]).clip(0, 1)
        return self._pieces(time, cell, atoms[atom, None], chances[atom, None], places[:, None], order)

    def exits(self, times: Floats, nudges: Floats, edges: Floats, order: int) -> list[tuple[Pieces, Any]]:
        """For each way to end the clock: the pieces that add up to its ends by each time, and where those lead."""
        (restarts, firings), found = self._exits, []
        if restarts.nnz:
            found.append((self._continuous(self.duration.survival, times, edges, order), restarts))
        for winner, exits in enumerate(firings):
            if exits.nnz and self.duration.has_density(winner):
                found.append((self._continuous(partial(self.duration.density, winner), times, edges, order), exits))
            if exits.nnz and len(self.duration.atoms[winner][0]):
                found.append((self._at_atoms(winner, times, nudges, edges, order), exits))
        return found

    def summed(self, pieces: Pieces, past: Floats, count: int) -> Floats:
        """The part's unknowns at so many times. `past` has the coefficients of each cell."""
        if not len(used := np.unique(pieces.panel)):
            return np.zeros((count, len(self.part.unknowns)))
        weights = np.empty((count, len(used), ORDER, len(self.columns)))
        for index, panel in enumerate(used):
            own = pieces.at(pieces.panel == panel)
            low, high = own.cell.min(), own.cell.max() + 1
            block = np.zeros((count, ORDER, high - low, past.shape[1]))
            block[own.time, :, own.cell - low] = own.weights
            terms = past[low:high, :, self.columns].reshape(-1, len(self.columns))
            weights[:, index] = (block.reshape(count * ORDER, -1) @ terms).reshape(count, ORDER, -1)
            self._work += 10 * STEP_OVERHEAD + block.size * (3 + len(self.columns) / 10)
        return self.flow.applied(used, weights)

    def by_panel(self, pieces: Pieces, count: int) -> tuple[Ints, Floats]:
        """For pieces of one cell: the panels that they use, and their weights by time and panel."""
        used, index = np.unique(pieces.panel, return_inverse=True)
        weights = np.zeros((count, len(used), *pieces.weights.shape[1:]))
        weights[pieces.time, index] = pieces.weights
        return used, weights

    def occupancy(self, times: Floats, edges: Floats, slopes: Floats, jumps: Floats) -> Floats:
        """The unknowns at these times, from the entries' density on each cell and their jump at its start."""
        smooth = self._continuous(self.duration.survival, times, edges, slopes.shape[1])
        ages, nudges = times[:, None] - edges[:-1], SAME_INSTANT * times
        time, cell = np.nonzero((ages >= -nudges[:, None]) & (ages <= self.end))
        ages = ages[time, cell, None].clip(0)
        alive = self.duration.survival(ages + nudges[time, None] * self.duration.has_atoms)
        sudden = self._pieces(time, cell, ages, alive, 0 * ages, 1)
        return self.summed(smooth, slopes, len(times)) + self.summed(sudden, jumps[:, None], len(times))
