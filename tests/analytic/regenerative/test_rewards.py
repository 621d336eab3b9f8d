"""Rewards: integral, until and total in every family, and the distribution of an accumulated reward."""

import math

import numpy as np
import pytest
from clocked_nets import queue
from scipy import stats
from support import ENGINES, alternating, assert_agrees, assert_solves, solved

import analytic
import srsim
import validation
from srsim.laws import Exponential, Fixed, Gamma, Lognormal, Uniform, Weibull, hazards
from srsim.models import NHPP, Components, Debugging, Modules, Net, Process

INF = math.inf
UNIT = alternating(Exponential(rate=1), Exponential(rate=3))
SEMI_MARKOV = Modules(routing=[[0, 1], [1, 0]], sojourn=Uniform(low=0.5, high=1.5), failure_rates=[1, 0.2], start=1)
CASES = {
    "repair": ("errors * up", "failures < 9", "errors <= 1"),
    "stages": ("1 - up + stage", "failures < 2 or up == 1", "failures == 2"),
    "debugging": ("errors", "failures - removed < 2", "removed == 4"),
    "modules": ("module", "module < 2 or failures == 0", "failures == 2"),
    "tasks": ("removed * up", "arrived < 30", "removed == 2"),
    "system-repair": ("errors", "failures < 9", "errors <= 1"),
}


@pytest.mark.parametrize(("name", "engine"), [*((name, "compiled") for name in CASES), ("repair", "simpy")])
def test_every_family_agrees_with_its_solver(name, engine):
    scenario, (gain, holds, goal) = srsim.load(name), CASES[name]
    measures = [f"mean(integral({gain}))", f"until({holds}, {goal})", f"var(integral({gain}))"]
    measures = measures[: 3 if engine == "compiled" else 2] + [f"total({gain}, {goal})"] * (name != "debugging")
    times = [t for t in scenario.times if t < INF][-1] * np.array([0.3, 1])
    assert_agrees(scenario.model, measures, times, engine=engine, seed=1)


def test_general_sojourns_agree_with_simulation():
    measures = ["var(integral(module))", "until(failures < 2, module == 2)", "total(module, failures == 3)"]
    assert_agrees(SEMI_MARKOV, measures, [1, 4], engine="compiled", seed=1)


def test_a_wrong_reward_is_rejected():
    right = solved(UNIT, "total(1 - up, failures == 3)")
    assert right == pytest.approx(2 / 3, rel=1e-12)
    found = validation.check(UNIT, "total(1 - up, failures == 3)", against=1.02 * right, replications=10**5, seed=1)
    assert found.verdict == "disagrees"


def test_the_integral_of_a_poisson_count_under_a_hazard():
    """By Campbell's theorem, its kth cumulant is the integral of (t − s)**k against the intensity 2s."""
    model, t = NHPP(intensity=hazards.Formula(rate="2 * t")), np.array([0.5, 3])
    measures = ["mean(integral(failures))", "var(integral(failures))"]
    assert_solves(model, measures, t, [*t**3 / 3, *t**4 / 6], within=1e-8)
    assert_solves(model, "total(failures, failures == 2)", None, [math.gamma(2.5) - math.gamma(1.5)], within=1e-7)
    assert_agrees(model, [*measures, "mean(integral(t * failures))"], t, engine="compiled", seed=1)


def test_what_the_errors_cost_in_all_is_a_sum_of_their_lifetimes():
    model = Debugging.goel_okumoto(errors=6, rate=0.5, fix_probability=0.8)
    assert_solves(model, ["mean(integral(errors))", "var(integral(errors))"], INF, [6 / 0.4, 6 / 0.4**2])
    assert_agrees(model, ["mean(integral(errors))", "var(integral(errors))"], [INF], engine="compiled", seed=1)


def test_a_mean_needs_only_the_integrand_s_curve():
    model = Debugging.goel_okumoto(errors=10**7, rate=0.5, fix_probability=0.8)
    assert_solves(model, "mean(integral(errors) / t)", [2], [-1e7 * math.expm1(-0.8) / 0.8], within=1e-8)


def test_a_cost_of_failures_and_of_downtime_is_one_sum():
    measures = [
        "var(5 * failures + integral(2 * (up == 0)))",
        "var(uptime / t - failures / t)",
        "rate(integral(1 - up))",
    ]
    assert_agrees(UNIT, measures, [1, 6], engine="compiled", seed=1)


def test_rewards_of_a_net_without_a_bound():
    model = queue(0.5, Exponential(rate=1))
    assert_agrees(
        model, ["var(integral(q))", "until(serve < 3, q == 3)", "total(q, serve == 4)"], [5], engine="compiled", seed=1
    )


@pytest.mark.parametrize("engine", ENGINES)
def test_until_sees_the_states_of_one_instant_in_order(engine):
    model = Net(
        places={"a": 1, "b": 0, "c": 0},
        transitions=[
            {"name": "go", "inputs": {"a": 1}, "outputs": {"b": 1}, "rate": 2},
            {"name": "on", "inputs": {"b": 1}, "outputs": {"c": 1}, "weight": 1},
        ],
    )
    measures = ["until(a == 1, c == 1)", "until(a == 1, b == 1)", "total(1 / (1 - b), c == 1)", "total(a, a == 2)"]
    assert_solves(model, measures, INF, [0, 1, 0.5, 0.5])
    found = srsim.simulate(model, measures, INF, engine=engine, replications=2000, seed=1).to_frame()
    assert list(found["estimate"]) == pytest.approx([0, 1, 0.5, 0.5], abs=0.04)


def test_integrals_are_exact_along_a_path():
    def process(sim):
        yield sim.env.timeout(1)
        sim.set(x=3)

    model = Process(process=process, initial={"x": 1})
    truths = {
        "mean(integral(x))": 4,
        "mean(integral(t * x))": 5,
        "mean(integral(integral(x)))": 3,
        "mean(integral(2))": 4,
        "time_to(integral(x) >= 7)": 3,
        "total(x, t >= 1.5)": 2.5,
        "until(integral(x) < 4, t >= 2)": 1,
        "until(integral(x) < 3.9, t >= 2)": 0,
    }
    found = srsim.simulate(model, list(truths), 2, replications=2, seed=1).to_frame()
    assert list(found["estimate"]) == pytest.approx(list(truths.values()), rel=1e-12)


@pytest.mark.parametrize(
    ("measure", "message"),
    [
        ("integral(up)", r"write mean\(integral\(up\)\)"),
        ("mean(integral(up, 3))", "takes one argument"),
        ("mean(integral(exp(-t) * up))", "whole powers"),
        ("total(uptime > 3, up == 0)", "whole powers"),
        ("until(up == 1)", "two conditions"),
        ("total(up, failures)", "where a condition belongs"),
    ],
)
def test_a_reward_that_cannot_be_read_says_why(measure, message):
    with pytest.raises(srsim.InputError, match=message):
        srsim.simulate(UNIT, measure, 1)


def takacs(rate, repairs_within, t, share):
    """The chance that the repairs of the failures within the uptime that is needed fit into the rest."""
    failures = np.arange(1, 3000)
    chances = stats.poisson.pmf(failures, rate * share * t)
    return math.exp(-rate * share * t) + chances @ repairs_within(failures, (1 - share) * t)


def test_a_yearly_service_level_with_repairs_in_minutes():
    model = alternating(Exponential(rate=0.01), Exponential(rate=12))
    truth = takacs(0.01, lambda n, y: stats.gamma.cdf(12 * y, n), 8760, 0.999)
    assert_solves(
        model, ["prob(uptime >= 0.999 * t)", "prob(uptime / t < 0.999)"], 8760, [truth, 1 - truth], truth_error=1e-11
    )


def test_never_to_fail_is_an_atom_of_the_uptime():
    measures = ["prob(uptime >= t)", "prob(uptime == t)", "prob(uptime > t)", "prob(integral(1 - up) <= 0)"]
    assert_solves(UNIT, measures, [0, 2], np.ravel([[1, math.exp(-2)]] * 2 + [[0, 0]] + [[1, math.exp(-2)]]))


def test_a_small_chance_of_missing_the_level_keeps_its_digits():
    failures, model = np.arange(1, 200), alternating(Exponential(rate=0.01), Exponential(rate=1))
    truth = stats.poisson.pmf(failures, 0.5) @ stats.gamma.sf(50, failures)
    assert truth < 1e-16
    assert solved(model, "prob(uptime < t / 2)", 100)[0] == pytest.approx(truth, rel=1e-4)


def test_a_reward_of_three_levels_jointly_with_the_state():
    model, work = srsim.load("performability").model, "integral((good == 1) + 1.8 * (good == 2))"
    measures = [
        f"prob({work} > 1.6 * t)",
        f"prob(1.2 * t < {work} <= 1.7 * t and good == 2)",
        f"prob({work} >= 1.8 * t)",
    ]
    assert_agrees(model, measures, [2, 10], engine="compiled", seed=1)
    assert solved(model, measures[2], 10)[0] == pytest.approx(math.exp(-2), rel=1e-12)


@pytest.mark.parametrize("family", ["repair", "components"])
def test_one_unit_with_general_laws(family):
    def unit(lifetime, repair):
        parts = [{"failure": lifetime, "repair": repair}]
        return alternating(lifetime, repair) if family == "repair" else Components(components=parts, needed=1)

    times = np.array([10, 35])
    truth = [takacs(0.2, lambda n, y: stats.gamma.cdf(3 * y, 1.5 * n), t, 0.9) for t in times]
    assert_solves(
        unit(Exponential(rate=0.2), Gamma(shape=1.5, rate=3)), "prob(uptime >= 0.9 * t)", times, truth, within=1e-7
    )
    fixed, measures = unit(Exponential(rate=0.2), Fixed(value=1)), ["prob(uptime >= 0.9 * t)", "prob(uptime > 0.9 * t)"]
    assert_solves(fixed, measures, 10, stats.poisson.cdf([1, 0], 1.8), within=1e-7)
    both = unit(Weibull(shape=2, scale=5), Lognormal(mu=-1, sigma=0.8))
    assert_agrees(both, "prob(0.8 * t < uptime <= 0.92 * t)", [6, 30], engine="compiled", seed=1)


def test_the_distribution_under_several_general_units_is_declined():
    parts = [{"failure": Exponential(rate=1), "repair": Fixed(value=1), "count": 2}]
    with pytest.raises(srsim.NoAnswerError, match="only for one unit"):
        analytic.solve(Components(components=parts, needed=1, crews=1), "prob(uptime > 0.9 * t)", 5)
