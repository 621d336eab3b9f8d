"""Probabilities near 1 or 0, and the turn to the rare-event engine."""

import json
import shlex

import numpy as np
import pytest
from places import FILES
from support import alternating

import srsim
import validation
from srsim.laws import Exponential, Fixed
from srsim.models import Transition
from srsim.models.components import Component, Components
from srsim.models.net import Net
from srsim.models.system import System
from validation.reporting._replay import replay_check

FAULTS = FILES / "verdicts"
TIMES = np.array([1.0, 10.0])


def down(rate, t):
    """The unavailability of one component that fails at this rate and is repaired at the rate 1."""
    return -rate / (1 + rate) * np.expm1(-(1 + rate) * t)


def duplex(rate):
    component = Component(failure=Exponential(rate=rate), repair=Exponential(rate=1), count=2)
    return Components(components=[component], needed=1)


def check(model, measure, times, against, **options):
    return validation.check(model, measure, times, against=against, **{"seed": 1, "jobs": 1, **options})


def explanation(found):
    return found.summary()["explanation"][0]


@pytest.mark.parametrize("unavailability", [1e-3, 1e-6, 1e-9])
def test_a_downtime_that_is_30_percent_off_is_caught(unavailability):
    rate = np.sqrt(unavailability)
    options = {"replications": 4 * 10**6}
    found = [
        check(duplex(rate), "availability", TIMES, 1 - f * down(rate, TIMES) ** 2, **options) for f in (0.7, 1, 1.3)
    ]
    assert [one.verdict for one in found] == ["disagrees", "agrees", "disagrees"]
    assert found[1].engine == ("compiled" if unavailability == 1e-3 else "rare")


def test_the_command_rejects_ten_times_the_downtime(cli):
    scenario = FAULTS / "high-availability.toml"
    outcome = cli("validate", scenario, "--against", scenario.with_suffix(".csv"), "--seed", 1, "--format", "json")
    document = json.loads(outcome.out)
    assert outcome.status == 1
    assert {row["engine"] for row in document["rows"]} == {"rare"}
    assert document["summary"][0]["level"] == "approximate"


def test_a_small_probability_beside_a_common_one():
    transitions = [
        Transition(name="fail", inputs={"good": 1}, outputs={"bad": 1}, rate=1e-4, servers="infinite"),
        Transition(name="mend", inputs={"bad": 1}, outputs={"good": 1}, rate=1, servers="infinite"),
        Transition(name="tick", rate=0.1),
    ]
    net = Net(places={"good": 2, "bad": 0}, transitions=transitions)

    def checked(factor):
        curves = {"prob(good == 0)": factor * down(1e-4, TIMES) ** 2, "prob(tick == 0)": np.exp(-TIMES / 10)}
        return check(net, list(curves), TIMES, curves, replications=50_000, tolerance=0.05)

    right = checked(1)
    assert (right.verdict, checked(1.15).verdict) == ("agrees", "disagrees")
    assert list(validation.Checks([("", right)], 0.001, "").summary()["engine"]) == ["rare", "compiled"]


@pytest.mark.parametrize("measure", ["availability", "mean(up)", "mean(uptime / t)"])
def test_a_model_that_the_rare_event_engine_does_not_cover_is_inconclusive(measure):
    model = alternating(Exponential(rate=1e-8), Exponential(rate=1))
    found = check(model, measure, 100, [1 - 1e-7], replications=10**5)
    assert found.verdict == "inconclusive"
    assert "the rare-event engine covers the kinds 'components' and 'net'" in explanation(found)


def test_a_named_engine_is_kept():
    found = check(duplex(1e-4), "availability", TIMES, None, engine="compiled", replications=10**5)
    assert (found.verdict, found.engine) == ("inconclusive", "compiled")
    assert "an engine was named" in explanation(found)


def test_the_solver_s_curve_keeps_the_digits_of_its_complement():
    found = check(duplex(1e-5), "availability", TIMES, None, method="markov", replications=10**5)
    assert found.verdict == "agrees"
    assert 1 - found.to_frame()["value"].to_numpy() == pytest.approx(down(1e-5, TIMES) ** 2, rel=1e-4, abs=0)


def test_a_curve_that_is_exactly_1():
    never_down, options = alternating(Exponential(rate=1), Fixed(value=0)), {"replications": 10**4}
    for against in (None, [1, 1], [1 - 2e-16, 1 + 2e-16]):
        assert check(never_down, "availability", TIMES, against, **options).verdict == "agrees"
    assert check(duplex(0.5), "availability", TIMES, [1, 1], **options).verdict == "disagrees"


def test_points_that_resolve_little_are_named():
    mortal = alternating(Exponential(rate=1), Exponential(rate=1))
    found = check(mortal, "reliability", [0, 1e-5, 1, 12], lambda t: np.exp(-t), replications=10**5)
    assert found.verdict == "agrees"
    assert "resolves little at t = 1e-05, 12," in explanation(found)
    assert "little" not in explanation(check(mortal, "reliability", [0, 1], lambda t: np.exp(-t), replications=10**5))


def test_the_turn_is_replayed_and_resumed(cli, tmp_path):
    scenario = FAULTS / "high-availability.toml"
    options = {"seed": 1, "replications": 20_000, "checkpoint": tmp_path / "run.checkpoint"}
    first, resumed = (validation.check_scenarios(scenario, **options) for _ in range(2))
    assert (first.verdict, first.checks[0][1].engine) == ("agrees", "rare")
    assert first.to_frame().equals(resumed.to_frame())
    command = replay_check(str(scenario), srsim.load(scenario), first.checks[0][1], None).text
    rows = json.loads(cli(*shlex.split(command)[1:], "--format", "json").out)["rows"]
    assert [row["low"] for row in rows] == list(first.to_frame()["low"])


def test_an_engine_that_met_no_failure_does_not_make_a_curve_of_exactly_1():
    unsolved = {"ageing": 1000, "rejuvenation": {"every": 900, "calendar": True}}  # their clocks overlap
    model = System(errors={"count": 1, "rate": 1e-5}, repair={"time": 1, "fix_probability": 0}, **unsolved)
    found = check(model, "availability", 5, None, replications=10**6)
    assert list(found.to_frame()["value"]) == [1]
    assert found.verdict == "inconclusive"


@pytest.mark.parametrize(
    ("model", "verdict"),
    [
        (duplex(1e-4), "inconclusive"),
        (System(errors={"count": 1, "rate": 1e-9}, repair={"time": 1}, ageing=1000), "inconclusive"),
        (System(errors={"count": 1, "rate": 1e-9}, ageing=1000), "agrees"),  # a failure takes no time
    ],
)
def test_two_engines_that_met_no_failure_agree_only_if_there_is_none(model, verdict):
    assert check(model, "availability", 5, None, method="engines", replications=2000).verdict == verdict
