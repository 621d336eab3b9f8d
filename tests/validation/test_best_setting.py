"""The search for the best value of a parameter."""

import json
import math

import pytest

import srsim
import validation

# Testing costs 1 a day, and each error that is left costs 5. The sum is least where 5·N·b·exp(−b·T) = 1.
RELEASE = """
times = ["T"]
measures = ["mean(errors)"]
[parameters]
T = 10.0
N = 20
[ranges]
T = [1.0, 60.0]
[model]
kind = "debugging"
errors = "N"
fix_probability = 1
hazard = { form = "constant", rate = 0.1 }
"""
COST, BEST = "mean(T + 5 * errors)", 10 * math.log(10)


@pytest.fixture
def release(tmp_path):
    (tmp_path / "release.toml").write_text(RELEASE)
    return tmp_path / "release.toml"


def test_the_solver_finds_the_best_release_time(release):
    found = validation.sweep(release, minimize=COST)
    assert found.best["T"] == pytest.approx(BEST, rel=1e-5)
    assert found.to_frame()["value"].min() == pytest.approx(BEST + 10, rel=1e-10)
    assert validation.sweep(release, maximize="mean(-T - 5 * errors)").best == found.best


def test_whole_numbers_lists_and_ends(release):
    assert validation.sweep(release, "T", within=(1, 500), minimize=COST).best == {"T": 23}
    assert validation.sweep(release, {"T": [10, 20, 40], "N": [20, 30]}, minimize=COST).best == {"T": 20, "N": 20}
    at_end = validation.sweep(release, "hazard.rate", within=(0.1, 0.2), minimize="mean(errors)", at=3)
    assert at_end.best == {"hazard.rate": 0.2}
    assert "a better value may lie beyond" in str(at_end)


def test_the_deeper_of_two_valleys_is_found(release):
    two = "mean(0 * errors + min((T - 9)**2 / 100 + 1, (T - 44.3)**2 / 4))"
    assert validation.sweep(release, minimize=two).best["T"] == pytest.approx(44.3, abs=1e-3)


def test_simulation_gives_the_values_that_cannot_be_told_from_the_best(release):
    spans = []
    for replications in (300, 100_000):
        found = validation.sweep(release, minimize=COST, by="simulation", replications=replications, seed=1)
        values = [one["T"] for one in found.contenders]
        assert min(values) - 1 < BEST < max(values) + 1
        assert found.to_frame()["contender"].sum() == len(values)
        spans.append(max(values) - min(values))
    assert spans[1] < 5 < spans[0] < 30


def test_the_command(cli, release):
    done = cli("sweep", release, "--minimize", COST, "--vary", "T=5.0:50.0", "--format", "json")
    assert done.status == 0
    assert json.loads(done.out)["best"]["T"] == pytest.approx(BEST, rel=1e-5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"minimize": COST, "maximize": COST}, "either"),
        ({"minimize": COST, "vary": "N"}, "needs a range"),
        ({"minimize": COST, "vary": "T", "within": (5, 2)}, "less than"),
        ({"minimize": "mean(bugs)"}, "bugs"),
        ({"vary": {"T": [1]}, "at": 3}, "add minimize"),
        ({}, "name at least one field"),
    ],
)
def test_a_bad_request_says_what_to_change(release, options, message):
    with pytest.raises(srsim.InputError, match=message):
        validation.sweep(release, **options)
