"""Both engines against the solver, with and without a given past."""

import numpy as np
import pytest
from erlang_chain import random_model
from hypothesis import given, strategies as st
from support import ENGINES, alternating, assert_agrees, expected

import analytic
import srsim
import validation
from srsim.laws import Exponential, Fixed, Gamma, Uniform
from srsim.models.repair import Repair


@pytest.mark.parametrize("engine", ENGINES)
@given(seed=st.integers(0, 2**32), most=st.integers(1, 6))
def test_random_models(engine, seed, most):
    model = random_model(np.random.default_rng(seed), most)
    measures = ["availability", "mean(failures)", "mean(uptime)", "mean(errors)"]
    assert_agrees(model.replace(initial_errors=most), measures, [0, 1, 6], engine=engine, seed=seed)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("name", ["fixed-repair", "singular-lifetime"])
def test_exact_values_of_awkward_laws(name, engine):
    scenario, truth = expected(name)
    arguments = (scenario.model, scenario.measures, scenario.times)
    assert validation.check(*arguments, against=truth, engine=engine, seed=1, tolerance=0.05).verdict == "agrees"


@pytest.mark.parametrize("engine", ENGINES)
def test_a_transposed_pair_of_entries_is_caught(paper, engine):
    matrix = np.array(paper.after_repair)
    matrix[2, [0, 1]] = matrix[2, [1, 0]]
    wrong = analytic.solve(paper.replace(after_repair=matrix), "prob(errors == 0)", [3, 5])
    check = validation.check(
        paper, "prob(errors == 0)", against=wrong, times=5, engine=engine, seed=1, replications=30_000
    )
    assert check.verdict == "disagrees"


def test_measures_at_infinity(paper):
    measures = ["prob(failures == 3)", "var(failures)", "ever(errors == 4)", "mean(t - uptime)", "time_to(errors <= 1)"]
    assert validation.check(paper, measures, [4, np.inf], seed=1).verdict == "agrees"


def test_a_trace_tells_the_story(paper):
    trace = srsim.trace(paper.replace(initial_errors=4), np.inf, seed=1)
    repairs = (len(trace) - 1) // 2
    assert list(trace["event"]) == ["start", *["failure", "repair"] * repairs]
    assert list(trace["up"]) == [1, *[0, 1] * repairs]
    assert (trace["errors"].iloc[0], trace["errors"].iloc[-1], trace["failures"].iloc[-1]) == (4, 0, repairs)
    assert trace["time"].is_monotonic_increasing


class TestGiven:
    MEASURES = ("prob(errors == 0)", "prob(errors == 2)", "prob(up == 1 and failures == 0)")
    MATRIX = ((1, 0, 0), (0.8, 0.1, 0.1), (0.05, 0.25, 0.7))

    @pytest.mark.parametrize(
        ("lifetime", "repair_time"),
        [
            ([Gamma(shape=3, rate=1), Exponential(rate=2)], Uniform(low=0, high=1)),
            ([Gamma(shape=3, rate=1), Exponential(rate=2)], Fixed(value=0)),
            ([Gamma(shape=0.6, rate=0.1), Gamma(shape=0.6, rate=2)], Gamma(shape=0.5, rate=2)),
        ],
        ids=["densities", "instant repairs", "unbounded densities"],
    )
    def test_simulation_finds_the_solver_s_prediction_and_no_other(self, lifetime, repair_time):
        def model(time):
            fields = {"after_repair": self.MATRIX, "lifetime": lifetime, "repair_time": repair_time}
            return Repair(initial_errors=[0, 0.5, 0.5], given={"repairs": 2, "time": time}, **fields)

        options = {"seed": 1, "replications": 100_000, "tolerance": 0.05}
        check = validation.check(model(2.1), self.MEASURES, [0, 1.3], **options)
        assert check.verdict == "agrees"
        later = analytic.solve(model(3.3), self.MEASURES, [0, 1.3], accuracy=1e-4)
        assert validation.check(model(2.1), self.MEASURES, 0, against=later, **options).verdict == "disagrees"

    def test_an_impossible_past_is_refused(self):
        model = alternating(Uniform(low=1, high=2), Exponential(rate=1)).replace(given={"repairs": 5, "time": 3})
        with pytest.raises(srsim.NoAnswerError, match="too rarely"):
            srsim.simulate(model, "availability", 1, replications=10)
        with pytest.raises(srsim.NoAnswerError, match="cannot be told from 0"):
            analytic.solve(model, "availability", 1)
        with pytest.raises(srsim.InputError, match="repair 5 cannot happen"):
            model.replace(after_repair=[[1, 0], [1, 0]])
