"""Peak memory of a fresh process at a hundred million replications, against that at a million."""

import subprocess
import sys

from harness import machine, show

PROGRAM = """
import resource, sys, numpy, srsim
model = srsim.load("repair").model
srsim.simulate(model, "availability", numpy.linspace(0, 20, 41), replications=int(sys.argv[1]), seed=1, jobs=1)
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10))
"""


def peak_megabytes(replications):
    return float(subprocess.check_output([sys.executable, "-c", PROGRAM, str(replications)]))


if __name__ == "__main__":
    print(machine())
    peak_megabytes(1000)  # compiling takes memory of its own
    small, large = peak_megabytes(10**6), peak_megabytes(10**8)
    show("peak memory at 1e8 replications / at 1e6", large / small, "<= 1.1", f"{large:.0f} against {small:.0f} MB")
