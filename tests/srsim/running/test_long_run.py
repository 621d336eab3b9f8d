"""Simulation at t = inf of systems that never stop: against theory, and what it refuses."""

import math

import numpy as np
import pytest
from clocked_nets import queue
from support import ENGINES, alternating, solved

import srsim
import validation
from srsim.laws import Exponential, Fixed, Lognormal, Lomax, Weibull, hazards
from srsim.models import NHPP, Components, Modules, Net, Process, Stages, System

INF = math.inf
UNIT = Exponential(rate=1)


def long_run(model, measures, **options):
    return srsim.simulate(model, measures, INF, **{"seed": 1, "replications": 400, "jobs": 1, **options})


def assert_holds(model, measures, truths, *, within=0.05, how="", **options):
    """Each truth is within two half-widths, which are small."""
    found = long_run(model, measures, **options)
    frame = found.to_frame()
    width = (frame["high"] - frame["low"]) / 2
    assert (np.abs(frame["estimate"] - truths) <= 2 * width).all(), found
    assert (width <= within * np.abs(truths)).all(), found
    assert how in found.notes[-1]


def switching(rate, before, after):
    """A unit whose rate of failure changes once, at a random time."""
    return Net(
        places={"up": 1, "down": 0, "young": 1},
        transitions=[
            {
                "name": "fail",
                "inputs": {"up": 1},
                "outputs": {"down": 1},
                "rate": f"{before} if young > 0 else {after}",
            },
            {"name": "mend", "inputs": {"down": 1}, "outputs": {"up": 1}, "rate": 1},
            {"name": "mature", "inputs": {"young": 1}, "rate": rate},
        ],
    )


@pytest.mark.parametrize("engine", ENGINES)
def test_one_unit_has_the_ratios_of_its_means(engine):
    model, cycle = alternating(Weibull(shape=2, scale=3), Fixed(value=1)), 3 * math.gamma(1.5) + 1
    measures = [
        "unavailability",
        "rate(failures)",
        "mean(uptime / t)",
        "var(up)",
        "mean((5 * failures + integral(1 - up)) / t)",
    ]
    truths = [1 / cycle, 1 / cycle, 1 - 1 / cycle, (1 - 1 / cycle) / cycle, 6 / cycle]
    assert_holds(model, measures, truths, how="cycles of regeneration", engine=engine, replications=200)


def test_a_queue_has_the_moments_of_pollaczek_and_khinchine():
    assert_holds(queue(0.9), ["mean(q)", "prob(q == 0)", "rate(serve)"], [4.95, 0.1, 0.9], how="regeneration")


def test_many_paths_show_no_bias():
    """At this size the plain ratio of each path's cycles would be many standard errors out."""
    assert_holds(alternating(UNIT, Exponential(rate=0.25)), "availability", 0.2, within=6e-4, replications=300_000)


def test_periodic_systems_have_their_time_averages():
    fixed = {"failure": Fixed(value=9), "repair": Fixed(value=1)}
    assert_holds(Components(components=[fixed], needed=1), "availability", 0.9, how="regeneration")
    in_step = Components(components=[{**fixed, "count": 2}], needed=1)
    assert_holds(in_step, "unavailability", 0.1, how="a late window", replications=2000)
    apart = Components(components=[fixed, {**fixed, "failure": Fixed(value=math.pi)}], needed=1)
    assert_holds(apart, "mean(down)", 0.1 + 1 / (1 + math.pi), within=2e-4, replications=20_000)


def test_components_that_never_start_afresh_together():
    parts = [{"failure": Weibull(shape=3, scale=5), "repair": Lognormal(mu=0, sigma=0.5), "count": 2}]
    down = 1 / (1 + 5 * math.gamma(4 / 3) / math.exp(0.125))
    assert_holds(Components(components=parts, needed=1), "unavailability", down**2, how="a late window")


def test_closed_classes_count_by_their_chances_even_if_one_is_at_rest():
    cycling = switching(1, 1, 3).to_dict()
    cycling["transitions"] += [{"name": "scrap", "inputs": {"young": 1, "up": 1}, "rate": 1}]
    model, measures = Net(**cycling), ["availability", "rate(fail)"]
    assert_holds(model, measures, solved(model, measures, INF), replications=4000)


def test_a_change_is_waited_for_however_late():
    assert_holds(switching(1e-4, 1, 0.25), "availability", 0.8, replications=100)
    stages = [
        {"lifetime": UNIT, "repair_time": UNIT, "failures": 5000},
        {"lifetime": Exponential(rate=0.25), "repair_time": UNIT},
    ]
    assert_holds(Stages(stages=stages), "availability", 0.8, replications=100)
    assert_holds(NHPP(intensity=hazards.Piecewise(starts=[0, 3000], rates=[1, 2])), "rate(failures)", 2)


def test_a_rare_but_long_stay_is_allowed_for():
    slow = switching(1e-3, 1, 0.25).to_dict()
    slow["transitions"] += [{"name": "renew", "outputs": {"young": 1}, "inhibitors": {"young": 1}, "rate": 1e-3}]
    assert_holds(Net(**slow), "availability", solved(Net(**slow), "availability", INF), replications=100)


def test_a_count_is_followed_past_what_it_is_compared_with():
    found = long_run(alternating(UNIT, UNIT), "prob(failures <= 3000)", replications=100).to_frame()
    assert found["estimate"][0] == 0


def test_modules_whose_sojourn_depends_on_the_next_one():
    slow, routing = Exponential(rate=0.05), [[0, 0.5, 0.5], [1, 0, 0], [1, 0, 0]]
    model = Modules(routing=routing, sojourn=[[UNIT, UNIT, slow], [UNIT] * 3, [UNIT] * 3], failure_rates=[3, 0, 1])
    assert_holds(model, ["prob(module == 1)", "rate(failures)"], [10.5 / 11.5, 32 / 11.5])


def test_an_event_that_was_never_seen_leaves_room():
    parts = [{"failure": Exponential(rate=1e-3), "repair": UNIT, "count": 4}]
    found = long_run(Components(components=parts, needed=1), "availability").to_frame()
    assert found["low"][0] < 1 - 1e-3


def test_a_system_and_a_process_of_your_own():
    def process(sim):
        while True:
            yield sim.env.timeout(sim.rng.exponential(3 if sim["up"] else 1))
            sim.set(up=not sim["up"])

    with srsim.limits(simpy_events=100_000):
        assert_holds(Process(process=process, initial={"up": True}), "availability", 0.75, replications=100)
    model = System(
        errors={"count": 5, "rate": 0.01}, repair={"time": 1}, ageing=UNIT, tasks={"arrival_rate": 2, "work": 1}
    )
    assert_holds(model, ["availability", "rate(finished)"], [0.5, math.exp(-1)])


@pytest.mark.parametrize(
    ("model", "measure", "reason"),
    [
        (queue(1.05), "prob(q < 1e9)", "the average of q still goes from .* unstable"),
        (queue(1.0), "mean(q)", "unstable"),
        (queue("0.1 + q / 100", UNIT), "mean(q)", "unstable: once it holds many tokens"),
        (switching(1e-9, 1, 0.25), "availability", "neither come to rest nor settle"),
        (NHPP(intensity=hazards.Formula(rate="1 + t**0.1")), "rate(failures)", "never settles"),
        (alternating(Lomax(shape=1.5, scale=1), UNIT), "availability", "infinite variance"),
        (alternating(UNIT, UNIT), "mean(failures)", "ask for its rate"),
        (alternating(UNIT, UNIT), "prob(failures / 2 < 1e9)", "compared only with a number"),
        (alternating(UNIT, UNIT), "mean(uptime)", "grows for ever"),
        (alternating(UNIT, UNIT), "prob(uptime > t / 3)", "but not this"),
    ],
)
def test_what_has_no_long_run_is_refused_with_the_reason(model, measure, reason):
    with srsim.limits(events=400_000), pytest.raises(srsim.NoAnswerError, match=reason):
        long_run(model, measure)


def test_an_unstable_system_is_inconclusive_and_its_finite_times_are_checked():
    with srsim.limits(events=400_000):
        found = validation.check(
            queue(1.5),
            "prob(q == 0)",
            [2, INF],
            against=[solved(queue(1.5), "prob(q == 0)", 2)[0], 0],
            seed=1,
            replications=600_000,
        )
    assert list(found.to_frame()["verdict"]) == ["agrees", "inconclusive"]
    assert any("unstable" in note for note in found.notes)


def test_a_late_change_in_a_process_is_found_by_one_long_path():
    def process(sim):
        while True:
            yield sim.env.timeout(sim.rng.exponential(9 if sim["up"] and sim.env.now > 1000 else 1))
            sim.set(up=not sim["up"])

    with srsim.limits(simpy_events=200_000), pytest.raises(srsim.NoAnswerError, match="seems steady at first"):
        long_run(Process(process=process, initial={"up": True}), "availability")


def test_a_check_rejects_a_long_run_that_is_wrong_by_one_percent():
    arguments, options = (queue(0.5), "mean(q)", [INF]), {"replications": 20_000, "seed": 1}
    assert validation.check(*arguments, against=[0.75], **options).verdict == "agrees"
    assert validation.check(*arguments, against=[0.7575], **options).verdict == "disagrees"


def test_the_result_does_not_depend_on_jobs_or_a_checkpoint(tmp_path):
    arguments, options = (queue(0.5), "mean(q)", [1, INF]), {"seed": 3, "replications": 3000}
    srsim.simulate(*arguments, seed=3, replications=700, checkpoint=tmp_path / "run")
    resumed = srsim.simulate(*arguments, **options, jobs=2, checkpoint=tmp_path / "run")
    assert resumed.to_frame().equals(srsim.simulate(*arguments, **options, jobs=1).to_frame())
