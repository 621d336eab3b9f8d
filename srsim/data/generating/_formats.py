"""Tables as CSV, Parquet, an Excel workbook, or a zip archive with one CSV file a project."""

import io
import zipfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from functools import partial
from itertools import chain, pairwise
from pathlib import Path
from typing import Any, TextIO, TypeAlias

import numpy as np
import pandas as pd

from srsim.base import InputError, optional, unknown
from srsim.data.generating._layouts import Layout, Table
from srsim.formats.tables import as_text

Writer: TypeAlias = Callable[[Path, Iterator[Table]], None]

EXCEL_ROWS = 1_048_576
_MOST_APART = {"xlsx": 1000, "zip": 65_535}  # each sheet or member stays in memory until the file is closed
_ROW_GROUP = 100_000
_MAY_BE_EMPTY = ("failure", "module", "error", "downtime", "fixed")


def writer_for(path: Path, layout: Layout) -> Writer:
    """The writer that a path's suffix asks for. It refuses what cannot be written before any work is spent."""
    writers: dict[str, Writer] = {"csv": _csv, "parquet": _parquet, "xlsx": _workbook, "zip": _archive}
    suffix, projects = path.suffix.lower().lstrip("."), layout.plan.projects
    if suffix not in writers:
        raise InputError(unknown("file type", suffix, writers))
    if suffix == "parquet":
        optional("pyarrow.parquet", "parquet", "writing Parquet")
    if suffix == "xlsx":
        optional("openpyxl", "excel", "writing Excel")
    if layout.names_projects and suffix != "zip":
        return writers[suffix]
    if projects > _MOST_APART.get(suffix, 1):
        raise InputError(
            f"it cannot hold {projects:,} projects in the layout {layout.name!r}. A .xlsx file takes up to 1,000, one "
            "a sheet, and a .zip file up to 65,535, one a CSV file. For more, write the layout 'srsim' to .csv"
        )
    return partial(_workbook, apart=True) if suffix == "xlsx" else writers[suffix]


def _apart(tables: Iterable[Table]) -> Iterator[tuple[str, pd.DataFrame]]:
    frames = (table.frame.iloc[start:stop] for table in tables for start, stop in pairwise(table.first.tolist()))
    return ((f"project-{number}", frame) for number, frame in enumerate(frames, start=1))


def _write_text(file: TextIO, frames: Iterable[pd.DataFrame]) -> None:
    for index, frame in enumerate(frames):
        rows = zip(*(_texts(frame[name]) for name in frame), strict=True)
        file.write("\n".join([*[",".join(frame.columns)] * (index == 0), *map(",".join, rows), ""]))


def _texts(column: "pd.Series[Any]") -> list[str]:
    """The cells that `to_csv` writes, but sooner, since each distinct value is spelled once."""
    codes, values = column.factorize()
    spelled = map(_quoted, values) if column.dtype == "category" else map(repr, values.tolist())
    texts: list[str] = np.array([*spelled, ""], dtype=np.object_)[codes].tolist()
    return texts


def _quoted(name: str) -> str:
    text = as_text(name)
    return '"' + text.replace('"', '""') + '"' if set(text) & set(',"\r\n') else text


def _csv(path: Path, tables: Iterator[Table]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        _write_text(file, (table.frame for table in tables))


def _archive(path: Path, tables: Iterator[Table]) -> None:
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, frame in _apart(tables):
            with io.TextIOWrapper(archive.open(f"{name}.csv", "w"), encoding="utf-8", newline="") as file:
                _write_text(file, [frame])


def _parquet(path: Path, tables: Iterator[Table]) -> None:
    import pyarrow
    from pyarrow import parquet

    frames = (table.frame for table in tables)
    head = next(frames)
    described = pyarrow.Schema.from_pandas(head, preserve_index=False)
    schema = pyarrow.schema(
        [field.with_nullable(field.name in _MAY_BE_EMPTY) for field in described], described.metadata
    )
    # Random times neither repeat nor compress, while whole numbers shrink to a few bits as differences.
    encodings = {field.name: "DELTA_BINARY_PACKED" for field in schema if pyarrow.types.is_integer(field.type)}
    names = [field.name for field in schema if pyarrow.types.is_dictionary(field.type)]
    options = {"use_dictionary": names, "column_encoding": encodings, "write_statistics": [schema.names[0]]}
    with (
        path.open("wb") as file,
        parquet.ParquetWriter(file, schema, compression="none", write_batch_size=16_384, **options) as writer,
    ):
        waiting = []
        for frame in chain([head], frames):
            arrays = [pyarrow.array(column.values, from_pandas=name in _MAY_BE_EMPTY) for name, column in frame.items()]
            waiting.append(pyarrow.record_batch(arrays, schema=schema))
            if sum(map(len, waiting)) >= _ROW_GROUP:
                writer.write_table(pyarrow.Table.from_batches(waiting))
                waiting = []
        if waiting:
            writer.write_table(pyarrow.Table.from_batches(waiting))


def _workbook(path: Path, tables: Iterator[Table], *, apart: bool = False) -> None:
    from openpyxl import Workbook

    sheets: Iterable[tuple[str, Iterable[pd.DataFrame]]] = (
        ((name, [frame]) for name, frame in _apart(tables)) if apart else [("failures", (one.frame for one in tables))]
    )
    book = Workbook(write_only=True)
    for name, frames in sheets:
        fitting = _one_sheet(frames)
        with closing(book.create_sheet(name)) as sheet:
            sheet.append(list(fitting[0]))
            for frame in fitting:
                for row in zip(*(_cells(sheet, frame[column]) for column in frame), strict=True):
                    sheet.append(row)
    with path.open("wb") as file:
        book.save(file)


def _one_sheet(frames: Iterable[pd.DataFrame]) -> list[pd.DataFrame]:
    """All the frames. Drawing is far quicker than writing, so too many rows are found out first."""
    kept, rows = [], 1
    for frame in frames:
        if (rows := rows + len(frame)) > EXCEL_ROWS:
            raise InputError(
                f"the data have more rows than the {EXCEL_ROWS:,} of an Excel sheet; write .csv or .parquet, "
                "or ask for fewer projects or failures"
            )
        kept.append(frame)
    return kept


def _cells(sheet: Any, column: "pd.Series[Any]") -> Iterator[Any]:
    from openpyxl.cell import WriteOnlyCell

    for value in column.astype(object).where(column.notna(), None):
        if isinstance(value, str) or value == np.inf:
            cell = WriteOnlyCell(sheet, str(value))
            cell.data_type, cell.quotePrefix = "s", True  # text, even if it reads as a formula and is edited later
            yield cell
        else:
            yield value
