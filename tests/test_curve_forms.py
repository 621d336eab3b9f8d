"""A curve for --against may come in any form that a failure file may."""

import numpy as np
import pandas as pd
import pytest
from failure_forms import FORMS, workbook

import srsim
from srsim.measures._request import Request
from validation._curve_files import read_claims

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
    with pytest.raises(srsim.InputError, match="several sheets; save one in a file of its own"):
        claims_in(paper, tmp_path / "curve", workbook(CURVE, lambda book: book.copy_worksheet(book.active)))


def test_a_wrong_curve_in_a_workbook_disagrees(cli, tmp_path):
    (path := tmp_path / "curve.xlsx").write_bytes(workbook([["t", "mean(up)"], [1, 0.101], [2, 0.102]]))
    assert cli("validate", "repair", "--against", path, "-n", 2000, "--seed", 1, "--engine", "simpy").status == 1
