"""A column of dates. All of them are read in the same order of day and month, and in the same language."""

import re
import warnings
from collections.abc import Callable
from datetime import date
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from srsim.base import InputError, shown
from srsim.base.arrays import Bools
from srsim.formats.tables import (
    HEAD,
    ISO,
    LANGUAGES,
    ORDERS,
    Clock,
    Column,
    Day,
    clock_in,
    day_in,
    factorized,
    months,
    parted,
)

Moments: TypeAlias = NDArray[np.datetime64]

_IN_UTC = "days are those of UTC"
_SCALES = (
    (26_700, 73_000, "1899-12-30", 86_400, "a spreadsheet's day numbers"),
    (1e8, 4e9, "1970-01-01", 1, "seconds since 1970"),
    (1e11, 4e12, "1970-01-01", 1e-3, "milliseconds since 1970"),
)


def read_dates(
    column: Column, place: Callable[[int], str], order: str | None, language: str | None
) -> tuple[Moments, str | None, str]:
    """The moments, the order of day and month if that was in question, and a remark. `place` names a row."""
    if found := _stored(column) or _serials(column):
        return found[0], None, found[1]
    return _Written(column, place).read(order, language)


def _stored(column: Column) -> tuple[Moments, str] | None:
    """Dates that pandas holds already, or parses at once because a long column has them in the ISO form."""
    values = column.values
    if values.dtype.kind != "M":
        forms = [ISO.fullmatch(cell) for cell in column.head]
        if len(column) <= HEAD or not all(forms):
            return None
        if isinstance(values.dtype, pd.CategoricalDtype):
            values = values.astype(values.cat.categories.dtype)
        has_zone = any(form and form[1] for form in forms)
        try:
            # pandas would take a date with no offset for UTC, and such words as "now" for a date.
            is_whole = (
                values.str.contains(r":\d\d(?:\.\d+)?(?:Z| ?[+-]\d\d:?\d\d)$") if has_zone else values.str.len() >= 10
            )
            if not is_whole.all():
                return None
            with warnings.catch_warnings(action="error"):
                values = pd.to_datetime(values, format="ISO8601", utc=has_zone, cache=False)
        except (ValueError, TypeError, AttributeError, Warning):
            return None
    if values.dtype.kind != "M" or values.hasnans:
        return None
    is_zoned = values.dt.tz is not None
    return (values.dt.tz_convert(None) if is_zoned else values).to_numpy("M8[us]"), _IN_UTC * is_zoned


def _serials(column: Column) -> tuple[Moments, str] | None:
    """Dates that have lost their format, if all lie between about 1973 and 2100 on one known scale."""
    if not all(re.fullmatch(r"\d{5,13}([.,]\d+)?", cell, re.ASCII) for cell in column.head):
        return None
    numbers = column.rough_numbers
    for low, high, origin, seconds, name in _SCALES:
        if numbers is not None and low < numbers.min() and numbers.max() < high:
            milliseconds = np.rint(numbers * (seconds * 1000)).astype(np.int64).view("m8[ms]")
            return np.datetime64(origin, "us") + milliseconds, f"the dates are read as {name}"
    return None


class _Written:
    """Dates in any spelling. Days and times of day repeat, so each different one is parsed once."""

    def __init__(self, column: Column, place: Callable[[int], str]) -> None:
        self._column, self._place = column, place
        cell_codes, cells = column.distinct
        parts = list(map(parted, cells))
        day_codes, day_texts = factorized([part[0] for part in parts])
        clock_codes, clock_texts = factorized([part[1] for part in parts])
        self._clock_of = clock_codes[cell_codes]
        clocks = list(map(clock_in, clock_texts))
        self._clocks = [clock or Clock() for clock in clocks]
        year_codes, years = factorized([clock.year for clock in self._clocks])
        self._day_of, pairs = pd.factorize(day_codes[cell_codes] * len(years) + year_codes[self._clock_of])
        days = [day_in(f"{day_texts[pair // len(years)]} {years[pair % len(years)]}".strip()) for pair in pairs]
        is_no_day = np.array([day is None or not any(map(day.date, ORDERS)) for day in days])
        self._refuse_non_dates(is_no_day[self._day_of] | np.array([not one for one in clocks])[self._clock_of])
        self._days: list[Day] = [day for day in days if day]

    def _refuse_non_dates(self, is_wrong: Bools) -> None:
        if is_wrong.any():
            cell = self._column[row := int(is_wrong.argmax())]
            got = shown(cell) if cell else "an empty cell"
            garbled = "" if cell.isascii() else ". If its letters are garbled here, save the file as UTF-8"
            problem = f"must be a date such as 2024-01-31 or 2024-01-31 14:30, got {got}; correct the row or remove it"
            raise InputError(problem + garbled, self._place(row))

    def _first_with(self, day: int) -> tuple[str, str]:
        """The first cell that has a day, and its place."""
        row = int((self._day_of == day).argmax())
        return shown(self._column[row]), self._place(row)

    def read(self, order: str | None, language: str | None) -> tuple[Moments, str | None, str]:
        times, is_zoned = self._times_of_day()
        dates, order = self._in_one_order(order, self._month_numbers(language))
        remarks = [f"the dates are read {order}"] * bool(order) + [_IN_UTC] * is_zoned
        return np.array(dates, dtype="M8[us]")[self._day_of] + times, order, ", and ".join(remarks)

    def _times_of_day(self) -> tuple[NDArray[np.timedelta64], bool]:
        """Each row's time since midnight, in UTC if the cells have offsets."""
        zones = ["an offset" if isinstance(clock.zone, int) else clock.zone for clock in self._clocks]
        first = zones[self._clock_of[0]]
        if (differs := np.array([zone != first for zone in zones])[self._clock_of]).any():
            row = int(differs.argmax())
            raise InputError(
                f"cannot compare the time zones of {shown(self._column[row])} and {shown(self._column[0])}; "
                "give every date an offset such as +01:00, or none",
                self._place(row),
            )
        hours = np.array([clock.hours for clock in self._clocks])[self._clock_of]
        half = np.maximum(
            np.array([-1 if clock.half is None else clock.half for clock in self._clocks])[self._clock_of],
            np.array([-1 if day.half is None else day.half for day in self._days])[self._day_of],
        )
        self._refuse_non_dates((hours > 12) & (half == 0))
        rest = [round(1e6 * (one.seconds - (one.zone if isinstance(one.zone, int) else 0))) for one in self._clocks]
        microseconds = np.where(half < 0, hours, hours % 12 + half) * 3_600_000_000 + np.array(rest)[self._clock_of]
        return microseconds.astype("m8[us]"), first == "an offset"

    def _month_numbers(self, language: str | None) -> dict[str, int]:
        """The names' months in a language that has them all. Listopad is November in Polish, October in Croatian."""
        names = list(dict.fromkeys(day.month_name for day in self._days if day.month_name))
        if not names or (not language and set(names) <= set(months("en"))):
            return dict(months("en"))
        candidates = [language] if language else LANGUAGES
        readings: dict[tuple[int, ...], str] = {}
        for one in candidates:
            if set(names) <= set(months(one)):
                readings.setdefault(tuple(months(one)[name] for name in names), one)
        if not readings:  # spreadsheets translate some cells of an export, and leave the others in English
            for one in candidates:
                if set(names) <= set(known := {**months("en"), **months(one)}):
                    readings.setdefault(tuple(known[name] for name in names), one)
        if len(readings) == 1:
            return dict(zip(names, next(iter(readings)), strict=True))
        if readings:
            options = " or ".join(f"--language {one}" for one in readings.values())
            problem = f"the months' names mean different months in different languages; give {options}"
            raise InputError(problem, self._place(0))
        best = max(candidates, key=lambda one: len(set(names) & set(months(one))))
        stray = next(i for i, day in enumerate(self._days) if day.month_name and day.month_name not in months(best))
        cell, place = self._first_with(stray)
        raise InputError(f"the month in {cell} is not in the language {best!r}; write all dates alike", place)

    def _in_one_order(self, order: str | None, month_numbers: dict[str, int]) -> tuple[list[date], str | None]:
        in_doubt = [index for index, day in enumerate(self._days) if day.order is None]
        orders = [order] if order else list(ORDERS if in_doubt else ORDERS[:1])
        tried = {name: [day.date(name, month_numbers.get) for day in self._days] for name in orders}
        valid = {name: [one for one in dates if one] for name, dates in tried.items() if all(dates)}
        if not valid:
            name = max(tried, key=lambda name: sum(map(bool, tried[name])))
            cell, place = self._first_with(tried[name].index(None))
            raise InputError(f"{cell} is not a date when read {name}; write all dates alike", place)
        if "year-first" in valid and len(valid) > 1:  # taking days for two-digit years scatters a record over decades
            spans = {name: (max(dates) - min(dates)).days for name, dates in valid.items()}
            valid = {name: valid[name] for name in valid if spans[name] <= max(5 * min(spans.values()), 1500)}
        (name, dates), *others = valid.items()
        for _, other in others:
            if other != dates:
                cell, place = self._first_with(next(index for index in in_doubt if other[index] != dates[index]))
                options = " or ".join(f"--dates {name}" for name in valid)
                raise InputError(f"the order of day and month in {cell} is unclear; give {options}", place)
        return dates, name if in_doubt else None
