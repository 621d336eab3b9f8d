"""The Laguerre coefficients of laws: from a closed-form transform, or else by quadrature."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from analytic._laplace import closed_form
from analytic.laguerre._basis import Basis, laguerre_functions
from srsim._errors import NoAnswerError
from srsim._types import Floats
from srsim.laws import Law

_GAUSS_NODES, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(16)
_TAIL_LEVELS = np.geomspace(1e-15, 0.1, 8)
_MOST_WORK = 3e9


def law_coefficients(laws: Sequence[Law], basis: Basis) -> tuple[Floats, Floats]:
    """The sharp coefficients of each law, atoms included, and of its survival function."""
    found = {law: basis.sharp(transform) for law in set(laws) if (transform := closed_form(law))}
    if others := [law for law in dict.fromkeys(laws) if law not in found]:
        found.update(zip(others, _by_quadrature(others, basis), strict=True))
    measure, survival = np.stack([found[law] for law in laws], axis=1)
    # A short law is close to the unit impulse, and its survival function gives the difference precisely.
    short = measure[:, 0] > 0.5
    measure[short] = np.eye(1, basis.terms) - basis.times_s(survival[short])
    return measure, survival


@lru_cache(maxsize=1024)
def _landmarks(law: Law) -> Floats:
    """Durations between which the law's distribution function is smooth and changes gently."""
    quantiles = law.quantile(np.concatenate([[0.0, 0.3, 0.5, 0.7, 1.0], _TAIL_LEVELS, 1 - _TAIL_LEVELS]))
    return np.concatenate([law._atoms()[0], quantiles[np.isfinite(quantiles)]])


def _by_quadrature(laws: Sequence[Law], basis: Basis) -> Floats:
    """(A4) for the distribution and survival functions, which are bounded where a density may not be."""
    end = 4 * basis.terms + 30 * basis.terms ** (1 / 3) + 80  # the last function has died out by here
    oscillations = np.linspace(0, np.sqrt(end), basis.terms // 3 + 20) ** 2
    marks = basis.scale * np.concatenate([_landmarks(law) for law in laws])
    towards_zero = end / 3.0 ** np.arange(70)
    edges = np.unique(np.concatenate([oscillations, towards_zero, marks[marks < end]]))
    halves = np.diff(edges)[:, None] / 2
    x, weights = (edges[:-1, None] + halves * (1 + _GAUSS_NODES)).ravel(), (halves * _GAUSS_WEIGHTS).ravel()
    if len(x) * basis.terms > _MOST_WORK:
        raise NoAnswerError("the laws have too many distinct values to expand; round them to fewer digits")
    dagger = np.zeros((basis.terms, 2 * len(laws)))
    for low in range(0, len(x), 8192):
        part = slice(low, low + 8192)
        t = x[part] / basis.scale
        integrands = np.array([function(t) for law in laws for function in (law.cdf, law.sf)])
        integrands *= weights[part] * np.exp(-basis.damping * t)
        dagger += np.concatenate([block @ integrands.T for block in laguerre_functions(basis.terms, x[part])])
    sharp = basis.sharp_from_dagger(dagger.T).reshape(len(laws), 2, basis.terms)
    sharp[:, 0] = basis.times_s(sharp[:, 0])
    return sharp
