"""The table in a failure file, which may have no header, or one in words of its own."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from srsim._errors import InputError, shown
from srsim._tables import (
    HEADER_WITHIN,
    ONE_COLUMN,
    SEPARATORS,
    Row,
    Table,
    all_rows,
    first_rows,
    is_number,
    table_under,
)
from srsim.data._dates import is_date
from srsim.data._headings import best_header

EMPTY = "it is empty; it needs failure times, the times between failures, counts per period, or dates"
_MISSING = re.compile(r"nan?|n/a|null|none|[+-]?inf(inity)?|[-?]+|#\S+|[<>~≈]? ?\d\S*", re.IGNORECASE)
_JSON = re.compile(r'\s*(\[\s*)?\{\s*"')
_COMMA_DECIMAL = re.compile(r"-?[\d. ]+(,\d+)?([eE][+-]?\d+)?")


@dataclass(frozen=True)
class Grid:
    """A table, with the separator of its text or the name of its sheet. A missing header has the line 0."""

    table: Table
    separator: str = ""
    sheet: str = ""


def _has_data(row: Row) -> bool:
    return not row.is_comment and any(is_number(cell) or is_date(cell) for cell in row.cells)


def table_in(rows: Sequence[Row], chosen: Mapping[str, str]) -> Table:
    """The table under the best header, or else the one that starts at the first number or date."""
    if not rows:
        raise InputError(EMPTY)
    if found := best_header(rows[:HEADER_WITHIN], chosen):
        return table_under(found[1], rows)
    first = next((index for index, row in enumerate(rows[:HEADER_WITHIN]) if _has_data(row)), None)
    if first is None:
        raise InputError(f"it has no numbers or dates. It starts {shown(' '.join(rows[0].cells))}")
    if first and _MISSING.fullmatch("".join(rows[first - 1].cells)):
        first -= 1  # a missing value is no heading
    body = [row for row in rows[first:] if not row.is_comment]
    if len(body) == 1 and body[0].is_numeric:  # a list typed on one line
        listed = tuple(Row(body[0].line, (cell,)) for cell in body[0].cells if cell)
        return Table(Row(0, ("",)), listed, tuple(row for row in rows if row is not body[0]))
    width = max(index + 1 for row in body for index, cell in enumerate(row.cells) if cell)
    if first and len(rows[first - 1].cells) >= width and not rows[first - 1].is_comment:
        return table_under(rows[first - 1], rows)
    table = table_under(Row(0, ("",) * width), rows[first:])
    return Table(table.header, table.rows, (*rows[:first], *table.passed))


def text_grid(text: str, chosen: Mapping[str, str], decimal: str | None) -> Grid:
    """The table in delimited text."""
    if _JSON.match(text):
        raise InputError("it is JSON; save it as CSV, or in Python pass the frame from pandas.read_json")
    separator = _separator(text, chosen, decimal)
    return Grid(table_in(all_rows(text, separator), chosen), separator)


def _separator(text: str, chosen: Mapping[str, str], decimal: str | None) -> str:
    heads = {separator: first_rows(text, separator) for separator in (ONE_COLUMN, *SEPARATORS)}
    found = []
    for separator, rows in heads.items():
        if header := best_header(rows, chosen):
            score, row = header
            # Any title splits at its spaces, so there the rows must bear the header out.
            if separator != " " or sum(map(bool, rows[-1].cells)) == sum(map(bool, row.cells)) > 1:
                found.append(((score, row.line, len(row.cells)), separator))
    if found:
        return max(found, key=lambda one: one[0])[1]
    for separator in "\t;|":
        if heads[separator] and len(heads[separator][-1].cells) > 1:
            return separator
    lines = [row.cells[0] for row in heads[ONE_COLUMN]]
    values = [line for line in lines if is_number(line) or is_date(line)]
    if values and all(map(is_date, values)) and lines[-1] in values:
        return ONE_COLUMN
    if len(values) > 1 and all(map(_COMMA_DECIMAL.fullmatch, values)) and any("," in value for value in values):
        above = lines[: lines.index(values[0])]
        if decimal == "comma" or not all("," in line for line in (*above[-1:], *values)):
            return ONE_COLUMN
    for separator in ", ":
        rows = [row for row in heads[separator] if _has_data(row)]
        if rows and all(len(row.cells) > 1 for row in rows[-3:]):
            return separator
    return ONE_COLUMN
