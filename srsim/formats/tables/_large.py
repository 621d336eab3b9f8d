"""The quick way through a long text: its first lines are read as any text is, and pandas parses the rows.

Whatever is irregular, such as a comment among the rows, gives no table here, or a cell that is not a number or a date.
The caller then reads the whole text line by line, which settles what it means.
"""

import io
import warnings
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from srsim.base import InputError
from srsim.base.arrays import Array, Bools, Ints
from srsim.formats.tables._cells import is_number, spelled
from srsim.formats.tables._dates import ISO
from srsim.formats.tables._table import HEAD, StoredColumn, Table, Wanted
from srsim.formats.tables._text import ONE_COLUMN, SPACES, is_bordered, text_table

_FIRST_LINES = (120, 500, 5000)
_BLOCK = 1 << 18  # so many bytes are searched at a time, to stay in the cache
_NEWLINE, _RETURN, _QUOTE = b'\n\r"'


def large_table(content: bytes, wanted: Wanted) -> Table | None:
    """The table in UTF-8 text, if it is long and regular."""
    if (start := _first_rows(content, wanted)) is None:
        return None
    head, offset = start
    is_comma = head.separator != "," and any(
        "," in cell and is_number(cell) for column in head.columns for cell in column.texts
    )
    mark = "," if is_comma else "."
    dated = [index for index, column in enumerate(head.columns) if all(map(ISO.fullmatch, column.texts))]
    started = datetime.now()
    try:
        frame = _parsed(content, offset, head.separator, decimal=mark, parse_dates=dated, date_format="ISO8601")
    except (ValueError, Warning):
        return None
    if any(_has_made_up_date(frame[index], content, started) for index in dated):
        return None
    width = len(head.columns)
    if frame.shape[1] < width or frame.iloc[:, width:].notna().any(axis=None):
        return None
    if head.separator == SPACES and frame.isna().any(axis=None):  # only positions tell which cell is the empty one
        return None
    if frame[0].dtype.kind == "O" and content.find(b"#", offset) >= 0 and frame[0].str.match(r"\s*#+(\s|$)").any():
        return None
    if (found := _row_lines(content, offset, len(frame), head.separator)) is None:
        return None
    lines, joined = (part + head.lines[0] for part in found)

    def written(index: int) -> Sequence[str]:
        return list(map(spelled, _parsed(content, offset, head.separator, usecols=[index], dtype=object)[index]))

    columns = (StoredColumn(frame[i], head.columns[i].head, partial(written, i), mark) for i in range(width))
    return replace(head, columns=tuple(columns), lines=lines, joined=joined)


def _first_rows(content: bytes, wanted: Wanted) -> tuple[Table, int] | None:
    """The table in the first lines, and the place in the content where its rows start."""
    for count in _FIRST_LINES:
        lines = _first_lines(content, count)
        text = b"".join(lines).decode().replace("\r\n", "\n")
        if len(lines) < count or "\r" in text or is_bordered(text):
            return None
        try:
            head = text_table(text, wanted)
        except InputError:
            return None
        if len(head.lines) >= HEAD:
            first = int(head.lines[0])
            has_spaced_dates = head.separator == SPACES and len(lines[first - 1].split()) != len(head.columns)
            if head.series > 1 or has_spaced_dates or any(row.line > first for row in head.passed):
                return None
            return head, sum(map(len, lines[: first - 1]))
    return None


def _first_lines(content: bytes, count: int) -> list[bytes]:
    """So many lines, and any more that it takes to close a quote."""
    lines, quotes = [], 0
    for line in io.BytesIO(content):
        lines.append(line)
        quotes += line.count(b'"')
        if len(lines) >= count and (quotes % 2 == 0 or len(lines) > 10 * count):
            break
    return lines


def _parsed(content: bytes, offset: int, separator: str, **options: Any) -> pd.DataFrame:
    source = io.BytesIO(content)
    source.seek(offset)
    with warnings.catch_warnings(action="error"):  # such as that of mixed types in a column
        frame: pd.DataFrame = pd.read_csv(
            source,
            sep={ONE_COLUMN: "\x1f", SPACES: r"\s+"}.get(separator, separator),
            header=None,
            skipinitialspace=True,
            keep_default_na=False,
            na_values=[""],
            **options,
        )
    return frame


def _has_made_up_date(values: "pd.Series[Any]", content: bytes, started: datetime) -> bool:
    """pandas takes "today" for the present moment, and a number such as a total of 2500 for the start of a year."""
    if not isinstance(values.dtype, np.dtype) or values.dtype.kind != "M" or values.hasnans:
        return False
    ticks, day = values.to_numpy("M8[us]").view(np.int64), 86_400_000_000
    start, stop = np.array([started, datetime.now()], "M8[us]").view(np.int64)
    midnights = pd.unique(ticks[ticks // day * day == ticks]).view("M8[us]").astype("M8[D]")
    new_years = midnights[midnights == midnights.astype("M8[Y]")]
    return bool(((ticks >= start) & (ticks <= stop)).any()) or any(
        str(one).encode() not in content for one in new_years
    )


def _newlines_and_quotes(codes: Array) -> tuple[Ints, Bools]:
    """Their places, and which of them are quotes."""
    places = []
    for start in range(0, len(codes), _BLOCK):
        block = codes[start : start + _BLOCK]
        places.append(start + np.flatnonzero((block == _NEWLINE) | (block == _QUOTE)))
    marks = np.concatenate(places)
    return marks, codes[marks] == _QUOTE


def _row_lines(content: bytes, offset: int, rows: int, separator: str) -> tuple[Ints, Ints] | None:
    """Each row's line, counted from the first row's, and the first and last line of each row that takes several."""
    stop = len(content)
    while content[stop - 1] in b"\r\n":
        stop -= 1
    codes = np.frombuffer(content, np.uint8)[offset:stop]
    blocks = (codes[start : start + _BLOCK] for start in range(0, len(codes), _BLOCK))
    if sum(np.count_nonzero(block == _NEWLINE) for block in blocks) + 1 == rows:
        return np.arange(rows), np.empty((0, 2), dtype=np.int64)
    marks, is_quote = _newlines_and_quotes(codes)
    newlines, quotes, is_quoted = marks[~is_quote], marks[is_quote], np.logical_xor.accumulate(is_quote)
    # A quote must open at the start of a cell and close at its end, or be one of a doubled pair.
    beside = np.concatenate([quotes[::2] - 1, quotes[1::2] + 1]).clip(0, len(codes) - 1)
    if len(quotes) % 2 or codes[beside].tobytes().translate(None, separator.encode() + b'\n\r"'):
        return None
    last_lines = np.append(np.flatnonzero(~is_quoted[~is_quote]), len(newlines))
    first_lines = np.append(0, last_lines[:-1] + 1)
    starts = np.append(0, newlines + 1)[first_lines]
    is_filled = (codes[starts] != _NEWLINE) & (codes[starts] != _RETURN)
    if np.count_nonzero(is_filled) != rows:
        return None
    is_joined = last_lines > first_lines
    return first_lines[is_filled], np.column_stack([first_lines[is_joined], last_lines[is_joined]])
