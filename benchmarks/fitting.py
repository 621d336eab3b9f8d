"""A Goel-Okumoto fit of Musa's SYS1 against pysrat, which the extra `benchmark` installs and which ships the data."""

from importlib.resources import files

import numpy as np
import pandas as pd
from harness import machine, one_core, rates, show
from pysrat.data.nhpp import NHPPData
from pysrat.nhpp.models import ExponentialNHPP

import analytic
from srsim.data import Failures


def main():
    table = pd.read_csv(files("pysrat") / "datasets" / "musa" / "sys1.csv")
    gaps, faults, marks = (table[name].to_numpy() for name in ("time", "fault", "indicator"))
    times = np.cumsum(gaps)

    def ours():
        return analytic.fit(Failures(times[marks == 1], end=times[-1]), "goel-okumoto").loglik

    def theirs():
        return ExponentialNHPP().fit(NHPPData.from_intervals(intervals=gaps, counts=faults, on_boundary=marks)).llf_

    def repeated(fit):
        return lambda count: [fit() for _ in range(count)]

    with one_core():
        speed = rates({"ours": (repeated(ours), 1000), "theirs": (repeated(theirs), 1000)})
    detail = f"{1e3 / speed['ours']:.3f} ms against {1e3 / speed['theirs']:.3f} ms"
    show("Goel-Okumoto fit of SYS1 / pysrat", speed["ours"] / speed["theirs"], ">= 1", detail)
    print(f"log-likelihood {ours():.9f} against {theirs():.9f}")
    assert ours() >= theirs()


if __name__ == "__main__":
    print(machine())
    main()
