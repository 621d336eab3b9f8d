"""A claim's values from its Laplace transform, by a tapered Fourier series along a line to the right of 0.

The solvers invert by Laguerre series, so this is a second method. With N terms, the sum at t depends only on the
function within about 20·t/N of t. The upper terms show a kink or a jump that is nearer than that.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from srsim.base import InputError, NoAnswerError
from srsim.base.arrays import EPSILON, Complexes, Floats
from srsim.formulas import Expression, Precise, UndefinedFormulaError, operation, precise, precise_limit, with_rounding
from srsim.measures import ClaimedFormula

_DAMPINGS = (12.0, 14.0)
"""The line's distance from 0, times t. Later values of the function leak in with the weight exp(−2·damping)."""
_TERMS, _PRECISE_TERMS = 16_384, 512
_DECLINES_FROM = 1e-3


def _taper(terms: int, cut: float) -> Floats:
    return np.asarray(special.erfc((np.arange(terms) / (cut * terms) - 1) / 0.092) / 2)


class Inverter:
    """Inverts one transform. With `integrated`, it gives the function's integral from 0."""

    def __init__(self, formula: ClaimedFormula, *, integrated: bool = False) -> None:
        self._transform = operation("/", formula.expression, "s") if integrated else formula.expression
        self._definitions = formula.parameters.definitions
        self._on_arrays: Expression | None
        try:
            self._on_arrays = formula.parameters.put_into(self._transform)
        except InputError:  # the precise route says why
            self._on_arrays = None

    def at(self, t: float) -> Precise:
        if 0 < t < math.inf:
            first, second = self._sums(t)
            if second.unresolved > _DECLINES_FROM * second.size + 10 * second.rounding:
                raise NoAnswerError("its transform cannot be inverted so near a kink or a jump")
            return Precise(second.value, second.unresolved + second.rounding + 2 * abs(first.value - second.value))
        if t:  # the final value theorem holds only for a function that does not grow exponentially
            for power in range(-3, 11, 2):
                self._sums(10.0**power)
        return precise_limit(operation("*", "s", self._transform), self._definitions, "s", 0.0 if t else math.inf)

    def _sums(self, t: float) -> tuple["_Sum", "_Sum"]:
        """A pole right of the lines shows as a value just before t = 0. So does a leak, but that fades with damping."""
        first, second = (self._sum(t, damping) for damping in _DAMPINGS)
        if second.before_zero > 0.1 * first.before_zero:
            raise NoAnswerError("its transform has a singularity so far to the right that it cannot be inverted")
        return first, second

    def _values(self, s: Complexes) -> tuple[Complexes, Floats]:
        """The transform and its errors. Where floating point loses too much, fewer points get more digits."""
        if self._on_arrays is not None:
            try:
                values, noise = with_rounding(self._on_arrays, {"s": s})
                if np.hypot.reduce(noise) <= 1e-12 * np.abs(values).sum() + 1e-300 < math.inf:
                    return values, noise
            except TypeError:  # some functions take no complex arrays
                pass
        found = [precise(self._transform, self._definitions, s=point) for point in s[:_PRECISE_TERMS].tolist()]
        if not np.isfinite(values := np.array([one.value for one in found], dtype=complex)).all():
            raise UndefinedFormulaError("its transform is not finite")
        return values, np.array([one.error for one in found])

    def _sum(self, t: float, damping: float) -> "_Sum":
        values, noise = self._values(np.asarray(damping + 1j * np.pi * np.arange(_TERMS), dtype=complex) / t)
        steps, whole = np.arange(len(values)), _taper(len(values), 0.65)
        series, factor = values * np.where(steps, 1, 0.5), math.exp(damping) / t
        alternating, magnitude = series * (-1.0) ** steps, float(np.abs(series).sum())
        value = factor * float(alternating.real @ whole)
        before_zero = float(abs((series * np.exp(-1j * np.pi * steps * 100 / len(steps))).real @ whole))
        return _Sum(
            value,
            # The modulus has the upper terms' part and that a quarter wave later, which is large at a jump.
            unresolved=10 * factor * float(abs(alternating @ (whole - _taper(len(values), 0.325)))),
            rounding=4 * factor * (EPSILON * magnitude + np.hypot.reduce(noise)),
            size=max(abs(value), abs(values[0]) * damping / t),
            before_zero=before_zero * (before_zero > 1e-9 * magnitude),
        )


class _Sum(NamedTuple):
    value: float
    unresolved: float
    rounding: float
    size: float
    before_zero: float
