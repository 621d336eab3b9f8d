"""Which layout a table of numbers has, and those with one row a period."""

import re
from itertools import pairwise

import numpy as np

from srsim.base import InputError
from srsim.base.arrays import Floats
from srsim.data._failures import Failures
from srsim.data._reading import doubts
from srsim.data._reading.clocks import observed_until, row_times, settle_clock
from srsim.data._reading.columns import Columns, is_whole
from srsim.data._reading.events import from_events
from srsim.data._reading.flags import marked, settle_flags
from srsim.data._reading.headings import CLOCKS, COUNTS, FLAGS
from srsim.data._reading.order import running_total, sort_by_time
from srsim.data._reading.words import words_in
from srsim.formats.tables import is_number

_PERIOD_LENGTH = re.compile(
    r"(?:(?:interval|period) length|length of (?:each|an?) (?:interval|period)) ?(?:[=:]|is) ?(\S+)"
)


def from_numbers(columns: Columns) -> Failures:
    doubts.refuse_summary(columns)
    doubts.settle_time_to_failure(columns)
    doubts.settle_vague_headings(columns)
    if "lone" in columns:
        doubts.settle_lone_column(columns)
    if not columns.has_any(*COUNTS) and not any(map(columns.chosen.get, CLOCKS)):
        doubts.refuse_row_numbers(columns)
    settle_flags(columns)
    settle_clock(columns)
    if columns.options.sort:
        sort_by_time(columns)
    if "count" in columns and "event" in columns and not columns.numbers("count").any():
        columns.roles.pop("count")  # pysrat's failure times
    if columns.has_any(*COUNTS):
        return _periods(columns)
    if not columns.has_any(*CLOCKS):
        raise InputError("no column is known to hold counts; name one with --column count=NAME", "--layout")
    if not columns.has_any("failure", *FLAGS, "downtime", "error"):
        doubts.refuse_possible_counts(columns)
    doubts.refuse_multiplicities(columns)
    return from_events(columns)


def row_counts(columns: Columns) -> tuple[Floats, str]:
    """Each row's count, and words for where it comes from."""
    for kept, other in (("count", "total"), ("total", "count")):
        if columns.chosen.get(kept) and not columns.chosen.get(other):
            columns.drop(other)
    if "total" in columns:
        counts = np.diff(running_total(columns), prepend=0)
        if "count" not in columns:
            return counts, f"{columns.name('total')} holds the failures so far"
        count, total = map(columns.typed, COUNTS)
        remedy = f"correct the row, or choose with --column count={count} or --column total={total}"
        problem = f"is {{}}, unlike the step in {columns.name('total')}; {remedy}"
        columns.refuse(counts != columns.numbers("count"), "count", problem)
    return columns.numbers("count"), f"{columns.name('count')} holds each period's failures"


def _check_period_names(columns: Columns) -> None:
    """Names such as W1, W2, W4 must show no hole, since each row is taken for the next period."""
    names, remedy = columns.use("period").texts, "or give --layout counts if each row is the next period"
    columns.refuse(np.array([not name for name in names]), "period", f"is empty; fill or remove the row, {remedy}")
    parts = [re.fullmatch(r"(.{0,40}\D)(\d{1,9})", name) for name in names]
    skips = [bool(a and b and a[1] == b[1] and int(b[2]) != int(a[2]) + 1) for a, b in pairwise(parts)]
    problem = f"is {{}}, which does not follow the row before; sort the rows and add any that are missing, {remedy}"
    columns.refuse(np.array([False, *skips]), "period", problem)


def _with_unlisted(columns: Columns, counts: Floats) -> tuple[Floats, Floats] | None:
    """The ends and counts of periods numbered as in 1, 2, 4, since a pivot table leaves out those with no failure."""
    is_told = columns.options.layout or columns.options.start is not None
    if is_told or not {"period", "count"} <= set(columns.roles) or columns.has_any("event", *CLOCKS):
        return None
    if (numbers := columns["period"].rough_numbers) is None or not is_whole(numbers):
        return None
    steps = np.diff(numbers := columns.numbers("period"))
    if not len(steps) or steps.min() != 1 or steps.max() == 1:
        return None
    listed = numbers - numbers[0] + 1
    ends = np.union1d(listed, listed[1:] - 1)
    return ends, np.bincount(ends.searchsorted(listed), counts).astype(float)


def _settle_numbered_intervals(columns: Columns) -> None:
    """Beside counts, "interval" may head the periods' numbers and not their lengths."""
    if not columns.is_guessed("interval") or columns.has_durations("interval"):
        return
    values = columns.numbers("interval")
    is_numbering = values[0] in (0, 1) and (np.diff(values) == 1).all()
    if "time" in columns:
        if is_numbering:
            columns.drop("interval")
        return
    words = set(words_in(columns.title("interval")))
    if columns.options.layout or "interval" not in words or words & {"length", "duration"}:
        return
    if is_numbering:
        columns.move("interval", "period")
    elif len(values) > 4 and (np.diff(values) > 0).all():
        raise InputError(
            f"{columns.name('interval')} always rises, so it could be each period's end, its length or its number; "
            "give --layout times, --layout intervals or --layout counts"
        )


def _stated_length(columns: Columns) -> float:
    """The periods' length, from a line such as "Interval length = 5000 seconds" above the data, or else 1."""
    found = None if columns.options.layout == "counts" else _PERIOD_LENGTH.search(columns.preamble())
    return float(found[1]) if found and re.fullmatch(r"[1-9]\d{0,14}|\d+\.\d?[1-9]", found[1], re.ASCII) else 1.0


def _period_ends(columns: Columns) -> tuple[Floats, str]:
    if not columns.has_any(*CLOCKS):
        numbered = "period" in columns and any(map(is_number, columns.use("period").head))
        if "period" in columns and not numbered:
            _check_period_names(columns)
        if not numbered or (np.diff(columns.numbers("period")) == 1).all():
            if columns.options.start is not None:
                raise InputError("the periods have no times of their own; leave it out", "--start")
            if columns.options.layout != "counts":
                doubts.refuse_possible_clock(columns)
            length = _stated_length(columns)
            return length * np.arange(1.0, len(columns) + 1), f"each row is a period of length {length:g}"
        columns.move("period", "time")
    ends, role = row_times(columns)
    return ends, f"{columns.name(role)} its {'end' if role == 'time' else 'length'}"


def _periods(columns: Columns) -> Failures:
    counts, counted = row_counts(columns)
    if len(counts) > 3 and 1 < counts[-1] == counts[:-1].sum():
        columns.notes.append("the last count is the sum of the others; if it is a total, remove it")
    _settle_numbered_intervals(columns)
    if filled := _with_unlisted(columns, counts):
        ends, counts = filled[0] * _stated_length(columns), filled[1]
        timed = f"{columns.name('period')} its number. Periods that are not listed have none; "
        timed += "if the numbers are the ends of longer periods, give --layout times"
    else:
        ends, timed = _period_ends(columns)
    lengths = np.diff(ends, prepend=0)
    is_instant = lengths == 0
    if "event" in columns and (marks := marked(columns)).any():
        counts = counts + marks
        columns.notes.append(
            f"the {marks.sum():,} failures that {columns.name('event')} marks are counted in their periods"
        )
    if (is_wrong := is_instant & (counts > 0)).any():
        role = columns.clocks()[0]
        remedy = "give --layout intervals if these are the periods' lengths, or --layout counts for periods of length 1"
        columns.refuse(is_wrong, role, f"is {{}}, so this period has failures but no length; correct it, or {remedy}")
    if "total" in columns and "time" in columns and len(counts) > 3 and (counts == 1).all():
        columns.notes.append(
            "every period has one failure; if the times are those of the failures, give --column total= --column count="
        )
    if len(lengths) > 2 and lengths[0] > 10 * lengths[1:].max():
        columns.notes.append(
            f"the first period starts at 0 and is {lengths[0]:g} long; if it starts later, give --start"
        )
    columns.notes.insert(0, f"{counted}, and {timed}")
    end = observed_until(columns, float(ends[-1]))
    if is_instant.any():
        ends, counts = ends[~is_instant], counts[~is_instant]
    return Failures(ends, counts=counts, end=end)
