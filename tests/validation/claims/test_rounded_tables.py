"""Tables as papers print them."""

import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st
from places import FILES
from support import alternating

import srsim
import validation
from srsim.laws import Exponential
from validation._claims.digits import rounding_of

TWO_STATES = alternating(Exponential(rate=1), Exponential(rate=3))
TIMES = [0.1, 0.2, 0.5, 1, 2]
AVAILABILITY = [0.75 + math.exp(-4 * t) / 4 for t in TIMES]


def rounding(cells, *, is_probability=False):
    values = [float(cell.rstrip("%").replace(",", ".")) / (100 if "%" in cell else 1) for cell in cells]
    return rounding_of(cells, values, is_probability=is_probability)


@pytest.mark.parametrize(
    ("cells", "above"),
    [
        (["0.918", "0.052", "0.003", "0"], [5e-4] * 4),
        (["0.918", "0.75", "0.8"], [5e-4] * 3),
        (["1230", "45.6", "0.789", "1.20e-5"], [5, 0.05, 5e-4, 5e-8]),
        (["99.5%", "7,2%"], [5e-4, 5e-4]),
        (["1000"], [50]),
        (["1000", "1234"], [0.5, 0.5]),
        (["1.0000", "inf"], [5e-5, 0]),
        (["0.000", "0.000"], [5e-4, 5e-4]),
        (["0", "0"], [0, 0]),
    ],
)
def test_the_rounding_that_a_column_shows(cells, above):
    assert rounding(cells)[1] == pytest.approx(above, rel=1e-12, abs=0)


def test_a_whole_probability_is_exact():
    assert not rounding(["1", "0"], is_probability=True).any()


@settings(max_examples=200)
@given(
    st.lists(st.floats(1e-9, 1e9) | st.floats(-1e3, -1e-3), min_size=1, max_size=6),
    st.sampled_from([".2f", ".4f", ".2g", ".3g", ".6g", ".2e"]),
    st.booleans(),
)
def test_the_unrounded_values_lie_within_the_inferred_rounding(truth, form, loses_zeros):
    cells = [format(value, form) for value in truth]
    cells = [repr(float(cell)) for cell in cells] if loses_zeros and "f" in form else cells
    (below, above), written = rounding(cells) * (1 + 1e-6), np.array(cells, dtype=float)
    assert ((written - below <= truth) & (truth <= written + above)).all()


@pytest.fixture
def checked(tmp_path):
    def check(cells, measure="availability", header="t,value"):
        rows = [f"{time},{cell}" for time, cell in zip(TIMES, cells, strict=True)]
        (path := tmp_path / "table.csv").write_text("\n".join([header, *rows]))
        return validation.check(TWO_STATES, measure, 1, against=path, seed=1, replications=4 * 10**6)

    return check


def test_a_right_table_agrees(cli):
    scenario = FILES / "verdicts" / "rounded-table.toml"
    outcome = cli("validate", scenario, "--against", scenario.with_suffix(".csv"), "--seed", 1)
    assert outcome.status == 0
    assert "rounding of ±0.0005" in outcome.out


def test_a_value_is_rejected_when_its_whole_rounding_interval_is_outside(checked):
    assert checked([f"{value:.2f}" for value in AVAILABILITY]).verdict == "agrees"
    assert checked(["0.92", "0.86", "0.79", "0.75", "0.75"]).verdict == "disagrees"  # for 0.7838
    assert checked([f"{value:.2f}0" for value in AVAILABILITY]).verdict == "disagrees"


def test_an_error_column_takes_the_place_of_the_rounding(checked):
    assert checked([f"{value:.2f},0" for value in AVAILABILITY], header="t,value,error").verdict == "disagrees"


def test_a_rounding_coarser_than_the_tolerance_asks_for_more_digits(checked):
    found = checked([f"{value:.1f}" for value in AVAILABILITY])
    assert found.verdict == "inconclusive"
    assert "more digits" in found.summary()["explanation"][0]


def test_values_that_agree_as_written_agree_however_short():
    table = pd.DataFrame({"t": [20], "availability": [0.5]})
    even = alternating(Exponential(rate=1), Exponential(rate=1))
    assert validation.check(even, "availability", 20, against=table, seed=1, replications=10**5).verdict == "agrees"


def test_a_printed_1_says_nothing_of_the_complement(tmp_path):
    (path := tmp_path / "table.csv").write_text("t,availability\n10,1.000\n")
    model = alternating(Exponential(rate=3e-4), Exponential(rate=1))
    assert (
        validation.check(model, "availability", 10, against=path, seed=1, replications=10**5).verdict == "inconclusive"
    )


def test_percent_is_bad_input(checked):
    with pytest.raises(srsim.InputError, match=r"table.csv.*91.8 at t = 0.1.*percent"):
        checked([f"{100 * value:.1f}" for value in AVAILABILITY])
    with pytest.raises(srsim.InputError, match="percent"):
        validation.check(TWO_STATES, "mean(uptime / t)", TIMES, against=lambda t: 75.0)
    assert checked([f"{value:.1%}" for value in AVAILABILITY]).verdict == "agrees"
    assert checked(["0.918", "0.862", "1.6", "0.755", "0.750"]).verdict == "disagrees"
    assert checked([f"{1.2 * value:.3f}" for value in AVAILABILITY]).verdict == "disagrees"
    assert checked([f"{100 * value:.1f}" for value in AVAILABILITY], "mean(failures)").verdict == "disagrees"
