"""The errata are computed, and can fail."""

import io
import math
from dataclasses import replace

import pandas as pd
import pytest

from validation._errata import results

NOT_REJECTED = {"(4.18)": "not resolved", "(2.3)": "undefined"}


def test_simulation_rejects_the_printed_forms_and_accepts_the_corrected(cli):
    outcome = cli("errata", "--seed", 1, "--format", "csv")
    table = pd.read_csv(io.StringIO(outcome.out))
    assert outcome.status == 0
    assert set(table["as_corrected"]) == {"holds"}
    assert list(table["as_printed"]) == [NOT_REJECTED.get(equation, "rejected") for equation in table["equation"]]
    assert {"(2.13)", "variance"} <= set(table["equation"])
    row = table.set_index("equation").loc["(22)"]
    assert row["printed"] == pytest.approx(-0.7 * math.log(0.7) / 0.3, abs=0.003)  # five standard errors
    assert row["low"] < 0.7 < row["high"]


@pytest.mark.parametrize("equation", ["(2.13)", "(22)"])
def test_a_wrong_correction_fails_the_run(equation, cli, monkeypatch, tmp_path):
    entry = next(one for one in results.entries() if one.equation == equation)
    monkeypatch.setattr(results, "entries", lambda: [replace(entry, corrected=entry.printed)])
    outcome = cli("errata", "--seed", 1, "--plot", tmp_path / "errata.svg")
    assert outcome.status == 1
    assert "does NOT hold" in outcome.out
    assert (tmp_path / "errata.svg").exists()
