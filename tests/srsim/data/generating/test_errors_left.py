"""The failures still to come of a Poisson process whose intensity is a Python function."""

import math

import pytest

import srsim
from srsim.laws.hazards import Decaying
from srsim.models.nhpp import NHPP


def truth(intensity, **options):
    return srsim.generate(NHPP(intensity=intensity), **{"projects": 400, "until": 5, "seed": 1} | options).truth()


def test_a_function_gives_what_the_equal_form_does():
    early, whole = (truth(lambda t: 2 * math.exp(-0.1 * t), until=t) for t in (5, math.inf))
    assert early.equals(truth(Decaying(alpha=20, b=0.1), engine="simpy"))
    assert list(early["failures"] + early["errors_left"]) == list(whole["failures"])


@pytest.mark.parametrize(
    ("intensity", "mean"),
    [
        (lambda t: 3.0 * (t < 8), 9),
        (lambda t: 20 * math.exp(t - 5) / (1 + math.exp(t - 5)) ** 2, 10),
        (lambda t: (1 + t) ** -1.02, 50 * 6**-0.02),
        (lambda t: 10 * math.exp(-1e-5 * t), 1e6 * math.exp(-5e-5)),
    ],
    ids=["ends", "overflows", "falls slowly", "many"],
)
def test_their_mean_is_the_rest_of_the_integral(intensity, mean):
    assert abs(truth(intensity)["errors_left"].mean() - mean) < 4 * math.sqrt(mean / 400)


@pytest.mark.parametrize(
    "intensity",
    [
        lambda t: 1.0,
        lambda t: 1 / (1 + t),
        lambda t: math.exp(t / 9),
        lambda t: 1 + math.sin(t),
        lambda t: [1, 2][int(t / 500)],
    ],
)
def test_there_is_none_where_the_integral_has_no_end_or_the_function_has_one(intensity):
    assert truth(intensity, projects=3)["errors_left"].isna().all()
