"""exp(generator·x) over a clock's life, as Legendre series on panels of x. Small parts hold it, large ones apply it."""

import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.polynomial import legendre
from scipy import sparse, special

from analytic._markov import STEP_OVERHEAD, TooMuchWorkError
from analytic._regenerative.dynamics import Part
from analytic.methods import gauss, panels
from srsim.base import limit, past_limit
from srsim.base.arrays import Floats, Ints
from srsim.base.chains import laws_by_squaring

ORDER = 16
_CHEAP = 5e8
_MOST_CELLS = 4e7
_NEGLIGIBLE = 1e-18


def check_work(operations: float) -> None:
    if operations > limit("work"):
        raise TooMuchWorkError(f"it would take more operations than {past_limit('work')}")


def series(values: Floats) -> Floats:
    """Legendre coefficients from values at the Gauss nodes, along the second axis."""
    nodes, weights = gauss(ORDER)
    forward = legendre.legvander(nodes, ORDER - 1).T * weights * (np.arange(ORDER)[:, None] + 0.5)
    return np.asarray(forward @ values.reshape(len(values), ORDER, -1)).reshape(values.shape)


def poisson(counts: Ints, means: Floats) -> Floats:
    """The probabilities of the counts, along a new last axis."""
    means = means[..., None]
    return np.asarray(np.exp(special.xlogy(counts, means) - means - special.gammaln(counts + 1)))


def poisson_reach(mean: float) -> float:
    """A count above which a Poisson law has less than 1e-22 left."""
    return mean + 10 * math.sqrt(mean) + 25


def poisson_edges(speed: float, end: float) -> Floats:
    """Times between which every Poisson probability at this speed changes gently."""
    return end * np.linspace(0.0, 1.0, math.ceil(1.2 * math.sqrt(speed * end)) + 1) ** 2


def speed_of(part: Part, end: float) -> float:
    return max(float(-part.generator.diagonal().min()), 1 / end)


class Flow(ABC):
    """For the part's unknowns `rows`. It is negligible past the last of the `edges`, if that is before the end."""

    edges: Floats
    work = 0.0

    @abstractmethod
    def applied(self, used: Ints, weights: Floats) -> Floats:
        """For each i, the sum of ``weights[i, k, order, row]`` times that term on the panel ``used[k]``."""


class Tabulated(Flow):
    """``table[panel, order, row]`` is a term of the series. Its cost grows with the logarithm of the stiffness."""

    def __init__(self, part: Part, rows: Ints, end: float) -> None:
        size, generator, blocks = len(part.unknowns), part.generator, part.blocks
        # Each block gets a state for what leaves it, since squaring keeps the rows' sums exact.
        leaving = np.tile(
            part.restarts[blocks == 0][:, : part.restarts.shape[1] // (blocks[-1] + 1)].sum(axis=1), blocks[-1] + 1
        )
        sinks = sparse.csr_array((leaving, (np.arange(size), blocks)))
        whole = sparse.block_array([[generator, sinks], [None, sparse.csr_array((sinks.shape[1],) * 2)]], format="csr")
        whole, blocks = whole.toarray() if whole.nnz > size**2 / 30 else whole, np.append(blocks, np.unique(blocks))
        edges = end / 2.0 ** np.arange(self._doublings(part, end))[::-1]
        low, high, largest = np.append(0.0, edges[:-1]), edges, np.zeros((len(rows), size))
        found: list[tuple[float, Floats]] = []
        while len(low):
            self.work += self.cost(part, rows, end) * len(low) / len(edges)
            check_work(
                max(self.work, limit("work") * (len(found) + len(low)) * ORDER * largest.size / (3 * _MOST_CELLS))
            )
            times = np.repeat(panels(low, high, ORDER)[0].ravel(), len(rows))
            starts = np.tile(np.eye(len(blocks))[rows], (len(low) * ORDER, 1))
            values = laws_by_squaring(starts, whole, times, blocks)[:, :size].reshape(len(low), ORDER, len(rows), size)
            terms, largest = series(values), np.maximum(largest, values.max(axis=(0, 1)))
            is_rough = (np.abs(terms[:, -2:]) > 1e-12 * largest + _NEGLIGIBLE).any(axis=(1, 2, 3))
            found += zip(high[~is_rough], terms[~is_rough], strict=True)
            middle = (low + high)[is_rough] / 2
            low, high = np.append(low[is_rough], middle), np.append(middle, high[is_rough])
        found.sort(key=lambda panel: panel[0])
        while len(found) > 1 and found[-1][1][0].max() < _NEGLIGIBLE**2:
            found.pop()
        self.edges, self.table = np.array([0.0, *(edge for edge, _ in found)]), np.array([terms for _, terms in found])

    @staticmethod
    def _doublings(part: Part, end: float) -> int:
        return math.ceil(math.log2(speed_of(part, end) * end + 1e-9)) + 1

    @classmethod
    def cost(cls, part: Part, rows: Ints, end: float) -> float:
        size, doublings = len(part.unknowns), cls._doublings(part, end)
        count = (doublings + 2) * ORDER * len(rows)
        if count * size > _MOST_CELLS:
            return math.inf
        taylor = min(size + 20, 170) * (part.generator.nnz + 6 * size)
        return float((count + size) * (taylor + doublings * size**2 / 10))

    def applied(self, used: Ints, weights: Floats) -> Floats:
        table = self.table[used[0] : used[-1] + 1] if used[-1] - used[0] < len(used) else self.table[used]
        self.work += len(weights) * table.size / 5
        return np.asarray(weights.reshape(len(weights), -1) @ table.reshape(-1, table.shape[-1]))


class Uniformized(Flow):
    """A Poisson mixture of the powers of one step (Jensen, 1953). Its cost follows the number of transitions."""

    def __init__(self, part: Part, rows: Ints, end: float) -> None:
        self.rows, self.speed = rows, speed_of(part, end)
        step = sparse.csr_array(part.generator / self.speed + sparse.eye_array(len(part.unknowns)))
        self._step, left, most = step.T.tocsr(), np.ones(step.shape[0]), 0
        while most < poisson_reach(self.speed * end) and left[rows].max() > _NEGLIGIBLE:
            left, most = step @ left, most + 1
            check_work(200.0 * most * (step.nnz + STEP_OVERHEAD))  # it will be applied hundreds of times
        self.edges = poisson_edges(self.speed, min(end, poisson_reach(poisson_reach(most)) / self.speed))
        check_work(limit("work") * len(self.edges) * ORDER * most / _MOST_CELLS)
        nodes = panels(self.edges[:-1], self.edges[1:], ORDER)[0]
        self._terms = series(poisson(np.arange(most + 1), self.speed * nodes))

    def applied(self, used: Ints, weights: Floats) -> Floats:
        count = min(self._terms.shape[-1], int(poisson_reach(self.speed * self.edges[used[-1] + 1])))
        terms = self._terms[used, :, :count].reshape(-1, count).T
        by_term = weights.reshape(len(weights), terms.shape[1], -1).transpose(1, 2, 0).reshape(terms.shape[1], -1)
        total, batch = np.zeros((self._step.shape[0], len(weights))), max(2**21 // by_term.shape[1], 1)
        rows: Any = slice(None) if len(self.rows) == len(total) else self.rows
        for high in range(count, 0, -batch):
            for entering in (terms[max(high - batch, 0) : high] @ by_term)[::-1]:  # Horner's rule
                total = self._step @ total
                total[rows] += entering.reshape(-1, len(weights))
        self.work += count * (by_term.size / 10 + len(weights) * self._step.nnz + 2 * total.size + STEP_OVERHEAD)
        return total.T


def is_tabulated(part: Part, rows: Ints, end: float, uses: int) -> bool:
    """Whether a table is cheap, or cheaper than uniformization for so many rows in all."""
    by_steps = poisson_reach(speed_of(part, end) * end) * uses * (part.generator.nnz + 2 * len(part.unknowns))
    return Tabulated.cost(part, rows, end) < max(_CHEAP, by_steps)
