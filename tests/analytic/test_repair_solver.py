"""The repair model's analytic values against exact tables, closed forms and a dense Markov chain."""

import mpmath
import numpy as np
import pytest
from erlang_chain import ErlangChain, random_model
from hypothesis import given, strategies as st
from model_cases import fixed_repair_availability
from numpy.testing import assert_allclose
from scipy import special, stats
from support import alternating, assert_methods_agree, assert_solves, best_effort, expected, solved

import analytic
import srsim
from srsim.laws import Empirical, Exponential, Fixed, Gamma, Lognormal, Lomax, PhaseType, Uniform, Weibull
from srsim.models.repair import Repair

INF = np.inf


@pytest.mark.parametrize("name", ["repair", "singular-lifetime"])
def test_expected_values(name):
    scenario, truth = expected(name)
    assert_solves(scenario.model, scenario.measures, scenario.times, truth, method="laguerre", truth_error=1e-12)


@pytest.mark.parametrize("factor", [1e-4, 1e6])
def test_the_time_unit_does_not_matter(factor):
    scenario, truth = expected("repair")
    model = scenario.model.replace(
        lifetime=[law.replace(rate=law.rate * factor) for law in scenario.model.lifetime],
        repair_time=[law.replace(rate=law.rate * factor) for law in scenario.model.repair_time],
    )
    assert_solves(model, scenario.measures, np.divide(scenario.times, factor), truth, within=1e-12)


def test_table_4_3(paper):
    """1 − v_M(t) of (4.17) is the chance that repair M + 1 has ended. The table bounds it by 1e-18."""
    frame = analytic.solve(paper, "prob(failures + up > 42)", [0, 4, 8, 12, 16, 20]).to_frame()
    assert frame["value"][0] == 0
    assert (frame["value"] + frame["error"] < 1e-18).all()


def test_equation_4_18(paper):
    beta = [0.4185245993, 0.2485688688, 0.1781236373, 0.1040558505, 0.0507270440]
    assert_allclose(analytic.repair.errors_after_repair(paper, repairs=10, time=20).value, beta, rtol=0, atol=6e-11)
    predicted = srsim.load("repair-prediction").model
    assert_allclose(solved(predicted, [f"prob(errors == {k})" for k in range(5)], 0), beta, rtol=0, atol=6e-11)
    tau = np.array([0.5, 3.0, INF])
    survival = beta[0] + sum(beta[k] * special.gammaincc(5 - k, 2 * tau) for k in range(1, 5))  # (2.10)
    assert_solves(predicted, "reliability", tau, survival, truth_error=2e-10)


@pytest.mark.parametrize("time", [1.5, 6.0, 25.0])
def test_beta_is_the_flow_out_of_the_last_repair(paper, time):
    chain = ErlangChain(paper, cap=5)
    into = [(chain.up == 1) & (chain.failures == 4) & (chain.errors == n) for n in range(5)]
    flow = np.array([chain.mean((chain.up == 0) * chain.rates[:, mask].sum(axis=1), [time])[0] for mask in into])
    beta = analytic.repair.errors_after_repair(paper, repairs=4, time=time)
    assert (np.abs(beta.value - flow / flow.sum()) <= beta.error + 1e-12).all()
    assert beta.error.max() < 1e-6


def test_failures_until_debugged(paper):
    law = analytic.repair.failures_until_debugged(paper, 200)
    assert law[3] == pytest.approx(0.1425875, rel=0, abs=1e-15)
    counts = np.arange(201)
    truth = [law[3], law @ counts, law @ counts**2 - (law @ counts) ** 2, law @ (1 / (1 + counts))]
    measures = ["prob(failures == 3)", "mean(failures)", "var(failures)", "mean(1 / (1 + failures))"]
    assert_solves(paper, measures, INF, truth, within=1e-12)


@given(seed=st.integers(0, 2**32), most=st.integers(1, 4), spread=st.sampled_from([2.0, 30.0]))
@pytest.mark.slow
def test_the_whole_language_on_random_models(seed, most, spread):
    model, times = random_model(np.random.default_rng(seed), most, spread=spread), [0, 0.3, 4.0, 25.0]
    plain, counting = ErlangChain(model), ErlangChain(model, cap=3)
    hit = (counting.failures >= 2) & (counting.errors <= 1)
    errors = plain.mean(plain.errors, times)
    truths = {
        "prob(up == 0 and failures == 2)": counting.mean((counting.up == 0) & (counting.failures == 2), times),
        "mean(errors * (failures > 2) + t)": counting.mean(counting.errors * (counting.failures > 2), times) + times,
        "var(errors)": plain.mean(plain.errors**2, times) - errors**2,
        "rate(failures)": plain.mean(plain.failing.sum(axis=1), times),
        "rate(t * errors)": errors + times * plain.mean(plain.rates @ plain.errors, times),
        "ever(failures >= 2 and errors <= 1)": counting.mean(hit, times, stopped=hit),
        "time_to(errors == 0)": [plain.time_to(plain.errors == 0)],
    }
    for name in ("failures", "uptime"):
        truths[f"mean({name})"], truths[f"var({name})"] = plain.additive_moments(name, times)
    assert_solves(model, list(truths), times, np.concatenate(list(truths.values())), truth_error=1e-10)


@pytest.mark.parametrize("seed", [1, 2])
def test_fifty_errors(seed):
    model, times = random_model(np.random.default_rng(seed), 50, spread=10), [0, 0.1, 5, 60, 400]
    chain = ErlangChain(model)
    truth = np.concatenate([chain.mean(chain.up, times), chain.mean(chain.errors == 0, times)])
    assert_solves(model, ["availability", "prob(errors == 0)"], times, truth, truth_error=1e-12)


@pytest.mark.parametrize("rate", [1e-4, 1e-12])
def test_small_unavailability_keeps_its_digits(rate):
    t = np.array([1e-3, 1.0, 1e4, 1e7, INF])
    truth = rate / (rate + 1) * -np.expm1(-(rate + 1) * t)
    assert_allclose(
        solved(alternating(Exponential(rate=rate), Exponential(rate=1)), "unavailability", t), truth, rtol=1e-9
    )


def test_sumita_shanthikumar_contains_jelinski_moranda():
    model = Repair.sumita_shanthikumar(initial_errors=6, after_repair=np.eye(7)[[0, 0, 1, 2, 3, 4, 5]], rate=0.5)
    t = np.array([0, 1.0, 7.0])
    left = np.exp(-0.5 * t)
    truth = [
        *stats.binom.pmf(2, 6, left),
        *(6 * (1 - left)),
        1,
        1,
        1,
        *(1 - np.exp(-3 * t)),
        2 * (1 / np.arange(1, 7)).sum(),
    ]
    measures = ["prob(errors == 2)", "mean(failures)", "availability", "ever(up == 0)", "time_to(errors == 0)"]
    assert_solves(model, measures, t, truth)


def test_shanthikumar_has_negative_binomial_failures():
    model = Repair.shanthikumar(
        errors=3, fix_probability=0.6, lifetime=Weibull(shape=2, scale=1), repair_time=Fixed(value=2)
    )
    truth = [stats.nbinom.pmf(2, 3, 0.6), 5 * (special.gamma(1.5) + 2), 10]
    assert_solves(model, ["prob(failures == 5)", "time_to(errors == 0)", "mean(t - uptime)"], INF, truth)


def test_fixed_repair_scenario_is_covered_or_declined():
    scenario, truth = expected("fixed-repair")
    frame = best_effort(scenario.model, scenario.measures, scenario.times)
    assert (np.abs(frame["value"] - truth) <= frame["error"] + 1e-15).all()


@pytest.mark.parametrize(("rate", "delay"), [(1, 0.5), (0.2, np.pi / 7), (40, 1.0), (3, 1e-3)])
def test_errors_cover_kinks(rate, delay):
    times = delay * np.array([0.5, 0.999, 1, 1.001, 1.01, 1.5, 2, 2.003, 3, 7.5, 40, 300.2])
    frame = best_effort(alternating(Exponential(rate=rate), Fixed(value=delay)), "availability", times)
    assert (np.abs(frame["value"] - fixed_repair_availability(rate, delay, times)) <= frame["error"] + 1e-12).all()


@pytest.mark.parametrize("shape", [0.05, 30, 3000, 1e6])
@pytest.mark.slow
def test_errors_cover_singular_and_nearly_periodic_laws(shape):
    times = np.array([0.01, 0.9995, 1.0, 1.02, 7.3, 60.1, 500.6])
    law, cycles = Gamma(shape=shape, rate=shape), np.arange(1, 3000)[:, None]
    truth = 1 + ((-1.0) ** cycles * special.gammainc(cycles * shape, shape * times)).sum(axis=0)
    frame = best_effort(alternating(law, law), "availability", times)
    assert (np.abs(frame["value"] - truth) <= frame["error"] + 1e-11).all()


def test_errors_cover_jumps():
    model = alternating(Empirical(values=[1, 1, 3]), Exponential(rate=1))
    frame = best_effort(model, "reliability", [0.5, 0.9999, 1, 1.0001, 2, 3])
    assert (np.abs(frame["value"] - [1, 1, 1 / 3, 1 / 3, 1 / 3, 0]) <= frame["error"]).all()


@pytest.mark.slow
def test_a_periodic_system_has_no_series_but_an_average():
    model = alternating(Fixed(value=1), Fixed(value=0.001))
    with pytest.raises(analytic.AccuracyError, match="does not reach the accuracy"):
        analytic.solve(model, "availability", [1000.9995], method="laguerre")
    assert_solves(model, "availability", INF, [1 / 1.001])


@pytest.mark.parametrize(
    ("law", "transform"),
    [
        (Lomax(shape=0.8, scale=2), lambda s: 0.8 * mpmath.exp(2 * s) * mpmath.expint(1.8, 2 * s)),
        (
            Weibull(shape=0.5, scale=1),
            lambda s: mpmath.sqrt(mpmath.pi / s) / 2 * mpmath.exp(0.25 / s) * mpmath.erfc(0.5 / mpmath.sqrt(s)),
        ),
        (stats.levy(), lambda s: mpmath.exp(-mpmath.sqrt(2 * s))),
        (PhaseType(initial=[0.5, 0.2], generator=[[-2, 2], [0, -1]]), lambda s: 0.3 + (0.2 + 1 / (s + 2)) / (s + 1)),
    ],
)
def test_general_laws_against_talbot_inversion(law, transform):
    times = [0.2, 3.0, 50.0]
    with mpmath.workdps(30):
        truth = [float(mpmath.invertlaplace(lambda s: 1 / (s + 1 - transform(s)), t)) for t in times]
    assert_solves(alternating(Exponential(rate=1), law), "availability", times, truth)


def test_long_run_of_a_system_that_is_never_debugged():
    model = alternating(Lognormal(mu=0, sigma=1), Uniform(low=0, high=1))
    life = np.exp(0.5)
    measures = ["availability", "mean(uptime / t)", "rate(failures)", "mean(failures / t)", "prob(failures < 9)"]
    assert_solves(model, measures, INF, [life / (life + 0.5)] * 2 + [1 / (life + 0.5)] * 2 + [0])
    assert list(solved(model, ["mean(failures)", "time_to(errors == 0)", "ever(errors == 0)"], INF)) == [INF, INF, 0]
    assert_solves(model, "time_to(failures == 4)", None, [4 * life + 1.5])


def test_a_first_passage_that_may_never_come_is_infinite(paper):
    assert solved(paper, "time_to(failures >= 1)")[0] == INF
    assert solved(alternating(Lomax(shape=1, scale=1), Fixed(value=1)), "time_to(up == 0)")[0] == INF


def test_a_very_unlikely_exit_loses_no_digits():
    model = alternating(Exponential(rate=1), Exponential(rate=1)).replace(after_repair=[[1, 0], [1e-15, 1]])
    assert solved(model, "time_to(errors == 0)")[0] == pytest.approx(2e15, rel=1e-12)


def test_time_zero_sees_instant_events_and_infinite_densities():
    model = alternating(Empirical(values=[0, 1]), Fixed(value=0))
    assert_solves(model, ["mean(failures)", "ever(up == 0)", "availability", "mean(uptime / t)"], 0, [1, 0.5, 1, 1])
    assert solved(alternating(Gamma(shape=0.5, rate=1), Fixed(value=1)), "rate(failures)", 0)[0] == INF


@pytest.mark.parametrize("measure", ["ever(uptime > 3)", "ever(t > 2 and up == 0)", "mean(1 / (1 + uptime))"])
def test_what_only_simulation_can_do_is_declined(paper, measure):
    with pytest.raises(srsim.NoAnswerError, match="srsim simulate"):
        analytic.solve(paper, measure, [5])


def test_division_by_zero_is_bad_input(paper):
    with pytest.raises(srsim.InputError, match="divides by 0"):
        analytic.solve(paper, "mean(1 / errors)", [5])


def test_the_markov_method_agrees_for_erlang_laws_and_keeps_tiny_values(paper):
    assert_methods_agree(
        paper,
        ["var(uptime)", "prob(failures == 2 and up == 0)", "ever(errors == 4)"],
        [0, 1, 9],
        ["laguerre", "markov"],
    )
    assert solved(paper.replace(initial_errors=4), "reliability", 100, method="markov")[0] == pytest.approx(
        np.exp(-200), rel=1e-11, abs=0
    )
