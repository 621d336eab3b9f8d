"""The one way in for failure files."""

import os
from collections.abc import Mapping
from datetime import date
from functools import partial
from numbers import Real

import pandas as pd

from srsim.base import InputError, PathLike, located, shown, unknown, whole_number
from srsim.data._failures import Failures
from srsim.data._reading.calendar import from_dates, is_dated
from srsim.data._reading.columns import Columns, Options
from srsim.data._reading.folded import one_series
from srsim.data._reading.headings import ROLES, key, known_headings
from srsim.data._reading.layouts import from_numbers
from srsim.data._reading.roles import assign_roles
from srsim.formats.tables import LANGUAGES, ORDERS, Table, Wanted, read_table, trimmed

_CHOICES = {
    "layout": ("intervals", "times", "counts"),
    "dates": ORDERS,
    "decimal": ("point", "comma"),
    "language": LANGUAGES,
}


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
    series: int | None = None,
    language: str | None = None,
    sort: bool = False,
    mend: bool = False,
) -> Failures:
    """One project's failures from a table in text, a workbook, Parquet or a frame. `.notes` say how it was read.

    The options are those of ``srsim fit``, and an error names the one that an ambiguous file needs. `columns` maps
    a role, such as "time", to a heading or a number from 1; an empty name leaves the role unfilled.
    """
    for name, value in (("layout", layout), ("dates", dates), ("decimal", decimal), ("language", language)):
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
    series = None if series is None else whole_number(series, "--series", 1)
    options = Options(
        layout, chosen, wanted, dates, decimal, _moment(start), _moment(end), series, language, bool(sort), bool(mend)
    )
    looked_for = Wanted(
        partial(known_headings, chosen=chosen),
        has_options=True,
        sheet=None if sheet is None else str(sheet),
        series=series,
        decimal=decimal,
        project=(wanted or "") if key(chosen.get("project", "project")) == "project" else None,
    )
    path = "" if isinstance(source, pd.DataFrame) else os.fspath(source)
    with located(file=path):
        return read_table(source, looked_for, partial(_understood, options=options, path=path))


def _moment(value: float | str | date | None) -> float | str | None:
    if isinstance(value, Real):
        return float(value)
    return None if value is None else value.isoformat() if isinstance(value, date) else str(value).strip()


def _understood(table: Table, options: Options, path: str) -> Failures:
    table, rearranged = one_series(table, options)
    columns = Columns(table, options)
    assign_roles(columns)
    found = from_dates(columns) if is_dated(columns) else from_numbers(columns)
    sheet = f" from the sheet {table.sheet}" if table.sheet else ""
    found._notes = (f"read {found._summary()}{sheet}", *columns.notes, *rearranged, *columns.leftovers())
    parts = [
        table.sheet,
        options.series and f"series {options.series}",
        options.project and f"project {options.project}",
    ]
    name = ", ".join([os.path.basename(path) or "a frame", *(str(part) for part in parts if part)])
    given = {option: value for option, value in vars(options).items() if value not in (None, {}) and value is not False}
    found._origin = {"file": path, "name": name, **({"sheet": table.sheet} if table.sheet else {}), **given}
    return found
