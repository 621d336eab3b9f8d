"""Every kind of measure against a plain reading of the same paths, and on paths known by hand."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import ENGINES, alternating

import srsim
from srsim.estimation._summaries import Moments
from srsim.laws import Exponential, Fixed, Lomax
from srsim.models.repair import Repair

INF = np.inf


def estimates(model, measures, times=None, **options):
    options = {"replications": 10, "seed": 1, **options}
    return srsim.simulate(model, measures, times, **options).to_frame()["estimate"].to_numpy()


def test_estimates_are_the_averages_of_the_traces(paper):
    times, count = np.array([0.4, 2.0, 2.1, 7.0]), 200  # more than the first block
    traces = [srsim.trace(paper, INF, seed=3, replication=k) for k in range(count)]

    def observed(at):
        rows = [trace.iloc[np.searchsorted(trace["time"], at, side="right") - 1] for trace in traces]
        time, up, failures, errors, uptime = (
            np.array([r[name] for r in rows]) for name in ("time", *paper.observables)
        )
        return up, failures, errors, uptime + up * (at - time)

    up, failures, errors, uptime = observed(times)
    before, after = observed(0.95 * times), observed(1.05 * times)
    worst = np.array([[trace["errors"][trace["time"] <= t].max() for t in times] for trace in traces])
    samples = {
        "prob(not up == 1 or 1 < errors <= 3)": (up == 0) | (errors == 2) | (errors == 3),
        "mean(0.1 * failures - errors ** 2)": 0.1 * failures - errors**2,
        "mean((t - uptime) / t)": 1 - uptime / times,
        "mean(uptime * errors + 1e9)": uptime * errors + 1e9,
        "mean(2 ** uptime)": 2**uptime,
        "prob(uptime > 0.8 * t)": uptime > 0.8 * times,
        "rate(failures)": (after[1] - before[1]) / (0.1 * times),
        "rate(uptime)": (after[3] - before[3]) / (0.1 * times),
        "ever(errors == 4)": worst == 4,
        "ever(uptime ** 2 >= 3)": uptime**2 >= 3,
        "time_to(errors == 0)": np.array([[trace["time"].iloc[-1]] for trace in traces]),
    }
    frame = srsim.simulate(
        paper, [*samples, "var(uptime)"], times, replications=count, seed=3, engine="simpy"
    ).to_frame()
    for measure, sample in samples.items():
        rows = frame[frame["measure"] == measure]
        assert_allclose(rows["estimate"], sample.mean(axis=0), rtol=1e-12, atol=1e-13, err_msg=measure)
        stderr = sample.std(axis=0, ddof=sample.dtype != bool) / np.sqrt(count)
        assert_allclose(rows["stderr"], stderr, rtol=1e-6, atol=1e-13, err_msg=measure)
    assert_allclose(frame["estimate"][-4:], uptime.var(axis=0, ddof=1), rtol=1e-9, atol=0)


def test_merged_moments_are_those_of_the_whole_sample():
    sample = np.random.default_rng(1).lognormal(size=(90, 2)) + np.array([0, 1e6])
    merged, deviations = Moments.of(sample[:20]).merged(Moments.of(sample[20:])), sample - sample.mean(axis=0)
    for found, power in ((merged.m2, 2), (merged.m3, 3), (merged.m4, 4)):
        assert_allclose(found, (deviations**power).sum(axis=0), rtol=1e-7, atol=0)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_small_spread_on_a_large_value_keeps_its_digits(paper, engine):
    near, far = estimates(
        paper, ["var(failures)", "var(failures + 1e7 * (errors >= 0) + 1e9)"], 5, replications=500, engine=engine
    )
    assert far == pytest.approx(near, rel=1e-7)  # a mean near 1e9 is itself rounded to 1e-7


@pytest.mark.parametrize("engine", ENGINES)
class TestKnownPaths:
    clockwork = alternating(Fixed(value=0.1), Fixed(value=0.2))

    def test_an_event_at_t_has_happened_at_t(self, engine):
        times = [0, 0.1, 0.2999, 0.3, 0.4, 3.0]
        assert list(estimates(self.clockwork, "mean(up)", times, engine=engine)) == [1, 0, 0, 1, 0, 1]

    def test_times_may_repeat_and_come_in_any_order(self, engine):
        assert list(estimates(self.clockwork, "mean(failures)", [0.75, 0, 0.75, 0.2], engine=engine)) == [3, 0, 3, 1]

    def test_only_first_passages_see_a_repair_of_length_zero(self, engine):
        model = alternating(Fixed(value=2), Fixed(value=0))
        measures = ["prob(up == 0)", "ever(up == 0)", "mean(failures)", "time_to(up == 0)", "prob(uptime == t)"]
        assert list(estimates(model, measures, 2, engine=engine)) == [0, 1, 1, 2, 1]

    def test_first_passages_between_events(self, engine):
        conditions = {
            "uptime >= 0.25": 0.65,
            "uptime == 0.05": 0.05,
            "t > 1.05 and up == 1": 1.2,
            "uptime / t < 0.5": 0.2,
            "t * (t - uptime) > 0.06": 0.3,
            "failures == 40": 11.8,
        }
        found = estimates(self.clockwork, [f"time_to({c})" for c in conditions], engine=engine)
        assert_allclose(found, list(conditions.values()), rtol=1e-10, atol=0)

    def test_a_strict_bound_has_not_been_passed_when_it_is_met(self, engine):
        assert list(
            estimates(self.clockwork, ["ever(uptime > 0.05)", "ever(uptime >= 0.05)"], 0.05, engine=engine)
        ) == [0, 1]

    def test_limits_of_a_path_that_ends(self, engine):
        model = Repair.shanthikumar(errors=2, fix_probability=1, lifetime=Fixed(value=1), repair_time=Fixed(value=3))
        measures = [
            "mean(t - uptime)",
            "mean(uptime / t)",
            "mean(uptime)",
            "ever(errors == 1)",
            "time_to(failures == 3)",
        ]
        assert list(estimates(model, measures, INF, engine=engine)) == [6, 1, INF, 1, INF]

    def test_paths_that_do_not_end_are_never_averaged(self, engine):
        model = alternating(Exponential(rate=1), Exponential(rate=1)).replace(initial_errors=[0.9, 0.1])
        with srsim.limits(events=5000, simpy_events=5000), pytest.raises(srsim.NoAnswerError, match="events = 5,000"):
            estimates(model, "time_to(errors == 0)", replications=200, engine=engine)

    def test_the_limit_on_events_is_named(self, engine):
        with (
            srsim.limits(events=100, simpy_events=100),
            pytest.raises(srsim.NoAnswerError, match=r"--limit \w*events=N"),
        ):
            estimates(self.clockwork, "mean(up)", 1e9, engine=engine)

    def test_division_by_zero_is_bad_input(self, engine):
        with pytest.raises(srsim.InputError, match=r"not a finite number at t = 0\.05"):
            estimates(self.clockwork, "mean(uptime / failures)", [0.05, 1], engine=engine)
        assert estimates(self.clockwork, "mean(1 / failures)", 0.5, engine=engine)[0] == 0.5


def test_a_path_longer_than_the_rows_is_not_cut_short():
    assert estimates(alternating(Fixed(value=1), Fixed(value=0)), "mean(failures)", 900_000.5)[0] == 900_000


def test_an_infinite_variance_gets_no_upper_limit():
    result = srsim.simulate(
        alternating(Lomax(shape=1.5, scale=1), Fixed(value=1)), "time_to(up == 0)", replications=1000, seed=1
    )
    assert result.to_frame()["high"][0] == INF
    assert "infinite variance" in result.notes[0]
