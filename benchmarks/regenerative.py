"""The regenerative solver on nets of 2,000 markings, beside the Markov solver on the same nets without the law."""

import math
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import analytic
from srsim.laws import Exponential, Fixed, Lognormal, Uniform, Weibull
from srsim.models import Net

MOST_SECONDS, MOST_MEGABYTES = 30, 2000
TIMES = [*np.linspace(2.5, 50, 20), math.inf]
LAWS = [Fixed(value=1), Uniform(low=0.5, high=1.5), Weibull(shape=1.5, scale=1.1), Lognormal(mu=-0.125, sigma=0.5)]


def line(law):
    """One server with room for 1,999."""
    transitions = [
        {"name": "arrive", "outputs": {"first": 1}, "rate": 0.9},
        {"name": "serve", "inputs": {"first": 1}, "law": law},
    ]
    return Net(places={"first": 0}, capacities={"first": 1999}, transitions=transitions)


def tandem(law):
    """That server before an exponential one, with room for 39 and 49."""
    transitions = [
        {"name": "arrive", "outputs": {"first": 1}, "rate": 0.9},
        {"name": "serve", "inputs": {"first": 1}, "outputs": {"second": 1}, "law": law},
        {"name": "leave", "inputs": {"second": 1}, "rate": 1},
    ]
    return Net(places={"first": 0, "second": 0}, capacities={"first": 39, "second": 49}, transitions=transitions)


def measured(build, law):
    """Seconds, peak megabytes and the largest stated error, in a process of its own."""
    analytic.solve(build(Exponential(rate=1)), "mean(first)", 1)  # imports what it needs
    started = time.perf_counter()
    frame = analytic.solve(build(law), "mean(first)", TIMES).to_frame()
    seconds = time.perf_counter() - started
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024, frame["error"].max()


def main():
    is_met = True
    for build in (line, tandem):
        for law in (Exponential(rate=1), *LAWS):
            with ProcessPoolExecutor(1) as pool:
                seconds, megabytes, error = pool.submit(measured, build, law).result()
            if isinstance(law, Exponential):
                markov = seconds
            is_met &= seconds < MOST_SECONDS and megabytes < MOST_MEGABYTES
            ratio = f"{seconds / markov:.0f}x the Markov solver"
            print(
                f"{build.__name__:7}{law.law:12}{seconds:6.2f} s, {ratio}, {megabytes:.0f} MB, error {error:.0e}",
                flush=True,
            )
    return not is_met


if __name__ == "__main__":
    sys.exit(main())
