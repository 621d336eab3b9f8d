"""A curve for --against may come in any form that a failure file may."""

import numpy as np
import pandas as pd
import pytest
from failure_forms import FORMS, workbook

import srsim
from srsim.measures._request import Request
from validation._claims.curve_files import read_claims

CURVE = [["t", "mean(up)", "prob(up == 0)"], [0.5, 0.875, 0.125], [2.0, 0.7, ""], [10.25, 0.66, 0.34]]


def claims_in(paper, path, content):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_claims(path, Request.of(paper, "mean(up)", 1), "file")


@pytest.mark.parametrize("form", FORMS)
def test_a_curve_reads_back_from_each_form(paper, tmp_path, form):
    found = claims_in(paper, tmp_path / "curve", FORMS[form](CURVE))
    assert [(claim.measure.text, claim.times.tolist(), claim.value.tolist()) for claim in found] == [
        ("mean(up)", [0.5, 2, 10.25], [0.875, 0.7, 0.66]),
        ("prob(up == 0)", [0.5, 10.25], [0.125, 0.34]),
    ]


@pytest.mark.parametrize("rows", [5, 500])
def test_the_digits_are_those_that_were_written(paper, tmp_path, rows):
    table = pd.DataFrame({"t": np.arange(1, rows + 1), "mean(up)": np.resize([0.75, 0.812, 0.625], rows)})
    for content in (table.to_csv(index=False, float_format="%.3f"), table.astype("float32").to_parquet()):
        (claim,) = claims_in(paper, tmp_path / "curve", content)
        assert claim.value.tolist() == table["mean(up)"].tolist()
        assert claim.rounding == pytest.approx(np.full((2, rows), 0.0005), rel=0.01)
    (claim,) = claims_in(paper, tmp_path / "curve", table.to_csv(index=False, float_format="%.5f"))
    assert claim.rounding == pytest.approx(np.full((2, rows), 0.000005), rel=0.01)


def test_workbooks_that_cannot_be_trusted(paper, tmp_path):
    with pytest.raises(srsim.InputError, match=r"sheet Sheet, row 3: .*no saved value"):
        claims_in(paper, tmp_path / "curve", workbook([["t", "mean(up)"], [1, 0.5], [2, "=B2/2"]]))
    with pytest.raises(srsim.InputError, match="several sheets; choose one by adding #SHEET"):
        claims_in(paper, tmp_path / "curve", workbook(CURVE, lambda book: book.copy_worksheet(book.active)))


def test_a_sheet_is_chosen_after_the_name_of_the_file(paper, tmp_path):
    def add_sheet(book):
        sheet = book.create_sheet("Table #2")
        sheet.append(["t", "mean(up)"])
        sheet.append([3, 0.25])

    (tmp_path / "run#1.xlsx").write_bytes(workbook(CURVE, add_sheet))
    (tmp_path / "run").write_text("t,mean(up)\n1,0.5\n")
    request = Request.of(paper, "mean(up)", 1)
    (claim,) = read_claims(tmp_path / "run#1.xlsx#Table #2", request, "file")
    assert (claim.times.tolist(), claim.value.tolist()) == ([3], [0.25])
    for name, words in [("run#1.xlsx#Plot", "^unknown sheet 'Plot'"), ("run#Plot", "#Plot: .* not a workbook")]:
        with pytest.raises(srsim.InputError, match=words):
            read_claims(tmp_path / name, request, "file")


@pytest.mark.parametrize(
    "content",
    [
        "t (h),mean(up)\n0.5,0.875\n2,0.7\n",
        "Time [h];value\n0,5;0,875\n2;0,7\n",
        "| $t$ | mean(up) |\n|--:|:-:|\n| 0.5 | 0.875 |\n| 2 | 0.7 |\n",
        "No.,t,mean(up)\n1,0.5,0.875\n2,2,0.7\n",
        "t,mean(up)\n0:30,0.875\n2:00,0.7\n",
        pd.DataFrame({"t": [0.5, 2], "mean(up)": [0.875, 0.7]}, index=[3, 8]),
        pd.DataFrame({"t": pd.to_timedelta([30, 120], "min"), "mean(up)": [0.875, 0.7]}),
    ],
)
def test_units_row_numbers_and_durations(paper, tmp_path, content):
    (claim,) = claims_in(paper, tmp_path / "curve", content if isinstance(content, str) else content.to_parquet())
    assert (claim.times.tolist(), claim.value.tolist()) == ([0.5, 2], [0.875, 0.7])


def test_a_wrong_curve_in_a_workbook_disagrees(cli, tmp_path):
    (path := tmp_path / "curve.xlsx").write_bytes(workbook([["t", "mean(up)"], [1, 0.101], [2, 0.102]]))
    assert cli("validate", "repair", "--against", path, "-n", 2000, "--seed", 1, "--engine", "simpy").status == 1
