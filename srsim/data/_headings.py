"""What a column's heading says that it holds."""

import re
from collections.abc import Mapping, Sequence

from srsim._tables import Row, is_number
from srsim.data._dates import is_date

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
        "time since last failure, failure interval, period length",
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
        "submitted, date submitted, submit date, detected, date detected, date found, failure date, failed at",
        "date, dates, datetime, timestamp",
    ),
    "period": ("period, week, day, month",),
    "failure": ("failure, fn, failure number, failure no",),
    "event": ("event, indicator",),
    "censored": ("censored",),
    "error": ("error, error id, fault id",),
    "downtime": ("downtime, downtimes, dt, repair time, time to restoration",),
    "project": ("project",),
}
ROLES = tuple(_HEADINGS)
MAIN_ROLES = ("time", "interval", "uptime", "count", "total", "date")
_LABEL = re.compile(
    r"^(#|no\.?)?$|id$|key|index|unnamed|sever|prior|module|type|class|version|release|fixed|level|status"
)
_LATER = re.compile(r"chang|updat|modif|resol|clos|fix|due|delta")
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


def meaning(heading: str) -> tuple[str, int] | None:
    """A heading's role and its rank, of which the least wins. "FT" ranks before "FT (ms)"."""
    if len(heading) > 100:
        return None
    for with_unit, text in enumerate((heading, _UNIT.sub("", heading.casefold()))):
        if found := _KNOWN.get(key(text)):
            return found[0], 2 * found[1] + with_unit
    return None


def is_vague(heading: str) -> bool:
    """Whether a heading, such as "failures", could head a count, a running total or a failure's number."""
    return key(heading) in ("failure", "failures", "fault", "faults", "errors", "defects", "bugs")


def is_label(heading: str) -> bool:
    """Whether a heading says that its whole numbers name or class the failures, and do not count them."""
    return bool(_LABEL.search(heading.casefold()))


def is_later_date(heading: str) -> bool:
    """Whether a heading says that its dates are of what became of a report, and not of the report."""
    return bool(_LATER.search(heading.casefold()))


def best_header(rows: Sequence[Row], chosen: Mapping[str, str]) -> tuple[int, Row] | None:
    """The row with the most known headings, and their number. It must name a column of failure data."""
    named = {key(name) for name in chosen.values() if name and not name.isdecimal()}

    def score(row: Row) -> int:
        roles = [found[0] for cell in row.cells if (found := meaning(cell))]
        picked = sum(key(cell) in named for cell in row.cells) if named else 0
        is_header = (picked or set(roles) & set(MAIN_ROLES)) and not any(
            is_number(cell) or is_date(cell) for cell in row.cells
        )
        return len(roles) + picked if is_header and (not row.is_comment or row.cells[0] == "#") else 0

    scores = [score(row) for row in rows]
    if not any(scores):
        return None
    index = scores.index(max(scores))
    while scores[index + 1 : index + 2] == [scores[index]]:  # a title may read like a heading
        index += 1
    return scores[index], rows[index]
