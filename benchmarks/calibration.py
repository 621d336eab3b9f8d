"""The checker on trial: false alarms on right curves, detections of wrong models, and both errors at rare branches.

`python benchmarks/calibration.py [SEEDS] [NAME ...]` prints the three tables of docs/calibration.md.
"""

import sys
import time
from dataclasses import dataclass, field

import joblib
import long_run
import numpy as np
import rare_branches
from scipy import stats

import analytic
import srsim
import validation
from srsim.laws import Exponential, Lognormal, Lomax, Weibull, hazards
from srsim.models.components import Component, Components
from srsim.models.modules import Modules
from srsim.models.nhpp import NHPP
from srsim.models.repair import Repair

ALPHA = 0.05
PAPER = srsim.load("repair")
MODULES = srsim.load("modules").model


@dataclass
class Case:
    """`model` is simulated. The curve under test is `against`, or else the solver's for `claimed` or for `model`."""

    name: str
    model: object
    measures: object
    times: object
    options: dict = field(default_factory=dict)
    claimed: object = None
    against: object = None

    def curve(self):
        if self.against is None:
            return analytic.solve(self.claimed or self.model, self.measures, self.times).to_frame()
        return self.against

    def checks(self, seeds, alpha):
        """Each seed's check, and its seconds on the processor."""
        options = {"against": self.curve(), "alpha": alpha, "jobs": 1, "progress": False, **self.options}
        for seed in seeds:
            started = time.process_time()
            check = validation.check(self.model, self.measures, self.times, seed=seed, **options)
            yield check, time.process_time() - started

    def verdicts(self, seeds, alpha):
        return [(check.verdict, seconds) for check, seconds in self.checks(seeds, alpha)]


def alternating(lifetime, repair_time):
    return Repair(initial_errors=1, after_repair=[[1, 0], [0, 1]], lifetime=lifetime, repair_time=repair_time)


def poisson(mean):
    return NHPP(intensity=hazards.Constant(rate=mean))


def pair(lifetime, repair):
    return Components(components=[Component(failure=lifetime, repair=repair, count=2)], needed=1)


def right_curves():
    """Most have one point, where Bonferroni's inequality leaves no slack to hide a poor interval."""
    unit = Exponential(rate=1)
    sound, paper = alternating(Exponential(rate=1e-3), unit), PAPER.model
    bursts = Modules(generator=[[-1e-4, 1e-4], [1, -1]], failure_rates=[1, 3000])
    skewed, heavy = alternating(Lognormal(mu=0, sigma=2), unit), alternating(Lomax(shape=2.2, scale=1), unit)
    first, few, some = "time_to(failures == 1)", {"replications": 10}, {"replications": 1000}
    rare = {"rare": True, "replications": 600}
    return [
        Case("A probability near 1/2", paper, "prob(errors == 0)", 3, {"replications": 10_000}),
        Case("A probability near 0", sound, "unavailability", 5, {"replications": 5000}),
        Case("A probability near 1", sound, "availability", 5, some),
        Case("Four curves of 41 points", paper, PAPER.measures, PAPER.times, some),
        Case("A count with mean 0.01", poisson(0.01), "mean(failures)", 1, some),
        Case("A skewed count", paper, "mean(failures**3)", 20, {"replications": 100}),
        Case("A count with rare bursts", bursts, "mean(failures)", 2, some),
        Case("A variance", paper, "var(failures)", 20, {"replications": 10_000}),
        Case("A variance, 30 replications", paper, "var(failures)", 20, {"replications": 30}),
        Case("The variance of a count with mean 0.01", poisson(0.01), "var(failures)", 1, some),
        Case("The variance of a count with rare bursts", bursts, "var(failures)", 2, some),
        Case("A mean, 10 replications", paper, "mean(failures)", 20, few),
        Case("An uptime near t, 100 replications", sound, "mean(uptime)", 20, {"replications": 100}),
        Case("A rate", paper, "rate(failures)", 5, some),
        Case("An exponential time, 10 replications", alternating(unit, unit), first, None, few),
        Case("A lognormal time, σ = 2", skewed, first, None, some),
        Case("A Lomax time, shape 2.2", heavy, first, None, some),
        Case("--precision, a probability", sound, "unavailability", 5, {"precision": 0.3}),
        Case("--precision, a count", poisson(0.1), "mean(failures)", 1, {"precision": 0.05}),
        Case("A count's law", poisson(3), "law(failures)", 1, some, against=stats.poisson(3)),
        Case("A passage time's law", poisson(1), "passage(failures == 3)", None, some, against=stats.gamma(3)),
        Case("--rare, exponential", pair(Exponential(rate=3e-5), unit), "unavailability", 10, rare),
        Case(
            "--rare, Weibull",
            pair(Weibull(shape=2, scale=800), Weibull(shape=0.7, scale=1)),
            "unavailability",
            10,
            rare,
        ),
    ]


def wrong_models():
    """Mostly at the default settings, so that these are the errors that `srsim validate` itself would catch."""
    paper, (first, *others) = PAPER.model, PAPER.model.lifetime
    faster = paper.replace(lifetime=[first.replace(rate=1.01 * first.rate), *others])
    rows = [list(row) for row in paper.after_repair]
    rows[4][1], rows[4][2] = rows[4][2], rows[4][1]
    debugging, switching = srsim.load("debugging"), np.array(MODULES.switch_failure)
    switching[[0, 1], [1, 0]] = switching[[1, 0], [0, 1]]
    asked, short = (PAPER.measures, PAPER.times), debugging.model.replace(errors=29)
    return [
        Case("`repair`, the first lifetime's rate 1% off", paper, *asked, claimed=faster),
        Case("`repair`, two entries of the last row swapped", paper, *asked, claimed=paper.replace(after_repair=rows)),
        Case(
            "`modules`, two switch probabilities swapped",
            MODULES,
            "mean(failures)",
            [1, 2],
            claimed=MODULES.replace(switch_failure=switching),
        ),
        Case(
            "`debugging`, 29 errors for 30", debugging.model, "mean(failures)", [5, 10], {"replications": 10**5}, short
        ),
        Case(
            "`components`, an unavailability of 1e-8 that is 30% off",
            pair(Exponential(rate=1e-4), Exponential(rate=1)),
            "availability",
            10,
            claimed=pair(Exponential(rate=1e-4 * 1.3**0.5), Exponential(rate=1)),
        ),
    ]


def tried(case, seeds, alpha):
    groups = np.array_split(np.arange(seeds), 2 * joblib.cpu_count())
    parts = joblib.Parallel(n_jobs=-1)(joblib.delayed(case.verdicts)(group.tolist(), alpha) for group in groups)
    verdicts, seconds = zip(*(one for part in parts for one in part), strict=True)
    return verdicts, np.median(seconds)


def main(seeds, wanted):
    def chosen(cases):
        return [case for case in cases if not wanted or any(word in case.name for word in wanted)]

    print(f"| Right curve | False alarms in {seeds:,} | 95% interval |\n| --- | --- | --- |")
    too_many = []
    for case in chosen(right_curves()):
        test = stats.binomtest(tried(case, seeds, ALPHA)[0].count("disagrees"), seeds)
        low, high = test.proportion_ci()
        too_many += [case.name] * (low > ALPHA)
        print(f"| {case.name} | {test.k} | {low:.1%} to {high:.1%} |", flush=True)
    runs = max(seeds // 10, 1)
    print(f"\n| Wrong model | Caught in {runs} | Agreed | Seconds a run |\n| --- | --- | --- | --- |")
    for case in chosen(wrong_models()):
        verdicts, seconds = tried(case, runs, 0.001)
        print(
            f"| {case.name} | {verdicts.count('disagrees')} | {verdicts.count('agrees')} | {seconds:.2f} |", flush=True
        )
    print()
    too_many += rare_branches.study(max(seeds // 4, 1), wanted)
    too_many += ["the long run"] * (not wanted and not long_run.coverage())
    return f"Too many errors: {', '.join(too_many)}" if too_many else 0


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if sys.argv[1:] else 1000, sys.argv[2:]))
