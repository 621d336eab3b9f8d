"""From rows to the one table that is wanted, with every row as wide as the header."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest

import numpy as np

from srsim.base import InputError, limit, past_limit, shown
from srsim.formats.tables._dates import is_date
from srsim.formats.tables._rows import is_rule, is_value
from srsim.formats.tables._sections import Section, header_score, sections
from srsim.formats.tables._table import HEAD, Column, Row, Table, Wanted

_MOST_ACROSS = 6


def table_among(rows: Sequence[Row], wanted: Wanted, separator: str = "") -> Table:
    """The only table among these rows, or the chosen one."""
    if not rows:
        raise InputError("it is empty; add a header and the data")
    found = sections(rows, wanted)
    section, place = found[0], "line" if separator else "row"
    if len(found) > 1:
        if wanted.series is None or wanted.series > len(found):
            raise InputError(_several(found, wanted, place))
        section = found[wanted.series - 1]
        is_headed = section.legends or header_score(section.header, wanted)
        if not is_headed and _width(section.body) == _width(found[0].body):
            section = replace(section, header=found[0].header, legends=found[0].legends)
    section = _turned(section, wanted) or section
    if not section.body and not section.header:
        raise InputError(f"it has no numbers or dates. It starts {shown(rows[0].words)}")
    return replace(_table(section, place), separator=separator, series=len(found))


def _turned(section: Section, wanted: Wanted) -> Section | None:
    """A table that runs across the page, with a heading at the start of each row."""
    rows = section.body
    if header_score(section.header, wanted) or not rows or len(rows) > _MOST_ACROSS or len(rows[0].filled) < 3:
        return None
    header = Row(rows[0].line, tuple(row.cells[0] for row in rows))
    if not header_score(header, wanted) or not all(is_value(cell) for row in rows for cell in row.filled[1:]):
        return None
    cells = zip_longest(*(row.cells[1:] for row in rows), fillvalue="")
    around = [*section.around, *filter(None, [section.header])]
    return Section(header, [Row(header.line, one) for one in cells if any(one)], around)


def _several(found: Sequence[Section], wanted: Wanted, place: str) -> str:
    spans = [f"{place}s {one.body[0].line} to {one.body[-1].line}" if one.body else "no rows" for one in found[:8]]
    if not wanted.has_options:
        return f"it holds {len(found):,} tables ({', '.join(spans)}); join them under one header, or keep one"
    options = " or ".join(f"--series {number} ({span})" for number, span in enumerate(spans, 1))
    return f"it holds {len(found):,} tables; give {options}. If they are one record, remove the text between them"


def _width(body: Sequence[Row]) -> int:
    rows = (row.cells for row in body if not row.is_comment and not is_rule(row))
    return max((max(index + 1 for index, cell in enumerate(cells) if cell) for cells in rows if any(cells)), default=1)


def _table(section: Section, place: str) -> Table:
    header, rows = (section.header, section.body) if section.header else _headless(section)
    above = [row for row in section.around if row.line < header.line and row.is_numeric]
    if sum(len(row.filled) for row in above) > 1:
        problem = f"holds numbers, but is above the header on {place} {header.line}; move it or remove it"
        raise InputError(problem, f"{place} {above[0].line}")
    if len(header.cells) * len(rows) > limit("file_bytes"):
        raise InputError(f"it has more cells than {past_limit('file_bytes')}")
    body, passed = _data_rows(header, rows, place)
    return Table(
        header,
        tuple(Column([row.cells[index] for row in body]) for index in range(len(header.cells))),
        np.array([row.line for row in body], dtype=np.int64),
        section.legends,
        tuple(sorted([*passed, *(row for row in section.around if not is_rule(row))])),
        [(row.line, row.line + row.lines - 1) for row in body if row.lines > 1],
    )


def _headless(section: Section) -> tuple[Row, Sequence[Row]]:
    """A header made of the legends, if there are any, and the rows. A list typed on one line is a column."""
    rows, legends = section.body, section.legends
    listed = [row for row in rows[:HEAD] if not row.is_comment]
    if len(listed) == 1 and listed[0].is_numeric and len(legends) < 2:
        rows = [Row(listed[0].line, (cell,)) for cell in listed[0].filled]
    width = _width(rows)
    if legends and max(legends) >= width:
        raise InputError(f"its legend names {max(legends) + 1} columns, but the rows have {width}; correct one")
    return Row(0, tuple(legends.get(index, "") for index in range(width))), rows


def _data_rows(header: Row, rows: Sequence[Row], place: str) -> tuple[list[Row], list[Row]]:
    """The rows of data, and the comments and repeated headers among them."""
    width, body, passed, rules = len(header.cells), list[Row](), [], []
    # Where the rows start with a report's title, "# of users is wrong" is one too.
    has_titles = any(" " in row.cells[0] and not (row.is_comment or is_value(row.cells[0])) for row in rows[:HEAD])
    for row in rows:
        cells = row.cells if len(row.cells) == width else (row.cells + ("",) * width)[:width]
        is_plain = cells[0][:1].isalnum()
        if cells == header.cells or (not is_plain and row.is_comment and not (has_titles and any(map(is_date, cells)))):
            passed.append(row)
        elif not is_plain and is_rule(row) and (len(row.words) > 3 or row.words == "```"):
            rules.append(len(body))  # but a few dashes may stand for a missing value
        elif any(row.cells[width:]):
            raise InputError(
                f"has {len(row.cells)} cells, but the header has {width}; add a heading for each column, "
                "or if a comma is the decimal mark, separate the columns with semicolons",
                f"{place} {row.line}",
            )
        else:
            body.append(row if cells is row.cells else row._replace(cells=cells))
    if len(body) > 2 and [count for count in rules if 0 < count < len(body)] == [len(body) - 1]:
        raise InputError(
            "stands alone under a rule, as a total does; remove it or the rule", f"{place} {body[-1].line}"
        )
    return body, passed
