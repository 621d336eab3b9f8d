"""`rare=True` against plain simulation: the time to 5%, the gain, and the coverage of its 95% intervals."""

import sys
import time

import joblib
import numpy as np
from harness import machine, one_core, rates, show
from systems import three_growing, three_weibull

import analytic
import srsim

MEASURE, TIME, SEEDS, REPLICATIONS = "prob(up == 0)", 200, 200, 2000


def simulate(model, seed, **options):
    return srsim.simulate(model, MEASURE, TIME, seed=seed, progress=False, **options).to_frame().iloc[0]


def study(name, model, seeds):
    exact = analytic.solve(model, MEASURE, TIME).to_frame()["value"][0]
    started = time.perf_counter()
    found = simulate(model, 1, rare=True, precision=0.05)
    print(f"{name}: {found['estimate']:.4g} for the exact {exact:.4g}, to 5% in {time.perf_counter() - started:.1f} s")
    runs = joblib.Parallel(n_jobs=-1)(
        joblib.delayed(simulate)(model, seed, rare=True, replications=REPLICATIONS, jobs=1) for seed in range(seeds)
    )
    estimates = np.array([run["estimate"] for run in runs])
    trusted = [run for run in runs if run["effective"] >= 100]
    covered = sum(run["low"] <= exact <= run["high"] for run in trusted)
    bias, spread = estimates.mean() / exact - 1, estimates.std(ddof=1) / exact
    print(f"  {covered} of {len(trusted)} trusted intervals cover it; the mean is off by {bias:+.2%}", end=" ")
    print(f"± {spread / seeds**0.5:.2%}")
    with one_core():
        rate = rates(
            {
                "rare": (lambda count: simulate(model, 1, rare=True, replications=count, jobs=1), REPLICATIONS),
                "plain": (lambda count: simulate(model, 1, replications=count, jobs=1), 10**7),
            },
            rounds=3,
        )
    # Plain simulation would see nothing, so its variance is the binomial one. The pilots are in the rare time.
    plain_seconds = (1 - exact) / exact / spread**2 / rate["plain"]
    detail = f"plain would take {plain_seconds / 3600:,.1f} hours for ±{spread:.1%}"
    show(f"{name}: time for one variance, plain / rare", plain_seconds * rate["rare"] / REPLICATIONS, "none", detail)


if __name__ == "__main__":
    print(machine())
    for name, model in (("exponential", three_growing()), ("Weibull", three_weibull())):
        study(name, model, int(sys.argv[1]) if sys.argv[1:] else SEEDS)
