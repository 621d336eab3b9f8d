"""The one way in for failure files."""

import os
from collections.abc import Mapping
from datetime import date
from numbers import Real

import pandas as pd

from srsim._errors import InputError, located, shown, unknown
from srsim._files import PathLike, read_text
from srsim._tables import all_rows, trimmed
from srsim.data._binary import parquet_grid, workbook_grid
from srsim.data._calendar import from_dates, is_dated
from srsim.data._columns import Columns, Options
from srsim.data._dates import ORDERS
from srsim.data._failures import Failures
from srsim.data._grids import Grid, table_in, text_grid
from srsim.data._headings import ROLES
from srsim.data._layouts import from_numbers

_CHOICES = {"layout": ("intervals", "times", "counts"), "dates": ORDERS, "decimal": ("point", "comma")}


def read(
    source: PathLike | pd.DataFrame,
    *,
    layout: str | None = None,
    columns: Mapping[str, str | int] | None = None,
    sheet: str | None = None,
    project: str | int | None = None,
    dates: str | None = None,
    decimal: str | None = None,
    start: float | str | date | None = None,
    end: float | str | date | None = None,
) -> Failures:
    """One project's failures from delimited text, an Excel workbook, Parquet or a frame. `.notes` say how it was read.

    The options are those of ``srsim fit``, and an error names the one that an ambiguous file needs. `columns` maps
    a role, such as "time", to a heading or a number from 1; an empty name leaves the role unfilled.
    """
    for name, value in (("layout", layout), ("dates", dates), ("decimal", decimal)):
        if value is not None and value not in _CHOICES[name]:
            raise InputError(unknown("value", value, _CHOICES[name]), f"--{name}")
    if not isinstance(columns, Mapping | None):
        raise InputError(f"must map roles to headings, as in {{'time': 'hours'}}, got {shown(columns)}", "columns")
    for role in columns or {}:
        if role not in ROLES:
            raise InputError(unknown("role", role, ROLES), "--column")
    if not isinstance(source, str | os.PathLike | pd.DataFrame):
        raise InputError(f"must be a path or a frame, got {shown(source)}; Failures takes arrays", "source")
    chosen = {role: trimmed(str(name)) for role, name in (columns or {}).items()}
    wanted = None if project is None else trimmed(str(project))
    options = Options(layout, chosen, wanted, dates, decimal, _moment(start), _moment(end))
    path = "" if isinstance(source, pd.DataFrame) else os.fspath(source)
    with located(file=path):
        grid = _grid(source, None if sheet is None else str(sheet), options)
        found = _understood(grid, options)
    name = ", ".join(filter(None, [os.path.basename(path) or "a frame", grid.sheet, wanted and f"project {wanted}"]))
    given = {option: value for option, value in vars(options).items() if value not in (None, {})}
    found._origin = {"file": path, "name": name, **({"sheet": grid.sheet} if grid.sheet else {}), **given}
    return found


def _moment(value: float | str | date | None) -> float | str | None:
    if isinstance(value, Real):
        return float(value)
    return None if value is None else value.isoformat() if isinstance(value, date) else str(value).strip()


def _grid(source: PathLike | pd.DataFrame, sheet: str | None, options: Options) -> Grid:
    if isinstance(source, pd.DataFrame):
        has_header, missing = not isinstance(source.columns, pd.RangeIndex), "NaN" * (source.shape[1] == 1)
        text = source.to_csv(index=source.index.name is not None, header=has_header, na_rep=missing)
        return Grid(table_in(all_rows(text, ","), options.columns))
    if (mark := _first_bytes(source)) == b"PK\3\4":
        return workbook_grid(source, sheet, options.columns)
    if mark == b"\xd0\xcf\x11\xe0":
        raise InputError("it is an old or a protected Excel file; save it as .xlsx with no password, or as CSV")
    if sheet is not None:
        raise InputError("the file is not an Excel workbook; leave it out", "--sheet")
    if mark == b"PAR1":
        return parquet_grid(source, options.project, options.columns)
    return text_grid(read_text(source), options.columns, options.decimal)


def _first_bytes(path: PathLike) -> bytes:
    """The mark of a file's format. A pipe can be read only once, so it counts as text."""
    try:
        if os.path.isfile(path):
            with open(path, "rb") as file:
                return file.read(4)
    except OSError:
        pass  # reading it as text gives the message
    return b""


def _understood(grid: Grid, options: Options) -> Failures:
    try:
        columns = Columns(grid, options)
        found = from_dates(columns) if is_dated(columns) else from_numbers(columns)
    except InputError as error:
        where = ", ".join(filter(None, [grid.sheet and f"sheet {grid.sheet}", error.field]))
        raise InputError(error.problem, where) from None
    sheet = f" from the sheet {grid.sheet}" if grid.sheet else ""
    found._notes = (f"read {found._summary()}{sheet}", *columns.notes, *columns.leftovers())
    return found
