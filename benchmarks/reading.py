"""The time to read a million rows of failure data, against pandas' time for the same file.

pandas is told the separator, the rows to skip, and the dates' column and format, all of which srsim finds by itself.
Time is that of the CPU. With words as arguments, only the files whose names hold one of them are read.
"""

import statistics
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from harness import machine, one_core, show

import srsim.data

ROWS, MOST, TURNS = 1_000_000, 3, 5
SHEET_ROWS = 50_000  # a million take pandas a minute
PREAMBLE = "Trial\n-----\n\nColumn1: Failure number\nColumn2: Hours since the last failure\n-----\n"


def text(frame, preamble="", written=None, **told):
    """A file's suffix, its writer, and pandas' reader."""

    def write(path):
        path.write_bytes((preamble + frame.to_csv(index=False, **(written or {}))).encode())

    return "csv", write, partial(pd.read_csv, **told)


def files():
    """Each file's name, its failures, its suffix, its writer, and pandas' reader."""
    rng, numbers = np.random.default_rng(1), np.arange(1, ROWS + 1)
    gaps, counts = rng.exponential(size=ROWS), rng.poisson(2, ROWS)
    moments = pd.Timestamp("2020-01-01") + pd.to_timedelta(np.round(120 * gaps.cumsum()), unit="s")
    intervals = pd.DataFrame({"interval": gaps.round(6)})
    both = pd.DataFrame({"FN": numbers, "IF": gaps, "FT": gaps.cumsum()})
    marked = pd.DataFrame({"time": gaps.cumsum().round(4), "status": (counts > 0).astype(int)})
    periods = pd.DataFrame({"T": numbers, "FC": counts, "CFC": counts.cumsum()})
    generated = both.set_axis(["failure", "interval", "time"], axis=1).assign(project=1, error=numbers // 2)
    reports = pd.DataFrame({"id": numbers, "created": moments})

    def dated(form, frame=reports):
        quickest = "ISO8601" if form.startswith("%Y") else form
        return text(frame, written={"date_format": form}, parse_dates=["created"], date_format=quickest)

    read_excel = partial(pd.read_excel, engine="openpyxl")
    german = {"sep": ";", "decimal": ","}
    legend = {"sep": "\t", "header": None}
    yield "intervals", ROWS, *text(intervals)
    yield "FN,IF,FT", ROWS, *text(both)
    yield "FN;IF;FT, rounded, decimal commas", ROWS, *text(both.round(4), written=german, **german)
    yield "T,FC as Excel saves it", counts.sum(), *text(periods[["T", "FC"]], "\ufeff", {"lineterminator": "\r\n"})
    yield "time,status", marked["status"].sum(), *text(marked)
    yield "T,FC,CFC", counts.sum(), *text(periods)
    yield "generated, with errors", ROWS, *text(generated)
    yield "tabs under a legend", ROWS, *text(both[["FN", "IF"]].round(3), PREAMBLE, legend, skiprows=6, **legend)
    yield "spaces", ROWS, *text(both, written={"sep": " "}, sep=r"\s+")
    yield "ISO dates", ROWS, *dated("%Y-%m-%d %H:%M:%S")
    yield (
        "ISO dates with offsets",
        ROWS,
        *dated("%Y-%m-%dT%H:%M:%S%z", reports.assign(created=moments.tz_localize("UTC"))),
    )
    yield "ISO days", ROWS, *dated("%Y-%m-%d")
    yield (
        "ISO dates, cells of two lines",
        ROWS,
        *dated("%Y-%m-%d %H:%M:%S", reports.assign(summary="Écran vide,\nencore")),
    )
    yield "Jira's dates", ROWS, *dated("%d/%b/%y %I:%M %p")
    yield "day-first dates", ROWS, *dated("%d/%m/%Y %H:%M:%S")
    yield "Parquet, FN,IF,FT", ROWS, "parquet", both.to_parquet, pd.read_parquet
    yield "Parquet, timestamps", ROWS, "parquet", reports.to_parquet, pd.read_parquet
    yield f"workbook of {SHEET_ROWS:,} rows", SHEET_ROWS, "xlsx", both[:SHEET_ROWS].to_excel, read_excel


def seconds(read, path):
    started = time.process_time()
    read(path)
    return time.process_time() - started


def main(words):
    print(machine())
    worst = 0.0
    with tempfile.TemporaryDirectory() as folder, one_core():
        for name, failures, suffix, write, theirs in files():
            if words and not any(word in name for word in words):
                continue
            write(path := Path(folder, f"failures.{suffix}"))
            if (found := len(srsim.data.read(path))) != failures:
                sys.exit(f"{name}: read {found:,} failures of {failures:,}")
            turns = [(seconds(srsim.data.read, path), seconds(theirs, path)) for _ in range(TURNS)]
            ours, pandas = map(statistics.median, zip(*turns, strict=True))
            show(f"{name} / pandas", ours / pandas, f"<= {MOST}", f"{ours:.3f} s against {pandas:.3f} s")
            worst = max(worst, ours / pandas)
    return worst > MOST


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
