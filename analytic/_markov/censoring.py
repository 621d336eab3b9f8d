"""Equations of a large sparse chain, by an elimination that never subtracts and takes many states at a time."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from analytic._markov.chain import TooMuchWorkError
from srsim.base.arrays import Bools, Floats, Ints

_GOLDEN = (math.sqrt(5) - 1) / 2
_LONG_STAY = 1e100
_MOST_ENTRIES = 40_000_000  # summed over the rounds: a few seconds


class _Round(NamedTuple):
    """States that were removed together: the jumps into them from the `rest`, and the chances of going on from them."""

    removed: Ints
    rest: Ints
    pivots: Floats
    into: Any
    onward: Any


class Censoring:
    """Each round removes states that are not neighbours, and leaves the chain as it is seen on the others.

    `leaks` is what each row of `jumps` lacks of 1, and a pivot is the sum of the ways out of a state (Grassmann,
    Taksar and Heyman, 1985). The states that are `left` at the end have no way out: there is one for each closed
    class. A leak may be negative, and then a state is left wherever the weight that goes round does not die out.
    """

    def __init__(self, jumps: Any, leaks: Floats) -> None:
        self._rounds: list[_Round] = []
        self.left, visits, entries = np.arange(len(leaks)), np.ones(len(leaks)), 0
        with np.errstate(all="ignore"):
            while True:
                jumps = _without_diagonal(jumps)
                pivots = jumps.sum(axis=1) + leaks
                if not (chosen := _apart(jumps, np.where(pivots > 1e-300, visits / pivots, np.nan))).any():
                    return
                if (entries := entries + jumps.nnz) > _MOST_ENTRIES:
                    raise TooMuchWorkError("the equations for t = inf fill up too much to be solved by elimination")
                rest, pivots = ~chosen, pivots[chosen]
                kept = jumps[rest]
                into, onward = kept[:, chosen], sparse.diags_array(1 / pivots) @ jumps[chosen][:, rest]
                self._rounds.append(_Round(self.left[chosen], self.left[rest], pivots, into, onward))
                leaks, visits = (x[rest] + into @ (x[chosen] / pivots) for x in (leaks, visits))
                jumps, self.left = kept[:, rest] + into @ onward, self.left[rest]

    def _gathered(self, gains: Floats) -> Floats:
        gains = gains.copy()
        for step in self._rounds:
            gains[step.removed] = (gains[step.removed].T / step.pivots).T
            gains[step.rest] += step.into @ gains[step.removed]
        return gains

    def per_cycle(self, gains: Floats) -> Floats:
        """For each state that is left, the mean sum of `gains` (a row a state) until the chain is back in it."""
        with np.errstate(all="ignore"):
            return self._gathered(gains)[self.left]

    def totals(self, gains: Floats) -> Floats:
        """From each state, the mean sum of `gains` until the chain leaks away, or inf if it may never."""
        with np.errstate(all="ignore"):
            totals = self._gathered(gains)
            totals[self.left] = np.inf
            for step in reversed(self._rounds):
                totals[step.removed] += step.onward @ totals[step.rest]
        return totals

    def visits(self, entering: Floats, at_left: float) -> Floats:
        """The mean visits to each state after these entries, given those to the states that are left."""
        visits = entering.copy()
        with np.errstate(all="ignore"):
            for step in self._rounds:
                visits[step.rest] += visits[step.removed] @ step.onward
            visits[self.left] = at_left
            for step in reversed(self._rounds):
                visits[step.removed] = (visits[step.removed] + visits[step.rest] @ step.into) / step.pivots
        return visits


def _without_diagonal(matrix: Any) -> Any:
    listed = sparse.coo_array(matrix)
    kept = (listed.row != listed.col) & (listed.data != 0)
    return sparse.csr_array((listed.data[kept], (listed.row[kept], listed.col[kept])), shape=matrix.shape)


def _apart(jumps: Any, stays: Floats) -> Bools:
    """States of which no two are neighbours. One whose mean stay is NaN cannot be removed.

    Those with few neighbours go first, since they fill the matrix least. Those that hold the chain for very long
    go last, so that nothing overflows.
    """
    listed, size = jumps.tocoo(), len(stays)
    neighbours = np.bincount(listed.row, minlength=size) + np.bincount(listed.col, minlength=size)
    rank = np.where(stays > _LONG_STAY, np.log2(np.minimum(stays, 1e308)), 2 * np.log2(2 + neighbours))
    chosen = ~np.isnan(stays)
    turn = np.where(chosen, np.floor(rank) + np.arange(size) * _GOLDEN % 1, np.inf)
    chosen[np.where(turn[listed.row] > turn[listed.col], listed.row, listed.col)] = False
    return chosen
