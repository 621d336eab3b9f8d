"""Delimited text as spreadsheets and people save it."""

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from srsim._errors import InputError, shown

_SEPARATORS = (",", ";", "\t", "|", " ")
_HEADER_WITHIN = 100
_NUMBER = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|inf(inity)?)", re.ASCII)
_COMMENT = re.compile(r"#+( |$)")  # but not a spreadsheet's #N/A
_MAY_BE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


@dataclass(frozen=True)
class Row:
    """A row's trimmed cells, one a column, and its line in the file."""

    line: int
    cells: tuple[str, ...]


@dataclass(frozen=True)
class Table:
    header: Row
    rows: tuple[Row, ...]


def _trimmed(cell: str) -> str:
    plain = unicodedata.normalize("NFC", cell).replace("\u200b", "").replace("−", "-")
    return " ".join(plain.split()).removeprefix("'")


def _rows(text: str, separator: str) -> list[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    rows = [Row(reader.line_num, tuple(map(_trimmed, cells))) for cells in reader]
    return [row for row in rows if any(row.cells) and not _COMMENT.match(row.cells[0])]


def parse_table(text: str, is_header: Callable[[Sequence[str]], bool], expected: str) -> Table:
    """The table that starts at the first header row. Titles above it, blank rows and # comments are passed over."""
    if not text.strip():
        raise InputError(f"it is empty. It needs {expected}")
    found: list[tuple[list[Row], int]] = []
    for separator in _SEPARATORS:
        if separator == " " and found:  # a title with a column's name in it would pass for such a header
            break
        try:
            rows = _rows(text, separator)
        except csv.Error:
            continue
        found += [(rows, i) for i, row in enumerate(rows[:_HEADER_WITHIN]) if is_header(row.cells)][:1]
    if not found:
        raise InputError(f"it has no header row with {expected}. It starts {shown(text.strip().splitlines()[0])}")
    rows, index = max(found, key=lambda candidate: len(candidate[0][candidate[1]].cells))
    header, width = rows[index], len(rows[index].cells)
    for row in rows[index + 1 :]:
        if any(row.cells[width:]):
            raise InputError(
                f"has {len(row.cells)} cells, but the header has {width}; "
                "if a comma is the decimal mark, separate the columns with semicolons",
                f"line {row.line}",
            )
    body = (Row(row.line, (row.cells + ("",) * width)[:width]) for row in rows[index + 1 :])
    return Table(header, tuple(row for row in body if row.cells != header.cells))


def number_reader(cells: Iterable[str]) -> Callable[[str], float]:
    """A function that reads any of these cells. They share one decimal mark, which they must make plain."""
    cells = list(cells)
    commas = [cell for cell in cells if "," in cell]
    if commas and (point := next((cell for cell in cells if "." in cell), None)):
        raise InputError(
            f"both {shown(commas[0])} and {shown(point)} appear, so the decimal mark is unclear; "
            "use one mark, and no thousands separator"
        )
    if commas and all(_MAY_BE_THOUSANDS.fullmatch(cell) for cell in commas):
        raise InputError(
            f"the comma in {shown(commas[0])} may be a decimal mark or a thousands separator; "
            "write decimals with a point, and no thousands separator"
        )

    def read(cell: str) -> float:
        text = cell.lower().replace(",", ".").replace("∞", "inf")
        if not _NUMBER.fullmatch(digits := text.removesuffix("%").rstrip()):
            raise InputError(f"must be a number, got {shown(cell) if cell else 'an empty cell'}")
        return float(digits) / (100 if text.endswith("%") else 1)

    return read


def as_text(cell: str) -> str:
    """A cell that a spreadsheet shows as text and never runs as a formula."""
    return "'" + cell if cell.lstrip().startswith(("=", "+", "-", "@")) else cell
