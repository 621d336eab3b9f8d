"""Expressions as rational functions of one variable, with arrays for coefficients.

Between two events an expression is such a function of time, so this is how a path's first passages and
limits are found exactly. Solvers use it with a count as the variable.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import reduce
from itertools import zip_longest
from typing import Any, TypeAlias

import numpy as np

from srsim.base.arrays import Array
from srsim.formulas._expression import COMPARISONS, Expression, Operation, evaluate, is_condition, names

Polynomial: TypeAlias = tuple[Any, ...]
"""Coefficients from the constant upward."""

MAX_DEGREE = 12


class NotRationalError(Exception):
    """The expression is no ratio of polynomials of modest degree in the variable."""


def _plus(p: Polynomial, q: Polynomial, sign: float) -> Polynomial:
    return tuple(a + sign * b for a, b in zip_longest(p, q, fillvalue=0.0))


def _times(p: Polynomial, q: Polynomial) -> Polynomial:
    if len(p) + len(q) - 2 > MAX_DEGREE:
        raise NotRationalError
    return tuple(sum(p[i] * q[k - i] for i in range(len(p)) if 0 <= k - i < len(q)) for k in range(len(p) + len(q) - 1))


@dataclass(frozen=True, eq=False)
class Ratio:
    """A ratio of two polynomials."""

    top: Polynomial
    bottom: Polynomial = (1.0,)

    def combine(self, symbol: str, other: "Ratio") -> "Ratio":
        """This ratio plus, minus, times or over another."""
        if symbol == "/":
            return Ratio(_times(self.top, other.bottom), _times(self.bottom, other.top))
        bottom = _times(self.bottom, other.bottom)
        if symbol == "*":
            return Ratio(_times(self.top, other.top), bottom)
        sign = 1.0 if symbol == "+" else -1.0
        return Ratio(_plus(_times(self.top, other.bottom), _times(other.top, self.bottom), sign), bottom)

    def limit(self) -> Array:
        """The value as the variable grows without bound."""
        (top, top_degree), (bottom, bottom_degree) = _leading(self.top), _leading(self.bottom)
        with np.errstate(all="ignore"):
            lead = top / bottom
            vanishes = (top_degree < bottom_degree) | (lead == 0)
            return np.where(vanishes, 0.0, np.where(top_degree > bottom_degree, lead * np.inf, lead))

    def eventual_sign(self) -> Array:
        """The sign for all large values of the variable."""
        with np.errstate(all="ignore"):
            return np.asarray(np.sign(_leading(self.top)[0] / _leading(self.bottom)[0]))

    def signs(self, x: Array) -> tuple[Array, Array]:
        """The sign at x, and just after it. At a pole, or where it is 0/0, both are the sign just after."""
        (top_at, top_after), (bottom_at, bottom_after) = _signs(self.top, x), _signs(self.bottom, x)
        with np.errstate(all="ignore"):
            after = np.sign(top_after / bottom_after)
        return np.where(bottom_at == 0, after, top_at * bottom_at), after

    def breakpoints(self) -> list[Array]:
        """Points that include every real zero and pole. NaN stands where there is none."""
        return [*_real_roots(self.top), *_real_roots(self.bottom)]


def tied(gap: Any, nudged: Any) -> Array:
    """The gap, or 0 where it is no larger than the change that a nudge makes."""
    with np.errstate(invalid="ignore"):
        return np.where(np.isfinite(nudged) & (np.abs(gap) <= np.abs(nudged - gap)), 0.0, gap)


def _leading(polynomial: Polynomial) -> tuple[Array, Array]:
    lead, degree = np.asarray(polynomial[0]), np.asarray(0)
    for power, coefficient in enumerate(polynomial[1:], start=1):
        lead, degree = (np.where(coefficient != 0, coefficient, lead), np.where(coefficient != 0, power, degree))
    return lead, degree


def _signs(polynomial: Polynomial, x: Array) -> tuple[Array, Array]:
    derivatives = []
    while polynomial:
        terms = [coefficient * x**power for power, coefficient in enumerate(polynomial)]
        value, size = sum(terms), sum(np.abs(term) for term in terms)
        derivatives.append(np.where(np.abs(value) <= 5e-13 * size, 0.0, np.sign(value)))
        polynomial = tuple(power * coefficient for power, coefficient in enumerate(polynomial))[1:]
    return derivatives[0], reduce(lambda first, later: np.where(first != 0, first, later), derivatives)


def _real_roots(polynomial: Polynomial) -> list[Array]:
    if len(polynomial) <= 2:
        with np.errstate(all="ignore"):
            return [np.where(slope != 0, np.divide(-polynomial[0], slope), np.nan) for slope in polynomial[1:]]
    coefficients = np.stack(np.broadcast_arrays(*polynomial), axis=-1)
    degrees = np.where(np.isfinite(coefficients).all(axis=-1), _leading(polynomial)[1], 0)
    roots = np.full((*degrees.shape, len(polynomial) - 1), np.nan)
    for degree in np.unique(degrees[degrees > 0]):
        chosen = coefficients[degrees == degree]
        companion = np.tile(np.eye(degree, k=-1), (len(chosen), 1, 1))
        with np.errstate(over="ignore"):  # a leading coefficient near 1e-308 has roots beyond any time
            companion[:, :, -1] = np.clip(-chosen[:, :degree] / chosen[:, degree, None], -1e300, 1e300)
        # Rounding scatters a repeated root off the axis, so every root counts; a spare one does no harm.
        roots[degrees == degree, :degree] = np.linalg.eigvals(companion).real
    return list(np.moveaxis(roots, -1, 0))


@dataclass(frozen=True, eq=False)
class Variable:
    """The names that move with the variable, as polynomials in it, and the values of the other names."""

    moving: Mapping[str, Polynomial]
    fixed: Mapping[str, Any]
    nudged: Mapping[str, Polynomial] | None = None
    """`moving` again, moved by its own rounding. A gap that this could close is a tie."""

    def moves(self, expression: Expression) -> bool:
        """Whether the expression depends on the variable."""
        return not names(expression).isdisjoint(self.moving)

    def ratio(self, expression: Expression, *, eventually: bool = False) -> Ratio:
        """The expression as a ratio. A condition that moves is allowed only for its truth `eventually`."""
        if not self.moves(expression):
            return Ratio((evaluate(expression, self.fixed) * 1.0,))
        if not isinstance(expression, Operation):
            return Ratio(self.moving[str(expression)])
        if is_condition(expression):
            if not eventually:
                raise NotRationalError
            return Ratio((evaluate(expression, self.fixed, self._holds_eventually).astype(float),))
        operands = [self.ratio(operand, eventually=eventually) for operand in expression.operands]
        with np.errstate(all="ignore"):
            if expression.symbol != "**":
                return reduce(lambda left, right: left.combine(expression.symbol, right), operands)
            exponent = expression.operands[1]
            if not isinstance(exponent, float) or not exponent.is_integer() or abs(exponent) > MAX_DEGREE:
                raise NotRationalError
            power = Ratio((1.0,))
            for _ in range(int(abs(exponent))):
                power = power.combine("*" if exponent > 0 else "/", operands[0])
            return power

    def gap(self, comparison: Operation, *, eventually: bool = False) -> Ratio:
        """A comparison's left side minus its right side."""
        difference = Operation("-", comparison.operands)
        gap = self.ratio(difference, eventually=eventually)
        if self.nudged is None:
            return gap
        other = Variable(self.nudged, self.fixed).ratio(difference, eventually=eventually)
        return Ratio(tuple(tied(a, b) for a, b in zip(gap.top, other.top, strict=True)), gap.bottom)

    def _holds_eventually(self, comparison: Operation) -> Any:
        return COMPARISONS[comparison.symbol](self.gap(comparison, eventually=True).eventual_sign(), 0)


def total_degree(expression: Expression, variables: Collection[str]) -> float:
    """The expression's degree as a polynomial in these names together, or inf if it is none."""
    line = Variable(dict.fromkeys(variables, (0.0, 1.0)), dict.fromkeys(names(expression) - set(variables), 1.0))
    try:
        ratio = line.ratio(expression)
    except NotRationalError:
        return np.inf
    return len(ratio.top) - 1 if len(ratio.bottom) == 1 else np.inf
