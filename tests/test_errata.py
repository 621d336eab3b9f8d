"""The errata are computed, and can fail."""

import io
from dataclasses import replace

import pandas as pd

from validation import _errata

NOT_REJECTED = {"(4.18)": "not resolved", "(2.3)": "undefined"}


def test_simulation_rejects_the_printed_forms_and_accepts_the_corrected(cli):
    outcome = cli("errata", "--seed", 1, "--format", "csv")
    table = pd.read_csv(io.StringIO(outcome.out))
    assert outcome.status == 0
    assert set(table["as_corrected"]) == {"holds"}
    assert list(table["as_printed"]) == [NOT_REJECTED.get(equation, "rejected") for equation in table["equation"]]
    assert {"(2.13)", "variance"} <= set(table["equation"])


def test_a_wrong_correction_fails_the_run(cli, monkeypatch, tmp_path):
    entry = next(one for one in _errata.entries() if one.equation == "(2.13)")
    monkeypatch.setattr(_errata, "entries", lambda: [replace(entry, corrected=entry.printed)])
    outcome = cli("errata", "--seed", 1, "--plot", tmp_path / "errata.svg")
    assert outcome.status == 1
    assert "does NOT hold" in outcome.out
    assert (tmp_path / "errata.svg").exists()
