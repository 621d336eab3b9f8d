"""A Poisson number of errors, against the mixture of the models with a fixed number."""

import math

import numpy as np
import pytest
from scipy import stats
from support import ENGINES, solved

import analytic
import srsim
import validation
from srsim.laws import Exponential, Poisson
from srsim.models import Debugging, Repair, System

MEAN, TIMES = 3.0, [0, 0.5, 4]
FIXED = Debugging(errors=2, fix_probability=0.6, hazard={"form": "decaying", "alpha": 4, "b": 0.2})
PAST = {"time": 1.5, "last_failures": [0.2, 1.4]}
MEASURES = [
    *(f"mean({x})" for x in ("errors", "removed * removed", "failures * removed", "detected * errors", "failures**3")),
    *(f"prob({x} == 2)" for x in ("errors", "removed", "detected", "failures")),
    *(f"rate({x})" for x in ("failures", "detected", "removed", "errors**2")),
    *(f"ever({x})" for x in ("errors == 0", "errors == 1", "removed >= 2", "failures == 3")),
]


@pytest.mark.parametrize("given", [None, PAST])
@pytest.mark.parametrize("measure", MEASURES)
def test_the_solver_gives_the_mixture(measure, given):
    """Given a history, a count's chance is in proportion to that of the unseen errors staying quiet."""
    counts = np.arange(2 if given else 0, 28)
    weights = stats.poisson.pmf(counts, MEAN)
    if given:
        weights *= counts * (counts - 1) * np.exp(-FIXED.hazard.cumulative(1.5) * counts)
    each = [solved(FIXED.replace(errors=int(count), given=given), measure, TIMES) for count in counts]
    found = solved(FIXED.replace(errors=Poisson(mean=MEAN), given=given), measure, TIMES)
    assert found == pytest.approx(weights @ each / weights.sum(), rel=1e-9, abs=1e-13)


def test_there_may_be_no_error_to_wait_for():
    model = Debugging(errors=Poisson(mean=2), hazard={"form": "constant", "rate": 1})
    last = sum(stats.poisson.sf(k - 1, 2) / k for k in range(1, 40))
    assert solved(model, "time_to(failures == 1)", None)[0] == math.inf
    assert solved(model, "time_to(errors == 0)", None)[0] == pytest.approx(last, rel=1e-9)
    assert analytic.debugging.errors_law(model, 1)[:5] == pytest.approx(stats.poisson.pmf(range(5), 2 / math.e))


ROWS = np.eye(30, k=-1) + np.eye(1, 900).reshape(30, 30)
MODELS = {
    "debugging": Debugging(errors={"law": "poisson", "mean": MEAN}, hazard={"form": "constant", "rate": 1}),
    "system": System(errors={"count": {"law": "poisson", "mean": MEAN}, "rate": 1}, repair={}),
    "repair": Repair(
        initial_errors=Poisson(mean=MEAN),
        after_repair=ROWS,
        lifetime=[Exponential(rate=n) for n in range(1, 30)],
        repair_time=srsim.laws.Fixed(value=0),
    ),
}


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
def test_each_engine_has_the_poisson_variance_and_not_the_binomial_one(model, engine):
    def verdict(claim):
        options = {"engine": engine, "replications": 6000, "seed": 1, "tolerance": 0.15}
        return validation.check(model, "var(failures)", [0.5, 2], against=claim, **options).verdict

    assert [verdict("3 * (1 - exp(-t))"), verdict("3 * (1 - exp(-t)) * exp(-t)")] == ["agrees", "disagrees"]
    assert solved(model, "var(failures)", 2)[0] == pytest.approx(-3 * math.expm1(-2), rel=1e-8)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_prediction_agrees_with_its_solver(engine):
    model = FIXED.replace(errors=Poisson(mean=9), given=PAST)
    measures = ["mean(removed)", "mean(detected)", "mean(errors)"]
    validation.assert_agrees(model, measures, TIMES, engine=engine, replications=8000, tolerance=0.05)


def test_a_matrix_must_have_room_for_the_count():
    with pytest.raises(srsim.InputError, match=r"initial_errors: with the mean 20 there may be up to 6\d errors"):
        MODELS["repair"].replace(initial_errors=Poisson(mean=20))
