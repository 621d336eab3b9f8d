"""Checks of whole distributions, and the assertion for other people's tests."""

import io
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import ENGINES, alternating

import srsim
import validation
from srsim.laws import Empirical, Exponential, Fixed, hazards
from srsim.models.debugging import Debugging
from srsim.models.nhpp import NHPP

POISSON = NHPP(intensity=hazards.Constant(rate=2))


def check(model, measures, times=None, **options):
    return validation.check(model, measures, times, **{"seed": 1, "replications": 50_000, **options})


@pytest.mark.parametrize("engine", ENGINES)
def test_the_solver_s_laws_agree(engine, paper):
    measures = ["law(errors)", "passage(errors == 0)", "availability"]
    found = check(paper, measures, [2, 5], engine=engine, replications=8000, tolerance=0.04, jobs=1)
    assert found.verdict == "agrees", found
    assert list(found.summary()["measure"]) == ["law(errors) at t = 2", "law(errors) at t = 5", *measures[1:]]
    assert found.provenance["measures"] == measures


def test_a_law_with_the_right_mean_and_variance_is_rejected():
    right = check(POISSON, "law(failures)", [1, 2], against=lambda t: stats.poisson(2 * t))
    assert right.verdict == "agrees"
    assert right.to_frame().query("t == 2 and level == 3")["value"].item() == pytest.approx(stats.poisson.cdf(3, 4))
    lumpy = [0.25, 0, 0.5, 0, 0.25]  # mean 2 and variance 2
    wrong = check(POISSON, "law(failures)", 1, against=lambda t: lumpy)
    assert wrong.verdict == "disagrees"
    assert "at failures = 1 the curve is 0.25, below the estimate 0.40" in repr(wrong)
    assert "by 0.1" in repr(wrong)


def test_a_passage_time_with_the_right_mean_is_rejected():
    assert check(POISSON, "passage(failures == 3)", against=stats.gamma(3, scale=0.5)).verdict == "agrees"
    assert check(POISSON, "passage(failures == 3)", against=stats.gamma(3.3, scale=1.5 / 3.3)).verdict == "disagrees"


def test_wide_and_continuous_laws():
    cubes = SimpleNamespace(cdf=lambda level: stats.poisson.cdf(np.cbrt(level) + 1e-9, 6))
    assert check(POISSON, "law(failures**3)", 3, against=cubes).verdict == "agrees"
    mortal = alternating(Exponential(rate=1), Fixed(value=9))
    censored = SimpleNamespace(cdf=lambda x: np.where(x >= 2, 1.0, stats.expon.cdf(x)))
    assert check(mortal, "law(uptime)", 2, against=censored).verdict == "agrees"
    assert check(mortal, "law(uptime)", 2, against=stats.expon()).verdict == "disagrees"


def test_atoms_and_passages_that_may_never_come():
    steps = alternating(Empirical(values=[0, 1, 1, 4]), Fixed(value=1))
    assert check(steps, "passage(up == 0)", against=lambda t: np.mean(np.array([0, 1, 1, 4]) <= t)).verdict == "agrees"
    assert (
        check(steps, "passage(up == 0)", against=lambda t: np.mean(np.array([0, 1, 1, 3]) <= t)).verdict == "disagrees"
    )
    fading = Debugging(errors=1, hazard=hazards.Decaying(alpha=1, b=1))
    found = check(fading, "passage(errors == 0)", replications=100_000)
    assert found.verdict == "agrees"
    assert found.to_frame().iloc[-1][["t", "value"]].tolist() == [np.inf, pytest.approx(1 - np.exp(-1))]


def test_what_lies_between_or_beyond_the_points_counts_against_agreement():
    # The curve is right wherever the trial paths went, and claims that 30% of the passages never come.
    late = alternating(Fixed(value=1), Fixed(value=1))
    assert check(late, "passage(up == 0)", against=lambda t: 1.0 * (t >= 1)).verdict == "agrees"
    assert check(late, "passage(up == 0)", against=lambda t: 0.7 * (t >= 1)).verdict == "disagrees"
    assert check(POISSON, "law(failures)", 1, against=stats.poisson(2), replications=200).verdict == "inconclusive"


def test_the_command(cli, tmp_path):
    outcome = cli(
        "validate",
        "modules",
        "--measure",
        "law(failures)",
        "-n",
        50_000,
        "--seed",
        1,
        "--format",
        "csv",
        "--plot",
        tmp_path / "law.png",
    )
    frame = pd.read_csv(io.StringIO(outcome.out))
    assert outcome.status == 0, outcome.err
    assert sorted(set(frame["t"])) == [2.5, 5, 7.5, 10]
    assert frame.query("t == 10")["value"].is_monotonic_increasing
    with pytest.raises(srsim.InputError, match=r"only validate takes law\(failures\).*prob\(failures <= 3\)"):
        srsim.simulate(POISSON, "law(failures)", 1)


def test_assert_agrees_says_what_to_do():
    options = {"replications": 100_000}
    assert validation.assert_agrees(POISSON, "mean(failures)", [1, 2], against=[2, 4], **options).seed == 0
    with pytest.raises(AssertionError, match=r"(?s)at t = 2 the curve is 4.2, above the estimate.*1,000 seeds.*seed=0"):
        validation.assert_agrees(POISSON, "mean(failures)", [1, 2], against=[2, 4.2], **options)
    with pytest.raises(AssertionError, match=r"(?s)2% takes about [\d,]+ replications.*more replications="):
        validation.assert_agrees(POISSON, "mean(failures)", [1, 2], against=[2, 4], replications=50)


def test_other_measures_keep_their_own_times():
    found = check(POISSON, ["rate(failures)", "passage(failures >= 1)"], [0, 1], replications=500_000)
    assert found.verdict == "agrees", found
    curves = {"mean(1 / t + failures)": [3], "passage(failures == 0)": lambda t: 1}
    assert check(POISSON, list(curves), 1, against=curves).verdict == "agrees"


def test_an_atom_is_found_despite_rounding():
    model = alternating(Fixed(value=0.1), Fixed(value=0.7))
    assert check(model, "passage(failures >= 2)", against=lambda t: 1.0 * (t >= 0.9)).verdict == "agrees"


def test_a_law_that_is_right_only_at_the_points_does_not_agree():
    coin = alternating(Exponential(rate=1), Exponential(rate=1))
    assert check(coin, "law(up)", 20, against=stats.uniform(-1, 2)).verdict == "inconclusive"
    with pytest.raises(srsim.InputError, match="sum is at most 1"):
        check(coin, "law(up)", 20, against=[0.5, 0.5, 0, 0.5])
    with pytest.raises(srsim.InputError, match="its parameters"):
        check(coin, "law(up)", 20, against=stats.poisson)
    assert "not checked at t = inf" in check(coin, "law(up)", [20, np.inf], against=[0.5, 0.5]).notes[0]


@pytest.mark.slow
def test_passages_that_no_path_makes_or_that_have_no_end():
    assert check(POISSON, "passage(failures < 0)", 1, against=stats.expon()).verdict == "disagrees"
    late = check(POISSON, "passage(failures >= 1 and t < 1)", against=lambda t: -np.expm1(-2 * min(t, 1)))
    assert (late.verdict, "neither pass nor end" in repr(late)) == ("inconclusive", True)


def test_precision_is_relative_to_the_whole():
    assert check(POISSON, ["law(failures)", "passage(failures >= 1)"], 1, precision=0.05).precision_reached


def test_assert_agrees_passes_nothing_unchecked():
    with pytest.raises(AssertionError, match=r"var\(failures\) is not in the given curves"):
        validation.assert_agrees(
            POISSON, ["mean(failures)", "var(failures)"], 5, against={"mean(failures)": [10]}, replications=10**4
        )


def test_scipy_s_newer_distributions():
    errors = Debugging.jelinski_moranda(errors=10, rate=1)
    assert check(errors, "law(errors)", 1, against=lambda t: stats.Binomial(n=10, p=np.exp(-t))).verdict == "agrees"
    assert check(errors, "law(errors)", 1, against=stats.Binomial(n=10, p=0.4)).verdict == "disagrees"
    gamma = stats.make_distribution(stats.gamma)
    assert check(POISSON, "passage(failures == 3)", against=gamma(a=3) / 2).verdict == "agrees"
    assert check(POISSON, "passage(failures == 3)", against=stats.Normal(mu=1.5, sigma=0.87)).verdict == "disagrees"
    with pytest.raises(srsim.InputError, match="its parameters"):
        check(errors, "law(errors)", 1, against=stats.Binomial)
