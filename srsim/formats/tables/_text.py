"""The rows of a text, and what separates their cells."""

import csv
import re
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from srsim.base import InputError, limit, past_limit
from srsim.formats.tables._aligned import token_rows
from srsim.formats.tables._assembly import table_among
from srsim.formats.tables._cells import is_one_number, trimmed
from srsim.formats.tables._rows import is_data, is_rule, is_time
from srsim.formats.tables._sections import HEADER_WITHIN, Section, header_score, sections
from srsim.formats.tables._table import Row, Table, Wanted

ONE_COLUMN = "\0"
"""A separator that no text holds."""
SPACES = " "
_DELIMITERS = "\t;|,"
_MOST_LINES = 10_000_000
_ROWS_TRIED = 60
_LINE = re.compile(r"[^\n]*\n|[^\n]+")
_LIKE_DATA = re.compile(r"^\W*\d|[,;|\t][ \"]*\d|\d:\d\d")
_BARS = str.maketrans(dict.fromkeys("│┃║", "|"))
_UNDER_HEADER = re.compile(r"(\|:?-+:?)+\|")
_EMPHASIS = re.compile(r"(\*\*|__|\*|`)(.+)\1")
_NOT_TABLES = {
    r'\s*(\[\s*)?\{\s*"': "it is JSON; save it as CSV, or in Python pass the frame from pandas.read_json",
    r"(?i)\s*<(!doctype|html|table|\?xml)": "it is HTML or XML; open it in a spreadsheet program, and save it as CSV",
}


def text_table(text: str, wanted: Wanted) -> Table:
    """The table in a text with plain line ends."""
    for start, problem in _NOT_TABLES.items():
        if re.match(start, text[:1000]):
            raise InputError(problem)
    if (lines := text.count("\n")) > max(_MOST_LINES, limit("file_bytes") // 10):  # each takes 200 bytes of memory
        raise InputError(f"its {lines:,} lines are more than a tenth of {past_limit('file_bytes')}")
    # The csv module's limit holds for the whole process, and a tracker's cell may be a long log.
    csv.field_size_limit(max(csv.field_size_limit(), min(len(text), 2**31 - 1)))
    separator = _separator(text, _head_length(text), wanted) or _separator(text, HEADER_WITHIN, wanted) or ONE_COLUMN
    return table_among(_all_rows(text, separator), wanted, separator)


def _lines(text: str) -> Iterator[str]:
    return (line[0] for line in _LINE.finditer(text))


def is_bordered(text: str) -> bool:
    """Whether the text has a table with bars at both ends of each row, as in Markdown."""
    barred = [line.strip() for line in text[:100_000].translate(_BARS).split("\n") if "|" in line]
    return sum(line[0] == line[-1] == "|" for line in barred) > 0.7 * len(barred)


def _bordered_rows(text: str) -> Iterator[Row]:
    for number, line in enumerate(_lines(text), 1):
        line = line.translate(_BARS).strip()
        parts = re.split(r"(?<!\\)\|", line[1:].removesuffix("|")) if line.startswith("|") else [line]
        cells = [trimmed(part.replace("\\|", "|")) for part in parts]
        if any(cells) and not _UNDER_HEADER.fullmatch(line):
            yield Row(number, tuple(plain[2] if (plain := _EMPHASIS.fullmatch(cell)) else cell for cell in cells))


def _rows(text: str, separator: str, *, strict: bool = False) -> Iterator[Row]:
    """Each row that is not blank."""
    if separator == SPACES:
        yield from token_rows(_lines(text))
    elif separator == "|" and is_bordered(text):
        yield from _bordered_rows(text)
    else:
        reader, line = csv.reader(_lines(text), delimiter=separator, skipinitialspace=True, strict=strict), 0
        for cells in reader:
            if any(kept := tuple(map(trimmed, cells))):
                yield Row(line + 1, kept, reader.line_num - line)
            line = reader.line_num


def _all_rows(text: str, separator: str) -> list[Row]:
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


class _Trial(NamedTuple):
    """How well a separator fits the start of a text. The greater trial is the better."""

    is_known: bool
    """Whether it gives a header with known headings, and data in columns."""
    covered: int
    """The lines that it makes into such data."""
    score: int
    header_line: int

    @classmethod
    def of(cls, section: Section, wanted: Wanted) -> "_Trial":
        header = section.header
        score = header_score(header, wanted) if header and len(header.cells) > 1 else 0
        covered = sum(row.lines for row in section.body if len(row.cells) > 1 and is_data(row))
        return cls(bool(score and covered), covered, score, header.line if header and score else 0)


def _head_length(text: str) -> int:
    """So many rows should reach past the preamble, and well into the data."""
    lines = enumerate(islice(_lines(text), HEADER_WITHIN), 1)
    like_data = (number for number, line in lines if _LIKE_DATA.search(line[:200]))
    return next(islice(like_data, _ROWS_TRIED, None), HEADER_WITHIN)


def _first_section(text: str, separator: str, length: int, wanted: Wanted) -> Section:
    try:
        return sections(list(islice(_rows(text, separator), length)), wanted)[0]
    except csv.Error:
        return Section(None, (), ())


def _separator(text: str, length: int, wanted: Wanted) -> str | None:
    """What separates the cells, if so many rows show it.

    A known header decides first, for a delimiter and then for spaces. Otherwise the data's own shape does.
    """
    start = "".join(islice(_lines(text), length)).translate(_BARS)
    found = {one: _first_section(text, one, length, wanted) for one in _DELIMITERS if one in start}
    trials = {one: _Trial.of(section, wanted) for one, section in found.items() if not _is_spacing(one, section)}
    best = max(trials, key=trials.__getitem__, default=SPACES)
    delimited = trials.get(best, _Trial(False, 0, 0, 0))
    if delimited.is_known:
        return best
    if "|" in found and not delimited.covered and is_bordered(text):
        return "|"  # one column
    section = _first_section(text, SPACES, length, wanted)
    spaced = _Trial.of(section, wanted)
    is_cut_wrongly = section.header and delimited.covered and best in section.header.words
    if spaced.is_known and spaced.covered >= delimited.covered and not is_cut_wrongly:
        return SPACES
    if sum(map(is_data, section.body)) >= delimited.covered and _is_one_column(section, wanted):
        return ONE_COLUMN
    is_spaced_header = best == "\t" and section.header and not found[best].header
    if (delimited.covered or delimited.score) and delimited.covered >= spaced.covered and not is_spaced_header:
        return best
    if spaced.covered or spaced.score:
        return SPACES
    return ONE_COLUMN if section.body else None


def _is_spacing(separator: str, section: Section) -> bool:
    """Whether tabs only line up the columns, or commas are only decimal marks between spaces."""
    data = [row for row in section.body if not (row.is_comment or is_rule(row))]
    if separator not in "\t," or not data or 2 * sum(row.is_numeric for row in data) < len(data):
        return False
    numeric = [cell for row in data if row.is_numeric for cell in row.cells]
    if any(" " in cell and not is_one_number(cell) and not is_time(cell) for cell in numeric):
        return separator == "\t" or section.header is None or len(section.header.cells) == 1
    rows = [*([section.header] if section.header else []), *data]
    places = {tuple(index for index, cell in enumerate(row.cells) if cell) for row in rows}
    return separator == "\t" and len(places) > 1 and len(set(map(len, places))) == 1


def _is_one_column(section: Section, wanted: Wanted) -> bool:
    """Whether each line is one value, although it may hold a comma or a space, as in 1 200,5 or May 3, 2024."""
    data = [row for row in section.body if is_data(row)]
    plain = [row for row in data if len(row.cells) == 1 or not row.cells[0].rstrip(":").isalpha()]
    data = plain if 2 * len(plain) > len(data) else data  # a few lines may be such as "Phase 2"
    lines = [trimmed(row.text.strip().strip('"')) for row in data]
    if not data or len(section.legends) > 1 or any("\t" in row.text.strip() for row in data):
        return False
    if not all(is_one_number(line) or is_time(line) for line in lines):
        return False
    parts = [re.split("[, ]", line) for line in lines if is_one_number(line)]
    if not all(len(one) > 1 for one in parts) or not parts or wanted.decimal == "comma":
        return True
    if _counts_rows([one[0] for one in parts]) or any("  " in row.text.strip() for row in data):
        return False
    above = [row for row in (*section.around, section.header) if row and row.line < data[0].line and not is_rule(row)]
    heading = max(above).words if above else ""
    if all("," in line for line in lines):
        is_heading = bool(above) and (max(above).line + 1 == data[0].line or wanted.score([heading]) > 0)
        return is_heading and "," not in heading
    return any("," in line for line in lines) or bool(wanted.score([heading]))


def _counts_rows(cells: Sequence[str]) -> bool:
    return len(cells) > 2 and list(cells) == [str(number) for number in range(1, len(cells) + 1)]
