"""Sums, cancelling terms, limits, derivatives and the messages that point into a formula."""

import math
import re

import mpmath
import numpy as np
import pytest

import srsim
from srsim.formulas import (
    Parameters,
    UndefinedFormulaError,
    derivative,
    evaluate,
    parse_formula,
    precise,
    precise_in_time,
    with_rounding,
)
from srsim.formulas._functions import FUNCTIONS


def at(text, t=0.0, **table):
    parameters = Parameters.read(table)
    return precise_in_time(parse_formula(text, ["t", *parameters]), parameters.definitions, t)


@pytest.mark.parametrize(
    "text",
    [
        "sum(k * k for k in range(5))",
        "sum(k for k in range(3, 3)) + prod(k for k in range(4, 2))",
        "sum(k for k in range(10, 0, -3))",
        "sum(prod(j + k for j in range(k) if j != 1) for k in range(1, n + 1))",
        "sum(i * j for i in range(n) for j in range(i) if i + j > 2)",
        "sum(n for n in range(n)) + n",
        "sum([2**-k for k in range(n)])",
    ],
)
def test_sums_and_products_have_python_s_meaning(text):
    truth, parameters = eval(text, {"prod": math.prod, "n": 6}), Parameters.read({"n": 6})
    assert at(text, n=6).value == truth
    written_out = parameters.put_into(parse_formula(text.replace(" for ", " * x for ", 1), "xn"))
    assert evaluate(written_out, {"x": 1.0}) == truth


@pytest.mark.parametrize(
    ("text", "t", "truth"),
    [
        ("sum((-t)**k / factorial(k) for k in range(900))", 200, math.exp(-200)),
        ("sum((-1)**k * binomial(300, k) * exp(-k * t) for k in range(301))", 1, (1 - math.exp(-1)) ** 300),
        ("(1 - exp(-t)) / t", 1e-90, 1.0),
        ("log(1 + t) / t", 1e-90, 1.0),
        ("exp(-t) * t**1000 / factorial(1000)", 1000, float(mpmath.exp(-1000) * 1000**1000 / mpmath.factorial(1000))),
        ("floor(t / 0.1)", 0.3, 3),
        ("1 - 0.7 - t", 0.3, 0),
    ],
)
def test_floating_point_costs_no_digits(text, t, truth):
    value, error = at(text, t)
    assert value == pytest.approx(truth, rel=1e-13, abs=0)
    assert error <= 1e-15 * abs(truth)


def test_a_parameter_that_is_a_formula_keeps_its_digits():
    text = "sum(binomial(200, k) * (3 * q)**k * (-2)**(200 - k) for k in range(201))"  # (3q − 2)^200
    assert at(text, p=2, q="1 - 2 * p / 6").value == pytest.approx(1, rel=1e-14)


@pytest.mark.parametrize(
    ("text", "t", "truth"),
    [
        ("(1 + 1 / t)**t", math.inf, math.e),
        ("(1 + t) * exp(-t)", math.inf, 0),
        ("log(1 + t)", math.inf, math.inf),
        ("sqrt(t * t + t) - t", math.inf, 0.5),
        ("sin(t) / t", 0, 1),
        ("t**-0.5", 0, math.inf),
    ],
)
def test_limits(text, t, truth):
    assert at(text, t).value == pytest.approx(truth, rel=1e-14, abs=0)


@pytest.mark.parametrize(
    ("text", "t", "reason"),
    [
        ("1 / (t - 0.3)", 0.3, "divides by 0"),
        ("sqrt(-t)", 2, "sqrt(-2) has no value"),
        ("factorial(t)", 0.5, "factorial(0.5) has no value"),
        ("sin(t)", math.inf, "no limit"),
    ],
)
def test_a_formula_without_a_value_says_why(text, t, reason):
    with pytest.raises(UndefinedFormulaError, match=re.escape(reason)):
        at(text, t)


@pytest.mark.parametrize("text", ["9**9**9**9", "exp(exp(exp(exp(t))))", "factorial(10**30)", "gamma(1e300)"])
def test_huge_values_take_no_time(text):
    assert at(text, 9).value == math.inf


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("N * exp(-phii * t)", "Did you mean 'phi'? Choose from: t, N, phi (at character 10: 'phii * t)')"),
        ("n * t", "Did you mean 'N'?"),
        ("t + 2 ^ N", "Write a power as x ** 2"),
        ("2 N", "Write a product with *"),
        ("N(1 - t)", "For a product, write *"),
        ("ln(t)", "write log"),
        ("sum(k for k in [1, 2])", "an index runs over range"),
        ("sum(k for k in range(phi))", "range takes whole numbers, got 0.5"),
        ("sum(k for k in range(10**12))", "--limit terms=N"),
        ("sum(sum(j for j in range(1000)) for k in range(1000))", "--limit terms=N"),
        ("__import__('os').system('true')", "not part of the language"),
        ("t.real", "not part of the language"),
    ],
)
def test_faults_are_pointed_at(text, words):
    with pytest.raises(srsim.InputError, match=re.escape(words)):
        at(text, 1, N=3, phi=0.5)


SMOOTH = [
    f"{name}(t / 2 + {int(name == 'acosh')})" for name, one in FUNCTIONS.items() if one.slope and one.arguments == 1
]


@pytest.mark.parametrize(
    "text",
    [
        *SMOOTH,
        "gammainc(2.5, t * t)",
        "t**t / (1 + t) / t",
        "min(t, 1, t * t) * max(t, 3)",
        "fmod(5 * t, 2) - floor(t)",
    ],
)
def test_derivatives_are_the_limits_of_differences(text):
    difference = f"(({re.sub(r'(?<![a-z])t(?![a-z])', '(t + 1e-30)', text)}) - ({text})) / 1e-30"
    slope = precise(derivative(parse_formula(text, "t"), "t"), {}, t=0.7).value
    assert slope == pytest.approx(at(difference, 0.7).value, rel=1e-14)


@pytest.mark.parametrize(
    "text", ["1 - (1 + t) * exp(-t)", "(exp(t) - 1) / t", "sin(1e6 * t) * t**0.3", "log(1 + t * t)"]
)
def test_the_running_bound_covers_the_rounding(text):
    times = np.geomspace(1e-12, 30, 60)
    values, bounds = with_rounding(parse_formula(text, "t"), {"t": times})
    with mpmath.workdps(80):
        truth = [float(eval(text, vars(mpmath) | {"t": mpmath.mpf(t)})) for t in times]
    assert (np.abs(values - truth) <= bounds).all()
    assert bounds[-1] < 1e-7 * abs(values[-1])
