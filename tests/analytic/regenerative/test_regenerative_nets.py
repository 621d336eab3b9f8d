"""The regenerative solver on nets: against closed forms, the Markov solver on expanded nets, and simulation."""

import math

import numpy as np
import pytest
from clocked_nets import expanded_net, queue, random_net
from hypothesis import given, settings, strategies as st
from scipy import integrate, stats
from support import alternating, assert_agrees, assert_solves, solved

import analytic
import srsim
import validation
from srsim.laws import Empirical, Exponential, Fixed, Gamma, Lognormal, Lomax, Uniform, Weibull
from srsim.models import Components, Net

INF = math.inf
LAWS = [Fixed(value=0.8), Uniform(low=0.3, high=1.4), Weibull(shape=0.7, scale=1), Lognormal(mu=-0.3, sigma=0.6)]
MEASURES = ["mean(a)", "ever(c == 2)", "time_to(c == 2)", "prob(c >= 1)", "rate(timer)"]


def unit(lifetime, repair):
    return Net(
        places={"up": 1, "down": 0},
        transitions=[
            {"name": "failures", "inputs": {"up": 1}, "outputs": {"down": 1}, "law": lifetime},
            {"name": "repair", "inputs": {"down": 1}, "outputs": {"up": 1}, "law": repair},
        ],
    )


@pytest.mark.parametrize("law", LAWS, ids=lambda law: law.law)
@settings(max_examples=3, derandomize=True, deadline=None)
@given(seed=st.integers(0, 10**6))
def test_random_nets_agree_with_simulation(law, seed):
    assert_agrees(random_net(seed, law), MEASURES[:3], [0.8, 3, INF], engine="compiled", seed=seed)


def test_simulation_rejects_the_solution_with_an_exponential_timer():
    wrong = analytic.solve(random_net(1, Exponential(mean=0.8)), "mean(a)", [0.8, 3, INF])
    for times in ([0.8, 3], [INF]):
        curve = wrong.to_frame().query("t in @times")
        found = validation.check(random_net(1, LAWS[0]), "mean(a)", times, against=curve, replications=20_000, seed=1)
        assert found.verdict == "disagrees"


@settings(max_examples=5, derandomize=True, deadline=None)
@given(seed=st.integers(0, 10**6), phases=st.integers(2, 4))
def test_an_erlang_clock_matches_the_expanded_net(seed, phases):
    measures = [*MEASURES, "var(b)", "var(integral(a) + 2 * timer)", "until(d < 2, c == 2)", "total(b, c == 2)"]
    for times in ([0, 0.7, 6], [INF]):
        asked = [one for one in measures if times != [INF] or "integral" not in one]
        truth = solved(expanded_net(seed, phases, 2.5), asked, times, method="markov", accuracy=1e-9)
        model = random_net(seed, Gamma(shape=phases, rate=2.5))
        assert_solves(model, asked, times, truth, within=1e-8, truth_error=1e-11, method="regenerative")


def test_a_fixed_repair_at_and_between_its_kinks():
    """Up at t with n repairs behind it, the unit has had exactly n failures in t − n of uptime."""
    times = [0, 0.5, 1, 1 + 1e-7, 2, 2.5, 7, 60]
    truth = [sum(stats.poisson.pmf(n, 0.7 * (t - n)) for n in range(int(t) + 1)) for t in times]
    assert_solves(unit(Exponential(rate=0.7), Fixed(value=1)), "availability", times, truth, within=1e-8)


def test_events_at_an_asked_time_have_happened():
    model, times = unit(Fixed(value=0.1), Fixed(value=0.2)), [0.1, 0.3, 0.35, 0.4, 30.0, INF]
    assert_solves(model, "availability", times, [0, 1, 1, 0, 1, 1 / 3], within=1e-8)
    assert_solves(model, "mean(failures)", times[:5], [1, 1, 1, 2, 100], within=1e-8)


@pytest.mark.parametrize(
    ("lifetime", "repair"),
    [
        (Weibull(shape=0.5, scale=2), Lognormal(mu=-2, sigma=1)),
        (Lomax(shape=1.5, scale=3), Uniform(low=0.5, high=1)),
        (Exponential(rate=0.3), Empirical(values=[0, 0.5, 2])),
        (Weibull(shape=3, scale=1000), Exponential(rate=60)),
    ],
)
def test_one_unit_matches_the_renewal_solvers(lifetime, repair):
    measures, times = ["unavailability", "mean(failures)", "var(failures)"], lifetime.quantile(0.5) * np.array([0.3, 4])
    for asked, at in ((measures, times), (measures[:1], [INF])):
        other = analytic.solve(alternating(lifetime, repair), asked, at).to_frame()
        own = analytic.solve(unit(lifetime, repair), asked, at).to_frame()
        assert "regenerative" not in set(other["method"])
        assert (np.abs(own["value"] - other["value"]) <= own["error"] + other["error"]).all()


@pytest.mark.parametrize("law", [*LAWS[:2], Weibull(shape=1.5, scale=1), LAWS[3]], ids=lambda law: law.law)
def test_a_queue_without_a_bound_has_the_mean_of_pollaczek_and_khinchine(law):
    load = 0.8 * law.mean
    truth = [load + 0.8**2 * law.moment(2) / (2 * (1 - load)), 1 - load, 0.8]
    assert_solves(queue(0.8, law), ["mean(q)", "prob(q == 0)", "rate(serve)"], INF, truth, within=1e-7)


def test_an_unstable_queue_has_finite_times_but_no_long_run():
    assert_agrees(queue(1.3), ["mean(q)", "prob(q > 3)"], [5, 20], engine="compiled", seed=1)
    with pytest.raises(srsim.NoAnswerError, match="does not come back"):
        analytic.solve(queue(1.3), "prob(q == 0)", INF)


def test_a_queue_that_runs_away_only_far_out_is_declined():
    with pytest.raises(srsim.NoAnswerError, match="no bound on q"):
        analytic.solve(queue("0.1 + q / 500"), "mean(q)", INF)


def test_closed_classes_share_the_long_run_by_the_race_for_them():
    model = Net(
        places={"new": 1, "up": 0, "down": 0, "dead": 0},
        transitions=[
            {"name": "accept", "inputs": {"new": 1}, "outputs": {"up": 1}, "law": Uniform(low=1, high=3)},
            {"name": "scrap", "inputs": {"new": 1}, "outputs": {"dead": 1}, "rate": 0.4},
            *unit(Fixed(value=3), Weibull(shape=2, scale=1)).transitions,
        ],
    )
    accepted = integrate.quad(lambda x: math.exp(-0.4 * x) / 2, 1, 3)[0]
    truth = [accepted * 3 / (3 + math.gamma(1.5)), 1 - accepted, 1 - accepted, (1 - accepted) / 0.4]
    assert_solves(model, ["availability", "mean(dead)", "mean(scrap)", "mean(integral(new))"], INF, truth)
    assert solved(model, "time_to(dead == 1)")[0] == INF


def test_a_clock_that_keeps_its_age_is_solved_in_the_long_run():
    """The repairer is away for a mean 2 at the rate 0.5 while he works, so 1 of work takes 2 in all."""
    model = unit(Exponential(rate=0.25), Fixed(value=1)).to_dict()
    model["transitions"][1] |= {"memory": "age", "inhibitors": {"away": 1}}
    model["places"]["away"] = 0
    model["transitions"] += [
        {"name": "leave", "outputs": {"away": 1}, "guard": "down == 1 and away == 0", "rate": 0.5},
        {"name": "back", "inputs": {"away": 1}, "rate": 0.5},
    ]
    assert_solves(Net(**model), ["availability", "time_to(repair == 2)"], INF, [4 / 6, 12])
    with pytest.raises(srsim.NoAnswerError, match="'repair' keeps its age"):
        analytic.solve(Net(**model), "availability", 3)


def test_a_stiff_net_keeps_the_digits_of_a_rare_passage():
    rate, repair = 1e-6, 0.01
    model = Net(
        places={"good": 2, "bad": 0},
        transitions=[
            {"name": "fail", "inputs": {"good": 1}, "outputs": {"bad": 1}, "rate": rate},
            {"name": "mend", "inputs": {"bad": 1}, "outputs": {"good": 1}, "law": Fixed(value=repair)},
        ],
    )
    assert_solves(model, "time_to(good == 0)", None, [(1 - 1 / math.expm1(-rate * repair)) / rate])


@pytest.mark.parametrize(
    ("changes", "named"),
    [({"servers": 2}, "several of 'serve' overlap"), ({}, "'arrive' and 'serve' overlap")],
)
def test_clocks_that_overlap_are_named(changes, named):
    arrive, serve = queue(1).transitions
    arrive = arrive if changes else arrive.replace(rate=None, law=Uniform(low=0, high=2))
    with pytest.raises(srsim.NoAnswerError, match=named):
        analytic.solve(queue(1).replace(transitions=[arrive, serve.replace(**changes)]), "mean(q)", [1, INF])


def test_components_with_one_crew_have_the_long_run_of_takacs():
    """The machine interference formula: the chance that all work follows from the repair's transform."""
    count, rate, repair = 4, 0.2, Fixed(value=1.5)
    ratios = np.cumprod([1, *(math.expm1(j * rate * 1.5) for j in range(1, count))])
    idle = 1 / (1 + count * rate * 1.5 * sum(math.comb(count - 1, j) * ratios[j] for j in range(count)))
    parts = [{"failure": Exponential(rate=rate), "repair": repair, "count": count}]
    assert_solves(Components(components=parts, needed=2, crews=1), "prob(down == 0)", INF, [idle])


def test_unlike_components_that_share_a_crew_agree_with_simulation():
    parts = [
        {"failure": Exponential(rate=0.3), "repair": Fixed(value=1), "count": 2},
        {"growth": {"omega": 0.5, "zeta_sup": 1, "zeta_inf": 0.2}, "repair": Weibull(shape=2, scale=1)},
    ]
    measures = ["unavailability", "reliability", "time_to(up == 0)", "rate(failures)"]
    assert_agrees(Components(components=parts, needed=2, crews=1), measures, [1.5, 5, INF], engine="compiled", seed=1)


def test_a_variance_that_the_caps_cut_short_is_not_the_mean():
    """The mean is a step towards it, and is the first to meet the limit."""
    with srsim.limits(states=150), pytest.raises(analytic.AccuracyError) as missed:
        analytic.solve(queue(0.9), "var(q)", INF, accuracy=1e-12)
    row = missed.value.curves.to_frame().iloc[0]
    assert abs(row["value"] - 23.7825) <= row["error"] < 1
