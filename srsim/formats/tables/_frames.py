"""The table in a pandas frame or a Parquet file."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from srsim.base import InputError, PathLike, limit, optional
from srsim.base.arrays import Ints
from srsim.formats.tables._assembly import table_among
from srsim.formats.tables._cells import spelled
from srsim.formats.tables._packed import check_size, reading
from srsim.formats.tables._table import HEAD, Row, StoredColumn, Table, Wanted


def frame_tables(frame: pd.DataFrame, wanted: Wanted) -> Iterator[Table]:
    """A frame's table. An index that has a name is a column."""
    has_header = not isinstance(frame.columns, pd.RangeIndex)
    if any(name is not None for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    return _tables(frame, np.arange(len(frame)) + 1 + has_header, has_header, wanted)


def _tables(frame: pd.DataFrame, lines: Ints, has_header: bool, wanted: Wanted) -> Iterator[Table]:
    """First the stored columns, if the rows start at once under the header. Then the rows as text."""
    header = [Row(1, tuple(map(spelled, frame.columns)))] * (has_header and any(map(spelled, frame.columns)))
    columns = [StoredColumn(frame.iloc[:, index]) for index in range(frame.shape[1])]

    def table_of(cells: list[Any]) -> Table:
        rows = map(Row, lines[: len(cells[0]) if cells else 0].tolist(), zip(*cells, strict=True))
        # In a lone column an empty cell is a missing value, and not a blank line.
        kept = [row for row in rows if any(row.cells) or len(columns) == 1]
        return table_among([*header, *kept], wanted)

    if len(frame) > HEAD and columns:
        head = table_of([column.head for column in columns])
        if len(head.lines) == HEAD and len(head.columns) == len(columns):
            yield replace(head, columns=tuple(columns), lines=lines)
    table = table_of([column.texts for column in columns])
    for column, stored in zip(table.columns, columns, strict=False):
        column.precision = stored.precision
    yield table


def parquet_tables(path: PathLike, wanted: Wanted) -> Iterator[Table]:
    """A Parquet file's table. Of a long file of numbered projects, only the chosen project's rows are read."""
    parquet, arrow = (optional(name, "parquet", "reading Parquet") for name in ("pyarrow.parquet", "pyarrow"))
    with reading("Parquet"), open(path, "rb") as source:
        file = parquet.ParquetFile(source, thrift_string_size_limit=limit("file_bytes"))
        names = [field.name for field in file.schema_arrow if not arrow.types.is_nested(field.type)]
        groups = [file.metadata.row_group(index) for index in range(file.num_row_groups)]
        is_numbered = (
            wanted.project is not None
            and names[:1] == file.schema_arrow.names[:1] == ["project"]
            and arrow.types.is_integer(file.schema_arrow.types[0])
        )
        number = int(wanted.project) if is_numbered and wanted.project and wanted.project.isdecimal() else None
        if is_numbered and not wanted.project and groups and _has_several(groups[0], groups[-1]):
            first = groups[0].column(0).statistics.min
            raise InputError(f"it holds several projects; choose one, as in --project {first}")
        chosen = [index for index, group in enumerate(groups) if number is None or _may_hold(group, number)]
        rows = sum(groups[index].num_rows for index in chosen)
        widths = [field.type.byte_width for field in file.schema_arrow if arrow.types.is_fixed_size_binary(field.type)]
        check_size(max(sum(groups[index].total_byte_size for index in chosen), rows * (4 * len(names) + sum(widths))))
        # As a dictionary, a long text that repeats is held once.
        file = parquet.ParquetFile(source, metadata=file.metadata, read_dictionary=names)
        frame = file.read_row_groups(chosen, columns=names).to_pandas(ignore_metadata=True, date_as_object=False)
        check_size(sum(_text_size(frame.iloc[:, index]) for index in range(frame.shape[1])) // 4)
        starts = np.cumsum([2, *(group.num_rows for group in groups)])
        lines = np.concatenate([np.arange(0), *(np.arange(starts[index], starts[index + 1]) for index in chosen)])
        if number is not None:
            is_chosen = (frame.iloc[:, 0] == number).to_numpy()
            frame, lines = frame[is_chosen], lines[is_chosen]
            if frame.empty:
                raise InputError(f"the file has no project {number}", "--project")
    has_header = not all(map(str.isdecimal, names))  # pandas gives such headings to unnamed columns
    return _tables(frame, lines, has_header, wanted)


def _text_size(values: "pd.Series[Any]") -> int:
    if not isinstance(values.dtype, pd.CategoricalDtype) or values.cat.categories.dtype.kind != "O":
        return 0
    lengths = np.append(values.cat.categories.astype(str).str.len(), 0)
    return int(lengths[values.cat.codes].sum())


def _has_several(first: Any, last: Any) -> bool:
    ends = [group.column(0).statistics for group in (first, last)]
    return all(known is not None and known.has_min_max for known in ends) and ends[0].min != ends[1].max


def _may_hold(group: Any, number: int) -> bool:
    known = group.column(0).statistics
    return known is None or not known.has_min_max or bool(known.min <= number <= known.max)
