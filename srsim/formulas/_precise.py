"""Expressions in as many digits as their value needs, so that cancelling terms cost no accuracy.

Whole numbers stay exact, and any other number is the decimal that was written. The digits are doubled until two results
agree.
"""

import math
from collections.abc import Mapping
from functools import cache, reduce
from itertools import pairwise
from typing import Any, NamedTuple

from srsim.base import InputError, limit, past_limit
from srsim.formulas._expression import ARITHMETIC, COMPARISONS, SERIES, Expression, Operation

_DIGITS = (25, 50, 100, 200, 400, 800, 1600)
_TRUSTS_A_FAULT, _TRUSTS_A_ZERO = 200, 400
_LARGEST_BITS = 1100  # of a function's argument. The cost of exp and sin grows with it.
_LONGEST_WHOLE = 4096
_FAR = (1e20, 1e40, 1e80, 1e160)


class UndefinedFormulaError(ArithmeticError):
    """A formula has no value at a point. The argument says why, as in "it divides by 0"."""


class Precise(NamedTuple):
    """A value, which is complex only if a variable is, and a bound on its error."""

    value: Any
    error: float


def precise(expression: Expression, definitions: Mapping[str, Expression], **variables: complex) -> Precise:
    """The value of an expression, whose names are `variables` or have `definitions`."""
    earlier, gap, value = None, math.inf, math.nan
    for digits in _DIGITS:
        run = _Evaluation(digits, definitions, variables)
        try:
            value = run.of(expression)
        except UndefinedFormulaError:
            if digits >= _TRUSTS_A_FAULT:
                raise
            earlier, gap = None, math.inf
            continue
        if not run.has_rounded:
            return Precise(float(run.mp.convert(value)), 0.0)
        if earlier is not None:
            gap = 0 if value == earlier else abs(value - earlier)
            is_settled = gap <= 1e-17 * abs(value) or float(run.mp.convert(gap)) == 0
            if is_settled and (digits >= _TRUSTS_A_ZERO or not run.has_cancelled):
                break
        earlier = value
    number = complex(value) if run.is_complex else float(run.mp.convert(value)) + 0.0
    return Precise(number, float(run.mp.convert(gap)) + (2e-16 * abs(number) if abs(number) < math.inf else 0.0))


def precise_limit(expression: Expression, definitions: Mapping[str, Expression], name: str, end: float) -> Precise:
    """The real limit as a variable rises to inf or falls to 0, judged from four points on the way."""
    try:
        found = [precise(expression, definitions, **{name: far if end else 1 / far}) for far in _FAR]
    except InputError:
        raise UndefinedFormulaError("its sums grow too long for a limit to be found") from None
    values = [one.value for one in found]
    if math.isinf(values[-1]) or all(a and b / a > 1.5 for a, b in pairwise(values)):
        return Precise(math.copysign(math.inf, values[-1]), 0.0)
    if all(abs(b) <= 1e-3 * abs(a) for a, b in pairwise(values)):
        return Precise(0.0, abs(values[-1]))
    steps = [abs(b - a) for a, b in pairwise(values)]
    if steps[-1] > 1e-12 * abs(values[-1]) and any(b > 0.6 * a for a, b in pairwise(steps)):
        raise UndefinedFormulaError("it has no limit that can be found")
    return Precise(values[-1], 4 * steps[-1] + found[-1].error)


def precise_in_time(expression: Expression, definitions: Mapping[str, Expression], t: float) -> Precise:
    """A function of t. At inf it is the limit, and so it is at 0 if it has no value there."""
    try:
        if t < math.inf:
            return precise(expression, definitions, t=t)
    except UndefinedFormulaError:
        if t:
            raise
    return precise_limit(expression, definitions, "t", t)


@cache
def _context(digits: int) -> Any:
    from mpmath import MPContext

    context = MPContext()  # the global one belongs to the user
    context.dps = digits
    return context


class _Evaluation:
    """One evaluation at one precision."""

    def __init__(self, digits: int, definitions: Mapping[str, Expression], variables: Mapping[str, complex]) -> None:
        self.mp, self.definitions, self.terms = _context(digits), definitions, 0
        self.has_rounded = self.has_cancelled = False
        self.is_complex = any(isinstance(value, complex) for value in variables.values())
        self.values = {name: self._number(value) for name, value in variables.items()}

    def _number(self, number: complex) -> Any:
        if not isinstance(number, complex) and abs(number) < 2**53 and number == int(number):
            return int(number)
        self.has_rounded = True
        return self.mp.mpc(number) if isinstance(number, complex) else self.mp.mpf(repr(float(number)))

    def of(self, part: Expression) -> Any:
        if isinstance(part, str):
            if part not in self.values:
                self.values[part] = self.of(self.definitions[part])
            return self.values[part]
        if not isinstance(part, Operation):
            return self._number(part)
        symbol, operands = part.symbol, part.operands
        if symbol == "if":
            return self.of(operands[1] if self.of(operands[0]) else operands[2])
        if symbol in ("and", "or", "not"):
            return int((all if symbol == "and" else any)(map(self.of, operands)) != (symbol == "not"))
        if symbol in SERIES:
            return self._series(*operands, symbol=symbol)
        values = [self.of(operand) for operand in operands]
        if symbol in ARITHMETIC or symbol in ("min", "max"):
            return reduce(lambda a, b: self._checked(symbol, a, b), values)
        return self._checked(symbol, *values)

    def _series(self, index: Any, *operands: Expression, symbol: str) -> Any:
        ends = [self._snapped(self.of(end)) for end in operands[:3]]
        steps = whole_range(
            [end if isinstance(end, int) else float(abs(end) if self.is_complex else end) for end in ends]
        )
        self.terms = with_terms_of(steps, self.terms)
        total = int(symbol == "prod")
        for self.values[index] in steps:
            total = self._checked(SERIES[symbol], total, self.of(operands[3]))
        return total

    def _checked(self, symbol: str, *values: Any) -> Any:
        try:
            value = self._applied(symbol, *values)
        except ZeroDivisionError:
            raise UndefinedFormulaError("it divides by 0") from None
        except (ValueError, TypeError, OverflowError, self.mp.NoConvergence):
            value = self.mp.nan
        if isinstance(value, int):
            if value.bit_length() <= _LONGEST_WHOLE:
                return value
            value = self.mp.mpf(value)
        self.has_rounded = True
        if value != value or (isinstance(value, self.mp.mpc) and not self.is_complex):
            shown = [self.mp.nstr(one, 6) for one in values]
            call = f" {symbol} ".join(shown) if symbol in ARITHMETIC else f"{symbol}({', '.join(shown)})"
            raise UndefinedFormulaError(f"{call} has no value")
        # Two precisions agree on a 0 or a 1 that is only what is left when a small part has been rounded away.
        self.has_cancelled |= symbol in ("+", "-", "log") and not value and bool(values[0])
        self.has_cancelled |= symbol == "**" and values[0] == 1 and not isinstance(values[0], int)
        return value

    def _applied(self, symbol: str, a: Any, b: Any = None) -> Any:
        mp = self.mp
        match symbol:
            case "+" | "-" | "*":
                return ARITHMETIC[symbol](a, b)
            case "/":
                return a // b if isinstance(a, int) and isinstance(b, int) and a % b == 0 else mp.convert(a) / b
            case "**":
                if isinstance(a, int) and isinstance(b, int) and b >= 0 and b * a.bit_length() <= _LONGEST_WHOLE:
                    return a**b
                return mp.convert(a) ** self._snapped(self._bounded(b))
            case "min" | "max":
                return min(a, b) if symbol == "min" else max(a, b)
            case "abs":
                return abs(a)
            case "floor" | "ceil" | "trunc":
                if isinstance(a := self._snapped(self._bounded(a)), int):
                    return a
                return int(mp.ceil(a) if symbol == "ceil" or (symbol == "trunc" and a < 0) else mp.floor(a))
            case "fmod":
                return a - b * self._applied("trunc", self._applied("/", a, b))
            case "factorial" | "binomial":
                return self._counted(self._snapped(a), None if b is None else self._snapped(b))
            case "gammainc":
                if a <= 0 or (not self.is_complex and b < 0):
                    raise ValueError
                if not self.is_complex and b > a + 1:  # the lower integral's series is slow there
                    return 1 - mp.gammainc(self._bounded(a), self._bounded(b), regularized=True)
                return mp.gammainc(self._bounded(a), 0, self._bounded(b), regularized=True)
            case _ if symbol in COMPARISONS:
                return int(COMPARISONS[symbol](*((0, 0) if self._are_equal(a, b) else (a, b))))
        return getattr(mp, symbol)(a if symbol in ("log", "log1p", "sqrt") else self._bounded(a))

    def _counted(self, n: Any, k: Any) -> Any:
        """n!, or with k the binomial coefficient. Both are for whole numbers alone, as on arrays."""
        if not isinstance(n, int) or not isinstance(k, int | None) or (k is None and n < 0):
            raise ValueError
        if k is None:
            return math.factorial(n) if n <= 500 else self.mp.factorial(n)
        if not 0 <= k <= n:
            return 0
        return math.comb(n, k) if n <= _LONGEST_WHOLE else self.mp.binomial(n, k)

    def _bounded(self, x: Any) -> Any:
        return x if self.mp.mag(x) <= _LARGEST_BITS else self.mp.sign(x) * self.mp.inf

    def _are_equal(self, a: Any, b: Any) -> bool:
        """Within rounding, so that 0.3 / 0.1 is 3 at every precision."""
        if isinstance(a, int) and isinstance(b, int):
            return a == b
        return bool(a == b or abs(a - b) <= 1000 * self.mp.eps * min(abs(a), abs(b)))

    def _snapped(self, x: Any) -> Any:
        """A whole number in place of one that differs from it only by rounding."""
        if isinstance(x, self.mp.mpf) and self.mp.mag(x) <= _LARGEST_BITS and self._are_equal(x, self.mp.nint(x)):
            return int(self.mp.nint(x))
        return x


def whole_range(ends: list[float]) -> range:
    """Python's range, from its start, stop and step."""
    for end in ends:
        if not (isinstance(end, int) or end.is_integer()):
            raise InputError(f"range takes whole numbers, got {end:.12g}; use floor(...) or ceil(...)")
    if not ends[2]:
        raise InputError("the step of a range cannot be 0")
    return range(*map(int, ends))


def size_of(steps: range) -> int:
    """Its length to within 1, even where that is too large for `len`."""
    return max((steps.stop - steps.start) // steps.step, 0)


def with_terms_of(steps: range, terms: int) -> int:
    """A formula's count of terms after one more sum, which must stay within the limit."""
    if (terms := terms + size_of(steps)) > limit("terms"):
        raise InputError(f"its sums have more terms than {past_limit('terms')}")
    return terms
