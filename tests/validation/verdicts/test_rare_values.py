"""Rare large values: a sample that lacks them must neither accept a wrong claim nor reject the right one."""

import math
from typing import Annotated, get_args, get_origin
from unittest import mock

import numpy as np
import pytest
from places import FILES
from scipy import stats
from support import alternating

import srsim
import validation
from analytic.solving import Methods
from srsim.base.descriptions import Description, Meaning, meanings
from srsim.laws import Empirical, Exponential, Fixed, Hyperexponential, PhaseType
from srsim.models import Transition
from srsim.models.components import Component, Components
from srsim.models.modules import Modules
from srsim.models.net import Net
from srsim.models.process import Process
from srsim.models.stages import Stage, Stages
from srsim.models.system import System
from srsim.models.tasks import FaultType, Tasks
from validation._verdicts._unseen.guard import Guard
from validation._verdicts._unseen.pilots import Pilots

FAULTS = FILES / "verdicts"
RARE, UNIT, DONE = 1e-6, Exponential(rate=1), "time_to(done == 1)"


def step(source, target, **timing):
    return Transition(name=f"{source}_{target}", inputs={source: 1}, outputs={target: 1}, **timing)


def net(*transitions):
    places = {place: int(place == "a") for one in transitions for place in (*one.inputs, *one.outputs)}
    return Net(places=places, transitions=transitions)


def race():
    return net(step("a", "done", rate=1), step("a", "b", rate=RARE), step("b", "done", rate=5 * RARE))


def chain():
    """No one weight is very small."""
    tries = [
        step(source, target, weight=weight)
        for source, on in (("u", "v"), ("v", "w"), ("w", "b"))
        for target, weight in ((on, 0.01), ("done", 0.99))
    ]
    return net(step("a", "u", rate=1), *tries, step("b", "done", rate=5 * RARE))


def time_out():
    late = step("a", "b", law=Fixed(value=-math.log(RARE)))
    return net(step("a", "done", rate=1), late, step("b", "done", rate=5 * RARE))


def retries():
    """Every stay is short, and only a loop that is hard to leave makes the time long."""
    loop = [step("b", "c", rate=0.1), step("c", "b", weight=1 - 5e-5), step("c", "done", weight=5e-5)]
    return net(step("a", "v", rate=1), step("v", "done", weight="1 - 1e-6"), step("v", "b", weight="1e-6"), *loop)


def batch():
    arrivals = [("one", 1, 1), ("many", 200_000, RARE)]
    return Net(places={"q": 0}, transitions=[Transition(name=n, outputs={"q": k}, rate=r) for n, k, r in arrivals])


def in_pairs():
    """The rare weight is 0 unless q holds two tokens."""
    fill = Transition(name="fill", inputs={"a": 1}, outputs={"u": 1, "q": 2}, weight=1)
    late = [step("v", "b", weight="1e-6 * q * (q - 1) / 2"), step("b", "done", rate=5 * RARE)]
    return net(fill, step("u", "v", rate=1), step("v", "done", weight=1), *late)


def crowded(others):
    """Many other slow transitions stand between the way into the long stay and the way out."""
    idle = [Transition(name=f"idle{index}", inputs={"never": 1}, rate=1e-3) for index in range(others)]
    done, into, out = race().transitions
    return net(into, *idle, out, done)


def slow_fault():
    types = [FaultType(rate=2, repair_rate=2), FaultType(rate=2 * RARE, repair_rate=5 * RARE)]
    return Tasks(faults=1, fault_types=types, arrival_rate=0, work=UNIT)


def error_of(**fields):
    return System(errors={"count": 1, **fields}, repair={"fix_probability": 0})


BURSTY = Modules(generator=[[-RARE, RARE], [0, 0]], failure_rates=[1, 4e5])
GROWING = {"form": "hyperexponential", "omega": 1 - RARE, "zeta_sup": 1, "zeta_inf": 5 * RARE}
SLOW_PHASE = PhaseType(initial=[1, 0], generator=[[-1, RARE], [0, -5 * RARE]])
BURSTS = {"arrival_rate": 1, "work": 0.001, "burst": [1 - 1e-5, *[0] * 19_998, 1e-5]}
LATE_STAGE = Stages(stages=[Stage(lifetime=Exponential(rate=RARE)), Stage(lifetime=Exponential(rate=4e5))])
# Without its rare part each mean is 1, and with it 1.2 to four digits.
MEANS = {
    "a race of rates": (race(), DONE, None),
    "three weights in a row": (chain(), DONE, None),
    "a time-out": (time_out(), DONE, None),
    "a loop": (retries(), DONE, None),
    "a weight for pairs": (in_pairs(), DONE, None),
    "a rate that is small in one marking": (
        net(
            step("a", "done", rate=1),
            Transition(name="move", inputs={"a": 1}, outputs={"b": 1}, rate="1e-6 if done == 0 else 10"),
            step("b", "done", rate=5 * RARE),
        ),
        DONE,
        None,
    ),
    "way in and way out in one column": (crowded(41), DONE, None),
    "a rare switch beside a common one": (
        Modules(generator=[[-1 - RARE, 1, RARE], [0, 0, 0], [0, 0, 0]], failure_rates=[1, 1, 0.2 * math.e / RARE]),
        "mean(failures)",
        1,
    ),
    "a batch": (batch(), "mean(q)", 1),
    "a count at inf": (
        net(
            step("a", "done", rate=1),
            Transition(name="burst", inputs={"a": 1}, outputs={"done": 200_000}, rate=RARE),
        ),
        "mean(done)",
        np.inf,
    ),
    "a rare module": (BURSTY, "mean(failures)", 1),
    "a rate": (BURSTY.replace(failure_rates=[1, 2e4]), "rate(failures)", 10),
    "a rare stage": (LATE_STAGE, "mean(failures + 1)", 1),
    "a fault that is slow to repair": (slow_fault(), "time_to(removed == 1)", None),
    "a slow phase": (alternating(SLOW_PHASE, UNIT), "time_to(failures == 1)", None),
    "a growing hazard": (error_of(hazard=GROWING), "time_to(failures == 1)", None),
    "an error's rate": (
        error_of(rate=Hyperexponential(weights=[1 - RARE, RARE], rates=[1, 5 * RARE])),
        "mean(failures)",
        1,
    ),
    "one fast error in a list": (error_of(rate=Empirical(values=[1] * 49_999 + [10_001])), "mean(failures)", 1),
    "a burst of tasks": (System(tasks=BURSTS), "mean(arrived)", 1),
}


@pytest.fixture(params=["with a solver", "with none"])
def solver(request):
    if request.param == "with none":
        with mock.patch.object(Methods, "best", side_effect=srsim.NoAnswerError("there is no solver")):
            yield
    else:
        yield


def verdict(model, measure, times, claim, **options):
    options = {"replications": 20_000, "tolerance": 0.05, "seed": 0, "jobs": 1, **options}
    return validation.check(model, measure, times, against=[claim], **options).verdict


@pytest.mark.parametrize("case", MEANS)
def test_a_sample_that_lacks_them_decides_nothing(case, solver):
    assert verdict(*MEANS[case], 1.0) != "agrees"
    assert verdict(*MEANS[case], 1.2) != "disagrees"


@pytest.mark.parametrize("case", ["a race of rates", "three weights in a row", "a batch", "an error's rate"])
def test_without_the_guard_both_verdicts_are_wrong(case):
    with mock.patch.object(Guard, "applied", lambda _, comparison: comparison):
        assert [verdict(*MEANS[case], claim) for claim in (1.0, 1.2)] == ["agrees", "disagrees"]


def test_the_solver_alone_guards_a_rate():
    with mock.patch.object(Pilots, "arms", return_value=0.0):
        assert verdict(*MEANS["a rate"], 1.2) == "inconclusive"


def test_every_real_number_in_a_model_has_a_known_meaning():
    parts = [Description]
    for part in parts:
        parts += part.__subclasses__()
    parts = {part for part in parts if part.__module__.startswith("srsim.models")}

    def holds_floats(annotation):
        inner = get_args(annotation)[: 1 if get_origin(annotation) is Annotated else None]
        return annotation is float or any(map(holds_floats, inner))

    real = {(part, name) for part in parts for name, one in part.model_fields.items() if holds_floats(one.annotation)}
    undeclared = {name for part, name in real if name not in meanings(part)}
    assert undeclared == {"time", "last_failures", "decay", "learning", "parameters", "initial"}
    assert meanings(srsim.models.Repair) == dict.fromkeys(["initial_errors", "after_repair"], Meaning.WEIGHTS)
    assert meanings(srsim.models.Modules)["switch_failure"] is Meaning.PROBABILITY


def test_a_variance(solver):
    model = BURSTY.replace(failure_rates=[1, 1001])  # adds 1e-6 · 1000² / 3 to a Poisson count's variance
    assert verdict(model, "var(failures)", 1, 1.0, tolerance=0.1) != "agrees"
    assert verdict(model, "var(failures)", 1, 1 + 1 / 3, tolerance=0.1) != "disagrees"


def test_a_rare_dead_end_makes_a_mean_time_infinite(solver):
    model = net(step("a", "done", rate=1), step("a", "stuck", rate=1e-9))
    assert verdict(model, DONE, None, 1.0) == "inconclusive"


def test_a_share_near_1_with_a_rare_long_repair(solver):
    repair = Hyperexponential(weights=[1 - RARE, RARE], rates=[1e6, 1.0])  # half of its mean is in the rare part
    model = Components(components=[Component(failure=UNIT, repair=repair)], needed=1)
    options = {"engine": "compiled", "replications": 5000}
    assert verdict(model, "mean(uptime / t)", 10, 1 - 1e-6, **options) != "agrees"
    assert verdict(model, "mean(uptime / t)", 10, 1 - 1.9e-6, **options) != "disagrees"


@pytest.mark.parametrize(
    "model",
    [
        net(step("a", "done", rate=1), step("a", "b", rate=1e-9), step("b", "done", rate=1)),
        net(step("a", "done", rate=1), step("a", "b", rate=1e-10), step("b", "done", rate=1e-6)),
        net(step("a", "done", rate=1), step("never", "b", rate=1e-9)),
    ],
    ids=["to a short stay", "too rare to matter", "out of reach"],
)
def test_a_harmless_rare_choice_costs_no_verdict(model, solver):
    assert [verdict(model, DONE, None, claim) for claim in (1.0, 1.2)] == ["agrees", "disagrees"]


def test_the_guard_holds_for_a_model_that_only_simpy_runs(solver):
    model = net(step("a", "done", law=stats.expon()), step("a", "b", rate=RARE), step("b", "done", rate=5 * RARE))
    assert verdict(model, DONE, None, 1.0, replications=3000, tolerance=0.1) == "inconclusive"


def test_a_process_that_fails_only_in_a_pilot_is_no_obstacle():
    def watch(sim):
        yield sim.env.timeout(0.9)
        assert sim["up"], "only a pilot makes the failure likely"

    own = Process(process=watch, initial={"seen": 0})
    model = System(errors={"count": 1, "rate": 1e-9}, repair={"time": 1}, processes=own)
    check = validation.check(model, "mean(errors + 1)", 1, against=[2.0], replications=2000, seed=0)
    assert check.verdict == "agrees"
    assert "your own process" in check.summary()["explanation"][0]


def test_the_solver_never_stands_in_for_the_sample():
    check = validation.check(race(), DONE, replications=20_000, seed=0)
    assert check.verdict == "inconclusive"
    assert "rare large values" in check.summary()["explanation"][0]


def test_two_engines_that_both_lack_them_do_not_agree():
    options = {"method": "engines", "replications": 3000, "tolerance": 0.2, "seed": 0}
    assert validation.check(race(), DONE, **options).verdict == "inconclusive"


@pytest.mark.parametrize(
    ("name", "options", "never"),
    [("slow-branch", ["-n", 30_000], 0), ("rare-burst", ["-n", 10**6], 0), ("declared-burst", ["-n", 1000], 1)],
)
def test_files_that_were_misjudged(cli, name, options, never):
    arguments = ["validate", FAULTS / f"{name}.toml", "--against", FAULTS / f"{name}.csv", *options]
    assert {cli(*arguments, "--seed", seed).status for seed in range(12)} <= {0, 1, 3} - {never}
