"""Expected visits before a chain leaves a set of states, to full relative accuracy."""

from typing import Any

import numpy as np

from srsim.base.arrays import Bools, Floats


class Visits:
    """Solves x = entering + x·Q, where Q holds the jumps within `inside`, all of whose states lead out.

    Each pivot is the sum of the ways out of its state (Grassmann, Taksar and Heyman, 1985), so nothing is
    subtracted, and a chain that is left once in 1e15 jumps is solved as well as any other.
    """

    def __init__(self, jumps: Any, inside: Bools, leaks: Floats | float = 0.0) -> None:
        """`leaks` is each state's probability of leaving in a way that `jumps` does not show."""
        self.inside = inside
        work = jumps[inside][:, inside].toarray()
        leaving = (jumps @ ~inside + leaks)[inside]
        for k in range(len(work)):
            pivot = work[k, k + 1 :].sum() + leaving[k]
            below = k + 1 + np.flatnonzero(work[k + 1 :, k])
            work[below, k] /= pivot
            work[below, k + 1 :] += np.outer(work[below, k], work[k, k + 1 :])
            leaving[below] += work[below, k] * leaving[k]
            work[k, k] = -pivot
        self._factors = -work

    def __call__(self, entering: Floats) -> Floats:
        """The visits to each state, which are 0 outside."""
        from scipy.linalg import solve_triangular  # slow to import, and most simulations never need it

        visits = np.zeros(len(entering))
        if self.inside.any():
            half = solve_triangular(self._factors, entering[self.inside], trans="T", check_finite=False)
            visits[self.inside] = solve_triangular(
                self._factors, half, trans="T", lower=True, unit_diagonal=True, check_finite=False
            )
        return visits


def stationary_visits(jumps: Any) -> Floats:
    """The stationary law of an irreducible chain, from the visits between two returns to its first state."""
    others = np.arange(jumps.shape[0]) > 0
    visits = Visits(jumps, others)(jumps[[0]].toarray()[0])
    visits[0] = 1.0
    return np.asarray(visits / visits.sum())
