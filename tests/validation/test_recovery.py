"""A recovery study reports what theory gives for estimators whose law is known."""

import io
import json
import math

import joblib
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import analytic
import srsim
import validation
from srsim.laws.hazards import Constant, Decaying
from srsim.models.debugging import Debugging
from srsim.models.nhpp import NHPP
from validation._recovery import statistics
from validation._recovery.truths import truths

GOEL_OKUMOTO = NHPP(intensity=Decaying(alpha=30, b=0.1))


def wald(data):
    n = len(data)
    return {"rate": (n / data.end, (n - 2 * math.sqrt(n)) / data.end, (n + 2 * math.sqrt(n)) / data.end)} if n else None


def test_the_statistics_of_a_poisson_rate():
    study = validation.recovery(
        NHPP(intensity=Constant(rate=0.9)), wald, projects=4000, until=2, truth={"rate": 0.9}, seed=1, jobs=1
    )
    table, n = study.to_frame().set_index("statistic"), np.arange(1, 60)
    law, error = stats.poisson.pmf(n, 1.8) / -math.expm1(-1.8), n / 2 - 0.9
    exact = pd.Series(
        {
            "no_estimate": math.exp(-1.8),
            "bias": law @ error,
            "rmse": math.sqrt(law @ error**2),
            "coverage": law @ (np.abs(n - 1.8) <= 2 * np.sqrt(n)),
        }
    )
    rows = table.loc[exact.index]
    assert (abs(rows["estimate"] - exact) < 4 * rows["stderr"]).all()
    assert table.at["bias", "low"] > 0.1  # the estimator is unbiased, but not given that it exists
    assert "conditional on a finite estimate" in study.notes[0]
    spread = math.sqrt(law @ error**2 - exact["bias"] ** 2)
    assert table.at["bias", "stderr"] == pytest.approx(spread / math.sqrt(table.at["bias", "projects"]), rel=0.08)
    assert list(table.loc[["median_bias", "median_error"], "estimate"]) == pytest.approx([0.1, 0.4])


@pytest.mark.parametrize(
    ("statistic", "truth"),
    [(statistics.mean, 1), (statistics.median, math.log(2)), (statistics.root_mean_square, 2**0.5)],
)
def test_the_intervals_hold_for_skewed_errors(statistic, truth):
    found = [statistic(sample) for sample in np.random.default_rng(2).exponential(size=(400, 100))]

    def holds(value):
        hits = sum(bool(one.low[0] <= value <= one.high[0]) for one in found)
        return stats.binom.cdf(hits, len(found), 0.95) > 1e-4

    assert holds(truth)
    assert not holds(1.6 * truth)


def test_goel_okumoto_has_no_estimate_without_growth():
    """The likelihood has a maximum just when the mean failure time is before half-time."""
    options = {"projects": 60, "until": 5, "seed": 3, "unreported": 0.5}
    study = validation.recovery(GOEL_OKUMOTO, jobs=1, **options)
    times = srsim.generate(GOEL_OKUMOTO, **options).to_frame().dropna().groupby("project")["time"]
    exists = ((times.mean() < 2.5) & (times.size() > 1)).reindex(range(1, 61), fill_value=False)
    a, b = (study.estimates().query(f"parameter == '{name}'").set_index("project")["estimate"] for name in "ab")
    assert list(a.notna()) == list(exists)
    assert list((-a * np.expm1(-5 * b)).dropna()) == pytest.approx(list(times.size()[exists]))
    table = study.to_frame().set_index(["parameter", "statistic"])
    assert 0 < table.at[("a", "no_estimate"), "estimate"] == (~exists).mean()
    assert table.at[("a", "bias"), "estimate"] == pytest.approx(a.mean() - 30)
    assert table.at[("a", "bias"), "high"] == math.inf
    assert "read the medians" in study.notes[-1]
    with joblib.parallel_config(backend="threading"):
        pd.testing.assert_frame_equal(validation.recovery(GOEL_OKUMOTO, jobs=2, **options).to_frame(), study.to_frame())


@pytest.mark.parametrize("period", [None, 2])
def test_likelihood_intervals_cover_with_many_failures(period):
    model = NHPP(intensity=Decaying(alpha=400, b=0.1))
    study = validation.recovery(model, projects=60, until=30, period=period, level=0.8, seed=4, jobs=1)
    assert study.provenance["truth"] == {"a": 400, "b": 0.1}
    for _, rows in study.estimates().groupby("parameter"):
        truth = study.provenance["truth"][rows["parameter"].iloc[0]]
        for factor, holds in ((1, True), (1.2, False)):
            hits = int(((rows["low"] <= factor * truth) & (factor * truth <= rows["high"])).sum())
            assert (stats.binomtest(hits, 60, 0.8).pvalue > 1e-4) == holds


@pytest.mark.parametrize("name", ["goel-okumoto", "moranda", "hyperexponential"])
def test_a_saved_fit_has_its_estimates_as_truth(name):
    fit = analytic.fit(srsim.data.Failures.from_intervals([1, 2, 1, 3, 10, 15, 22, 20, 25, 28, 35]), name)
    assert truths(fit.scenario().model)[name].values == pytest.approx(fit.parameters)


def test_the_truths_of_the_papers_examples():
    assert truths(srsim.load("tasks").model)["lee"].values == {"mu1": 0.1, "k1": 0.8131, "mu2": 0.15, "k2": 0.8521}
    assert truths(srsim.load("debugging").model)["shanthikumar"].values == {"N": 30, "alpha": 4, "b": 0.05, "p": 0.8}
    imperfect = Debugging.goel_okumoto(errors=9, rate=2, fix_probability=0.5)
    study = validation.recovery(imperfect, projects=2, until=1, seed=5)
    assert study.provenance["truth"] == {"N": 9, "phi": 2}
    assert "not jelinski-moranda, since its fixes can fail" in study.notes[0]


def test_an_estimator_sees_errors_and_downtimes():
    def seen(data):
        return {
            "errors": len(set(data.errors or ())),
            "down": None if data.downtimes is None else data._outages().sum(),
        }

    for name, parameter, measure in (("debugging", "errors", "detected"), ("repair", "down", "t - uptime")):
        model = srsim.load(name).model
        truth = analytic.solve(model, f"mean({measure})", [3]).to_frame()["value"].item()
        study = validation.recovery(model, seen, projects=1000, until=3, truth={parameter: truth}, seed=6, jobs=1)
        bias = study.to_frame().query(f"statistic == 'bias' and parameter == '{parameter}'").iloc[0]
        assert abs(bias["estimate"]) < 4 * bias["stderr"] < 0.15 * truth


def test_the_command(cli, tmp_path):
    arguments = ["recovery", "nhpp", "--model", "goel-okumoto", "--until", 9, "--projects", 10, "--truth", "a=4"]
    outcome = cli(*arguments, "--seed", 7, "--format", "csv", "--plot", tmp_path / "study.svg")
    table = pd.read_csv(io.StringIO(outcome.out))
    assert outcome.status == 0
    assert list(table) == ["parameter", "truth", "statistic", "estimate", "stderr", "low", "high", "projects"]
    assert "no true value of b" in outcome.err
    assert (tmp_path / "study.svg").exists()
    assert json.loads(cli(*arguments, "--seed", 7, "--format", "json").out)["provenance"]["truth"] == {"a": 4}


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("repair --until 5", 2, "Name one with --model"),
        ("nhpp --until 5 --model goel", 2, "Did you mean 'goel-okumoto'?"),
        ("nhpp --until 5 --truth omega", 2, "write NAME=VALUE"),
        ("nhpp --until 5 --truth omge=1", 2, "Did you mean 'omega'?"),
        ("tasks --until 50 --period 5 --seed 1", 2, "needs failure times"),
        ("debugging --failures 500", 3, "give a finite until"),
    ],
)
def test_refusals(arguments, status, message, cli):
    outcome = cli("recovery", *arguments.split())
    assert outcome.status == status
    assert message in outcome.err


@pytest.mark.parametrize(
    ("function", "message"), [(lambda _: 1 / 0, "ZeroDivisionError for project 1"), (len, "a dict")]
)
def test_a_faulty_estimator_is_reported(function, message):
    with pytest.raises(srsim.InputError, match=message):
        validation.recovery(GOEL_OKUMOTO, function, until=5)


@pytest.mark.parametrize("options", [{"until": 30}, {"failures": 180}, {"until": 30, "period": 4}], ids=str)
def test_pysrat_fits_an_export_to_the_same_likelihood(options, tmp_path):
    pytest.importorskip("pysrat", reason="it is in the extra 'benchmark'")
    from pysrat.data import NHPPData
    from pysrat.nhpp import ExponentialNHPP

    path, model = tmp_path / "data.csv", NHPP(intensity=Decaying(alpha=240, b=0.1))
    srsim.generate(model, layout="pysrat", out=path, seed=8, **options)
    rows = srsim.generate(model, seed=8, **options).to_frame()
    if "period" in options:
        ours = srsim.data.Failures(rows["time"], counts=rows["count"])
    else:
        ours = srsim.data.Failures(rows["time"].iloc[:-1], end=rows["time"].iloc[-1])
    boundary = None if "period" in options else "indicator"
    loaded = NHPPData.from_csv(path, intervals="time", counts="fault", boundary=boundary)
    theirs = ExponentialNHPP().fit(loaded, reltol=1e-12)  # by default its EM steps stop short of the maximum
    assert theirs.llf_ == pytest.approx(analytic.fit(ours, "goel-okumoto").loglik, abs=1e-6)
