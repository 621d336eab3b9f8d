"""Tables with one row a failure."""

import numpy as np

from srsim._errors import InputError
from srsim._types import Bools, Floats
from srsim.data._clocks import observed_until, row_times
from srsim.data._columns import Columns
from srsim.data._failures import Failures

_FLAGS = {"1": True, "true": True, "yes": True, "0": False, "false": False, "no": False}
_MEANINGS = {"time": "the failure times", "interval": "the times between failures", "uptime": "the times to failure"}


def marked(columns: Columns) -> Bools:
    """Which rows end with a failure."""
    is_failure = np.ones(len(columns.rows), dtype=bool)
    for role in ("event", "censored"):
        if role in columns:
            flags = [_FLAGS.get(cell.lower().removesuffix(".0").removesuffix(",0")) for cell in columns.cells(role)]
            problem = f"must be 0 or 1, got {{}}; correct it, or give --column {role}= to pass the column over"
            columns.refuse(np.array([flag is None for flag in flags]), role, problem)
            is_failure &= np.array(flags) == (role == "event")
    return is_failure


def _numbered(columns: Columns) -> Bools:
    """Which rows have a failure's number. Only the last may lack one, and it then ends the observation."""
    if "failure" not in columns:
        return np.ones(len(columns.rows), dtype=bool)
    cells = columns.cells("failure")
    has_number = np.array([cell.lower() not in ("", "na", "nan") for cell in cells])
    columns.refuse(~has_number[:-1], "failure", "is empty, which only the row that ends the observation may be")
    if all(cell.isdecimal() and len(cell) < 15 for cell in cells[:-1]):
        steps = np.diff([int(cell) for cell in cells if cell.isdecimal() and len(cell) < 15], prepend=0)
        if (odd := np.flatnonzero(steps != 1)).size:
            where = columns.place(int(odd[0]))
            columns.notes.append(
                f"{columns.name('failure')} skips or repeats a number at {where}; a row may be missing"
            )
    return has_number


def facts(columns: Columns, rows: list[int]) -> tuple[list[str] | None, Floats | None]:
    """The errors and downtimes of these rows. The last downtime is NaN if that outage still goes on."""
    errors = downtimes = None
    if "error" in columns:
        cells = columns.cells("error")
        errors = [cells[row] for row in rows]
        if not all(errors):
            columns.notes.append(f"{columns.name('error')} is empty at {columns.place(rows[errors.index('')])}")
            errors = None
            columns.drop("error")
    if "downtime" in columns and rows:
        may_be_empty = np.ones(len(columns.rows), dtype=bool)
        may_be_empty[rows[:-1]] = False
        downtimes = columns.numbers("downtime", may_be_empty=may_be_empty)[rows]
    return errors, downtimes


def from_events(columns: Columns) -> Failures:
    is_failure = marked(columns) & _numbered(columns)
    clock, role = row_times(columns, ~is_failure)
    if np.isinf(clock[-1]) and columns.options.end is None:
        raise InputError("the observation never ends; give an end with --end", columns.place(-1))
    times, last = clock[is_failure], float(clock[np.isfinite(clock)].max(initial=0.0))
    errors, downtimes = facts(columns, np.flatnonzero(is_failure).tolist())
    told = f"{columns.name(role)} holds {_MEANINGS[role]}"
    if downtimes is not None:
        down = np.cumsum(np.nan_to_num(downtimes))
        if role == "uptime":
            times, last = times + np.append(0, down[:-1]), last + down[-1]
        else:
            _check_overlaps(columns, role, is_failure, downtimes[:-1] > np.diff(times) + 1e-9 * last)
            last += np.nan_to_num(downtimes[-1]) if is_failure[-1] and columns.options.end is None else 0.0
    end = observed_until(columns, last)
    if (quiet := int((~is_failure[:-1]).sum())) > 0:
        columns.notes.append(f"{quiet:,} rows before the last mark no failure, and only add their time")
    if columns.options.end is None:
        final = "the last failure" if downtimes is None else "the last outage"
        told += f"; the observation ends with {final} (see --end)" if is_failure[-1] else "; the last row is the end"
    columns.notes.insert(0, told)
    downtimes = None if downtimes is None else np.nan_to_num(downtimes, nan=end)
    return Failures(times, end=end, errors=errors, downtimes=downtimes)


def _check_overlaps(columns: Columns, role: str, is_failure: Bools, overlaps: Bools) -> None:
    """Times and intervals include the downtimes, so an outage that outlasts the next failure is suspect."""
    if role == "interval":
        remedy = f"if the intervals leave out downtime, give --column uptime={columns.roles[role] + 1}"
        is_wrong = np.zeros(len(is_failure), dtype=bool)
        is_wrong[np.flatnonzero(is_failure)[:-1]] = overlaps
        columns.refuse(is_wrong, "downtime", f"is {{}}, longer than the next interval; {remedy}")
        columns.notes.append(f"the intervals are taken to include the downtimes; {remedy}")
    elif overlaps.any():
        columns.notes.append(f"{overlaps.sum():,} downtimes run past the next failure, and are cut short there")
