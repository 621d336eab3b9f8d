"""Columns that say whether a row ends with a failure: 0 and 1, yes and no, or words such as "censored"."""

import re

import numpy as np

from srsim._errors import InputError
from srsim._tables.table import Column
from srsim._types import Bools, Ints
from srsim.data._columns import Columns
from srsim.data._headings import key

_TRUTH = {
    **dict.fromkeys(["1", "true", "t", "yes", "y", "wahr", "vrai", "verdadero"], True),
    **dict.fromkeys(["0", "false", "f", "no", "n", "falsch", "faux", "falso"], False),
}
_FAILED = {"failure", "failed", "fail"}
_CENSORED = {"censored", "right censored", "suspended", "suspension", "no failure", "end", "end of test"}
_OUTCOMES = {
    **dict.fromkeys([*_FAILED, "f", "event", "observed"], True),
    **dict.fromkeys([*_CENSORED, "s", "c", "survived", "pass", "passed", "ok", "success"], False),
}
_ONE_IS_FAILURE = {"status", "observed", "failed", "isfailure", "failureobserved", "eventobserved", "delta"}
_MAY_BE_OUTCOME = re.compile(r"status|state|type|observ|fail|event|cens|outcome|result|flag|valid|duplic|is.?(bug|def)")
_OTHER_MATTER = re.compile(r"fixed|module|sever|prior|version|release|level|index|unnamed|(^|[ _])id$")


def _words(column: Column) -> tuple[Ints, list[str]]:
    codes, cells = column.distinct
    return codes, [_word(cell) for cell in cells]


def _word(cell: str) -> str:
    return re.sub(r"(?<=\d)[.,]0+$", "", cell[:30].lower())


def is_flag(columns: Columns, index: int) -> bool:
    """Whether a column holds nothing but flags, or has a word for a row with no failure."""
    column = columns.table.columns[index]
    sample = {_word(cell) for cell in (*column.head, column[-1])} - {""}
    if not (sample <= {*_TRUTH, *_OUTCOMES} or sample & _CENSORED):
        return False
    words = set(_words(column)[1]) - {""}
    return words <= set(_TRUTH) or words <= set(_OUTCOMES) or bool(words & _CENSORED)


def settle_flags(columns: Columns) -> None:
    """Understand each column of flags that has no role, or ask what it means."""
    is_dated, has_counts = "date" in columns, "count" in columns or "total" in columns
    is_pysrat = has_counts and {"time", "fault"} <= {key(columns.headings[index]) for index in columns.roles.values()}
    if {"event", "censored"} & {*columns.options.columns, *columns.roles}:
        return
    for index in columns.free():
        title = columns.title(index).casefold()
        is_suspect = bool(_MAY_BE_OUTCOME.search(title))
        if _OTHER_MATTER.search(title) or ((is_dated or (has_counts and not is_pysrat)) and not is_suspect):
            continue
        if key(title) == "status" and not (is_dated or has_counts) and _is_one_or_two(columns.table.columns[index]):
            raise InputError(
                f"{columns.quoted(index)} holds 1 and 2. If 2 marks a failure and 1 none, as in R's survival package, "
                f"give --column event={columns.typed(index)}. If every row is a failure, give --column event="
            )
        if not is_flag(columns, index):
            continue
        words = set(_words(columns.table.columns[index])[1])
        is_binary = words <= {"0", "1"}
        if is_pysrat and is_binary and key(title) == "type":  # as Rsrat names it
            columns.roles["event"] = index
        elif not has_counts and (
            words <= _FAILED | _CENSORED
            or (key(title) in _ONE_IS_FAILURE and not is_dated and words <= set(_TRUTH) and len(words) > 1)
        ):
            columns.roles["event"] = index
            columns.notes.append(f"{columns.quoted(index)} marks the rows that end with a failure")
        elif _could_matter(words, is_suspect, is_dated) and (is_suspect or columns.options.columns.get("count") != ""):
            raise InputError(_question(columns, index, words, has_counts))
        if "event" in columns:
            return


def _is_one_or_two(column: Column) -> bool:
    return {_word(cell) for cell in column.head} <= {"1", "2"} and set(_words(column)[1]) == {"1", "2"}


def _could_matter(words: set[str], is_suspect: bool, is_dated: bool) -> bool:
    if is_dated and not (words <= {"", *_TRUTH} or words <= {"", *_OUTCOMES}):
        return False  # a tracker's report may be "Suspended"
    return len(words) > 1 or (is_suspect and not _OUTCOMES.get(word := min(words), _TRUTH.get(word)))


def _question(columns: Columns, index: int, words: set[str], has_counts: bool) -> str:
    name, typed = columns.quoted(index), columns.typed(index)
    if has_counts:
        return (
            f"{name} could mark one more failure at the end of a period. If so, give --column event={typed}; "
            "if not, give --column event="
        )
    is_truth = words <= {"", *_TRUTH}
    options = [f"Give --column event={typed} if " + ("1 or yes marks a failure" if is_truth else "it does")]
    options += [f"--column censored={typed} if it marks a row with none"] * is_truth
    options += [f"--column count={typed} if it counts them"] * (words <= {"0", "1"} and "date" not in columns)
    return (
        f"{name} could tell the failures from rows that only add time. {', '.join(options)}, "
        "or --column event= if every row is a failure"
    )


def marked(columns: Columns) -> Bools:
    """Which rows end with a failure."""
    is_failure = np.ones(len(columns), dtype=bool)
    for role in ("event", "censored"):
        if role in columns:
            codes, words = _words(columns.use(role))
            flags = _failures_among(words, role, is_chosen=role in columns.options.columns)
            problem = f"must be 0 or 1, got {{}}; correct it, or give --column {role}= to pass the column over"
            columns.refuse(np.array([flag is None for flag in flags])[codes], role, problem)
            is_failure &= np.array(flags, dtype=bool)[codes]
    return is_failure


def _failures_among(words: list[str], role: str, *, is_chosen: bool) -> list[bool | None]:
    """Whether each word stands for a failure. Some are understood only in a column that the user chose."""
    known = set(words) - {""}
    if is_chosen and role == "event" and known == {"1", "2"}:
        return [{"1": False, "2": True}.get(word) for word in words]
    if known & set(_OUTCOMES) and not known & (set(_TRUTH) - {"f"}) and (known, role) != ({"f"}, "censored"):
        other = True if is_chosen and known & _CENSORED else None
        return [_OUTCOMES.get(word, other) for word in words]
    truth = _TRUTH | ({"": False} if is_chosen else {})
    return [truth[word] == (role == "event") if word in truth else None for word in words]
