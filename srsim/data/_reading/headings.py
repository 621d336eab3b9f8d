"""What a column's heading says that it holds."""

import re
from collections.abc import Mapping, Sequence
from functools import lru_cache

from srsim.data._reading.words import UNTIL, described, is_plain, words_in

# A role's groups of headings come in order of preference.
_HEADINGS = {
    "time": (
        "time, times, t, ft, failure time, failure times, time of failure, cumulative time, cum time, elapsed time, "
        "total time, period end, end time",
        "execution time, cpu time, test time",
    ),
    "interval": (
        "interval, intervals, if, it, gap, gaps, tbf, time between failures, times between failures, "
        "time between failure, interfailure, interfailure time, interfailure times, interarrival time, "
        "time since last failure, failure interval, period length, ttf",
    ),
    "uptime": ("uptime, uptimes, ut",),
    "count": (
        "count, counts, fc, failure count, failure counts, fault count, defect count, bug count, number of failures",
        "failures, fault, faults, errors, defects, bugs",
    ),
    "total": ("cfc, cumulative failures, cumulative count, cumulative faults, cumulative failure count, cum failures",),
    "date": (
        "created, created at, created on, created date, date created, creation date, creation time, creation ts, "
        "opened, opened at, open date, date opened, reported, reported at, reported on, date reported, report date, "
        "submitted, date submitted, submit date, detected, date detected, date found, failure date, failed at, "
        # Jira's, Redmine's and Bugzilla's "Created" in other languages
        "creada, creado, fecha de creación, erstellt, erstellt am, angelegt, création, créé, créée, date de création, "
        "criado, criada, criado em, data de criação, creato, creati, data di creazione, aangemaakt, utworzono, "
        "utworzona, vytvořeno, skapad, oprettet, opprettet, luotu, létrehozva, oluşturuldu, создано, создан, "
        "дата создания, створено, 作成日, 创建日期, 创建时间, 已创建, 생성일, 만듦",
        "date, dates, datetime, timestamp",
    ),
    "period": ("period, week, day, month", "year"),
    "failure": ("failure, fn, failure number, failure no",),
    "event": ("event, indicator, failure indicator, event indicator",),
    "censored": ("censored",),
    "error": ("error, error id, fault id",),
    "downtime": ("downtime, downtimes, dt, repair time, time to restoration",),
    "project": ("project",),
}
ROLES = tuple(_HEADINGS)
CLOCKS = ("time", "interval", "uptime")
COUNTS = ("count", "total")
FLAGS = ("event", "censored")
MAIN_ROLES = (*CLOCKS, *COUNTS, "date")
_LABEL = re.compile(
    r"^(#|no\.?)?$|id$|key|index|unnamed|sever|prior|module|type|class|version|release|fixed|level|status"
)
_LATER = re.compile(
    r"chang|updat|modif|resol|clos|fix|due|delta|viewed|a[ck]?tuali[sz]|resuel|résol|risol|vencim|échéan|jour|ändert|"
    r"erledigt|fällig|aggiorn|bijgewerkt|обновл|решен|更新|解決|解决"
)
BY_WORDS = 10
"""The rank of a heading that is understood from its words, and is not among those above."""
_UNIT = re.compile(
    r"\([^()]*\)$|\[[^][]*\]$|[ _](in[ _])?(s|secs?|seconds|ms|mins?|minutes|h|hrs?|hours|d|days|weeks|utc)$"
)


def key(heading: str) -> str:
    """A heading without its case, spaces and punctuation."""
    return "".join(filter(str.isalnum, heading.casefold()))


_KNOWN = {
    key(heading): (role, rank)
    for role, groups in _HEADINGS.items()
    for rank, group in enumerate(groups)
    for heading in group.split(", ")
}


@lru_cache(maxsize=10_000)
def _meaning(heading: str) -> tuple[str, int] | None:
    if found := _KNOWN.get(key(heading)):
        return found[0], 2 * found[1]
    role = described(heading) or ""
    if found := _KNOWN.get(key(_UNIT.sub("", heading.casefold()))):
        # The brackets may hold more than a unit, as in "failures (cumulative)" or "time (since the last failure)".
        is_changed = (found[0], role) in (("count", "total"), ("time", "interval"), ("failure", "total"))
        is_changed |= (found[0], role) == ("interval", "time") and "cum" in heading.casefold()
        return role if is_changed else found[0], 2 * found[1] + 1
    return (role, BY_WORDS) if role and is_plain(heading) else None


def meaning(heading: str, legend: str = "") -> tuple[str, int] | None:
    """A column's role and its rank, of which the least wins. "FT" ranks before "FT (ms)".

    A legend says more than a heading, so it comes first, and it may have words that are not known.
    """
    if legend and (found := meaning(legend) or ((role := described(legend)) and (role, 1))):
        return found[0], min(found[1], 1)
    return _meaning(heading) if len(heading) <= 100 and "%" not in heading + legend else None


def is_vague(heading: str) -> bool:
    """Whether a heading, such as "failures", could head a count, a running total or a failure's number."""
    return key(heading) in ("failure", "failures", "fault", "faults", "errors", "defect", "defects", "bug", "bugs")


def is_label(heading: str) -> bool:
    """Whether a heading says that its whole numbers name or class the failures, and do not count them."""
    return bool(_LABEL.search(heading.casefold()))


def is_later_date(heading: str) -> bool:
    """Whether a heading says that its dates are of what became of a report, and not of the report."""
    return bool(_LATER.search(heading.casefold()))


def is_time_to_failure(heading: str) -> bool:
    """Whether a heading is one that some authors count from the last failure, and others from the start."""
    words = words_in(heading)
    return "ttf" in words or (
        bool(UNTIL & set(words)) and not {"next", "between", "last", "previous", "since"} & set(words)
    )


def known_headings(cells: Sequence[str], chosen: Mapping[str, str]) -> int:
    """How many of a row's cells are known or chosen headings. It is 0 unless one of them heads failure data."""
    named = {key(name) for name in chosen.values() if name and not name.isdecimal()}
    roles = [found[0] for cell in cells if (found := meaning(cell))]
    picked = sum(len(cell) < 1000 and key(cell) in named for cell in cells) if named else 0
    return len(roles) + picked if picked or set(roles) & set(MAIN_ROLES) else 0
