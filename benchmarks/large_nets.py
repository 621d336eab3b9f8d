"""Time and memory of the net solver, from about 100,000 markings to a million, each in a fresh process."""

import json
import resource
import subprocess
import sys
import time

import numpy as np
from harness import machine, one_core, show
from systems import components_net, number_down

import analytic

SIZES = [(10, 1), (12, 1)]  # growing and stable components: 118,098 and 1,062,882 markings


def peak_megabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def measure(growing, stable):
    before, started = peak_megabytes(), time.perf_counter()
    curve = f"prob({number_down(growing + stable)} >= 2)"
    analytic.solve(components_net(growing, stable), curve, np.linspace(5, 100, 20))
    return {"seconds": time.perf_counter() - started, "peak": peak_megabytes(), "added": peak_megabytes() - before}


if __name__ == "__main__":
    if len(sys.argv) > 1:
        print(json.dumps(measure(*map(int, sys.argv[1:]))))
        sys.exit()
    print(machine())
    with one_core():
        small, large = (json.loads(subprocess.check_output([sys.executable, __file__, *map(str, n)])) for n in SIZES)
    edges = [3**growing * 2**stable * (growing + stable) for growing, stable in SIZES]
    target = f"~ {edges[1] / edges[0]:.1f}"
    detail = f"{large['seconds']:.0f} s against {small['seconds']:.1f} s"
    show("time, a million markings / 118,000", large["seconds"] / small["seconds"], target, detail)
    detail = f"peak {large['peak']:,.0f} MB against {small['peak']:,.0f} MB"
    show("memory added, a million markings / 118,000", large["added"] / small["added"], target, detail)
