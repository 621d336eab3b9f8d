"""Fixed and empirical durations, against every path worked out in exact fractions."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
from scipy import integrate, special
from support import SCENARIOS, alternating, assert_methods_agree, assert_solves

import analytic
import srsim
from srsim.laws import Empirical, Exponential, Fixed
from srsim.models.components import Component, Components
from srsim.models.modules import Modules


def histories(lifetimes, repairs, horizon, now=0, is_up=True):
    """Every list of (time, change in the number down) up to the horizon, with its chance."""
    for duration in (durations := lifetimes if is_up else repairs):
        end, chance = now + Fraction(str(duration)), Fraction(1, len(durations))
        if end > horizon:
            yield [], chance
        else:
            for rest, its_chance in histories(lifetimes, repairs, horizon, end, not is_up):
                yield [(end, 1 if is_up else -1), *rest], chance * its_chance


def outcomes(parts, needed, horizon):
    """As rows over all paths of a system: the chance, the uptime, the failures, and whether it is up."""
    found, spare = [], len(parts) - needed
    for paths in itertools.product(*(list(histories(*part, horizon)) for part in parts)):
        down = failures = uptime = last = 0
        for time, change in sorted(event for events, _ in paths for event in events):  # repairs first
            uptime, last, down = uptime + (time - last) * (down <= spare), time, down + change
            failures += change > 0 and down == spare + 1
        uptime += (horizon - last) * (down <= spare)
        found.append([math.prod(chance for _, chance in paths), uptime, failures, down <= spare])
    return np.array(found, dtype=float).T


def system(parts, needed):
    laws = [[Empirical(values=values) for values in part] for part in parts]
    return Components(components=[Component(failure=life, repair=repair) for life, repair in laws], needed=needed)


def test_a_fixed_cycle():
    scenario = srsim.load(SCENARIOS / "solvers" / "fixed-cycle.toml")
    assert_solves(scenario.model, scenario.measures, scenario.times, [0.92])
    assert_solves(scenario.model, ["mean(uptime / t)", "var(down)", "prob(failures == 1e6)"], 1e9, [0.9, 0, 1])


@pytest.mark.parametrize(
    ("parts", "needed", "horizon"),
    [
        ([([900], [100]), ([314.159265], [33.3])], 2, 25_000),
        ([([0.1], [0.2]), ([0.3], [0.1]), ([0.2], [0.2])], 2, 6),  # failures and repairs coincide
        ([([800, 900, 1000.5], [50, 100]), ([300], [20])], 1, 2500),
    ],
)
def test_systems_of_discrete_components(parts, needed, horizon):
    chance, *values = outcomes(parts, needed, horizon)
    measures = ["mean(uptime)", "mean(failures)", "availability"]
    assert_solves(system(parts, needed), measures, horizon, np.array(values) @ chance)


def test_every_measure_of_one_component_with_no_common_span():
    part = ([1, 2, 2.718281828], [0.1, 0.3])
    chance, uptime, failures, up = outcomes([part], 1, 6)
    truth = {
        "availability": up,
        "var(uptime)": (uptime - uptime @ chance) ** 2,
        "prob(uptime >= 5.4)": uptime >= 5.4,
        "mean(failures * uptime)": failures * uptime,
        "ever(failures == 3)": failures >= 3,
        "rate(uptime)": up,
    }
    for model in (system([part], 1), alternating(*(Empirical(values=values) for values in part))):
        assert_solves(model, list(truth), 6, np.array(list(truth.values())) @ chance)


def test_a_cycle_with_no_common_span_after_millions_of_turns():
    model, t = alternating(Fixed(value=math.pi), Fixed(value=0.3)), 1e7
    turns, rest = divmod(Fraction(t), Fraction(math.pi) + Fraction(0.3))
    assert rest < math.pi
    assert_solves(model, ["mean(failures)", "mean(uptime)"], t, [turns, t - 0.3 * turns])


def test_a_time_with_too_many_cycles_leaves_the_earlier_ones():
    parts = [([0.7], [0.1]), ([3.14159], [0.3])]
    chance, _, failures, _ = outcomes(parts, 2, 20)
    with pytest.raises(analytic.AccuracyError, match=r"at t = 1e\+09") as missed:
        analytic.solve(system(parts, 2), "mean(failures)", [20, 1e9])
    assert missed.value.curves.to_frame()["value"][0] == pytest.approx(failures @ chance, rel=1e-12)


def test_modules_with_fixed_sojourns():
    laws = [Fixed(value=1), Fixed(value=math.sqrt(2))]
    model = Modules(routing=[[0, 1], [1, 0]], sojourn=laws, failure_rates=[0.3, 2], switch_failure=[[0, 0.5], [0, 0]])
    inside = 0.3 * 2 + 2 * 2  # by t = 4 it has spent 2 in either module, and left the first twice
    assert_solves(model, ["mean(failures)", "var(failures)"], 4, [inside + 1, inside + 0.5], method="enumeration")


def test_the_lattice_agrees_with_enumeration():
    model = alternating(Empirical(values=[1, 2, 2.5]), Fixed(value=0.5))
    assert_methods_agree(model, ["mean(uptime)", "mean(failures)"], [0, 0.2, 2.5, 7], ["enumeration", "lattice"], 1e-6)


def test_a_fixed_cycle_in_series_with_an_exponential_component():
    parts = [
        Component(failure=Fixed(value=9), repair=Fixed(value=1)),
        Component(failure=Exponential(rate=0.1), repair=Exponential(rate=0.9)),
    ]

    def up(t):
        return 0.9 + 0.1 * math.exp(-t)

    uptime = sum(integrate.quad(up, *span)[0] for span in [(0, 9), (10, 19), (20, 25)])
    failures = 0.1 * uptime + up(9) + up(19)
    assert_solves(Components(components=parts, needed=2), ["mean(uptime)", "mean(failures)"], 25, [uptime, failures])


def test_fixed_repairs_in_parallel():
    def down(t):  # failure k + 1 comes after k repairs and k + 1 lifetimes
        k = np.arange(5)
        return np.sum(special.gammainc(k + 1, (t - k).clip(0)) - special.gammainc(k + 1, (t - k - 1).clip(0)))

    model = Components(components=[Component(failure=Exponential(rate=1), repair=Fixed(value=1), count=2)], needed=1)
    downtime = integrate.quad(lambda t: down(t) ** 2, 0, 3.5, points=[1, 2, 3])[0]
    assert_solves(model, "mean(t - uptime)", 3.5, [downtime], within=1e-7)


def test_the_long_run_of_a_periodic_system_is_its_average():
    assert_solves(system([([900], [100])], 1), ["mean(uptime / t)", "availability"], math.inf, [0.9, 0.9])


def test_periodic_components_are_not_taken_to_be_independent_in_the_long_run():
    """These two are always down together, so the product of their averages would be 0.01 in place of 0.1."""
    with pytest.raises(srsim.NoAnswerError, match="keep in step"):
        analytic.solve(system([([9], [1]), ([9], [1])], 1), "unavailability", math.inf)
