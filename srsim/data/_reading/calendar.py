"""From a column of dates to a failure history, in days."""

import numpy as np

from srsim.base import InputError, limit, past_limit, shown
from srsim.base.arrays import Bools, Floats
from srsim.data._failures import Failures
from srsim.data._reading.columns import Columns, is_whole
from srsim.data._reading.dates import Moments, read_dates
from srsim.data._reading.doubts import refuse_possible_counts, settle_vague_headings
from srsim.data._reading.events import facts
from srsim.data._reading.flags import is_flag, marked, settle_flags
from srsim.data._reading.headings import CLOCKS, COUNTS, FLAGS
from srsim.data._reading.layouts import row_counts
from srsim.formats.tables import Column, is_clock, is_number

_DAY = np.timedelta64(86_400_000_000, "us")
_NO_DAYS = "0 days "  # a time of day may be stored as a duration


def is_dated(columns: Columns) -> bool:
    """Whether the dates are the clock. Beside a column of elapsed times, the user must say."""
    clocks = columns.clocks()
    if "date" not in columns or columns.chosen.get("date"):
        return "date" in columns
    if any(role in columns.chosen for role in clocks):
        return False
    for role in clocks:
        first = columns[role][0]
        if is_number(first) or (columns.has_durations(role) and not (role == "time" and _has_times_of_day(columns))):
            raise InputError(
                f"both {columns.name('date')} and {columns.name(role)} could be the clock; choose with "
                f"--column date={columns.roles['date'] + 1} or --column {role}={columns.roles[role] + 1}"
            )
    return True


def _has_times_of_day(columns: Columns) -> bool:
    return "time" in columns and is_clock(columns["time"][0].removeprefix(_NO_DAYS))


def from_dates(columns: Columns) -> Failures:
    options, name = columns.options, columns.name("date")
    if options.layout == "intervals":
        raise InputError(f"{name} holds dates, which are not intervals; leave it out", "--layout")
    moments, order, remark = read_dates(
        _with_clock(columns), lambda row: f"{columns.place(row)}, {name}", options.dates, options.language
    )
    columns.drop(*CLOCKS, "period")
    columns.notes += [remark] * bool(remark)
    start, end = (_option_date(columns, option, order) for option in ("start", "end"))
    origin = moments.view(np.int64).min().astype(moments.dtype).astype("M8[D]") if start is None else start
    days = (moments - origin) / _DAY
    columns.refuse(days < 0, "date", "is {}, before --start; give an earlier start, or remove the row")
    stop = None if end is None else float((end - origin) / _DAY + (":" not in str(options.end)))
    is_daily = all(is_whole((part - origin.astype("M8[D]")) / _DAY) for part in (moments[:100], moments))
    if stop is not None:
        columns.refuse(days + is_daily > stop, "date", "is {}, after --end; give a later end, or remove the row")
    is_one_a_day = is_daily and len(days) <= float(np.ptp(days)) + 1 and len(np.unique(days)) == len(days)
    is_regular = len(days) > 2 and all(np.ptp(np.diff(part)) == 0 * _DAY for part in (moments[:9], moments))
    _settle_other_columns(columns, may_be_periods=is_one_a_day or is_regular)
    if (days[1:] < days[:-1]).any():
        columns.notes.append("the rows are not in order of date, and are sorted")
    if columns.has_any(*COUNTS):
        found, told = _counted(columns, moments, days, stop)
    else:
        is_failure = marked(columns)
        told = "each row is a failure" if is_failure.all() else "each marked row is a failure"
        if options.layout == "counts" or (is_daily and options.layout is None):
            found, told = _by_day(columns, days, is_failure.astype(float), stop), f"{told}, counted on its day"
        else:
            found = _timed(columns, days + 0.5 if is_daily else days, is_failure, stop)
            told += " at noon" * is_daily
    since = np.datetime_as_string(origin.astype("M8[m]")).replace("T", " ")
    ending = "; --start and --end set the span of observation" * (end is None)
    columns.notes.insert(0, f"{name} holds dates, and {told}. Time is in days from {since}{ending}")
    return found


def _with_clock(columns: Columns) -> Column:
    """The dates, joined to their times of day if those have a column of their own."""
    dates = columns.use("date")
    if not _has_times_of_day(columns):
        return dates
    codes, cells = columns.use("time").distinct
    clocks = [cell.removeprefix(_NO_DAYS) for cell in cells]
    columns.refuse(np.array([not is_clock(cell) for cell in clocks])[codes], "time", "is {}, which is no time of day")
    columns.roles["time of day"] = columns.roles.pop("time")
    day_codes, days = dates.distinct
    pairs = zip(day_codes.tolist(), codes.tolist(), strict=True)
    return Column([f"{days[day]} {clocks[clock]}" for day, clock in pairs])


def _settle_other_columns(columns: Columns, *, may_be_periods: bool) -> None:
    """A tracker's columns describe its reports, whereas those beside one date a day may count failures."""
    may_be_periods &= columns.meaning("date") != ("date", 0)  # such as "created"
    if not may_be_periods and "failure" in columns and not is_flag(columns["failure"]):
        columns.drop("failure")
    settle_vague_headings(columns)
    columns.drop("failure")
    for role in FLAGS:
        if columns.is_guessed(role) and not is_flag(columns[role]):
            columns.drop(role)  # it tells what happened
    settle_flags(columns)
    if may_be_periods and not columns.has_any(*COUNTS):
        refuse_possible_counts(columns)


def _option_date(columns: Columns, option: str, order: str | None) -> np.datetime64 | None:
    if (value := getattr(columns.options, option)) is None:
        return None
    if not isinstance(value, str) or (is_number(value) and value.count(".") < 2):
        raise InputError(f"must be a date, as the file's times are, got {shown(value)}", f"--{option}")
    order = columns.options.dates or order
    moment: np.datetime64 = read_dates(Column([value]), lambda _: f"--{option}", order, columns.options.language)[0][0]
    return moment


def _timed(columns: Columns, days: Floats, is_failure: Bools, stop: float | None) -> Failures:
    rows = np.flatnonzero(is_failure)
    if not columns.chosen.get("downtime"):  # its unit would be a guess
        columns.drop("downtime")
    times = days if len(rows) == len(days) else days[rows]
    if "error" in columns or "downtime" in columns:
        rows = rows[np.argsort(times, kind="stable")]
    errors, downtimes = facts(columns, rows, unit=86_400.0)
    return Failures(
        np.sort(times) if (times[1:] < times[:-1]).any() else times,
        end=days.max() if stop is None else stop,
        errors=errors,
        downtimes=None if downtimes is None else np.nan_to_num(downtimes, nan=1e9),
    )


def _by_day(columns: Columns, days: Floats, counts: Floats, stop: float | None) -> Failures:
    length = max(days.max() // 1 + 1, np.ceil(stop or 0))
    if length > limit("points"):
        first, last = (shown(columns["date"][int(index)]) for index in (days.argmin(), days.argmax()))
        raise InputError(
            f"check the dates, from {first} to {last}: {length:,.0f} days are more than {past_limit('points')}"
        )
    ends = np.arange(1, length + 1)
    ends[-1] = stop or ends[-1]
    return Failures(ends, counts=np.bincount(np.minimum(days, length - 1).astype(int), counts, int(length)))


def _counted(columns: Columns, moments: Moments, days: Floats, stop: float | None) -> tuple[Failures, str]:
    rows = np.argsort(days, kind="stable")
    if (days[1:] < days[:-1]).any():
        columns.keep(rows)
    days = days[rows]
    counts, counted = row_counts(columns)
    if columns.chosen.get("event"):
        counts = counts + marked(columns)
    steps = np.diff(days)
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
        month = moments.max().astype("M8[M]")
        last = ((month + np.timedelta64(1, "M")).astype("M8[D]") - month.astype("M8[D]")) / _DAY
    ends = np.append(days[1:], days[-1] + last)
    ends[-1] = min(ends[-1], stop or np.inf)
    if days[0]:
        ends, counts = np.append(days[0], ends), np.append(0, counts)
    return Failures(ends, counts=counts, end=stop), f"{counted}, from its date to the next"
