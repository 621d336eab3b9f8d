"""Generated histories of the composite system."""

import math

import numpy as np
import pytest
from scipy import stats
from support import ENGINES

import srsim
from srsim.models.system import System


@pytest.mark.parametrize("engine", ENGINES)
def test_projects_are_the_simulations_replications(engine):
    model = srsim.load("system").model
    truth = srsim.generate(model, projects=100, until=24, seed=1, engine=engine).truth()
    means = srsim.simulate(model, ["mean(failures)", "mean(errors)"], [24], replications=100, seed=1, engine=engine)
    assert list(truth[["failures", "errors_left"]].mean()) == pytest.approx(list(means.to_frame()["estimate"]))


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("time", [None, 0.25])
def test_errors_modules_and_fixes_belong_together(engine, time):
    model = System(
        modules={"generator": [[-1, 1], [1, -1]], "switch_failure": [[0, 0.3], [0, 0]], "names": ["parser", "core"]},
        errors={"per_module": [2, 3], "rate": 0.5},
        repair={"fix_probability": 0.6, "time": time},
        rejuvenation={"every": 1.5, "time": 0.5},
    )
    dataset = srsim.generate(model, projects=150, until=12, seed=2, engine=engine)
    frame = dataset.to_frame()
    rows = frame.dropna(subset="failure")
    blamed = rows.dropna(subset="error")
    assert list(blamed["module"]) == list(np.where(blamed["error"] <= 2, "parser", "core"))
    assert set(rows["module"][rows["error"].isna()]) == {"parser"}
    assert rows["fixed"][rows["error"].isna()].isna().all()
    assert not blamed.groupby(["project", "error"])["fixed"].shift().any()
    assert list(5 - frame.groupby("project")["fixed"].sum()) == list(dataset.truth()["errors_left"])
    fixed = blamed["fixed"].dropna()
    assert [stats.binomtest(fixed.sum(), len(fixed), p).pvalue > 1e-5 for p in (0.6, 0.8)] == [True, False]
    assert ("downtime" in rows) == bool(time)
    assert not time or np.allclose(rows["downtime"].dropna(), time, rtol=1e-12, atol=0)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_project_ends_with_its_last_error_though_tasks_go_on(engine):
    model = System(errors={"count": 3, "rate": 1}, fixes={"work": 0.01}, tasks={"arrival_rate": 1, "work": 1})
    dataset = srsim.generate(model, projects=20, failures=50, seed=3, engine=engine)
    assert list(dataset.to_frame()) == ["project", "failure", "time", "interval", "error"]
    assert dataset.truth()[["end", "errors_left"]].to_numpy().tolist() == [[math.inf, 0]] * 20
