"""From a column of dates to a failure history, in days."""

from datetime import datetime, time, timedelta

import numpy as np

from srsim._errors import InputError, shown
from srsim._limits import limit, past_limit
from srsim._tables import is_number
from srsim._types import Floats
from srsim.data._clocks import CLOCKS
from srsim.data._columns import Columns
from srsim.data._dates import is_clock, read_dates
from srsim.data._events import facts
from srsim.data._failures import Failures
from srsim.data._headings import meaning
from srsim.data._layouts import refuse_possible_counts, row_counts, settle_vague_headings

_DAY = timedelta(days=1)


def is_dated(columns: Columns) -> bool:
    """Whether the dates are the clock. Beside a column of elapsed times, the user must say."""
    clocks = [role for role in CLOCKS if role in columns]
    if "date" not in columns or columns.options.columns.get("date"):
        return "date" in columns
    if any(role in columns.options.columns for role in clocks):
        return False
    for role in clocks:
        if is_number(columns.rows[0].cells[columns.roles[role]]):
            raise InputError(
                f"both {columns.name('date')} and {columns.name(role)} could be the clock; choose with "
                f"--column date={columns.roles['date'] + 1} or --column {role}={columns.roles[role] + 1}"
            )
    return True


def from_dates(columns: Columns) -> Failures:
    cells, name = columns.cells("date"), columns.name("date")
    if "time" in columns and is_clock(columns.rows[0].cells[columns.roles["time"]]):
        columns.refuse(np.array([not is_clock(cell) for cell in columns.cells("time")]), "time", "is not a time of day")
        dates = (cell.removesuffix("T00:00:00") for cell in cells)
        cells = [f"{day} {clock}" for day, clock in zip(dates, columns.cells("time"), strict=True)]
    columns.drop(*CLOCKS, "period")
    if columns.options.layout == "intervals":
        raise InputError(f"{name} holds dates, which are not intervals; leave it out", "--layout")
    places = [f"{columns.place(index)}, {name}" for index in range(len(cells))]
    moments, order, remark = read_dates(cells, places, columns.options.dates)
    columns.notes += [remark] * bool(remark)
    start, end = (_option_date(columns, option, order) for option in ("start", "end"))
    origin = start or datetime.combine(min(moments), time())
    days = np.array([(moment - origin) / _DAY for moment in moments])
    columns.refuse(days < 0, "date", "is {}, before --start; give an earlier start, or remove the row")
    stop = None if end is None else (end - origin) / _DAY + (":" not in str(columns.options.end))
    is_daily = all(moment.time() == time() for moment in moments)
    if stop is not None:
        columns.refuse(days + is_daily > stop, "date", "is {}, after --end; give a later end, or remove the row")
    is_tracker = meaning(columns.headings[columns.roles["date"]]) == ("date", 0)  # such as "created"
    may_be_periods = not is_tracker and is_daily and len(set(moments)) == len(moments)
    if not may_be_periods:
        columns.drop("failure")
    settle_vague_headings(columns)
    columns.drop("failure")
    if may_be_periods and not {"count", "total"} & set(columns.roles):
        refuse_possible_counts(columns)
    if (np.diff(days) < 0).any():
        columns.notes.append("the rows are not in order of date, and are sorted")
    if "count" in columns or "total" in columns:
        found, told = _counted(columns, moments, days, stop)
    elif columns.options.layout == "counts" or (is_daily and columns.options.layout is None):
        found, told = _by_day(columns, days, np.ones(len(days)), stop), "each row is a failure, counted on its day"
    else:
        found, told = _timed(columns, days + is_daily / 2, stop), "each row is a failure" + " at noon" * is_daily
    ending = "" if end else "; --start and --end set the span of observation"
    columns.notes.insert(0, f"{name} holds dates, and {told}. Time is in days from {origin:%Y-%m-%d %H:%M}{ending}")
    return found


def _option_date(columns: Columns, option: str, order: str | None) -> datetime | None:
    if (value := getattr(columns.options, option)) is None:
        return None
    if not isinstance(value, str) or (is_number(value) and value.count(".") < 2):
        raise InputError(f"must be a date, as the file's times are, got {shown(value)}", f"--{option}")
    return read_dates([value], [f"--{option}"], columns.options.dates or order)[0][0]


def _timed(columns: Columns, days: Floats, stop: float | None) -> Failures:
    rows = np.argsort(days, kind="stable").tolist()
    if not columns.options.columns.get("downtime"):  # its unit would be a guess
        columns.drop("downtime")
    errors, downtimes = facts(columns, rows)
    return Failures(
        days[rows], end=stop, errors=errors, downtimes=None if downtimes is None else np.nan_to_num(downtimes, nan=1e9)
    )


def _by_day(columns: Columns, days: Floats, counts: Floats, stop: float | None) -> Failures:
    length = max(days.max() // 1 + 1, np.ceil(stop or 0))
    if length > limit("points"):
        first, last = (shown(columns.cells("date")[index]) for index in (days.argmin(), days.argmax()))
        raise InputError(
            f"check the dates, from {first} to {last}: {length:,.0f} days are more than {past_limit('points')}"
        )
    ends = np.arange(1, length + 1)
    ends[-1] = stop or ends[-1]
    return Failures(ends, counts=np.bincount(np.minimum(days, length - 1).astype(int), counts, int(length)))


def _counted(columns: Columns, moments: list[datetime], days: Floats, stop: float | None) -> tuple[Failures, str]:
    rows = np.argsort(days, kind="stable")
    columns.rows, days = tuple(columns.rows[row] for row in rows), days[rows]
    counts, counted = row_counts(columns)
    moments, steps = sorted(moments), np.diff(days)
    is_monthly = len(steps) > 0 and bool(((steps >= 28) & (steps <= 31)).all()) and set(steps) != {28}
    if not len(steps) or not (is_monthly or (steps[0] > 0 and np.allclose(steps, steps[0], rtol=1e-9, atol=0))):
        if len(steps) and steps.min() > 1 and columns.options.layout != "counts":
            raise InputError(
                "the dates are unevenly spaced, so the period of each count is unclear. Give --layout counts if each "
                "is of its own day and other days had none; or else add the missing rows, or number the periods' ends"
            )
        return _by_day(columns, days, counts, stop), f"{counted}, on its day; days that are not listed have none"
    last = steps[-1]
    if is_monthly:
        last = ((moments[-1].replace(day=1) + 31 * _DAY).replace(day=1) - moments[-1].replace(day=1)) / _DAY
    ends = np.append(days[1:], days[-1] + last)
    ends[-1] = min(ends[-1], stop or np.inf)
    if days[0]:
        ends, counts = np.append(days[0], ends), np.append(0, counts)
    return Failures(ends, counts=counts, end=stop), f"{counted}, from its date to the next"
