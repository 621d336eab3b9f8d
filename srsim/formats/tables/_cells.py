"""What one cell says: its text, a number or a duration."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from datetime import date, datetime, time, timedelta

import numpy as np
import pandas as pd

from srsim.base import InputError, shown

UNSAVED = "#UNSAVED!"
"""Stands for a workbook's formula that has no saved value."""
MAY_BE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_NUMBER = re.compile(r"[+-]?((\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?|inf(inity)?)", re.ASCII)
_NUMERIC = re.compile(r"[+-]?[.,]?\d[\d.,'’ ]*(e[+-]?\d+)?%?", re.ASCII | re.IGNORECASE)
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}([{groups} '’])\d{{3}}(\1\d{{3}})*([{mark}]\d*)?")
    for mark, groups in ((".", ","), (",", "."))
}
_DURATIONS = (
    re.compile(r"(?=\d)(?:(\d{1,9}) days?(?:,? |$))?(?:(\d{1,9}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?)?", re.ASCII),
    re.compile(r"P(?=.*\d)(?:(\d{1,9})D)?T(?:(\d{1,9})H)?(?:(\d{1,9})M)?(?:(\d{1,12}(?:[.,]\d+)?)S)?", re.ASCII),
)
# Full-width forms too. Unicode's own folding would turn 10² into 102.
_PLAIN = {0x200B: None, ord("−"): ord("-"), **{code + 0xFEE0: code for code in range(0x21, 0x7F)}}


def trimmed(cell: str) -> str:
    """A cell without stray spaces, or the apostrophe that keeps it text in a spreadsheet."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", cell).translate(_PLAIN)
    return " ".join(cell.split()).removeprefix("'")


def spelled(value: object) -> str:
    """A stored value as a cell. A number gets the shortest text that gives it back in its own precision."""
    if isinstance(value, str):
        return trimmed(value)
    if value is None or value is pd.NaT or value is pd.NA:
        return ""
    if isinstance(value, float | np.floating):
        number = float(value if isinstance(value, float) else str(value))
        if number.is_integer() and abs(number) < 1e15:
            return str(int(number))  # with no point, it reads alike beside text with either decimal mark
        return "" if math.isnan(number) else repr(number)
    if isinstance(value, timedelta):  # the days tell it from a time of day
        return f"{value.days} days {(datetime.min + timedelta(0, value.seconds, value.microseconds)).time()}"
    if isinstance(value, date | time):
        return value.isoformat().removesuffix("T00:00:00")
    return trimmed(str(value))


def is_number(cell: str) -> bool:
    """Whether a cell looks like a number, with any decimal mark."""
    return bool(_NUMERIC.fullmatch(cell))


def is_one_number(cell: str) -> bool:
    """Whether a cell can be read as a number with one of the marks, as 1 200,5 can and 1 20,5 cannot."""
    is_grouped = any(form.fullmatch(cell) for form in _GROUPED.values())
    return is_grouped or bool(_NUMBER.fullmatch(cell.lower().replace(",", ".")))


def duration_hours(cell: str) -> float | None:
    """The hours in a duration such as 50:30, 2 days 02:30:00 or PT50H30M."""
    for form in _DURATIONS:
        if found := form.fullmatch(cell):
            days, hours, minutes, seconds = (float(part.replace(",", ".")) for part in found.groups("0"))
            return (((days * 24 + hours) * 60 + minutes) * 60 + seconds) / 3600
    return None


def decimal_mark(cells: Sequence[str], remedy: str = "") -> str:
    """The mark that these cells share. If they leave it in doubt, the error ends with the `remedy`."""
    commas, points = ([cell for cell in cells if mark in cell and is_number(cell)] for mark in ",.")
    for mark, others in ((".", commas), (",", points)):
        grouped = [cell for cell in others if _GROUPED[mark].fullmatch(cell)]
        if len(grouped) == len(others) and not all(map(MAY_BE_THOUSANDS.fullmatch, grouped)):
            return mark  # as in 1,234.5 or 1,234,567
    if commas and points:
        raise InputError(
            f"both {shown(commas[0])} and {shown(points[0])} appear, so the decimal mark is unclear; "
            + (remedy or "use one mark, and no thousands separator")
        )
    if commas and all(map(MAY_BE_THOUSANDS.fullmatch, commas)):
        raise InputError(
            f"the comma in {shown(commas[0])} may be a decimal mark or a thousands separator; "
            + (remedy or "write decimals with a point, and no thousands separator")
        )
    return "," if commas else "."


def number_reader(cells: Iterable[str], mark: str = "") -> Callable[[str], float]:
    """A function that reads any of these cells. They share one decimal `mark`, or must make it plain."""
    mark = mark or decimal_mark(list(cells))
    other = "," if mark == "." else "."

    def read(cell: str) -> float:
        digits = cell.lower().removesuffix("%").rstrip().replace("∞", "inf")
        if grouped := _GROUPED[mark].fullmatch(digits):
            digits = digits.replace(grouped[1], "")
        if other in digits or not _NUMBER.fullmatch(digits := digits.replace(",", ".")):
            kind = f" with the decimal mark {mark!r}" if other in cell and is_number(cell) else ""
            raise InputError(f"must be a number{kind}, got {shown(cell) if cell else 'an empty cell'}")
        return float(digits) / (100 if cell.endswith("%") else 1)

    return read


def as_text(cell: str) -> str:
    """A cell that a spreadsheet shows as text and never runs as a formula."""
    return "'" + cell if cell.lstrip().startswith(("=", "+", "-", "@")) else cell
