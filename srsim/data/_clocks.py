"""The time of each row, from a column of times, of intervals, or of both."""

from decimal import Decimal

import numpy as np

from srsim._errors import InputError, shown
from srsim._types import Bools, Floats
from srsim.data._columns import Columns
from srsim.data._headings import key

CLOCKS = ("time", "interval", "uptime")


def _option_time(columns: Columns, name: str) -> float | None:
    """--start or --end, for a file whose times are numbers."""
    if (value := getattr(columns.options, name)) is None:
        return None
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


def settle_lone_column(columns: Columns) -> None:
    """Give a role to a column that has no known heading."""
    layout, name = columns.options.layout, columns.name("lone")
    columns.move("lone", {"counts": "count", "times": "time"}.get(layout or "", "interval"))
    if layout is None and len(values := columns.numbers("interval")) > 1:
        falls = int((np.diff(values) < 0).sum())
        if falls <= (len(values) - 1) // 10:  # times with a slip or two still look like times
            raise InputError(
                f"the numbers in {name} {'seldom' if falls else 'never'} fall, so they could be failure times or the "
                "gaps between failures; give --layout times, --layout intervals or --layout counts"
            )
        columns.notes.append(
            "the numbers rise and fall, so they are not times; if they are counts, give --layout counts"
        )


def settle_clock(columns: Columns) -> None:
    """Keep the columns of time that the user chose, in the role that the user or the layout gives them."""
    layout, chosen = columns.options.layout, columns.options.columns
    clocks = [role for role in CLOCKS if role in columns]
    if picked := [role for role in clocks if role in chosen]:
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
    elif [role for role in clocks if role in columns] == ["time"] and "count" in columns and not (picked or layout):
        _settle_pysrat(columns)


def _settle_pysrat(columns: Columns) -> None:
    """In pysrat's files, `time` is an interval's length."""
    if [key(columns.headings[columns.roles[role]]) for role in ("time", "count")] != ["time", "fault"]:
        return
    if "event" not in columns and len(columns.rows) > 1 and (np.diff(columns.numbers("time")) > 0).all():
        raise InputError(
            "'time' always rises, so it could be each period's end or, as in pysrat, its length; "
            "give --layout times or --layout intervals"
        )
    columns.move("time", "interval")


def row_times(columns: Columns, closes: Bools | None = None) -> tuple[Floats, str]:
    """Each row's time since the start, and the role of its column. A closing row needs only one of two columns."""
    start, is_closed = _option_time(columns, "start") or 0.0, closes is not None and bool(closes[-1])
    roles = [role for role in CLOCKS if role in columns]
    optional = closes if len(roles) > 1 else None
    values = {role: columns.numbers(role, may_be_empty=optional, may_be_endless=is_closed) for role in roles}
    if "time" not in values:
        if start:
            raise InputError("intervals count from the start already; leave it out", "--start")
        return np.cumsum(values[roles[0]]), roles[0]
    times = values["time"]
    if "interval" in values:
        for index in np.flatnonzero(np.isnan(times)):
            times[index] = (times[index - 1] if index else start) + values["interval"][index]
        columns.refuse(np.isnan(times), "time", "is empty; give the end of observation")
        _compare(columns, np.diff(times, prepend=start), values["interval"])
    columns.refuse(times < start, "time", "is {}, before --start; correct one of them")
    lengths = "the periods' lengths" if closes is None else "the times between failures"
    remedy = f"correct or sort the rows, or give --layout intervals if these are {lengths}"
    columns.refuse(np.diff(times, prepend=0) < 0, "time", f"is {{}}, less than in the row before; {remedy}")
    return times - start, "time"


def _last_places(cells: list[str]) -> Floats:
    """The worth of each cell's last digit."""

    def place(cell: str) -> float:
        try:
            return 10.0 ** min(int(Decimal(cell.replace(",", ".")).as_tuple().exponent), 100)
        except (ArithmeticError, ValueError):
            return 0.0

    return np.array(list(map(place, cells)))


def _compare(columns: Columns, steps: Floats, gaps: Floats) -> None:
    """The intervals must be the steps between the times, to within the digits that are written."""
    names = columns.name("interval"), columns.name("time")
    known = np.isfinite(steps) & ~np.isnan(gaps)
    steps, gaps = np.where(known, steps, 0), np.where(known, gaps, 0)
    miss = np.abs(steps - gaps) - 1e-9 * np.abs(steps).cumsum()
    if (miss <= 0).all():
        return
    places = _last_places(columns.cells("time"))
    is_wrong = miss > (places + np.append(0, places[:-1]) + _last_places(columns.cells("interval"))) / 2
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
