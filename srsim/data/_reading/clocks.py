"""The time of each row, from a column of times, of intervals, or of both."""

import re
from collections.abc import Sequence
from decimal import Decimal

import numpy as np

from srsim.base import InputError, shown
from srsim.base.arrays import Bools, Floats
from srsim.data._reading.columns import Columns
from srsim.data._reading.headings import key
from srsim.data._reading.order import is_seldom, refuse_fall
from srsim.formats.tables import duration_hours, is_number


def _option_time(columns: Columns, name: str) -> float | None:
    """--start or --end, for a file whose times are numbers."""
    if (value := getattr(columns.options, name)) is None:
        return None
    if (hours := duration_hours(str(value))) is not None and any(map(columns.has_durations, columns.roles)):
        return hours
    try:
        if 0 <= float(value) <= 1e100:
            return float(value)
    except ValueError:
        pass
    raise InputError(f"must be a number of 0 or more, as the file's times are, got {shown(value)}", f"--{name}")


def observed_until(columns: Columns, last: float) -> float:
    """The end of observation, for a file whose rows reach `last`."""
    end, start = _option_time(columns, "end"), _option_time(columns, "start") or 0.0
    if end is not None and end - start < last * (1 - 1e-12):
        raise InputError(f"is {end:.15g}, before the file's last time {last + start:.15g}; give a later one", "--end")
    return last if end is None else max(end - start, last)


def settle_clock(columns: Columns) -> None:
    """Keep the columns of time that the user chose, in the role that the user or the layout gives them."""
    layout, clocks = columns.options.layout, columns.clocks()
    if picked := [role for role in clocks if role in columns.chosen]:
        columns.drop(*(role for role in clocks if role not in picked))
    elif len(clocks) > 1:
        columns.drop("uptime")
    wanted, other = ("time", "interval") if layout == "times" else ("interval", "time")
    if layout == "counts":
        columns.drop("period", *clocks)
    elif layout and other in columns:
        if wanted in columns:
            columns.drop(other)
        else:
            columns.move(other, wanted)
    elif columns.clocks() == ["time"] and "count" in columns and not (picked or layout):
        _settle_pysrat(columns)


def _settle_pysrat(columns: Columns) -> None:
    """In pysrat's files, `time` is an interval's length."""
    if [key(columns.headings[columns.roles[role]]) for role in ("time", "count")] != ["time", "fault"]:
        return
    if "event" not in columns and len(columns) > 1 and (np.diff(columns.numbers("time")) > 0).all():
        raise InputError(
            "'time' always rises, so it could be each period's end or, as in pysrat, its length; "
            "give --layout times or --layout intervals"
        )
    columns.move("time", "interval")


def _refuse_times_of_day(columns: Columns, times: Floats) -> None:
    """09:30 may be a time of day, and then the test did not start at 0."""
    is_elapsed = re.search("elaps|cum|total|since|dur|cpu|exec", columns.title("time").casefold())
    is_told = is_elapsed or "interval" in columns or columns.options.start is not None
    first = columns["time"][0]
    if not is_told and re.fullmatch(r"\d\d?:.*", first) and times.max() < 24 and times[0] >= 1:
        raise InputError(
            f"{columns.name('time')} could hold times of day, or the time since the start. "
            f"Give the time of day at which the test began, as in --start {int(times[0])}:00, or else --start 0"
        )


def row_times(columns: Columns, closes: Bools | None = None) -> tuple[Floats, str]:
    """Each row's time since the start, and the role of its column. A closing row needs only one of two columns."""
    start, is_closed = _option_time(columns, "start") or 0.0, closes is not None and bool(closes[-1])
    roles = columns.clocks()
    optional = closes if len(roles) > 1 else None
    values = {role: columns.numbers(role, may_be_empty=optional, may_be_endless=is_closed) for role in roles}
    if "time" not in values:
        if start:
            raise InputError("intervals count from the start already; leave it out", "--start")
        return np.cumsum(values[roles[0]]), roles[0]
    times = values["time"]
    if "interval" in values:
        empty = np.flatnonzero(np.isnan(times))
        times = times.copy() if len(empty) else times
        for index in empty:
            times[index] = (times[index - 1] if index else start) + values["interval"][index]
        columns.refuse(np.isnan(times), "time", "is empty; give the end of observation")
        _compare(columns, np.diff(times, prepend=start), values["interval"])
    _refuse_times_of_day(columns, times)
    columns.refuse(times < start, "time", "is {}, before --start; correct one of them")
    lengths = "the periods' lengths" if closes is None else "the times between failures"
    falls = np.append(False, times[1:] < times[:-1])
    options = ["--sort if the rows are out of order", f"--layout intervals if these are {lengths}"]
    if is_seldom(falls) or is_seldom(~falls):
        del options[1]
    refuse_fall(columns, falls, "time", f"correct the row, or give {', or '.join(reversed(options))}")
    return times - start if start else times, "time"


def _last_places(cells: Sequence[str]) -> Floats:
    """The worth of each cell's last digit."""

    def place(cell: str) -> float:
        if not is_number(cell):  # a duration, to the second or to the minute
            return 1 / 60 ** cell.count(":") if cell else 0.0
        try:
            return 10.0 ** min(int(Decimal(cell.replace(",", ".")).as_tuple().exponent), 100)
        except (ArithmeticError, ValueError):
            return 0.0

    return np.array(list(map(place, cells)))


def _compare(columns: Columns, steps: Floats, gaps: Floats) -> None:
    """The intervals must be the steps between the times, to within the digits that are written."""
    names = columns.name("interval"), columns.name("time")
    if not (known := np.isfinite(steps) & ~np.isnan(gaps)).all():
        steps, gaps = np.where(known, steps, 0), np.where(known, gaps, 0)
    times, intervals = columns["time"], columns["interval"]
    miss, rounding = steps - gaps, max(1e-9, 2 * times.precision, 2 * intervals.precision)
    allowance = np.abs(steps)
    np.abs(miss, out=miss)  # in place, since a million rows take longer to set aside than to compute
    miss -= np.multiply(allowance.cumsum(out=allowance), rounding, out=allowance)
    if (worst := miss.max()) <= 0:
        return
    is_wrong = np.zeros(0, dtype=bool)
    if worst > _last_places(times.head).min() + _last_places(intervals.head).min() / 2:  # spares reading every cell
        places = _last_places(times.texts)
        is_wrong = miss > (places + np.append(0, places[:-1]) + _last_places(intervals.texts)) / 2
    if not is_wrong.any():
        columns.notes.append(f"{names[0]} and {names[1]} agree only to their last digits; {names[1]} is used")
        return
    remedy = f"choose {names[0]} with --layout intervals, or {names[1]} with --layout times"
    if steps.sum() > 0 < gaps.sum() and np.allclose(
        steps * (ratio := gaps.sum() / steps.sum()), gaps, rtol=1e-3, atol=0
    ):
        raise InputError(f"{names[0]} and {names[1]} are in units {max(ratio, 1 / ratio):.4g} apart; {remedy}")
    problem = f"is {{}}, but {names[1]} moves by {steps[is_wrong.argmax()]:.10g}; correct the row, or {remedy}"
    columns.refuse(is_wrong, "interval", problem)
