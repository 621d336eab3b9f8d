"""Forcing and splitting, against exact answers that plain simulation could never reach."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import solved

import srsim
import validation
from srsim.laws import Empirical, Exponential, Fixed, Gamma, Hyperexponential, Lognormal, PhaseType, Uniform, Weibull
from srsim.models.components import Components
from srsim.models.net import Net

GROWING = """
times = [200]
measures = ["prob(up == 0)"]
[model]
kind = "components"
needed = 1
components = [
  { growth = { omega = 0.5, zeta_sup = 0.01, zeta_inf = 0.0006 }, repair = { law = "exponential", rate = 1 } },
  { growth = { omega = 0.3, zeta_sup = 0.02, zeta_inf = 0.0015 }, repair = { law = "exponential", rate = 2 } },
  { growth = { omega = 0.7, zeta_sup = 0.005, zeta_inf = 0.0003 }, repair = { law = "exponential", rate = 1.5 } },
]
"""


def parts(*pairs, needed=1, **more):
    def law(value):
        return Exponential(rate=value) if isinstance(value, int | float) else value

    listed = [{"failure": law(fails), "repair": law(mends), "count": count} for fails, mends, count in pairs]
    return Components(components=listed, needed=needed, **more)


def assert_finds(model, measures, times, truth=None, replications=1500, within=0.2):
    """The truth is within four standard errors, and those are small enough to reject a value that is `within` off."""
    truth = solved(model, measures, times) if truth is None else np.array(truth)
    found = srsim.simulate(model, measures, times, rare=True, replications=replications, seed=1, jobs=1)
    frame = found.to_frame().assign(truth=truth)
    assert found.precision_reached, found
    assert (abs(frame["estimate"] - truth) <= 4 * frame["stderr"] + 1e-12 * truth).all(), frame
    assert (4 * frame["stderr"] <= within * truth).all(), frame


def test_the_command_reaches_one_in_a_billion_and_rejects_a_wrong_curve(cli, tmp_path):
    (path := tmp_path / "three.toml").write_text(GROWING)
    exact = solved(srsim.load(path).model, "prob(up == 0)", 200)[0]
    assert 0.5e-9 < exact < 2e-9
    outcome = cli("simulate", path, "--rare", "--precision", 0.1, "--seed", 1, "--format", "csv")
    row = pd.read_csv(io.StringIO(outcome.out)).iloc[0]
    assert outcome.status == 0
    assert abs(row["estimate"] - exact) < 4 * row["stderr"] < 0.21 * exact
    assert row["effective"] > 100
    options = ("--rare", "--seed", 1, "--tolerance", 0.2, "-n", 2000)
    assert cli("validate", path, *options).status == 0
    (wrong := tmp_path / "wrong.csv").write_text(f"t,value\n200,{1.3 * exact}\n")
    assert cli("validate", path, *options, "--against", wrong).status == 1


@pytest.mark.parametrize(
    "model",
    [
        parts((Weibull(shape=0.7, scale=900), Weibull(shape=2, scale=1), 1), (Weibull(shape=2, scale=300), 1, 2)),
        parts((Gamma(shape=2, rate=1e-3), Fixed(value=2), 1), (1e-6, Lognormal(mu=0, sigma=1), 1)),
        parts((Hyperexponential(weights=[0.1, 0.9], rates=[1e-3, 1e-5]), Empirical(values=[1, 3]), 2)),
        parts((stats.lomax(2, scale=1e5), Uniform(low=0, high=3), 2)),
    ],
    ids=["weibull", "gamma, fixed, lognormal", "hyperexponential, empirical", "scipy, uniform"],
)
def test_any_law(model):
    assert_finds(model, "unavailability", 40, replications=1000, within=0.3)


def test_every_kind_of_measure():
    model = parts((1e-5, 1, 1), (1e-3, 0.5, 1))
    measures = ["mean(failures)", "prob(failures > 0)", "ever(up == 0)", "mean(t - uptime)", "mean(down)"]
    assert_finds(model, measures, [0, 10], replications=1000)
    exact = solved(model, "mean(failures)", [9.5, 10.5])
    assert_finds(model, "rate(failures)", 10, np.diff(exact), replications=1000)
    availability = srsim.simulate(model, "availability", 10, rare=True, replications=1000, seed=1).to_frame()
    assert 1 - availability["estimate"][0] == pytest.approx(solved(model, "unavailability", 10)[0], rel=0.2)


def test_the_queue_for_a_crew_is_first_come_first_served():
    assert_finds(parts((1e-4, 2, 2), (1e-3, 0.2, 1), crews=1), "unavailability", 10)


@pytest.mark.slow
def test_many_components_are_grouped():
    model = parts(*[(1e-3 * (1 + i / 5), 1 + i / 10, 1) for i in range(14)], needed=11)
    assert_finds(model, "unavailability", 5, replications=600, within=0.3)


def test_a_long_climb_has_the_poisson_tail():
    births = Net(places={"X": 0}, transitions=[{"name": "birth", "outputs": {"X": 1}, "rate": 1}])
    assert_finds(births, "prob(X >= 14)", 2, [stats.poisson.sf(13, 2)], replications=4000, within=0.35)


def test_a_rare_immediate_choice():
    net = Net(
        places={"on": 1, "hit": 0, "lost": 0},
        transitions=[
            {"name": "fault", "inputs": {"on": 1}, "outputs": {"hit": 1}, "rate": 2},
            {"name": "covered", "inputs": {"hit": 1}, "outputs": {"on": 1}, "weight": 1 - 1e-12},
            {"name": "missed", "inputs": {"hit": 1}, "outputs": {"lost": 1}, "weight": 1e-12},
        ],
    )
    assert_finds(net, ["mean(lost)", "mean(missed)", "ever(hit == 1)"], 3, [6e-12, 6e-12, 1 - np.exp(-6)])


@pytest.mark.parametrize(
    ("memory", "law"), [("age", Weibull(shape=3, scale=2)), ("age", Fixed(value=1.5)), ("enabling", Fixed(value=1.5))]
)
@pytest.mark.slow
def test_clocks_follow_the_same_rules_as_in_a_kernel(memory, law):
    net = Net(
        places={"on": 1, "off": 0, "jobs": 0},
        capacities={"jobs": 3},
        transitions=[
            {"name": "stop", "inputs": {"on": 1}, "outputs": {"off": 1}, "rate": 0.7},
            {"name": "go", "inputs": {"off": 1}, "outputs": {"on": 1}, "rate": "1 + jobs"},
            {"name": "make", "inhibitors": {"off": 1}, "outputs": {"jobs": 1}, "law": law, "memory": memory},
            {"name": "serve", "inputs": {"jobs": 1}, "law": Uniform(low=1, high=5), "servers": "infinite"},
            {"name": "drop", "inputs": {"jobs": 1}, "guard": "jobs > 1", "rate": 0.5},
        ],
    )
    asked = (["mean(jobs)", "mean(serve)"], 8)
    plain = srsim.simulate(net, *asked, replications=300_000, seed=2).to_frame()["estimate"]
    assert_finds(net, *asked, plain, replications=5000, within=0.15)


def test_what_cannot_be_trusted_says_so(cli, tmp_path):
    model = parts((1e-4, 1, 3))
    few = srsim.simulate(model, "unavailability", 50, rare=True, replications=50, seed=1)
    assert not few.precision_reached
    assert few.to_frame()[["low", "high"]].to_numpy().tolist() == [[0, 1]]
    assert "effective replications" in few.notes[0]
    check = validation.check(model, "unavailability", 50, rare=True, replications=50, seed=1, against=[1e-3])
    assert check.verdict == "inconclusive"
    assert "too few replications carry" in repr(check)
    impossible = srsim.simulate(parts((Fixed(value=9), 1, 2)), "unavailability", 5, rare=True, seed=1, jobs=1)
    assert "no path scored" in impossible.notes[0]
    assert impossible.replications <= 20_000
    others = srsim.simulate(model, ["var(down)", "ever(down == 2)"], [5, np.inf], rare=True, replications=500)
    assert others.to_frame()["estimate"].isna().tolist() == [True, True, False, True]
    assert not others.precision_reached
    refused = cli("simulate", "repair", "--rare")
    assert (refused.status, "'components' and 'net'" in refused.err) == (2, True)


def test_the_jobs_do_not_change_the_result():
    one, two = (
        srsim.simulate(parts((1e-4, 1, 2)), "unavailability", 5, rare=True, replications=900, seed=3, jobs=jobs)
        for jobs in (1, 2)
    )
    assert one.to_frame().equals(two.to_frame())


def test_a_rare_state_that_scores_much_is_not_hidden_by_a_common_one():
    assert_finds(parts((0.1, 1, 1), (1e-4, 1, 2)), "mean(down + 1e9 * (1 - up))", 20, replications=1000, within=0.3)


@pytest.mark.slow
def test_a_freakishly_long_repair_is_forced_or_else_distrusted():
    slow = Hyperexponential(weights=[0.99999, 1e-5], rates=[100, 1e-3])
    assert_finds(parts((1e-4, slow, 2)), "unavailability", 5000, within=0.5)
    listed = parts((1e-4, Empirical(values=[0.01] * 9999 + [1000]), 2))
    assert not srsim.simulate(listed, "unavailability", 5000, rare=True, replications=1000, seed=1).precision_reached


def test_a_duration_of_zero_can_bring_the_event_at_once():
    model = parts((Empirical(values=[0] + [100] * 99), 1, 3))
    assert validation.check(model, "unavailability", 0, rare=True, replications=200, seed=1).verdict == "inconclusive"


def test_a_phase_type_law_is_forced_like_its_gamma_law():
    erlang, ages = PhaseType(initial=[1, 0], generator=[[-2, 2], [0, -2]]), np.array([1e-7, 0.3, 4, 25])
    levels = Gamma(shape=2, rate=2)._integrated_hazard(ages)
    assert erlang._integrated_hazard(ages) == pytest.approx(levels, rel=1e-6)
    assert erlang._time_at(levels) == pytest.approx(ages, rel=1e-6)
