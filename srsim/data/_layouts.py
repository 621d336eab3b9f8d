"""Which layout a table of numbers has, and those with one row a period."""

import re
from itertools import pairwise

import numpy as np

from srsim._errors import InputError, shown
from srsim._tables import is_number
from srsim._types import Floats
from srsim.data._clocks import CLOCKS, observed_until, row_times, settle_clock, settle_lone_column
from srsim.data._columns import Columns
from srsim.data._events import from_events, marked
from srsim.data._failures import Failures
from srsim.data._headings import is_vague, key

_WHOLE = re.compile(r"\d{1,15}([.,]0+)?", re.ASCII)
_SUMMARY = re.compile(r"((grand|sub)[ -]?)?(totals?|sum|average|mean)( \w+)?:?", re.IGNORECASE)


def from_numbers(columns: Columns) -> Failures:
    _refuse_summary(columns)
    if "lone" in columns:
        settle_lone_column(columns)
    settle_vague_headings(columns)
    settle_clock(columns)
    if "count" in columns and "event" in columns and not columns.numbers("count").any():
        columns.roles.pop("count")  # pysrat's failure times
    if "count" in columns or "total" in columns:
        return _periods(columns)
    if not any(role in columns for role in CLOCKS):
        raise InputError("no column is known to hold counts; name one with --column count=NAME", "--layout")
    if not {"failure", "event", "censored", "downtime", "error"} & set(columns.roles):
        refuse_possible_counts(columns)
    return from_events(columns)


def _refuse_summary(columns: Columns) -> None:
    """A spreadsheet's last row of totals must not pass for data."""
    *rows, last = columns.rows
    for index, cell in enumerate(last.cells):
        if _SUMMARY.fullmatch(cell) and not any(_SUMMARY.fullmatch(row.cells[index]) for row in rows[:1]):
            raise InputError(f"{shown(cell)} marks a summary of the other rows; remove it", columns.place(len(rows)))


def refuse_possible_counts(columns: Columns) -> None:
    """Periods must not pass for single failures because their counts have an unknown heading."""
    if "count" in columns.options.columns:
        return
    for index, values in columns.strangers().items():
        if ((values >= 0) & (values % 1 == 0)).all() and (np.diff(values) != 1).any():
            raise InputError(
                f"{shown(columns.headings[index])} could count the failures in periods. If so, give --column "
                f"count={index + 1}, or total={index + 1} for a running total. "
                "If each row is one failure, give --column count="
            )


def settle_vague_headings(columns: Columns) -> None:
    """Tell counts from running totals and from failures' numbers, where the heading does not."""
    for role in ("count", "failure"):
        if role not in columns or role in columns.options.columns:
            continue
        heading, cells = columns.headings[columns.roles[role]], [cell for cell in columns.cells(role) if cell]
        if not is_vague(heading) or not all(_WHOLE.fullmatch(cell) for cell in cells) or len(cells) < 3:
            continue
        steps = np.diff([float(cell.replace(",", ".")) for cell in cells], prepend=0.0)
        options = f"give --column count={heading}, --column total={heading} or --column failure={heading}"
        if role == "failure":
            if (steps[1:] != 1).mean() > 0.2:
                problem = f"{heading!r} does not number the failures one by one"
                raise InputError(f"{problem}; {options}. If it marks failures with 1, give --column event={heading}")
        elif len(steps) > 3 and (steps == 1).all() and any(one in columns for one in (*CLOCKS, "date")):
            columns.move("count", "failure")
        elif len(steps) > 3 and (steps >= 0).all() and steps[1:].any() and not {"total", "event"} & set(columns.roles):
            raise InputError(f"{heading!r} never falls, so it could be a count or a running total; {options}")


def row_counts(columns: Columns) -> tuple[Floats, str]:
    """Each row's count, and words for where it comes from."""
    chosen = columns.options.columns
    for kept, other in (("count", "total"), ("total", "count")):
        if chosen.get(kept) and not chosen.get(other):
            columns.drop(other)
    if "total" in columns:
        counts = np.diff(columns.numbers("total"), prepend=0)
        columns.refuse(counts < 0, "total", "is {}, less than in the row before; a running total cannot fall")
        if "count" not in columns:
            return counts, f"{columns.name('total')} holds the failures so far"
        names = [columns.headings[columns.roles[role]] for role in ("count", "total")]
        remedy = f"correct the row, or choose with --column count={names[0]} or --column total={names[1]}"
        columns.refuse(
            counts != columns.numbers("count"), "count", f"is {{}}, unlike the step in {names[1]!r}; {remedy}"
        )
    return columns.numbers("count"), f"{columns.name('count')} holds each period's failures"


def _check_period_names(columns: Columns) -> None:
    """Names such as W1, W2, W4 must show no hole, since each row is taken for the next period."""
    names, remedy = columns.cells("period"), "or give --layout counts if each row is the next period"
    columns.refuse(np.array([not name for name in names]), "period", f"is empty; fill or remove the row, {remedy}")
    parts = [re.fullmatch(r"(.{0,40}\D)(\d{1,9})", name) for name in names]
    skips = [bool(a and b and a[1] == b[1] and int(b[2]) != int(a[2]) + 1) for a, b in pairwise(parts)]
    problem = f"is {{}}, which does not follow the row before; sort the rows and add any that are missing, {remedy}"
    columns.refuse(np.array([False, *skips]), "period", problem)


def _with_unlisted(columns: Columns, counts: Floats) -> tuple[Floats, Floats] | None:
    """The ends and counts of periods numbered as in 1, 2, 4, since a pivot table leaves out those with no failure."""
    is_told = columns.options.layout or columns.options.start is not None
    if is_told or not {"period", "count"} <= set(columns.roles) or {"event", *CLOCKS} & set(columns.roles):
        return None
    if not all(map(_WHOLE.fullmatch, columns.cells("period"))):
        return None
    steps = np.diff(numbers := columns.numbers("period"))
    if not len(steps) or steps.min() != 1 or steps.max() == 1:
        return None
    listed = numbers - numbers[0] + 1
    ends = np.union1d(listed, listed[1:] - 1)
    return ends, np.bincount(ends.searchsorted(listed), counts).astype(float)


def _period_ends(columns: Columns) -> tuple[Floats, str]:
    steps = np.arange(1.0, len(columns.rows) + 1)
    if "interval" in columns and "time" not in columns and not columns.options.layout:
        is_heading = key(columns.headings[columns.roles["interval"]]) == "interval"
        if is_heading and "interval" not in columns.options.columns and (columns.numbers("interval") == steps).all():
            columns.move("interval", "period")
    elif "interval" in columns and "time" in columns and (columns.numbers("interval") == steps).all():
        columns.drop("interval")
    if not any(role in columns for role in CLOCKS):
        numbered = "period" in columns and any(map(is_number, columns.cells("period")))
        if "period" in columns and not numbered:
            _check_period_names(columns)
        if not numbered or (np.diff(columns.numbers("period")) == 1).all():
            if columns.options.start is not None:
                raise InputError("the periods have no times of their own; leave it out", "--start")
            for index, values in ({} if columns.options.layout == "counts" else columns.strangers()).items():
                if (np.diff(values) > 0).all() and (np.diff(values) != 1).any():
                    raise InputError(
                        f"{shown(columns.headings[index])} could hold the periods' ends; "
                        f"give --column time={index + 1}, or --layout counts for periods of length 1"
                    )
            return steps, "each row is a period of length 1"
        columns.move("period", "time")
    ends, role = row_times(columns)
    return ends, f"{columns.name(role)} its {'end' if role == 'time' else 'length'}"


def _periods(columns: Columns) -> Failures:
    counts, counted = row_counts(columns)
    if len(counts) > 3 and 1 < counts[-1] == counts[:-1].sum():
        columns.notes.append("the last count is the sum of the others; if it is a total, remove it")
    if filled := _with_unlisted(columns, counts):
        ends, counts = filled
        timed = f"{columns.name('period')} its number. Periods that are not listed have none; "
        timed += "if the numbers are the ends of longer periods, give --layout times"
    else:
        ends, timed = _period_ends(columns)
    is_instant = np.diff(ends, prepend=0) == 0
    if "event" in columns and (marks := marked(columns)).any():
        counts = counts + marks
        columns.notes.append(
            f"the {marks.sum():,} failures that {columns.name('event')} marks are counted in their periods"
        )
    if (is_instant & (counts > 0)).any():
        role = next(role for role in CLOCKS if role in columns)
        remedy = "give --layout intervals if these are the periods' lengths, or --layout counts for periods of length 1"
        columns.refuse(
            is_instant & (counts > 0),
            role,
            f"is {{}}, so this period has failures but no length; correct it, or {remedy}",
        )
    if "total" in columns and "time" in columns and len(counts) > 3 and (counts == 1).all():
        columns.notes.append(
            "every period has one failure; if the times are those of the failures, give --column total= --column count="
        )
    lengths = np.diff(ends, prepend=0)
    if len(lengths) > 2 and lengths[0] > 10 * lengths[1:].max():
        columns.notes.append(
            f"the first period starts at 0 and is {lengths[0]:g} long; if it starts later, give --start"
        )
    columns.notes.insert(0, f"{counted}, and {timed}")
    return Failures(ends[~is_instant], counts=counts[~is_instant], end=observed_until(columns, float(ends[-1])))
