"""Laplace transforms of the laws that have them in closed form."""

from collections.abc import Callable

import numpy as np
from scipy import special

from srsim import laws
from srsim.base.arrays import Complexes
from srsim.base.descriptions import normalised


def closed_form(law: laws.Law) -> Callable[[Complexes], Complexes] | None:
    """A function from s to two rows: E[exp(−sX)], and the transform of P(X > x).

    The second is (1 − the first)/s, but is computed so that it does not cancel at small s.
    """
    match law:
        case laws.Exponential(rate=rate):
            return lambda s: np.array([rate / (s + rate), 1 / (s + rate)])
        case laws.Gamma(shape=shape, rate=rate):
            return lambda s: _from_logarithm(-shape * special.log1p(s / rate), s)
        case laws.Fixed(value=value):
            return lambda s: _from_logarithm(-value * s, s)
        case laws.Hyperexponential():
            weights, rates = normalised(law.weights), np.array(law.rates)
            return lambda s: np.array([weights * rates, weights]) @ (1 / np.add.outer(rates, s))
        case laws.PhaseType():
            return lambda s: _phase_type(law, s)
    return None


def _from_logarithm(logarithm: Complexes, s: Complexes) -> Complexes:
    return np.array([np.exp(logarithm), -special.expm1(logarithm) / s])


def _phase_type(law: laws.PhaseType, s: Complexes) -> Complexes:
    """Phases are taken out one by one, each pivot being a sum of ways out, so that stiff laws lose nothing."""
    initial, rates = law._chain()
    size = len(rates) - 1
    if len(s) * size**2 > 10**7 and len(s) > 1:
        return np.hstack([_phase_type(law, half) for half in np.array_split(s, 2)])
    # Rows are the phases and then the start; columns are the phases, the end, and being cut off at rate s.
    ways = np.zeros((size + 1, size + 2, len(s)), dtype=complex)
    ways[:, :-1], ways[:-1, -1] = np.vstack([np.maximum(rates[:-1], 0.0), initial])[..., None], s
    for k in range(size):
        onward, into = ways[k, k + 1 :] / ways[k, k + 1 :].sum(axis=0), k + 1 + np.flatnonzero(ways[k + 1 :, k, 0])
        ways[into, k + 1 :] += ways[into, k, None] * onward
    return np.array([ways[-1, -2], ways[-1, -1] / s])
