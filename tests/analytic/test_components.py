"""k-out-of-n systems: closed forms, the two methods against each other, and both engines."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from model_cases import growing
from numpy.testing import assert_allclose
from scipy import linalg, special, stats
from support import ENGINES, assert_agrees, assert_methods_agree, assert_solves, expected, solved

import analytic
import srsim
import validation
from analytic import as_printed
from srsim.laws import Exponential, Fixed, Gamma, Hyperexponential, Lognormal, Lomax, Weibull
from srsim.models.components import Component, Components

INF = np.inf


def stable(rate, mu, count=1):
    return Component(failure=Exponential(rate=rate), repair=Exponential(rate=mu) if mu else None, count=count)


def figure_9(omega, high, low, mu, t):
    """The paper's exact unavailability."""
    gap, first = high - low, omega * high + (1 - omega) * low
    fast = (mu * first - (1 - omega) * low * gap) / ((mu + low) * (mu - gap))
    return low / (mu + low) + omega * gap / (mu - gap) * np.exp(-high * t) - fast * np.exp(-(mu + low) * t)


def test_figure_9_and_its_approximations():
    parameters, t = (0.5, 0.01, 0.001, 1.0), np.array([0.1, 1, 30, 900])
    one = Components(components=[growing(*parameters)], needed=1)
    assert_solves(one, "unavailability", t, figure_9(*parameters, t))
    growth = one.components[0].growth
    assert_allclose(
        as_printed.laprie_unavailability_approximation_2(growth, 1, t), figure_9(*parameters, t), rtol=0.011
    )
    assert_allclose(
        as_printed.laprie_average_unavailability_approximation_3(growth, 1, t),
        solved(one, "mean(1 - uptime / t)", t),
        rtol=0.011,
    )
    at_zero, at_one = as_printed.laprie_parallel_unavailability_approximation_footnote_7(growth, 1, [0, 1])
    assert at_zero < 0
    assert 1 - at_one / figure_9(*parameters, 1) ** 2 == pytest.approx(0.37, abs=0.005)
    fine = np.linspace(4, 6, 200_001)
    time, value = analytic.components.peak_unavailability(one)
    assert (time, value) == pytest.approx(
        (fine[figure_9(*parameters, fine).argmax()], figure_9(*parameters, fine).max()), rel=1e-4
    )
    assert analytic.components.peak_unavailability(Components(components=[stable(1, 3)], needed=1)) == pytest.approx(
        (INF, 0.25)
    )


def test_twelve_distinct_growing_components_and_a_tiny_unavailability():
    parameters = [(0.3 + 0.05 * i, 0.2 + 0.01 * i, 0.1 + 0.002 * i, 1 + 0.03 * i) for i in range(12)]
    model, t = Components(components=[growing(*one) for one in parameters], needed=1), np.array([5, 200, INF])
    truth = np.prod([figure_9(*one, t) for one in parameters], axis=0)
    assert 1e-13 < truth[1] < 1e-11
    assert_allclose(solved(model, "unavailability", t), truth, rtol=1e-10)


@pytest.mark.parametrize("method", ["product", "markov"])
def test_small_values_keep_their_digits(method):
    model, q = Components(components=[stable(1e-4, 1, count=3)], needed=1), 1e-4 / (1 + 1e-4)
    found = solved(model, ["unavailability", "rate(failures)"], [100, INF], method=method)
    assert_allclose(found, [q**3, q**3, 3 * q**3, 3 * q**3], rtol=1e-10)


def test_a_tiny_average_unavailability_keeps_its_digits():
    model, q = Components(components=[stable(1e-6, 1, count=2)], needed=1), 1e-6 / (1 + 1e-6)
    assert_allclose(
        solved(model, "mean(1 - uptime / t)", [1000, INF]), [q**2 * (1 - 1.5 / 1000 / (1 + 1e-6)), q**2], rtol=1e-8
    )


def test_mean_times_to_failure():
    assert_solves(
        Components(components=[stable(1e-6, 1, count=2)], needed=1), "time_to(up == 0)", None, [(3e-6 + 1) / 2e-12]
    )
    unrepaired = Components(components=[stable(2, None, count=5)], needed=3)
    for method in ("product", "markov"):
        truth = [stats.binom.sf(2, 5, math.exp(-0.6)), (1 / 5 + 1 / 4 + 1 / 3) / 2]
        assert_solves(unrepaired, ["reliability", "time_to(failures > 0)"], 0.3, truth, method=method)
    series = Components(
        components=[Component(failure=Weibull(shape=2, scale=3), repair=Fixed(value=1), count=9)], needed=9
    )
    assert_solves(series, ["reliability", "time_to(up == 0)"], 1, [math.exp(-1), special.gamma(1.5)])
    heavy = Components(components=[Component(failure=Lomax(shape=0.8, scale=1), count=2)], needed=2)
    assert_solves(heavy, "time_to(up == 0)", None, [1 / 0.6])
    assert solved(heavy.replace(needed=1), "time_to(up == 0)")[0] == INF


@pytest.mark.parametrize("crews", [1, 3])
def test_the_machine_repair_queue(crews):
    weights = np.cumprod([1, *((40 - k) * 0.02 / min(k + 1, crews) for k in range(40))])
    model = Components(components=[stable(0.02, 1, count=40)], needed=36, crews=crews)
    assert_solves(
        model, ["unavailability", "mean(down)"], INF, [weights[5:].sum(), weights @ np.arange(41)] / weights.sum()
    )


def test_crews_serve_in_order_of_failure():
    rates, repairs = [1.0, 0.5, 2.0], [3.0, 0.2, 1.0]
    queues = [queue for n in range(4) for queue in itertools.permutations(range(3), n)]
    generator = np.zeros((len(queues),) * 2)
    for i, queue in enumerate(queues):
        for component in set(range(3)) - set(queue):
            generator[i, queues.index((*queue, component))] = rates[component]
        if queue:
            generator[i, queues.index(queue[1:])] = repairs[queue[0]]
    truth = [linalg.expm((generator - np.diag(generator.sum(axis=1))) * t)[0] @ list(map(len, queues)) for t in (1, 9)]
    model = Components(components=list(map(stable, rates, repairs)), needed=1, crews=1)
    assert_solves(model, "mean(down)", [1, 9], truth)
    for engine in ENGINES:
        assert_agrees(model, "mean(down)", [1, 9], against=truth, engine=engine, seed=1)


@settings(max_examples=10)
@given(seed=st.integers(0, 2**32), crews=st.sampled_from([None, 1, 2]))
@pytest.mark.slow
def test_random_systems(seed, crews):
    rng = np.random.default_rng(seed)
    laws = [Exponential(rate=1.3), Gamma(shape=2, rate=2), Hyperexponential(weights=[0.4, 0.6], rates=[3, 0.5])]
    components = [growing(rng.random(), 1.0, 0.3, 1.0, count=rng.integers(1, 3))]
    components += [Component(failure=rng.choice(laws), repair=rng.choice([*laws, None])) for _ in range(2)]
    model, times = Components(components=components, needed=rng.integers(2, 4), crews=crews), [0, 0.7, 5]
    measures = ["availability", "var(down)", "mean(failures)", "mean(uptime / t)", "rate(failures)", "rate(down ** 2)"]
    assert_methods_agree(model.replace(crews=None), measures, times, ["product", "markov"])
    assert_agrees(
        model, [*measures[:4], "reliability", "time_to(up == 0)"], times, engine="compiled", seed=seed, tolerance=0.04
    )
    assert_agrees(model, ["availability", "mean(down)"], times, engine="simpy", seed=seed)


def test_the_expected_values_on_both_engines():
    scenario, truth = expected("components")
    arguments, options = (scenario.model, scenario.measures, scenario.times), {"seed": 1, "tolerance": 0.05}
    curves = dict(zip(scenario.measures, truth.reshape(2, -1), strict=True))
    assert validation.check(*arguments, against=curves, replications=3 * 10**6, **options).verdict == "agrees"
    assert (
        validation.check(*arguments, against={m: 1.1 * c for m, c in curves.items()}, **options).verdict == "disagrees"
    )
    on_simpy = validation.check(*arguments, against=curves, engine="simpy", replications=10_000, seed=1, tolerance=0.15)
    assert list(on_simpy.summary()["verdict"]) == ["inconclusive", "agrees"]


def test_general_laws():
    kinds = [
        Component(failure=Weibull(shape=1.4, scale=3), repair=Lognormal(mu=0, sigma=0.4), count=2),
        growing(0.5, 1, 0.2, 1),
    ]
    measures = ["unavailability", "mean(failures)", "mean(uptime)"]
    assert_agrees(Components(components=kinds, needed=2), measures, [0.5, 6], engine="compiled", seed=1)
    with pytest.raises(srsim.NoAnswerError, match="srsim simulate"):
        analytic.solve(Components(components=kinds, needed=2, crews=1), "availability", 1)


def test_failures_under_a_singular_lifetime():
    lifetime, repair = Gamma(shape=0.6, rate=2), Gamma(shape=1.5, rate=2)
    truth = special.gammainc(0.6 + 2.1 * np.arange(30), 2).sum()
    assert_solves(
        Components(components=[Component(failure=lifetime, repair=repair)], needed=1), "mean(failures)", 1, [truth]
    )


def test_the_engines_break_ties_alike():
    """At t = 3 the first component's repair ends as the second fails, which is no system failure."""
    clockwork = [Component(failure=Fixed(value=a), repair=Fixed(value=b)) for a, b in ((2, 1), (3, 2), (3, 1), (5, 0))]
    pair = Components(components=clockwork[1::-1], needed=1)
    for engine in ENGINES:
        assert srsim.simulate(pair, "mean(failures)", 3.5, replications=3, engine=engine).to_frame()["estimate"][0] == 0
    for crews in (None, 1, 2):
        arguments = (
            Components(components=clockwork, needed=2, crews=crews),
            ["mean(down)", "mean(failures)"],
            np.arange(60.0),
        )
        compiled, simpy = (
            srsim.simulate(*arguments, replications=3, engine=engine).to_frame()["estimate"] for engine in ENGINES
        )
        assert compiled.equals(simpy)


def test_bad_systems():
    with pytest.raises(srsim.InputError, match="needed: is 3, but there are only 2"):
        Components(components=[stable(1, 1, count=2)], needed=3)
    with pytest.raises(srsim.InputError, match=r"components\[0\]: give exactly one of 'failure' and 'growth'"):
        Components(components=[{"repair": Exponential(rate=1)}], needed=1)


def test_a_small_long_run_share_of_downtime_with_one_crew():
    pair = {"failure": Exponential(rate=0.01), "repair": Exponential(rate=1), "count": 2}
    model = Components(components=[pair], needed=1, crews=1)
    assert_solves(model, "mean(1 - uptime / t)", [np.inf], [2e-4 / 1.0202], within=1e-13, truth_error=1e-19)
