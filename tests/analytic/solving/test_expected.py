"""The scenarios with exact values: every method that applies, and both engines."""

import pytest
from support import ENGINES, assert_solves, expected

import srsim
import validation

METHODS = {
    "debugging": ["auto", "binomial", "uniformization", "squaring"],
    "modules": ["auto", "uniformization", "squaring", "laguerre"],
    "components": ["auto", "product", "uniformization", "squaring", "chebyshev"],
    "immigration": ["auto", "uniformization", "squaring", "chebyshev"],
    "tasks": ["auto", "uniformization", "squaring"],
}


@pytest.mark.parametrize(("name", "method"), [(name, method) for name in METHODS for method in METHODS[name]])
def test_solvers(name, method):
    scenario, truth = expected(name)
    assert_solves(scenario.model, scenario.measures, scenario.times, truth, method=method, truth_error=1e-14)


@pytest.mark.parametrize(
    "name", ["rejuvenation", "finite-queue", "standby", "debugging-queue", "performability", "interval-availability"]
)
def test_rewards_and_general_clocks(name):
    scenario, truth = expected(name)
    for model in (scenario.model, srsim.load(name).model):
        # With 40 digits, the file's last variance of performability is 14.268352568832766.
        assert_solves(model, scenario.measures, scenario.times, truth, within=1e-8, truth_error=1e-11)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    "name", sorted(set(METHODS) - {"components"})
)  # its unavailability is tested in test_components
def test_engines_agree_with_the_values_and_not_with_wrong_ones(name, engine):
    scenario, truth = expected(name)
    curves = dict(zip(scenario.measures, truth.reshape(len(scenario.measures), -1), strict=True))
    arguments = (scenario.model, scenario.measures, scenario.times)
    count, factor, tolerance = (300_000, 1.01, 0.05) if engine == "compiled" else (1000, 1.1, 0.1)
    # SimPy resolves the leading measure in this time; on the others it must stay inside its wider band.
    verdicts = validation.check(
        *arguments,
        against=curves,
        engine=engine,
        seed=1,
        replications=count,
        tolerance=tolerance,
    ).summary()["verdict"]
    assert verdicts[0] == "agrees"
    assert set(verdicts) <= ({"agrees"} if engine == "compiled" else {"agrees", "inconclusive"})
    wrong = {
        measure: curve * [1, *[factor] * (len(curve) - 1)] for measure, curve in curves.items() if "prob" not in measure
    }
    assert validation.check(*arguments, against=wrong, engine=engine, seed=1, replications=count).verdict == "disagrees"
