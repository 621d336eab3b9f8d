"""Task sets against failures: each one's chance of ending first, and the second moment of how many do.

Given the failures, the completed sets are Poisson with mean θ·W(t), where W integrates F(the time left to
the next failure) over the working time, and F is the distribution function of a set's work.
"""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from analytic.laguerre import Basis, Reader, converge, convolve, function_coefficients
from analytic.methods import Reading, Values, gauss, integrate, landmarks, panels
from srsim.base import NoAnswerError
from srsim.base.arrays import Complexes, Floats, Ints
from srsim.laws import Law
from srsim.models import Tasks

_MOST_WORK = 3e9


class TaskSets:
    """`speeds` has the total failure rate with 0..N faults removed."""

    def __init__(self, model: Tasks) -> None:
        self.failing, self.repairing = model._rates()
        self.speeds, self.work = np.append(self.failing.sum(axis=1), 0.0), model._work()
        self._pairs: dict[int, Callable[[Floats], Floats]] = {}

    def _cdf(self, y: Floats) -> Floats:
        return np.asarray(np.prod([law.cdf(y) for law in self.work], axis=0))

    @cached_property
    def _edges(self) -> Floats:
        """Panels on which F and every exp(−speed·y) are smooth, up to where either has stopped changing."""
        moving = self.speeds[self.speeds > 0]
        end = min(max(landmarks(law)[-1] for law in self.work), 750 / float(moving.min(initial=1e300)), 1e300)
        if end == 0 or not len(moving):
            return np.array([0.0, 1e-300])
        typical = max(float(law.quantile(0.5)) for law in self.work) or end
        start = 1e-7 * min(typical, 1 / moving.max())
        doubling = np.geomspace(start, end, int(np.log2(end) - np.log2(start)) + 2)
        marks = np.concatenate([[0.0], doubling, _sharp_marks(self.work)])
        return np.unique(marks[marks <= end])

    @cached_property
    def chances(self) -> Values:
        """βₙ of (2.9): P(a set's work ends before the next failure), for each number of faults removed."""
        groups = np.array_split(self.speeds[:, None], len(self.speeds) // 500 + 1)
        found = [integrate(lambda y, x=x: x * np.exp(-x * y) * self._cdf(y), self._edges) for x in groups]  # type: ignore[misc]
        value, error = map(np.concatenate, zip(*found, strict=True))
        return Values(np.minimum(value + self._beyond(), 1.0), error + 1e-14 * self._beyond())

    def _beyond(self) -> Floats:
        return np.asarray(np.exp(-self.speeds * self._edges[-1]))

    def _both_end(self, order: int) -> Callable[[Floats], Floats]:
        """The function from v to E[F(X)·F(X + v)] for each level, by polynomials on panels."""
        if order not in self._pairs:
            hard = _sharp_marks(self.work)
            kinks = np.subtract.outer(hard, hard).ravel() if len(hard) <= 12 else hard
            last = min(max(landmarks(law)[-1] for law in self.work), 1e300) or 1e-300
            edges = np.unique(np.clip(np.concatenate([self._edges, kinks]), 0.0, last))
            gaps = panels(edges[:-1], edges[1:], order)[0].ravel()
            if len(gaps) * order * (len(self._edges) + len(hard)) * (len(self.speeds) + 20) > _MOST_WORK:
                raise NoAnswerError("the work has too many distinct values, or the faults are too many, for a variance")
            values = np.array([self._both_end_at(gap, hard, order) for gap in gaps]).reshape(len(edges) - 1, order, -1)
            series = np.linalg.solve(np.polynomial.legendre.legvander(gauss(order)[0], order - 1), values)

            def interpolated(v: Floats) -> Floats:
                panel = np.minimum(np.searchsorted(edges, v, side="right"), len(edges) - 1) - 1
                x = np.minimum(2 * (v - edges[panel]) / (edges[panel + 1] - edges[panel]) - 1, 1.0)
                terms = np.polynomial.legendre.legvander(x, order - 1)
                return np.asarray(sum(terms[:, k] * series[panel, k].T for k in range(order)))

            self._pairs[order] = interpolated
        return self._pairs[order]

    def _both_end_at(self, gap: float, hard: Floats, order: int) -> Floats:
        edges = np.union1d(self._edges, np.clip(hard - gap, 0.0, self._edges[-1]))
        y, weights = map(np.ravel, panels(edges[:-1], edges[1:], order))
        both = weights * self._cdf(y) * self._cdf(y + gap)
        return np.asarray(self.speeds * (np.exp(-np.outer(self.speeds, y)) @ both) + self._beyond())

    def _histories(self, s: Complexes) -> Complexes:
        """For each level, over s: the transform of working there, and that times the completions after its repair."""
        levels, x = len(self.speeds), self.speeds[:, None]
        repaired = np.zeros((levels, len(s)), dtype=complex)  # the failure rate times the repair's transform
        for failing, repairing in zip(self.failing.T, self.repairing.T, strict=True):
            repaired[:-1] += (failing * repairing)[:, None] / (s + repairing[:, None])
        working = np.cumprod(np.vstack([np.ones(len(s)), (repaired / (s + x))[:-1]]), axis=0) / (s + x)
        ahead = np.zeros((levels + 1, len(s)), dtype=complex)
        for n in reversed(range(levels)):
            ahead[n] = (self.chances.value[n] + repaired[n] * ahead[n + 1]) / (s + x[n])
        return np.asarray(np.vstack([working, working * repaired * ahead[1:]]) / s)

    def second_moment(self, times: Floats, accuracy: float) -> Values:
        """E[W(t)²] at positive finite times.

        Of two sets, the later arrives either before the failure that the earlier must beat, or after its repair.
        """

        def by_order(order: int) -> Values:
            def kernels(v: Floats) -> Floats:
                no_failure = np.exp(-np.outer(self.speeds, v))
                return np.vstack([no_failure * self._both_end(order)(v), no_failure * self._cdf(v)])

            def read(basis: Basis, index: Ints) -> Reading:
                pairs = convolve(basis.sharp(self._histories), function_coefficients(kernels, self._edges, basis))
                return Reader(basis, times[index]).read(2 * pairs.sum(axis=0, keepdims=True))[:, 0]

            return converge(read, times, accuracy=1e-3 * accuracy)

        coarse, fine = by_order(14), by_order(20)
        doubt = (self.chances.error / np.maximum(self.chances.value, 1e-300)).max()
        return Values(fine.value, fine.error + 2 * np.abs(fine.value - coarse.value) + doubt * np.abs(fine.value))


def _sharp_marks(laws: Sequence[Law]) -> Floats:
    """Where a distribution function jumps, bends or rises too steeply for panels that double."""
    marks = []
    for law in laws:
        low, high, *ends = law.quantile([0.3, 0.7, 0.0, 1.0])
        marks += [law._atoms()[0], np.array(ends), landmarks(law) if high < 1.3 * low else np.empty(0)]
    found = np.unique(np.concatenate(marks))
    return np.asarray(found[(found > 0) & np.isfinite(found)])
