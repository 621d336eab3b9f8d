"""The tables among a file's rows: where each one's data start and end, and which row is its header."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

from srsim.formats.tables._aligned import in_columns, phrases
from srsim.formats.tables._rows import is_data, is_legend, is_missing, is_rule, is_units, is_value, legends_in
from srsim.formats.tables._table import HEAD, Row, Wanted

HEADER_WITHIN = 5000
_WORD = re.compile(r"[^\W\d]{3}")


@dataclass(frozen=True)
class Section:
    """One table's rows. Those `around` it are titles, legends and footnotes."""

    header: Row | None
    body: Sequence[Row]
    around: Sequence[Row]
    legends: dict[int, str] = field(default_factory=dict)


def header_score(row: Row | None, wanted: Wanted) -> int:
    """How many known headings a row has, if it can be a header at all."""
    if row is None or (row.is_comment and row.cells[0] != "#") or not (score := wanted.score(row.cells)):
        return 0
    return 0 if any(map(is_value, row.cells)) or is_legend(row) else score


def sections(rows: Sequence[Row], wanted: Wanted) -> list[Section]:
    """Every table, or one with no data if there is none."""
    groups: list[list[Row]] = []
    preambles: list[list[Row]] = [[]]
    for piece, following in pairwise([*_pieces(rows, wanted), []]):
        if _is_table(piece, wanted) or _is_alike(piece, following, wanted):
            groups.append(piece)
            preambles.append([])
        elif groups and not _is_prose(piece):
            groups[-1] += preambles[-1] + piece
            preambles[-1] = []
        else:
            preambles[-1] += piece
    if not groups:
        return [_section(rows, [], wanted)]
    found = [_section(group, preamble, wanted) for group, preamble in zip(groups, preambles, strict=False)]
    return [*found[:-1], replace(found[-1], around=[*found[-1].around, *preambles[-1]])]


def _pieces(rows: Sequence[Row], wanted: Wanted) -> list[list[Row]]:
    """The rows, cut wherever data are followed by a gap and then by text, or start again under the same header."""
    cuts, first = [0], None
    for index, row in enumerate(rows):
        if first is None:
            first = index if index - cuts[-1] > HEADER_WITHIN or is_data(row) else None
            continue
        before = rows[index - 1]
        if first and row.cells == rows[first - 1].cells:
            start, after = rows[first].cells[0], rows[min(index + 1, len(rows) - 1)].cells[0]
            is_new = wanted.has_options and len(row.cells) > 1 and after == start != before.cells[0] and is_value(start)
        elif row.line > before.line + before.lines or (before.cells[0][:1] in "-=_*~+`" and is_rule(before)):
            is_text = not (is_data(row) or is_missing(row) or is_rule(row) or row.is_comment)
            is_new = is_text and bool(row.text or len(row.filled) == 1 or is_legend(row) or header_score(row, wanted))
        else:
            continue
        if is_new:
            while rows[index - 1].is_comment or is_rule(rows[index - 1]):  # they introduce what follows
                index -= 1
            cuts.append(index)
            first = None
    return [list(rows[start:stop]) for start, stop in pairwise([*cuts, len(rows)])]


def _is_table(rows: Sequence[Row], wanted: Wanted) -> bool:
    """Whether rows are more than a note such as "Build, 12"."""
    start = next((index for index, row in enumerate(rows) if is_data(row)), len(rows))
    data = [row for row in rows[start : start + HEAD] if is_data(row)]
    if not data:
        return False
    narrowest = min(2, len(data[0].filled))
    is_headed = any(
        is_legend(row) or (len(row.filled) >= narrowest and header_score(row, wanted)) for row in rows[:start]
    )
    if is_headed and not data[0].text:
        return True
    if sum(all(map(is_value, row.filled)) for row in data) > 1 - is_headed:
        return True
    kinds = {tuple(is_value(cell) and re.sub(r"\d+([.,]\d+)?", "0", cell) for cell in row.cells) for row in data}
    return len(data) > 5 or (len(data) > 1 and len(kinds) == 1 and is_headed)


def _is_alike(rows: Sequence[Row], following: Sequence[Row], wanted: Wanted) -> bool:
    """Whether a few rows have the shape of those after the gap, which have no header of their own."""
    shapes = [[_places(row) for row in part[:HEAD] if is_data(row) and not row.text] for part in (rows, following)]
    is_headed = any(is_legend(row) or header_score(row, wanted) for row in following[:HEAD])
    return len(shapes[0]) > 1 and shapes[0][-1] in shapes[1][:1] and not is_headed


def _is_prose(rows: Sequence[Row]) -> bool:
    texts = [row for row in rows if not (is_rule(row) or row.is_comment)]
    return all((row.text or len(row.filled) == 1) and _WORD.search(row.words) and not is_data(row) for row in texts)


def _body_start(rows: Sequence[Row]) -> int:
    """The first row of data that is no title, or the first of any missing values just above it."""
    for index, row in enumerate(rows[:HEADER_WITHIN]):
        if is_data(row):
            header = rows[index - 1].cells if index else None
            later = [one for one in rows[index + 1 : index + 9] if not (is_rule(one) or one.is_comment)]
            if not _is_title(row, [one for one in later if one.cells != header]):
                while index and is_missing(rows[index - 1]):
                    index -= 1
                return index
    return len(rows)


def _is_title(row: Row, later: Sequence[Row]) -> bool:
    """Whether a row with a value in it, such as "Build 12", is unlike the rows that follow it."""
    if (data := next(filter(is_data, later), None)) is None:
        return bool(later) and not all(map(is_value, row.filled))
    if all(map(is_value, row.filled)):
        return len(row.filled) == 1 < len(data.filled) and data.line > row.line + 1  # such as a date or a year
    if not row.text and _places(row) == _places(data):
        return False
    starts_unlike = _WORD.search(row.cells[0]) and not is_value(row.cells[0]) and is_value(data.cells[0])
    stands_apart = data.line > row.line + row.lines and len(row.cells) != len(data.cells) and later[1:]
    is_single_spaced = stands_apart and later[1].line == later[0].line + later[0].lines
    return bool(starts_unlike or is_single_spaced) or not all(map(is_data, later[:2]))


def _places(row: Row) -> list[bool]:
    return list(map(is_value, row.cells))


def _section(rows: Sequence[Row], preamble: Sequence[Row], wanted: Wanted) -> Section:
    start = _body_start(rows)
    if rows and rows[0].text:
        start = _under_aligned_header(rows, start, wanted)
        header, body, legends = in_columns(rows[:start], rows[start:], wanted)
    else:
        index = _known_header(rows, start, wanted)
        if index is None:
            index = _other_header(rows, start)
        header, legends = _commented_header(rows[:start], wanted) if index is None else rows[index], {}
        start = start if index is None else index + 1
        while header and start < len(rows) and (is_rule(rows[start]) or is_units(rows[start])):
            units = zip(header.cells, rows[start].cells, strict=False) if is_units(rows[start]) else ()
            legends |= {i: f"{heading} {unit}" for i, (heading, unit) in enumerate(units) if unit}
            start += 1
        body = rows[start:]
    taken = range(header.line, header.line + header.lines) if header else ()
    around = [row for row in (*preamble, *rows[:start]) if row.line not in taken]
    return Section(header, body, around, legends | legends_in(around, header.cells if header else ()))


def _known_header(rows: Sequence[Row], start: int, wanted: Wanted) -> int | None:
    """The row with the most known headings, unless it is a title with more text between it and the data."""
    scores = [header_score(row, wanted) for row in rows[: min(start, HEADER_WITHIN) + HEAD]]
    for index, score in enumerate(scores[:start]):
        below = rows[index + 1 : min(start, index + HEAD)] if score else []
        between = [row for row in below if not (is_rule(row) or row.is_comment)]
        has_gap = between and between[0].line > rows[index].line + rows[index].lines and len(between[0].filled) == 1
        if score and start < len(rows) and len(rows[index].filled) == 1:
            is_narrower = len(rows[index].cells) == 1 < min(len(row.filled) for row in rows[start : start + 3])
            scores[index] *= not (has_gap or is_narrower or any(map(is_legend, between)))
    if not any(scores):
        return None
    index = scores.index(max(scores))
    while scores[index + 1 : index + 2] == [scores[index]]:  # a title may read like a heading
        index += 1
    return index


def _other_header(rows: Sequence[Row], start: int) -> int | None:
    """A row of unknown words that is as wide as the data below it."""
    above = [index for index in range(min(start, len(rows))) if not is_rule(rows[index])]
    while len(above) > 1 and is_units(rows[above[-1]]) and len(rows[above[-2]].filled) > 1:
        above.pop()
    if not above or start == len(rows):
        return None
    width = max(index + 1 for row in rows[start : start + HEAD] for index, cell in enumerate(row.cells) if cell)
    index = above[-1]
    if len(rows[index].cells) < width or rows[index].is_comment or is_legend(rows[index]):
        return None
    # Reports with no date must not pass for the header, and the header for a title.
    while index and len(rows[index - 1].filled) >= width and not is_rule(rows[index - 1]):
        if width <= 2 and len(rows[index].filled) >= width:
            break  # a title may well have one comma
        index -= 1
    return index


def _commented_header(above: Sequence[Row], wanted: Wanted) -> Row | None:
    """A header such as "# time,count", which NumPy writes."""
    if not above or not above[-1].is_comment:
        return None
    row = above[-1]._replace(cells=(above[-1].cells[0].lstrip("# "), *above[-1].cells[1:]))
    return row if header_score(row, wanted) else None


def _under_aligned_header(rows: Sequence[Row], start: int, wanted: Wanted) -> int:
    """The start of the data, of which the first rows may have so many words that they read like sentences."""
    index = start
    while index and any(map(is_value, rows[index - 1].cells)) and not rows[index - 1].is_comment:
        index -= 1
    above = next((row for row in reversed(rows[:index]) if not is_rule(row)), None)
    if index < start and above and not is_legend(above):
        headings = [words for words, _, _ in phrases(above)]
        if (len(headings) > 1 and wanted.score(headings)) or 2 * wanted.score(above.cells) >= len(above.cells) > 1:
            return index
    return start
