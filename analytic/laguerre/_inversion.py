"""From coefficients to values with an error estimate, choosing the time scale and the terms.

Times are taken in bands (T/8, T]. With N terms, a scale of N/4T and a smooth taper on the last terms, the
sum at t depends only on the function near t, down to a detail of about T/N. So it converges quickly wherever
the function is smooth, even with a singularity at 0 or rates far apart. A damping of 1/T admits
functions that do not decay.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from analytic.laguerre._basis import Basis
from analytic.methods import Reading, SeriesReader, Values, by_bands
from srsim.base import InputError, NoAnswerError
from srsim.base.arrays import EPSILON, Array, Complexes, Floats, Ints

TERMS = (128, 256, 512, 1024, 2048, 4096)
_CUT = 0.65  # the share of the terms at which the taper is half-way down
_SAFETY = 10


def _taper(terms: int, cut: float) -> Floats:
    return np.asarray(special.erfc((np.arange(terms) - cut * terms) / (0.092 * cut * terms)) / 2)[:, None]


def resolved_frequency(basis: Basis, times: Floats, cut: float = _CUT) -> Floats:
    """The angular frequency, at each time, of the basis function that lies at the taper."""
    return basis.scale * np.sqrt(cut * basis.terms / (basis.scale * times) - 0.25)


class Reader(SeriesReader):
    """Sums series of one basis at some times, or their derivatives.

    The unresolved detail is the part of the value from the upper half of the terms, and that a quarter wave later.
    """

    def __init__(self, basis: Basis, times: Floats, derivative: bool = False) -> None:
        self.basis = basis
        functions = basis.functions(times)
        if derivative:
            functions = basis.differentiated(functions)
        whole = _taper(basis.terms, _CUT)
        upper = whole - _taper(basis.terms, _CUT / 2)
        # The upper part oscillates, and may be 0 at t by chance; its slope is largest just there.
        slopes = basis.differentiated(functions) / resolved_frequency(basis, times, _CUT / 2)
        self._linear = np.array([whole * functions, upper * functions, upper * slopes])
        self._sizes = np.abs(self._linear[0])

    def read(self, series: Floats) -> Reading:
        dagger = self.basis.dagger(series)
        return np.concatenate([dagger @ self._linear, [8 * EPSILON * np.abs(dagger) @ self._sizes]])


def converge(
    read: Callable[[Basis, Ints], Reading],
    times: Floats,
    *,
    accuracy: float,
    needed_frequency: Floats | float = 0.0,
    damping: float = 1.0,
) -> Values:
    """Values at positive finite times, on the last axis. ``read(basis, index)`` reads ``times[index]``.

    A ripple faster than the basis leaves no trace in it, so the caller says what frequency each time
    needs; where the terms cannot reach it, the error is infinite.
    """
    if times.min() < 1e-100 or times.max() > 1e100:
        raise NoAnswerError("it takes 0, inf and times from 1e-100 to 1e100")
    needed = np.broadcast_to(needed_frequency, times.shape)
    return by_bands(times, lambda at: _converge_band(read, at, times[at], needed[at], accuracy, damping))


def _converge_band(
    read: Callable[[Basis, Ints], Reading], index: Ints, times: Floats, needed: Floats, accuracy: float, damping: float
) -> Values:
    bases = [Basis(terms, terms / (4 * times[0]), damping / times[0]) for terms in TERMS]
    hopeless = resolved_frequency(bases[-1], times) < needed
    earlier = read(bases[0], index)[0]
    for basis in bases[1:]:
        value, upper, upper_later, rounding = read(basis, index)
        change = np.maximum(np.abs(value - earlier), np.hypot(upper, upper_later))
        error = np.where(resolved_frequency(basis, times) < needed, np.inf, _SAFETY * change + rounding)
        # Full precision is cheap for a smooth function. Otherwise, well inside the accuracy is enough.
        goal = 1e-11 if basis.terms < 1024 else max(1e-11, 1e-3 * accuracy)
        if (hopeless | np.isnan(value) | (error <= np.maximum(goal * np.abs(value).max(), 20 * rounding))).all():
            break
        earlier = value
    return Values(value, error)


def invert(transform: Callable[[Complexes], Array], times: ArrayLike) -> Values:
    """A function's values and their error estimates, from its Laplace transform, at positive times.

    The function may grow as a power of t. The estimate covers kinks and jumps, but not a ripple with more than about
    15 periods before t, which a transform on these points does not show.

    Parameters
    ----------
    transform : callable
        It gets an array of s with positive real parts, and returns an array with s on its last axis.
    times : array_like
        Finite times above 0.

    Returns
    -------
    Values
        The values and their errors, with the times on the last axis.

    Examples
    --------
    >>> import analytic
    >>> analytic.laguerre.invert(lambda s: 1 / s**2, [1, 3]).value.round(6).tolist()
    [1.0, 3.0]
    """
    at = np.atleast_1d(np.asarray(times, dtype=float))
    if at.ndim != 1 or not len(at) or not (np.isfinite(at) & (at > 0)).all():
        raise InputError("must be a list of finite numbers greater than 0", "times")

    def read(basis: Basis, index: Ints) -> Reading:
        sharp = basis.sharp(transform)
        return Reader(basis, at[index]).read(sharp.reshape(-1, basis.terms)).reshape(4, *sharp.shape[:-1], -1)

    return converge(read, at, accuracy=0.0)
