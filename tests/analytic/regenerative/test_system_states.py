"""The solver that follows a system's own states: against the reductions, closed forms and both engines."""

import math

import numpy as np
import pytest
from scipy import integrate
from support import assert_agrees, assert_methods_agree, assert_solves

import analytic
import srsim
from srsim.laws import Exponential, Fixed, Gamma, Hyperexponential, Lognormal, Uniform, Weibull, hazards
from srsim.models import System

INF = math.inf
QUICK, SLOW, ERLANG = Exponential(rate=4), Exponential(rate=0.7), Gamma(shape=2, rate=3)
MODULES = {"generator": [[-1, 1], [2, -2]], "failure_rates": [0.1, 0], "switch_failure": [[0, 0.1], [0, 0]]}
OF_ERRORS = ["mean(errors)", "mean(failures)", "mean(detected)", "var(removed)"]
OF_FIXES = [*OF_ERRORS, "mean(backlog)", "ever(backlog == 2)"]
OF_TASKS = ["mean(running)", "mean(finished)", "mean(arrived - finished)", "availability"]
SYSTEMS = {
    "imperfect fixes and repairs": (
        OF_FIXES,
        {
            "errors": {"count": 3, "rate": 1},
            "repair": {"time": SLOW, "fix_probability": 0.5},
            "fixes": {"team": 1, "work": ERLANG},
        },
    ),
    "unlike errors in a queue": (
        OF_FIXES,
        {"errors": {"count": 3, "rate": [0.2, 1, 3]}, "modules": MODULES, "fixes": {"team": 1, "work": SLOW}},
    ),
    "releases": (
        OF_FIXES,
        {"errors": {"count": 5, "rate": 0.6}, "fixes": {"work": QUICK, "batch": 2, "every": SLOW, "delay": ERLANG}},
    ),
    "weekly releases": (OF_FIXES, {"errors": {"count": 4, "rate": 0.6}, "fixes": {"work": QUICK, "every": 1.5}}),
    "fixed work": (OF_FIXES, {"errors": {"count": [0.1, 0, 0.4, 0.5], "rate": 1}, "fixes": {"team": 1, "work": 0.8}}),
    "injection": (
        [*OF_ERRORS, "mean(injected)", "prob(errors > 3)"],
        {
            "errors": {"count": 3, "rate": 0.5},
            "repair": {"time": QUICK, "inject_probability": 0.4, "fix_probability": 0.7},
        },
    ),
    "a matrix with late fixes": (
        OF_FIXES,
        {
            "errors": {"count": 3, "lifetime": [SLOW, ERLANG, QUICK]},
            "repair": {"after_repair": [[1, 0, 0, 0], [0.6, 0.2, 0.2, 0], [0.3, 0.4, 0.1, 0.2], [0.2, 0.3, 0.4, 0.1]]},
            "fixes": {"team": 1, "work": QUICK},
        },
    ),
    "cancelled tasks": (
        [*OF_TASKS, "mean(cancelled)", "mean(lost)"],
        {
            "ageing": ERLANG,
            "repair": {"time": QUICK},
            "tasks": {"arrival_rate": 1, "work": [QUICK, SLOW], "burst": [0.7, 0.3]},
        },
    ),
    "tasks that resume": (
        OF_TASKS,
        {
            "ageing": SLOW,
            "repair": {"time": Uniform(low=0.2, high=0.6)},
            "tasks": {
                "gaps": Hyperexponential(weights=[0.5, 0.5], rates=[1, 3]),
                "work": QUICK,
                "on_failure": "resume",
            },
        },
    ),
    "restarts by the calendar": (
        ["unavailability", "mean(rejuvenations)", "reliability"],
        {"ageing": ERLANG, "repair": {"time": SLOW}, "rejuvenation": {"every": 0.5, "time": QUICK, "calendar": True}},
    ),
    "a race from each restart": (
        ["unavailability", "mean(rejuvenations)", "mean(errors)", "time_to(failures == 2)"],
        {
            "errors": {"count": 2, "lifetime": Lognormal(mu=0.5, sigma=0.5)},
            "ageing": Weibull(shape=2, scale=2),
            "repair": {"time": 0.3},
            "rejuvenation": {"every": 1.25, "time": QUICK},
        },
    ),
}


@pytest.mark.parametrize("name", SYSTEMS)
@pytest.mark.parametrize("engine", ["compiled", pytest.param("simpy", marks=pytest.mark.slow)])
def test_the_engines_agree_with_it(name, engine):
    measures, parts = SYSTEMS[name]
    model = System(**parts)
    assert_agrees(model, measures, [1, 4], engine=engine, seed=1)


@pytest.mark.parametrize(
    ("name", "measures"),
    [("system-modules", ["mean(failures)", "reliability"]), ("system-tasks", ["availability", "mean(removed)"])],
)
def test_it_equals_the_reductions(name, measures):
    assert_methods_agree(srsim.load(name).model, measures, [0.5, 5], ["reduction", "markov"])


def test_errors_that_fixes_add_are_a_branching_process():
    model = System(errors={"count": 4, "rate": 0.5}, repair={"fix_probability": 0.8, "inject_probability": 0.3})
    assert_solves(model, "mean(errors)", [1, 5], 4 * np.exp(-0.25 * np.array([1, 5])), within=1e-7)
    assert_solves(model, "mean(failures)", INF, [4 / 0.5], within=1e-7)


def test_errors_that_may_multiply_for_ever_get_no_limit_from_the_caps():
    model = System(errors={"count": 1, "rate": 1}, repair={"fix_probability": 0.3, "inject_probability": 0.6})
    with pytest.raises(srsim.NoAnswerError):
        analytic.solve(model, "prob(errors == 0)", INF)


def test_tasks_that_nothing_stops_are_poisson():
    model, t = System(tasks={"arrival_rate": 20, "work": SLOW}), np.array([0.5, INF])
    assert_solves(model, ["mean(running)", "var(running)"], t, np.tile(-20 * np.expm1(-0.7 * t) / 0.7, 2), within=1e-7)


def test_age_replacement_has_the_renewal_reward_formula():
    ageing = Weibull(shape=3, scale=100)
    model = System(ageing=ageing, repair={"time": Exponential(mean=4)}, rejuvenation={"every": 30, "time": 0.25})
    down = 4 * ageing.cdf(30) + 0.25 * ageing.sf(30)
    assert_solves(model, "unavailability", INF, [down / (down + integrate.quad(ageing.sf, 0, 30)[0])])


def test_a_tie_goes_to_the_failure():
    model = System(ageing=Fixed(value=2), rejuvenation={"every": 2})
    assert_solves(model, ["mean(failures)", "mean(rejuvenations)"], 5, [2, 0], within=1e-8)


@pytest.mark.parametrize(
    ("parts", "measure", "reason"),
    [
        ({"fixes": {"team": 2, "work": 1}}, "mean(backlog)", "several of fixes.work overlap"),
        ({"fixes": {"team": 1, "work": 1}, "repair": {"time": 1}}, "mean(backlog)", "repair.time and fixes.work"),
        (
            {"fixes": {}, "tasks": {"arrival_rate": 1, "work": SLOW, "on_failure": "restart"}},
            "mean(running)",
            "remember",
        ),
        ({"fixes": {}, "errors": {"count": 2, "hazard": hazards.Formula(rate="t")}}, "mean(backlog)", "vary in time"),
        ({"fixes": {}}, "mean(culprit)", "culprit"),
    ],
)
def test_what_it_cannot_follow_is_declined(parts, measure, reason):
    with pytest.raises(srsim.NoAnswerError, match=reason):
        analytic.solve(System(**{"errors": {"count": 3, "rate": 1}, **parts}), measure, 2)
