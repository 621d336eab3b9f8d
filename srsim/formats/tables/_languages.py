"""The names of months, weekdays and halves of the day in other languages, from Babel's copy of the Unicode CLDR."""

import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import cache
from typing import Any

# Those whose dates use the Gregorian calendar and Western digits. English comes first, and needs no look-up.
LANGUAGES = tuple(
    "en af bg ca cs cy da de de_AT el es et eu fi fr ga gl he hr hu id is it ja ko lt lv mk ms nb nl pl pt ro ru sk sl "  # noqa: SIM905
    "sq sr sr_Latn sv tr uk vi zh zh_Hant".split()
)
ENGLISH_MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
_ENGLISH_DAYS = "monday tuesday wednesday thursday friday saturday sunday".split()  # noqa: SIM905
_OLDER_NAMES = {"de": {"mrz": 3}, "nl": {"mrt": 3}}  # as Windows and Java write them


def folded(word: str) -> str:
    """A word without its case, accents and dots."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", word.casefold().replace("ı", "i"))))


def _names(language: str, kind: str) -> Iterable[tuple[str, Any]]:
    """Each name of a kind, such as "months", with what it stands for."""
    from babel import Locale

    for context in getattr(Locale.parse(language), kind).values():
        for width in ("abbreviated", "wide"):
            for meaning, name in context[width].items():
                yield folded(name.removeprefix("de ").removeprefix("d’")), meaning


def _unambiguous(pairs: Iterable[tuple[str, int]]) -> dict[str, int]:
    meanings = defaultdict(set)
    for word, meaning in pairs:
        meanings[word].add(meaning)
    return {word: found.pop() for word, found in meanings.items() if len(found) == 1}


@cache
def months(language: str) -> Mapping[str, int]:
    """Each month's number by its folded names, and by their beginnings of three letters or more."""
    english = zip(ENGLISH_MONTHS, range(1, 13), strict=True)
    names = list(english if language == "en" else _names(language, "months"))
    beginnings = ((name[:length], month) for name, month in names for length in range(3, len(name)))
    return _unambiguous(beginnings) | _unambiguous(names) | _OLDER_NAMES.get(language, {})


def month_of(word: str) -> int | None:
    """The month that a folded word names in the first language that has it."""
    return next((months(language)[word] for language in LANGUAGES if word in months(language)), None)


@cache
def _weekdays() -> frozenset[str]:
    return frozenset(name for language in LANGUAGES for name, _ in _names(language, "days"))


def is_weekday(word: str) -> bool:
    return (len(word) >= 3 and any(name.startswith(word) for name in _ENGLISH_DAYS)) or word in _weekdays()


@cache
def _halves() -> Mapping[str, int]:
    names = (pair for language in LANGUAGES for pair in _names(language, "day_periods"))
    return _unambiguous((name, 12 * (period == "pm")) for name, period in names if period in ("am", "pm"))


def half_of_day(word: str) -> int | None:
    """0 for a folded word that means a.m., and 12 for p.m."""
    if word in ("", "am", "pm"):
        return {"am": 0, "pm": 12}.get(word)
    return _halves().get(word)
