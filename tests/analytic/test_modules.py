"""Littlewood's model, against the closed forms of Ledoux (2003) and against simulated paths."""

import numpy as np
import pytest
from hypothesis import given, strategies as st
from law_cases import CASES
from numpy.testing import assert_allclose
from scipy import integrate, linalg, stats
from support import ENGINES, assert_agrees, assert_methods_agree, assert_solves, expected, solved

import srsim
import validation
from analytic import modules
from srsim.laws import Exponential, Fixed, PhaseType
from srsim.laws._fields import as_law
from srsim.models.modules import Modules
from srsim.paths.starts.modules import residual_draws

MODEL = expected("modules")[0].model


def random_model(seed, size, spread=10.0, **fields):
    rng = np.random.default_rng(seed)
    rates = spread ** rng.uniform(-0.5, 0.5, (size, size)) * (rng.random((size, size)) < 3 / size)
    rates = (rates + np.roll(np.eye(size), 1, axis=1)) * (1 - np.eye(size))
    fields = {"failure_rates": rng.random(size), "switch_failure": 0.2 * rng.random((size, size)), **fields}
    return Modules(generator=rates - np.diag(rates.sum(axis=1)), **{"start": rng.dirichlet(np.ones(size)), **fields})


def closed_forms(model):
    d0, d1 = modules.matrices(model)
    pi = linalg.null_space((d0 + d1).T)[:, 0]
    pi /= pi.sum()
    return d0, d1, pi, np.linalg.inv(np.outer(np.ones(len(pi)), pi) - d0 - d1)


@given(seed=st.integers(0, 2**32), size=st.integers(1, 5))
def test_random_models_by_every_method_and_both_engines(seed, size):
    model = random_model(seed, size)
    measures = ["var(failures)", "prob(failures == 1 and module == 1)", "rate(failures)", "ever(failures > module)"]
    assert_methods_agree(model, measures, [0, 0.2, 3], ["uniformization", "squaring", "laguerre"])
    for engine in ENGINES:
        assert_agrees(model, ["mean(failures + 1)", "mean(module)"], [0, 0.2, 3], engine=engine, seed=seed)


@pytest.mark.parametrize("model", [MODEL, random_model(1, 200)], ids=["3 modules", "200 modules"])
def test_the_moments_of_section_3(model):
    d0, d1, pi, z = closed_forms(model)
    q, one, rate, eye = d0 + d1, d1.sum(axis=1), pi @ d1.sum(axis=1), np.eye(len(pi))
    assert modules.failure_rate(model) == pytest.approx(rate, rel=1e-12)
    assert modules.mean_asymptote(model) == pytest.approx((rate, (model.start - pi) @ z @ one), rel=1e-9)
    assert_solves(model, "mean(failures)", 500, [500 * rate + (model.start - pi) @ z @ one], truth_error=1e-12)
    variance = (rate + 2 * pi @ d1 @ z @ one - 2 * rate**2) * 2 - 2 * pi @ d1 @ (eye - linalg.expm(2 * q)) @ z @ z @ one
    assert modules.stationary_variance(model, 2)[0] == pytest.approx(variance, rel=1e-10)
    covariance = pi @ d1 @ (eye - linalg.expm(q)) @ linalg.expm(0.3 * q) @ (eye - linalg.expm(2 * q)) @ z @ z @ one
    assert modules.stationary_covariance(model, 1, 2, gap=0.3) == pytest.approx(covariance, rel=1e-8)


def test_the_checked_figures():
    assert modules.failure_rate(MODEL) == pytest.approx(0.8091666667, rel=0, abs=1e-10)
    assert modules.stationary_variance(MODEL, 1)[0] == pytest.approx(0.9244824956, rel=0, abs=1e-10)
    distances = [modules.poisson_distance(MODEL, 2, epsilon=epsilon) for epsilon in (1, 0.1, 0.01, 0.001)]
    assert_allclose(distances, [5.3122e-2, 5.3118e-3, 5.3590e-4, 5.3638e-5], rtol=1e-5)
    assert_allclose(modules.failures_law(MODEL, 2)[[0, 2]], [0.24697034003298943, 0.23044295094904846], rtol=1e-12)


def test_the_renewal_process_of_failures():
    (d0, d1, pi, _), renewal = closed_forms(MODEL), modules.renewal(MODEL)
    assert_allclose(renewal.kernel(0.7), (np.eye(3) - linalg.expm(0.7 * d0)) @ np.linalg.solve(-d0, d1), rtol=1e-12)
    assert_allclose(renewal.jumps, renewal.kernel(500), rtol=1e-12)
    assert_allclose(renewal.at_failures @ renewal.jumps, renewal.at_failures, rtol=1e-12)
    assert_allclose(
        renewal.mean_times, [solved(MODEL.replace(start=i), "time_to(failures == 1)")[0] for i in (1, 2, 3)], rtol=1e-12
    )
    # The delayed first step from (5) is the first failure from π.
    delayed = integrate.quad_vec(lambda s: renewal.jumps - renewal.kernel(s), 0, 0.7)[0] / renewal.mean_times[:, None]
    assert_allclose(renewal.over_time @ delayed, pi @ renewal.kernel(0.7), rtol=1e-9)


@pytest.mark.parametrize("size", [3, 200])
def test_rates_a_million_apart(size):
    """With one failure rate everywhere the count is Poisson, however the modules switch."""
    model = random_model(2, size, 1e6, failure_rates=[1e-3] * size, switch_failure=None)
    t = np.array([1e-4, 1, 5e3])
    assert_solves(model, ["var(failures)", "prob(failures == 2)"], t, [*(1e-3 * t), *stats.poisson.pmf(2, 1e-3 * t)])


def test_the_filter_is_calibrated_and_beats_the_prior():
    model = MODEL.replace(failure_rates=[0.1, 0.5, 8.0])
    traces = [srsim.trace(model, 1.0, seed=1, replication=k) for k in range(500)]
    active = np.array([trace["module"].iloc[-1] == 3 for trace in traces])
    filtered = np.array(
        [modules.active_module(model, trace["time"][trace["failures"].diff() > 0], 1.0)[0, 2] for trace in traces]
    )

    def miscalibration(chances):
        weights = filtered - filtered.mean()
        return abs(weights @ (active - chances)) / np.sqrt(weights**2 @ (chances * (1 - chances)))

    assert miscalibration(filtered) < 4 < miscalibration(np.full(500, filtered.mean()))


def test_the_filter_by_matrix_exponentials_and_after_a_long_silence():
    d0, d1, _, _ = closed_forms(MODEL)
    law = MODEL.start @ linalg.expm(0.4 * d0) @ d1 @ linalg.expm(0.6 * d0) @ d1
    values, vectors = np.linalg.eig(d0.T)
    settled = vectors[:, values.real.argmax()].real
    assert_allclose(
        modules.active_module(MODEL, [0.4, 1], [1, 1e9]), [law / law.sum(), settled / settled.sum()], rtol=1e-10
    )


class TestSemiMarkov:
    model = srsim.load("modules-semi-markov").model

    def lambda_star(self):
        routing, means = (
            np.array(self.model.routing),
            np.array([[0, 0.75, np.exp(-0.875)], [0.75 * np.sqrt(np.pi)] * 3, [0.6] * 3]),
        )
        nu, mean = linalg.null_space(routing.T - np.eye(3))[:, 0], (routing * means).sum(axis=1)
        return nu @ (mean * self.model.failure_rates + (routing * self.model.switch_failure).sum(axis=1)) / (nu @ mean)

    def test_the_solver_gives_lambda_star(self):
        rate = self.lambda_star()
        assert modules.failure_rate(self.model) == pytest.approx(rate, rel=1e-12)
        assert_solves(self.model, "rate(failures)", [0, 30, np.inf], [rate] * 3, within=1e-8)
        assert_solves(self.model.replace(start=2), "mean(failures / t)", np.inf, [rate])

    @pytest.mark.parametrize("engine", ENGINES)
    def test_only_the_stationary_start_follows_the_line_of_lambda_star(self, engine):
        options = {"against": lambda t: self.lambda_star() * t, "engine": engine, "seed": 1, "tolerance": 0.04}
        assert validation.check(self.model, "mean(failures)", [0.3, 1, 4], **options).verdict == "agrees"
        fresh = self.model.replace(start=2)
        assert validation.check(fresh, "mean(failures)", [0.3, 1, 4], **options).verdict == "disagrees"

    def test_exponential_sojourns_are_the_markov_model(self):
        rates = -np.diag(MODEL.generator)
        routing, measures = (
            np.eye(3) + np.array(MODEL.generator) / rates[:, None],
            ["var(failures)", "prob(module == 3)", "reliability", "time_to(failures > 0)"],
        )
        for make in (lambda rate: Exponential(rate=rate), lambda rate: PhaseType(initial=[1], generator=[[-rate]])):
            twin = MODEL.replace(generator=None, routing=routing, sojourn=[make(rate) for rate in rates])
            assert_solves(twin, measures, [0, 0.5, 4], solved(MODEL, measures, [0, 0.5, 4]), truth_error=1e-12)

    @pytest.mark.parametrize("start", [2, "stationary"])
    def test_the_first_failure(self, start):
        measures = ["reliability", "ever(failures >= 1)", "time_to(failures == 1)"]
        assert_agrees(self.model.replace(start=start), measures, [0, 0.4, 2], engine="compiled", seed=1)

    def test_clockwork_switching_has_a_long_run_rate(self):
        model = Modules(
            routing=[[0, 1], [1, 0]],
            sojourn=[Fixed(value=0), Fixed(value=2)],
            failure_rates=[9, 1],
            switch_failure=[[0, 0.5], [0, 0]],
        )
        assert [modules.failure_rate(model), solved(model, "rate(failures)", np.inf)[0]] == pytest.approx(
            [1.25, 1.25], rel=1e-12
        )


@pytest.mark.parametrize(
    "law", [*(law for law, _ in CASES), as_law(stats.triang(0.3))], ids=lambda law: type(law).__name__
)
def test_residual_sojourns(law):
    rng, points = np.random.default_rng(1), np.linspace(0, 4 * law.mean, 20_001)
    curve = integrate.cumulative_trapezoid(law.sf(points), points, initial=0) / law.mean

    def gap(draws):
        return np.abs(np.searchsorted(np.sort(draws), points) / len(draws) - curve).max()

    draws = residual_draws(law, rng, 50_000)
    assert gap(draws) < 0.01 < gap(1.1 * draws)  # the DKW bound at a level of 1e-4


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        (
            {"generator": [[-1, 1, 0], [1, -1, 0], [1, 1, -2]], "start": "stationary"},
            "start: .*reducible: module 1 never leads to module 3",
        ),
        ({"switch_failure": [[0, 0.1], [0.1, 0]]}, "switch_failure: has 2 entries, but generator has 3 modules"),
        ({"failure_rates": [1, 2]}, "failure_rates: has 2 entries"),
        ({"generator": [[-1, 2, 0], [1, -1, 0], [1, 1, -2]]}, r"generator\[0\]: .*its diagonal must be -2"),
        ({"generator": [[1, -1, 0], [1, -1, 0], [1, 1, -2]]}, "negative rate"),
        ({"routing": np.eye(3)}, "either generator, or both"),
        ({"start": "steady"}, "start: .*'steady'"),
    ],
)
def test_bad_models(changes, cause):
    with pytest.raises(srsim.InputError, match=cause):
        MODEL.replace(**changes)


@pytest.mark.parametrize("engine", ENGINES)
def test_paths_end_in_a_module_that_neither_fails_nor_switches(engine):
    model = Modules(generator=[[-1, 1], [0, 0]], failure_rates=[2, 0], switch_failure=[[0, 0.5], [0, 0]])
    assert_solves(model, "mean(failures)", np.inf, [2.5])
    assert_agrees(model, "mean(failures)", [1, np.inf], engine=engine, seed=1)


def test_the_variance_of_a_large_count():
    poisson = Modules(generator=[[0]], failure_rates=[0.7])
    assert_solves(poisson, "var(failures)", 12345.678, [0.7 * 12345.678], within=1e-9)


def test_the_covariance_of_long_intervals():
    _, d1, pi, z = closed_forms(MODEL)
    limit = pi @ d1 @ (np.eye(3) - pi) @ z @ z @ d1.sum(axis=1)
    assert modules.stationary_covariance(MODEL, 1e9, 1e9) == pytest.approx(limit, rel=1e-9)
