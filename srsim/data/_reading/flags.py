"""Columns that say whether a row ends with a failure: 0 and 1, yes and no, or words such as "censored"."""

import re

import numpy as np

from srsim.base import InputError, shown
from srsim.base.arrays import Bools, Ints
from srsim.data._reading.columns import Columns, counts_rows, listed
from srsim.data._reading.headings import COUNTS, FLAGS, key
from srsim.formats.tables import Column, factorized

_TRUTH = {
    **dict.fromkeys(["1", "true", "t", "yes", "y", "wahr", "vrai", "verdadero", "ja", "oui", "sí", "sim"], True),
    **dict.fromkeys(["0", "false", "f", "no", "n", "falsch", "faux", "falso", "nein", "nee", "non", "não"], False),
}
_FAILED = {"failure", "failed", "fail"}
_CENSORED = {"censored", "right censored", "suspended", "suspension", "no failure", "end"}
_OUTCOMES = {
    **dict.fromkeys([*_FAILED, "f", "event", "observed", "dead", "died"], True),
    **dict.fromkeys([*_CENSORED, "s", "c", "survived", "alive", "running", "pass", "passed", "ok", "success"], False),
}
_ONE_IS_FAILURE = {"status", "observed", "failure", "failed", "isfailure", "failureobserved", "eventobserved", "delta"}
_IS_OUTCOME = re.compile(r"status|observed|failed|(?<!li)cens")
_IS_ONLY_OUTCOME = re.compile(r"(is|has|event|failure)?(status|observed|failed|cens(or(ed|ing)?)?|outcome)")
_MAY_BE_OUTCOME = re.compile(
    r"status|state|type|observ|fail|event|(?<!li)cens|outcome|result|flag|valid|duplic|is.?(bug|def)"
)
_OTHER_MATTER = re.compile(r"fixed|module|sever|prior|version|release|level|index|unnamed: 0|(^|[ _])id$")
_MOST_CODES = 10
_IN_A_TRACKER = re.compile(r"new|open|assign|progress|fix|resol|clos|verif|done|confirm|pending|defer")
_SAYS_ZERO_FAILS = re.compile(
    r"\b0 ?(=|:|-|is|means|for|if|marks|denotes|indicates) ?(an? |the )?(fail|event)(?![\w ]*(free|not))"
    r"|\b1 ?(=|:|-|is|means|for|if|marks|denotes|indicates) ?(an? )?(right.)?(censor|suspen|no fail)"
    r"|(?<!no )\bfail\w* ?= ?0\b(?!\.)|\bcensored ?= ?1\b"
)


def _words(column: Column) -> tuple[Ints, list[str]]:
    """Each row's index among the column's words, and those in the order in which they first appear."""
    codes, cells = column.distinct
    merged, words = factorized([_word(cell) for cell in cells])
    return merged[codes] if len(words) < len(cells) else codes, words


def _word(cell: str) -> str:
    """A cell as the tables above spell it. A missing value is empty."""
    word = re.sub(r"(?<=\d)[.,]0+$", "", cell[:30].lower())
    if re.fullmatch(r"end of (the )?(test|observation|stud|run|data)\w*", word):
        return "end"
    return "" if word in ("na", "nan", "n/a", "null", "-") else word


def is_flag(column: Column) -> bool:
    """Whether a column holds nothing but flags, or has a word for a row with no failure."""
    sample = {_word(cell) for cell in (*column.head, column[-1])} - {""}
    if not (sample <= {*_TRUTH, *_OUTCOMES} or sample & _CENSORED):
        return False
    words = set(_words(column)[1]) - {""}
    return bool(words) and (words <= set(_TRUTH) or words <= set(_OUTCOMES) or bool(words & _CENSORED))


def settle_flags(columns: Columns) -> None:
    """Understand each column of flags that has no role, or ask what it means."""
    if any(role in columns.chosen for role in FLAGS):
        return
    if columns.is_guessed("failure") and _marks_failures(columns):
        columns.drop("failure")
    for index in columns.free():
        if not _OTHER_MATTER.search(title := columns.title(index).casefold()):
            if columns.has_any(*FLAGS):
                _refuse_second(columns, index, title)
            else:
                _settle(columns, index, title)


def _marks_failures(columns: Columns) -> bool:
    """Whether "failure" says if a row is one, and does not number them."""
    if not is_flag(columns["failure"]) or counts_rows(columns["failure"].rough_numbers):
        return False
    return any(_TRUTH.get(word) is False for word in _words(columns["failure"])[1])


def _settle(columns: Columns, index: int, title: str) -> None:
    is_dated, has_counts = "date" in columns, columns.has_any(*COUNTS)
    is_pysrat = has_counts and {"time", "fault"} <= {key(columns.headings[one]) for one in columns.roles.values()}
    is_suspect = bool(_MAY_BE_OUTCOME.search(title))
    if (is_dated or (has_counts and not is_pysrat)) and not is_suspect:
        return
    if not is_flag(columns[index]):
        if (_IS_OUTCOME.search(title) or "outcome" in title) and not (is_dated or has_counts):
            _refuse_codes(columns, index)
        return
    words = set(_words(columns[index])[1])
    is_one_failure = key(title) in _ONE_IS_FAILURE and not is_dated and words <= set(_TRUTH) and len(words) > 1
    if is_pysrat and words <= {"0", "1"} and key(title) == "type":  # as Rsrat names it
        columns.roles["event"] = index
    elif not has_counts and (is_one_failure or words <= _FAILED | _CENSORED):
        columns.roles["event"] = index
        columns.notes.append(f"{columns.name(index)} marks the rows that end with a failure")
    elif _could_matter(words, is_suspect, is_dated) and (is_suspect or columns.chosen.get("count") != ""):
        raise InputError(_question(columns, index, words, has_counts))


def _no_failure_code(words: set[str]) -> str | None:
    """R's survival package writes 1 and 2 for 0 and 1, and numbers several kinds of failure from 1."""
    if words == {"1", "2"}:
        return "1"
    return "0" if "0" in words and all(len(word) == 1 and word.isdecimal() for word in words) else None


def _refuse_codes(columns: Columns, index: int) -> None:
    """A heading that speaks of the outcome, over a few codes or words that are not flags."""
    column = columns[index]
    if len({_word(cell) for cell in column.head}) > _MOST_CODES:
        return
    words = set(_words(column)[1])
    if code := _no_failure_code(words):
        raise InputError(
            f"{columns.name(index)} holds codes. If {code} marks a row with no failure, as in R's survival package, "
            f"give --column event={columns.typed(index)}. If every row is a failure, give --column event="
        )
    could_mark = len(words) == 2 < len(column) or (len(words) > 1 and words & set(_OUTCOMES))
    is_outcome = _IS_ONLY_OUTCOME.fullmatch(key(columns.title(index))) and not any(map(_IN_A_TRACKER.search, words))
    if could_mark and is_outcome:
        raise InputError(
            f"{columns.name(index)} holds {listed([shown(word) for word in sorted(words)])}, which could tell the "
            "failures from rows that only add time. If so, write 1 for a failure and 0 for the others, and give "
            f"--column event={columns.typed(index)}. If every row is a failure, give --column event="
        )


def _refuse_second(columns: Columns, index: int, title: str) -> None:
    """Two columns of flags must tell the same rows apart."""
    role = "event" if "event" in columns else "censored"
    if _IS_OUTCOME.search(title) and is_flag(columns[index]):
        codes, words = _words(columns[index])
        if len(words) > 1 and (codes != _words(columns[role])[0]).any():
            other = "censored" if "cens" in title else "event"
            instead = f" --column {role}=" * (other != role)
            raise InputError(
                f"both {columns.name(role)} and {columns.name(index)} could mark the failures; choose with "
                f"--column {role}={columns.typed(role)} or --column {other}={columns.typed(index)}" + instead
            )


def _could_matter(words: set[str], is_suspect: bool, is_dated: bool) -> bool:
    if is_dated and not (words <= {"", *_TRUTH} or words <= {"", *_OUTCOMES}):
        return False  # a tracker's report may be "Suspended"
    if not is_suspect and words <= {"s", "c"}:
        return False  # with no F beside them, they are initials
    return len(words) > 1 or (is_suspect and not _OUTCOMES.get(word := min(words), _TRUTH.get(word)))


def _question(columns: Columns, index: int, words: set[str], has_counts: bool) -> str:
    name, typed = columns.name(index), columns.typed(index)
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
    _refuse_reversed(columns)
    is_failure = np.ones(len(columns), dtype=bool)
    for role in FLAGS:
        if role in columns:
            codes, words = _words(columns.use(role))
            flags = _failures_among(words, role, is_chosen=role in columns.chosen)
            problem = f"must be 0 or 1, got {{}}; correct it, or give --column {role}= to pass the column over"
            if "" in words and role not in columns.chosen:
                problem += f". If an empty cell stands for 0, give --column {role}={columns.typed(role)}"
            columns.refuse(np.array([flag is None for flag in flags])[codes], role, problem)
            is_failure &= np.array(flags, dtype=bool)[codes]
    return is_failure


def _refuse_reversed(columns: Columns) -> None:
    """A 1 is a failure only by custom, which the file's own words may overrule."""
    if columns.is_guessed("event") and "censored" not in columns:
        index = columns.roles["event"]
        said = _SAYS_ZERO_FAILS.search(f"{columns.title(index).casefold()}\n{columns.preamble()}")
        if said and "0" in _words(columns["event"])[1]:
            raise InputError(
                f"the text suggests that 0 marks a failure in {columns.name(index)}. If so, give --column "
                f"censored={columns.typed(index)}. If 1 does, give --column event={columns.typed(index)}"
            )


def _failures_among(words: list[str], role: str, *, is_chosen: bool) -> list[bool | None]:
    """Whether each word stands for a failure. Some are understood only in a column that the user chose."""
    known = set(words) - {""}
    if is_chosen and role == "event" and (code := _no_failure_code(set(words))):
        return [word != code for word in words]
    if known & set(_OUTCOMES) and not known & (set(_TRUTH) - {"f"}) and (known, role) != ({"f"}, "censored"):
        other = True if is_chosen and known & _CENSORED else None
        return [_OUTCOMES.get(word, other) for word in words]
    truth = _TRUTH | ({"": False} if is_chosen else {})
    return [truth[word] == (role == "event") if word in truth else None for word in words]
