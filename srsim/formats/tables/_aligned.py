"""Columns that only spaces and tabs set apart, under headings that may take several words and lines."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import TypeAlias

from srsim.formats.tables._cells import is_one_number, trimmed
from srsim.formats.tables._rows import continues_legend, is_legend, is_rule, is_time, is_value
from srsim.formats.tables._table import HEAD, Row, Wanted

_Piece: TypeAlias = tuple[str, int, int]
"""Some text, with the positions at which it starts and stops."""
_Span: TypeAlias = tuple[int, int]

_TOKEN = re.compile(r'"[^"]{0,1000}"|\S+')
_HEADING = re.compile(r'"[^"]*"|(?:\([^()]*\)|\S)+(?: [(\[][^()\[\]]*[)\]])?')  # keeps "time (h)" whole
_PHRASE = re.compile(r"\S+(?: \S+)*")
_JOINING_WORDS = {"between", "of", "to", "per", "since", "in", "at", "from", "cumulative", "total"}
_MOST_HEADER_LINES = 4
_LONGEST_DATE = 7
_WIDEST = 2000


def token_rows(lines: Iterable[str]) -> Iterator[Row]:
    """Each line that is not blank, cut at every run of spaces."""
    for number, line in enumerate(lines, 1):
        tokens = [token.strip('"') for token in _TOKEN.findall(line)] if '"' in line else line.split()
        if any(cells := tuple(map(trimmed, tokens))):
            yield Row(number, cells, 1, line.rstrip())


def _pieces(row: Row, form: re.Pattern[str]) -> list[_Piece]:
    text = row.text[:_WIDEST].expandtabs()
    return [(trimmed(found[0].strip('"')), *found.span()) for found in form.finditer(text)]


def phrases(row: Row) -> list[_Piece]:
    """The parts of a line that a tab or two spaces set apart."""
    if "\t" in row.text:  # a tab that is one place wide sets them apart too
        parts = [words for cell in row.text[:_WIDEST].split("\t") for words in _PHRASE.findall(cell)]
        text, found, stop = row.text.expandtabs(), [], 0
        for words in parts:
            start = text.index(words, stop)
            found.append((trimmed(words.strip('"')), start, stop := start + len(words)))
        return found
    return _pieces(row, _PHRASE)


def in_columns(
    above: Sequence[Row], body: Sequence[Row], wanted: Wanted
) -> tuple[Row | None, Sequence[Row], dict[int, str]]:
    """The header among the rows above the data, the data in columns, and the whole of each heading of several lines."""
    block = _block_above(above)
    repeated = [row.cells for row in block]
    data = [row for row in body if row.cells not in repeated and not (row.is_comment or is_rule(row))]
    if not data:
        return block[-1] if block and wanted.score(block[-1].cells) else None, body, {}
    cut, spans = _by_tokens(data) if len({len(row.cells) for row in data}) == 1 else _by_position(data, block)
    header, legends = _header(block, spans, [cells[0] for cells in cut[:HEAD]], wanted)
    if header and len(spans) > 1 and len(phrases(block[-1])) == 1 == header.lines and not wanted.score(header.cells):
        is_apart = "\t" in data[0].text.strip() or data[0].line > above[-1].line + 1
        header = None if is_apart else header  # a title that happens to have a word for each column
    cells_by_line = {row.line: cells for row, cells in zip(data, cut, strict=True)}
    rows = [
        row._replace(cells=header.cells if header and row.cells in repeated else cells_by_line.get(row.line, row.cells))
        for row in body
    ]
    return header, rows, legends


def _block_above(above: Sequence[Row]) -> list[Row]:
    """The last lines of text before the data, back to a blank line, a rule or a legend."""
    block: list[Row] = []
    wrapped = {row.line for before, row in pairwise(above) if continues_legend(row, before) and _hangs(row, before)}
    for row in reversed(above):
        if is_legend(row) or row.line in wrapped or (block and (is_rule(row) or row.line + 1 < block[0].line)):
            break
        if not is_rule(row):
            block.insert(0, row)
    return block[-_MOST_HEADER_LINES:]


def _hangs(row: Row, legend: Row) -> bool:
    """Whether a line is one phrase that is indented under a legend's words, as a header would not be."""
    return len(parts := phrases(row)) == 1 and parts[0][1] > phrases(legend)[0][1] + 1


def _by_tokens(data: Sequence[Row]) -> tuple[list[tuple[str, ...]], list[_Span]]:
    """Rows with equally many words have a column for each, though a date may take several."""
    first, cuts = data[0].cells, [0]
    while (start := cuts[-1]) < len(first):
        stops = range(min(start + _LONGEST_DATE, len(first)), start + 1, -1)
        is_whole = (all(_is_spaced_date(row.cells[start:stop]) for row in data[:5]) for stop in stops)
        cuts.append(next((stop for stop, is_one in zip(stops, is_whole, strict=True) if is_one), start + 1))
    pieces = _pieces(data[0], _TOKEN)
    pieces += [("", _WIDEST, _WIDEST)] * (len(first) - len(pieces))
    spans = [(pieces[start][1], pieces[stop - 1][2]) for start, stop in pairwise(cuts)]
    if len(spans) == len(first):
        return [row.cells for row in data], spans
    return [tuple(" ".join(row.cells[start:stop]) for start, stop in pairwise(cuts)) for row in data], spans


def _is_spaced_date(tokens: Sequence[str]) -> bool:
    """A word after the time of day might be a zone, but only capitals make that likelier than another column."""
    is_word = tokens[-1].isalpha() and len(tokens[-1]) > 2 and not tokens[-1].isupper()
    return not is_word and is_time(" ".join(tokens))


def _by_position(data: Sequence[Row], block: Sequence[Row]) -> tuple[list[tuple[str, ...]], list[_Span]]:
    """Rows with empty cells, or with words in a cell, are cut where every one of them is blank."""
    tokens = [_pieces(row, _TOKEN) for row in data]
    spans = _merged({(start, stop) for pieces in tokens for _, start, stop in pieces})
    headings = max(map(phrases, block), key=len, default=[])
    for index in range(len(spans) - 1, 0, -1):
        left, right = spans[index - 1], spans[index]
        pairs = [[_within(pieces, left), _within(pieces, right)] for pieces in tokens[:HEAD]]
        is_apart = any(all(is_value(pair[side]) for pair in pairs if pair[side]) for side in (0, 1))
        is_headed = any(start < right[1] and stop > right[0] and start >= left[1] for _, start, stop in headings)
        is_one_date = all(is_time(" ".join(pair)) for pair in pairs if all(pair)) and any(map(all, pairs))
        if is_one_date or not (is_apart or is_headed):
            spans[index - 1 : index + 1] = [(left[0], right[1])]
    cut = [tuple(_within(pieces, span) for span in spans) for pieces in tokens]
    has_run_together = any(map(_has_run_together, zip(*cut, strict=True)))
    longest = max(data, key=lambda row: len(row.cells))
    is_ragged = longest.is_numeric and len(spans) != len(longest.cells) and len(spans) != len(headings)
    if has_run_together or is_ragged or any(len(row.text) > _WIDEST for row in data):
        # They do not line up, so a short row lacks its last cells.
        return [row.cells for row in data], [(start, stop) for _, start, stop in _pieces(longest, _TOKEN)]
    return cut, spans


def _has_run_together(cells: Sequence[str]) -> bool:
    """Whether a column's cells all start or all end with a value, and yet some hold more than that."""
    filled = [cell.split() for cell in cells if cell]
    has_values = any(all(is_value(words[end]) for words in filled[:HEAD]) for end in (0, -1))
    return has_values and not all(is_time(cell) or is_one_number(cell) for cell in cells if " " in cell)


def _merged(spans: Iterable[_Span]) -> list[_Span]:
    merged: list[_Span] = []
    for start, stop in sorted(spans):
        if merged and start <= merged[-1][1]:
            merged[-1] = merged[-1][0], max(stop, merged[-1][1])
        else:
            merged.append((start, stop))
    return merged


def _within(pieces: Sequence[_Piece], span: _Span) -> str:
    return " ".join(text for text, start, _ in pieces if span[0] <= start < span[1])


def _nearest(pieces: Sequence[_Piece], spans: Sequence[_Span]) -> list[str]:
    """The pieces of a line, each given to the column that it overlaps most or lies nearest."""
    if len(pieces) == len(spans):
        return [text for text, _, _ in pieces]
    cells: list[list[str]] = [[] for _ in spans]
    for text, start, stop in pieces:
        overlaps = [min(stop, right) - max(start, left) for left, right in spans]
        cells[overlaps.index(max(overlaps))].append(text)
    return [" ".join(words) for words in cells]


def _header(
    block: Sequence[Row], spans: Sequence[_Span], first_column: Sequence[str], wanted: Wanted
) -> tuple[Row | None, dict[int, str]]:
    if not block:
        return None, {}
    lines = [row for row in block if not row.is_comment]
    fitting = [row for row in lines if len(phrases(row)) == len(spans) > 1 and not any(map(is_value, row.cells))]
    last = block[-1]
    if lines and not wanted.score(_one_line(last, spans, first_column, wanted)):
        last = lines[-1]  # a comment is a header only if its headings are known
    cells = _one_line(last, spans, first_column, wanted)
    if fitting:
        stack = [_nearest(phrases(row), spans) for row in lines[lines.index(fitting[0]) :]]
        # If the last line has known headings throughout, what stands above it is a title.
        if wanted.score(cells) <= max(wanted.score(stack[0]), len(spans) - 1):
            wholes = (" ".join(filter(None, words)) for words in zip(*stack, strict=True))
            legends = {index: whole for index, whole in enumerate(wholes) if whole != stack[0][index]}
            return Row(fitting[0].line, tuple(stack[0]), len(stack)), legends
    is_header = any(cells) and (wanted.score(cells) or not last.is_comment) and not any(map(is_value, cells))
    return Row(last.line, tuple(cells)) if is_header else None, {}


def _one_line(row: Row, spans: Sequence[_Span], first_column: Sequence[str], wanted: Wanted) -> list[str]:
    """A line's headings, which are all empty if it is a title."""
    words, parts, width = _pieces(row, _HEADING), phrases(row), len(spans)
    if row.is_comment and width not in (len(words), len(parts)):
        row = row._replace(text=row.text.replace("#", " "))
        words, parts = _pieces(row, _HEADING), phrases(row)
    texts = [text for text, _, _ in words]
    if len(parts) == width:
        return [text for text, _, _ in parts]
    if len(parts) == 1 and wanted.score([parts[0][0]]) and _JOINING_WORDS & set(map(str.lower, texts)):
        return [""] * width  # "Time between failures" is not three headings
    if len(words) == width:
        return texts
    has_row_names = list(first_column) in ([str(i + k) for i in range(len(first_column))] for k in (0, 1))
    if has_row_names and len(words) == width - 1 > 0 and (len(words) > 1 or row.text[0] in ' \t"'):  # R and pandas
        return ["", *texts]
    return _nearest(parts, spans) if len(parts) > 1 else [""] * width
