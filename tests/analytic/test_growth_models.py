"""Laprie et al. (1991): the Poisson process (1), and the knowledge models of appendix A."""

import numpy as np
import pytest
from law_cases import EACH_FORM, integral
from numpy.testing import assert_allclose
from scipy import special, stats
from support import ENGINES, assert_agrees, assert_methods_agree, assert_solves, solved

import srsim
import validation
from analytic import as_printed
from analytic.laguerre import invert
from srsim.laws import Exponential, Fixed, Gamma, hazards
from srsim.models.nhpp import NHPP
from srsim.models.stages import Stages

INF = np.inf


@EACH_FORM
@pytest.mark.parametrize("method", ["poisson", "markov"])
def test_the_count_is_poisson(hazard, rate, method):
    times = [0.3, 4.0]
    mean = np.array([integral(rate, 0, t) for t in times])
    truth = [*mean, *map(rate, times), *stats.poisson.pmf(2, mean), *stats.poisson.sf(2, mean)]
    measures = ["var(failures)", "rate(failures)", "prob(failures == 2)", "ever(failures == 3)"]
    assert_solves(NHPP(intensity=hazard), measures, times, truth, method=method, truth_error=1e-12)


@EACH_FORM
@pytest.mark.parametrize("engine", ENGINES)
def test_engines_follow_the_intensity(hazard, rate, engine):
    assert_agrees(
        NHPP(intensity=hazard),
        "mean(failures)",
        [0.5, 2, 6],
        against=lambda t: integral(rate, 0, t),
        engine=engine,
        seed=1,
    )


def test_the_hyperexponential_model_long_after_its_terms_underflow():
    model, mean = NHPP(intensity=hazards.Hyperexponential(omega=0.5, zeta_sup=3, zeta_inf=1)), 1e6 + np.log(2)
    truth = [mean, 1, stats.poisson.cdf(10**6, mean)]
    assert_solves(model, ["mean(failures)", "rate(failures)", "prob(failures <= 1e6)"], 1e6, truth, truth_error=1e-11)
    assert list(solved(model, ["rate(failures)", "mean(failures)", "reliability", "ever(failures == 9)"], INF)) == [
        1,
        INF,
        0,
        1,
    ]
    assert_solves(model, "time_to(failures == 1)", None, [0.5 / 3 + 0.5])
    assert validation.check(model, "mean(failures)", 2000, seed=1, replications=2000).verdict == "agrees"
    assert solved(NHPP(intensity=hazards.Decaying(alpha=30, b=1)), "time_to(failures == 1)")[0] == INF


def test_the_intensity_falls_fastest_at_the_corrected_time_of_footnote_2():
    growth = srsim.models.Growth(omega=0.9, zeta_sup=1, zeta_inf=0.2)
    times = np.linspace(0, 8, 8001)
    steepest = times[np.gradient(list(map(hazards.Hyperexponential(**growth.to_dict()), times))).argmin()]
    assert -as_printed.laprie_inflexion_time_upside_down_footnote_2(growth) == pytest.approx(steepest, abs=1e-3)


def exponential_stages(rates, failures=1, repair_rates=None):
    repairs = (
        [None] * len(rates)
        if repair_rates is None
        else [Exponential(rate=mu) for mu in np.broadcast_to(repair_rates, len(rates))]
    )
    return Stages(
        stages=[
            {"lifetime": Exponential(rate=rate), "failures": failures, "repair_time": repair}
            for rate, repair in zip(rates, repairs, strict=True)
        ]
    )


@pytest.mark.parametrize("method", ["markov", "laguerre"])
def test_the_intensities_a3_and_a4(method):
    rate, t = np.array([3.0, 1.7, 2.2, 0.4]), np.array([0.1, 1, 6])

    def product(i, k):
        return np.prod([rate[j] / (rate[j] - rate[i]) for j in range(k + 1) if j != i])

    a4 = rate[-1] + sum(
        (sum(rate[i] * product(i, k) for k in range(i, 2)) + (rate[i] - rate[-1]) * product(i, 2))
        * np.exp(-rate[i] * t)
        for i in range(3)
    )
    assert_solves(exponential_stages(rate), "rate(failures)", t, a4, method=method)

    def a3(s):
        passed, total = 1, 0
        for one in rate[:-1]:
            total, passed = (
                total + passed * sum((one / (one + s)) ** j for j in (1, 2, 3)),
                passed * (one / (one + s)) ** 3,
            )
        return total + rate[-1] / s * passed

    assert_solves(
        exponential_stages(rate, failures=3), "rate(failures)", t, invert(a3, t).value, method=method, truth_error=1e-11
    )


def test_general_laws_by_a1_a2_and_a5():
    """Gamma laws of one rate add their shapes, so each convolution is known."""
    stage = [
        {"lifetime": Gamma(shape=a, rate=2), "failures": n, "repair_time": Gamma(shape=0.6, rate=2)}
        for a, n in ((1.5, 2), (3.3, 1))
    ]
    t, lives = np.array([0.4, 3, 15]), np.array([1.5, 1.5, *[3.3] * 60])[:, None]
    fails = np.cumsum(lives + 0.6, axis=0) - 0.6
    truth = [
        *stats.gamma.pdf(t, fails, scale=0.5).sum(axis=0),
        *(special.gammainc(fails, 2 * t) - special.gammainc(fails + 0.6, 2 * t)).sum(axis=0),
    ]
    assert_solves(Stages(stages=stage), ["rate(failures)", "unavailability"], t, truth)


def test_the_properties_of_the_intensity():
    t = np.linspace(0, 60, 200)
    falling, slower = (solved(exponential_stages([2, 1, 0.5], failures=a), "rate(failures)", t) for a in (1, 4))
    assert (falling[0], falling[-1]) == pytest.approx((2, 0.5), rel=1e-9)
    assert (np.diff(falling) < 1e-13).all()
    assert (slower >= falling - 1e-13).all()
    assert (np.diff(solved(exponential_stages([1, 5, 0.5]), "rate(failures)", t)) > 0.01).any()


class TestUnavailability:
    times = np.geomspace(1e-2, 1e7, 400)

    def curve(self, rates, repair_rates=1.0):
        return solved(exponential_stages(rates, repair_rates=repair_rates), "unavailability", self.times)

    def peaks(self, curve):
        return np.count_nonzero((curve[1:-1] > curve[:-2] * (1 + 1e-9)) & (curve[1:-1] > curve[2:] * (1 + 1e-9)))

    def test_p1_it_settles_at_the_last_ratio(self):
        assert self.curve([1e-3, 3e-4, 1e-4], [1, 1, 2])[-1] == pytest.approx(1e-4 / 2, rel=1e-4)

    def test_p2_it_overshoots_only_if_the_first_ratio_is_larger(self):
        growing, decaying = self.curve([1e-3, 1e-4]), self.curve([1e-4, 1e-3])
        assert growing.max() > 9 * growing[-1]
        assert decaying.max() <= decaying[-1] * (1 + 1e-9)

    def test_p3_it_has_one_peak_unless_slower_restorations_undo_the_growth(self):
        assert self.peaks(self.curve([1e-2, 1e-3, 1e-4, 1e-5])) == 1
        assert self.peaks(self.curve([1e-2, 1e-3, 1e-4, 1e-5], [1, 1, 1e-3, 1])) == 2

    @pytest.mark.parametrize("repair_rate", [0.1, 1, 10])
    def test_p4_and_p5_the_peak_is_the_first_ratio_after_a_few_restoration_times(self, repair_rate):
        curve = self.curve([1e-4, 5e-5, 1e-5], repair_rate)
        assert curve.max() == pytest.approx(1e-4 / repair_rate, rel=0.01)
        assert 1 < self.times[curve.argmax()] * repair_rate < 15

    def test_a6_holds_in_its_own_regime(self):
        rates = [1e-4, 6e-5, 3e-5, 1e-5]
        assert_allclose(
            as_printed.laprie_stages_unavailability_approximation_a6(rates, 1, self.times), self.curve(rates), rtol=1e-3
        )


@pytest.mark.parametrize("engine", ENGINES)
def test_a_stage_ends_with_the_restoration_after_its_last_failure(engine):
    first = {"lifetime": Fixed(value=1), "failures": 2, "repair_time": Fixed(value=0.5)}
    model = Stages(stages=[first, {"lifetime": Fixed(value=10), "failures": 1}])
    measures = ["time_to(stage == 2)", "time_to(failures == 5)", "mean(uptime)", "mean(stage)"]
    found = srsim.simulate(model, measures, 40, replications=5, seed=1, engine=engine).to_frame()["estimate"]
    assert list(found) == [3, 33, 39, 2]
    assert list(solved(model, measures[:2])) == [3, 33]


def test_instant_restarts_by_both_methods():
    measures = ["prob(failures == 4)", "var(stage)", "ever(failures == 2)", "time_to(up == 0)", "availability"]
    assert_methods_agree(exponential_stages([2, 1, 1], failures=2), measures, [0, 1, 5], ["markov", "laguerre"])
    assert_solves(exponential_stages([2, 1]), "ever(up == 0)", 1, [1 - np.exp(-2)])
