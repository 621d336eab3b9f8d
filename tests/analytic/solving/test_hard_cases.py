"""Models on which a plausible shortcut gives a confident wrong number."""

import math

import mpmath
import numpy as np
import pytest
from scipy import stats
from support import ENGINES, alternating, assert_solves, best_effort, solved

import analytic
import srsim
import validation
from srsim.laws import Exponential, Fixed, Gamma, Hyperexponential, Lognormal, Lomax, PhaseType, Weibull
from srsim.models.repair import Repair

INF, UNIT = np.inf, Exponential(rate=1)


def fixed_with(chance, lifetime, repair_time):
    return alternating(lifetime, repair_time).replace(after_repair=[[1, 0], [chance, 1 - chance]])


@pytest.mark.parametrize("engine", ENGINES)
def test_uptime_ties_with_a_threshold(engine):
    options = {"engine": engine, "seed": 1, "replications": 3000}
    lifetimes = alternating(Fixed(value=0.1), UNIT)
    truths = {"time_to(uptime >= 0.3)": [2.3], "time_to(uptime > 0.3)": [3.3]}
    assert validation.check(lifetimes, list(truths), against=truths, tolerance=0.05, **options).verdict == "agrees"
    measures = [
        "prob(t - uptime > 0.1)",
        "ever(t - uptime > 0.1)",
        "prob(t - uptime == 0.1)",
        "ever(t - uptime >= 0.1)",
    ]
    found = srsim.simulate(fixed_with(1, UNIT, Fixed(value=0.1)), measures, [50, INF], **options).to_frame()
    assert list(found["estimate"]) == [0, 0, 0, 0, 1, 1, 1, 1]


def test_a_stiff_phase_type_law():
    a = 2.0**20
    generator = [[-a, a, 0], [a, -2 * a, a], [a, 0, -a - 1 / a]]
    with mpmath.workdps(50):
        truth = float(sum(mpmath.expm(mpmath.matrix(generator) * 5 * a)[0, :]))
    assert_solves(fixed_with(1, PhaseType(initial=[1, 0, 0], generator=generator), UNIT), "reliability", 5 * a, [truth])


def test_a_rare_slow_branch_is_not_overlooked():
    lifetime = [UNIT, Exponential(rate=1e-6)]
    model = Repair(
        initial_errors=[0, 1 - 1e-6, 1e-6], after_repair=[[1, 0, 0]] * 3, lifetime=lifetime, repair_time=Fixed(value=0)
    )
    for claim in (1.0, 2.0):  # the second is right, and the first is what the sample shows
        check = validation.check(model, "time_to(errors == 0)", against=[claim], seed=1, replications=10**5)
        assert check.verdict == "inconclusive"


def test_a_very_skewed_law_raises_no_false_alarms():
    model = fixed_with(1, Lognormal(mu=0, sigma=4), UNIT)
    frames = [srsim.simulate(model, "time_to(up == 0)", replications=2000, seed=seed).to_frame() for seed in range(40)]
    assert sum(frame["high"][0] < math.exp(8) for frame in frames) <= 2
    assert sum(frame["estimate"][0] + 1.96 * frame["stderr"][0] < math.exp(8) for frame in frames) > 10


@pytest.mark.parametrize(
    ("model", "measure"),
    [
        (fixed_with(0.5, UNIT, UNIT), "mean(2 ** failures)"),
        (fixed_with(0.5, UNIT, UNIT), "mean(1.99 ** failures)"),
        (fixed_with(0.5, UNIT, UNIT), "var(uptime)"),
        (fixed_with(0.5, UNIT, Exponential(rate=1e-10)), "prob(t - uptime > 2e9)"),
        (fixed_with(0.5, UNIT, UNIT), "prob(1 < t - uptime < 2)"),
        (fixed_with(1, Lomax(shape=1, scale=1), Fixed(value=0)), "mean(t * errors)"),
        (alternating(Lomax(shape=0.5, scale=1), UNIT), "rate(failures ** 2)"),
    ],
)
def test_a_limit_that_is_not_the_mean_of_the_paths_limits_is_declined(model, measure):
    with pytest.raises(srsim.NoAnswerError, match="declines"):
        analytic.solve(model, measure, INF)


@pytest.mark.slow
def test_a_brief_state_after_a_fixed_duration_is_not_missed():
    fast = Exponential(rate=1e6)
    repair_time = [fast, Hyperexponential(weights=[0.7, 0.3], rates=[1e6, 1e-6])]
    model = Repair(
        initial_errors=2, after_repair=np.eye(3)[[0, 0, 1]], lifetime=[fast, Fixed(value=1e4)], repair_time=repair_time
    )
    frame = best_effort(model, "prob(errors == 1)", 1e4 + 2e-6)
    assert abs(frame["value"][0] - 2.8 * math.exp(-2)) <= frame["error"][0]


def test_repeated_roots():
    model = alternating(UNIT, Fixed(value=0))
    assert_solves(model, "prob((failures - 3) ** 4 == 0)", 3, [stats.poisson.pmf(3, 3)])
    assert srsim.simulate(model, "ever((t - 3) ** 4 <= 0)", 5, replications=200, seed=1).to_frame()["estimate"][0] == 1


@pytest.mark.parametrize("engine", ENGINES)
def test_a_draw_that_underflows_is_no_event_at_time_zero(engine):
    model = alternating(Gamma(shape=0.002, rate=1), UNIT)
    assert (
        srsim.simulate(model, "availability", 0, engine=engine, replications=500, seed=1).to_frame()["estimate"][0] == 1
    )


def test_a_given_time_close_to_a_singular_density():
    lifetime, matrix = (
        [Weibull(shape=0.5, scale=1), Weibull(shape=0.8, scale=1)],
        [[1, 0, 0], [0.3, 0.4, 0.3], [0.1, 0.5, 0.4]],
    )
    fields = {"lifetime": lifetime, "repair_time": [Fixed(value=1), Fixed(value=1.01)], "after_repair": matrix}
    model = Repair(initial_errors=[0, 0.5, 0.5], given={"repairs": 1, "time": 1.012}, **fields)
    truth = np.average([0.3, 0.1], weights=[lifetime[0].pdf(0.012), lifetime[1].pdf(0.002)])
    assert (
        validation.check(model, "prob(errors == 0)", 0, against=[truth], seed=1, replications=200_000).verdict
        == "agrees"
    )


def test_scipy_s_moments_are_not_taken_on_trust():
    assert solved(fixed_with(1, stats.invweibull(0.4), UNIT), "time_to(up == 0)")[0] == INF
    truth = float(mpmath.exp(1e-3) * mpmath.e1(1e-3))
    assert_solves(fixed_with(1, stats.gompertz(1e-3), UNIT), "time_to(up == 0)", None, [truth], within=1e-7)


@pytest.mark.parametrize(
    ("model", "measure", "time"),
    [
        (alternating(Weibull(shape=2, scale=1), UNIT), "availability", 1e18),
        (alternating(Weibull(shape=2, scale=1), UNIT), "availability", 1e308),
        (fixed_with(0.5, Weibull(shape=0.5, scale=1), Fixed(value=0)), "rate(failures == 2)", 0),
    ],
)
def test_times_out_of_the_solver_s_reach(model, measure, time):
    with pytest.raises(srsim.NoAnswerError):
        analytic.solve(model, measure, time)
