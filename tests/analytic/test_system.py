"""The composite system: its reductions to the papers' models, and each extra part against theory."""

import math

import numpy as np
import pytest
from scipy import integrate, stats
from support import ENGINES, assert_agrees, solved

import analytic
import srsim
import validation
from srsim.laws import Exponential, Gamma, Uniform, Weibull, hazards
from srsim.models.net import Net
from srsim.models.process import Process
from srsim.models.system import System

BOTH = pytest.mark.parametrize("engine", ENGINES)


def certain(model, engine, time):
    """Every observable at a time, in a system without chance."""
    measures = [f"mean({name})" for name in model.observables if name != "culprit"]
    frame = srsim.simulate(model, measures, time, replications=2, seed=1, engine=engine).to_frame()
    assert (frame["stderr"] == 0).all()
    return dict(zip(frame["measure"].str[5:-1], frame["estimate"], strict=True))


def has(state, **values):
    return {name: state[name] for name in values} == values


@pytest.mark.parametrize("family", ["repair", "debugging", "modules", "tasks"])
def test_each_reduced_example_has_its_family_s_exact_curves(family):
    system, single = srsim.load(f"system-{family}"), srsim.load(family)
    exact = solved(single.model, system.measures, system.times)
    assert solved(system.model, system.measures, system.times) == pytest.approx(exact, rel=1e-6, abs=1e-9)


@BOTH
def test_errors_fail_only_while_their_module_runs(engine):
    """The same system as a net, with injection and exponential repairs that pause the switching."""
    model = System(
        modules={"generator": [[-1, 1], [3, -3]], "switch_failure": [[0, 0.1], [0, 0]], "failure_rates": [0, 0.2]},
        errors={"per_module": [1, 2], "rate": 0.7},
        repair={"time": Exponential(rate=2), "fix_probability": 0.8, "inject_probability": 0.25},
    )
    transitions = [
        {"name": "on", "inputs": {"a": 1, "up": 1}, "outputs": {"b": 1, "up": 1}, "rate": 0.9},
        {"name": "badly", "inputs": {"a": 1, "up": 1}, "outputs": {"b": 1, "down": 1}, "rate": 0.1},
        {"name": "back", "inputs": {"b": 1, "up": 1}, "outputs": {"a": 1, "up": 1}, "rate": 3},
        {"name": "own", "inputs": {"up": 1}, "outputs": {"down": 1}, "rate": "0.2 * b"},
        {"name": "restart", "inputs": {"down": 1}, "outputs": {"up": 1}, "rate": 2},
    ]
    for m in "ab":
        held = {f"e{m}": 1}
        transitions += [
            {"name": f"fail{m}", "inputs": {"up": 1}, "outputs": {f"r{m}": 1}, "rate": f"0.7 * e{m} * {m}"},
            {"name": f"fix{m}", "inputs": {f"r{m}": 1, **held}, "outputs": {"up": 1}, "rate": 2 * 0.8 * 0.75},
            {"name": f"same{m}", "inputs": {f"r{m}": 1}, "outputs": {"up": 1}, "rate": 2 * (0.8 * 0.25 + 0.2 * 0.75)},
            {"name": f"worse{m}", "inputs": {f"r{m}": 1}, "outputs": {"up": 1, **held}, "rate": 2 * 0.2 * 0.25},
        ]
    places = {"a": 1, "b": 0, "up": 1, "down": 0, "ra": 0, "rb": 0, "ea": 1, "eb": 2}
    net, times = Net(places=places, transitions=transitions, capacities={"ea": 12, "eb": 12}), [0.5, 2, 6]
    pairs = {"mean(up)": "mean(up)", "mean(errors)": "mean(ea + eb)", "mean(module)": "mean(1 + b)"}
    exact = {ours: solved(net, theirs, times) for ours, theirs in pairs.items()}
    assert_agrees(model, list(pairs), times, against=exact, engine=engine, seed=1)
    moved = model.replace(errors={"per_module": [2, 1], "rate": 0.7})
    options = {"against": exact, "engine": engine, "seed": 1, "replications": 3000}
    assert validation.check(moved, list(pairs), times, **options).verdict == "disagrees"


@BOTH
@pytest.mark.parametrize(
    "hazard",
    [
        hazards.Power(shape=2, scale=3),
        hazards.Power(shape=0.5, scale=1, age=2),
        hazards.Piecewise(starts=[0, 1, 2], rates=[1, 0, 0.5]),
        hazards.Hyperexponential(omega=0.5, zeta_sup=2, zeta_inf=0.2),
    ],
    ids=lambda hazard: hazard.form,
)
def test_unequal_and_random_rates(engine, hazard):
    times, rates = [0.5, 1.5, 4], np.array([0, 0.2, 1, 3])
    unequal = System(errors={"count": 4, "rate": rates, "hazard": hazard}, repair={})
    left = [np.exp(-rates * hazard.cumulative(t)).sum() for t in times]
    assert_agrees(unequal, "mean(errors)", times, against=left, engine=engine, seed=2)
    # Gamma rates give each error a Lomax life, which is Littlewood's Bayesian model.
    random = System(errors={"count": 4, "rate": Gamma(shape=2, rate=3), "hazard": hazard}, repair={})
    left = [4 * (1 + hazard.cumulative(t) / 3) ** -2 for t in times]
    assert_agrees(random, "mean(errors)", times, against=left, engine=engine, seed=3)
    assert validation.markov_twin(random) == random  # a rate is no duration


@BOTH
def test_late_fixes(engine):
    model, times = System(errors={"count": 5, "rate": 1}, fixes={"work": 0.5, "delay": Uniform(low=0, high=2)}), [1, 3]
    gone = [integrate.quad(lambda d, t=t: stats.expon.cdf(t - 0.5 - d) / 2, 0, 2)[0] for t in times]
    curves = {
        "mean(removed)": 5 * np.array(gone),
        "mean(backlog)": 5 * (stats.expon.cdf(times) - gone),
        "mean(detected)": 5 * stats.expon.cdf(times),
    }
    assert_agrees(model, list(curves), times, against=curves, engine=engine, seed=4)


@BOTH
def test_a_limited_team_is_a_queue(engine):
    model = System(errors={"count": 6, "rate": 1}, fixes={"work": Exponential(rate=0.8), "team": 2})
    net = Net(
        places={"hidden": 6, "backlog": 0},
        transitions=[
            {"name": "find", "inputs": {"hidden": 1}, "outputs": {"backlog": 1}, "rate": "hidden"},
            {"name": "removed", "inputs": {"backlog": 1}, "rate": 0.8, "servers": 2},
        ],
    )
    asked = (["mean(backlog)", "mean(removed)"], [0.5, 2, 4])
    assert_agrees(model, *asked, against=analytic.solve(net, *asked), engine=engine, seed=5)


@BOTH
def test_releases_by_batch_and_by_schedule(engine):
    errors, times, counts = {"count": 7, "rate": 0.5}, [1.9, 2, 5], np.arange(8)
    batched = [stats.binom.pmf(counts, 7, 1 - math.exp(-t / 2)) @ (counts // 3 * 3) for t in times]
    model = System(errors=errors, fixes={"batch": 3})
    assert_agrees(model, "mean(removed)", times, against=batched, engine=engine, seed=6)
    scheduled = [7 * (1 - math.exp(-(t // 2))) for t in times]
    model = System(errors=errors, fixes={"every": 2})
    assert_agrees(model, "mean(removed)", times, against=scheduled, engine=engine, seed=7)


@BOTH
def test_bursty_and_varying_arrivals_fill_an_infinite_server_queue(engine):
    tasks = {"arrival_rate": hazards.Power(shape=2, scale=1), "burst": [0.5, 0, 0.5], "work": [Exponential(rate=1)] * 2}
    times = np.array([1.0, 3.0])
    running = [integrate.quad(lambda s, t=t: 4 * s * (1 - stats.expon.cdf(t - s) ** 2), 0, t)[0] for t in times]
    curves = {"mean(running)": running, "mean(completed)": 2 * times**2}
    if engine == "compiled":
        curves["var(arrived)"] = 5 * times**2
    assert_agrees(System(tasks=tasks), list(curves), times, against=curves, engine=engine, seed=8)


@BOTH
@pytest.mark.parametrize(
    ("on_failure", "mean_time"),
    [("resume", 2 * (1 + 0.5 * 0.7)), ("restart", (1 / 0.5 + 0.7) * math.expm1(0.5 * 2))],
)
@pytest.mark.slow
def test_the_time_to_finish_through_failures(engine, on_failure, mean_time):
    """By Little's law, the sets in progress are the rate times the mean stay, with the wait of those that come late."""
    tasks = {"arrival_rate": 0.5, "work": 2, "on_failure": on_failure}
    model = System(ageing=Exponential(rate=0.5), repair={"time": 0.7}, tasks=tasks)
    waiting = 0.7 / 2.7 * 0.35
    assert_agrees(model, "mean(running)", 40, against=[0.5 * (mean_time + waiting)], engine=engine, seed=9)


@BOTH
def test_rejuvenation_has_the_renewal_reward_availability(engine):
    life = Weibull(shape=3, scale=2)
    model = System(ageing=life, repair={"time": Exponential(mean=3)}, rejuvenation={"every": 1.3, "time": 0.2})
    works, fails = integrate.quad(life.sf, 0, 1.3)[0], float(life.cdf(1.3))
    cycle = works + 3 * fails + 0.2 * (1 - fails)
    curves = {"availability": [works / cycle], "rate(failures)": lambda t: fails / cycle}
    assert_agrees(model, list(curves), 40, against=curves, engine=engine, seed=10, tolerance=0.1)


@BOTH
def test_the_order_within_an_instant(engine):
    tasks = {"gaps": 2, "work": 2}
    # At t = 4 the task ends, the failure beats the rejuvenation, and the next task finds the system down.
    model = System(ageing=4, repair={"time": 2}, rejuvenation={"every": 4}, tasks=tasks)
    assert has(certain(model, engine, 4), finished=1, cancelled=0, lost=1, failures=1, rejuvenations=0, up=0)
    assert has(certain(model, engine, 6), up=1, lost=1, running=1, completed=2, uptime=4)
    switching = {"routing": [[0, 1], [1, 0]], "sojourn": {"law": "fixed", "value": 4}}
    assert has(certain(model.replace(modules=switching), engine, 5), module=1)
    assert has(certain(model.replace(modules=switching), engine, 6), module=2)
    planned = System(ageing=2, repair={"time": 2}, rejuvenation={"every": 3, "time": 0.5, "calendar": True})
    assert has(certain(planned, engine, 9), failures=2, rejuvenations=1, up=0)  # skipped at 3 and 6, while down
    shipped = System(errors={"count": 2, "lifetime": 1}, fixes={"work": 0.5, "every": 1.5, "delay": 0.25})
    assert has(certain(shipped, engine, 1.5), backlog=1, errors=2)
    assert has(certain(shipped, engine, 1.75), backlog=0, errors=1)
    for on_failure, finished in (("resume", 1), ("restart", 0)):
        slow = System(ageing=3, repair={"time": 1}, tasks={"gaps": 2, "work": 2, "on_failure": on_failure})
        assert has(certain(slow, engine, 5), finished=finished, arrived=2)
        assert has(certain(slow, engine, 6), finished=2)


@BOTH
def test_completed_does_not_depend_on_the_horizon(engine):
    model, options = srsim.load("system-tasks").model, {"seed": 1, "replications": 50, "engine": engine}
    short, long = (srsim.simulate(model, "mean(completed)", t, **options).to_frame() for t in ([3], [3, 30]))
    assert short["estimate"][0] == pytest.approx(long["estimate"][0], rel=1e-12)


@pytest.mark.parametrize("on_failure", ["cancel", "restart", "resume"])
def test_with_every_part_on_the_engines_agree(on_failure):
    model = srsim.load("system").model
    model = model.replace(tasks=model.tasks.replace(on_failure=on_failure))
    measures, times = [f"mean({name})" for name in model.observables], [10, 25]
    reference = srsim.simulate(model, measures, times, replications=100_000, seed=1).to_frame()
    curves = reference.assign(value=reference["estimate"], error=5 * reference["stderr"])[
        ["measure", "t", "value", "error"]
    ]

    def disagreeing(model, engine):
        options = {"against": curves, "engine": engine, "replications": 1000, "seed": 2, "jobs": 1}
        return validation.check(model, measures, times, **options).verdict == "disagrees"

    assert not disagreeing(model, "simpy")
    assert disagreeing(model.replace(fixes=model.fixes.replace(team=1)), "compiled")


def test_one_engine_checks_the_other_where_there_is_no_exact_curve(paper):
    model = System(ageing=Weibull(shape=2, scale=1), rejuvenation={"every": 1, "calendar": True})
    with pytest.raises(srsim.NoAnswerError, match="none of the papers' models"):
        analytic.solve(model, "mean(failures)", 3)
    for checked, method in ((model, "auto"), (paper, "engines")):
        check = validation.check(checked, "mean(failures)", 3, seed=1, method=method, tolerance=0.05)
        assert check.verdict == "agrees"
        assert check.to_frame()["source"][0].endswith("on simpy")
        assert check.to_frame()["error"][0] > 0


def test_a_user_s_process_joins():
    def watchdog(sim):
        while True:
            yield sim.stopped
            sim.add(alarms=1)
            if sim["failures"] == 2:
                yield sim.restarted
                sim.rejuvenate(0.5)
                yield sim.env.timeout(1)
                sim.fail()

    model = System(ageing=2, repair={"time": 1}, processes=[Process(process=watchdog, initial={"alarms": 0})])
    assert has(certain(model, "auto", 7.5), failures=3, rejuvenations=1, alarms=2, up=0, uptime=4.5)

    def meddler(sim):
        yield sim.env.timeout(1)
        sim.set(errors=0)

    with pytest.raises(srsim.InputError, match=r"may change only its own.*replication 0 of seed 3"):
        srsim.simulate(System(processes=Process(process=meddler, initial={"x": 0})), "mean(x)", 2, seed=3)


@pytest.mark.parametrize(
    ("parts", "cause"),
    [
        ({"errors": {"count": 2}}, "errors: give 'rate' or 'hazard'"),
        ({"errors": {"count": 2, "rate": [1]}}, "errors.rate: has 1 entries"),
        ({"errors": {"count": 3, "lifetime": [1, 2]}}, "errors.lifetime: has 2 laws"),
        ({"errors": {"per_module": [1], "rate": 1}, "modules": {"generator": [[-1, 1], [1, -1]]}}, "2 modules"),
        ({"errors": {"count": 2, "rate": 1}, "repair": {"after_repair": [[1, 0], [1, 0]]}}, "add rows"),
        ({"rejuvenation": {"every": 0}}, "rejuvenation.every: must take time"),
        ({"tasks": {"work": 1}}, "'arrival_rate' and 'gaps'"),
        ({"fixes": {"teams": 1}}, "Did you mean 'team'"),
    ],
)
def test_bad_parts_are_named(parts, cause):
    with pytest.raises(srsim.InputError, match=cause):
        System(**parts)


def test_runaway_systems_stop_at_a_limit():
    growing = System(errors={"count": 1, "rate": 1}, repair={"fix_probability": 0, "inject_probability": 1})
    with pytest.raises(srsim.NoAnswerError, match="limit injected"):
        srsim.simulate(growing, "mean(errors)", 50, seed=1)
    endless = System(tasks={"gaps": 1, "work": 1e12})
    with srsim.limits(events=1000), pytest.raises(srsim.NoAnswerError, match="limit events"):
        srsim.simulate(endless, "mean(completed)", 5, seed=1)
    with srsim.limits(clocks=100), pytest.raises(srsim.NoAnswerError, match="limit clocks"):
        srsim.simulate(endless, "mean(running)", 500, seed=1)
