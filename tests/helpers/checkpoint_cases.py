"""The runs behind the files in tests/checkpoints whose SimPy draws have changed since release 0.1.0 wrote them."""

from srsim.laws import Exponential, Gamma, Uniform
from srsim.models.components import Component, Components
from srsim.models.modules import Modules
from srsim.models.net import Net
from srsim.models.process import Process
from srsim.models.system import System

GROWTH = {"omega": 0.6, "zeta_sup": 0.8, "zeta_inf": 0.1}
SWITCHING = {"routing": [[0, 1], [1, 0]], "sojourn": [Gamma(shape=3, rate=2), Uniform(low=0, high=1)]}
OPTIONS = {"times": [0.5, 2], "engine": "simpy", "jobs": 1, "progress": False}
SEED, STORED = 7, 300


def alarm(sim):
    """It reads a file, which no digest covers."""
    with open("delay.txt") as file:
        delay = float(file.read())
    yield sim.env.timeout(delay * sim.rng.random())
    sim.fail()


CHANGED = {
    "stationary": (
        Modules(**SWITCHING, failure_rates=[2, 0.5], start="stationary"),
        ["mean(failures)", "prob(module == 1)"],
    ),
    "growth": (
        Net(
            places={"up": 3, "down": 0},
            transitions=[
                {"name": "fail", "inputs": {"up": 1}, "outputs": {"down": 1}, "growth": GROWTH, "servers": "infinite"},
                {"name": "mend", "inputs": {"down": 1}, "outputs": {"up": 1}, "rate": 1},
                {"name": "withdraw", "inputs": {"up": 2}, "outputs": {"down": 2}, "rate": 0.5},
            ],
        ),
        ["mean(fail)", "prob(up_fresh == 0)"],
    ),
}
WITH_CODE = {
    "stationary-process": (
        System(
            modules=SWITCHING | {"failure_rates": [2, 0.5], "start": "stationary"},
            processes=Process(process=alarm, initial={"unused": 0}),
        ),
        ["mean(failures)"],
    )
}
UNCHANGED = {
    "stationary-markov": (
        Modules(generator=[[-1, 1, 0], [2, -5, 3], [1, 1, -2]], failure_rates=[2, 0.5, 0], start="stationary"),
        ["mean(failures)", "prob(module == 1)"],
    ),
    "growing-components": (
        Components(
            components=[
                Component(growth=GROWTH, repair=Exponential(rate=1), count=3),
                Component(failure={"law": "fixed", "value": 0.25}, repair={"law": "fixed", "value": 0.25}, count=3),
            ],
            needed=3,
            crews=2,
        ),
        ["mean(down)", "availability"],
    ),
}
