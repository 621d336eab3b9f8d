"""Excel workbooks and Parquet files, as rows of text. Both are compressed, so their unpacked size is limited."""

import io
import math
import warnings
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from datetime import date
from functools import cache
from itertools import islice
from typing import Any

from srsim._errors import InputError, located, shown, unknown
from srsim._extras import optional
from srsim._files import PathLike, read_bytes
from srsim._limits import limit, past_limit
from srsim._tables import HEADER_WITHIN, Row, trimmed
from srsim.data._grids import Grid, table_in
from srsim.data._headings import best_header, key

_BYTES_A_CELL = 8
_MOST_SHEETS_SEARCHED = 100


@contextmanager
def _reading(kind: str) -> Iterator[None]:
    """The libraries raise errors of every type on a damaged file, and warn of features that hold no data."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"cannot read it as {kind} ({shown(str(error))}); save it again, or as CSV") from None


def _check_size(size: int) -> None:
    if size > limit("file_bytes"):
        raise InputError(f"unpacked, it is larger than {past_limit('file_bytes')}")


def _text(value: object) -> str:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    if isinstance(value, float):  # with no point, a stored number reads alike beside text with either decimal mark
        return str(int(value)) if value.is_integer() and abs(value) < 1e15 else repr(value)
    return value.isoformat() if isinstance(value, date) else trimmed(str(value))


def _sheet_rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs record too small a range, which would hide rows
    size, text = 0, cache(_text)
    for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
        size += (len(values) + 1) * _BYTES_A_CELL
        _check_size(size)
        if any(cells := tuple(text(value) if isinstance(value, str) else _text(value) for value in values)):
            size += sum(map(len, cells)) // _BYTES_A_CELL
            yield Row(line, cells)


def workbook_grid(path: PathLike, name: str | None, chosen: Mapping[str, str]) -> Grid:
    """The named sheet, or the only one with failure data."""
    content = io.BytesIO(read_bytes(path))
    with _reading("an Excel workbook"):
        with zipfile.ZipFile(content) as archive:
            if "[Content_Types].xml" not in archive.namelist():
                raise InputError("it is an archive, not an Excel workbook; unpack it, or save the sheet as .xlsx")
            _check_size(sum(member.file_size for member in archive.infolist()))
        load = optional("openpyxl", "excel", "reading Excel").load_workbook
        with closing(load(content, read_only=True, data_only=True, keep_links=False)) as book:
            sheet = _chosen_sheet({one.title: one for one in book.worksheets}, name, chosen)
            with located(f"sheet {sheet.title}"):
                return Grid(table_in(list(_sheet_rows(sheet)), chosen), sheet=sheet.title)


def _chosen_sheet(sheets: Mapping[str, Any], name: str | None, chosen: Mapping[str, str]) -> Any:
    if name is not None:
        matches = [name] if name in sheets else [title for title in sheets if title.casefold() == name.casefold()]
        if not matches:
            raise InputError(unknown("sheet", name, sheets), "--sheet")
        return sheets[matches[0]]
    if len(sheets) > _MOST_SHEETS_SEARCHED:
        raise InputError(f"it has {len(sheets):,} sheets; choose one with --sheet, such as {shown(next(iter(sheets)))}")
    heads = {title: list(islice(_sheet_rows(sheet), HEADER_WITHIN)) for title, sheet in sheets.items()}
    filled = [title for title, rows in heads.items() if rows]
    titled = [title for title in filled if best_header(heads[title], chosen)]
    with_data = [title for title in filled if title in titled or sum(row.is_numeric for row in heads[title]) > 1]
    if len(options := with_data or filled or list(sheets)[:1]) == 1:
        return sheets[options[0]]
    others = [title for title in filled if title not in options]
    rest = f". No failure data were found in {', '.join(others)}" if others else ""
    raise InputError(f"it has several sheets; choose one with --sheet: {', '.join(options)}{rest}")


def parquet_grid(path: PathLike, project: str | None, chosen: Mapping[str, str]) -> Grid:
    """The file's rows. Of a long file of numbered projects, only the chosen project's are read."""
    parquet, arrow = (optional(name, "parquet", "reading Parquet") for name in ("pyarrow.parquet", "pyarrow"))
    with _reading("Parquet"), open(path, "rb") as source:
        file = parquet.ParquetFile(source, thrift_string_size_limit=limit("file_bytes"))
        names = [field.name for field in file.schema_arrow if not arrow.types.is_nested(field.type)]
        groups = [file.metadata.row_group(index) for index in range(file.num_row_groups)]
        is_numbered = (
            names[:1] == file.schema_arrow.names[:1] == ["project"]
            and key(chosen.get("project", "project")) == "project"
            and arrow.types.is_integer(file.schema_arrow.types[0])
        )
        number = int(project) if is_numbered and project and project.isdecimal() else None
        wanted = [index for index, group in enumerate(groups) if number is None or _may_hold(group, number)]
        if is_numbered and project is None and groups and _has_several(groups[0], groups[-1]):
            raise InputError("it holds several projects; choose one with --project")
        _check_size(sum(groups[index].total_byte_size for index in wanted))
        _check_size(sum(groups[index].num_rows for index in wanted) * max(len(names), 1) * 4)
        is_blob = arrow.types.is_fixed_size_binary
        widths = [field.type.byte_width for field in file.schema_arrow if is_blob(field.type)]
        _check_size(sum(groups[index].num_rows for index in wanted) * sum(widths))
        # As a dictionary, a long text that repeats is held once.
        file = parquet.ParquetFile(source, metadata=file.metadata, read_dictionary=names)
        rows, size = [Row(1, tuple(map(trimmed, names)))], 0
        for index in wanted:
            part = file.read_row_group(index, columns=names)
            lines = range(start := 2 + sum(group.num_rows for group in groups[:index]), start + len(part))
            places = [i for i, one in enumerate(part[0].to_pylist()) if number in (None, one)] if is_numbered else None
            part = part if places is None else part.take(arrow.array(places, arrow.int64()))
            columns = [_cells(arrow, column) for column in part.columns]
            _check_size(size := size + sum(sum(map(len, column)) for column in columns) // 4)
            kept = lines if places is None else [lines[place] for place in places]
            found = map(Row, kept, zip(*columns, strict=True))
            rows += [row for row in found if any(row.cells) or len(names) == 1]
    if number is not None and len(rows) == 1:
        raise InputError(f"the file has no project {number}", "--project")
    if all(map(str.isdecimal, names)):  # the headings that pandas gives to unnamed columns
        rows = rows[1:]
    return Grid(table_in(rows, chosen))


def _has_several(first: Any, last: Any) -> bool:
    ends = [group.column(0).statistics for group in (first, last)]
    return all(known is not None and known.has_min_max for known in ends) and ends[0].min != ends[1].max


def _may_hold(group: Any, number: int) -> bool:
    known = group.column(0).statistics
    return known is None or not known.has_min_max or bool(known.min <= number <= known.max)


def _cells(arrow: Any, column: Any) -> list[str]:
    cells: list[str] = []
    for chunk in column.chunks:
        if arrow.types.is_dictionary(chunk.type):
            words = [_text(word) for word in chunk.dictionary.to_pylist()]
            cells += ["" if index is None else words[index] for index in chunk.indices.to_pylist()]
        else:
            cells += map(_text, chunk.to_pylist())
    return cells
