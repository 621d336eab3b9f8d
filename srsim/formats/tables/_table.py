"""A table that has been found in a file, and what its reader looks for."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from srsim.base import InputError
from srsim.base.arrays import Array, Bools, Floats, Ints
from srsim.formats.tables._cells import UNSAVED, is_number, number_reader, spelled

HEAD = 100
"""So many cells show what a column is like."""
_COMMENT = re.compile(r"#+( |$)|\(\d+ rows?( affected)?\)$")  # but not a spreadsheet's #N/A


@dataclass(frozen=True)
class Wanted:
    """How to know the header, and the user's choices. `score` counts a row's known headings; 0 means no header."""

    score: Callable[[Sequence[str]], int]
    has_options: bool = False
    """Whether a message may offer the options below."""
    sheet: str | None = None
    series: int | None = None
    decimal: str | None = None
    project: str | None = None
    """Of a long Parquet file, only this project is read. An empty name means that the user has yet to choose."""


class Row(NamedTuple):
    """A row's trimmed cells, its line in the file, and how many lines it takes."""

    line: int
    cells: tuple[str, ...]
    lines: int = 1
    text: str = ""
    """The line as written, where only spaces set its cells apart."""

    @property
    def is_comment(self) -> bool:
        return bool(_COMMENT.match(self.cells[0]))

    @property
    def is_numeric(self) -> bool:
        return all(is_number(cell) for cell in self.cells if cell)

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    @property
    def words(self) -> str:
        return " ".join(self.filled)


class Column:
    """A column's cells as trimmed text."""

    mark = ""
    """The decimal mark with which `stored_numbers` were parsed, if they came from text that has one."""
    precision = 0.0
    """The relative rounding of numbers that were stored in fewer than 64 bits."""

    def __init__(self, texts: Sequence[str]) -> None:
        self._texts = texts

    def __len__(self) -> int:
        return len(self._texts)

    def __getitem__(self, row: int) -> str:
        return self._texts[row]

    @property
    def texts(self) -> Sequence[str]:
        return self._texts

    @property
    def head(self) -> Sequence[str]:
        return self._texts[:HEAD]

    @property
    def values(self) -> "pd.Series[Any]":
        """The cells in whatever type they have. Text may be untrimmed."""
        return pd.Series(self._texts, dtype=object)

    @property
    def stored_numbers(self) -> Floats | None:
        """The numbers, if they need no parsing. An empty cell gives NaN."""
        return None

    @cached_property
    def is_empty(self) -> Bools:
        return np.array([not cell for cell in self._texts], dtype=bool)

    @cached_property
    def rough_numbers(self) -> Floats | None:
        """If most cells hold numbers, those, with NaN for the rest. They serve to tell what the column is."""
        if self.stored_numbers is not None:
            return self.stored_numbers
        filled = [cell for cell in self.head if cell]
        if 2 * sum(map(is_number, filled)) <= len(filled):
            return None
        read = number_reader((), "," if any("," in cell for cell in filled if is_number(cell)) else ".")
        numbers = np.full(len(self), np.nan)
        for row, cell in enumerate(self.texts):
            with suppress(InputError):
                numbers[row] = read(cell)
        return numbers

    @cached_property
    def distinct(self) -> tuple[Ints, list[str]]:
        """Each row's index among the different cells, and those."""
        return factorized(self.texts)

    def take(self, rows: Ints) -> "Column":
        return Column([self._texts[row] for row in rows])


class StoredColumn(Column):
    """A long column that pandas holds. Its cells become text only on demand, since that takes most of the time.

    A column that was parsed from text has its `head` as written, and `written` gives the rest.
    """

    def __init__(
        self,
        values: "pd.Series[Any]",
        head: Sequence[str] | None = None,
        written: Callable[[], Sequence[str]] | None = None,
        mark: str = "",
    ) -> None:
        self._values, self._head, self._written = values, head, written
        self._kind = values.dtype.kind
        self.mark = mark if self._kind == "f" else ""
        if self._kind == "f" and (size := getattr(values.dtype, "itemsize", 8)) < 8:
            self.precision = float(np.finfo(f"f{size}").eps)

    def __len__(self) -> int:
        return len(self._values)

    def __getitem__(self, row: int) -> str:
        return self.head[row] if 0 <= row < len(self.head) else spelled(self._values.iloc[row])

    @cached_property
    def texts(self) -> Sequence[str]:
        return self._written() if self._written and self._kind in "iuf" else _spelled(self._values)

    @cached_property
    def head(self) -> Sequence[str]:
        return _spelled(self._values[:HEAD]) if self._head is None else self._head

    @property
    def values(self) -> "pd.Series[Any]":
        return self._values

    @cached_property
    def stored_numbers(self) -> Floats | None:
        if self._kind not in "iuf":
            return None
        numbers = self._values.to_numpy(float, na_value=np.nan)
        return _shortest(numbers, self._values.to_numpy(na_value=np.nan)) if self.precision else numbers

    @cached_property
    def is_empty(self) -> Bools:
        if self._kind != "O":
            return self._values.isna().to_numpy()
        codes, cells = self.distinct  # a cell of spaces is empty too
        return np.array([not cell for cell in cells], dtype=bool)[codes]

    @cached_property
    def distinct(self) -> tuple[Ints, list[str]]:
        if self._written and self._kind in "iuf" and list(self.head) != _spelled(self._values[: len(self.head)]):
            return Column(self.texts).distinct  # such names as 007 and 1.10 are more than their numbers
        codes, values = self._values.factorize(use_na_sentinel=False)
        cells = _spelled(pd.Series(values))
        if self._kind in "iu":
            return codes, cells
        merged, cells = factorized(cells)  # trimming may have made some alike
        return merged[codes], cells

    def take(self, rows: Ints) -> Column:
        def written() -> list[str]:
            return [self.texts[row] for row in rows]

        if self._written is None:
            return StoredColumn(self._values.iloc[rows])
        head = [self[row] for row in rows[:HEAD].tolist()]
        return StoredColumn(self._values.iloc[rows], head, written, self.mark)


def factorized(texts: Sequence[str]) -> tuple[Ints, list[str]]:
    """Each text's index among the different ones, and those."""
    codes, different = pd.factorize(np.array(texts, dtype=np.object_))
    return codes, list(different)


def _spelled(values: "pd.Series[Any]") -> list[str]:
    if isinstance(values.dtype, np.dtype) and values.dtype.kind in "iu":
        return [f"{number}" for number in values.tolist()]
    return list(map(spelled, values.to_numpy(na_value=np.nan) if values.dtype.kind == "f" else values.tolist()))


def _shortest(numbers: Floats, narrow: Array) -> Floats:
    """The decimals with the fewest digits that round to the narrow floats, so that 4.3 in 32 bits stays 4.3."""
    result = numbers.copy()
    rows = np.flatnonzero(np.isfinite(numbers) & (numbers != 0))
    exponents = np.floor(np.log10(np.abs(numbers[rows]))).astype(int)
    powers = 10.0 ** np.arange(60)
    for digits in range(np.finfo(narrow.dtype).precision, 10):
        places = digits - 1 - exponents
        up, down = powers[np.maximum(places, 0)], powers[np.maximum(-places, 0)]
        rounded = np.rint(numbers[rows] * up / down) * down / up
        with np.errstate(over="ignore"):
            is_same = rounded.astype(narrow.dtype) == narrow[rows]
        result[rows[is_same]] = rounded[is_same]
        rows, exponents = rows[~is_same], exponents[~is_same]
    return result


@dataclass(frozen=True)
class Table:
    """The columns under a header. If the file has none, the header's cells are empty and its line is 0."""

    header: Row
    columns: tuple[Column, ...]
    lines: Ints
    """The line on which each row starts."""
    legends: dict[int, str] = field(default_factory=dict)
    """What the text around the header says of a column."""
    passed: tuple[Row, ...] = ()
    """The titles, comments, footnotes and repeated headers."""
    joined: Sequence[tuple[int, int]] | Ints = ()
    """The first and last line of each row that takes several."""
    separator: str = ""
    sheet: str = ""
    series: int = 1
    """How many tables the file or the sheet holds."""

    @cached_property
    def rows(self) -> list[Row]:
        cells = zip(*(column.texts for column in self.columns), strict=True)
        return list(map(Row, self.lines.tolist(), cells))

    def take(self, rows: Ints) -> "Table":
        return replace(self, columns=tuple(column.take(rows) for column in self.columns), lines=self.lines[rows])

    def place(self, line: int) -> str:
        return f"{'line' if self.separator else 'row'} {line}"

    def refuse_unsaved(self, index: int) -> None:
        """Stop if a column has formulas with no saved value, as in a workbook that a program wrote."""
        if self.sheet and (count := (cells := self.columns[index].texts).count(UNSAVED)):
            formulas = "a formula" if count == 1 else f"{count:,} formulas"
            raise InputError(
                f"the column {self.header.cells[index] or index + 1!r} has {formulas} with no saved value; "
                "open the workbook in a spreadsheet program, recalculate every cell, and save it as .xlsx",
                self.place(self.lines[cells.index(UNSAVED)]),
            )
