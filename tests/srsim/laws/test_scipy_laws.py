"""Both generations of SciPy's distributions as laws, each against a law that is known in closed form."""

import math

import numpy as np
import pytest
from scipy import stats
from support import alternating, assert_agrees, assert_solves, solved

import srsim
import validation
from srsim import laws
from srsim.laws._fields import as_law
from srsim.models.components import Component, Components
from srsim.models.modules import Modules
from srsim.models.process import Process


class Pareto:
    """Lomax's law, with formulas from below only."""

    __make_distribution_version__ = "1.16.0"
    parameters, support = {"c": (0, np.inf)}, (0, np.inf)

    def pdf(self, x, c):
        return c * (1 + x) ** (-c - 1)

    def cdf(self, x, c):
        return 1 - (1 + x) ** -c

    def icdf(self, p, c):
        return (1 - p) ** (-1 / c) - 1


Normal, Gamma = stats.Normal, stats.make_distribution(stats.gamma)
UNIT = Gamma(a=1.0)
EQUALS = {
    "truncated": (stats.truncate(Normal(mu=1, sigma=1), lb=0), stats.truncnorm(-1, np.inf, 1, 1)),
    "narrow": (stats.truncate(Normal(mu=1000, sigma=1), lb=0), stats.truncnorm(-1000, np.inf, 1000, 1)),
    "kinked": (stats.truncate(stats.make_distribution(stats.triang)(c=0.3), lb=0, ub=1), stats.triang(0.3)),
    "singular": (stats.truncate(Gamma(a=0.3), ub=800), laws.Gamma(shape=0.3, rate=1)),
    "scaled": (2 * Gamma(a=2.5) + 1, stats.gamma(2.5, loc=1, scale=2)),
    "steep": (Gamma(a=0.4) + 1, stats.gamma(0.4, loc=1)),
    "truncated Weibull": (
        stats.truncate(stats.make_distribution(stats.weibull_min)(c=2), lb=1, ub=3),
        stats.truncweibull_min(2, 1, 3),
    ),
    "scaled truncated": (2 * stats.truncate(Normal(), lb=0), stats.halfnorm(scale=2)),
    "exp": (stats.exp(Normal(mu=8, sigma=0.05)), laws.Lognormal(mu=8, sigma=0.05)),
    "wide exp": (stats.exp(Normal(mu=0, sigma=2)), laws.Lognormal(mu=0, sigma=2)),
    "abs": (stats.abs(Normal()), stats.halfnorm()),
    "power": (UNIT**2, laws.Weibull(shape=0.5, scale=1)),
    "reciprocal": (1 / Gamma(a=2.05), stats.invgamma(2.05)),
    "no upper formula": (stats.make_distribution(Pareto())(c=4.5), laws.Lomax(shape=4.5, scale=1)),
    "minimum": (stats.order_statistic(UNIT, r=1, n=4), laws.Exponential(rate=4)),
    "mixture": (
        stats.Mixture([UNIT, 1e6 * UNIT], weights=[1 - 1e-7, 1e-7]),
        laws.Hyperexponential(weights=[1 - 1e-7, 1e-7], rates=[1, 1e-6]),
    ),
    "binomial": (stats.Binomial(n=2, p=0.5), laws.Empirical(values=[0, 1, 1, 2])),
    "frozen binomial": (stats.binom(2, 0.5, loc=1), laws.Empirical(values=[1, 2, 2, 3])),
    "listed": (stats.rv_discrete(values=([0.5, 2.25], [0.25, 0.75])), laws.Empirical(values=[0.5, 2.25, 2.25, 2.25])),
}
EXPONENTIAL = laws.Exponential(rate=2)


@pytest.mark.parametrize("name", EQUALS)
def test_functions_moments_and_draws(name):
    law, equal = map(as_law, EQUALS[name])
    levels = np.array([1e-4, 0.1, 0.3, 0.6, 0.9, 1 - 1e-4])
    points = np.append(equal.quantile(levels), [0.0, 1.5, equal.quantile(1 - 1e-9)])
    for function in ("cdf", "sf", "pdf"):
        np.testing.assert_allclose(getattr(law, function)(points), getattr(equal, function)(points), 1e-9, 1e-15)
    np.testing.assert_allclose(law.quantile(levels), equal.quantile(levels), rtol=1e-9)
    np.testing.assert_allclose(*([one.moment(k) for k in (1, 2, 4)] for one in (law, equal)), rtol=1e-7)
    draws = law.sampler(np.random.default_rng(1))(10_000)
    assert np.abs((draws[:, None] <= points).mean(axis=0) - equal.cdf(points)).max() < 0.0223  # DKW at 1e-4


@pytest.mark.parametrize("name", ["truncated", "exp", "abs", "power", "minimum", "binomial", "listed"])
def test_solvers(name):
    (law, equal), mean = EQUALS[name], as_law(EQUALS[name][1]).mean
    arguments = ["availability", "mean(failures)"], [0.7 * mean, 1.9 * mean]
    model, twin = (alternating(one, laws.Exponential(mean=mean)) for one in (law, equal))
    assert_solves(
        model, *arguments, solved(twin, *arguments, accuracy=1e-6), within=1e-5, truth_error=1e-6, accuracy=1e-6
    )
    assert validation.markov_twin(model).lifetime.mean == pytest.approx(mean, rel=1e-7)


@pytest.mark.parametrize("name", ["truncated", "mixture", "binomial"])
def test_simulation_rare_and_a_stationary_start(name):
    law, equal = EQUALS[name][0], as_law(EQUALS[name][1])
    model, truth = Components(components=[Component(failure=law, count=2)], needed=1), equal.cdf([0.6, 1.2]) ** 2
    switching = Modules(routing=[[0, 1], [1, 0]], sojourn=[law, EXPONENTIAL], failure_rates=[1, 0], start="stationary")
    share = equal.mean / (equal.mean + 0.5)
    for arguments, rare, expected in [
        ((model, "unavailability"), False, truth),
        ((model, "unavailability"), True, truth),
        ((switching, "prob(module == 1)"), False, share),
    ]:
        frame = srsim.simulate(*arguments, [0.6, 1.2], rare=rare, replications=700, seed=1).to_frame()
        assert (abs(frame["estimate"] - expected) <= 4 * frame["stderr"] + 1e-9).all()


def test_a_prediction_from_a_given_repair():
    model = alternating(EQUALS["wide exp"][0], EXPONENTIAL).replace(given={"repairs": 1, "time": 1})
    assert_agrees(model, "reliability", [1], against=[0.5], engine="simpy", seed=1)


def test_workers_checkpoints_and_provenance(tmp_path):
    def run(law, **options):
        return srsim.simulate(alternating(law, EXPONENTIAL), "mean(up)", 1, replications=400, seed=1, **options)

    law = stats.Mixture([stats.exp(Normal()), stats.truncate(UNIT, ub=2)], weights=[0.5, 0.5])
    alone = run(law, jobs=1)
    assert run(law, jobs=2).to_frame().equals(alone.to_frame())
    assert alone.provenance["model"]["lifetime"]["distribution"].startswith("Mixture( [ exp(")
    for index, family in enumerate(
        [lambda p: stats.Binomial(n=3, p=0.5 + p), lambda p: stats.Mixture([UNIT, 9 * UNIT], weights=[1 - p, p])]
    ):
        options = {"checkpoint": tmp_path / str(index), "jobs": 1}
        assert run(family(1e-8), **options).to_frame().equals(run(family(1e-8), **options).to_frame())
        with pytest.raises(srsim.InputError, match="another scenario"):
            run(family(2e-8), **options)


def test_a_process_draws_from_one_and_resumes(tmp_path):
    law = stats.truncate(Normal(), lb=0)

    def process(sim):
        yield sim.env.timeout(sim.draw(law))
        sim.set(up=False)

    for count in (200, 500):
        model = Process(process=process, initial={"up": True})
        frame = srsim.simulate(model, "mean(up)", 1, replications=count, seed=1, checkpoint=tmp_path / "run").to_frame()
        assert abs(frame["estimate"][0] - math.erfc(0.5**0.5)) < 4 * frame["stderr"][0]


@pytest.mark.parametrize(
    ("distribution", "cause"),
    [
        (Normal(mu=5, sigma=1), r"starts at -inf.*truncate\(X, lb=0\)"),
        (UNIT - 1, "starts at -1"),
        (stats.Mixture([UNIT, Normal()]), "starts at -inf"),
        (stats.binom(3, 0.5, loc=-1), "starts at -1"),
        (Gamma(a=-1), "nan"),
        (Gamma(a=[1, 2]), "array of laws"),
        (Normal, "its parameters"),
        (stats.make_distribution(stats.poisson)(mu=2), "discrete with more than"),
    ],
)
def test_what_is_no_law_of_a_duration_is_refused(distribution, cause):
    with pytest.raises(srsim.InputError, match=f"lifetime: .*{cause}"):
        alternating(distribution, EXPONENTIAL)
