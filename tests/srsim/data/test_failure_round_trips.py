"""A random record, written in each supported form, reads back the same."""

from datetime import datetime, timedelta
from itertools import accumulate

import numpy as np
import pytest
from babel.dates import format_datetime
from failure_forms import FORMS, delimited, facts, frame, reader
from hypothesis import given, settings, strategies as st

import srsim
from srsim.data import read
from srsim.formats.tables import _source as source

# Hundredths, so that no number could have a thousands separator.
GAPS = st.lists(st.integers(0, 200_000), min_size=2, max_size=12).filter(any)
COUNTS = st.lists(st.integers(0, 40), min_size=2, max_size=12)
START = datetime(2023, 11, 28)


@pytest.fixture(scope="module")
def reading(tmp_path_factory):
    return reader(tmp_path_factory.mktemp("forms") / "data")


def hundredths(values):
    return [value / 100 for value in values]


@st.composite
def failure_times(draw):
    """A table, and the times, counts and end that it stands for."""
    steps = draw(GAPS)
    gaps, times, numbers = hundredths(steps), hundredths(accumulate(steps)), range(1, len(steps) + 1)
    closed = [*[1] * (len(steps) - 1), 0]
    columns, failures = draw(
        st.sampled_from(
            [
                ({"interval": gaps}, times),
                ({"Failure time": times}, times),
                ({"FN": numbers, "IF": gaps, "FT": times}, times),
                ({"Failure number": numbers, "Hours since the last failure": gaps}, times),
                ({"time": times, "status": closed}, times[:-1]),
                ({"failure": [*numbers[:-1], ""], "time": times}, times[:-1]),
                ({"Time between failures": [timedelta(minutes=step) for step in steps]}, None),
            ]
        )
    )
    if failures is None:
        failures = times = [minutes / 60 for minutes in accumulate(steps)]
    return columns, (failures, None, times[-1])


@st.composite
def period_counts(draw):
    counts = draw(COUNTS)
    steps = draw(st.lists(st.integers(1, 5000), min_size=len(counts), max_size=len(counts)))
    ends, numbers, totals = hundredths(accumulate(steps)), list(range(1, len(counts) + 1)), list(accumulate(counts))
    weeks = [START + timedelta(weeks=week) for week in range(len(counts))]
    columns, ends = draw(
        st.sampled_from(
            [
                ({"week": numbers, "count": counts}, numbers),
                ({"T": ends, "FC": counts, "CFC": totals}, ends),
                ({"Period length": hundredths(steps), "Failures in the period": counts}, ends),
                ({"Cumulative test time": ends, "CFC": totals}, ends),
                ({"date": weeks, "count": counts}, [7 * number for number in numbers]),
            ]
        )
    )
    return columns, (ends, counts, ends[-1])


@st.composite
def reports(draw):
    minutes = [90, *(90 + minute for minute in draw(GAPS))]
    moments = [START + timedelta(minutes=minute) for minute in minutes]
    summaries = draw(st.lists(st.sampled_from(["Crash", "It hangs, at times", "Écran vide"]), min_size=13, max_size=13))
    columns = {
        "Key": [f"AB-{i}" for i in range(len(moments))],
        "Created": moments,
        "Summary": summaries[: len(moments)],
    }
    days = sorted(minute / 1440 for minute in minutes)
    return columns, (days, None, days[-1])


RECORDS = failure_times() | period_counts() | reports()


def table_of(columns):
    return [list(columns), *map(list, zip(*columns.values(), strict=True))]


def assert_same(data, record):
    (times, counts, end), (right_times, right_counts, right_end) = facts(data), record
    assert [*times, end] == pytest.approx([*right_times, right_end], rel=1e-9, abs=1e-9)
    assert counts == right_counts


@pytest.mark.parametrize("form", FORMS)
@settings(max_examples=20)
@given(RECORDS)
def test_a_record_reads_back_from_each_form(reading, form, drawn):
    columns, record = drawn
    assert_same(reading(FORMS[form](table_of(columns))), record)


@settings(max_examples=20)
@given(RECORDS)
def test_a_record_reads_back_from_a_frame(drawn):
    columns, record = drawn
    assert_same(read(frame(table_of(columns))), record)


CODE_PAGES = {"fr": "cp1252", "es": "cp1252", "de": "cp1252", "pt": "cp1252", "it": "cp1252", "nl": "cp1252"}
CODE_PAGES |= {"sv": "cp1252", "fi": "cp1252", "pl": "cp1250", "cs": "cp1250", "hu": "cp1250", "ru": "cp1251"}
CODE_PAGES |= {"tr": "cp1254", "el": "cp1253", "ja": "cp932", "zh": "gbk", "ko": "cp949"}


@pytest.mark.parametrize("language", CODE_PAGES)
@settings(max_examples=3)
@given(
    st.integers(1, 1439),
    st.sampled_from(["dd/MMM/yy h:mm a", "d MMMM y HH:mm", "EEE, d MMM y a h:mm"]),
    st.booleans(),
)
def test_dates_in_other_languages(reading, language, minute, pattern, is_legacy):
    """A date in every month, so that the names tell the language."""
    days = [30 * month + minute / 1440 for month in range(13)]
    dates = [format_datetime(START + timedelta(days=day, seconds=1), pattern, locale=language) for day in days]
    text = delimited([["Clave", "Alta"], *(["A", " ".join(date.split())] for date in dates)])
    assert_same(reading(text, CODE_PAGES[language] if is_legacy else "utf-8"), (days, None, days[-1]))


# Ways to disturb one line far down a long file.
DISTURBANCES = [
    *(lambda line: line, lambda line: f"\n{line}", lambda line: f"# {line}", lambda line: f"{line}\n\nThe end of it"),
    *(lambda line: "", lambda line: f"{line},7", lambda line: f"-{line}", lambda line: f'"{line}', lambda line: "n/a"),
    *(
        lambda line: f"-------\n{line}",
        lambda line: line.rpartition(",")[0],
        lambda line: f"{line.rpartition(',')[0]},today",
    ),
    lambda line: f"{line.rpartition(',')[0]},2500",
]


def long_table(kind, rng):
    gaps, numbers = rng.exponential(30, 200).round(2), range(1, 201)
    moments = [START + timedelta(minutes=round(time)) for time in gaps.cumsum()]
    layouts = [
        {"interval": gaps.tolist()},
        {"FN": numbers, "IF": (gaps / 7).round(1).tolist(), "FT": (gaps / 7).cumsum().round(1).tolist()},
        {"project": [1] * 50 + [2] * 150, "time": gaps.cumsum().tolist(), "error": rng.integers(9, size=200).tolist()},
        {"week": numbers, "count": rng.poisson(3, 200).tolist()},
        {"time": gaps.cumsum().round(2).tolist(), "status": rng.integers(2, size=200).tolist()},
        {"Summary": rng.choice(["a", "b,\nc"], 200, p=[0.9, 0.1]).tolist(), "Created": moments},
        {"Key": numbers, "Created": [f"{moment:%d/%b/%y %I:%M %p}" for moment in moments]},
        {"Key": numbers, "Created": [f"{moment}+0{i % 2}:00" for i, moment in enumerate(moments)]},
    ]
    return table_of(layouts[kind]), {"project": 2} if kind == 2 else {}


def outcome(action):
    try:
        data = action()
    except srsim.InputError as error:
        return str(error)
    times, counts, end = facts(data)
    return np.round([*times, end], 9).tolist(), counts, data.errors, data.notes


@settings(max_examples=80)
@given(
    st.integers(0, 7),
    st.sampled_from(["commas", "quoted", "semicolons and decimal commas", "fixed width", "legend and tabs"]),
    st.sampled_from(DISTURBANCES),
    st.integers(-50, -1),
)
def test_the_quick_way_through_a_long_file_agrees_with_the_careful_one(reading, kind, form, disturb, place):
    table, options = long_table(kind, np.random.default_rng(kind))
    lines = FORMS[form](table).splitlines()
    lines[place] = disturb(lines[place])
    quick = outcome(lambda: reading("\n".join(lines), **options))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(source, "large_table", lambda *_: None)
        assert quick == outcome(lambda: reading("\n".join(lines), **options))


@pytest.mark.parametrize("kind", range(8))
def test_a_long_and_regular_file_takes_the_quick_way(reading, monkeypatch, kind):
    table, options = long_table(kind, np.random.default_rng(kind))
    careful = outcome(lambda: reading(FORMS["xlsx"](table), **options))
    monkeypatch.setattr(source, "text_table", None)
    for form in ("commas", "Parquet"):
        assert outcome(lambda: reading(FORMS[form](table), **options))[:3] == careful[:3]  # noqa: B023
