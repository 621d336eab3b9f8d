"""What kind of row a row is: data, a rule, a legend, or other text."""

import re
from collections.abc import Iterator, Sequence

from srsim.formats.tables._cells import UNSAVED, duration_hours, is_number
from srsim.formats.tables._dates import is_date
from srsim.formats.tables._table import Row

_DIGIT = re.compile(r"[0-9]")
_MISSING = re.compile(r"nan?|n/a|null|none|[+-]?inf(inity)?|-|\?+|#\S+|[<>~≈]? ?\d\S*", re.IGNORECASE)
_RULE = re.compile(r"[-=_*~+:|`#–—─-╿]{2,}")
_UNIT = re.compile(r"[(\[].*[)\]]|(in )?(s|secs?|seconds|ms|mins?|minutes|h|hrs?|hours|d|days|weeks|months)|-", re.I)
_ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth")
_NUMBERED_LEGEND = re.compile(
    r"[#*%/ -]*(?:(?:column|col\.?|field) ?#?(\d{1,3}|\b[a-f]\b)|(\d{1,3})(?:st|nd|rd|th) column|(?:the )?(\w+) column)"
    r"(?: ?[-–:=.)]+ ?| is | )(\S.*)",
    re.IGNORECASE,
)
_REST_OF_A_LEGEND = re.compile(r"[a-z(][^\d:=]*")
_NEXT_LEGEND = re.compile(r"[,;.]? (?=(?:column|col\.?|field) ?#?\d{1,3} ?[-–:=])", re.IGNORECASE)
_NAMED_LEGEND = re.compile(r"[#*%/ -]*(.{1,40}?)(?: ?[:=] ?| [-–] )(\D.*)")


def is_value(cell: str) -> bool:
    """Whether a cell is a number, a duration or a date."""
    if len(cell) > 80 or not _DIGIT.search(cell):
        return cell == UNSAVED
    return is_number(cell) or is_time(cell)


def is_time(cell: str) -> bool:
    """Whether a cell is a duration or a date, either of which may hold spaces and commas."""
    return duration_hours(cell) is not None or is_date(cell)


def is_data(row: Row) -> bool:
    """Whether a row holds a value. Where spaces set the cells apart, a sentence with a number in it does not count."""
    if row.is_comment or is_legend(row):
        return False
    if not row.text:
        return any(map(is_value, row.cells))
    values = list(map(is_value, row.cells))
    return 2 * sum(values) >= len(values) or all(values[:2]) or any(map(is_date, row.cells)) or is_time(row.words)


def is_missing(row: Row) -> bool:
    """Whether a row, such as n/a, stands where data should be."""
    return all(map(_MISSING.fullmatch, row.filled))


def is_rule(row: Row) -> bool:
    """Whether a row is a line of dashes or the like."""
    return bool(_RULE.fullmatch("".join(row.cells).replace(" ", ""))) and not (row.is_comment and len(row.cells) > 1)


def is_units(row: Row) -> bool:
    """Whether a row gives the units of the headings above it."""
    return (
        all(map(_UNIT.fullmatch, row.filled))
        and row.cells != ("-",)
        and bool(row.filled)
        and not _DIGIT.search(row.words)
    )


def _numbered_legend(row: Row) -> tuple[int, str] | None:
    """The column's index and the words in a row such as "Column2: Hours since the last failure"."""
    if len(words := row.words) > 300 or not (found := _NUMBERED_LEGEND.fullmatch(words)):
        return None
    if not row.text and any(map(is_value, row.cells)):
        return None  # a report with a title such as "Column 2 is blank"
    if re.match(r"(column|col|field) ?(\d|[a-f]\b)", found[4], re.IGNORECASE) or not re.search(r"[^\W\d]", found[4]):
        return None  # a header such as "Column1,Column2"
    if found[3]:
        return (_ORDINALS.index(found[3].lower()), found[4]) if found[3].lower() in _ORDINALS else None
    name = (found[1] or found[2]).lower()
    return int(name) - 1 if name.isdecimal() else ord(name) - ord("a"), found[4]


def is_legend(row: Row) -> bool:
    return _numbered_legend(row) is not None


def continues_legend(row: Row, before: Row) -> bool:
    """Whether a row could hold the rest of a legend that was too long for its line."""
    is_next = row.line == before.line + before.lines and is_legend(before) and not is_legend(row)
    return is_next and bool(_REST_OF_A_LEGEND.fullmatch(row.words))


def _one_legend_a_row(rows: Sequence[Row]) -> Iterator[Row]:
    """Legends that are wrapped are joined, and those that share a line are parted."""
    joined: list[Row] = []
    for row in rows:
        if joined and continues_legend(row, last := joined[-1]):
            joined[-1] = last._replace(cells=(*last.cells, *row.cells), lines=last.lines + row.lines)
        else:
            joined.append(row)
    for row in joined:
        if is_legend(row):
            yield from (row._replace(cells=(part,)) for part in _NEXT_LEGEND.split(row.words))
        else:
            yield row


def legends_in(rows: Sequence[Row], headings: Sequence[str] = ()) -> dict[int, str]:
    """What these rows say of each column, which they name by its number, its letter or its heading."""
    legends, names = {}, [heading.casefold() for heading in headings]
    rows = list(_one_legend_a_row(rows))
    counts_from_zero = any(one[0] < 0 for one in map(_numbered_legend, rows) if one)
    for row in rows:
        if numbered := _numbered_legend(row):
            legends[numbered[0] + counts_from_zero] = numbered[1]
        elif (named := _NAMED_LEGEND.fullmatch(row.words[:300])) and names.count(named[1].casefold()) == 1:
            legends[names.index(named[1].casefold())] = named[2]
    return legends
