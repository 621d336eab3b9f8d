"""Numbers that should never fall, and do: the message, and the options that put them in order."""

import re
from bisect import bisect_right

import numpy as np

from srsim.base import InputError
from srsim.base.arrays import Bools, Floats
from srsim.data._reading.columns import Columns, listed


def is_seldom(falls: Bools) -> bool:
    """Whether falls are so few that they are slips in a rising column."""
    return 10 * int(falls.sum()) < len(falls)


def refuse_fall(columns: Columns, falls: Bools, role: str, remedy: str) -> None:
    """Stop at a number that is less than the one before. Another column may show that a new series starts there."""
    if not falls.any():
        return
    row = int(falls.argmax())
    for index in columns.free() if "project" not in columns else ():
        column = columns[index]
        if row > 1 and column[0] == column[row - 1] != column[row] and re.fullmatch(r"[\w. -]{1,40}", column[0]):
            name = f'"{column[0]}"' if " " in column[0] else column[0]
            options = f"--column project={columns.typed(index)} --project {name}"
            remedy = f"if {columns.name(index)} names separate series, choose one, as in {options}. If not, {remedy}"
            break
    columns.refuse(falls, role, f"is {{}}, less than in the row before; {remedy}")


def sort_by_time(columns: Columns) -> None:
    role = "time" if "time" in columns else "period"
    if role not in columns:
        raise InputError("the rows have no times to sort by; leave it out, or add --layout times", "--sort")
    times = columns.numbers(role, may_be_empty=np.ones(len(columns), dtype=bool), may_be_endless=True)
    columns.keep(np.argsort(times, kind="stable"))
    columns.notes.append(f"the rows are sorted by {columns.name(role)}")


def running_total(columns: Columns) -> Floats:
    """The column of totals. With --mend, each of the fewest that break its order takes the total before it."""
    totals = columns.numbers("total")
    falls = np.append(False, totals[1:] < totals[:-1])
    if falls.any() and columns.options.mend:
        is_kept = _longest_rise(totals)
        places = listed([columns.place(row) for row in np.flatnonzero(~is_kept).tolist()])
        columns.notes.append(f"{columns.name('total')} is out of order at {places}, so no failure is counted there")
        return np.maximum.accumulate(np.where(is_kept, totals, 0))
    option = "--mend to pass over the totals that are out of order"
    if not is_seldom(falls):
        option = f"--column count={columns.typed('total')} if these are each period's failures"
    refuse_fall(columns, falls, "total", f"correct the row, since a running total cannot fall, or give {option}")
    return totals


def _longest_rise(values: Floats) -> Bools:
    """The most values that never fall, by patience sorting."""
    ends: list[float] = []
    last_rows: list[int] = []
    before = []
    for row, value in enumerate(values.tolist()):
        length = bisect_right(ends, value)
        ends[length : length + 1], last_rows[length : length + 1] = [value], [row]
        before.append(last_rows[length - 1] if length else -1)
    is_kept, row = np.zeros(len(values), dtype=bool), last_rows[-1]
    while row >= 0:
        is_kept[row], row = True, before[row]
    return is_kept
