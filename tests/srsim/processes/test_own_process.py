"""Users' own SimPy generators as models."""

import math
import re
import subprocess
import sys

import numpy as np
import pytest
import simpy

import srsim
import validation
from srsim.laws import Exponential
from srsim.models.process import Process


def queue(sim):
    """An M/M/1 queue at load 1/2, with a resource and a process for each customer."""
    server, service = simpy.Resource(sim.env), Exponential(rate=2)

    def customer():
        with server.request() as turn:
            yield turn
            work = sim.draw(service)
            yield sim.env.timeout(work)
        sim.add("leaves", present=-1, work=work)

    while True:
        yield sim.env.timeout(sim.rng.exponential())
        sim.add("arrives", present=1)
        sim.env.process(customer())


QUEUE = Process(process=queue, initial={"present": 0, "work": 0.0})


def test_a_generator_gets_measures_and_verdicts():
    def verdict(idle, first):
        curves = {"prob(present == 0)": [idle], "time_to(present == 2)": [first]}
        return validation.check(
            QUEUE, list(curves), 15, against=curves, seed=1, replications=3000, tolerance=0.1, jobs=1
        ).verdict

    assert [verdict(0.5, 4), verdict(0.6, 4), verdict(0.5, 3)] == ["agrees", "disagrees", "disagrees"]
    assert validation.check(QUEUE, "mean(work)", 1, replications=10).verdict == "inconclusive"
    assert list(srsim.trace(QUEUE, 50, seed=1)["event"][:2]) == ["start", "arrives"]


def test_a_script_with_several_jobs(tmp_path):
    (tmp_path / "mine.py").write_text("""
import srsim

def flips(sim):
    while True:
        yield sim.env.timeout(sim.rng.random())
        sim.set(up=not sim["up"])

model = srsim.models.Process(process=flips, initial={"up": 1})
one, two = (srsim.simulate(model, "mean(uptime)", 3, replications=900, seed=1, jobs=n).to_frame() for n in (1, 2))
print(one.equals(two), 1.5 < one["estimate"][0] < 1.9)
""")
    assert subprocess.check_output([sys.executable, "mine.py"], cwd=tmp_path, text=True).split() == ["True", "True"]


def sometimes(misdeed):
    def process(sim):
        yield sim.env.timeout(1)
        if sim.rng.random() < 0.002:
            yield from misdeed(sim)

    return Process(process=process, initial={"n": 0})


def divides(sim):
    yield sim.env.timeout(1 / sim["n"])


def spins(sim):
    while True:
        yield sim.env.timeout(0)


def never_yields(sim):
    while math.pi:
        pass
    yield


def misspells(sim):
    yield sim.set(m=1)


def halves(sim):
    yield sim.set(n=0.5)


@pytest.mark.parametrize(
    ("misdeed", "cause"),
    [
        (divides, r"at t = 1 the process raised ZeroDivisionError.*test_own_process.py, line \d+"),
        (spins, "never lets time advance"),
        (never_yields, "has not yielded"),
        (misspells, "unknown observable 'm'"),
        (halves, "started as int"),
    ],
)
def test_a_fault_names_the_replication_that_replays_it(misdeed, cause):
    model = sometimes(misdeed)
    with srsim.limits(simpy_events=5000, stall=1):
        with pytest.raises(srsim.InputError, match=cause) as failed:
            srsim.simulate(model, "mean(n)", 5, replications=5000, seed=3, jobs=1)
        replication = int(re.search(r"seed=3, replication=(\d+)", str(failed.value))[1])
        with pytest.raises(srsim.InputError, match=cause):
            srsim.trace(model, 5, seed=3, replication=replication)
        assert len(srsim.trace(model, 5, seed=3, replication=replication - 1)) == 1


def test_bad_descriptions():
    with pytest.raises(srsim.InputError, match="could not name it"):
        Process(process=queue, initial={"t": 0})
    with pytest.raises(srsim.InputError, match="it needs a yield"):
        srsim.simulate(Process(process=lambda sim: None, initial={"n": 0}), "mean(n)", 1)


@pytest.mark.parametrize("delay", [float("nan"), np.ones(1)])
def test_a_delay_must_be_one_number(delay):
    def waits(sim):
        yield sim.env.timeout(delay)

    with pytest.raises(srsim.InputError, match=r"a delay must be one number.*replication 0 of seed 1"):
        srsim.simulate(srsim.models.Process(process=waits, initial={"n": 0}), "mean(n)", 1, seed=1)
