"""Both errors of a verdict where a rare branch carries 6% of a mean, which is three times the tolerance.

The right claim is the closed form, and the wrong one leaves the branch out, as a sample that misses it does.
`calibration.py` runs this study, and `python benchmarks/rare_branches.py [SEEDS] [NAME ...]` runs it alone.
"""

import math
import sys
from collections import Counter
from contextlib import nullcontext
from dataclasses import dataclass, replace
from itertools import product
from unittest import mock

import joblib
from scipy import stats

import srsim
from analytic.solving import Methods
from srsim.laws import Exponential, Hyperexponential
from srsim.measures._request import Request
from srsim.models import Transition
from srsim.models.components import Component, Components
from srsim.models.modules import Modules
from srsim.models.net import Net
from srsim.models.repair import Repair
from srsim.models.stages import Stage, Stages
from srsim.models.system import System
from srsim.running._settings import Settings
from validation._checks import Subject, check_subject
from validation._verdicts import TOLERANCE, Standard

ALPHA = 0.05
CHANCES = (1e-3, 1e-4, 1e-5, 1e-6, 1e-7)
EXCESS = 1 / (1 - 3 * TOLERANCE) - 1  # of the truth over a claim of 1
FIXED, FIRST_LOOK = 100_000, 20_000


def immediate_weights(chance):
    transitions = [
        Transition(name="go", inputs={"a": 1}, outputs={"v": 1}, rate=1),
        Transition(name="ok", inputs={"v": 1}, outputs={"done": 1}, weight=1 - chance),
        Transition(name="bad", inputs={"v": 1}, outputs={"b": 1}, weight=chance),
        Transition(name="slow", inputs={"b": 1}, outputs={"done": 1}, rate=chance / EXCESS),
    ]
    return Net(places={"a": 1, "v": 0, "b": 0, "done": 0}, transitions=transitions), "time_to(done == 1)", None


def spread_rates(chance):
    """Control passes for good to an ordinary module, or at the rate `chance` to one that fails all the time."""
    leaving = 1 + chance
    time_there = chance / leaving * (1 + math.expm1(-leaving) / leaving)
    generator = [[-leaving, 1, chance], [0, 0, 0], [0, 0, 0]]
    model = Modules(generator=generator, failure_rates=[1, 1, 1 + EXCESS / time_there])
    return model, "mean(failures)", 1


def added_error(chance):
    """A repair may add an error. The repair of both is very slow."""
    model = Repair(
        initial_errors=1,
        after_repair=[[1, 0, 0], [1 - chance, 0, chance], [1, 0, 0]],
        lifetime=Exponential(mean=0.5),
        repair_time=[Exponential(mean=0.5), Exponential(mean=EXCESS / chance - 0.5)],
    )
    return model, "time_to(errors == 0)", None


def growth(chance):
    parameters = {"omega": 1 - chance, "zeta_sup": 1, "zeta_inf": 1 / (1 + EXCESS / chance)}
    return Components(components=[Component(growth=parameters)], needed=1), "time_to(up == 0)", None


def mixture(chance):
    lifetime = Hyperexponential(weights=[1 - chance, chance], rates=[1, 1 / (1 + EXCESS / chance)])
    return Stages(stages=[Stage(lifetime=lifetime)]), "time_to(failures == 1)", None


def burst(chance):
    """The system may start in a module that fails all the time."""
    modules = {"generator": [[0, 0], [0, 0]], "start": [1 - chance, chance], "failure_rates": [1, 1 + EXCESS / chance]}
    return System(modules=modules), "mean(failures)", 1


FAMILIES = {
    "`net`, immediate weights": immediate_weights,
    "`modules`, spread rates": spread_rates,
    "`repair`, an added error": added_error,
    "`components`, growth": growth,
    "`stages`, a mixture": mixture,
    "`system`, a burst": burst,
}


@dataclass(frozen=True)
class Trial:
    """One row of the table. Without a solver, every method is made to decline, so that the model stays the same."""

    family: str
    has_solver: bool
    grows: bool

    def verdict(self, chance, claim, seed):
        model, measure, times = FAMILIES[self.family](chance)
        settings = Settings.of(replications=None if self.grows else FIXED, seed=seed, jobs=1, progress=False)
        declining = mock.patch.object(Methods, "best", side_effect=srsim.NoAnswerError("there is no solver"))
        with nullcontext() if self.has_solver else declining:
            # A growing run starts below its usual 8 million, or a thousand of them would take a day.
            settings = replace(settings, first_look=FIRST_LOOK if self.grows else None)
            request, standard = Request.of(model, measure, times), Standard.of(ALPHA)
            return check_subject(Subject.of(request, [claim], standard), settings).verdict

    def verdicts(self, claim, seeds):
        """The seeds take turns among the branch's probabilities."""
        return Counter(self.verdict(CHANCES[seed % len(CHANCES)], claim, seed) for seed in seeds)


def study(seeds, wanted=()):
    """Print the table, and return the rows in which an error is more frequent than alpha allows."""
    trials = [
        Trial(*row)
        for row in product(FAMILIES, (True, False), (False, True))
        if not wanted or any(word in row[0] for word in wanted)
    ]
    tasks = (joblib.delayed(trial.verdicts)(claim, range(seeds)) for trial in trials for claim in (1.0, 1 + EXCESS))
    results, too_many = joblib.Parallel(n_jobs=-1, return_as="generator")(tasks), []
    print(f"| Rare branch | Solver | Run | Wrong claim in {seeds:,}: agrees, caught | Right claim: rejected, agrees |")
    print("| --- | --- | --- | --- | --- |")
    for trial in trials:
        wrong, right = next(results), next(results)
        print(
            f"| {trial.family} | {'yes' if trial.has_solver else 'no'} | {'growing' if trial.grows else 'fixed'} "
            f"| **{wrong['agrees']}**, {wrong['disagrees']} | **{right['disagrees']}**, {right['agrees']} |",
            flush=True,
        )
        if stats.binomtest(max(wrong["agrees"], right["disagrees"]), seeds).proportion_ci().low > ALPHA:
            too_many.append(str(trial))
    return too_many


if __name__ == "__main__":
    failed = study(int(sys.argv[1]) if sys.argv[1:] else 250, sys.argv[2:])
    sys.exit(f"Too many errors: {', '.join(failed)}" if failed else 0)
