"""How long the long run and rare limits take, and how often long-run intervals hold the truth.

calibration.py runs the second part too.
"""

import math
import sys
import time

from joblib import Parallel, delayed

import analytic
import srsim
from srsim.laws import Exponential, Fixed, Lognormal, Weibull
from srsim.models import Components, Net

SEEDS, REPLICATIONS, LEAST_COVERAGE = 400, 200, 0.93


def cycle(up, down, **timing):
    return [
        {"name": f"{up}_fails", "inputs": {up: 1}, "outputs": {down: 1}, "rate": timing["fails"]},
        {"name": f"{up}_mended", "inputs": {down: 1}, "outputs": {up: 1}, "rate": timing["mended"]},
    ]


def parts(*components, needed=1):
    return Components(components=components, needed=needed)


QUEUE = Net(
    places={"q": 0},
    transitions=[
        {"name": "arrive", "outputs": {"q": 1}, "rate": 0.9},
        {"name": "serve", "inputs": {"q": 1}, "law": Fixed(value=1)},
    ],
)
TWO_CLASSES = Net(
    places={"new": 1, "a": 0, "a_down": 0, "b": 0, "b_down": 0},
    transitions=[
        {"name": "to_a", "inputs": {"new": 1}, "outputs": {"a": 1}, "rate": 0.03},
        {"name": "to_b", "inputs": {"new": 1}, "outputs": {"b": 1}, "rate": 0.07},
        *cycle("a", "a_down", fails=1, mended=9),
        *cycle("b", "b_down", fails=1, mended=1),
    ],
)
FIXED = {"failure": Fixed(value=9), "repair": Fixed(value=1)}
GROWING = {"growth": {"omega": 0.8, "zeta_sup": 0.5, "zeta_inf": 0.02}, "repair": Exponential(rate=1)}
LATE = {"growth": {"omega": 0.8, "zeta_sup": 0.01, "zeta_inf": 1}, "repair": Exponential(rate=1)}
WEARING = {"failure": Weibull(shape=3, scale=5), "repair": Lognormal(mu=0, sigma=0.5), "count": 2}
WEARING_DOWN = 1 / (1 + 5 * math.gamma(4 / 3) / math.exp(0.125))
CASES = {
    "M/D/1 at load 0.9": (QUEUE, "mean(q)", 0.9 + 0.81 / 0.2),
    "a fixed life and a fixed repair": (parts(FIXED), "availability", 0.9),
    "two closed classes": (TWO_CLASSES, "mean(a + b)", 0.3 * 0.9 + 0.7 * 0.5),
    "a growing component": (parts(GROWING), "unavailability", 0.02 / 1.02),
    "one whose first life is 100 times as long": (parts(LATE), "unavailability", 0.5),
    "two that wear out, with no regeneration": (parts(WEARING), "unavailability", WEARING_DOWN**2),
    "two fixed cycles, with none": (
        parts(FIXED, {**FIXED, "failure": Fixed(value=math.pi)}),
        "mean(down)",
        0.1 + 1 / (1 + math.pi),
    ),
}
TRIPLE = parts({"failure": Exponential(rate=1e-3), "repair": Exponential(rate=1), "count": 3})
STURDY = parts({"failure": Exponential(rate=7e-4), "repair": Exponential(rate=1), "count": 3})
WORN = parts({"failure": Weibull(shape=2, scale=1100), "repair": Fixed(value=1), "count": 3})
TIMED = {
    "rejuvenation to 1%": (srsim.load("rejuvenation").model, "unavailability", {"precision": 0.01}, 5),
    "an unavailability near 1e-9": (TRIPLE, "unavailability", {"precision": 0.05, "rare": True}, 30),
    "the same with Weibull lifetimes": (WORN, "unavailability", {"precision": 0.05, "rare": True}, 30),
    "a mean time to failure near 1e9": (STURDY, "time_to(up == 0)", {"precision": 0.05, "rare": True}, 30),
}


def covers(name, seed):
    model, measure, truth = CASES[name]
    found = srsim.simulate(model, measure, math.inf, replications=REPLICATIONS, seed=seed, jobs=1, progress=False)
    row = found.to_frame().iloc[0]
    return row["low"] <= truth <= row["high"], (row["high"] - row["low"]) / 2 / truth


def coverage():
    """Whether every case holds its level."""
    is_met = True
    for name in CASES:
        held, widths = zip(*Parallel(-1)(delayed(covers)(name, seed) for seed in range(SEEDS)), strict=True)
        is_met &= sum(held) >= LEAST_COVERAGE * SEEDS
        print(
            f"{name}: {sum(held)} of {SEEDS} hold the truth; median half-width {sorted(widths)[SEEDS // 2]:.1%}",
            flush=True,
        )
    return is_met


def speed():
    """Whether each reaches its precision in time, once the kernels are loaded."""
    is_met = True
    for name, (model, measure, options, most) in TIMED.items():
        truth = analytic.solve(model, measure, math.inf).to_frame()["value"][0]
        srsim.simulate(model, "availability", 1, replications=2, progress=False)
        started = time.perf_counter()
        found = srsim.simulate(model, measure, math.inf, seed=1, progress=False, **options)
        seconds, row = time.perf_counter() - started, found.to_frame().iloc[0]
        is_met &= seconds < most and found.precision_reached
        print(
            f"{name}: {seconds:.1f} s for {row['low']:.4g} to {row['high']:.4g}, where the solver has {truth:.4g}",
            flush=True,
        )
    return is_met


if __name__ == "__main__":
    sys.exit(not all([speed(), coverage()]))
