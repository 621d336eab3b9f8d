"""The rare-event engine at t = inf: long-run values and mean first passages."""

import math

import pytest
from support import solved

import srsim
import validation
from srsim.laws import Exponential, Fixed, Weibull
from srsim.models import Components

INF = math.inf
TRIPLE = Components(
    components=[{"failure": Exponential(rate=1e-3), "repair": Fixed(value=1), "count": 3}], needed=1, crews=1
)


def verdict(model, measure, value, tolerance=0.15):
    options = {"rare": True, "replications": 2000, "seed": 1, "tolerance": tolerance, "jobs": 1}
    return validation.check(model, measure, [INF], against=[value], **options).verdict


@pytest.mark.parametrize("measure", ["unavailability", "rate(failures)", "time_to(up == 0)"])
def test_the_solver_s_value_agrees_and_a_wrong_one_does_not(measure):
    truth = solved(TRIPLE, measure, INF)[0]
    assert not 1e-8 < truth < 1e8
    assert verdict(TRIPLE, measure, truth) == "agrees"
    assert verdict(TRIPLE, measure, 1.25 * truth) == "disagrees"


def test_components_that_wear_out_need_no_regeneration():
    parts = [{"failure": Weibull(shape=2, scale=1100), "repair": Fixed(value=1), "count": 3}]
    assert (
        verdict(Components(components=parts, needed=1), "unavailability", (1 + 1100 * math.gamma(1.5)) ** -3, 0.25)
        == "agrees"
    )


def test_a_passage_that_is_not_rare():
    model = srsim.load("standby").model
    for measure in ("time_to(good == 0)", "total(good, good == 0)"):
        assert verdict(model, measure, solved(model, measure)[0], 0.3) == "agrees"


def test_a_rare_end_of_the_system_is_not_averaged_over():
    """The pair is all but always up, for a million years. In the long run it is down."""
    doomed = srsim.load("standby", {"lambda": 1e-4, "kappa": 0.05}).model
    doomed = doomed.replace(transitions=[doomed.transitions[0], doomed.transitions[1].replace(guard="good > 0")])
    with srsim.limits(events=400):
        found = srsim.simulate(doomed, "prob(good == 0)", INF, rare=True, seed=1, replications=100)
    assert math.isnan(found.to_frame()["estimate"][0])
    assert "neither come to rest nor settle" in found.notes[0]


def test_a_second_rare_failure_comes_at_no_steady_rate():
    """In a window, it nearly always comes within the repairs of the first. That rate would be 500 times too low."""
    found = srsim.simulate(
        TRIPLE, ["time_to(failures == 1)", "time_to(failures == 2)"], rare=True, seed=1, replications=500
    )
    assert found.to_frame()["estimate"].isna().tolist() == [False, True]
    assert "only to ask for its first step" in found.notes[0]


def test_a_checkpoint_that_has_only_the_finite_times_goes_on_with_those(tmp_path):
    """Earlier releases wrote such files. Here a low limit keeps the first run from finding the long run."""
    arguments, options = (TRIPLE, "unavailability", [50, INF]), {"rare": True, "seed": 1, "jobs": 1}
    with srsim.limits(events=20):
        srsim.simulate(*arguments, replications=128, checkpoint=tmp_path / "run", **options)
    grown = srsim.simulate(*arguments, replications=256, checkpoint=tmp_path / "run", **options)
    assert grown.to_frame()["estimate"].isna().tolist() == [False, True]
    assert "the checkpoint was begun without it" in grown.notes[0]
