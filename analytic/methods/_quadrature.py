"""Quadrature on panels, for integrands that are evaluated on whole arrays."""

from collections.abc import Callable
from functools import cache, lru_cache

import numpy as np
from scipy import special

from analytic.methods._solver import Values
from srsim.base.arrays import Floats
from srsim.laws import Law

_TAIL_LEVELS = np.geomspace(1e-15, 0.1, 8)
# The inner nodes of Lobatto's rule are the roots of P′₁₁, which is a multiple of the Jacobi polynomial P₁₀^(1,1).
_LOBATTO = np.concatenate([[-1.0], special.roots_jacobi(10, 1, 1)[0], [1.0]])
_LOBATTO_WEIGHTS = 2 / (11 * 12 * special.eval_legendre(11, _LOBATTO) ** 2)


@cache
def gauss(order: int) -> tuple[Floats, Floats]:
    """Nodes and weights on (−1, 1)."""
    return np.polynomial.legendre.leggauss(order)


def panels(low: Floats, high: Floats, order: int = 16) -> tuple[Floats, Floats]:
    """Nodes and weights for each panel, along a new last axis."""
    nodes, weights = gauss(order)
    half = (high - low)[..., None] / 2
    return low[..., None] + half * (1 + nodes), half * weights


@lru_cache(maxsize=1024)
def landmarks(law: Law) -> Floats:
    """Durations between which the law's distribution function is smooth and changes gently."""
    quantiles = law.quantile(np.concatenate([[0.0, 0.3, 0.5, 0.7, 1.0], _TAIL_LEVELS, 1 - _TAIL_LEVELS]))
    return np.unique(np.concatenate([law._atoms()[0], quantiles[np.isfinite(quantiles)]]))


def integrate(function: Callable[[Floats], Floats], edges: Floats) -> Values:
    """The integral of non-negative functions (on the last axis) between the first edge and the last.

    Panels are halved until that changes nothing, 40 times at most.
    """

    def sums(low: Floats, high: Floats) -> Floats:
        half = (high - low)[:, None] / 2
        # The ends are nodes, so no step can hide beside one; just inside, so a step on an end is not seen.
        nodes = np.clip(low[:, None] + half * (1 + _LOBATTO), *np.nextafter([low, high], [high, low])[..., None])
        weights = half * _LOBATTO_WEIGHTS
        values = function(nodes.ravel())
        return np.asarray((values.reshape(*values.shape[:-1], *nodes.shape) * weights).sum(axis=-1))

    low, high = edges[:-1], edges[1:]
    whole = sums(low, high)
    value, error = np.zeros((2, *whole.shape[:-1]))
    for depth in range(41):
        middle = (low + high) / 2
        left, right = np.split(sums(np.append(low, middle), np.append(middle, high)), 2, axis=-1)
        change, size = np.abs(left + right - whole), value + (left + right).sum(axis=-1)
        rough = (change > 1e-13 * size[..., None]).reshape(-1, len(low)).any(axis=0)
        rough &= depth < 40 and rough.sum() < 500
        value, error = value + (left + right)[..., ~rough].sum(axis=-1), error + change[..., ~rough].sum(axis=-1)
        if not rough.any():
            break
        low, high = np.append(low[rough], middle[rough]), np.append(middle[rough], high[rough])
        whole = np.concatenate([left[..., rough], right[..., rough]], axis=-1)
    return Values(value, 4 * error + 1e-14 * value)
