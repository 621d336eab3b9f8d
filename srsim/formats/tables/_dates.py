"""One date as a bug tracker or a spreadsheet writes it, in two parts: its day, and its time of day."""

import re
from collections.abc import Callable
from datetime import date
from functools import lru_cache
from typing import NamedTuple

from srsim.formats.tables._languages import ENGLISH_MONTHS, folded, half_of_day, is_weekday, month_of

ORDERS = ("day-first", "month-first", "year-first")
ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(Z| ?[+-]\d\d:?\d\d)?)?", re.ASCII)
"""The form that pandas parses quickly. The group is the zone."""
_PACKED = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)(?:t?(\d\d)(\d\d)(\d\d)(z?))?", re.ASCII | re.IGNORECASE)
_DOTTED_CLOCK = re.compile(r"(.*\d{4}.* )(\d\d?)[.h](\d\d)(?:\.(\d\d))?", re.ASCII)
_CLOCK = re.compile(r"(\d\d?):([0-5]\d)(?::((?:[0-5]\d|60)(?:[.,]\d+)?))?(.*)", re.ASCII)
_OFFSET = re.compile(r"(?:utc|gmt)?([+-])(\d\d?)(?::?(\d\d))?(?: utc)?$", re.ASCII)
_HOURS_EAST = {"z": 0, "utc": 0, "gmt": 0, "cet": 1, "cest": 2, "est": -5, "edt": -4, "pst": -8, "pdt": -7}
_NUMBERED_MONTH = re.compile(r"(?<!\d)(1[0-2]|0?[1-9]) ?[月월]|\bth(?:g|áng) ?(1[0-2]|0?[1-9])\b")
_ALL_NUMBERS = re.compile(r"\d+([-/.]) ?\d+\1 ?\d+|\d{4} \d\d \d\d", re.ASCII)
_YEAR_AND_MONTH = re.compile(r"(?:19|20)\d\d(?:-\d\d|/\d\d?)|\d\d[-/](?:19|20)\d\d", re.ASCII)
_PIECES = re.compile(r"[0-9]+|[^\W\d_]+")
_LAST_WORDS = (re.compile(r"(?<=\d)\D+$"), re.compile(r"(?<= )[^\s\d]+ ?$"))
_DAY_TEXT = re.compile(r"\w[\w\s,./()'’׳-]*")
# Ordinals' endings, and the small words of "3 de enero de 2024 a las", "3 янв. 2024 г." and "2024年1月3日".
_FILLERS = frozenset(
    map(folded, "st nd rd th er o of de del d t at a as las um om kl klo alle г года р r 年 日 년 일".split())  # noqa: SIM905
)


class Day(NamedTuple):
    """A date's three fields, and their order if the spelling shows it. The month's field may be a name."""

    fields: tuple[str, str, str]
    order: str | None
    half: int | None
    """0 or 12, where a word such as 午後 comes before the time."""

    @property
    def month_name(self) -> str:
        return next((field for field in self.fields if not field.isdecimal()), "")

    def date(self, order: str, month_number: Callable[[str], int | None] = month_of) -> date | None:
        first, second, third = self.fields
        by_order = dict(zip(ORDERS, [(third, second, first), (third, first, second), self.fields], strict=True))
        year, month, day = by_order[self.order or order]
        if len(year) not in (2, 4) or len(day) > 2:
            return None
        try:
            whole_year = int(year) if len(year) == 4 else int(year) + (1900 if int(year) >= 69 else 2000)
            return date(whole_year, int(month) if month.isdecimal() else month_number(month) or 0, int(day))
        except (ValueError, OverflowError):
            return None


class Clock(NamedTuple):
    """A time of day, and what follows it."""

    hours: int = 0
    seconds: float = 0.0
    """Past the hour."""
    half: int | None = None
    zone: int | str | None = None
    """The seconds east of UTC, or a name that does not tell them."""
    year: str = ""
    """In "Tue Feb 27 06:00:00 2024" it comes after the time."""


def parted(cell: str) -> tuple[str, str]:
    """A date's text before its time of day, and from there on."""
    if (colon := cell.find(":")) > 0:
        cut = colon - 1 - cell[colon - 2 : colon].isdecimal()
        return cell[:cut], cell[cut:]
    if packed := _PACKED.fullmatch(cell):
        return packed.expand(r"\1-\2-\3"), packed.expand(r"\4:\5:\6\7") if packed[4] else ""
    if dotted := _DOTTED_CLOCK.fullmatch(cell):
        return dotted[1], ":".join(filter(None, dotted.groups()[1:]))
    return cell, ""


def clock_in(text: str) -> Clock | None:
    """The second part of a date."""
    if not text:
        return Clock()
    if not (found := _CLOCK.fullmatch(text)) or int(found[1]) > 24 or (after := _after_clock(found[4])) is None:
        return None
    return Clock(int(found[1]), 60 * int(found[2]) + float((found[3] or "0").replace(",", ".")), *after)


@lru_cache(maxsize=1000)
def _after_clock(text: str) -> tuple[int | None, int | str | None, str] | None:
    text, year = text.lower(), ""
    zone: int | str | None = None
    if found := re.search(r" ([0-9]{4})(?= |$)", text):
        text, year = text[: found.start()] + text[found.end() :], found[1]
    if offset := _OFFSET.search(text):
        text, zone = text[: offset.start()], int(f"{offset[1]}1") * (3600 * int(offset[2]) + 60 * int(offset[3] or 0))
    words = [folded(word) for word in text.split() if word not in ("uhr", "h")]
    if zone is None and words and words[-1] in _HOURS_EAST:
        zone = 3600 * _HOURS_EAST[words.pop()]
    if zone is None and words and half_of_day("".join(words)) is None and re.fullmatch("[a-z]{2,5}", words[-1]):
        zone = words.pop()
    half = half_of_day("".join(words))
    return None if words and half is None else (half, zone, year)


def day_in(text: str) -> Day | None:
    """The first part of a date, with its year."""
    if len(text) > 60 or not _DAY_TEXT.fullmatch(text):
        return None
    text = _NUMBERED_MONTH.sub(lambda found: f" {ENGLISH_MONTHS[int(found[1] or found[2]) - 1]} ", text.lower())
    text, half = _without_half(text)
    pieces = list(map(folded, _PIECES.findall(text)))
    pieces[1:] = [piece for piece in pieces[1:] if piece not in _FILLERS]
    numbers = [piece for piece in pieces if piece.isdecimal()]
    if not 0 < len(numbers) < 4 or len(pieces) > 6:
        return None
    if len(numbers) == 1 or len(pieces) == 2:
        return _whole_month(text, pieces)
    for end in (0, -1):
        if len(pieces) > 3 and not pieces[end].isdecimal() and is_weekday(pieces[end]):
            pieces.pop(end)
    if len(pieces) != 3 or not pieces[2].isdecimal() or (len(numbers) == 3 and not _ALL_NUMBERS.search(text)):
        return None
    first, second, third = pieces
    if not first.isdecimal():
        order = "month-first"
    else:
        order = "year-first" if len(first) == 4 else "" if second.isdecimal() else "day-first"
    return Day((first, second, third), order or None, half)


def _without_half(text: str) -> tuple[str, int | None]:
    """A day's text without a last word or two that mean a.m. or p.m., and which of them."""
    for ending in _LAST_WORDS if len(re.findall("[0-9]+", text)) > 1 else ():
        found = ending.search(text)
        if found and (word := folded(found[0])) not in _FILLERS and (half := half_of_day(word)) is not None:
            return text[: found.start()], half
    return text, None


def _whole_month(text: str, pieces: list[str]) -> Day | None:
    """The first day of a month such as 2024-01 or Jan 2024."""
    if len(pieces) != 2 or ("".join(pieces).isdecimal() and not _YEAR_AND_MONTH.fullmatch(text)):
        return None
    for year, month in (pieces, pieces[::-1]):
        if re.fullmatch(r"(19|20)\d\d", year):
            return Day((year, month, "1"), "year-first", None)
    return None


def is_date(cell: str) -> bool:
    """Whether a cell is plainly a date, and not a number."""
    if len(cell) > 80 or cell.isdecimal() or cell.endswith(","):
        return False
    day_text, clock_text = parted(cell)
    clock = clock_in(clock_text)
    day = clock and day_in(f"{day_text} {clock.year}".strip())
    return day is not None and any(map(day.date, ORDERS))


def is_clock(cell: str) -> bool:
    """Whether a cell is a time of day."""
    return bool(cell) and clock_in(cell) is not None
