"""The calibration study of benchmarks/calibration.py, in small."""

from dataclasses import replace
from unittest import mock

import calibration
import numpy as np
import pytest
import rare_branches
from scipy import stats

import srsim
from validation._verdicts._unseen.guard import Guard

RIGHT, WRONG = calibration.right_curves(), calibration.wrong_models()
COSTLY = [case for case in RIGHT if any(word in case.name for word in ("--rare", "law", "Four"))]


def too_many(alarms, seeds, alpha):
    return stats.binomtest(int(alarms), seeds, alpha, alternative="greater").pvalue < 1e-3


@pytest.mark.parametrize("case", [case for case in RIGHT if case not in COSTLY], ids=lambda case: case.name)
def test_false_alarms(case):
    verdicts = [verdict for verdict, _ in case.verdicts(range(40), 0.05)]
    assert not too_many(verdicts.count("disagrees"), 40, 0.05)


@pytest.mark.slow
@pytest.mark.parametrize("case", COSTLY, ids=lambda case: case.name)
def test_false_alarms_of_costly_cases(case):
    """A high level makes few seeds enough: the same runs fail if their bands are made half as wide."""
    seeds, alpha = 80, 0.15
    frames = [check.to_frame() for check, _ in case.checks(range(seeds), alpha)]
    assert not too_many(sum((frame["verdict"] == "disagrees").any() for frame in frames), seeds, alpha)
    halved = "2 * value < low + estimate - 1e-9 * value or 2 * value > high + estimate + 1e-9 * value"
    assert too_many(sum(frame.eval(halved).any() for frame in frames), seeds, alpha)


@pytest.mark.parametrize("family", rare_branches.FAMILIES)
@pytest.mark.parametrize("has_solver", [True, False], ids=["with a solver", "with none"])
def test_both_errors_at_a_rare_branch(family, has_solver):
    """Without the guard, nearly every run at these chances would err."""
    trial = rare_branches.Trial(family, has_solver, grows=not has_solver)
    for chance in (1e-6, 1e-7):
        assert trial.verdict(chance, 1.0, seed=0) != "agrees"
        assert trial.verdict(chance, 1 + rare_branches.EXCESS, seed=0) != "disagrees"


def test_a_check_without_the_guard_would_fail_that_study():
    trial = rare_branches.Trial("`modules`, spread rates", has_solver=True, grows=False)
    with mock.patch.object(Guard, "applied", lambda _, comparison: comparison):
        assert too_many(trial.verdicts(1.0, range(15))["agrees"], 15, rare_branches.ALPHA)
        assert too_many(trial.verdicts(1 + rare_branches.EXCESS, range(15))["disagrees"], 15, rare_branches.ALPHA)


@pytest.mark.parametrize("name", ["A probability near 1", "A count with rare bursts"])
def test_the_normal_interval_would_fail_this_study(name):
    case = next(case for case in RIGHT if case.name == name)
    runs = [srsim.simulate(case.model, case.measures, case.times, seed=seed, **case.options) for seed in range(40)]
    estimate, stderr = np.array([run.to_frame()[["estimate", "stderr"]].iloc[0] for run in runs]).T
    assert too_many(np.sum(abs(estimate - case.curve()["value"][0]) > 1.96 * stderr), 40, 0.05)


@pytest.mark.parametrize("case", WRONG, ids=lambda case: case.name)
def test_wrong_models_are_caught(case):
    assert replace(case, options={"jobs": None}).verdicts([1], 0.001)[0][0] == "disagrees"
