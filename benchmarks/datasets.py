"""Ten million failures to Parquet, against a hand-written SimPy and pandas script. Both write the same columns."""

import math
import random
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd
import simpy
from harness import machine, one_core, rates, show
from pyarrow import parquet

import analytic
import srsim

FAILURES, UNTIL = 10**7, 100.0
PROGRAM = """
import resource, sys, srsim
srsim.generate(srsim.load("debugging"), projects=int(sys.argv[1]), until=float(sys.argv[2]), out=sys.argv[3], seed=1)
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10))
"""


def by_hand(model, projects, path):
    """One process a project, which is quicker than one an error. It keeps no truth, and all its rows in memory."""
    rng, rows = random.Random(1), []
    alpha, b, fixes = model.hazard.alpha, model.hazard.b, model.fix_probability

    def software(env, project):
        left, known, detected, failure, exposure, last = model.errors, [], 0, 0, 0.0, 0.0
        while left and (exposure := exposure + rng.expovariate(left)) < alpha:
            if (time := -math.log1p(-exposure / alpha) / b) > UNTIL:
                break
            yield env.timeout(time - last)
            if (place := int(rng.random() * left)) >= len(known):
                place, detected = len(known), detected + 1
                known.append(detected)
            fixed, failure = rng.random() < fixes, failure + 1
            rows.append((project, failure, time, time - last, known.pop(place) if fixed else known[place], fixed))
            left, last = left - fixed, time
        rows.append((project, None, UNTIL, UNTIL - last, None, None))

    for project in range(1, projects + 1):
        env = simpy.Environment()
        env.process(software(env, project))
        env.run()
    pd.DataFrame(rows, columns=["project", "failure", "time", "interval", "error", "fixed"]).to_parquet(path)


def main(folder):
    model, ours, theirs = srsim.load("debugging").model, folder / "srsim.parquet", folder / "by-hand.parquet"
    each = analytic.solve(model, "mean(failures)", [UNTIL]).to_frame()["value"].item()
    projects = math.ceil(1.001 * FAILURES / each)

    def generate(projects):
        srsim.generate(model, projects=projects, until=UNTIL, out=ours, seed=1, jobs=1, progress=False)

    def peak_megabytes(projects):
        return float(subprocess.check_output([sys.executable, "-c", PROGRAM, str(projects), str(UNTIL), ours]))

    peak_megabytes(10)  # compiling takes memory of its own
    small, large = peak_megabytes(projects // 10), peak_megabytes(projects)
    show("peak memory at 1e7 failures / 500 MB", large / 500, "< 1", f"{large:.0f} MB, and {small:.0f} MB at 1e6")
    # The script gets a tenth of the work, which spares it gigabytes of rows.
    with one_core():
        speed = rates({"srsim": (generate, projects), "SimPy": (lambda n: by_hand(model, n, theirs), projects // 10)})
    failures = parquet.read_metadata(ours).num_rows - projects
    assert failures >= FAILURES
    assert math.isclose(parquet.read_metadata(theirs).num_rows / (projects // 10) - 1, each, rel_tol=0.01)
    detail = ", ".join(f"{name} {rate * each:,.0f}" for name, rate in speed.items()) + " failures/s"
    show("failures to Parquet / SimPy and pandas", speed["srsim"] / speed["SimPy"], ">= 10", detail)
    print(f"{failures:,} failures take {ours.stat().st_size / 1e6:.0f} MB on disk")


if __name__ == "__main__":
    print(machine())
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
