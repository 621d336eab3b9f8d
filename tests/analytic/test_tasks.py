"""Task processing, against the paper's formulas where they hold and against closed forms."""

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from law_cases import CASES
from numpy.testing import assert_allclose
from scipy import integrate, linalg, special, stats
from support import ENGINES, assert_agrees, assert_methods_agree, assert_solves, expected, solved

import analytic
import srsim
import validation
from analytic import as_printed, tasks
from srsim.laws import Exponential, Fixed
from srsim.models.tasks import Tasks

MODEL = expected("tasks")[0].model


def test_the_checked_figures():
    assert tasks.completion_chances(MODEL).value[0] == pytest.approx(0.6353, rel=0, abs=5e-5)
    assert as_printed.lee_completed_mean_by_product_2_13(MODEL, 50)[0] == pytest.approx(29.646, rel=0, abs=5e-4)
    mean, variance = solved(MODEL.module(3), ["mean(completed)", "var(completed)"], 50)
    assert round(mean, 2) == 32.19
    # The variance is quoted as about 54.5. This many replications tell that figure from the solver's.
    assert variance == pytest.approx(54.5, rel=0.01)
    options = {"seed": 1, "replications": 1_500_000}
    assert validation.check(MODEL.module(3), "var(completed)", 50, against=[54.5], **options).verdict == "disagrees"
    assert validation.check(MODEL.module(3), "var(completed)", 50, **options).verdict == "agrees"
    assert validation.check(MODEL.module(3), "var(completed)", 50, against=[mean], **options).verdict == "disagrees"


def test_the_paper_s_ratios():
    speeds = np.append(0.15 * 0.8521 ** np.arange(10) + 0.1 * 0.8131 ** np.arange(10), 0)
    beta, module = (5 / (5 + speeds)) ** 2, MODEL.module(2).replace(arrival_rate=7)
    assert_allclose(tasks.completion_chances(module).value, beta, rtol=1e-13)  # (2.9)
    working = solved(module, [f"prob(up == 1 and removed == {n})" for n in range(11)], 8)
    assert_allclose(tasks.completion_ratio(module, [0, 8, np.inf]).value, [beta[0], beta @ working, 1], rtol=1e-12)
    average = integrate.fixed_quad(lambda t: tasks.completion_ratio(module, t).value, 0, 8, n=30)[0] / 8
    assert_allclose(tasks.completion_probability(module, [0, 8]).value, [beta[0], average], rtol=1e-12)
    assert_solves(module, "mean(completed)", 8, [7 * 8 * average])


def test_partial_fractions_agree_where_the_rates_differ():
    truth = as_printed.lee_first_passage_by_partial_fractions_2_3(MODEL, [1, 10, 40], removed=3)
    assert_solves(MODEL, "ever(removed == 3)", [1, 10, 40], truth, truth_error=1e-9)


@pytest.mark.slow
def test_sixty_faults_with_equal_rates():
    """Every rate is 1, so the events are a Poisson process."""
    model = Tasks(
        faults=60, fault_types=[{"rate": 0.5, "repair_rate": 1}] * 2, arrival_rate=2, work=Exponential(rate=3)
    )
    t = np.array([1, 100, 130])
    truth = [*special.gammainc(120, t), *stats.poisson.pmf(100, t), 120]
    assert_solves(model, ["ever(removed == 60)", "prob(up == 1 and removed == 50)", "time_to(removed == 60)"], t, truth)
    assert_agrees(model, ["mean(completed)", "var(completed)"], t, engine="compiled", seed=1)


@pytest.mark.parametrize("repair_rate", [0.7, 1e6])
def test_the_variance_for_fixed_work_by_direct_integration(repair_rate):
    """One fault: W is the time before the failure less the work, plus the time since the repair."""
    model = Tasks(
        faults=1, fault_types=[{"rate": 0.3, "repair_rate": repair_rate}], arrival_rate=2, work=Fixed(value=1.5)
    )

    def moment(power, t):
        def given_failure_at(x):
            before, left = np.clip(x - 1.5, 0, t), max(t - x, 0)
            missing = -np.expm1(-repair_rate * left) / repair_rate
            after, after_square = left - missing, left**2 - 2 * (left - missing) / repair_rate
            return 0.3 * np.exp(-0.3 * x) * (before + after, before**2 + 2 * before * after + after_square)[power - 1]

        points = sorted({1.5, t - 3e-5, t, t + 1.5})
        return integrate.quad(given_failure_at, 0, 150, points=points, epsabs=1e-13, epsrel=1e-13, limit=200)[0]

    times = [0.8, 4, 12]
    truth = [2 * moment(1, t) + 4 * (moment(2, t) - moment(1, t) ** 2) for t in times]
    assert_solves(model, "var(completed)", times, truth, within=1e-8, truth_error=1e-11)


def test_the_variance_for_instant_work_is_that_of_the_uptime():
    model, times = MODEL.replace(work=Fixed(value=0), arrival_rate=3), [0, 2, 60]
    mean, variance = solved(model, ["mean(uptime)", "var(uptime)"], times).reshape(2, -1)
    lost = 3 * (times - mean) + 9 * variance
    assert_solves(
        model,
        ["var(completed)", "var(arrived - completed)"],
        times,
        [*(3 * mean + 9 * variance), *lost],
        truth_error=1e-10,
    )


@given(
    seed=st.integers(0, 2**32), faults=st.integers(0, 4), work=st.lists(st.sampled_from(CASES), min_size=1, max_size=3)
)
@settings(max_examples=6)  # the variance with phase-type work takes seconds
@pytest.mark.slow
def test_random_models(seed, faults, work):
    rng = np.random.default_rng(seed)
    types = [
        {"rate": rng.random() / 2, "decay": rng.random(), "repair_rate": 0.5 + rng.random(), "learning": 1}
        for _ in range(2)
    ]
    if faults:
        types.append({"rate": rng.random(faults) / 4, "repair_rate": 0.2 + rng.random(faults)})
    model = Tasks(faults=faults, fault_types=types, arrival_rate=1.5, work=[law for law, _ in work])
    assert_methods_agree(
        model,
        ["mean(completed)", "prob(arrived > removed)", "rate(failures)"],
        [0, 1, 9],
        ["uniformization", "squaring"],
    )
    assert_agrees(
        model,
        ["mean(completed)", "var(completed)", "availability"],
        [1, 9],
        engine="compiled",
        seed=seed,
        tolerance=0.05,
    )
    assert_agrees(model, ["mean(completed + 1)", "mean(up + 1)"], [1, 9], engine="simpy", seed=seed)


def test_rates_a_million_apart():
    model = MODEL.replace(faults=2, fault_types=[{"rate": 1e-4, "repair_rate": 100}, {"rate": 0, "repair_rate": 1}])
    generator = np.diag([1e-4, 100, 1e-4, 100], k=1) - np.diag([1e-4, 100, 1e-4, 100, 0])
    truth = [linalg.expm(generator * t)[0, [1, 3]].sum() for t in (0.01, 3e4)]
    assert_allclose(solved(model, "unavailability", [0.01, 3e4]), truth, rtol=1e-8)


def test_the_tasks_ever_lost():
    beta, (failing, repairing) = tasks.completion_chances(MODEL).value[:-1], MODEL._rates()
    lost = ((1 - beta + (failing / repairing).sum(axis=1)) / failing.sum(axis=1)).sum()
    assert_solves(MODEL, "mean(arrived - completed)", np.inf, [lost])


@pytest.mark.parametrize("engine", ENGINES)
def test_a_task_counts_from_its_arrival_if_it_will_end(engine):
    model = MODEL.replace(
        faults=1, work=Fixed(value=5), fault_types=[{"rate": 0.2, "repair_rate": 1e-9}], arrival_rate=20
    )
    truth = [20 * np.exp(-1) * -np.expm1(-0.1) / 0.2]
    assert_agrees(model, "mean(completed)", 0.5, against=truth, engine=engine, seed=1)


def test_what_is_refused():
    with pytest.raises(srsim.InputError, match=r"fault_types\[0\].rate: has 2 entries"):
        MODEL.replace(fault_types=[{"rate": [1, 2], "repair_rate": 1}])
    with pytest.raises(srsim.InputError, match=r"fault_types\[0\].repair_rate: must be greater than 0"):
        MODEL.replace(fault_types=[{"rate": 1, "repair_rate": 0}])
    with pytest.raises(srsim.NoAnswerError, match="srsim simulate"):
        analytic.solve(MODEL, "prob(completed == 3)", 5)
