"""A path with too many events is refused after little work, and one that stays within the limit is not."""

import math

import numpy as np
import pytest
import simpy
from support import alternating

import srsim
from srsim.laws import Exponential
from srsim.models.components import Component, Components
from srsim.models.net import Net
from srsim.models.process import Process
from srsim.paths._seeds import draw_seeds
from srsim.paths.starts._families import start_sampler
from srsim.processes._engine import SimPyEngine
from srsim.rare._trees import Trees

RUN = {"seed": 1, "jobs": 1, "progress": False}
UNIT = Exponential(rate=1)


@pytest.fixture
def calls(monkeypatch):
    """Count the calls of a method, as a measure of work that needs no clock."""

    def watch(owner, name):
        seen, method = [], getattr(owner, name)

        def counted(*arguments):
            seen.append(None)
            return method(*arguments)

        monkeypatch.setattr(owner, name, counted)
        return seen

    return watch


def walk(sim):
    while True:
        yield sim.env.timeout(sim.rng.exponential())
        sim.add(n=1)


def table(paths):
    return np.vstack([paths.time, *paths.values.values()]).tolist(), paths.first.tolist(), paths.until.tolist()


@pytest.mark.parametrize("name", [*srsim.examples(), "own process"])
def test_a_path_that_goes_on_is_the_path_that_starts_again(name):
    model = Process(process=walk, initial={"n": 0}) if name == "own process" else srsim.load(name).model
    seeds, _ = draw_seeds(1, 0, 3, start_sampler(model, "simpy"))
    engine = SimPyEngine(model)
    for horizon, again in [(40.0, seeds[::-1]), (5.0, seeds[::-1]), (2.0, seeds[::-1]), (40.0, seeds)]:
        expected = table(next(SimPyEngine(model).paths(again, horizon, 10**6)))
        for _ in engine.paths(seeds, 5.0, 10**6):
            assert table(next(engine.paths(again, horizon, 10**6))) == expected


def test_an_endless_path_costs_the_limit_once(calls):
    steps, limit = calls(simpy.Environment, "step"), 100_000
    engine = SimPyEngine(model := alternating(UNIT, UNIT))
    engine.max_events = limit

    def follow(horizon):
        for _ in engine.paths(draw_seeds(1, 0, 1, start_sampler(model, "simpy"))[0], horizon, 1):
            follow(2 * horizon)

    with pytest.raises(srsim.NoAnswerError, match="limit simpy_events = 100,000"):
        follow(1.0)
    assert len(steps) == limit + 1


def test_a_project_that_never_stops_costs_the_limit_twice_at_most(calls):
    """The second pass looks whether the project stops just before the limit."""
    steps, limit = calls(simpy.Environment, "step"), 100_000
    model = net({"on": 1, "off": 0, "never": 0}, move("on", "off"), move("off", "on"), move("never", "off"))
    with srsim.limits(simpy_events=limit), pytest.raises(srsim.NoAnswerError, match="has not stopped"):
        srsim.generate(model, failures=1, counter="move2", engine="simpy", **RUN)
    assert limit < len(steps) <= 2 * (limit + 1)


def net(places, *transitions):
    return Net(places=places, transitions=[{"name": f"move{i}", **one} for i, one in enumerate(transitions)])


def move(source, target, rate=1):
    return {"inputs": {source: 1}, "outputs": {target: 1}, "rate": rate}


SWITCH = net({"on": 1, "off": 0}, move("on", "off"), move("off", "on"))
PAIR = Components(components=[Component(failure=UNIT, repair=UNIT, count=2)], needed=1)
HALF_ENDLESS = net(
    {"new": 1, "on": 0, "off": 0, "gone": 0},
    move("new", "on"),
    move("new", "gone"),
    move("on", "off"),
    move("off", "on"),
)


@pytest.mark.parametrize(
    ("model", "measure", "time"),
    [
        (PAIR, "mean(up)", 1e12),
        (SWITCH, "mean(on)", 2500),
        (SWITCH, "ever(on == 2)", 1e12),
        (HALF_ENDLESS, "mean(on)", 1e12),
    ],
)
def test_too_many_rounds_are_foreseen(calls, model, measure, time):
    rounds = calls(Trees, "_step")
    with srsim.limits(rounds=2000), pytest.raises(srsim.NoAnswerError, match="limit rounds = 2,000"):
        srsim.simulate(model, measure, time, rare=True, **RUN)
    assert len(rounds) < 100


@pytest.mark.parametrize(
    ("model", "measure", "time", "value"),
    [
        (net({"left": 150, "done": 0}, move("left", "done")), "mean(done)", 1e12, 150),
        (SWITCH, "ever(move0 >= 50)", 1e12, 1),
        (SWITCH, "mean(on)", 60, (1 + math.exp(-120)) / 2),
    ],
    ids=["a steady pace that stops", "a goal that ends the path", "a horizon within reach"],
)
def test_paths_within_the_rounds_are_not_refused(model, measure, time, value):
    with srsim.limits(rounds=200):
        found = srsim.simulate(model, measure, time, rare=True, replications=128, **RUN).to_frame()
    assert found["estimate"].item() == pytest.approx(value, abs=1e-9 + 5 * found["stderr"].item())
