"""The Laguerre coefficients of laws: from a closed-form transform, or else by quadrature."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from analytic.laguerre._basis import Basis, convolve, laguerre_functions
from analytic.methods import Interrupted, Residual, Sojourn, landmarks, panels
from srsim.base import NoAnswerError
from srsim.base.arrays import Floats
from srsim.laws import Law

_MOST_WORK = 3e9


def sojourn_coefficients(sojourns: Sequence[Sojourn], basis: Basis) -> Floats:
    """`law_coefficients`, stacked. An interruption shifts the transforms' argument, as damping does."""
    rates = np.array([one.rate if isinstance(one, Interrupted) else 0.0 for one in sojourns])
    laws = [one.law if isinstance(one, Interrupted) else one for one in sojourns]
    found = np.empty((2, len(laws), basis.terms))
    for rate in np.unique(rates):
        chosen = np.flatnonzero(rates == rate)
        found[:, chosen] = law_coefficients([laws[i] for i in chosen], replace(basis, damping=basis.damping + rate))
    return found


def law_coefficients(laws: Sequence[Law | Residual], basis: Basis) -> tuple[Floats, Floats]:
    """The sharp coefficients of each law, atoms included, and of its survival function."""
    plain = [law.law if isinstance(law, Residual) else law for law in laws]
    found = {law: basis.sharp(transform) for law in set(plain) if (transform := law._laplace_transforms())}
    if others := [law for law in dict.fromkeys(plain) if law not in found]:
        found.update(zip(others, _by_quadrature(others, basis), strict=True))
    measure, survival = np.stack([found[law] for law in plain], axis=1)
    # A short law is close to the unit impulse, and its survival function gives the difference precisely.
    short, impulse = measure[:, 0] > 0.5, np.eye(1, basis.terms)[0]
    measure[short] = impulse - basis.times_s(survival[short])
    for index, law in enumerate(laws):
        if isinstance(law, Residual):
            measure[index] = survival[index] / law.law.mean
            survival[index] = convolve(impulse - measure[index], basis.sharp(lambda s: 1 / s))
    return measure, survival


def _by_quadrature(laws: Sequence[Law], basis: Basis) -> Floats:
    """From the distribution and survival functions, which are bounded where a density may not be."""
    marks = np.concatenate([landmarks(law) for law in laws])
    sharp = function_coefficients(lambda t: np.array([f(t) for law in laws for f in (law.cdf, law.sf)]), marks, basis)
    sharp[::2] = basis.times_s(sharp[::2])
    return sharp.reshape(len(laws), 2, basis.terms)


def function_coefficients(functions: Callable[[Floats], Floats], marks: Floats, basis: Basis) -> Floats:
    """The sharp coefficients, by (A4), of bounded functions (rows) that are smooth between the marks."""
    end = 4 * basis.terms + 30 * basis.terms ** (1 / 3) + 80  # the last basis function has died out by here
    oscillations = np.linspace(0, np.sqrt(end), basis.terms // 3 + 20) ** 2
    towards_zero, marks = end / 3.0 ** np.arange(70), basis.scale * marks
    edges = np.unique(np.concatenate([oscillations, towards_zero, marks[marks < end]]))
    x, weights = map(np.ravel, panels(edges[:-1], edges[1:]))
    if len(x) * basis.terms > _MOST_WORK:
        raise NoAnswerError("the laws have too many distinct values to expand; round them to fewer digits")
    parts = []
    for low in range(0, len(x), 8192):
        part = slice(low, low + 8192)
        t = x[part] / basis.scale
        integrands = functions(t) * (weights[part] * np.exp(-basis.damping * t))
        parts.append(np.concatenate([block @ integrands.T for block in laguerre_functions(basis.terms, x[part])]))
    return basis.sharp_from_dagger(np.sum(parts, axis=0).T)
