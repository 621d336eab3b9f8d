"""Columns whose headings leave their meaning open. Their values settle it, or else the user is asked."""

import re

import numpy as np

from srsim.base import InputError, shown
from srsim.base.arrays import Floats
from srsim.data._reading.columns import Columns, counts_rows, is_whole
from srsim.data._reading.flags import is_flag
from srsim.data._reading.headings import BY_WORDS, CLOCKS, COUNTS, is_time_to_failure, is_vague, key
from srsim.data._reading.order import is_seldom
from srsim.data._reading.roles import could_hold
from srsim.data._reading.words import speaks_of_time, words_in

_SUMMARY = re.compile(r"((grand|sub)[ -]?)?(totals?|sum|average|mean)( \w+)?:?", re.IGNORECASE)
_LENGTH = re.compile(r"(length|duration|width)s?")
_MULTIPLICITY = re.compile(r"n|qty|quantity|weights?|freq(uency)?|occurrences|multiplicity|numberinstate")
# Counts that rise so often and never fall are a running total beyond doubt.
_RISES_OF_A_TOTAL = 12
_RISES_IN_DOUBT = 5


def refuse_summary(columns: Columns) -> None:
    """A spreadsheet's last row of totals must not pass for data."""
    for column in columns.table.columns:
        if _SUMMARY.fullmatch(cell := column[-1]) and not (len(columns) > 1 and _SUMMARY.fullmatch(column[0])):
            raise InputError(f"{shown(cell)} marks a summary of the other rows; remove it", columns.place(-1))


def settle_time_to_failure(columns: Columns) -> None:
    """It is the time since the last failure or repair, unless the numbers leave room for the time since the start."""
    if columns.is_guessed("interval") and is_time_to_failure(columns.title("interval")):
        if "downtime" in columns and not columns.options.layout:
            columns.move("interval", "uptime")
        elif "between" not in columns.preamble() and not columns.has_any("time", *COUNTS):
            columns.move("interval", "lone")


def settle_lone_column(columns: Columns) -> None:
    """Give a role to a column that has no known heading."""
    layout, name = columns.options.layout, columns.name("lone")
    told = f"{columns.preamble()} {columns.title('lone').casefold()}"
    columns.move("lone", {"counts": "count", "times": "time"}.get(layout or "", "interval"))
    if layout is not None or len(values := columns.numbers("interval")) < 2:
        return
    falls = np.count_nonzero(values[1:] < values[:-1])
    if falls <= (len(values) - 1) // 10:  # times with a slip or two still look like times
        raise InputError(
            f"the numbers in {name} {'seldom' if falls else 'never'} fall, so they could be failure times or the "
            "gaps between failures; give --layout times, --layout intervals or --layout counts"
        )
    if len(values) > 3 and (values[1:] <= values[:-1]).all() and not is_whole(values):
        raise InputError(
            f"the numbers in {name} never rise, so they could be failure times with the latest first; "
            "give --layout times --sort, or --layout intervals"
        )
    speaks_of_counts = re.search(r"\bcounts?\b|\bper (day|week|month|period)\b|\b(dai|week|month)ly\b", told)
    if speaks_of_counts and "between" not in told and is_whole(values):
        raise InputError(
            f"the text says {speaks_of_counts[0]!r}, so the numbers in {name} could be counts or the gaps between "
            "failures; give --layout counts or --layout intervals"
        )
    columns.notes.append("the numbers rise and fall, so they are not times; if they are counts, give --layout counts")


def settle_vague_headings(columns: Columns) -> None:
    """Tell counts from running totals and from failures' numbers, where the heading does not."""
    for role, settle in (("total", _settle_total), ("count", _settle_count), ("failure", _settle_failure)):
        if columns.is_guessed(role) and len(columns) > 2:
            settle(columns, columns.use(role).rough_numbers)


def _choices(columns: Columns, role: str) -> str:
    typed = columns.typed(role)
    return f"give --column count={typed}, --column total={typed} or --column failure={typed}"


def _takes_for_numbering(columns: Columns, role: str, values: Floats) -> bool:
    """A column that goes up by one in each row numbers the failures, even if a few of its numbers are mistyped."""
    matches = np.mean(values == np.arange(1, len(values) + 1)) if values[-1] == len(values) > 3 else 0
    if matches < 0.95 or (matches < 1 and (np.diff(values) >= 0).all()) or "failure" in columns:
        return False
    if not columns.has_any(*CLOCKS, "date"):
        timed = [index for index in columns.strangers() if speaks_of_time(columns.title(index))]
        if len(timed) == 1 and "period" not in columns:
            columns.roles["lone"] = timed[0]
        elif "period" in columns and role == "total" and not counts_rows(columns["period"].rough_numbers):
            columns.move("period", "time")
        else:
            return False
    columns.move(role, "failure")
    return True


def _settle_total(columns: Columns, values: Floats | None) -> None:
    words = words_in(columns.title("total"))
    if values is None or "count" in columns or words == ["cfc"] or _takes_for_numbering(columns, "total", values):
        return
    if words[:1] == ["total"] and not is_seldom(np.diff(values) < 0):
        columns.move("total", "count")  # each period's own total


def _settle_count(columns: Columns, values: Floats | None) -> None:
    title = columns.title("count")
    if values is None or len(values) < 4 or columns.has_any("total", "event"):
        return
    if "cumul" in columns.preamble() and (np.diff(values) >= 0).all() and values[-1] > values[0]:
        problem = f"{columns.name('count')} never falls, and the text speaks of cumulative numbers"
        raise InputError(f"{problem}; {_choices(columns, 'count')}")
    if key(title) in ("count", "counts", "fc") or {"per", "in"} & set(words_in(title)):
        if len(values) > _RISES_IN_DOUBT and counts_rows(values) and columns.strangers():
            problem = f"{columns.name('count')} goes up by one in each row, so it could number the rows"
            raise InputError(f"{problem}; name the column of counts, as in --column count={columns.typed('count')}")
        return
    if _takes_for_numbering(columns, "count", values):
        return
    steps = np.diff(values)
    rises, falls = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    if rises >= _RISES_OF_A_TOTAL * (1 + falls) and not counts_rows(values):
        columns.notes.append(
            f"{columns.name('count')} keeps rising, so it is a running total; "
            f"if it is not, give --column count={columns.typed('count')}"
        )
        columns.move("count", "total")
    elif not falls and rises >= (1 if is_vague(title) else _RISES_IN_DOUBT) and is_whole(values):
        problem = f"{columns.name('count')} never falls, so it could be a count or a running total"
        raise InputError(f"{problem}; {_choices(columns, 'count')}")


def _settle_failure(columns: Columns, values: Floats | None) -> None:
    if values is None or not is_vague(columns.title("failure")):
        return
    values = values[~np.isnan(values)]
    if len(values) > 2 and (np.diff(values) != 1).mean() > 0.2:
        raise InputError(
            f"{columns.name('failure')} does not number the failures one by one; {_choices(columns, 'failure')}. "
            f"If it marks failures with 1, give --column event={columns.typed('failure')}"
        )


def refuse_row_numbers(columns: Columns) -> None:
    """Times that merely count the rows must not hide the column that holds the data."""
    times = columns["time"].rough_numbers if columns.is_guessed("time") else None
    if times is None or not counts_rows(times - times[0] if len(times) > 2 and np.isfinite(times[0]) else times):
        return
    if "interval" in columns and not columns.options.layout:
        if (columns.numbers("interval")[1:] != 1).any():
            columns.notes.append(f"{columns.name('time')} only counts the rows")
            columns.drop("time")
        return
    if columns.options.layout == "times" or columns.chosen.get("count") == "":
        return
    timed = [index for index in columns.free() if speaks_of_time(columns.title(index))]
    if options := [text for i in sorted({*columns.strangers(), *timed}) if (text := could_hold(columns, i))]:
        problem = f"{columns.name('time')} only counts the rows, so another column could hold the data"
        counted = [index for index, values in columns.strangers().items() if is_whole(values)]
        kept = "--column count=" if counted else "--layout times"
        raise InputError(f"{problem}: {'; '.join(options[:4])}. If the failures came at these times, give {kept}")


def refuse_possible_counts(columns: Columns) -> None:
    """Periods must not pass for single failures because their counts have an unknown heading."""
    if "count" in columns.chosen:
        return
    for index, values in columns.strangers().items():
        is_settled = "event" in columns.chosen and is_flag(columns[index])
        if (values >= 0).all() and is_whole(values) and (np.diff(values) != 1).any() and not is_settled:
            raise InputError(
                f"{columns.name(index)} could count the failures in periods. If so, give --column "
                f"count={index + 1}, or --column total={index + 1} for a running total. "
                "If each row is one failure, give --column count="
            )


def refuse_multiplicities(columns: Columns) -> None:
    """Tables of lifetimes often list equal rows once, with their number."""
    for index, values in columns.strangers().items() if "count" not in columns.chosen else ():
        could_repeat = is_whole(values) and values.min() >= 1 and values.max() > 1 and (np.diff(values) != 1).any()
        if could_repeat and _MULTIPLICITY.fullmatch(key(columns.title(index))):
            raise InputError(
                f"{columns.name(index)} could say how many rows each one stands for. If so, write each row that "
                "many times, and remove the column. If not, give --column count="
            )


def refuse_possible_clock(columns: Columns) -> None:
    """Periods must not get the length 1 because their ends or lengths have an unknown heading."""
    for index, values in columns.strangers().items():
        steps, is_timed = np.diff(values), speaks_of_time(columns.title(index))
        could_end = (steps > 0).all() and (steps != 1).any() and (is_timed or "period" not in columns)
        is_length = (is_timed and "period" not in columns) or bool(_LENGTH.fullmatch(key(columns.title(index))))
        could_last = is_length and (values != 1).any() and (steps != 1).any()
        known = columns.meaning(index)
        if (could_end or could_last) and not (known and known[0] in ("count", "total") and known[1] == BY_WORDS):
            options = [f"--column time={index + 1} for ends"] * bool((steps >= 0).all())
            options += [f"--column interval={index + 1} for lengths"] * bool(could_last)
            raise InputError(
                f"{columns.name(index)} could hold the periods' times; "
                f"give {', '.join(options)}, or --layout counts for periods of length 1"
            )
