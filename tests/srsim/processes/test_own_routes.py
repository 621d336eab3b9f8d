"""SimPy's own stationary start and growth: right by theory, and able to catch a fault in the other routes'."""

import math

import numpy as np
import pytest
from law_cases import CASES
from scipy import integrate, stats
from support import assert_agrees, solved

import srsim
import validation
from srsim.base import chains
from srsim.laws import Exponential, Fixed, Gamma, Hyperexponential, Lomax, Uniform
from srsim.laws._fields import as_law
from srsim.models._nets import growth
from srsim.models.components import Component, Components
from srsim.models.modules import Modules
from srsim.models.net import Net
from srsim.models.system import System
from srsim.paths.starts import modules as kernel_starts
from srsim.processes._stationary import mid_sojourn, visit_shares

GROWTH = {"omega": 0.6, "zeta_sup": 2.0, "zeta_inf": 0.2}
SWAP = np.array([[0.0, 1.0], [1.0, 0.0]])


def starts(routing, laws, count):
    draw = mid_sojourn(routing, laws, np.random.default_rng(1))
    return np.array([draw() for _ in range(count)]).T


class TestStationaryStart:
    @pytest.mark.parametrize("step", [1.0, 1e-4, 1e-30])
    def test_visits_of_a_walk_that_seldom_climbs(self, step):
        """A birth-death chain, whose shares follow from detailed balance. It has period 2."""
        routing = np.array([[0, 1, 0, 0], [1, 0, step, 0], [0, 1, 0, step], [0, 0, 1, 0]])
        weights = np.array([1, 1 + step, step * (1 + step), step**2])
        shares = visit_shares(routing / routing.sum(axis=1, keepdims=True))
        np.testing.assert_allclose(shares, weights / weights.sum(), rtol=1e-11)

    def test_visits_of_two_groups_that_seldom_meet(self):
        routing = np.array([[0, 1, 0, 0], [1, 0, 1e-20, 0], [0, 3e-20, 0, 1], [0, 0, 1, 0]])
        np.testing.assert_allclose(visit_shares(routing), np.array([3, 3, 1, 1]) / 8, rtol=1e-11)

    @pytest.mark.parametrize(
        "law", [*(law for law, _ in CASES), as_law(stats.triang(0.3))], ids=lambda law: type(law).__name__
    )
    def test_the_rest_of_a_sojourn(self, law):
        points = np.linspace(0, 4 * law.mean, 4001)
        curve = integrate.cumulative_trapezoid(law.sf(points), points, initial=0) / law.mean

        def gap(draws):
            return np.abs(np.searchsorted(np.sort(draws), points) / len(draws) - curve).max()

        draws = starts(SWAP, [[law] * 2] * 2, 10_000)[2]
        assert gap(draws) < 0.0223 < gap(1.2 * draws)  # the DKW bound at a level of 1e-4

    @pytest.mark.parametrize(
        "law",
        [
            Lomax(shape=1.001, scale=0.001),
            Hyperexponential(weights=[1, 5e-19], rates=[2, 1e-18]),
            Gamma(shape=0.001, rate=0.001),
        ],
    )
    def test_a_mean_that_lies_far_out_in_the_tail_still_counts(self, law):
        module = starts(SWAP, [[law] * 2, [Fixed(value=3)] * 2], 4000)[0]
        share = stats.binomtest(int((module == 0).sum()), 4000).proportion_ci(1 - 1e-4)
        assert 0.2 < share.low < 1 / (1 + 3) < share.high < 0.3

    def test_the_next_module_is_weighted_by_the_sojourn_before_it(self):
        routing = np.array([[0, 0.5, 0.5], [1, 0, 0], [1, 0, 0]])
        laws = [[None, Fixed(value=1), Fixed(value=5)], [Fixed(value=0)] * 3, [Fixed(value=2)] * 3]
        module, following, _ = starts(routing, laws, 4000)
        counts = [((module == i) & (following == j)).sum() for i, j in [(0, 1), (0, 2), (2, 0)]]
        assert stats.chisquare(counts, [500, 2500, 1000]).pvalue > 1e-4


def shifted(original):
    return lambda *arguments: np.roll(original(*arguments), 1, axis=0)


def with_swapped_rates(original):
    def replaced(self, rule, transition, grown):
        if transition.growth:
            transition = transition.replace(growth=transition.growth.replace(zeta_sup=0.2, zeta_inf=2.0))
        return original(self, rule, transition, grown)

    return replaced


def losing_fresh_tokens_first(original):
    return lambda *arguments: [
        one.replace(weight=1e9) if one.name.endswith("lost_fresh") else one for one in original(*arguments)
    ]


def semi_markov():
    sojourn = [Gamma(shape=3, rate=1), Uniform(low=0, high=1), Exponential(rate=2)]
    routing = [[0, 0.9, 0.1], [1, 0, 0], [0.5, 0.5, 0]]
    return Modules(routing=routing, sojourn=sojourn, failure_rates=[3, 0, 0.5], start="stationary")


def markov():
    return Modules(generator=[[-1, 1, 0], [4, -5, 1], [1, 1, -2]], failure_rates=[3, 0, 0.5], start="stationary")


def system():
    return System(modules=semi_markov())


def growing_net():
    fail = {"name": "failures", "inputs": {"A": 1}, "growth": GROWTH, "servers": "infinite"}
    return Net(places={"A": 4}, transitions=[fail, {"name": "steal", "inputs": {"A": 2}, "rate": 8}])


def growing_components():
    return Components(components=[Component(growth=GROWTH, repair=Exponential(rate=1), count=2)], needed=2)


@pytest.mark.parametrize(
    ("build", "owner", "name", "fault"),
    [
        (markov, chains, "stationary_visits", shifted),
        (markov, Modules, "_stationary_pairs", lambda _: lambda model: model._routing() / 3),
        (semi_markov, chains, "stationary_visits", shifted),
        (semi_markov, Modules, "_mean_sojourns", lambda _: lambda model: model._routing()),
        (growing_net, growth.Transformation, "_replaced", with_swapped_rates),
        (growing_net, growth.Transformation, "_sorting", losing_fresh_tokens_first),
        (growing_components, Component, "_lifetimes", lambda old: lambda one: (0.1, *old(one)[1:])),
    ],
)
def test_simpy_catches_a_fault_that_the_kernel_and_the_solver_share(monkeypatch, build, owner, name, fault):
    def verdict(engine, count):
        options = {"engine": engine, "replications": count, "seed": 1, "tolerance": 0.15, "jobs": 1}
        return validation.check(build(), "mean(failures)", [0.3], **options).verdict

    assert verdict("simpy", 4000) == "agrees"
    monkeypatch.setattr(owner, name, fault(getattr(owner, name)))
    assert verdict("simpy", 4000) == "disagrees"
    if name != "_mean_sojourns":  # there the solver's own residual law does not fit the start
        assert verdict("compiled", 20_000) == "agrees"


@pytest.mark.parametrize("build", [semi_markov, system])
def test_simpy_never_runs_the_kernels_stationary_start(monkeypatch, build):
    model = build()
    monkeypatch.delattr(kernel_starts, "residual_draws")
    for law in srsim.laws.NAMED:
        monkeypatch.setattr(law, "_residual_draws", None)
    truth = 0.5 * solved(semi_markov(), "rate(failures)", math.inf)[0]  # a stationary mean is linear
    assert_agrees(model, "mean(failures)", [0.5], against=[truth], engine="simpy", seed=1)
    assert len(srsim.trace(model, 1, seed=1))
    assert len(srsim.generate(model, projects=3, until=1, engine="simpy", seed=1).truth()) == 3


class TestGrowth:
    def test_the_lifetimes_of_tokens_are_hyperexponential(self):
        fail = {"name": "fail", "inputs": {"A": 1}, "growth": GROWTH, "servers": "infinite"}
        model, t = Net(places={"A": 5}, transitions=[fail]), np.array([0, 0.5, 3])
        truth = {"mean(A)": 3 * np.exp(-2 * t) + 2 * np.exp(-0.2 * t), "mean(A_fresh)": 3 * np.exp(-2 * t)}
        assert_agrees(model, list(truth), t, against=truth, engine="simpy", seed=1)

    @pytest.mark.parametrize(
        "transitions",
        [
            [{"inputs": {"A": 1}, "outputs": {"A": 1}, "servers": 2}],
            [{"inputs": {"A": 1, "B": 1}, "outputs": {"B": 1}, "servers": "infinite"}],
            [{"inputs": {"A": 1, "B": "min(B, 1)"}, "servers": 3, "growth": GROWTH | {"place": "A"}}],
            [
                {"inputs": {"A": 1, "B": 1}, "growth": GROWTH | {"place": "A", "zeta_inf": 0}},
                {"inputs": {"B": 1}, "outputs": {"A": 1}, "growth": GROWTH | {"omega": 0.9}},
            ],
            [
                {"inputs": {"A": 1}, "outputs": {"B": 1}, "inhibitors": {"B": 3}, "servers": 2},
                {"inputs": {"A": "A", "B": 3}, "outputs": {"A": 1}, "growth": None, "weight": 1},
                {"inputs": {"A": 1}, "outputs": {"A": 1}, "guard": "B == 1"},
            ],
        ],
        ids=["put back", "tested place", "arc of 0", "two places", "immediate"],
    )
    def test_every_observable_is_as_in_the_transformed_net(self, transitions):
        named = [{"name": f"t{index}", "growth": GROWTH} | one for index, one in enumerate(transitions)]
        model = Net(places={"A": 3, "B": 1}, transitions=named)
        measures = [f"mean({name})" for name in model.observables] + ["ever(A_fresh == 1 and A == 2)"]
        frame = srsim.simulate(model, measures, [0.4, 2], replications=1500, seed=1, engine="simpy").to_frame()
        miss = abs(frame["estimate"] - solved(model, measures, [0.4, 2]))
        assert (miss <= 2.2 * (frame["high"] - frame["low"]) / 2 + 1e-9).all(), frame.assign(miss=miss)

    def test_names_that_are_taken_give_way_as_in_the_transformed_net(self):
        fail = {"name": "A_starts", "inputs": {"A": 1}, "growth": GROWTH | {"omega": 1}}
        model = Net(places={"A": 2, "A_fresh": 7}, transitions=[fail])
        last = srsim.trace(model, 0, seed=1).iloc[-1]
        assert last[["A_fresh", "A_fresh_", "A_starts_fresh_"]].tolist() == [7, 2, 2]
