"""A law that lives in one file reaches scenarios, the schema, both engines and the solvers."""

import math

import pytest
from scipy import integrate, stats
from support import ENGINES, alternating, solved

import srsim
import validation
from srsim.laws import Exponential, LogLogistic
from srsim.scenarios import scenario_schema

SCENARIO = """
times = [0.5, 2, 9]
measures = ["reliability"]

[model]
kind = "stages"
stages = [{ lifetime = { law = "loglogistic", shape = 2.5, scale = 2 } }]
"""


@pytest.fixture
def scenario(tmp_path):
    (path := tmp_path / "one.toml").write_text(SCENARIO)
    return srsim.load(path)


def test_the_schema_lists_it():
    assert scenario_schema()["$defs"]["law.loglogistic"]["required"] == ["law", "shape", "scale"]


def test_the_solver_gives_its_survival_function(scenario):
    expected = stats.fisk(2.5, scale=2).sf(scenario.times)
    assert solved(scenario.model, "reliability", scenario.times) == pytest.approx(expected, rel=1e-9, abs=0)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(("shape", "verdict"), [(2.5, "agrees"), (2, "disagrees")])
def test_each_engine_draws_it_and_not_its_neighbour(scenario, engine, shape, verdict):
    options = {"against": stats.fisk(shape, scale=2).sf, "engine": engine, "seed": 1}
    found = validation.check(scenario.model, "reliability", scenario.times, **options)
    assert (found.engine, found.verdict) == (engine, verdict)


def test_the_long_run_availability_uses_its_mean():
    mean = 2 * (math.pi / 3) / math.sin(math.pi / 3)
    model = alternating(LogLogistic(shape=3, scale=2), Exponential(mean=1))
    assert solved(model, "availability", math.inf)[0] == pytest.approx(mean / (mean + 1), rel=1e-9)


def test_its_far_tail_keeps_its_digits():
    law = LogLogistic(shape=3, scale=2)
    assert law.sf(2e10) == pytest.approx(1e-30, rel=1e-12, abs=0)
    assert law.moment(2) == pytest.approx(integrate.quad(lambda x: 2 * x * law.sf(x), 0, math.inf)[0], rel=1e-8)
    assert law.moment(3) == math.inf
