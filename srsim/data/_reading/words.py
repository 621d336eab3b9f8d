"""What a heading or a legend in plain English, such as "Hours since the last failure", says that a column holds."""

import re
from itertools import takewhile


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


_SECONDS_IN = {
    **dict.fromkeys(_set("ms msec msecs millisecond milliseconds"), 1e-3),
    **dict.fromkeys(_set("s sec secs second seconds"), 1.0),
    **dict.fromkeys(_set("min mins minute minutes"), 60.0),
    **dict.fromkeys(_set("h hr hrs hour hours"), 3600.0),
    **dict.fromkeys(_set("d day days"), 86_400.0),
    **dict.fromkeys(_set("week weeks"), 604_800.0),
}
_FAILURE = _set("failure fault defect bug error crash incident")
_FAILURES = _FAILURE | _set("failures faults defects bugs errors crashes incidents ci")
_PERIODS = _set("period interval day week month year")
_TIMES = _set("time times ti")
_UNITS = (frozenset(_SECONDS_IN) | _set("months years")) - _PERIODS
_CUMULATIVE = _set("cum cumul cumulative cumulated accumulated far")
_RUNNING = _CUMULATIVE | _set("running total elapsed")
_BETWEEN = _set("between inter interfailure interarrival gap gaps incremental delta")
_LAST = _set("last previous preceding prior")
_START = _set("start beginning first")
_LENGTH = _set("length lengths duration")
_NUMBERING = _set("number no num nr index sequence")
_PREPOSITIONS = _set("in per during within for by at until up since between from to after before so")
UNTIL = _set("to until before")
_OUTAGE = _set("repair repairs down downtime outage restore restoration recovery")
# Words that make it some other quantity.
_OTHER = _set(
    "% percent percentage fraction rate ratio intensity density mean average log severity type class category id code "
    "fixed corrected removed resolved closed remaining predicted expected estimated fitted fix correct flag status "
    "indicator censored censoring open outstanding unresolved backlog without cases"
)
_NEUTRAL = _set(
    "of the a an this that each test testing execution exec cpu calendar clock wall usage use operating operation "
    "software sw system new found detected observed discovered reported count counts freq frequency successive "
    "consecutive last previous next start beginning end occurrence detection arrival daily weekly monthly date"
)
_VOCABULARY = (
    _FAILURES | _PERIODS | _TIMES | _UNITS | _RUNNING | _BETWEEN | _LENGTH | _NUMBERING | _PREPOSITIONS | _NEUTRAL
)


def words_in(text: str) -> list[str]:
    """The words of a heading, however they are joined. The textbooks' T(i) and C(i) are one word each."""
    text = re.sub(r"\b([TC])\(i\)", r"\1i", text).replace("#", " number ").replace("'s", "")
    text = re.sub(r"(?i)(?<=s) ?/ ?(?=(day|week|month)\b)", " per ", text)
    return re.findall(r"[^\W_]+|%", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).casefold())


def is_plain(text: str) -> bool:
    """Whether every word is known. A tracker's "Time spent" must not pass for a failure's time."""
    words = words_in(text)
    return set(words) <= _VOCABULARY and not {"ti", "ci"} <= set(words)


def described(text: str) -> str | None:
    """The role that these words give to a column."""
    words = words_in(re.sub(r"(?i)\b(not|non)\W?(ac)?cumul\w*", "incremental", text))
    cut = next((index for index, word in enumerate(words) if word in _PREPOSITIONS and index), len(words))
    everything, subject, rest = set(words), set(words[:cut]), set(words[cut:])
    if everything & _OTHER:
        return None
    is_after = bool(rest & {"since", "from", "after"})
    if everything & _OUTAGE:
        if is_after and not subject & _OUTAGE:
            return "uptime" if subject & (_TIMES | _UNITS) else None
        is_downtime = everything & (_TIMES | _UNITS | _LENGTH | {"downtime"}) and not rest & {"since", "between"}
        return "downtime" if is_downtime and not everything & _RUNNING else None
    if "date" in subject:
        return "date"
    origin = _origin(words)
    is_since_failure = bool(origin & _FAILURES) or (bool(origin & _LAST) and origin <= _LAST | _PERIODS | {"one"})
    is_between = (bool(everything & _BETWEEN) or is_since_failure) and not origin & _START
    if subject & (_TIMES | _UNITS) and not (subject & (_FAILURES - _FAILURE) and not subject & _TIMES):
        if origin & _LAST and not is_between:
            return None  # there may be one "last restart" for each failure, or one for all
        return _of_time(subject, rest, is_between)
    if subject & _FAILURES and (subject & _set("this that each") or not subject & _set("interval day week month")):
        return _of_failures(words[:cut], rest)
    if is_between and everything & _FAILURES:
        return "interval"
    if subject & _PERIODS:
        if subject & _LENGTH or ("interval" in subject and not subject & _NUMBERING):
            return "interval"
        return "time" if subject & ({"end"} | _FAILURES) else "period"
    return None


def _origin(words: list[str]) -> set[str]:
    """The words for where a span starts, such as "last failure" in "hours since the last failure"."""
    start = next((i + 1 for i, word in enumerate(words) if word in ("since", "from", "after", "between")), len(words))
    return set(takewhile(lambda word: word not in _PREPOSITIONS | {"and"}, words[start:])) - {"the"}


def _of_time(subject: set[str], rest: set[str], is_between: bool) -> str | None:
    if (subject | rest) & _CUMULATIVE or (subject & _RUNNING and not is_between):
        return "time"
    if "total" in subject:
        return None  # the "total time between failures" may be one gap, or all of them so far
    if is_between or (rest & UNTIL and rest & _FAILURES) or subject & {"interval", "free"}:
        return "period" if "interval" in subject and subject & _NUMBERING else "interval"
    if "end" in subject | rest or rest & (_START | {"since"}):
        return "time"
    if "start" in subject or rest & {"per"} or (rest & _PERIODS and rest & {"in", "during"}):
        return None  # the effort within a period
    if subject & _LENGTH:
        return "interval" if subject & _PERIODS else None
    if "period" in subject:
        return "period"
    return "time" if subject & _TIMES or (subject | rest) & _FAILURES else None


def _of_failures(subject: list[str], rest: set[str]) -> str:
    is_per_period = bool(rest & _PERIODS and rest & {"per", "in", "during"})
    if {*subject, *rest} & (_RUNNING - {"total"}) or "ci" in subject or rest & {"up", "date", "until"}:
        return "total"
    if ("total" in subject and not is_per_period) or {"by", "end"} <= rest or ("since" in rest and rest & _START):
        return "total"
    words = set(subject) - {"the", "a"}
    is_one = not (is_per_period or words & (_FAILURES - _FAILURE) or words & _set("count counts freq frequency"))
    is_number_of = "of" in words and not {"the", "index", "sequence"} & set(subject[1:]) and subject[0] != "index"
    return "failure" if is_one and not is_number_of and (words & _NUMBERING or len(words) == 1) else "count"


def speaks_of_time(text: str) -> bool:
    """Whether a heading, such as "CPU hours", names an amount of time."""
    return bool(set(words_in(text)) & (_TIMES | _UNITS - {"s", "d", "min"}))


def speaks_of_failures(text: str) -> bool:
    return bool(set(words_in(text)) & _FAILURES)


def unit_seconds(text: str) -> float | None:
    """The length of the unit that a heading names, as in "downtime (min)"."""
    units = {_SECONDS_IN[word] for word in words_in(text) if word in _SECONDS_IN}
    return units.pop() if len(units) == 1 else None
