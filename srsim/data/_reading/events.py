"""Tables with one row a failure."""

from collections.abc import Iterable

import numpy as np

from srsim.base import InputError
from srsim.base.arrays import Bools, Floats, Ints
from srsim.data._failures import Failures, NumberedErrors
from srsim.data._reading.clocks import observed_until, row_times
from srsim.data._reading.columns import Columns, is_whole
from srsim.data._reading.flags import marked
from srsim.data._reading.order import refuse_fall
from srsim.formats.tables import Column

_MEANINGS = {"time": "the failure times", "interval": "the times between failures", "uptime": "the times to failure"}


def _numbered(columns: Columns) -> Bools:
    """Which rows have a failure's number. Only the last may lack one, and it then ends the observation."""
    if "failure" not in columns:
        return np.ones(len(columns), dtype=bool)
    column = columns.use("failure")
    has_number = ~column.is_empty
    if column.stored_numbers is None:
        has_number = np.array([cell.lower() not in ("", "na", "nan") for cell in column.texts])
    problem = "is empty, which only the row that ends the observation may be; fill it, or give --column failure="
    columns.refuse(~has_number[:-1], "failure", problem)
    if (numbers := column.rough_numbers) is not None:
        steps = np.diff(numbers := numbers[has_number], prepend=0)
        if "failure" not in columns.chosen and "time" not in columns:
            remedy = "give --column failure= if one record goes on here"
            refuse_fall(columns, (steps < 0) & (numbers == 1), "failure", remedy)
        if (is_odd := steps != 1).any():
            where = columns.place(int(is_odd.argmax()))
            columns.notes.append(
                f"{columns.name('failure')} skips or repeats a number at {where}; a row may be missing"
            )
    return has_number


def facts(columns: Columns, rows: Ints, unit: float | None) -> tuple[Iterable[str] | None, Floats | None]:
    """The errors and downtimes of these rows. The last downtime is NaN if that outage still goes on.

    `unit` is the seconds in a unit of the clock, if that is known.
    """
    errors = downtimes = None
    if "error" in columns:
        if (is_empty := columns.use("error").is_empty[rows]).any():
            columns.notes.append(f"{columns.name('error')} is empty at {columns.place(rows[is_empty.argmax()])}")
            columns.drop("error")
        else:
            errors = _error_names(columns["error"], rows)
    if "downtime" in columns and len(rows):
        may_be_empty = np.ones(len(columns), dtype=bool)
        may_be_empty[rows[:-1]] = False
        downtimes = columns.numbers("downtime", may_be_empty=may_be_empty)[rows] * _downtime_scale(columns, unit)
    return errors, downtimes


def _error_names(column: Column, rows: Ints) -> Iterable[str]:
    is_plain = all(cell.isdecimal() and (cell == "0" or cell[0] != "0") for cell in column.head if cell)
    if is_plain and column.stored_numbers is not None:
        numbers = column.stored_numbers[rows]
        if is_whole(numbers) and np.abs(numbers).max(initial=0) < 1e15:
            return NumberedErrors(numbers.astype(np.int64))
    codes, names = column.distinct
    return [names[code] for code in codes[rows].tolist()]


def _downtime_scale(columns: Columns, unit: float | None) -> float:
    own = columns.unit("downtime")
    if own and unit:
        columns.notes += [f"{columns.name('downtime')} is converted to the unit of the times"] * (own != unit)
        return own / unit
    if any(map(columns.has_durations, columns.roles)):
        raise InputError(
            f"of {columns.name('downtime')} and the times, one holds durations and the other numbers in an unknown "
            "unit; add the unit to its heading, as in (h), or give --column downtime="
        )
    return 1.0


def from_events(columns: Columns) -> Failures:
    is_failure = marked(columns) & _numbered(columns)
    clock, role = row_times(columns, ~is_failure)
    if np.isinf(clock[-1]) and columns.options.end is None:
        raise InputError("the observation never ends; give an end with --end", columns.place(-1))
    times, last = clock[is_failure], float(clock[-2:].max(initial=0.0, where=np.isfinite(clock[-2:])))
    errors, downtimes = facts(columns, np.flatnonzero(is_failure), columns.unit(role))
    told = f"{columns.name(role)} holds {_MEANINGS[role]}"
    if downtimes is not None:
        down = np.cumsum(np.nan_to_num(downtimes))
        if role == "uptime":
            times, last = times + np.append(0, down[:-1]), last + down[-1]
        else:
            _check_overlaps(columns, role, is_failure, downtimes[:-1] > np.diff(times) + 1e-9 * last)
            last += np.nan_to_num(downtimes[-1]) if is_failure[-1] and columns.options.end is None else 0.0
    end = observed_until(columns, last)
    if (quiet := np.count_nonzero(~is_failure[:-1])) > 0:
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
