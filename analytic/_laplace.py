"""Laplace transforms of the laws that have them in closed form."""

from collections.abc import Callable

import numpy as np
from scipy import linalg, special

from srsim import laws
from srsim._description import normalised
from srsim._types import Complexes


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
    initial, rates = law._chain()
    triangle, unitary = linalg.schur(rates[:-1, :-1].astype(complex), output="complex")
    start, time_in = initial[:-1] @ unitary, np.empty((len(triangle), len(s)), dtype=complex)
    for j in range(len(triangle)):
        time_in[j] = (start[j] + triangle[:j, j] @ time_in[:j]) / (s - triangle[j, j])
    time_in = unitary.conj() @ time_in
    return np.array([initial[-1] + rates[:-1, -1] @ time_in, time_in.sum(axis=0)])
