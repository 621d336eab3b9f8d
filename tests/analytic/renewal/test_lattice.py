"""The lattice method, on the laws that it is for."""

import numpy as np
import pytest
from model_cases import fixed_repair_availability
from scipy import special, stats
from support import ENGINES, alternating, assert_agrees, assert_methods_agree, assert_solves, best_effort, expected

import analytic
import srsim
from srsim.laws import Empirical, Exponential, Fixed, Gamma, Lognormal, Lomax, Uniform, Weibull
from srsim.models.components import Component, Components
from srsim.models.modules import Modules
from srsim.models.stages import Stages

UNIT = Exponential(rate=1)


@pytest.mark.parametrize("method", ["auto", "lattice"])
@pytest.mark.parametrize("name", ["fixed-repair", "singular-lifetime"])
def test_expected_values(name, method):
    scenario, truth = expected(name)
    assert_solves(scenario.model, scenario.measures, scenario.times, truth, within=2e-8, method=method)


@pytest.mark.parametrize(("rate", "delay"), [(1, 0.5), (0.2, np.pi / 7), (40, 1.0)])
def test_at_kinks_and_beside_them(rate, delay):
    times = delay * np.array([0.5, 0.99999, 1, 1.00001, 2, 3, 7.5, 40])
    model = alternating(Exponential(rate=rate), Fixed(value=delay))
    assert_solves(
        model, "availability", times, fixed_repair_availability(rate, delay, times), within=1e-7, truth_error=1e-12
    )


def test_auto_says_which_method_reached_the_accuracy():
    model = expected("fixed-repair")[0].model
    assert [analytic.solve(model, "availability", t).to_frame()["method"][0] for t in (0.5, 10)] == [
        "lattice",
        "laguerre",
    ]
    with pytest.raises(analytic.AccuracyError, match="The method lattice can answer it"):
        analytic.solve(model, "availability", 0.5, method="laguerre")


def test_jumps_are_right_continuous():
    assert_solves(
        alternating(Empirical(values=[1, 1, 3]), UNIT), "reliability", [0.9999, 1, 2.9999, 3], [1, 1 / 3, 1 / 3, 0]
    )
    clockwork = alternating(Fixed(value=0.1), Fixed(value=0.2))
    assert_solves(clockwork, "availability", [0.1, 0.2999, 0.3, 30.0, 30.1], [0, 0, 1, 1, 0], within=1e-8)


@pytest.mark.slow
def test_delays_with_no_common_span():
    first, second = np.pi / 7, np.e / 3
    model = Stages(stages=[{"lifetime": UNIT, "repair_time": Fixed(value=delay)} for delay in (first, second)])
    times = np.array([first, first + 1e-5, 1.0, first + second, 4.0])
    repairs = np.array([0, *(first + second * np.arange(9))])[:, None]
    truth = (stats.poisson.pmf(np.arange(10)[:, None], np.maximum(times - repairs, 0)) * (times >= repairs)).sum(axis=0)
    frame = best_effort(model, "availability", times, "lattice")
    assert (np.abs(frame["value"] - truth) <= frame["error"]).all()
    assert frame["error"].max() < 1e-4


@pytest.mark.parametrize("shape", [0.2, 3000, 1e6])
@pytest.mark.slow
def test_errors_cover_singular_and_nearly_periodic_laws(shape):
    times, law, cycles = np.array([0.9995, 1.0, 60.1]), Gamma(shape=shape, rate=shape), np.arange(1, 900)[:, None]
    truth = 1 + ((-1.0) ** cycles * special.gammainc(cycles * shape, shape * times)).sum(axis=0)
    frame = best_effort(alternating(law, law), "availability", times, "lattice")
    assert (np.abs(frame["value"] - truth) <= frame["error"] + 1e-11).all()


def test_a_pulse_shorter_than_the_step_is_not_missed():
    frame = best_effort(alternating(Fixed(value=1), Exponential(rate=1e9)), "unavailability", 1 + 1e-9, "lattice")
    assert abs(frame["value"][0] - np.exp(-1)) <= frame["error"][0]


@pytest.mark.parametrize(
    "law",
    [Weibull(shape=0.7, scale=1), Lognormal(mu=-1, sigma=1.2), Lomax(shape=1.5, scale=1)],
    ids=lambda law: law.law,
)
def test_general_laws_by_both_methods_and_both_engines(law):
    model = alternating(Gamma(shape=2, rate=1), law).replace(after_repair=[[1, 0], [0.3, 0.7]])
    measures = ["availability", "var(failures)", "mean(uptime)", "ever(failures == 2)"]
    assert_methods_agree(model, measures, [1.5, 6], ["laguerre", "lattice"], accuracy=1e-5)
    for engine in ENGINES:
        assert_agrees(model, ["availability", "mean(failures)"], [1.5, 6], method="lattice", engine=engine, seed=1)


def test_rates_at_a_kink_are_from_the_right():
    assert_solves(expected("fixed-repair")[0].model, "rate(up)", 0.5, [1 - np.exp(-0.5)], within=1e-6, accuracy=1e-4)


def test_independent_components():
    model = Components(components=[Component(failure=UNIT, repair=Fixed(value=0.5), count=3)], needed=2)
    times = np.array([0.5, 1, 2.2])
    assert_solves(
        model, "availability", times, stats.binom.sf(1, 3, fixed_repair_availability(1, 0.5, times)), within=1e-7
    )


def test_semi_markov_modules():
    sojourn, failing = [Fixed(value=1), Uniform(low=0, high=0.5)], [[0, 0.5], [0.1, 0]]
    model = Modules(routing=[[0, 1], [1, 0]], sojourn=sojourn, failure_rates=[0.3, 2], switch_failure=failing)
    measures = ["mean(failures)", "var(failures)", "reliability", "prob(module == 2)"]
    assert_agrees(model, measures, [1, 1.5], method="lattice", engine="compiled", seed=1)
    clockwork = model.replace(sojourn=Fixed(value=1), start="stationary")
    assert_solves(clockwork, "mean(failures)", [0.3, 2], np.array([0.3, 2]) * 2.9 / 2, within=1e-7)
    example = srsim.load("modules-semi-markov").model
    assert_methods_agree(example, ["var(failures)", "reliability"], [3.3], ["laguerre", "lattice"], accuracy=1e-5)


@pytest.mark.parametrize("time", [1e6, 1e8, 1e10])
def test_the_error_covers_the_rounding_of_many_cycles(time):
    frame = best_effort(alternating(Exponential(rate=1), Exponential(rate=3)), "availability", time, "lattice")
    assert abs(frame["value"][0] - 0.75) <= frame["error"][0] < 1e-12 * time
