"""A user's curve from a file or a frame: ``measure,t,value``, or ``t`` and one column a measure."""

import math
import os
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from srsim.base import InputError, located, shown
from srsim.formats.tables import Row, Table, Wanted, duration_hours, number_reader, read_table, text_table
from srsim.measures import Measure, Request, parse_measure, read_time
from validation._claims.claim import Claim
from validation._claims.digits import rounding_of

_LAYOUTS = "the columns measure, t and value, or t and one column a measure"
_TIME = re.compile(r"\$?(t|time)\$?( ?[(\[][^\W\d]+\.?[)\]])?", re.IGNORECASE)
"""With or without a unit, and as Markdown writes a symbol."""
_ROW_NUMBERS = re.compile(r"#|no\.?|nr\.?|i|n|row|index|unnamed: 0|__index_level_0__")


def _known_headings(cells: Sequence[str]) -> int:
    """A header has the time and at least one more heading, whose meaning only the model knows."""
    filled = [cell for cell in cells if cell]
    return 2 if len(filled) > 1 and any(map(_TIME.fullmatch, filled)) else 0


def read_claims(table: Path | str, request: Request, source: str) -> list[Claim]:
    """Every curve in a file or a text, at its own times."""
    claims = partial(_claims, request=request, source=source)
    if isinstance(table, str):
        return claims(text_table(table, Wanted(_known_headings)))
    path, sheet = _file_and_sheet(table)
    return read_table(path, Wanted(_known_headings, sheet=sheet), claims)


def _file_and_sheet(path: Path) -> tuple[Path, str | None]:
    """The two parts of book.xlsx#Sheet. Either may hold a # of its own, so the longest name of a file wins."""
    file = whole = str(path)
    while "#" in file and not os.path.isfile(file):
        file = file.rpartition("#")[0]
    return (Path(file), whole[len(file) + 1 :]) if file != whole and os.path.isfile(file) else (path, None)


def _claims(table: Table, request: Request, source: str) -> list[Claim]:
    if not _known_headings(table.header.cells):
        start = table.header.filled or [column[0] for column in table.columns if len(column)]
        raise InputError(f"it has no header row with {_LAYOUTS}. Its table starts {shown(' '.join(start))}")
    for index in range(len(table.columns)):
        table.refuse_unsaved(index)
    entries = list(_entries(table, request))
    read = number_reader(cell for _, _, *cells in entries for cell in cells)
    points: dict[Measure, list[tuple[float, float, float]]] = defaultdict(list)
    written: dict[Measure, list[str]] = defaultdict(list)
    for measure, row, time, value, error in entries:
        with located(table.place(row.line)):
            points[measure].append(_point(measure, read, time, value, error))
        written[measure].append(value)
    if not points:
        raise InputError("it has a header but no values; add a row for each time")
    with_errors = {measure for measure, *_, error in entries if error}
    claims = []
    for measure, rows in points.items():
        times, values, errors = np.transpose(rows)
        claim = Claim.of(request, measure, times, values, errors, source)
        if measure not in with_errors:
            claim = replace(claim, rounding=rounding_of(written[measure], values, is_probability=claim.is_share))
        claims.append(claim)
    return claims


def _point(
    measure: Measure, read: Callable[[str], float], time: str, value: str, error: str
) -> tuple[float, float, float]:
    def cell(name: str, text: str) -> float:
        if name == "t" and (hours := duration_hours(text)) is not None:
            return hours
        try:
            return read(text)
        except InputError as problem:
            raise InputError(f"{name} {problem}") from None

    if (bound := cell("error", error or "0")) < 0:
        raise InputError(f"error must be 0 or more, got {error}")
    return math.inf if measure.is_timeless else read_time(cell("t", time)), cell(measure.text, value), bound


def _entries(table: Table, request: Request) -> Iterator[tuple[Measure, Row, str, str, str]]:
    """Each point's measure, row, and cells for time, value and error."""
    names = ["t" if _TIME.fullmatch(cell) else cell.lower() for cell in table.header.cells]
    for name, count in Counter(names).items():
        if name and count > 1:
            raise InputError(f"the column {name!r} appears twice; keep one", table.place(table.header.line))
    known: dict[str, Measure] = {}

    def measure_in(text: str, row: Row) -> Measure:
        if text not in known:
            with located(table.place(row.line)):
                known[text] = _measure(text, request)
        return known[text]

    if "measure" in names or "value" in names:
        if "value" not in names or ("measure" not in names and len(request.measures) > 1):
            raise InputError(f"it needs {_LAYOUTS}, got {shown(list(table.header.cells))}")
        for row in table.rows:
            cells = dict(zip(names, row.cells, strict=True))
            measure = measure_in(cells["measure"], row) if "measure" in cells else request.measures[0]
            yield measure, row, cells["t"], cells["value"], cells.get("error", "")
        return
    for column, name in enumerate(names):
        filled = [row for row in table.rows if row.cells[column]]
        is_index = _ROW_NUMBERS.fullmatch(name) or (not name and column == 0)
        if name == "t" or is_index or not (name or filled):
            continue
        measure = measure_in(table.header.cells[column], table.header)
        if not filled:
            raise InputError(f"the column {table.header.cells[column]!r} has no values; fill it or remove it")
        yield from ((measure, row, row.cells[names.index("t")], row.cells[column], "") for row in filled)


def _measure(text: str, request: Request) -> Measure:
    try:
        return parse_measure(text, request.model.observables)
    except InputError:
        with suppress(InputError):  # spreadsheets like to capitalise
            return replace(parse_measure(text.lower(), request.model.observables), text=text)
        raise
