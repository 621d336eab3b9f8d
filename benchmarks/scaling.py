"""Time and peak memory at ten times the usual size of a job, against those at the usual size.

Time is that of the CPU, on one job. Even so it varies with the machine's other work, which a short run often escapes
and a long one does not. So the two sizes take turns of about equal length, and the figure is their median ratio.

Memory is the peak of what Python and NumPy allocate during the job, which leaves out the 200 MB of an idle process:
beside those, any growth would look small. With words as arguments, only the jobs whose names hold one of them are run.
"""

import gc
import sys
import tempfile
import time
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
from harness import machine, one_core

import analytic
import srsim
import validation
from srsim.laws import Exponential
from srsim.models.components import Component, Components
from srsim.models.system import System

# Ten, with room for a sort's logarithm, for data that outgrow the caches, and for noise.
MOST = 15
TURNS, SHORTEST_TURN = 5, 0.2
RUN = {"seed": 1, "jobs": 1, "progress": False}


def grid(points):
    return np.linspace(0, 20, points)


def components(count, distinct):
    """Nine in ten are needed."""
    rates = np.linspace(0.05, 0.15, count) if distinct else [0.1]
    parts = [
        Component(failure=Exponential(rate=rate), repair=Exponential(rate=1), count=count // len(rates))
        for rate in rates
    ]
    return Components(components=parts, needed=count - count // 10)


def system(errors):
    return System(errors={"count": errors, "rate": 0.1}, repair={"time": 0.001, "fix_probability": 0.9})


def failure_file(folder, rows):
    """The intervals of a Jelinski-Moranda process that has met two thirds of its errors."""
    gaps = np.random.default_rng(1).exponential(1000 / (1.5 * rows - np.arange(rows)))
    np.savetxt(path := folder / f"{rows}.csv", gaps, fmt="%.9f", header="interval", comments="")
    return path


def jobs(folder):
    """Each job's name, its usual size, and a function that prepares the job at a size."""
    repair, debugging, chain = (srsim.load(name).model for name in ("repair", "debugging", "modules"))

    def simulating(model, measure, points=41, replications=100_000, **options):
        return partial(srsim.simulate, model, measure, grid(points), replications=replications, **RUN, **options)

    def solving(model, measure, points=41):
        return partial(analytic.solve, model, measure, grid(points))

    def checking(points):
        return partial(validation.check, repair, "availability", grid(points), replications=100_000, **RUN)

    def generating(suffix, projects):
        return partial(srsim.generate, debugging, projects=projects, until=100, out=folder / f"out.{suffix}", **RUN)

    def fitting(model, rows):
        return partial(analytic.fit, srsim.data.read(failure_file(folder, rows)), model)

    on_simpy, up, down = partial(simulating, engine="simpy"), "availability", "mean(down)"
    return [
        ("replications, compiled", 10**6, lambda n: simulating(repair, up, replications=n)),
        ("replications, SimPy", 2000, lambda n: on_simpy(repair, up, replications=n)),
        ("time points, simulate", 400, lambda n: simulating(repair, up, n)),
        ("time points, solve by Laguerre", 400, lambda n: solving(repair, up, n)),
        ("time points, solve a chain", 400, lambda n: solving(chain, "mean(failures)", n)),
        ("time points, validate", 400, checking),
        ("components, compiled", 100, lambda n: simulating(components(n, True), down, replications=2000)),
        ("components, SimPy", 100, lambda n: on_simpy(components(n, True), down, replications=10)),
        ("components, solve alike", 100, lambda n: solving(components(n, False), up)),
        ("components, solve distinct", 30, lambda n: solving(components(n, True), up)),
        ("errors of a system, compiled", 100, lambda n: simulating(system(n), "mean(errors)", replications=2000)),
        ("errors of a system, SimPy", 100, lambda n: on_simpy(system(n), "mean(errors)", replications=10)),
        ("projects generated, Parquet", 5000, partial(generating, "parquet")),
        ("projects generated, CSV", 500, partial(generating, "csv")),
        ("rows read", 10_000, lambda n: partial(srsim.data.read, failure_file(folder, n))),
        ("rows fitted, jelinski-moranda", 10_000, partial(fitting, "jelinski-moranda")),
        ("rows fitted, goel-okumoto", 10_000, partial(fitting, "goel-okumoto")),
        ("rows fitted, hyperexponential", 1000, partial(fitting, "hyperexponential")),
    ]


def seconds(job, at_least=0.0):
    """The mean time of as many runs as fill `at_least` seconds."""
    gc.collect()  # or the job may pay for another's garbage
    started, runs = time.process_time(), 0
    while (spent := time.process_time() - started) < at_least or not runs:
        job()
        runs += 1
    return spent / runs


def timed(small, large):
    """The seconds of the two jobs in the turn whose ratio is the median."""
    turns = []
    for _ in range(TURNS):
        long = seconds(large, SHORTEST_TURN)
        turns.append((seconds(small, max(long, SHORTEST_TURN)), long))
    return sorted(turns, key=lambda turn: turn[1] / turn[0])[TURNS // 2]


def peak_megabytes(job):
    """Tracing slows a job, so it has a turn of its own."""
    gc.collect()
    tracemalloc.start()
    try:
        job()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def main(folder, words):
    print(f"{'ten times the':<32} {'from':>9} {'time':>7} {'memory':>7}   target: at most {MOST}")
    failed = 0
    for name, size, prepare in jobs(folder):
        if words and not any(word in name for word in words):
            continue
        pair = prepare(size), prepare(10 * size)
        pair[0]()  # imports and compiles
        short, long = timed(*pair)
        small, large = map(peak_megabytes, pair)
        too_fast = max(long / short, large / small) > MOST
        detail = f"{short:.3g} to {long:.3g} s, {small:.1f} to {large:.1f} MB" + "   TOO STEEP" * int(too_fast)
        print(f"{name:<32} {size:9,} {long / short:6.1f}x {large / small:6.1f}x   {detail}", flush=True)
        failed += too_fast
    return int(failed > 0)


if __name__ == "__main__":
    print(machine())
    with tempfile.TemporaryDirectory() as scratch, one_core():
        sys.exit(main(Path(scratch), sys.argv[1:]))
