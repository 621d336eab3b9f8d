"""A legend or a column of outcomes means what its words say, also where the numbers would allow another reading."""

import pytest
from failure_forms import reader

import srsim

RISING = [2, 3, 5, 9, 12]  # as good for times as for gaps
TIMES = [3, 33, 46, 127, 142]
FAILED = [True, True, False, True, False]


@pytest.fixture(scope="module")
def reading(tmp_path_factory):
    return reader(tmp_path_factory.mktemp("wordings") / "data.txt")


def with_legend(first, second, values):
    return f"Column 1: {first}\nColumn 2: {second}\n" + "".join(f"{n}  {one}\n" for n, one in enumerate(values, 1))


def with_outcomes(heading, failure, other):
    rows = (f"{time},{failure if failed else other}\n" for time, failed in zip(TIMES, FAILED, strict=True))
    return f"time,{heading}\n" + "".join(rows)


@pytest.mark.parametrize(
    ("legend", "end"),
    [
        ("Running time since the last failure", 31),
        ("Running time between failures", 31),
        ("Time since failure i-1", 31),
        ("Failure time (not cumulative)", 31),
        ("Incremental time", 31),
        ("Delta time", 31),
        ("Time between start of test and failure", 12),
        ("Time since the first failure", 12),
        ("Cumulative time between failures", 12),
        ("Time between failures (cumulative)", 12),
    ],
)
def test_legends_of_times(reading, legend, end):
    assert reading(with_legend("Failure number", legend, RISING)).end == end


@pytest.mark.parametrize("legend", ["Total hours between failures", "Time since the last release"])
def test_a_legend_that_could_mean_times_or_gaps_is_asked_about(reading, legend):
    text = with_legend("Failure number", legend, RISING)
    with pytest.raises(srsim.InputError, match="--layout times, --layout intervals"):
        reading(text)
    assert [reading(text, layout=layout).end for layout in ("times", "intervals")] == [12, 31]


@pytest.mark.parametrize(
    ("legend", "values"),
    [
        ("Number of faults found that week", [5, 3, 0, 4]),
        ("Failures/week", [5, 3, 0, 4]),
        ("Non-cumulative failure count", [5, 3, 0, 4]),
        ("Failures since the start of testing", [5, 8, 8, 12]),
        ("Number of failures by the end of the week", [5, 8, 8, 12]),
    ],
)
def test_legends_of_counts(reading, legend, values):
    assert reading(with_legend("Week", legend, values)).counts.tolist() == [5, 3, 0, 4]


@pytest.mark.parametrize("legend", ["Number of open bugs", "Number of test cases run without failure"])
def test_other_counts_do_not_pass_for_failures(reading, legend):
    with pytest.raises(srsim.InputError, match="--column count=2"):
        reading(with_legend("Week", legend, [5, 3, 0, 4]))


@pytest.mark.parametrize(
    ("above", "heading"),
    [
        ("# status 0 means a failure\n", "status"),
        ("event: 0 = failure, 1 = censored\n\n", "event"),
        ("", "event (0=failure)"),
    ],
)
def test_a_file_may_say_that_zero_is_a_failure(reading, above, heading):
    text = above + with_outcomes(heading, 0, 1)
    with pytest.raises(srsim.InputError, match="--column censored="):
        reading(text)
    assert reading(text, columns={"censored": 2}).times.tolist() == [3, 33, 127]


@pytest.mark.parametrize("legend", ["1 = failure, 0 = censored", "1 for a failure, 0 for no failure", "failure = 1"])
def test_a_file_may_confirm_that_one_is_a_failure(reading, legend):
    assert reading(f"# {legend}\n" + with_outcomes("event", 1, 0)).times.tolist() == [3, 33, 127]


@pytest.mark.parametrize(
    ("heading", "failure", "other"),
    [
        ("status", "dead", "alive"),
        ("status", "failed", "running"),
        ("outcome", "failed", "ok"),
        ("Unnamed: 1", 1, 0),
        ("Ausfall", "ja", "nein"),
    ],
)
def test_outcomes_in_other_words_are_asked_about(reading, heading, failure, other):
    text = with_outcomes(heading, failure, other)
    with pytest.raises(srsim.InputError, match="--column event="):
        reading(text)
    assert reading(text, columns={"event": 2}).times.tolist() == [3, 33, 127]


@pytest.mark.parametrize(
    ("heading", "failure", "other"), [("status", 1, -1), ("failed", "x", ""), ("status", "down", "up")]
)
def test_outcomes_that_are_not_understood_are_not_passed_over(reading, heading, failure, other):
    text = with_outcomes(heading, failure, other)
    with pytest.raises(srsim.InputError, match="write 1 for a failure"):
        reading(text)
    assert len(reading(text, columns={"event": ""})) == 5


@pytest.mark.parametrize(
    "column",
    [("status", "Closed", "Open"), ("http status", 500, 503), ("observed by", "Ann", "Bob"), ("class", "S", "C")],
)
def test_other_words_are_no_outcomes(reading, column):
    assert len(reading(with_outcomes(*column))) == 5


def test_empty_cells_may_stand_for_zero(reading):
    text = with_outcomes("censored", "", 1)
    with pytest.raises(srsim.InputError, match="stands for 0, give --column censored=censored"):
        reading(text)
    assert reading(text, columns={"censored": "censored"}).times.tolist() == [3, 33, 127]


@pytest.mark.parametrize(
    "legend",
    [
        "Column1: Failure number\nColumn2: Time in hours\n         since the last failure\n\n",
        "Column1: Failure number\nColumn2: Time in hours\n         between failures\n",
        "Column1: Failure number\nColumn2: Hours since the\n         last failure\n-----\n",
        "Column 0: Failure number\nColumn 1: Time between failures\n",
        "Column A: Failure number\nColumn B: Time between failures\n",
        "Column 1 = failure number, column 2 = time between failures\n\n",
        "Column1: Failure number\nColumn2: Time between failures\nno  x\n",
    ],
)
def test_legends_in_other_layouts(reading, legend):
    assert reading(legend + "".join(f"{n}  {gap + 0.5}\n" for n, gap in enumerate(RISING, 1))).end == 33.5


@pytest.mark.parametrize(
    ("text", "remedy", "columns", "failures", "end"),
    [
        ("duration,failures\n1,5\n2,3\n1,4\n", "interval=1", {"interval": 1}, 12, 4),
        ("week,length,count\n1,1,5\n2,2,3\n3,1,4\n", "interval=2", {"interval": 2}, 12, 4),
        ("Cumulative failures by week\n\nweek,count\n1,5\n2,8\n3,8\n4,12\n", "total=count", {"total": "count"}, 12, 4),
        ("time,status,n\n3,1,1\n5,0,4\n9,1,2\n", "count=", {"count": ""}, 2, 9),
        ("failure,time,quantity\n1,3,1\n2,5,4\n3,9,2\n", "count=", {"count": ""}, 3, 9),
    ],
)
def test_what_could_change_the_numbers_is_asked_about(reading, text, remedy, columns, failures, end):
    with pytest.raises(srsim.InputError, match=f"--column {remedy}"):
        reading(text)
    data = reading(text, columns=columns)
    assert (len(data), data.end) == (failures, end)
