"""Scalar, vector and matrix functions as Laguerre series."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from analytic.laguerre._basis import Basis
from analytic.laguerre._laws import law_coefficients
from srsim.base import InputError, whole_number
from srsim.base.arrays import Array, Complexes, Floats
from srsim.base.descriptions import is_list, positive
from srsim.laws import Law, as_law


@dataclass(frozen=True, eq=False)
class Series:
    """A function on [0, ∞) as Σ daggerₙ·ℓₙ(scale·t), held as its sharp coefficients (A5).

    Series add and subtract, ``a * b`` convolves them entry by entry, and ``a @ b`` is the matrix convolution (A11).
    A number or an array in any of these stands for that multiple of the unit impulse, so ``b @ a`` with a plain
    vector b is the usual product.

    Parameters
    ----------
    sharp : numpy.ndarray
        The coefficients. The last axis counts the terms; any before it index a vector or a matrix of functions.
    scale : float, default 1.0
        The factor on t, which is 1 in the paper.

    Examples
    --------
    >>> import analytic, srsim
    >>> series = analytic.laguerre.Series.of_law(srsim.laws.Exponential(mean=2), scale=2)
    >>> (series * series).moment(1).round(6).tolist()  # the mean of a sum of two
    4.0
    """

    sharp: Floats
    scale: float = 1.0

    __array_ufunc__ = None  # so that NumPy leaves array * series to this class

    @classmethod
    def of_transform(cls, transform: Callable[[Complexes], Array], *, terms: int, scale: float = 1.0) -> "Series":
        """From a Laplace transform, by (A9).

        Parameters
        ----------
        transform : callable
            It gets an array of s, which its result has as the last axis.
        terms : int
            The number of coefficients.
        scale : float, default 1.0
            The factor on t.

        Returns
        -------
        Series
            The series.
        """
        return cls(Basis(whole_number(terms, "terms", 1), positive(scale, "scale")).sharp(transform), scale)

    @classmethod
    def of_law(cls, law: Any, *, terms: int | None = None, scale: float | None = None) -> "Series":
        """The density of a law, or the vector of densities of a list of laws.

        Parameters
        ----------
        law : law or list of laws
            The durations.
        terms : int, optional
            The number of coefficients. By default it doubles, up to 4,096, until the last quarter is negligible.
        scale : float, optional
            The factor on t. By default it lies between the laws' own.

        Returns
        -------
        Series
            The series.
        """
        laws = [as_law(item) for item in (law if is_list(law) else [law])]
        scale = _natural_scale(laws) if scale is None else positive(scale, "scale")
        for size in (128, 256, 512, 1024, 2048, 4096) if terms is None else (whole_number(terms, "terms", 1),):
            sharp = law_coefficients(laws, Basis(size, scale))[0]
            if np.abs(sharp[:, -size // 4 :]).max() < 1e-15:
                break
        return cls(sharp if is_list(law) else sharp[0], scale)

    @property
    def _basis(self) -> Basis:
        return Basis(self.sharp.shape[-1], self.scale)

    @property
    def dagger(self) -> Floats:
        """The dagger coefficients, (A7)."""
        return self._basis.dagger(self.sharp)

    def __call__(self, times: ArrayLike) -> Floats:
        """The plain sum (A4). It has no error estimate; `invert` has.

        Parameters
        ----------
        times : array_like
            The times.

        Returns
        -------
        numpy.ndarray
            The values, with the times on the last axes.
        """
        at = np.asarray(times, dtype=float)
        return (self.dagger @ self._basis.functions(at.ravel())).reshape((*self.sharp.shape[:-1], *at.shape))

    def tail(self) -> "Series":
        """The integral from t to infinity: (A13), which holds for the dagger coefficients.

        Returns
        -------
        Series
            The integral's series.
        """
        dagger, signs = self.dagger, (-1.0) ** np.arange(self.sharp.shape[-1])
        alternating = signs * np.cumsum((signs * dagger)[..., ::-1], axis=-1)[..., ::-1]
        return Series(self._basis.sharp_from_dagger((4 * alternating - 2 * dagger) / self.scale), self.scale)

    def times_t(self) -> "Series":
        """The function t·f(t), by (A14).

        Returns
        -------
        Series
            Its series, which has one term fewer.
        """
        return Series(self._basis.times_t(self.sharp), self.scale)

    def moment(self, order: int) -> Floats:
        """The integral of t**order·f(t): (A15), with the sign (−1)ⁿ.

        Parameters
        ----------
        order : int
            The power of t.

        Returns
        -------
        numpy.ndarray
            One moment for each function.
        """
        if whole_number(order, "order", 0) > 2:
            return self.times_t().moment(order - 1)
        n = np.arange(self.sharp.shape[-1], dtype=float)
        return np.asarray(self.sharp @ ((-1.0) ** n * (4 * n / self.scale) ** order))

    def _aligned(self, other: "Series | ArrayLike") -> tuple[Floats, Floats]:
        """Both operands' coefficients, to the terms that both have."""
        if not isinstance(other, Series):
            return self.sharp, np.asarray(other, dtype=float)[..., None] * np.eye(1, self.sharp.shape[-1])[0]
        if other.scale != self.scale:
            raise InputError(f"the scales {self.scale:g} and {other.scale:g} differ; make both series with one")
        terms = min(self.sharp.shape[-1], other.sharp.shape[-1])
        return self.sharp[..., :terms], other.sharp[..., :terms]

    def __add__(self, other: "Series | ArrayLike") -> "Series":
        return Series(np.add(*self._aligned(other)), self.scale)

    __radd__ = __add__

    def __sub__(self, other: "Series | ArrayLike") -> "Series":
        return Series(np.subtract(*self._aligned(other)), self.scale)

    def __rsub__(self, other: ArrayLike) -> "Series":
        return (self - other) * -1.0

    def __mul__(self, other: "Series | ArrayLike") -> "Series":
        return Series(_convolved(*self._aligned(other), np.multiply), self.scale)

    __rmul__ = __mul__

    def __matmul__(self, other: "Series | ArrayLike") -> "Series":
        return Series(_convolved(*self._aligned(other), _matrix_product), self.scale)

    def __rmatmul__(self, other: ArrayLike) -> "Series":
        mine, theirs = self._aligned(other)
        return Series(_convolved(theirs, mine, _matrix_product), self.scale)


def _convolved(a: Floats, b: Floats, product: Callable[[Floats, Floats], Floats]) -> Floats:
    """(A11) as a direct sum. An FFT would put noise in the small late terms, which moments weigh by n²."""
    terms = a.shape[-1]
    total = product(a[..., :1], b)
    for n in range(1, terms):
        total[..., n:] += product(a[..., n : n + 1], b[..., : terms - n])
    return total


def _matrix_product(a: Floats, b: Floats) -> Floats:
    if not {a.ndim, b.ndim} <= {2, 3}:
        raise InputError("'@' takes vectors and matrices; convolve scalar series with '*'")
    left, right = "ij"[3 - a.ndim :], "jk"[: b.ndim - 1]
    return np.asarray(np.einsum(f"{left}...,{right}...->{left[:-1]}{right[1:]}...", a, b))


def _natural_scale(laws: Sequence[Law]) -> float:
    """Between the scales at which the fastest and the slowest law converge best."""
    scales = [2 / median for law in laws if (median := float(law.quantile(0.5))) > 0] or [1.0]
    return float(np.sqrt(min(scales) * max(scales)))
