"""Dates as bug trackers and spreadsheets write them. Every date of a column is read in the same order."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

from srsim._errors import InputError, shown

ORDERS = ("day-first", "month-first", "year-first")
_MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_CLOCK = re.compile(
    r"(?:^|(?<=\d)t|,? (?:at )?)(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))?(?: ?([ap])\.?m\b\.?)?", re.ASCII
)
_ZONE = re.compile(r" ?(?:(?:utc|gmt)?([+-])(\d\d?)(?::?(\d\d))?(?: utc)?|([a-z]{1,5}))(?= \d{4}$|$)", re.ASCII)
_FIELDS = re.compile(r"(\w+?)(?:st|nd|rd|th)?[-/., 年]+(\w+?)(?:st|nd|rd|th)?(?:[-/., 月]+(\d+)[.日]?)?", re.ASCII)
_FOUR_AND_TWO = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)(?:t?(\d\d)(\d\d)(\d\d)(z?))?", re.ASCII)
_HOURS_EAST = {"z": 0, "utc": 0, "gmt": 0, "cet": 1, "cest": 2, "est": -5, "edt": -4, "pst": -8, "pdt": -7}


@dataclass(frozen=True)
class _Written:
    """A date's three numbers, their order if the spelling shows it, the time of day, and the zone."""

    fields: tuple[str, str, str]
    order: str | None
    clock: timedelta
    zone: timedelta | str | None

    def moment(self, order: str) -> datetime | None:
        first, second, third = self.fields
        by_order = dict(zip(ORDERS, [(third, second, first), (third, first, second), self.fields], strict=True))
        year, month, day = by_order[self.order or order]
        if len(year) not in (2, 4):
            return None
        try:
            whole_year = int(year) if len(year) == 4 else int(year) + (1900 if int(year) >= 69 else 2000)
            shift = self.zone if isinstance(self.zone, timedelta) else timedelta()
            return datetime(whole_year, int(month), int(day)) + self.clock - shift
        except (ValueError, OverflowError):
            return None


def _month(word: str) -> str | None:
    return next((str(i) for i, name in enumerate(_MONTHS, 1) if len(word) >= 3 and name.startswith(word)), None)


def _written(cell: str) -> _Written | None:
    if len(cell) > 60:
        return None
    text, clock = _WEEKDAY.sub("", cell.lower()), timedelta()
    zone: timedelta | str | None = None
    if packed := _FOUR_AND_TWO.fullmatch(text):
        text = packed.expand(r"\1-\2-\3 \4:\5:\6\7" if packed[4] else r"\1-\2-\3")
    if time := _CLOCK.search(text):
        hours, minutes, seconds = int(time[1]), int(time[2]), float((time[3] or "0").replace(",", "."))
        if hours > (12 if time[4] else 24) or minutes > 59 or seconds >= 61:
            return None
        hours = hours % 12 + 12 * (time[4] == "p") if time[4] else hours
        clock, rest = timedelta(hours=hours, minutes=minutes, seconds=seconds), text[time.end() :]
        if rest[1:5].isdecimal() and rest[0] == " ":  # the year comes between the time and the offset
            rest = rest[5:] + rest[:5]
        if named := _ZONE.match(rest):
            rest, zone = rest[named.end() :], named[4]
            if named[1]:
                zone = timedelta(hours=int(named[2]), minutes=int(named[3] or 0)) * int(f"{named[1]}1")
            elif zone in _HOURS_EAST:
                zone = timedelta(hours=_HOURS_EAST[named[4]])
        text = text[: time.start()] + rest
    if not (parts := _FIELDS.fullmatch(text)):
        return None
    first, second, third = parts.groups()
    order = "year-first" if len(first) == 4 and first.isdecimal() else None
    if third is None:  # a month, as in 2024-01 or Jan 2024
        year, month = (first, second) if order else (second, first)
        if len(year) != 4 or not (_month(month) or ("-" in text and len(month) == 2)):
            return None
        first, second, third, order = year, month, "1", "year-first"
    if name := _month(first):
        first, order = name, "month-first"
    elif name := _month(second):
        second, order = name, order or "day-first"
    return _Written((first, second, third), order, clock, zone) if (first + second + third).isdecimal() else None


def is_date(cell: str) -> bool:
    """Whether a cell is plainly a date, and not a number."""
    found = None if cell.isdecimal() else _written(cell)
    return found is not None and any(map(found.moment, ORDERS))


def is_clock(cell: str) -> bool:
    """Whether a cell is a time of day."""
    return bool(_CLOCK.match(cell.lower()))


def _serials(cells: Sequence[str]) -> tuple[list[datetime], str] | None:
    """Dates that have lost their format, if all lie between about 1973 and 2100 on one known scale."""
    if not all(re.fullmatch(r"\d{5,13}([.,]\d+)?", cell, re.ASCII) for cell in cells):
        return None
    numbers = [float(cell.replace(",", ".")) for cell in cells]
    for low, high, origin, seconds, name in (
        (26_700, 73_000, datetime(1899, 12, 30), 86_400, "a spreadsheet's day numbers"),
        (1e8, 4e9, datetime(1970, 1, 1), 1, "seconds since 1970"),
        (1e11, 4e12, datetime(1970, 1, 1), 1e-3, "milliseconds since 1970"),
    ):
        if low < min(numbers) and max(numbers) < high:
            return [origin + timedelta(seconds=round(number * seconds, 3)) for number in numbers], name
    return None


def read_dates(
    cells: Sequence[str], places: Sequence[str], order: str | None
) -> tuple[list[datetime], str | None, str]:
    """The moments, the order of day and month if that was in question, and a remark. `places` go in messages."""
    if serials := _serials(cells):
        return serials[0], None, f"the dates are read as {serials[1]}"
    written = []
    for cell, place in zip(cells, places, strict=True):
        if (one := _written(cell)) is None or not any(map(one.moment, ORDERS)):
            got = shown(cell) if cell else "an empty cell"
            raise InputError(f"must be a date such as 2024-01-31 or 2024-01-31 14:30, got {got}", place)
        written.append(one)
    zones = ["an offset" if isinstance(one.zone, timedelta) else one.zone for one in written]
    for zone, cell, place in zip(zones, cells, places, strict=True):
        if zone != zones[0]:
            raise InputError(
                f"cannot compare the time zones of {shown(cell)} and {shown(cells[0])}; "
                "give every date an offset such as +01:00, or none",
                place,
            )
    moments, order = _in_one_order(written, cells, places, order)
    remarks = [f"the dates are read {order}"] * bool(order) + ["days are those of UTC"] * (zones[0] == "an offset")
    return moments, order, ", and ".join(remarks)


def _in_one_order(
    written: Sequence[_Written], cells: Sequence[str], places: Sequence[str], order: str | None
) -> tuple[list[datetime], str | None]:
    in_doubt = [index for index, one in enumerate(written) if one.order is None]
    orders = [order] if order else list(ORDERS if in_doubt else ORDERS[:1])
    tried = {name: [one.moment(name) for one in written] for name in orders}
    valid = {name: [moment for moment in moments if moment] for name, moments in tried.items() if all(moments)}
    if not valid:
        name = max(tried, key=lambda name: sum(map(bool, tried[name])))
        index = tried[name].index(None)
        raise InputError(f"{shown(cells[index])} is not a date when read {name}; write all dates alike", places[index])
    if "year-first" in valid and len(valid) > 1:  # taking days for two-digit years scatters a record over decades
        spans = {name: (max(moments) - min(moments)).days for name, moments in valid.items()}
        valid = {name: valid[name] for name in valid if spans[name] <= max(5 * min(spans.values()), 1500)}
    (name, moments), *others = valid.items()
    for _, other in others:
        if other != moments:
            index = next(index for index in in_doubt if other[index] != moments[index])
            options = " or ".join(f"--dates {name}" for name in valid)
            raise InputError(
                f"the order of day and month in {shown(cells[index])} is unclear; give {options}", places[index]
            )
    return moments, name if in_doubt else None
