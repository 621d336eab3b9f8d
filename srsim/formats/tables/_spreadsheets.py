"""The cells of .xlsx, .xls and .ods files.

The libraries give an empty cell for a formula with no saved value, and calamine does so for an error such as #N/A.
A row of those would pass for a blank one, so each format is searched for them.
"""

import io
import re
import zipfile
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import date, datetime, time
from functools import partial
from typing import Any, TypeAlias

from defusedxml import ElementTree

from srsim.base import InputError, optional
from srsim.formats.tables._cells import UNSAVED
from srsim.formats.tables._packed import check_size

Sheet: TypeAlias = Callable[[], Iterator[Sequence[object]]]
"""Gives a sheet's rows from the first on."""
_Lost: TypeAlias = dict[int, dict[int, str]]
"""By row and column, the text for each cell that has no value."""

ZIP_MARK, XLS_MARK = b"PK\3\4", b"\xd0\xcf\x11\xe0"
BYTES_A_CELL = 8
_FORMULA = re.compile(rb"<(\w+:)?f[ >/]")
_ENDLESS_HOURS = b'truncate-on-overflow="false"'  # the format [h]:mm
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"


def sheets_in(content: bytes) -> Mapping[str, Sheet]:
    """Each sheet by its name. The format is told by the content."""
    if content.startswith(XLS_MARK):
        return _calamine_sheets(content, _lost_in_xls(content))
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        names = archive.namelist()
        if "xl/workbook.bin" in names:
            raise InputError("it is a binary workbook (.xlsb); save it as .xlsx")
        if not {"[Content_Types].xml", "content.xml"} & set(names):
            raise InputError("it is an archive, not a workbook; unpack it, and name one of its files")
        check_size(sum(member.file_size for member in archive.infolist()))
        if "content.xml" in names:
            document, styles = (archive.read(name) if name in names else b"" for name in ("content.xml", "styles.xml"))
            return _calamine_sheets(content, _lost_in_ods(document), has_durations=_ENDLESS_HOURS in document + styles)
        has_formulas = any(_FORMULA.search(archive.read(name)) for name in names if "worksheets/" in name)
        awaits_calculation = any(
            re.search(rb'fullCalcOnLoad="(1|true)"', archive.read(name)) for name in names if "workbook" in name
        )
    load = partial(optional("openpyxl", "excel", "reading Excel").load_workbook, read_only=True, keep_links=False)
    saved = load(io.BytesIO(content), data_only=True).worksheets
    if not has_formulas:
        return {sheet.title: partial(_xlsx_rows, sheet, values_only=True) for sheet in saved}
    pairs = zip(saved, load(io.BytesIO(content)).worksheets, strict=True)
    return {pair[0].title: partial(_xlsx_rows_with_formulas, *pair, awaits_calculation) for pair in pairs}


def _xlsx_rows(sheet: Any, **options: bool) -> Any:
    sheet.reset_dimensions()  # some programs record too small a range, which would hide rows
    return sheet.iter_rows(**options)


def _xlsx_rows_with_formulas(saved: Any, written: Any, awaits_calculation: bool) -> Iterator[Sequence[object]]:
    def value(cell: Any, source: Any) -> object:
        # A formula that gave an empty text has the type of text. XlsxWriter saves 0 for every formula, and asks for
        # a calculation when the file is opened.
        is_unsaved = cell.data_type == "n" and (cell.value is None or (awaits_calculation and cell.value == 0))
        return UNSAVED if source.data_type == "f" and is_unsaved else cell.value

    for cells, sources in zip(_xlsx_rows(saved), _xlsx_rows(written), strict=True):
        yield list(map(value, cells, sources))


def _calamine_sheets(content: bytes, lost: Mapping[str, _Lost], *, has_durations: bool = False) -> dict[str, Sheet]:
    book = optional("python_calamine", "excel", "reading .xls and .ods").load_workbook(io.BytesIO(content))

    def meant(value: object) -> object:
        """In .ods, a duration of less than a day comes as a time of day."""
        return datetime.combine(date.min, value) - datetime.min if has_durations and isinstance(value, time) else value

    def rows(name: str) -> Iterator[Sequence[object]]:
        values = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        for index in range(max(len(values), max(lost[name], default=-1) + 1)):
            cells: dict[int, object] = dict(enumerate(values[index])) if index < len(values) else {}
            cells |= lost[name].get(index, {})
            yield [meant(cells.get(column)) for column in range(max(cells, default=-1) + 1)]

    return {name: partial(rows, name) for name in book.sheet_names if name in lost}


def _lost_in_xls(content: bytes) -> dict[str, _Lost]:
    xlrd = optional("xlrd", "excel", "reading .xls")
    found: dict[str, _Lost] = {}
    for sheet in xlrd.open_workbook(file_contents=content, ragged_rows=True, logfile=io.StringIO()).sheets():
        check_size(sheet.nrows * sheet.ncols * BYTES_A_CELL)
        lost = found.setdefault(sheet.name, defaultdict(dict))
        for row, cells in enumerate(sheet.get_rows()):
            for column, cell in enumerate(cells):
                if cell.ctype == xlrd.XL_CELL_ERROR:
                    lost[row][column] = xlrd.error_text_from_code[cell.value]
                elif cell.ctype == xlrd.XL_CELL_TEXT and not cell.value:  # only a formula gives an empty text
                    lost[row][column] = UNSAVED
    return found


def _lost_in_ods(document: bytes) -> dict[str, _Lost]:
    found: dict[str, _Lost] = {}
    for table in ElementTree.fromstring(document).iter(f"{_TABLE}table"):
        lost = found.setdefault(table.get(f"{_TABLE}name"), defaultdict(dict))
        row = width = 0
        for cells in table.iter(f"{_TABLE}table-row"):
            rows, column = range(row, row := row + int(cells.get(f"{_TABLE}number-rows-repeated", 1))), 0
            for cell in cells:
                columns = range(column, column := column + int(cell.get(f"{_TABLE}number-columns-repeated", 1)))
                text = _lost_cell(cell)
                if text or cell.get(f"{_OFFICE}value-type"):  # a few bytes can repeat a cell a billion times
                    check_size(row * (width := max(width, column)) * BYTES_A_CELL)
                for index in rows if text else ():
                    lost[index] |= dict.fromkeys(columns, text)
    return found


def _lost_cell(cell: Any) -> str:
    if cell.get(f"{_CALC}value-type") == "error":
        return "".join(cell.itertext()) or "#N/A"
    has_value = len(cell) or any(name.startswith(_OFFICE) and name.endswith("value") for name in cell.attrib)
    return UNSAVED if cell.get(f"{_TABLE}formula") and not has_value else ""
