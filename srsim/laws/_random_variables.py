"""SciPy's continuous random variables, read through the methods of its frozen distributions.

Where a random variable lacks a formula, SciPy integrates or inverts without saying how well. In release 1.17 the mean
of ``truncate(Normal(mu=1000, sigma=1), lb=0)`` comes out as 0, and some far tails raise errors. So each function
is taken by a way that is seen to fit the quantiles, and a moment with no formula is integrated here.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, lru_cache, partial
from itertools import islice
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from srsim.base import NoAnswerError
from srsim.base.arrays import Floats
from srsim.laws._base import first_to_reach

_Function: TypeAlias = Callable[[Floats], Floats]
_LEVELS = np.linspace(0.01, 0.99, 50)
_TAIL = 1e-6
_BROKEN = (TypeError, IndexError, NotImplementedError)


def is_random_variable(distribution: Any) -> bool:
    return hasattr(distribution, "icdf")


@lru_cache(maxsize=1024)
def reading_of(variable: Any) -> "_Reading":
    return _Mixed(variable) if hasattr(variable, "components") else _Reading(variable)


def _quietly(function: Callable[[Floats], Any], x: ArrayLike) -> Floats:
    with np.errstate(all="ignore"):  # some of SciPy's fallbacks fail on a single number
        return np.array(function(np.ravel(x).astype(float)), dtype=float).reshape(np.shape(x))


class _Reading:
    def __init__(self, variable: Any) -> None:
        self.variable = variable
        self.low, self.high = map(float, variable.support())
        self._moments = {0: 1.0}

    @cached_property
    def _quantiles(self) -> Floats:
        return self._by_first_that_works([self.variable.icdf], _LEVELS)

    def _fits(self, way: _Function, levels: Floats) -> bool:
        """Whether it gives the quantiles' levels back, as far as floats can tell, and works in both far tails."""
        first, last = self._quantiles[[0, -1]]
        far = np.append(self.low + (first - self.low) * np.logspace(-30, 0, 7), last * np.logspace(0, 6, 7))
        with suppress(*_BROKEN):
            around = _quietly(way, [self._quantiles * (1 - 1e-15), self._quantiles * (1 + 1e-15) + 1e-300])
            is_between = (around.min(axis=0) - 1e-12 <= levels) & (levels <= around.max(axis=0) + 1e-12)
            return bool(is_between.all() and np.isfinite(_quietly(way, far)).all())
        return False

    @cached_property
    def cdf(self) -> _Function:
        own = self.variable
        ways: list[_Function] = [partial(own.cdf, method="formula"), lambda x: np.exp(own.logcdf(x)), own.cdf]
        best = islice((way for way in ways if self._fits(way, _LEVELS)), 1)
        return partial(self._by_first_that_works, [*best, lambda x: first_to_reach(own.icdf, x, 1.0)])

    @cached_property
    def sf(self) -> _Function:
        own = self.variable
        ways: list[_Function] = [partial(own.ccdf, method="formula"), lambda x: np.exp(own.logccdf(x)), own.ccdf]
        best = islice((way for way in ways if self._fits(way, 1 - _LEVELS)), 1)
        spare: list[_Function] = [lambda x: first_to_reach(lambda p: -own.iccdf(p), -x, 1.0), lambda x: 1 - self.cdf(x)]
        return partial(self._by_first_that_works, [*best, *spare])

    def _by_first_that_works(self, ways: list[_Function], x: ArrayLike) -> Floats:
        for way in ways:
            with suppress(*_BROKEN):
                return _quietly(way, x)
        raise NoAnswerError(f"SciPy fails to evaluate {self.variable}; upgrade it, or use a frozen distribution")

    def pdf(self, x: ArrayLike) -> Floats:
        """Far out in a tail, SciPy's formula may come to 0·inf."""
        density = _quietly(self.variable.pdf, x)
        return np.where(np.equal(x, 0), self._density_at_zero, np.where(np.isnan(density), 0.0, density))

    @cached_property
    def _density_at_zero(self) -> float:
        """The limit from the right. SciPy may leave 0 out of the support."""
        near, nearer = _quietly(self.variable.pdf, self._quantiles[0] * np.array([1e-40, 1e-80]))
        if self.low > 0 or not nearer > 0.999 * near:
            return 0.0
        return math.inf if nearer > 1.001 * near or nearer == math.inf else float(nearer)

    def ppf(self, level: ArrayLike) -> Floats:
        found = self._inverse(self.variable.icdf, level, self.cdf, 1)
        return np.where(np.equal(level, 0), self.low, np.where(np.equal(level, 1), self.high, found))

    def isf(self, level: ArrayLike) -> Floats:
        found = self._inverse(self._from_above, level, self.sf, -1)
        return np.where(np.equal(level, 1), self.low, np.where(np.equal(level, 0), self.high, found))

    def _from_above(self, level: Floats) -> Floats:
        try:
            return _quietly(self.variable.iccdf, level)
        except _BROKEN:  # SciPy's law has no formula for its upper tail, so `sf` would know no more than this
            return self.ppf(np.minimum(1 - level, np.nextafter(1, 0)))

    def _inverse(self, own: _Function, level: ArrayLike, forward: _Function, sign: int) -> Floats:
        level = np.asarray(level, dtype=float)
        try:
            found = _quietly(own, level)
        except _BROKEN:
            found = np.full(level.shape, np.nan)
        if (lost := ~np.isfinite(found) & (level > 0) & (level < 1)).any():
            farthest = min(self.high, 1e120 * self._quantiles[-1])
            found[lost] = first_to_reach(lambda x: sign * forward(x), sign * level[lost], farthest)
        return np.asarray(np.clip(found, self.low, self.high))

    def moment(self, order: int) -> float:
        if order not in self._moments:
            try:
                self._moments[order] = float(self.variable.moment(order, method="formula"))
            except _BROKEN:
                self._moments[order] = self._integrated_moment(order)
        return self._moments[order]

    @cached_property
    def _body(self) -> tuple[Floats, Floats]:
        """Durations and weights for all but the upper tail, from quantiles: no narrow peak can hide from those."""

        def levels_down_to(least: float) -> tuple[Floats, Floats]:
            # Narrow panels, since the quantiles may have kinks.
            depths, weights = _gauss(np.linspace(math.log(2), -math.log(least), 800))
            return np.exp(-depths).ravel(), (np.exp(-depths) * weights).ravel()

        (lower, lower_weights), (upper, upper_weights) = levels_down_to(_TAIL**2), levels_down_to(_TAIL)
        return self.ppf(np.append(lower, 1 - upper)), np.append(lower_weights, upper_weights)

    @cached_property
    def _tail(self) -> tuple[Floats, Floats]:
        """The same for the tail, a row a panel. It is from the density, since SciPy may have no quantiles there."""
        before, start = self.ppf([1 - 10 * _TAIL, 1 - _TAIL])
        edges = start + (start - before) * np.append(0.0, 1e-3 * 1.5 ** np.arange(250))
        points, weights = _gauss(np.minimum(edges, self.high))
        weights *= np.nan_to_num(self.pdf(points), posinf=0.0)
        if not weights.any():
            weights[0] = 1.0  # the whole tail is at one float
        return points, weights * _TAIL / weights.sum()

    def _integrated_moment(self, order: int) -> float:
        (points, weights), (far, far_weights) = self._body, self._tail
        panels = ((far * far_weights ** (1 / order)) ** order).sum(axis=1)
        # Under a power tail, the panels go on as a geometric series.
        ratio = panels[-1] / panels[-2] if panels[-2] else 0.0
        beyond = panels[-1] * ratio / (1 - ratio) if ratio < 1 - 1e-9 else math.inf
        return float(weights @ points**order + panels.sum() + beyond)


def _gauss(edges: Floats) -> tuple[Floats, Floats]:
    """Gauss's nodes and weights, with a row for each panel."""
    nodes, weights = np.polynomial.legendre.leggauss(8)
    half = np.diff(edges)[:, None] / 2
    return edges[:-1, None] + half * (1 + nodes), half * weights


class _Mixed(_Reading):
    """A mixture's functions are sums of its components', each of which is read with the same care."""

    def _sum(self, function: str, x: ArrayLike) -> Floats:
        parts = zip(self.variable.weights, self.variable.components, strict=True)
        return np.asarray(sum(weight * getattr(reading_of(part), function)(x) for weight, part in parts if weight))

    @cached_property
    def cdf(self) -> _Function:
        return partial(self._sum, "cdf")

    @cached_property
    def sf(self) -> _Function:
        return partial(self._sum, "sf")

    def pdf(self, x: ArrayLike) -> Floats:
        return self._sum("pdf", x)

    def _inverse(self, own: _Function, level: ArrayLike, forward: _Function, sign: int) -> Floats:
        """SciPy's root may lie anywhere in a gap between the components, and a quantile is the gap's start."""
        farthest = 1e120 * max(reading_of(part)._quantiles[-1] for part in self.variable.components)
        return first_to_reach(
            lambda x: sign * forward(x), sign * np.asarray(level, dtype=float), min(self.high, farthest)
        )
