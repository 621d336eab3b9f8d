"""A table's columns by role, with the numbers in them and a record of how they were understood."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from srsim._errors import InputError, shown, unknown
from srsim._tables import MAY_BE_THOUSANDS, Row, is_number, number_reader
from srsim._types import Bools, Floats
from srsim.data._dates import is_date
from srsim.data._grids import Grid
from srsim.data._headings import MAIN_ROLES, is_label, is_later_date, key, meaning

_NUMERIC_ROLES = ("time", "interval", "uptime", "count", "total", "period", "downtime")
_DECIMAL_OPTION = "give --decimal point or --decimal comma"


@dataclass(frozen=True)
class Options:
    """What the user said about the file."""

    layout: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    project: str | None = None
    dates: str | None = None
    decimal: str | None = None
    start: float | str | None = None
    end: float | str | None = None


def listed(words: Sequence[str], most: int = 8) -> str:
    return ", ".join(words[:most]) + (f" and {len(words) - most:,} more" if len(words) > most else "")


class Columns:
    """The rows of one project, and the column that plays each role."""

    def __init__(self, grid: Grid, options: Options) -> None:
        self.options, self._grid, self.rows = options, grid, grid.table.rows
        self.headings = grid.table.header.cells
        self.notes: list[str] = []
        self._used: set[int] = set()
        if not self.rows:
            raise InputError("it has a header but no rows; add the failures")
        self._filled = [i for i in range(len(self.headings)) if any(row.cells[i] for row in self.rows)]
        self.roles = {role: self._index_of(name) for role, name in options.columns.items() if name}
        self._rivals: dict[str, int] = {}
        self._assign_by_heading()
        self._choose_project()
        if not any(role in self for role in MAIN_ROLES):
            self._assign_by_content()

    def __contains__(self, role: str) -> bool:
        return role in self.roles

    def _index_of(self, name: str) -> int:
        for spelling in (str, str.casefold, key):
            if len(found := [i for i, one in enumerate(self.headings) if spelling(one) == spelling(name)]) == 1:
                return found[0]
        if name.isdecimal() and len(name) < 9 and 1 <= int(name) <= len(self.headings):
            return int(name) - 1
        if found:
            raise InputError(f"{len(found)} columns are headed {shown(name)}; give the number of one", "--column")
        raise InputError(unknown("column", name, [one or str(i) for i, one in enumerate(self.headings, 1)]), "--column")

    def _assign_by_heading(self) -> None:
        claims = [
            (found, i) for i in self._filled if i not in self.roles.values() and (found := meaning(self.headings[i]))
        ]
        ranks: dict[str, int] = {}
        for (role, rank), index in sorted(claims):
            if role not in self.options.columns and role not in self:
                self.roles[role], ranks[role] = index, rank
            elif ranks.get(role) == rank:
                self._rivals[role] = index
        filled = set(self._filled)
        for index, heading in enumerate(self.headings):
            role = (meaning(heading) or ("", 0))[0]
            is_needed = role in ("count", "total", "event") and not {role, "count", "total"} & set(self.roles)
            if is_needed and index not in filled and role not in self.options.columns:
                raise InputError(f"the column {shown(heading)} has no values; fill it, or give --column {role}=")
        for role in ("time", "period"):
            if role in self and "date" not in self and is_date(self.rows[0].cells[self.roles[role]]):
                self.move(role, "date")

    def _assign_by_content(self) -> None:
        free = [index for index in self._filled if index not in self.roles.values()]
        if len(free) == 2 and not self.headings[free[0]]:
            numbers = [row.cells[free[0]] for row in self.rows]
            if self._grid.table.header.line and numbers in ([str(i + k) for i in range(len(numbers))] for k in (0, 1)):
                del free[0]  # the row numbers that pandas and R write
        dated = [index for index in free if is_date(next(filter(None, (row.cells[index] for row in self.rows)), ""))]
        if len(dated) == 1 and (len(free) == 1 or self._grid.table.header.line):
            if is_later_date(self.headings[dated[0]]):
                raise InputError(
                    f"its only dates, {shown(self.headings[dated[0]])}, do not say when the failures were reported. "
                    f"Export the date of creation too, or give --column date={dated[0] + 1} to use these"
                )
            self.roles["date"] = dated[0]
        elif len(free) == 1 and "period" not in self:
            self.roles["lone"] = free[0]
            if heading := self.headings[free[0]]:
                self.notes.append(f"{shown(heading)} on line {self._grid.table.header.line} is taken as a heading")
        elif not free and "period" in self:
            self.move("period", "lone")
        else:
            names = [shown(self.headings[i]) if self.headings[i] else str(i + 1) for i in self._filled]
            commas = self._grid.separator == "," and len(names) == 2 and not self._grid.table.header.line
            raise InputError(
                f"none of its columns ({listed(names)}) is known to hold failure data. If one does, name or number it, "
                "as in --column time=NAME; the main roles are time, interval, count and date"
                + ". If the comma is a decimal mark, give --decimal comma"
                * commas
            )

    def _choose_project(self) -> None:
        wanted = self.options.project
        if "project" not in self:
            if wanted is not None:
                raise InputError("the file has no column of projects; leave it out", "--project")
            return
        cells = self.cells("project")
        names = list(dict.fromkeys(cells))
        self.refuse(np.array([not cell for cell in cells]), "project", "is empty; fill it, or give --column project=")
        if wanted is None and len(names) > 1:
            raise InputError(f"it holds {len(names):,} projects; choose one with --project: {listed(names)}")
        if wanted is not None:
            if wanted not in names:
                raise InputError(unknown("project", wanted, names), "--project")
            self.rows = tuple(row for row, cell in zip(self.rows, cells, strict=True) if cell == wanted)
            self.notes.append(f"only the {len(self.rows):,} rows of project {wanted} are read")

    def move(self, role: str, to: str) -> None:
        """Give a column another role."""
        self.roles[to] = self.roles.pop(role)
        if role in self._rivals:
            self._rivals[to] = self._rivals.pop(role)

    def drop(self, *roles: str) -> None:
        for role in roles:
            self._used.discard(self.roles.pop(role, -1))

    def name(self, role: str) -> str:
        index = self.roles[role]
        return shown(self.headings[index]) if self.headings[index] else f"column {index + 1}"

    def place(self, index: int) -> str:
        return f"{'line' if self._grid.separator else 'row'} {self.rows[index].line}"

    def cells(self, role: str) -> list[str]:
        index = self.roles[role]
        if role in self._rivals:
            raise InputError(
                f"both {self.name(role)} and {shown(self.headings[self._rivals[role]])} could be the {role}; "
                f"choose with --column {role}={index + 1} or --column {role}={self._rivals[role] + 1}"
            )
        self._used.add(index)
        return [row.cells[index] for row in self.rows]

    def refuse(self, is_wrong: Bools, role: str, problem: str) -> None:
        """Stop at the first wrong row. A {} in the problem stands for its cell."""
        if is_wrong.any():
            cell = self.rows[index := int(is_wrong.argmax())].cells[self.roles[role]]
            quoted = cell[:40] if is_number(cell) else shown(cell)
            raise InputError(f"{self.name(role)} {problem.replace('{}', quoted)}", self.place(index))

    @cached_property
    def _read(self) -> Callable[[str], float]:
        columns = [[row.cells[i] for row in self.rows] for role, i in self.roles.items() if role in _NUMERIC_ROLES]
        if self.options.decimal:
            return number_reader((), "," if self.options.decimal == "comma" else ".")
        cells = [cell for column in columns for cell in column]
        read = number_reader(cells, remedy=_DECIMAL_OPTION)
        dotted = [cell for cell in cells if "." in cell]
        if dotted and self._grid.separator not in (",", "") and all(map(MAY_BE_THOUSANDS.fullmatch, dotted)):
            # Numbers with three decimals throughout are common, but 850 beside 1.250 is suspect.
            mixed = any(len({"." in cell for cell in column if cell.strip("0")}) == 2 for column in columns)
            if mixed or self._grid.separator == ";":
                problem = f"the point in {shown(dotted[0])} may be a decimal mark or a thousands separator"
                raise InputError(f"{problem}; {_DECIMAL_OPTION}")
        return read

    def numbers(self, role: str, *, may_be_empty: Bools | None = None, may_be_endless: bool = False) -> Floats:
        """A column's numbers, none of which is negative. A cell that may be empty, and is, gives NaN."""
        read, values = self._read, np.full(len(self.rows), np.nan)
        for index, cell in enumerate(self.cells(role)):
            if cell or may_be_empty is None or not may_be_empty[index]:
                try:
                    values[index] = read(cell)
                except InputError as error:
                    problem = f"{self.name(role)} {error}; correct the row or remove it"
                    raise InputError(problem, self.place(index)) from None
        self.refuse(values < 0, role, "is {}, and cannot be negative; correct it")
        self.refuse((values > 1e100)[: len(values) - may_be_endless], role, "is {}, which is too large; correct it")
        if role in ("count", "total"):
            self.refuse(np.nan_to_num(values) % 1 != 0, role, "is {}, but a count is a whole number; correct it")
        return values

    def strangers(self) -> dict[int, Floats]:
        """The columns of numbers that have no role, and whose headings do not explain them."""
        found = {}
        for index in set(self._filled) - set(self.roles.values()):
            if not is_label(self.headings[index]) and not meaning(self.headings[index]):
                with suppress(InputError):
                    cells = [row.cells[index] for row in self.rows]
                    found[index] = np.array(
                        list(map(number_reader(cells, "," if "," in "".join(cells) else "."), cells))
                    )
        return {index: values for index, values in found.items() if np.isfinite(values).all()}

    def leftovers(self) -> list[str]:
        """Notes on whatever in the file played no part."""
        unused = [shown(self.headings[i] or i + 1) for i in self._filled if i not in self._used]
        passed = [_quoted(row) for row in self._grid.table.passed]
        notes = [f"columns that are not used: {listed(unused)}"] * bool(unused)
        notes += [f"titles, comments and repeated headers that are passed over: {listed(passed, 3)}"] * bool(passed)
        if long := [f"{row.line} to {row.line + row.lines - 1}" for row in self.rows if row.lines > 1]:
            notes.append(
                f"quotes join several lines into one row, so check that they are meant: lines {listed(long, 3)}"
            )
        if len(self.headings) == 1 and (blank := self.rows[-1].line - self.rows[0].line + 1 - len(self.rows)) > 0:
            notes.append(f"{blank:,} lines between the values hold none, and are passed over")
        return notes


def _quoted(row: Row) -> str:
    return f"line {row.line} ({shown(' '.join(filter(None, row.cells)))})"
