"""Delimited text as spreadsheets and people save it."""

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

from srsim._errors import InputError, shown
from srsim._limits import limit, past_limit

SEPARATORS = (",", ";", "\t", "|", " ")
ONE_COLUMN = "\0"
"""A separator that no text holds."""
HEADER_WITHIN = 100
_NUMBER = re.compile(r"[+-]?((\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?|inf(inity)?)", re.ASCII)
_NUMERIC = re.compile(r"[+-]?[.,]?\d[\d.,'’ ]*(e[+-]?\d+)?%?", re.ASCII | re.IGNORECASE)
_COMMENT = re.compile(r"#+( |$)")  # but not a spreadsheet's #N/A
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}([{groups} '’])\d{{3}}(\1\d{{3}})*([{mark}]\d*)?")
    for mark, groups in ((".", ","), (",", "."))
}
# Full-width forms too. Unicode's own folding would turn 10² into 102.
_PLAIN = {0x200B: None, ord("−"): ord("-"), **{code + 0xFEE0: code for code in range(0x21, 0x7F)}}
MAY_BE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


@dataclass(frozen=True, slots=True)
class Row:
    """A row's trimmed cells, one a column, and its line in the file."""

    line: int
    cells: tuple[str, ...]
    lines: int = 1

    @property
    def is_comment(self) -> bool:
        return bool(_COMMENT.match(self.cells[0]))

    @property
    def is_numeric(self) -> bool:
        return all(is_number(cell) for cell in self.cells if cell)


@dataclass(frozen=True)
class Table:
    """`passed` holds the titles, comments and repeated headers."""

    header: Row
    rows: tuple[Row, ...]
    passed: tuple[Row, ...] = ()


def is_number(cell: str) -> bool:
    """Whether a cell looks like a number, with any decimal mark."""
    return bool(_NUMERIC.fullmatch(cell))


def trimmed(cell: str) -> str:
    """A cell without stray spaces, or the apostrophe that keeps it text in a spreadsheet."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", cell).translate(_PLAIN)
    return " ".join(cell.split()).removeprefix("'")


def _rows(text: str, separator: str, *, strict: bool = False) -> Iterator[Row]:
    """Each row that is not blank."""
    reader, line = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=strict), 0
    for cells in reader:
        if any(kept := tuple(map(trimmed, cells))):
            yield Row(line + 1, kept, reader.line_num - line)
        line = reader.line_num


def first_rows(text: str, separator: str) -> list[Row]:
    """The rows among which the header must be, for one guess at the separator."""
    try:
        rows = (row for row in _rows(text, separator) if not row.is_comment or any(row.cells[1:]))
        return list(islice(rows, HEADER_WITHIN))
    except csv.Error:
        return []


def all_rows(text: str, separator: str) -> list[Row]:
    """Every row that is not blank. A stray quote, which would swallow the rows after it, is an error."""
    try:
        return list(_rows(text, separator, strict=True))
    except csv.Error:
        rows: list[Row] = []
    try:
        for row in _rows(text, separator):
            if row.lines > 1:
                raise InputError("a quote is opened and not closed properly; close it or remove it", f"line {row.line}")
            rows.append(row)
    except csv.Error as error:
        where = f"after line {rows[-1].line}" if rows else ""
        raise InputError(f"cannot split it into cells ({error}); look for a quote that is not closed", where) from None
    return rows


def table_under(header: Row, rows: Sequence[Row]) -> Table:
    """The rows below a header, each as wide as it."""
    width, body, passed = len(header.cells), [], []
    if width * len(rows) > limit("file_bytes"):
        raise InputError(f"it has more cells than {past_limit('file_bytes')}")
    above = [row for row in rows if row.line < header.line and row.is_numeric]
    if sum(bool(cell) for row in above for cell in row.cells) > 1:
        raise InputError(
            f"holds numbers, but is above the header on line {header.line}; move it or remove it",
            f"line {above[0].line}",
        )
    for row in rows:
        cells = row.cells if len(row.cells) == width else (row.cells + ("",) * width)[:width]
        if row.line == header.line:
            continue
        if row.line < header.line or row.is_comment or cells == header.cells:
            passed.append(row)
        elif any(row.cells[width:]):
            raise InputError(
                f"has {len(row.cells)} cells, but the header has {width}; "
                "if a comma is the decimal mark, separate the columns with semicolons",
                f"line {row.line}",
            )
        else:
            body.append(Row(row.line, cells, row.lines))
    return Table(header, tuple(body), tuple(passed))


def parse_table(text: str, is_header: Callable[[Sequence[str]], bool], expected: str) -> Table:
    """The table that starts at the first header row. Titles above it, blank rows and # comments are passed over."""
    if not text.strip():
        raise InputError(f"it is empty. It needs {expected}")
    found: list[tuple[Row, str]] = []
    for separator in SEPARATORS:
        if separator == " " and found:  # a title with a column's name in it would pass for such a header
            break
        rows = [row for row in first_rows(text, separator) if not row.is_comment]
        headers = [index for index, row in enumerate(rows) if is_header(row.cells)]
        while len(headers) > 1 and headers[1] == headers[0] + 1:  # so would a title just above the header
            del headers[0]
        found += [(rows[index], separator) for index in headers[:1]]
    if not found:
        raise InputError(f"it has no header row with {expected}. It starts {shown(text.strip().splitlines()[0])}")
    header, separator = max(found, key=lambda one: (one[0].line, len(one[0].cells)))
    return table_under(header, all_rows(text, separator))


def _decimal_mark(cells: Sequence[str], remedy: str) -> str:
    commas, points = ([cell for cell in cells if mark in cell and is_number(cell)] for mark in ",.")
    for mark, others in ((".", commas), (",", points)):
        grouped = [cell for cell in others if _GROUPED[mark].fullmatch(cell)]
        if len(grouped) == len(others) and not all(map(MAY_BE_THOUSANDS.fullmatch, grouped)):
            return mark  # as in 1,234.5 or 1,234,567
    if commas and points:
        raise InputError(
            f"both {shown(commas[0])} and {shown(points[0])} appear, so the decimal mark is unclear; "
            + (remedy or "use one mark, and no thousands separator")
        )
    if commas and all(map(MAY_BE_THOUSANDS.fullmatch, commas)):
        raise InputError(
            f"the comma in {shown(commas[0])} may be a decimal mark or a thousands separator; "
            + (remedy or "write decimals with a point, and no thousands separator")
        )
    return "," if commas else "."


def number_reader(cells: Iterable[str], mark: str = "", remedy: str = "") -> Callable[[str], float]:
    """A function that reads any of these cells. They share one decimal `mark`, or must make it plain."""
    mark = mark or _decimal_mark(list(cells), remedy)
    other = "," if mark == "." else "."

    def read(cell: str) -> float:
        digits = cell.lower().removesuffix("%").rstrip().replace("∞", "inf")
        if grouped := _GROUPED[mark].fullmatch(digits):
            digits = digits.replace(grouped[1], "")
        if other in digits or not _NUMBER.fullmatch(digits := digits.replace(",", ".")):
            kind = f" with the decimal mark {mark!r}" if other in cell and is_number(cell) else ""
            raise InputError(f"must be a number{kind}, got {shown(cell) if cell else 'an empty cell'}")
        return float(digits) / (100 if cell.endswith("%") else 1)

    return read


def as_text(cell: str) -> str:
    """A cell that a spreadsheet shows as text and never runs as a formula."""
    return "'" + cell if cell.lstrip().startswith(("=", "+", "-", "@")) else cell
