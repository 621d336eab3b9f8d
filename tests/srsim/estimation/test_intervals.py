"""Intervals hold what they claim, where the plain normal interval does not."""

import numpy as np
import pytest
from scipy import stats
from support import alternating

import srsim
from srsim.estimation._intervals import (
    Support,
    binomial_interval,
    indicator_variance_interval,
    mean_interval,
    variance_interval,
)
from srsim.estimation._summaries import Hits, Moments
from srsim.laws import Exponential

TRIALS = 4000
COUNT = Support(np.zeros(1), np.full(1, np.inf), np.ones(1))


def too_often(missed, alpha):
    return stats.binomtest(int(missed.sum()), len(missed), alpha, alternative="greater").pvalue < 1e-4


def misses(interval, truth):
    return (interval.low > truth) | (interval.high < truth)


@pytest.mark.parametrize("hits", [0, 1, 17, 50])
def test_binomial_limits_are_clopper_pearson(hits):
    interval, exact = binomial_interval(Hits(50, np.array([hits])), 0.01), stats.binomtest(hits, 50).proportion_ci(0.99)
    assert (interval.low[0], interval.high[0]) == pytest.approx(tuple(exact), rel=1e-9, abs=0)


@pytest.mark.parametrize("p", [0.001, 0.2, 0.5])
def test_the_variance_of_an_indicator_is_covered(p):
    hits = np.arange(201)
    missed = misses(indicator_variance_interval(Hits(200, hits), 0.05), p * (1 - p))
    assert stats.binom.pmf(hits, 200, p) @ missed <= 0.05


@pytest.mark.parametrize("alpha", [0.05, 0.001])
@pytest.mark.parametrize(
    ("law", "size"),
    [(stats.poisson(0.002), 500), (stats.poisson(0.05), 100), (stats.nbinom(0.3, 0.2), 100), (stats.expon(), 20)],
)
def test_skewed_means_and_variances_are_covered(law, size, alpha):
    sample = law.rvs((size, TRIALS), random_state=np.random.default_rng(1)).astype(float)
    moments = Moments.of(sample)
    assert not too_often(misses(mean_interval(moments, COUNT, alpha), law.mean()), alpha)
    assert not too_often(misses(variance_interval(moments, COUNT, alpha), law.var()), alpha)
    plain = np.abs(moments.mean - law.mean()) > stats.norm.isf(alpha / 2) * stats.sem(sample)
    assert too_often(plain, alpha)


def test_large_samples_get_the_usual_width():
    moments = Moments.of(np.random.default_rng(1).poisson(3, (10**5, 1)).astype(float))
    for interval in (mean_interval(moments, COUNT, 0.05), variance_interval(moments, COUNT, 0.05)):
        assert interval.half_width[0] == pytest.approx(1.96 * interval.stderr[0], rel=0.03)


def test_an_event_never_seen_leaves_room_for_itself():
    model = alternating(Exponential(rate=1e-5), Exponential(rate=1))
    truths = {
        "prob(failures > 0)": 1e-5,
        "mean(failures)": 1e-5,
        "mean(1000 * failures)": 1e-2,
        "var(failures)": 1e-5,
        "rate(failures)": 1e-5,
        "mean(t - uptime)": 3.7e-6,
    }
    frame = srsim.simulate(model, list(truths), 1, replications=100, seed=1).to_frame()
    assert (frame["estimate"] == 0).all()
    assert (frame["high"] > list(truths.values())).all()
