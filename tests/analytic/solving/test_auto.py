"""How `auto` chooses among methods, what is left when one declines, and variances that rounding would swallow."""

import io
import math

import mpmath
import numpy as np
import pandas as pd
import pytest
from support import SCENARIOS, alternating, assert_solves, solved

import analytic
import srsim
from srsim.laws import Exponential, Fixed, Weibull
from srsim.models.components import Component, Components
from srsim.models.debugging import Debugging
from srsim.models.nhpp import NHPP
from srsim.models.system import System

INF = math.inf


def partly(model, measures, times, **options):
    with pytest.raises(analytic.AccuracyError) as missed:
        analytic.solve(model, measures, times, **options)
    return missed.value.curves.to_frame(), missed.value.curves.notes


def two_states(failure, repair):
    return alternating(Exponential(rate=failure), Exponential(rate=repair))


def uptime_variance(failure, repair, t):
    """Twice the integral of the covariance of being up at two times, in closed form and with 80 digits."""
    with mpmath.workdps(80):
        total, t = mpmath.mpf(failure) + repair, mpmath.mpf(t)
        up, down, decay = repair / total, failure / total, mpmath.exp(-total * t)
        mean = up * t + down * (1 - decay) / total
        square = (up * t) ** 2 + 4 * up * down * (t - (1 - decay) / total) / total
        return float(square + 2 * down**2 * (1 - decay * (1 + total * t)) / total**2 - mean**2)


def test_a_stiff_variance_is_found_by_the_chain_with_all_its_digits():
    scenario = srsim.load(SCENARIOS / "solvers" / "stiff-variance.toml")
    frame = analytic.solve(scenario.model, scenario.measures, scenario.times).to_frame()
    truth = np.array([uptime_variance(1e-6, 1e3, t) for t in frame["t"]])
    assert set(frame["method"]) == {"markov"}
    assert (np.abs(frame["value"] - truth) <= frame["error"]).all()
    assert (frame["error"] < 1e-9 * truth).all()


@pytest.mark.parametrize(("failure", "repair"), [(1e-6, 1e3), (1, 3), (1e3, 1e-6)])
def test_variances_of_uptime_over_long_times(failure, repair):
    parts = [Component(failure=Exponential(rate=failure), repair=Exponential(rate=repair))]
    times = np.array([1e-2, 1e4, 1e12])
    truth = np.array([uptime_variance(failure, repair, t) for t in times])
    for model in (two_states(failure, repair), Components(components=parts, needed=1)):
        frame = analytic.solve(model, ["var(uptime)", "var(1 - uptime / t)"], times).to_frame()
        both = np.append(truth, truth / times**2)
        assert (np.abs(frame["value"] - both) <= frame["error"] + 1e-15 * both).all()
        assert (frame["error"] < 1e-6 * both).all()


def test_the_variance_of_a_count_over_a_long_time():
    # A renewal count's variance grows as t·σ²/μ³, for cycles of mean 1.5 and variance 1.25.
    assert solved(two_states(1, 2), "var(failures)", 1e12)[0] == pytest.approx(1e12 * 1.25 / 1.5**3, rel=1e-8)


def test_a_tiny_average_unavailability_keeps_its_digits():
    parts = [Component(failure=Exponential(rate=1e-12), repair=Exponential(rate=1))]
    value = solved(Components(components=parts, needed=1), "mean(1 - uptime / t)", 10, method="markov")[0]
    assert value == pytest.approx(1e-12 * (1 + math.expm1(-10) / 10), rel=1e-9, abs=0)


def test_variances_that_grow_for_ever():
    assert list(solved(two_states(1, 2), ["var(failures)", "var(uptime)"], INF)) == [INF, INF]
    assert solved(alternating(Weibull(shape=2, scale=1), Fixed(value=1)), "var(uptime)", INF)[0] == INF
    assert solved(Debugging.goel_okumoto(errors=2, rate=1, fix_probability=0), "var(failures)", INF)[0] == INF
    with pytest.raises(srsim.NoAnswerError, match="mean is infinite"):  # nothing is random, so it is not inf
        solved(alternating(Fixed(value=2), Fixed(value=1)), "var(uptime)", INF)


def test_a_variance_stays_finite_on_a_clock_that_stops():
    model = NHPP(intensity=lambda t: 3 * math.exp(-t))
    assert_solves(model, "var(failures)", INF, [3], method="markov", within=1e-7)


def test_a_measure_without_a_method_leaves_the_others():
    frame, notes = partly(two_states(1, 2), ["ever(uptime > 1)", "availability"], [1, 2])
    assert frame["value"][:2].isna().all()
    assert list(frame["value"][2:]) == pytest.approx([2 / 3 + math.exp(-3 * t) / 3 for t in (1, 2)], rel=1e-12)
    assert [note.partition(":")[0] for note in notes] == ["ever(uptime > 1)"]


def test_nothing_but_refusals_is_a_plain_refusal():
    with pytest.raises(srsim.NoAnswerError, match="no first passage") as refused:
        analytic.solve(two_states(1, 2), "ever(uptime > 1)", [1, 2])
    assert not isinstance(refused.value, analytic.AccuracyError)


def test_late_times_that_pass_a_limit_leave_the_early_ones():
    times = [1e9, 0, 1, 2, 3, 1e10, INF]
    frame, (note,) = partly(two_states(1, 2), "availability", times, method="uniformization")
    truth = [np.nan if 10 < t < INF else 2 / 3 + math.exp(-3 * t) / 3 for t in times]
    assert list(frame["value"]) == pytest.approx(truth, rel=1e-12, nan_ok=True)
    assert "at t = 1e+09, 1e+10" in note
    assert "limit work" in note
    assert "The method markov can answer it" in note


def test_a_time_of_zero_that_is_declined_leaves_the_later_ones():
    frame, (note,) = partly(two_states(1, 2), "rate(uptime / t)", [0, 1])
    assert frame["value"][1] == pytest.approx((4 * math.exp(-3) - 1) / 9, rel=1e-10)
    assert "at t = 0, " in note


def test_a_system_passes_on_the_reason_for_a_missing_time():
    model = System(ageing=Fixed(value=2), repair={"time": Fixed(value=1)})
    frame, (note,) = partly(model, "rate(uptime / t)", [1, 0])
    assert frame["value"][0] == pytest.approx(0, abs=1e-9)
    assert "divides by t" in note
    assert "less accuracy" not in note


def test_the_command_prints_the_rows_that_it_has(cli, tmp_path):
    (path := tmp_path / "net.toml").write_text(
        'times = [1]\nmeasures = ["ever(X < t)", "mean(X)"]\n[model]\nkind = "net"\nplaces = { X = 1 }\n'
        'transitions = [{ name = "end", inputs = { X = 1 }, rate = 1 }]'
    )
    outcome = cli("solve", str(path), "--format", "csv")
    assert outcome.status == 3
    values = list(pd.read_csv(io.StringIO(outcome.out))["value"])
    assert values == pytest.approx([np.nan, math.exp(-1)], rel=1e-12, nan_ok=True)
    assert "a condition on t" in outcome.err
