"""The cases of benchmarks/limits.py, with limits so low that each is reached at once, and the solvers' short cuts."""

import math
import runpy

import pytest
from places import CHECKOUT
from support import alternating, assert_solves, solved

import analytic
import srsim
from srsim.base._limits import DEFAULTS
from srsim.laws import Exponential
from srsim.models.net import Net

BENCHMARK = runpy.run_path(str(CHECKOUT / "benchmarks" / "limits.py"))
LOW = dict.fromkeys(DEFAULTS, 500) | {"file_bytes": 20_000, "depth": 20}
# A stalled process is no command. See test_own_process.py.
CASES = [case for case in BENCHMARK["cases"](LOW) if case.command != "python"]


def test_every_limit_is_documented_and_has_a_case():
    assert BENCHMARK["documented"]() == DEFAULTS
    assert {case.limit for case in BENCHMARK["cases"](DEFAULTS)} == DEFAULTS.keys()


@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case.limit}: {case.what}")
def test_a_job_past_a_limit_is_refused_by_name(cli, tmp_path, case):
    outcome = cli(*case.arguments(tmp_path), "--limit", f"{case.limit}={LOW[case.limit]}")
    assert outcome.status in (2, 3), outcome.err
    assert f"limit {case.limit} = {LOW[case.limit]:,}. Raise it with --limit {case.limit}=N" in outcome.err


@pytest.mark.parametrize("measure", ["prob(failures == 1e6)", "ever(failures >= 1e6)", "mean(1 / (1 + failures))"])
def test_the_limit_on_levels_depends_on_how_far_the_count_gets(measure):
    model = alternating(Exponential(rate=1), Exponential(rate=1))
    with pytest.raises(srsim.NoAnswerError, match="limit levels"):
        analytic.solve(model, measure, 2e6)
    assert 0 <= solved(model, measure, 2)[0] < 1


def test_a_passage_that_stops_every_path_early_needs_few_levels():
    model = alternating(Exponential(rate=1), Exponential(rate=1))
    assert_solves(model, "ever(failures >= 1e6 or up == 0)", [2e6], [1.0])


def test_caps_that_are_skipped_do_not_change_the_answer():
    """Arrivals outrun the service, so the queue passes its first thousands of caps for certain."""
    arrive, serve = {"outputs": {"X": 1}, "rate": 1000}, {"inputs": {"X": 1}, "rate": "0.01 * X"}
    model = Net(places={"X": 0}, transitions=[{"name": "arrive", **arrive}, {"name": "serve", **serve}])
    assert_solves(model, "mean(X)", [6], [-1e5 * math.expm1(-0.06)])
