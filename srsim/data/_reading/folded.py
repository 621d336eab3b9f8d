"""Tables whose headings repeat side by side. Books fold one long record so, and spreadsheets hold several."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from srsim.base import InputError
from srsim.data._reading.columns import Options
from srsim.formats.tables import Column, Row, Table


def one_series(table: Table, options: Options) -> tuple[Table, list[str]]:
    """The table with one row a failure or a period, and a note if it had to be rearranged."""
    blocks = _blocks(table)
    series = options.series if table.series == 1 else None
    if len(blocks) < 2:
        if series and series > 1:
            raise InputError("the file holds one series; leave it out", "--series")
        return table, []
    if series and series <= len(blocks):
        return blocks[series - 1], []
    numbers = [int(name) for name in options.columns.values() if name.isdecimal() and len(name) < 9]
    if series is None and max(numbers, default=0) <= len(blocks[0].columns) and _continue(blocks):
        return _stacked(blocks), [f"its {len(blocks)} blocks of columns continue each other, and are read as one"]
    if numbers and series is None:
        return table, []
    choices = " or ".join(f"--series {number}" for number in range(1, min(len(blocks), 8) + 1))
    raise InputError(
        f"it holds {len(blocks)} series side by side; give {choices}. If they are one record, put them under each other"
    )


def _blocks(table: Table) -> list[Table]:
    """The runs of columns that have the same headings, each down to its last value."""
    headed = [index for index, heading in enumerate(table.header.cells) if heading]
    headings = [table.header.cells[index] for index in headed]
    width = headings.index(headings[0], 1) if headings and headings[0] in headings[1:] else 0
    if width < 2 or headings != headings[:width] * (len(headings) // width):
        return []
    header = Row(table.header.line, tuple(headings[:width]))
    legends = {place: table.legends[index] for place, index in enumerate(headed[:width]) if index in table.legends}
    blocks = []
    for start in range(0, len(headed), width):
        columns = tuple(table.columns[index] for index in headed[start : start + width])
        rows = np.flatnonzero(~np.all([column.is_empty for column in columns], axis=0))
        blocks.append(replace(table, header=header, columns=columns, legends=legends).take(rows))
    return blocks


def _continue(blocks: list[Table]) -> bool:
    """Whether some column rises, and every one that does goes on in each block from where the last left off."""
    verdicts = []
    for columns in zip(*(block.columns for block in blocks if len(block.lines)), strict=True):
        parts = [numbers[~np.isnan(numbers)] for column in columns if (numbers := column.rough_numbers) is not None]
        if len(parts) < len(columns) or not all(map(len, parts)):
            continue
        steps = np.concatenate([np.diff(part) for part in parts])
        if (steps > 0).any() and np.mean(steps >= 0) >= 0.9:
            verdicts.append(all(before[-1] <= after[0] for before, after in pairwise(parts)))
    return bool(verdicts) and all(verdicts)


def _stacked(blocks: list[Table]) -> Table:
    columns = zip(*(block.columns for block in blocks), strict=True)
    return replace(
        blocks[0],
        columns=tuple(Column([cell for part in parts for cell in part.texts]) for parts in columns),
        lines=np.concatenate([block.lines for block in blocks]),
    )
