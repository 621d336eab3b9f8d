"""The optional features, in an installation with every extra."""

from datetime import timedelta

import openpyxl
import pytest
import xlwt
from distributed import LocalCluster

import srsim

RUN = "--seed 1 --jobs 1"


@pytest.mark.parametrize("suffix", ["parquet", "xlsx"])
def test_a_dataset_gives_the_fit_that_its_csv_gives(command, suffix):
    fits = []
    for name in ("failures.csv", f"failures.{suffix}"):
        command(f"generate debugging --until 100 --out {name} {RUN}")
        fits.append(command(f"fit {name} --model goel-okumoto -n 0 --format csv").out.splitlines()[1:])
    from_csv, from_other = ([float(line.split(",")[1]) for line in lines] for lines in fits)
    assert from_csv
    assert from_other == pytest.approx(from_csv, rel=1e-6)


def test_durations_in_a_workbook_are_hours(tmp_path):
    book = openpyxl.Workbook()
    for cell in ("time", timedelta(hours=3), timedelta(hours=7.5)):
        book.active.append([cell])
    book.save(tmp_path / "failures.xlsx")
    assert srsim.data.read(tmp_path / "failures.xlsx").times.tolist() == [3, 7.5]


def test_an_old_workbook_is_read(tmp_path):
    sheet = (book := xlwt.Workbook()).add_sheet("failures")
    for row, cell in enumerate(("time", 3, 7.5)):
        sheet.write(row, 0, cell)
    book.save(tmp_path / "failures.xls")
    assert srsim.data.read(tmp_path / "failures.xls").times.tolist() == [3, 7.5]


def test_a_cluster_gives_the_local_result(command):
    line = "simulate repair -n 20000 --seed 1 --format csv"
    on_loopback = {"host": "127.0.0.1", "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"}}
    with LocalCluster(n_workers=1, threads_per_worker=2, dashboard_address=None, **on_loopback) as cluster:
        on_cluster = command(f"{line} --backend dask --scheduler {cluster.scheduler_address}")
    assert on_cluster.out == command(line).out
