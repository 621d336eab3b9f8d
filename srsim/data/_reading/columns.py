"""A table's columns by role, with the numbers in them and a record of how they were understood."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from srsim.base import InputError, shown
from srsim.base.arrays import Bools, Floats, Ints
from srsim.data._reading.headings import BY_WORDS, CLOCKS, COUNTS, is_label, key, meaning
from srsim.data._reading.words import unit_seconds
from srsim.formats.tables import MAY_BE_THOUSANDS, Column, Table, decimal_mark, duration_hours, is_number, number_reader

_TIME_ROLES = (*CLOCKS, "downtime")
_NUMERIC_ROLES = (*_TIME_ROLES, *COUNTS, "period")
_DECIMAL_OPTION = "give --decimal point or --decimal comma"
_HOUR = 3600.0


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
    series: int | None = None
    language: str | None = None
    sort: bool = False
    mend: bool = False


def listed(words: Sequence[str], most: int = 8) -> str:
    return ", ".join(words[:most]) + (f" and {len(words) - most:,} more" if len(words) > most else "")


def is_whole(values: Floats) -> bool:
    return bool((values == np.floor(values)).all())


def counts_rows(values: Floats | None) -> bool:
    """Whether numbers go 0, 1, 2 or 1, 2, 3."""
    if values is None or len(values) < 2 or values[0] not in (0, 1) or values[-1] != values[0] + len(values) - 1:
        return False
    return bool((np.diff(values) == 1).all())


def _with_marks(samples: list[Sequence[str]]) -> list[str]:
    return [cell for cells in samples for cell in cells if ("." in cell or "," in cell) and is_number(cell)]


class Columns:
    """The rows of one project, and the column that plays each role. `which` is a column's role or its index."""

    def __init__(self, table: Table, options: Options) -> None:
        self.table, self.options, self.headings = table, options, table.header.cells
        self.chosen = options.columns
        if not len(table.lines):
            raise InputError("it has a header but no rows; add the failures")
        self.filled = [i for i, column in enumerate(table.columns) if any(column.head) or not column.is_empty.all()]
        self.roles: dict[str, int] = {}
        self.rivals: dict[str, int] = {}
        """A second column that has as good a claim to a role."""
        self.notes: list[str] = []
        self._used: set[int] = set()
        self._hours: dict[int, Floats | None] = {}

    def __contains__(self, role: str) -> bool:
        return role in self.roles

    def __len__(self) -> int:
        return len(self.table.lines)

    def __getitem__(self, which: str | int) -> Column:
        """A column, for a look that does not count as using it."""
        return self.table.columns[self._index(which)]

    def _index(self, which: str | int) -> int:
        return self.roles[which] if isinstance(which, str) else which

    def has_any(self, *roles: str) -> bool:
        return any(role in self for role in roles)

    def is_guessed(self, role: str) -> bool:
        """Whether a column has the role, and the user did not choose it."""
        return role in self and role not in self.chosen

    def clocks(self) -> list[str]:
        return [role for role in CLOCKS if role in self]

    def use(self, role: str) -> Column:
        index = self.roles[role]
        if role in self.rivals:
            raise InputError(
                f"both {self.name(role)} and {self.name(self.rivals[role])} could be the {role}; "
                f"choose with --column {role}={index + 1} or --column {role}={self.rivals[role] + 1}"
            )
        self.table.refuse_unsaved(index)
        self._used.add(index)
        return self[role]

    def keep(self, rows: Ints) -> None:
        """Go on with these rows, in this order."""
        self.table, self._hours = self.table.take(rows), {}

    def move(self, role: str, to: str) -> None:
        """Give a column another role."""
        self.roles[to] = self.roles.pop(role)
        if role in self.rivals:
            self.rivals[to] = self.rivals.pop(role)

    def drop(self, *roles: str) -> None:
        for role in roles:
            self._used.discard(self.roles.pop(role, -1))

    def free(self) -> list[int]:
        """The columns that have values and no role."""
        return [index for index in self.filled if index not in self.roles.values()]

    def title(self, which: str | int) -> str:
        """All that the file says of a column."""
        return self.table.legends.get(index := self._index(which)) or self.headings[index]

    def meaning(self, which: str | int) -> tuple[str, int] | None:
        return meaning(self.headings[index := self._index(which)], self.table.legends.get(index, ""))

    def name(self, which: str | int) -> str:
        heading = self.headings[index := self._index(which)]
        return shown(heading) if heading else f"column {index + 1}"

    def typed(self, which: str | int) -> str:
        """What to type after --column ROLE= for a column: its heading if a shell takes that as it is, or its number."""
        heading = self.headings[index := self._index(which)]
        is_simple = re.fullmatch(r"[A-Za-z]\w*", heading, re.ASCII) and self.headings.count(heading) == 1
        return heading if is_simple else str(index + 1)

    def place(self, row: int) -> str:
        return self.table.place(self.table.lines[row])

    def preamble(self) -> str:
        """The text above the data, in lower case."""
        return "\n".join(row.words for row in self.table.passed if row.line < self.table.lines[0]).casefold()

    def refuse(self, is_wrong: Bools, role: str, problem: str) -> None:
        """Stop at the first wrong row. A {} in the problem stands for its cell."""
        if is_wrong.any():
            cell = self[role][row := int(is_wrong.argmax())]
            quoted = cell[:40] if is_number(cell) else shown(cell)
            raise InputError(f"{self.name(role)} {problem.replace('{}', quoted)}", self.place(row))

    @cached_property
    def _decimal_mark(self) -> str:
        if self.options.decimal:
            return "," if self.options.decimal == "comma" else "."
        columns = [self[role] for role in self.roles if role in _NUMERIC_ROLES and self._durations(role) is None]
        samples = [column.texts if column.stored_numbers is None else column.head for column in columns]
        marked = _with_marks(samples)
        may_group = self.table.separator not in (",", "")
        if may_group and all(map(MAY_BE_THOUSANDS.fullmatch, marked)):  # the first rows do not settle it
            samples = [column.texts if column.mark else cells for column, cells in zip(columns, samples, strict=True)]
            marked = _with_marks(samples)
        mark = decimal_mark(marked, _DECIMAL_OPTION)
        dotted = [cell for cell in marked if "." in cell]
        if dotted and may_group and all(map(MAY_BE_THOUSANDS.fullmatch, marked)):
            # Numbers with three decimals throughout are common, but 850 beside 1.250 is suspect.
            mixed = any(len({"." in cell for cell in cells if cell.strip("0")}) == 2 for cells in samples)
            if mixed or self.table.separator == ";":
                problem = f"the point in {shown(dotted[0])} may be a decimal mark or a thousands separator"
                raise InputError(f"{problem}; {_DECIMAL_OPTION}")
        return mark

    def _durations(self, role: str) -> Floats | None:
        """The hours, if a column of time holds durations. Any other cell gives NaN."""
        if role not in _TIME_ROLES:
            return None
        if (index := self.roles[role]) not in self._hours:
            column, hours = self[role], None
            if any(duration_hours(cell) is not None for cell in column.head):
                if column.values.dtype.kind == "m":
                    hours = column.values.to_numpy("m8[us]") / np.timedelta64(1, "h")
                else:
                    codes, cells = column.distinct
                    hours = np.array([0 if cell == "0" else duration_hours(cell) for cell in cells], float)[codes]
            self._hours[index] = hours
        return self._hours[index]

    def has_durations(self, role: str) -> bool:
        return self._durations(role) is not None

    def unit(self, role: str) -> float | None:
        """The seconds in the unit of a column of time, if the file tells it."""
        return _HOUR if self.has_durations(role) else unit_seconds(self.title(role))

    def numbers(self, role: str, *, may_be_empty: Bools | None = None, may_be_endless: bool = False) -> Floats:
        """A column's numbers, none of which is negative. A cell that may be empty, and is, gives NaN."""
        column, mark = self.use(role), self._decimal_mark
        values = hours = self._durations(role)
        if values is None and column.mark in ("", mark):
            values = column.stored_numbers
        if values is None:
            values = self._parsed(role, mark)
        if (is_absent := np.isnan(values)).any():
            kind = "a number" if hours is None else "a duration such as 50:30:00, as other cells are"
            self.refuse(is_absent & ~column.is_empty, role, f"must be {kind}, got {{}}; correct the row or remove it")
            is_absent = is_absent if may_be_empty is None else is_absent & ~may_be_empty
            self.refuse(is_absent, role, f"must be {kind}, got an empty cell; correct the row or remove it")
        self.refuse(values < 0, role, "is {}, and cannot be negative; correct it")
        self.refuse((values > 1e100)[: len(values) - may_be_endless], role, "is {}, which is too large; correct it")
        if role in COUNTS:
            self.refuse(values > np.floor(values), role, "is {}, but a count is a whole number; correct it")
        return values

    def _parsed(self, role: str, mark: str) -> Floats:
        read, values = number_reader((), mark), np.full(len(self), np.nan)
        for row, cell in enumerate(self[role].texts):
            try:
                values[row] = read(cell) if cell else np.nan
            except InputError as error:
                raise InputError(f"{self.name(role)} {error}; correct the row or remove it", self.place(row)) from None
        return values

    def strangers(self) -> dict[int, Floats]:
        """The columns that are mostly numbers, have no role, and whose headings do not explain them."""
        found = {}
        for index in self.free():
            title, known = self.title(index), self.meaning(index)
            is_explained = (known and known[1] < BY_WORDS) or (key(title) and is_label(title))
            if is_explained or (values := self[index].rough_numbers) is None:
                continue
            is_index = not key(title) and (bool(title) or index == 0)  # such as pandas writes, or "#"
            if not is_index and 2 * len(values := values[np.isfinite(values)]) > len(self):
                found[index] = values
        return found

    def leftovers(self) -> list[str]:
        """Notes on whatever in the file played no part."""
        table = self.table
        unused = [shown(self.headings[i] or i + 1) for i in self.filled if i not in self._used]
        passed = [f"line {row.line} ({shown(row.words)})" for row in table.passed]
        timed = [role for role, index in self.roles.items() if index in self._used and self.has_durations(role)]
        notes = [f"{self.name(role)} holds durations, which are read in hours" for role in timed]
        notes += [f"columns that are not used: {listed(unused)}"] * bool(unused)
        notes += [f"titles, comments and repeated headers that are passed over: {listed(passed, 3)}"] * bool(passed)
        if len(table.joined):
            spans = listed([f"{first} to {last}" for first, last in table.joined[:3]])
            more = f" and {len(table.joined) - 3:,} more" * (len(table.joined) > 3)
            notes.append(f"quotes join several lines into one row, so check that they are meant: lines {spans}{more}")
        if len(self.headings) == 1 and (blank := np.ptp(table.lines) + 1 - len(self)) > 0:
            notes.append(f"{blank:,} lines between the values hold none, and are passed over")
        return notes
