"""The reader of failure files: every spelling gives the same record, or a message that names the cause."""

import io
import zipfile
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from failure_forms import facts, old_workbook, open_document, parquet, reader, workbook
from hypothesis import example, given, settings, strategies as st
from places import SHARED_DATA

import analytic
import srsim
from srsim.data import Failures, read
from srsim.measures._request import Request
from validation._claims.curve_files import read_claims

SHARED = SHARED_DATA / "failures"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the third-party data in ../shared/data are absent")


@pytest.fixture(scope="module")
def reading(tmp_path_factory):
    return reader(tmp_path_factory.mktemp("failures") / "data.csv")


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("7.5\n0\n1200\n3\n", {}),
        ("7,5\r\n0\r\n\r\n1200\r\n3\r\n", {}),
        ("7.5, 0, 1200, 3", {}),
        ("Données\n7,5\n0,0\n1 200,0\n3,0\n", {}),
        ("7,5\n0,0\n1200,0\n3,0\n", {"decimal": "comma"}),
        ("7.5\n7.5\n1207.5\n1210.5\n", {"layout": "times"}),
        ("Failure times\nTIME (h)\n7.5\n7.5\n1207.5\n1210.5\n", {}),
        ("Project X; time\n\nIF;fn;Ft\n7,5;1;7,5\n;;\n0;2;7,5\n# a remark\n1.200;3;1.207,5\n3;4;1.210,5\n", {}),
        ('#\tTime between failures\n1\t7.5\n2\t0\n3\t"1,200.0"\n4\t3\n', {}),
        ("FN IF\n1  7.5\n2 0\n3 1200\n4 3\n", {}),
        (",hours\n0,7.5\n1,0\n2,1200\n3,3\n", {}),
        ("time,fault,indicator\n7.5,0,1\n0,0,1\n1000,0,0\n200,0,1\n3,0,1\n", {}),
        ("failures,time\n1,7.5\n2,7.5\n3,1207.5\n4,1210.5\n", {}),
        ("a,b\nx,107.5\ny,107.5\nz,1307.5\nw,1310.5\n", {"columns": {"time": "B"}, "start": 100}),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_spellings_of_failure_times(reading, text, options, encoding):
    assert facts(reading(text, encoding, **options)) == ([7.5, 7.5, 1207.5, 1210.5], None, 1210.5)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("time,count\n7,5\n14,0\n21,2\n", {}),
        ("CFC|T\n0|0\n5|7\n5|14\n7|21\n", {}),
        ('"time","fault"\n7,5\n7,0\n7,2\n', {}),
        ("time,fault\n7,5\n14,0\n21,2\n", {"layout": "times"}),
        ("7,5\n14,0\n21,2\n", {"columns": {"time": 1, "count": 2}}),
        ("project,period,time,count\n1,1,9,9\n2,1,7,5\n2,2,14,0\n2,3,21,2\n", {"project": 2}),
        ("Date;Failures\n15.1.2024;2\n8.1.2024;0\n1.1.2024;5\n", {}),
    ],
)
def test_spellings_of_counts(reading, text, options):
    assert facts(reading(text, **options)) == ([7, 14, 21], [5, 0, 2], 21)


MOMENTS = [datetime(2024, 2, 27, 6), datetime(2024, 3, 2, 18), datetime(2024, 2, 28, 12)]


@pytest.mark.parametrize(
    "spelling",
    [
        *("%Y-%m-%dT%H:%M:%S.000Z", "%d/%m/%Y %H:%M", "%m/%d/%y %I:%M %p", "%d/%b/%y %I:%M %p", "%d.%m.%Y %H:%M"),
        *("%a, %d %b %Y %H:%M:%S +0000", "%a %b %d %H:%M:%S %Y +0000", "%B %d, %Y at %H:%M", "%Y%m%dT%H%M%SZ"),
        lambda moment: (moment + timedelta(hours=9)).isoformat() + "+09:00",
        lambda moment: (moment - datetime(1899, 12, 30)) / timedelta(days=1),
        lambda moment: int((moment - datetime(1970, 1, 1)).total_seconds()),
    ],
)
def test_spellings_of_a_trackers_dates(reading, spelling):
    spell = spelling if callable(spelling) else lambda moment: moment.strftime(spelling)
    rows = "".join(f'A-{i},"It fails,\nagain",2025-01-01,"{spell(moment)}"\n' for i, moment in enumerate(MOMENTS))
    assert facts(reading("Key,Summary,Resolved,Created\n" + rows)) == ([0.25, 1.5, 4.75], None, 4.75)


def test_whole_days_are_counts_and_the_span_can_be_given(reading):
    text = "opened\n01/02/2024\n03/02/2024\n03/02/2024\n"
    assert facts(reading(text, dates="day-first")) == ([1, 2, 3], [1, 0, 2], 3)
    assert reading(text, dates="month-first").end == 61
    assert reading(text, dates="day-first", start="2024-01-31", end="04/02/2024").counts.tolist() == [0, 1, 0, 2, 0]
    assert len(reading("created_at,comments\n2024-01-01,4\n2024-01-02,0\n")) == 2
    assert facts(reading("month,count\n2024-01,4\n2024-02,1\n")) == ([31, 60], [4, 1], 60)
    assert reading("Date,Time\n2024-01-01,06:00\n2024-01-02,6:00 PM\n").times.tolist() == [0.25, 1.75]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("time\n", "no rows"),
        ("interval\n3\n-2\n", "line 3: 'interval' is -2, and cannot be negative"),
        ("3\n5\n9\n", "--layout times"),
        ("time\n3\n9\n5\n", "line 4: .*--layout intervals"),
        ("n/a\n9\n5\n", "line 1: .*'n/a'"),
        ("time,event\n3,1\n,1\n5,1\n", "line 3: .*empty cell"),
        ("time,count\n1,4\n2,3\nTotal,7\n", "line 4: .*'Total'"),
        ("time,count\n1,4\n2,0.5\n", "line 3: .*whole number"),
        ("time,count\n1,4\n1,3\n", "line 3: .*no length"),
        ("time,fault\n1,4\n2,3\n", "--layout times or --layout intervals"),
        ("time,failures\n1,4\n2,7\n3,9\n4,9\n", "--column total=failures"),
        ("time,found\n1,4\n2,7\n3,0\n", "--column count=2"),
        ("hours,count\n10,4\n25,7\n30,0\n", "--column time=1"),
        ("T,FC,CFC\n1,4,4\n2,3,8\n", "line 3: .*--column count=FC"),
        ("IF,FT\n3,3\n30,43\n", "line 3: .*moves by 40"),
        ("time,t\n3,3\n4,5\n", "--column time=1 or --column time=2"),
        ("FN,FT\n1,3\n,4\n2,5\n", "line 3: 'FN' is empty"),
        ("interval\n850\n1.250\n", "--decimal"),
        ("interval\n850\n1,250\n", "--decimal"),
        ("1,5\n2,25\n", "--decimal comma"),
        ("1,3\n2,4\ntime,count\n3,1\n", "line 1: .*above the header"),
        ('time,remark\n1,"open\n2,shut\n3,"again"\n', "line 2: a quote"),
        ("created\n01/02/2024\n03/02/2024\n", "--dates day-first or --dates month-first"),
        ("created\n13/02/2024\n02/14/2024\n", "line 3.*write all dates alike"),
        ("created,id\n2024-01-01,1\n,2\n", "line 3.*empty cell"),
        ("created\n2024-01-01 10:00+01:00\n2024-01-01 11:00\n", "time zones"),
        ("created\n0024-01-01\n2024-01-01\n", "limit points"),
        ("date,interval\n2024-01-01,3\n2024-01-02,1\n", "--column date=1 or --column interval=2"),
        ("date,found\n2024-01-01,4\n2024-01-02,0\n", "--column count=2"),
        ("interval,downtime\n5,3\n2,1\n", "--column uptime=1"),
        ("project,time\n1,3\n2,4\n", "--project"),
        ("failure,time\n1,3\n,inf\n", "--end"),
    ],
)
def test_doubtful_files_name_the_cause(reading, text, cause):
    with pytest.raises(srsim.InputError, match=f"data.csv: .*{cause}"):
        reading(text)


def test_the_notes_account_for_whatever_is_not_data(reading):
    notes = "\n".join(reading("My test\nFN,FT,Tester\n1,3,Al\n# 2,4,Bo\n3,9,Cy\n").notes)
    for words in ("2 failures", "'FT' holds the failure times", "'Tester'", "line 1", "line 4", "skips"):
        assert words in notes


def test_times_to_failure_and_to_restoration(reading):
    data = reading("UT,DT\n5,3\n2,1\n")
    assert (facts(data), data.downtimes.tolist()) == (([5, 10], None, 11), [3, 1])


@pytest.mark.parametrize("suffix", ["csv", "parquet", "xlsx"])
@pytest.mark.parametrize("example", ["debugging", "tasks"])
def test_generated_files(cli, tmp_path, suffix, example):
    for out in {"whole.csv", f"whole.{suffix}"}:
        arguments = "--projects", 3, "--until", 40, "--seed", 1, "--engine", "simpy", "--out", tmp_path / out
        assert cli("generate", example, *arguments).status == 0
    rows = pd.read_csv(tmp_path / "whole.csv").query("project == 2").dropna(subset="failure")
    data = read(tmp_path / f"whole.{suffix}", project=2)
    assert (len(data), data.end) == (len(rows), 40)
    assert data.times == pytest.approx(rows["time"].to_numpy(), rel=1e-14)
    assert (data.errors is not None, data.downtimes is not None) == ("error" in rows, "downtime" in rows)


def test_frames_workbooks_and_parquet(tmp_path):
    frame = pd.DataFrame({"Summary": ["=1+1", "b", "c"], "Created": MOMENTS})
    frame.to_parquet(tmp_path / "a.parquet")
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        pd.DataFrame({"About": ["An export"]}).to_excel(book, sheet_name="About", index=False)
        frame.to_excel(book, sheet_name="Bugs", index=False, startrow=2, startcol=1)
    for source in (frame, tmp_path / "a.parquet", tmp_path / "a.xlsx"):
        assert read(source).times.tolist() == [0.25, 1.5, 4.75]
    pd.DataFrame({"interval": [3, None, 1]}).to_parquet(tmp_path / "a.parquet")
    with pytest.raises(srsim.InputError, match=r"row 3: .*empty cell"):
        read(tmp_path / "a.parquet")


def test_small_files_that_unpack_to_huge_ones_are_refused(reading):
    def edited(old, new):
        with zipfile.ZipFile(io.BytesIO(workbook([["time"], [1], [2]]))) as source:
            with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
                for name in source.namelist():
                    archive.writestr(name, source.read(name).replace(old, new))
            return content.getvalue()

    for content in (
        edited(b"<sheetData>", b"<sheetData>" + b" " * 10**6),
        edited(b'<row r="3"', b'<row r="999999999999"'),
        pd.DataFrame({"time": np.zeros(10**6)}).to_parquet(),
        pd.DataFrame({"time": 1, "remark": ["x" * 10**4] * 1000}).to_parquet(),
    ):
        assert len(content) < 10**5
        with srsim.limits(file_bytes=10**5), pytest.raises(srsim.InputError, match="limit file_bytes"):
            reading(content)


@needs_shared
def test_the_shared_files():
    for path in SHARED.glob("*.csv"):
        table = pd.read_csv(path)
        columns = [name for name in ("event", "indicator", "count", "FC", "fault") if name in table]
        assert len(read(path)) == (table[columns[0]].sum() if columns else len(table))


@needs_shared
@pytest.mark.parametrize(
    ("sheet", "cause"),
    [
        (None, "--sheet: SYS1, .* No failure data were found in JM_BM_Results, GM_BM_Results, GO_BM_FT, GO_EM_FT"),
        ("SS3", "units 1000 apart.*--layout intervals"),
        ("DATA13", "row 59: 'T' is 29.02, less than"),
        ("GO_EM_FT", "failure data"),
    ],
)
def test_the_workbooks_traps(sheet, cause):
    with pytest.raises(srsim.InputError, match=cause):
        read(SHARED / "sfrat_workbook.xlsx", sheet=sheet)


HEADINGS = ["time", "IF", "FC", "CFC", "date", "event", "failure", "fault", "UT", "downtime", "error", "week", "x", ""]
CELLS = [*"0112359", "2.5", "1,5", "", "-1", "1e99", "1e-320", "inf", "2024-01-05", "1/2/24 9:30", '"', "#", "a", "²"]
OPTIONS = st.fixed_dictionaries(
    {},
    optional={
        "layout": st.sampled_from(["times", "intervals", "counts"]),
        "end": st.sampled_from([50, "2024-03-01", "x"]),
        "start": st.sampled_from([1, "2024-01-01 12:00"]),
        "columns": st.dictionaries(st.sampled_from(["time", "count", "date", "uptime"]), st.sampled_from([1, 2, ""])),
    },
)


@st.composite
def tables(draw):
    width, separator = draw(st.integers(1, 3)), draw(st.sampled_from(",;\t "))
    choices = [st.sampled_from(draw(st.lists(st.sampled_from(CELLS), min_size=1, max_size=3))) for _ in range(width)]
    header = draw(st.lists(st.sampled_from(HEADINGS), min_size=width, max_size=width))
    return "\n".join(separator.join(row) for row in [header, *draw(st.lists(st.tuples(*choices), max_size=5))])


def outcome(action):
    try:
        return action()
    except srsim.InputError as error:
        return str(error)


@settings(max_examples=250)
@given(tables() | st.text(max_size=30), OPTIONS)
@example("time\n" + "1" * 100_000 + "x", {})
def test_any_text_is_a_record_or_an_input_error(reading, paper, text, options):
    found = outcome(lambda: reading(text.encode(errors="replace"), **options))
    assert isinstance(found, Failures) or "data.csv" in found
    if isinstance(found, Failures):
        assert isinstance(outcome(lambda: analytic.fit(found, "jelinski-moranda").status), str)
    assert outcome(lambda: read_claims(text, Request.of(paper, "mean(up)", 1), "file"))


BINARY = [write([["time"], [1.0], [2.0]]) for write in (workbook, old_workbook, open_document, parquet)]


@settings(max_examples=60)
@given(st.sampled_from(BINARY), st.floats(0, 1), st.binary(max_size=4))
def test_a_damaged_file_is_a_record_or_an_input_error(reading, content, place, noise):
    at = int(place * len(content))
    found = outcome(lambda: reading(content[:at] + noise + content[at + 3 :]))
    assert isinstance(found, Failures) or "data.csv" in found


@pytest.mark.parametrize(
    "text",
    [
        "Results, t, by hand\nt;mean(up)\n1 500;0,5\n",
        'curve,t\nt,mean(up)\n"1,500.0",0.5\n',
        "t\tmean（up）\n１５００\t.5\n",
    ],
)
def test_curve_files_share_the_spellings(paper, text):
    (claim,) = read_claims(text, Request.of(paper, "mean(up)", 1), "file")
    assert (claim.times.tolist(), claim.value.tolist()) == ([1500], [0.5])


def test_a_curve_file_loses_no_row_above_its_header(paper):
    with pytest.raises(srsim.InputError, match=r"line 1: .*above the header"):
        read_claims("1,0.5\nt,mean(up)\n2,0.7\n", Request.of(paper, "mean(up)", 1), "file")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("week,count\n1,9\n2,5\nTotal,14\n", "line 4: 'Total' marks a summary"),
        ("tester,interval\nAl,9\nBo,5\nGrand total:,14\n", "line 4: .* marks a summary"),
        ("week,count\n1,9\n2,5\nGesamt,14\n", "line 4: 'week' must be a number"),
        ("week,count\n1,9\n2,5\n,14\n", "line 4: 'week' must be a number"),
        ("month,count\nJan,9\nFeb,5\n,14\n", "line 4: 'month' is empty"),
        ("week,count\nW1,9\nW2,5\nW4,1\n", "line 4: .*does not follow.*--layout counts"),
        ("Bug ID,Summary,Changed\n1,a,2024-01-05 10:00:00\n2,b,2024-01-09 11:00:00\n", "'Changed'.*--column date=3"),
        ("date,failure\n2024-01-01,4\n2024-01-02,0\n2024-01-03,2\n", "--column count=failure"),
        ('[{"createdAt": "2024-01-05T10:00:00Z"}]', "JSON"),
    ],
)
def test_what_only_looks_like_failures_is_refused(reading, text, words):
    with pytest.raises(srsim.InputError, match=words):
        reading(text)


def test_weeks_that_are_not_listed_have_no_failure(reading):
    assert facts(reading("week,count\n40,9\n41,5\n44,3\n")) == ([1, 2, 4, 5], [9, 5, 0, 3], 5)
    assert facts(reading("week,count\n1,9\n2,5\n5,3\n", layout="times")) == ([1, 2, 5], [9, 5, 3], 5)
    assert facts(reading("day,count\n7,9\n14,5\n21,3\n")) == ([7, 14, 21], [9, 5, 3], 21)
    assert facts(reading("week,count\n2023-W52,9\n2024-W01,5\n")) == ([1, 2], [9, 5], 2)
    assert "if it is a total" in "".join(reading("count\n9\n5\n3\n17\n").notes)


def test_lines_that_two_stray_quotes_join_are_named(tmp_path):
    (path := tmp_path / "joined.csv").write_text('time,remark\n1,ok\n2,"slow\n3,ok\n4,12 inch"\n5,ok\n')
    data = srsim.data.read(path, layout="times")
    assert data.times.tolist() == [1, 2, 5]
    assert any("lines 3 to 5" in note for note in data.notes)
