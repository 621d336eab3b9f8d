"""Other people's failure files mean what their authors meant. A doubtful one is refused, and the remedy works."""

import re
import zipfile
from datetime import time, timedelta
from io import BytesIO

import numpy as np
import pandas as pd
import places
import pytest
from failure_forms import facts, offered, old_workbook, open_document, reader, workbook

import srsim
from srsim.data import read

FILES = places.FILES / "failures"
WORKBOOKS = [workbook, old_workbook, open_document]


@pytest.fixture(scope="module")
def reading(tmp_path_factory):
    return reader(tmp_path_factory.mktemp("meanings") / "data.txt")


@pytest.mark.parametrize(
    ("name", "options", "failures", "end"),
    [
        ("row-numbers.csv", {"columns": {"interval": "Y"}}, 10, 172.8),
        ("rsrat-type.csv", {}, 6, 14),
        ("preamble.dat", {}, 10, 171),
        ("jira-spanish.csv", {}, 4, 212 + 8.25 / 24),
        ("durations.xlsx", {}, 3, 50),
        ("float32.parquet", {}, 4, 4.3),
    ],
)
def test_files_of_other_programs(name, options, failures, end):
    data = read(FILES / name, **options)
    assert (len(data), data.end) == (failures, pytest.approx(end, rel=1e-14))


@pytest.mark.parametrize(
    ("name", "words"),
    [("row-numbers.csv", "--column interval=Y"), ("unsaved-formulas.xlsx", "row 4: .*2 formulas with no saved value")],
)
def test_files_that_would_be_misread(name, words):
    with pytest.raises(srsim.InputError, match=f"{name}: .*{words}"):
        read(FILES / name)


def test_cells_of_hundreds_of_kilobytes(reading):
    log = "worker 1: retry, retry\n2024-01-09;3;4\n" * 10_000
    for heading in ("Created", "Alta"):
        text = f'Log,{heading}\n"{log}",2024-01-02 06:00\nshort,2024-01-03 12:00\n"{"x" * 300_000}",2024-01-04 00:00\n'
        assert facts(reading(text)) == ([0.25, 1.5, 2], None, 2)


@pytest.mark.parametrize(
    "text",
    [
        "time,status\n3,1\n8,1\n10,1\n12,0\n",
        "interval,observed\n3,TRUE\n5,TRUE\n1,FALSE\n1,TRUE\n2,FALSE\n",
        "time,kind\n3,failure\n8,failure\n10,failure\n12,censored\n",
        "time,Failure\n3,yes\n8,yes\n10,yes\n12,no\n",
        "time,Type\n3,Failure\n8,Failure\n10,Failure\n12,End of observation\n",
        "time,status,censored\n3,1,0\n8,1,0\n10,1,0\n12,0,1\n",
        "time,fault,type\n3,0,1\n5,0,1\n2,0,1\n2,0,0\n",
        "failure   time\n      1      3\n      2      8\n      3     10\n            12\n",
        '"time" "status"\n"1" 3 1\n"2" 8 1\n"3" 10 1\n"4" 12 0\n',
    ],
)
def test_rows_with_no_failure(reading, text):
    assert facts(reading(text)) == ([3, 8, 10], None, 12)


@pytest.mark.parametrize(
    "text",
    [
        "3\r\n5\r\n2\x1a\x1a\0\0",
        "# interval\n3\n5\n2\n",
        "T,IF\n1,3\n2,5\n3,2\n",
        "Phase,Days\nTest,3\nTest,5\nUse,2\n",
        "| interval |\n|-|\n| 3 |\n| 5 |\n| 2 |\n",
        "No. | **Time (h)** | Remark\n--:|:-:|--\n1 | 3 | a\n2 | 8 | b\n3 | 10 | c\n",
        "┌────┬────┐\n│ FN │ IF │\n├────┼────┤\n│  1 │  3 │\n│  2 │  5 │\n│  3 │  2 │\n└────┴────┘\n",
        " fn | ft\n----+----\n  1 |  3\n  2 |  8\n  3 | 10\n(3 rows)\n",
        "Failure  Time since     Severity\nnumber   last failure\n1        3              2\n"
        "2        5              1\n3        2              2\n",
        "No.   TBF   Remark\n  1     3   crash on start of the program\n  2     5\n  3     2   hang in a loop\n",
        "X: hours since the previous failure\nN: failure number\n\nN,X\n1,3\n2,5\n3,2\n",
        "Format 1: Time-between-failures data\nColumn1: Failure Number\nColumn2: Time-To-Failure\n1\t3\n2\t5\n3\t2\n",
        "# Column 1 - the failure's number\n# Column 2 - cumulative CPU hours at failure\n1 3,0\n2 8,0\n3 10,0\n",
        "A remark on build 12, of May 1998.\n" * 300 + "\nFN,IF\n1,3\n2,5\n3,2\n",
        "elapsed time\n3:00:00\n0 days 08:00:00\nPT10H\n",
        "interval\n3\n5\n2\n\nTotal: 10\n",
        "Failure,1,2,3\nTime,3,8,10\n",
        "Day\tDefect\n3\t1\n8\t2\n10\t3\n",
    ],
    ids=lambda text: text[:30],
)
def test_forms_of_failure_times(reading, text):
    assert facts(reading(text)) == ([3, 8, 10], None, 10)


@pytest.mark.parametrize(
    "text",
    [
        "time,count\n(h),(n)\n5,4\n10,0\n15,7\n20,1\n",
        "# time count\n5 4\n10 0\n15 7\n20 1\n",
        "time\t\tcount\n5\t\t4\n10\t0\n15\t0000007\n20\t1\n",
        "Version,3\nBuild,12\n\ntime,count\n5,4\n10,0\n15,7\n20,1\n",
        "Interval length = 5 hours\nColumn1: Time Interval\nColumn2: Number of Failures\n1\t4\n2\t0\n3\t7\n4\t1\n",
        "Column1: Time\nColumn2: Freq. of Failures\nColumn3: Cum. Number of Failure\n5 4 4\n10 0 4\n15 7 11\n20 1 12\n",
        "Set 2\n-----\n\nIt has 90 modules.\n\n--------\n  C(i)    T(i)\n       (CPU time in hours)\n--------\n\n"
        "   4       5\n   4      10\n  11      15\n  12      20\n",
        " T(i)  C(i)    T(i)  C(i)\n Days          Days\n    5     4      20    12\n   10     4\n   15\t11\n",
    ],
    ids=lambda text: text[:30],
)
def test_forms_of_counts(reading, text):
    assert facts(reading(text)) == ([5, 10, 15, 20], [4, 0, 7, 1], 20)


@pytest.mark.parametrize(
    ("words", "times"),
    [
        *(
            (words, [3, 8, 17])
            for words in ("Time from the previous failure", "CPU seconds between successive failures")
        ),
        *(
            (words, [3, 8, 17])
            for words in ("time (since the last failure)", "Failure-free time", "Time to next failure")
        ),
        *(
            (words, [3, 5, 9])
            for words in ("Days since the release", "Hours at failure", "Total run time until failure")
        ),
    ],
)
def test_a_legends_words_for_time(reading, words, times):
    assert reading(f"Column 1: Index of failure\nColumn 2: {words}\n1 3\n2 5\n3 9\n").times.tolist() == times


@pytest.mark.parametrize(
    ("words", "failures"),
    [
        *((words, 17) for words in ("Failures found in that week", "No. of failure", "Total faults in the period")),
        *((words, 9) for words in ("Failure count (cumulative)", "Defects to date", "Total number of bugs")),
    ],
)
def test_a_legends_words_for_counts(reading, words, failures):
    assert len(reading(f"Column 1: Week of testing\nColumn 2: {words}\n1 3\n2 5\n3 9\n")) == failures


def numbered(header, values):
    return header + "\n" + "".join(f"{number},{value}\n" for number, value in enumerate(values, 1))


def test_counts_that_keep_rising_are_a_running_total(reading):
    assert len(reading(numbered("Time,No. of Failures", range(3, 63, 3)))) == 60
    assert len(reading(numbered("Time,count", range(3, 63, 3)))) == 630


def test_a_mistyped_number_of_a_failure_changes_nothing(reading):
    rows = "".join(f"{'l0' if number == 10 else number},{number / 2}\n" for number in range(1, 31))
    assert facts(reading(f"C(i),T(i)\n{rows}")) == ([number / 2 for number in range(1, 31)], None, 15)


TWO_TABLES = "Column1: Failure number\nColumn2: Time between failures\n1\t3\n2\t5\n\n----\nInterval length = 5\n"
TWO_TABLES += "Column1: Time Period\nColumn2: Number of Failures\n----\n1\t1\n2\t1\n"
ONE_SLIP = [2, 4, 6, 8, 90, 12, 14, 16, 18, 20, 22, 24]


@pytest.mark.parametrize(
    ("text", "readings"),
    [
        ("time,type\n3,1\n5,0\n9,1\n", [(2, 9), (1, 9), (2, 9), (3, 9)]),
        ("time,status\n3,2\n5,1\n9,2\n", [(2, 9), (3, 9)]),
        ("FN,FT,x\n1,3,yes\n2,5,yes\n3,9,no\n", [(2, 9), (1, 9), (3, 9)]),
        ("time,status\n3,1\n5,0\n9,2\n", [(2, 9), (3, 9)]),
        ("time,status\n3,1\n5,NA\n9,0\n", [(1, 9), (2, 9), (3, 9)]),
        ("time,event,status\n3,1,0\n5,1,1\n9,0,0\n", [(2, 9), (1, 9)]),
        ("time,censored,status\n3,0,0\n5,0,1\n9,1,0\n", [(2, 9), (1, 9)]),
        ("T,Y\n101,1.5\n102,0.5\n103,4\n", [(3, 6), (3, 103)]),
        ("interval\n3\n5\n\nPhase 2\n2\n7\n", [(2, 8), (2, 9)]),
        ("time,state\n3,F\n5,S\n9,F\n", [(2, 9), (3, 9)]),
        ("time,kind\n3,crash\n5,hang\n9,end\n", [(2, 9), (3, 9)]),
        ("week,count,observed\n1,3,1\n2,0,0\n3,2,1\n", [(7, 3), (5, 3)]),
        ("created,status\n2024-01-01 06:00,1\n2024-01-02 12:00,0\n", [(1, 1.5), (1, 1.5), (2, 1.5)]),
        ("T,Y\n0,1.5\n1,0.5\n2,4\n", [(3, 6), (3, 2)]),
        ("T,Y\n1,3\n2,5\n3,2\n", [(3, 10), (10, 3), (3, 3)]),
        ("Failure,Time to failure\n1,3\n2,5\n3,9\n", [(3, 9), (3, 17), (17, 3)]),
        ("Time between failures\n1\t300\n2\t450\n3\t120\n", [(3, 870), (870, 3)]),
        ("Failure-count data\n\n4\n9\n2\n", [(15, 3), (3, 15)]),
        ("CPU hours,failures\n62,5\n63,2\n40,3\n", [(10, 165), (10, 3)]),
        ("interval,count\n5,1\n10,3\n15,0\n20,2\n25,1\n", [(7, 25), (7, 75), (7, 5)]),
        ("FFR\tYear\n1050\t1981\n400\t1982\n", [(1450, 2)]),
        ("Column1: Date\nColumn2: %Cum SW Failures\n0\t0\n1\t60\n2\t100\n", [(100, 3), (160, 3)]),
        (TWO_TABLES, [(2, 8), (2, 10)]),
        ("Run A\ninterval\n3\n1\n\nRun B\ninterval\n4\n1\n2\n", [(2, 4), (3, 7)]),
        ("FN,IF\n1,3\n2,5\nFN,IF\n1,4\n2,2\n", [(2, 8), (2, 6)]),
        ("FN,IF\n1,3\n2,5\n1,4\n2,2\n", [(4, 14)]),
        ("time,count,,time,count\n1,3,,1,5\n2,2,,2,1\n3,1,,,\n", [(6, 3), (6, 2)]),
        ("Run,FN,IF\nA b,1,3\nA b,2,5\nC,1,4\n", [(2, 8), (3, 12)]),
        (numbered("day,Cum_faults", ONE_SLIP), [(24, 12)]),
        ("time\n" + "\n".join(map(str, ONE_SLIP)), [(12, 90)]),
        ("time\n09:30\n10:00\n", [(2, 1), (2, 10)]),
        ("Key,Alta\nA,01/lis/24 12:00\nB,01/lis/25 12:00\n", [(2, 365.5), (2, 365.5)]),
        ("Key,Aa,Bb\nA,2024-01-01,2024-02-01\nB,2024-01-03,2024-02-01\n", [(2, 3), (2, 1)]),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_each_option_that_a_refusal_offers_reads_the_file(reading, text, readings):
    with pytest.raises(srsim.InputError, match=r"data\.txt: ") as refusal:
        reading(text)
    found = [reading(text, **options) for options in offered(str(refusal.value))]
    assert [(len(data), data.end) for data in found] == readings


def test_numbered_rows_under_a_title_are_no_decimals(reading):
    with pytest.raises(srsim.InputError, match=r"--column interval=2.*--decimal comma"):
        reading("Trial A\n1,30\n2,45\n3,12\n")


def test_a_mended_total_changes_only_its_own_period_and_the_next(reading):
    data = reading(numbered("day,Cum_faults", ONE_SLIP), mend=True)
    assert data.counts.tolist() == [2, 2, 2, 2, 0, 4, 2, 2, 2, 2, 2, 2]
    assert "line 6" in "".join(data.notes)


def test_the_language_settles_a_months_name(reading):
    text = "Key,Alta\nA,03/lip/24 00:00\nB,03/lip/24 12:00\n"
    assert reading(text, language="pl", start="2024-06-03").times[0] == 30
    assert reading(text, language="hr", start="2024-06-03").times[0] == 0


def test_a_trackers_other_columns_do_not_matter(reading):
    text = "Created,Votes,Status,Time Spent,Event\n2024-01-01 06:00,0,Suspended,60,a\n2024-01-02 12:00,1,Done,30,b\n"
    assert facts(reading(text)) == ([0.25, 1.5], None, 1.5)
    assert facts(reading("date,event\n2024-01-01 06:00,1\n2024-01-03 12:00,0\n")) == ([0.25], None, 2.5)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("3\n5\n2\n-----\n10\n", "line 5: stands alone under a rule"),
        ("Resumen,Alta\nsin fecha,\nA,2024-01-01 10:00\n", "line 2, 'Alta': .*empty cell"),
        ("week  count  total\n   1      4      4\n   2             4\n", "line 3: 'count' .*empty cell"),
        ("Column1: Failure number\nColumn2: Interval\nColumn3: Severity\n1 3\n2 5\n", "legend names 3 columns"),
        ("Resumen,Alta\nA,2024-01-01\nB,2024-01-02\n\nFase dos\nC,2024-01-03\n", "line 5.*must be a date"),
        ("interval\n3\n\nRun B\ninterval\n4\n1\n", "2 tables"),
        ("Trial A\n\n10,4\n20,3\n35,1\n", "--decimal comma"),
        ("<html><table><tr><td>3</td></tr></table>", "HTML"),
    ],
)
def test_no_row_is_lost_or_made_up(reading, text, words):
    with pytest.raises(srsim.InputError, match=words):
        reading(text)


def test_a_reports_title_is_no_comment_or_legend(reading):
    titles = ["It hangs", "# of users is wrong", "Column 2 is blank", "-----"]
    assert len(reading("Summary,Created\n" + "".join(f"{title},2024-01-01 10:00\n" for title in titles))) == 4


def test_weeks_and_years_as_names_of_periods(reading):
    assert facts(reading("week,count\n2024-01,3\n2024-02,4\n")) == ([1, 2], [3, 4], 2)
    assert facts(reading("year,week,count\n2024,1,3\n2024,2,4\n")) == ([1, 2], [3, 4], 2)


def test_downtimes_take_the_unit_of_the_times(reading):
    assert reading("time (h),downtime (min)\n5,30\n9,60\n").downtimes.tolist() == [0.5, 1]
    assert reading("time (days),downtime\n5,12:00:00\n9,36:00:00\n").downtimes.tolist() == [0.5, 1.5]
    with pytest.raises(srsim.InputError, match="add the unit"):
        reading("time,downtime\n5,12:00:00\n9,36:00:00\n")


def test_the_commands_options(cli, tmp_path):
    (path := tmp_path / "two.dat").write_text("time\n9\n3\n4\n\nRun B\ntime\n1\n2\n")
    assert "--series 1 (lines 2 to 4)" in cli("fit", path).err
    options = "--series", 1, "--sort", "--mend", "--language", "pl", "--model", "goel-okumoto", "-n", 0
    assert "read 3 failures, observed to t = 9" in cli("fit", path, *options).err


@pytest.mark.parametrize("write", WORKBOOKS)
@pytest.mark.parametrize(("cell", "words"), [("=A3+5", "no saved value"), ("#DIV/0!", "#DIV/0!")])
@pytest.mark.parametrize("row", [3, 5])
def test_no_cell_of_a_workbook_is_lost(reading, write, cell, words, row):
    rows = [["interval"], [3], [8], [2]]
    rows.insert(row - 1, [cell])
    with pytest.raises(srsim.InputError, match=f"sheet .*, row {row}: .*{words}"):
        reading(write(rows))


def test_formulas_with_no_value_matter_only_where_they_could_be_data(reading):
    assert len(reading(workbook([["time", "Remark"], [3, "=A1"], [8, "slow"]]))) == 2
    content = workbook([["time", "found"], [3, "=1+1"], [8, "=2+2"]])
    with pytest.raises(srsim.InputError, match="'found' has 2 formulas"):
        reading(content)


def with_saved(content, value, calculation):
    """A workbook whose formulas have a saved value, as a spreadsheet or XlsxWriter leaves it."""
    with zipfile.ZipFile(BytesIO(content)) as old, zipfile.ZipFile(saved := BytesIO(), "w") as new:
        for name in old.namelist():
            part = re.sub(rb"<v ?/>|<v></v>", b"<v>%d</v>" % value, old.read(name))
            new.writestr(name, part.replace(b'fullCalcOnLoad="1"', calculation))
    return saved.getvalue()


def test_saved_values_count_unless_they_are_placeholders(reading):
    content = workbook([["interval"], [3], ["=A2-3"]])
    assert reading(with_saved(content, 0, b"")).times.tolist() == [3, 3]
    assert reading(with_saved(content, 5, b'fullCalcOnLoad="1"')).times.tolist() == [3, 8]
    with pytest.raises(srsim.InputError, match="no saved value"):
        reading(with_saved(content, 0, b'fullCalcOnLoad="1"'))


@pytest.mark.parametrize("write", WORKBOOKS)
def test_durations_of_less_than_a_day_are_no_times_of_day(reading, write):
    assert reading(write([["time"], [timedelta(hours=3)], [timedelta(hours=7.5)]])).times.tolist() == [3, 7.5]


def test_durations_that_are_formatted_as_times_of_day(reading):
    def formatted(book):
        for cell in book.active["A"]:
            cell.number_format = "h:mm"

    assert reading(workbook([["time"], [0.125], [1.5], [70]], formatted)).times.tolist() == [3, 36, 1680]
    assert reading(workbook([["Date", "Time"], ["2024-01-01", time(6)]])).times.tolist() == [0.25]


def test_a_few_bytes_of_a_workbook_cannot_repeat_a_cell_without_end(reading):
    with pytest.raises(srsim.InputError, match="limit file_bytes"):
        reading(open_document([[1]], repeats=10**10))


@pytest.mark.parametrize("rows", [20, 2000])
def test_32_bit_floats_keep_their_digits(reading, rows):
    gaps = np.random.default_rng(1).exponential(1000, rows).round(2)
    assert reading(pd.DataFrame({"IF": gaps}, dtype="float32").to_parquet()).times.tolist() == gaps.cumsum().tolist()
    narrow = gaps.astype("float32")
    data = reading(pd.DataFrame({"IF": narrow, "FT": narrow.cumsum()}).to_parquet())
    assert data.times.tolist() == [float(str(time)) for time in narrow.cumsum()]


@pytest.mark.parametrize("rows", [3, 300])
def test_durations_and_timestamps_in_parquet(reading, rows):
    hours = 6.0 + 30 * np.arange(rows)
    spans = pd.Series(pd.to_timedelta(hours, unit="h"))
    for unit in ("s", "ns"):
        assert reading(pd.DataFrame({"time": spans.dt.as_unit(unit)}).to_parquet()).times.tolist() == hours.tolist()
    for start in ("2024-01-01", "2024-01-01 09:00+09:00"):
        content = pd.DataFrame({"created": pd.Timestamp(start) + spans}).to_parquet()
        assert reading(content).times.tolist() == (hours / 24).tolist()
