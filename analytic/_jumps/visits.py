"""Expected visits in chains of any size: elimination for small ones, and sparse solvers for the rest."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph, linalg

from srsim._elimination import Visits, stationary_visits
from srsim._errors import NoAnswerError
from srsim._types import Bools, Floats

_DENSE_STATES = 1000
_NARROW_BAND = 1200  # factors of a chain with a wider band fill the memory
_RARE = 1e3  # an anchor is replaced if another state is visited this much more often
_FLOOR = 1e-30  # visits below this share of the largest get no accuracy of their own
_ENOUGH = 1e-11


class Solves:
    """Makes solvers, and keeps the worst relative error of any of their results."""

    def __init__(self) -> None:
        self.error = 0.0

    def visits(self, jumps: Any, inside: Bools, leaks: Floats | float = 0.0) -> Callable[[Floats], Floats]:
        """The function from the entries into each state to its visits, as `Visits` defines them."""
        if np.count_nonzero(inside) <= _DENSE_STATES:
            return Visits(jumps, inside, leaks)
        within, leaving = sparse.csr_array(jumps[inside][:, inside]), (jumps @ ~inside + leaks)[inside]
        cycles: list[_Cycles] = []

        def solve(entering: Floats) -> Floats:
            visits, total = np.zeros(len(entering)), entering[inside].sum()
            if total:
                cycles[:] = cycles or [_Cycles.best(within, leaving, entering[inside] / total)]
                visits[inside], error = cycles[0].visits(entering[inside])
                self.error = max(self.error, error)
            return visits

        return solve

    def stationary(self, jumps: Any) -> Floats:
        """The stationary law of an irreducible chain."""
        size = jumps.shape[0]
        if size <= _DENSE_STATES:
            # The first state may be too rare beside the others for floating-point numbers.
            with np.errstate(all="ignore"), suppress(np.linalg.LinAlgError):
                if np.isfinite(law := stationary_visits(jumps)).all():
                    return law
        cycles = _Cycles.best(sparse.csr_array(jumps), np.zeros(size), np.full(size, 1 / size))
        self.error = max(self.error, 2 * cycles.error)
        return np.asarray(cycles.per_cycle / cycles.per_cycle.sum())


class _Cycles:
    """A chain cut into cycles that begin and end in a much visited state, the anchor.

    One cycle is short, so its equations are well conditioned even if the chain is left once in 1e15 jumps.
    """

    def __init__(self, jumps: Any, leaving: Floats, anchor: int) -> None:
        self.anchor, self.leaving = anchor, leaving
        self.into_anchor = jumps[:, [anchor]].toarray()[:, 0]
        others = sparse.diags_array(1.0 * (np.arange(len(leaving)) != anchor))
        moves = jumps - sparse.diags_array(jumps.diagonal())
        ways_out = moves.sum(axis=1) + leaving
        ways_out[anchor] = 1.0
        self.solver = _Refined(sparse.csr_array(sparse.diags_array(ways_out) - (others @ moves @ others).T))
        self.per_cycle, self.error = self.solver(others @ jumps[[anchor]].toarray()[0])
        self.per_cycle[anchor] = 1.0

    @classmethod
    def best(cls, jumps: Any, leaving: Floats, start: Floats) -> "_Cycles":
        guess, onward = start, jumps.T.tocsr()
        for _ in range(50):
            guess = (guess + onward @ guess + (guess @ leaving) * start) / 2
        anchor = int(guess.argmax())
        for _ in range(6):
            cycles = cls(jumps, leaving, anchor)
            if cycles.per_cycle.max() < _RARE:
                break
            anchor = int(cycles.per_cycle.argmax())
        if not cycles.error < 1e-3:
            raise NoAnswerError("the equations for t = inf are too ill-conditioned at this size; ask for a finite time")
        return cycles

    def visits(self, entering: Floats) -> tuple[Floats, float]:
        before, error = self.solver(np.where(np.arange(len(entering)) == self.anchor, 0.0, entering))
        with np.errstate(divide="ignore", over="ignore"):
            cycles = (entering[self.anchor] + before @ self.into_anchor) / (self.per_cycle @ self.leaving)
        if not cycles < 1e300:
            raise NoAnswerError("the answer is beyond the range of floating-point numbers")
        return before + cycles * self.per_cycle, error + 2 * self.error


class _Refined:
    """Solves matrix·x = b for an M-matrix, with an estimate of the worst relative error in any entry.

    Each round solves for the residual with the unknowns scaled by their own sizes, so small ones get their digits.
    """

    def __init__(self, matrix: Any) -> None:
        self.matrix = matrix
        order = np.argsort(csgraph.reverse_cuthill_mckee(sparse.csr_array(matrix + matrix.T), symmetric_mode=True))
        listed = matrix.tocoo()
        self.is_direct = np.abs(order[listed.row] - order[listed.col]).max() <= _NARROW_BAND
        options = {"diag_pivot_thresh": 0.0, "options": {"SymmetricMode": True}}
        if self.is_direct:  # the shift keeps a poor anchor from making the matrix exactly singular
            shifted = matrix + sparse.diags_array(4e-16 * matrix.diagonal())
            self.approximate = linalg.splu(shifted.tocsc(), permc_spec="MMD_AT_PLUS_A", **options).solve
        else:  # one Gauss-Seidel sweep
            lower = sparse.tril(matrix).tocsc()
            self.approximate = linalg.splu(lower, permc_spec="NATURAL", relax=1, panel_size=1, **options).solve

    def _correction(self, residual: Floats, scale: Floats, tolerance: float) -> tuple[Floats, bool]:
        if self.is_direct:
            return self.approximate(residual), True
        scaled = linalg.LinearOperator(
            self.matrix.shape, lambda y: self.approximate(self.matrix @ (scale * y)) / scale, dtype=float
        )
        wanted = self.approximate(residual) / scale
        size = np.abs(wanted).max() or 1.0
        found, failed = linalg.bicgstab(scaled, wanted / size, rtol=tolerance, maxiter=500)
        if failed or not np.linalg.norm(scaled @ found - wanted / size) <= max(100 * tolerance, 1e-6) * np.linalg.norm(
            wanted / size
        ):
            found, failed = linalg.gcrotmk(scaled, wanted / size, rtol=tolerance, maxiter=60, m=25, k=10)
        return size * scale * found, not failed

    def __call__(self, b: Floats) -> tuple[Floats, float]:
        if not b.any():
            return np.zeros(len(b)), 0.0
        x, scale = np.zeros(len(b)), np.ones(len(b))
        with np.errstate(all="ignore"):
            for _ in range(6):
                x = np.nan_to_num(np.abs(x + self._correction(b - self.matrix @ x, scale, 1e-9)[0]), posinf=1e300)
                for _ in range(0 if self.is_direct else 10):
                    x = np.abs(x + self.approximate(b - self.matrix @ x))
                scale = np.maximum(x, _FLOOR * x.max())
                residual, rounding = np.abs(b - self.matrix @ x), 4e-16 * self.matrix.diagonal() * x
                if (residual <= _ENOUGH / 1e3 * scale).all():
                    break
            bound, converged = self._correction(residual + rounding, scale, 1e-6)
            error = 2 * float(np.abs(bound / scale).max()) if converged else np.inf
        return x, error if error == error else np.inf
