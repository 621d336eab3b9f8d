"""The table in a workbook: which sheet holds it, and its cells as text."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from functools import cache
from itertools import islice

from srsim.base import InputError, shown, unknown
from srsim.formats.tables._assembly import table_among
from srsim.formats.tables._cells import spelled, trimmed
from srsim.formats.tables._packed import check_size, reading
from srsim.formats.tables._sections import header_score
from srsim.formats.tables._spreadsheets import BYTES_A_CELL, Sheet, sheets_in
from srsim.formats.tables._table import Row, Table, Wanted

_MOST_SHEETS_SEARCHED = 100
_ROWS_SEARCHED = 200


def workbook_table(content: bytes, wanted: Wanted) -> Table:
    """The table in the named sheet, or in the only one with data."""
    with reading("a workbook"):
        sheets = sheets_in(content)
        name = _chosen_sheet(sheets, wanted)
        rows = list(_rows(sheets[name]))
    try:
        return replace(table_among(rows, wanted), sheet=name)
    except InputError as error:
        raise in_sheet(error, name) from None


def in_sheet(error: InputError, name: str) -> InputError:
    """The error with its sheet, if it has one, before its place."""
    return InputError(error.problem, ", ".join(filter(None, [name and f"sheet {name}", error.field])))


def _rows(sheet: Sheet) -> Iterator[Row]:
    size, text = 0, cache(trimmed)
    for line, values in enumerate(sheet(), 1):
        size += (len(values) + 1) * BYTES_A_CELL
        check_size(size)
        if any(cells := tuple(text(value) if isinstance(value, str) else spelled(_meant(value)) for value in values)):
            size += sum(map(len, cells)) // BYTES_A_CELL
            yield Row(line, cells)


def _meant(value: object) -> object:
    """A duration of a day or more that is formatted as h:mm comes as a date in 1900, which has a 29 February there."""
    if isinstance(value, date) and value.year <= 1900:
        moment = value if isinstance(value, datetime) else datetime.combine(value, time())
        return moment - datetime(1899, 12, 31) + timedelta(days=moment >= datetime(1900, 3, 1))
    return value


def _chosen_sheet(sheets: Mapping[str, Sheet], wanted: Wanted) -> str:
    if (name := wanted.sheet) is not None:
        matches = [name] if name in sheets else [title for title in sheets if title.casefold() == name.casefold()]
        if not matches:
            raise InputError(unknown("sheet", name, sheets), "--sheet" * wanted.has_options)
        return matches[0]
    remedy = "choose one with --sheet" if wanted.has_options else "choose one by adding #SHEET to the file's name"
    if len(sheets) == 1:
        return next(iter(sheets))
    if len(sheets) > _MOST_SHEETS_SEARCHED:
        raise InputError(f"it has {len(sheets):,} sheets; {remedy}, such as {shown(next(iter(sheets)))}")
    heads = {title: list(islice(_rows(sheet), _ROWS_SEARCHED)) for title, sheet in sheets.items()}
    filled = [title for title, rows in heads.items() if rows]
    with_data = [
        title
        for title in filled
        if any(header_score(row, wanted) for row in heads[title])
        or (wanted.has_options and sum(row.is_numeric for row in heads[title]) > 1)
    ]
    if len(options := with_data or filled or list(sheets)[:1]) == 1:
        return options[0]
    others = [title for title in filled if title not in options] if wanted.has_options else []
    rest = f". No failure data were found in {', '.join(others)}" if others else ""
    raise InputError(f"it has several sheets; {remedy}: {', '.join(options)}{rest}")
