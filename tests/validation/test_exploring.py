"""Sweeps and comparisons."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import alternating, solved

import srsim
import validation
from srsim.laws import Exponential, Fixed, Lomax, Weibull

MODEL = alternating(Exponential(rate=1), Exponential(rate=3))


def test_a_grid_by_the_solver(cli, tmp_path):
    vary = ["--vary", "fix_probability=0.5,1", "--vary", "model.hazard.b=0.01:1:3:log"]
    outcome = cli("sweep", "debugging", *vary, "--format", "csv", "--plot", tmp_path / "sweep.png")
    table = pd.read_csv(io.StringIO(outcome.out)).query("measure == 'mean(errors)'")
    assert (outcome.status, list(table.columns[:4]), len(table)) == (
        0,
        ["fix_probability", "hazard.b", "measure", "t"],
        126,
    )
    truth = 30 * np.exp(4 * table["fix_probability"] * np.expm1(-table["hazard.b"] * table["t"]))
    np.testing.assert_allclose(table["value"], truth, rtol=1e-12)
    assert (tmp_path / "sweep.png").exists()


@pytest.mark.parametrize("source", ["repair", srsim.load("repair")], ids=["file", "scenario"])
def test_paths_reach_every_entry_and_the_other_name_of_a_parameter(source, paper):
    runs = validation.sweep(source, {"repair_time[*].scale": [0.5], "initial_errors": [2]}).provenance["runs"]
    assert (
        runs[0]["model"]
        == paper.replace(initial_errors=2, repair_time=[law.replace(rate=2) for law in paper.repair_time]).to_dict()
    )


def test_a_sweep_over_whole_laws_by_simulation(tmp_path):
    laws, scenario = [Fixed(value=1), Weibull(shape=2, scale=3)], srsim.Scenario(MODEL, ("time_to(up == 0)",), ())
    result = validation.sweep(scenario, {"lifetime": laws}, by="simulation", seed=1, replications=20_000)
    table = result.to_frame()
    assert (np.abs(table["estimate"] - [law.mean for law in laws]) <= 4 * table["stderr"]).all()
    assert len(result.plot(tmp_path / "laws.svg").axes) == 1


@pytest.mark.parametrize(
    ("vary", "cause"),
    [
        ("lifetime[9].rate=1", "model.lifetime: has 4 entries"),
        ("lifetime.rate=1", "choose an entry"),
        ("lifetme[0].rate=1", "Did you mean 'lifetime'"),
        ("lifetime[0].rate=1,-2", "(with lifetime[0].rate = -2)"),
        ("lifetime[0].rate=1:2", "cannot read"),
        ("initial_errors", "needs a list of values"),
    ],
)
def test_bad_sweeps(cli, vary, cause):
    outcome = cli("sweep", "repair", "--vary", vary)
    assert (outcome.status, outcome.out) == (2, "")
    assert cause in outcome.err


@pytest.mark.slow
def test_the_intervals_of_a_difference_cover_it_and_tell_it_from_zero():
    faster, measures = (
        MODEL.replace(lifetime=Exponential(rate=1.05)),
        ["availability", "var(failures)", "time_to(failures == 2)"],
    )
    truth = solved(MODEL, measures, 2) - solved(faster, measures, 2)
    frames = [
        validation.compare(MODEL, faster, measures, 2, replications=20_000, seed=seed, jobs=1).to_frame()
        for seed in range(12)
    ]
    low, high, gain = (np.array([frame[name] for frame in frames]) for name in ("low", "high", "gain"))
    assert (
        stats.binomtest(int(((low > truth) | (high < truth)).sum()), low.size, 0.05, alternative="greater").pvalue
        > 1e-3
    )
    assert (low * high > 0).mean() > 0.9
    assert gain.min() > 2


def test_a_difference_that_was_never_seen_still_has_room():
    rare = MODEL.replace(lifetime=Exponential(rate=1e-6))
    row = (
        validation.compare(rare, rare.replace(initial_errors=0), "mean(failures)", 1, replications=1000, seed=1)
        .to_frame()
        .iloc[0]
    )
    assert row["estimate"] == 0
    assert row["low"] < 0 < 1e-6 < row["high"]


def test_the_markov_twin(cli):
    model = srsim.load("components-laws").model
    twin = validation.markov_twin(model)
    assert [(law.law, law.mean) for law in twin._laws()] == [
        ("exponential", pytest.approx(law.mean)) for law in model._laws()
    ]
    one, two = (
        cli("compare", "components-laws", "--markov", "--seed", 1, "-n", 40_000, "--jobs", jobs, "--format", "csv").out
        for jobs in (1, 2)
    )
    table = pd.read_csv(io.StringIO(one)).query("measure == 'availability' and t > 0")
    truth = solved(model, "availability", table["t"]) - solved(twin, "availability", table["t"])
    assert one == two
    assert (np.abs(table["estimate"] - truth) < 4.5 * table["stderr"]).all()
    assert table["low"].iloc[0] > 0
    with pytest.raises(srsim.InputError, match="infinite mean"):
        validation.markov_twin(MODEL.replace(lifetime=Lomax(shape=1, scale=1)))
    assert cli("compare", "repair").status == cli("compare", "repair", "nhpp").status == 2


def test_models_that_need_different_engines_both_run_on_simpy():
    result = validation.compare(
        MODEL, MODEL.replace(lifetime=stats.expon()), "availability", 1, replications=400, seed=1
    )
    assert result.engine == "simpy"
    assert result.to_frame()["low"][0] < 0 < result.to_frame()["high"][0]


def test_the_few_paths_on_which_close_models_part_are_allowed_for():
    def model(every):
        ageing = srsim.laws.Weibull(shape=2, scale=2)
        return srsim.models.System(ageing=ageing, repair={"time": 3}, rejuvenation={"every": every, "time": 0.2})

    def gap(replications, seed):
        found = validation.compare(model(1.001), model(1), "mean(uptime)", 3, replications=replications, seed=seed)
        return found.to_frame().iloc[0]

    assert gap(10**6, 99)["high"] < 0
    assert not any(gap(1000, seed)["low"] > 0 for seed in range(6))


def test_a_sweep_switches_a_part_on_and_refuses_a_new_name_in_a_net():
    options = {"by": "simulation", "replications": 100, "seed": 1}
    late = validation.sweep("system-debugging", {"fixes.delay": [1000]}, **options).to_frame()
    assert set(late.query("measure == 'mean(errors)'")["estimate"]) == {30}
    with pytest.raises(srsim.InputError, match="unknown place 'Y'"):
        validation.sweep("net", {"places.Y": [1]})
