"""The calibration study of benchmarks/calibration.py, in small."""

import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import srsim

STUDY = runpy.run_path(str(Path(__file__).parents[1] / "benchmarks" / "calibration.py"))
RIGHT, WRONG = STUDY["right_curves"](), STUDY["wrong_models"]()
COSTLY = ("--rare", "law", "Four")


def too_many(alarms, seeds, alpha):
    return stats.binomtest(int(alarms), seeds, alpha, alternative="greater").pvalue < 1e-3


@pytest.mark.parametrize("case", RIGHT, ids=lambda case: case.name)
def test_false_alarms(case):
    seeds = 6 if any(word in case.name for word in COSTLY) else 40
    verdicts = [verdict for verdict, _ in case.verdicts(range(seeds), 0.05)]
    assert not too_many(verdicts.count("disagrees"), seeds, 0.05)


@pytest.mark.parametrize("name", ["A probability near 1", "A count with rare bursts"])
def test_the_normal_interval_would_fail_this_study(name):
    case = next(case for case in RIGHT if case.name == name)
    runs = [srsim.simulate(case.model, case.measures, case.times, seed=seed, **case.options) for seed in range(40)]
    estimate, stderr = np.array([run.to_frame()[["estimate", "stderr"]].iloc[0] for run in runs]).T
    assert too_many(np.sum(abs(estimate - case.curve()["value"][0]) > 1.96 * stderr), 40, 0.05)


@pytest.mark.parametrize("case", WRONG, ids=lambda case: case.name)
def test_wrong_models_are_caught(case):
    assert replace(case, options={"jobs": None}).verdicts([1], 0.001)[0][0] == "disagrees"
