"""Named components, and any condition over them for `up`."""

import math

import numpy as np
import pytest
from support import ENGINES, assert_agrees, assert_methods_agree, assert_solves, solved

import srsim
import validation
from srsim.laws import Exponential, Fixed, Weibull
from srsim.models import Components

REPAIR = Exponential(rate=2)
BRIDGE = "(a and d) or (b and e) or (a and c and e) or (b and c and d)"


def system(up, names="abcde", repair=REPAIR, **more):
    failure = Exponential(rate=0.5)
    return Components(
        components=[{"name": name, "failure": failure, "repair": repair} for name in names], up=up, **more
    )


def bridge(p):
    return 2 * p**2 + 2 * p**3 - 5 * p**4 + 2 * p**5


@pytest.mark.parametrize("method", ["product", "markov"])
def test_a_bridge_has_its_reliability_polynomial(method):
    times = np.array([0.3, 2, math.inf])
    works = 0.8 + 0.2 * np.exp(-2.5 * times)
    assert_solves(system(BRIDGE), ["availability", "mean(c)"], times, [*bridge(works), *works], method=method)
    assert_solves(system(BRIDGE, repair=None), "time_to(up == 0)", None, [49 / 60 / 0.5], method=method)


def test_the_two_methods_count_the_same_failures():
    measures = [
        "mean(failures)",
        "rate(failures)",
        "rate(a + up)",
        "prob(up == 0 and c == 1)",
        "mean(integral(a * up))",
    ]
    assert_methods_agree(system(BRIDGE), measures, [0.5, 3], ["product", "markov"], accuracy=1e-7)


def test_two_pairs_in_series_with_general_laws():
    lifetime = Weibull(shape=2, scale=3)
    pairs = Components(
        components=[{"name": n, "failure": lifetime, "count": 2} for n in ("web", "db")], up="web and db >= 1"
    )
    assert_solves(pairs, "reliability", [1, 3], (1 - lifetime.cdf([1, 3]) ** 2) ** 2)


@pytest.mark.parametrize("engine", ENGINES)
def test_the_engines_agree_with_the_solvers(engine):
    measures = ["unavailability", "mean(failures)", "mean(b)", "time_to(a == 0 and c == 0)"]
    assert_agrees(
        system("a and (b or c)", "abc", repair=Fixed(value=0.5), crews=1), measures, [1, 3], engine=engine, seed=1
    )


@pytest.mark.parametrize("options", [{"engine": "compiled"}, {"engine": "simpy"}, {"rare": True}])
def test_a_system_that_starts_down_and_that_a_repair_can_bring_down(options):
    model, measures = system("a + b == 1", "ab"), ["availability", "mean(failures)"]
    found = validation.check(model, measures, [0.5, 2], replications=3000, tolerance=0.2, seed=1, **options)
    assert found.verdict == "agrees"
    assert solved(model, "availability", 0)[0] == 0


def test_a_check_tells_two_structures_apart():
    other = solved(system("(a and b) or c", "abc"), "unavailability", [2])
    found = validation.check(
        system("a and (b or c)", "abc"), "unavailability", [2], against=other, replications=10_000, seed=1
    )
    assert found.verdict == "disagrees"


def test_names_go_with_needed_too():
    model = system(None, "abc", needed=2)
    assert model.observables == ("up", "down", "failures", "uptime", "a", "b", "c")
    assert_agrees(model, ["prob(up == 1 and a == 0)", "mean(failures)"], [2], engine="compiled", seed=1)
    assert set(srsim.trace(model, 20, seed=1).eval("a + b + c + down")) == {3}


def test_a_parameter_in_the_condition_is_put_in(tmp_path):
    path = tmp_path / "disks.toml"
    path.write_text(
        'times = [1]\nmeasures = ["availability"]\n[parameters]\nk = 2\n'
        '[model]\nkind = "components"\nup = "disks >= k"\n'
        'components = [{ name = "disks", count = 3, failure = { law = "exponential", rate = 1 } }]\n'
    )
    model = srsim.load(path, {"k": 3}).model
    assert Components(**model.to_dict()) == model
    assert_solves(model, "availability", 1, [math.exp(-3)])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"up": "a and z"}, "up: .*unknown component 'z'"),
        ({"up": "a + b"}, "where a condition belongs"),
        ({"up": 1}, "must be a condition in quotes"),
        ({"up": "a", "needed": 1}, "needed"),
        ({"up": None}, "needed"),
        ({"up": "a", "names": "aa"}, r"components\[1\].name: 'a' is also"),
        ({"up": "a", "names": ["a", "down"]}, "call it 'down_'"),
        ({"up": "a", "names": ["a", "web server"]}, "call it 'web_server'"),
    ],
)
def test_a_bad_structure_says_what_to_change(arguments, message):
    with pytest.raises(srsim.InputError, match=message):
        system(**arguments)
