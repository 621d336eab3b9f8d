"""How far the values of a printed table may be from the numbers that were rounded to give them."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from srsim.base.arrays import Floats

_FEWEST_DIGITS = 2  # of a whole number that ends in zeros: 1000 stands for 950 to 1050, and not for 500 to 1500


class _Written(NamedTuple):
    """The powers of ten of a number's first and last significant digits."""

    first: int
    last: int


def _mantissa(cell: str) -> str:
    return re.sub(r"\D", "", cell.lower().partition("e")[0])


def _written(cell: str, value: float) -> _Written:
    digits = _mantissa(cell).lstrip("0")
    first = round(math.log10(abs(value)) - math.log10(float(f"{digits[0]}.{digits[1:]}")))
    last = first + 1 - len(digits)
    if last == 0 and "e" not in cell.lower():
        last = max(first + 1 - max(len(digits.rstrip("0")), _FEWEST_DIGITS), 0)
    return _Written(first, last)


def rounding_of(cells: Sequence[str], values: Sequence[float], *, is_probability: bool) -> Floats:
    """Two rows: how far below and how far above each value of one column the unrounded number may be.

    A column is rounded to a number of decimals or of significant digits, and may have lost its trailing zeros. Its
    longest cells give both numbers, and each value gets the coarser of the two roundings.
    """
    written = {row: _written(cells[row], value) for row, value in enumerate(values) if 0 < abs(value) < math.inf}
    zeros = [row for row, value in enumerate(values) if value == 0]
    last = min([one.last for one in written.values()] or [1 - len(_mantissa(cells[row])) for row in zeros] or [0])
    rounding = np.zeros((2, len(values)))
    if last >= 0 and (is_probability or not written):
        return rounding  # nobody rounds a probability to a whole number, or a whole column to 0
    span = max((one.first - one.last for one in written.values()), default=0)
    rounding[:, zeros] = 10.0**last / 2
    for row, one in written.items():
        # Just below 1.00, three significant digits are ten times as fine as above it.
        inner = one.first - (_mantissa(cells[row]).strip("0") == "1")
        inwards, outwards = (10.0 ** max(first - span, last) / 2 for first in (inner, one.first))
        rounding[:, row] = (inwards, outwards) if values[row] > 0 else (outwards, inwards)
    return rounding
