"""Typed claims: their values, their transforms, their distance from the solver, and how a report shows them."""

import math
import re
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy import special, stats

import srsim
import validation
from srsim.formulas import parse_formula
from srsim.measures import Request, parse_claim
from srsim.scenarios import example_path
from validation._claims import typed_claim
from validation.reporting._mathml import mathml

POISSON = srsim.models.NHPP(intensity={"form": "constant", "rate": 2})
TIMES = [0, 1e-3, 0.7, 3.3, 41.5]


def claimed(claim, times, measure="mean(failures)"):
    request = Request.of(POISSON, measure, times)
    return typed_claim(request, request.measures[0], parse_claim(request.measures[0], claim))


TRANSFORMS = {
    "1 / (s + 2)": lambda t: np.exp(-2 * t),
    "1 / s**3": lambda t: t * t / 2,
    "1 / (s - 0.05)": lambda t: np.exp(0.05 * t),
    "(2 / (s + 2))**0.3 / s": lambda t: special.gammainc(0.3, 2 * t),
    "s / (s**2 + 900)": lambda t: np.cos(30 * t),
    "exp(-sqrt(s)) / s": lambda t: special.erfc(0.5 / np.sqrt(t + 1e-300)),
    "1 / (s * (1 + exp(-s)))": lambda t: 1.0 * (t % 2 < 1),
    "sum((-1)**k * binomial(60, k) / (s + k) for k in range(61))": lambda t: (-np.expm1(-t)) ** 60,
}


@pytest.mark.parametrize(("transform", "function"), TRANSFORMS.items(), ids=list(TRANSFORMS))
def test_inversion_is_within_its_error(transform, function):
    claim, truth = claimed({"laplace": transform}, TIMES), function(np.array(TIMES))
    assert (np.abs(claim.value - truth) <= claim.error + 1e-15).all()
    assert claim.error.max() < 1e-5 * np.abs(truth).max()


def test_inversion_is_honest_at_every_distance_from_a_jump_and_declines_on_it():
    times = 1 + np.concatenate([[0], *(sign * np.geomspace(1e-9, 0.1, 25) for sign in (-1, 1))])
    for transform, truth in (("exp(-s) / s", 1.0 * (times >= 1)), ("exp(-s) / s**2", np.maximum(times - 1, 0))):
        claim = claimed({"laplace": transform}, times)
        assert not (np.abs(claim.value - truth) > claim.error).any()
        assert np.isfinite(claim.value[[25, 50]]).all()
    on_it = claimed({"laplace": "exp(-s) / s"}, [1])
    assert np.isnan(on_it.value[0])
    assert "so near a kink or a jump" in on_it.missing
    assert not on_it.is_undefined


@pytest.mark.parametrize("t", [5, math.inf])
def test_a_pole_far_to_the_right_is_not_passed_over(t):
    assert "singularity" in claimed({"laplace": "1 / s + 1 / (s - 20)"}, [t]).missing


@pytest.mark.parametrize("claim", ["0.75 + exp(-4 * t) / 4", {"laplace": "(s + 3) / (s * (s + 4))"}])
def test_a_claim_has_its_limit_at_inf(claim):
    assert claimed(claim, [math.inf]).value == pytest.approx([0.75], rel=1e-14)


@pytest.mark.parametrize("claim", ["3 * t**2", {"laplace": "6 / s**3"}])
def test_a_rate_is_averaged_over_the_simulation_s_window(claim):
    assert claimed(claim, [2], "rate(failures)").value == pytest.approx([(2.1**3 - 1.9**3) / 0.2], rel=1e-7)


def changed(tmp_path, example, old, new):
    text = example_path(example).read_text("utf-8")
    assert old in text
    (path := tmp_path / "changed.toml").write_text(text.replace(old, new), "utf-8")
    return path


@pytest.mark.parametrize(
    ("example", "old", "new"),
    [
        ("availability-fixed-repair", "range(floor", "range(1, floor"),
        ("availability-gamma-repair", "lambda - lambda", "lambda - mu"),
        ("jelinski-moranda", "N + 1))", "N))"),
        ("testing-effort", "t**2 / 2))))", "t**2 / 2)))) if t < inf else a"),
    ],
)
def test_a_right_claim_agrees_and_its_neighbour_does_not(tmp_path, example, old, new):
    verdicts = [
        validation.check_scenarios(one, seed=1, replications=10**6).verdict
        for one in (example, changed(tmp_path, example, old, new))
    ]
    assert verdicts == ["agrees", "disagrees"]


def test_cancelling_terms_are_not_blamed():
    model = srsim.models.Debugging.jelinski_moranda(errors=120, rate=1)
    claim = "sum((-1)**k * binomial(N, k) * exp(-k * t) for k in range(N + 1))"
    found = validation.assert_agrees(
        model, "prob(errors == 0)", [0.1, 6], against=claim, parameters={"N": 120}, replications=30_000
    )
    assert found.to_frame()["value"].tolist() == pytest.approx(stats.expon.cdf([0.1, 6]) ** 120, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("factor", "words"), [(1, "equals the solver's curve"), (1.0000001, "DIFFERS from the solver")]
)
def test_the_solver_shows_what_no_simulation_could(factor, words):
    found = validation.check(POISSON, "mean(failures)", [1, 5], against=f"2 * t * {factor}", replications=10**5, seed=1)
    assert found.verdict == "agrees"
    assert words in found.summary()["explanation"][0]
    assert found.summary()["distance"][0] == pytest.approx(10 * (factor - 1), rel=1e-6, abs=1e-14)


def test_an_undefined_claim_is_inconclusive_and_says_where():
    found = validation.check(POISSON, "mean(failures)", [1, 5], against="2 * t * (t - 5) / (t - 5)", seed=1)
    assert found.verdict == "inconclusive"
    assert "the claim is undefined at t = 5: it divides by 0" in found.summary()["explanation"][0]


def test_a_measure_without_a_claim_keeps_the_solver_s_curve(tmp_path):
    path = changed(tmp_path, "tmr", "times =", 'measures = ["mean(down)", "prob(failures == 0)"]\ntimes =')
    table = validation.check_scenarios(path, replications=1000, seed=1).to_frame()
    is_typed = dict(zip(table["measure"], table["source"] == "your claim", strict=True))
    assert is_typed == {"mean(down)": False, "prob(failures == 0)": True, "time_to(up == 0)": True}


def test_the_report_typesets_claims_and_replays_what_was_set(tmp_path):
    checks = validation.check_scenarios("imperfect-debugging", parameters={"N": 3}, replications=1000, seed=1)
    checks.report(tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text("utf-8")
    assert [("<mfrac>" in one, "φ" in one) for one in re.findall("<math.*?</math>", page)] == [(True, True)] * 2
    assert "srsim validate imperfect-debugging --set N=3 " in re.sub("</?span>", "", page)


@pytest.mark.parametrize(
    ("text", "read"),
    [
        ("a - (b - c) - -a", "a−(b−c)−(−a)"),
        ("(a + b) * c", "(a+b)·c"),
        ("(-a)**b - a**b", "(−a)b−ab"),
        ("factorial(a + 1) * binomial(a, b)", "(a+1)!·(ab)"),
        ("sum(k + 1 for k in range(1, a + 1)) * lambda_1", "(∑k=1a(k+1))·λ1"),
        ("prod(k for k in range(a)) + pi", "(∏k=0a−1k)+π"),
        ("a if a < b else 1e-20", "{aif\N{NO-BREAK SPACE}a<b1·10−20otherwise"),
    ],
)
def test_typeset_formulas_keep_their_brackets(text, read):
    markup = mathml(parse_formula(text, ["a", "b", "c", "lambda_1"]), is_transform=False)
    assert "".join(ElementTree.fromstring(markup).itertext()) == read
