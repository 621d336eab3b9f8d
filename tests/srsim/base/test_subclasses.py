"""A user's subclass of a law, a hazard or a model is followed by every route that runs it, or is refused."""

import math
from typing import Literal

import numpy as np
import pytest
from law_cases import LATE, delayed
from pydantic import model_validator
from support import alternating, assert_agrees, assert_solves

import analytic
import srsim
import validation
from srsim.laws import Exponential, Fixed, Gamma, Hyperexponential, Uniform, Weibull, hazards
from srsim.models.components import Component, Components
from srsim.models.debugging import Debugging
from srsim.models.modules import Modules
from srsim.models.net import Net
from srsim.models.nhpp import NHPP
from srsim.models.process import Process
from srsim.models.repair import Repair
from srsim.models.stages import Stages
from srsim.models.system import System
from srsim.models.tasks import Tasks

TIMES = np.array([0.5, 1.3, 2.0])
LATE_SF = np.exp(-2 * np.maximum(TIMES - 1, 0))
NEVER = Fixed(value=100)
SWAP = [[0, 1], [1, 0]]


def waiting(sim):
    yield sim.env.timeout(sim.draw(LATE))
    sim.add(failures=1)


class TestLaws:
    @pytest.mark.parametrize(
        "model",
        [
            alternating(LATE, NEVER),
            alternating([LATE], NEVER),
            Stages(stages=[{"lifetime": LATE}]),
            Components(components=[Component(failure=LATE)], needed=1),
            Modules(routing=SWAP, sojourn=[[LATE] * 2, NEVER], failure_rates=[0, 0], switch_failure=SWAP),
            Net(places={"A": 1}, transitions=[{"name": "failures", "inputs": {"A": 1}, "law": LATE}]),
            System(ageing=LATE),
            Process(process=waiting, initial={"failures": 0}),
        ],
        ids=lambda model: model.kind,
    )
    def test_simulation_follows_an_override_wherever_the_law_stands(self, model):
        def verdict(curve):
            options = {"against": curve, "replications": 2000, "tolerance": 0.5, "seed": 1}
            return validation.check(model, "prob(failures == 0)", TIMES[1:], **options).verdict

        assert (verdict(LATE_SF[1:]), verdict(np.exp(-2 * TIMES[1:]))) == ("agrees", "disagrees")

    @pytest.mark.parametrize(
        "law",
        [
            LATE,
            delayed(Gamma)(shape=1, rate=2),
            delayed(Weibull)(shape=1, scale=0.5),
            delayed(Hyperexponential)(weights=[1], rates=[2]),
        ],
    )
    def test_solvers_follow_it(self, law):
        model = Components(components=[Component(failure=law, count=2)], needed=1)
        truth = (1 - LATE_SF) ** 2
        assert_solves(model, "unavailability", TIMES, truth)
        assert_solves(alternating(law, Exponential(rate=2)), "availability", math.inf, [0.75], within=1e-6)

    def test_rare_follows_it_and_not_the_parents_hazard(self):
        model = Components(components=[Component(failure=delayed(Weibull)(shape=1, scale=0.5), count=2)], needed=1)
        rare = srsim.simulate(model, "unavailability", [1.01], rare=True, replications=300, seed=1).to_frame()
        truth = math.expm1(-0.02) ** 2
        assert abs(rare["estimate"][0] - truth) <= 4 * rare["stderr"][0] + 1e-12 < truth

    def test_the_ends_of_its_support_are_found(self):
        for law, ends in [(LATE, [1, math.inf]), (delayed(Uniform)(low=0.5, high=2), [1.5, 3])]:
            assert alternating(law, NEVER).lifetime.quantile([0, 1]).tolist() == ends

    def test_routes_that_need_the_built_in_law_refuse(self):
        model = alternating(LATE, Exponential(rate=2))
        with pytest.raises(srsim.InputError, match="no kernel draws from the law Delayed"):
            srsim.simulate(model, "availability", 1, engine="compiled")
        with pytest.raises(srsim.NoAnswerError, match=r"exponential.*lattice can answer"):
            analytic.solve(model, "availability", 1, method="markov")

    def test_a_discrete_override_keeps_its_atoms(self):
        model = alternating(delayed(Fixed, 0.5)(value=1), Fixed(value=0.5))
        assert_solves(model, "availability", [1.2, 1.5, 1.7, 3.2], [1, 0, 0, 1])

    def test_twins_sweeps_tasks_and_generated_data_follow_it(self):
        model = alternating(LATE, NEVER)
        assert validation.markov_twin(model).lifetime == Exponential(mean=1.5)
        swept = validation.sweep(
            srsim.Scenario(model=model, measures=["time_to(up == 0)"], times=[1]), {"lifetime.rate": [1, 4]}
        ).to_frame()
        assert swept["value"].tolist() == pytest.approx([2, 1.25])
        assert model.lifetime.rate == 2
        assert "Delayed" in model.to_dict()["lifetime"]["law"]
        tasks = Tasks(faults=1, fault_types=[{"rate": 1, "repair_rate": 1}], arrival_rate=3, work=LATE)
        assert_agrees(tasks, "mean(completed)", [1], engine="simpy", seed=1)
        assert srsim.generate(model, projects=50, until=9, seed=1).to_frame()["time"].min() > 1
        reported = srsim.generate(alternating(Fixed(value=1), NEVER), projects=50, until=9, delay=LATE, seed=1)
        assert reported.to_frame()["time"].min() > 2

    def test_it_may_hold_an_array(self):
        class Measured(delayed(Exponential)):
            observations: np.ndarray

            def _plain(self):
                return Exponential(mean=self.observations.mean())

        model = alternating(Measured(rate=1, observations=np.array([0.25, 0.75])), NEVER)
        assert_solves(model, "reliability", TIMES, LATE_SF)

    def test_it_reaches_worker_processes(self):
        options = {"replications": 600, "seed": 1}
        one, two = (srsim.simulate(alternating(LATE, NEVER), "mean(up)", 2, jobs=n, **options) for n in (1, 2))
        assert one.to_frame().equals(two.to_frame())

    @pytest.mark.parametrize("name", ["sampler", "cdf", "sf", "pdf", "moment", "mean", "quantile", "_frozen"])
    @pytest.mark.parametrize("by_mixin", [False, True])
    def test_an_override_of_some_methods_is_refused(self, name, by_mixin):
        members = {name: lambda self, *_: 1.0, "__module__": __name__}
        bases = (type("Mixin", (), members), Gamma) if by_mixin else (Gamma,)
        parent = type(Gamma)("Parent", bases, {"__module__": __name__} if by_mixin else members)

        class Partial(parent):
            pass

        with pytest.raises(srsim.InputError, match=rf"lifetime\[0\]: the class Partial overrides {name} of Gamma but"):
            alternating([Partial(shape=2, rate=1)], NEVER)

    def test_a_mean_that_contradicts_the_moments_is_refused(self):
        class Mean(delayed(Exponential)):
            @property
            def mean(self):
                return 1 / self.rate

        with pytest.raises(srsim.InputError, match=r"mean = 1, but moment\(1\) = 2"):
            alternating(Mean(rate=1), NEVER)

    @pytest.mark.parametrize("in_a_process", [False, True])
    def test_a_checkpoint_knows_the_class(self, tmp_path, in_a_process):
        def run(delay):
            law = delayed(Exponential, delay)(rate=1)

            def process(sim):
                yield sim.env.timeout(sim.draw(law))
                sim.set(up=False)

            model = Process(process=process, initial={"up": True}) if in_a_process else alternating(law, NEVER)
            return srsim.simulate(model, "mean(up)", 0.5, replications=9, seed=1, checkpoint=tmp_path / "run")

        assert run(1.0).to_frame().equals(run(1.0).to_frame())
        with pytest.raises(srsim.InputError, match=r"another scenario: code\.Delayed is"):
            run(2.0)  # no replication shows the change by t = 0.5


class Doubled(hazards.Piecewise):
    def __call__(self, t):
        return 2 * super().__call__(t)


class TestHazards:
    PULSE = Doubled(starts=[0, 5, 5.0001], rates=[0.1, 5000, 0])

    def test_a_rate_of_its_own_is_integrated_with_its_known_jumps(self):
        model = NHPP(intensity=self.PULSE)
        assert_solves(model, "mean(failures)", [1, 6], [0.2, 2], truth_error=1e-10)
        assert_agrees(model, "mean(failures)", [1, 6], engine="simpy", seed=1)
        with pytest.raises(srsim.InputError, match="no kernel"):
            srsim.simulate(model, "mean(failures)", 1, engine="compiled")

    def test_a_prediction_and_a_system_follow_it(self):
        predicted = Debugging(errors=1, hazard=self.PULSE, given={"time": 4})
        assert_solves(predicted, "mean(errors)", [2], [math.exp(-1.2)], truth_error=1e-10)
        system = System(errors={"count": 1, "hazard": self.PULSE}, tasks={"arrival_rate": self.PULSE, "work": 1})
        truth = {"mean(arrived)": [2], "prob(failures == 0)": [math.exp(-2)]}
        estimates = srsim.simulate(system, list(truth), [6], replications=1000, seed=1).to_frame()
        assert (abs(estimates["estimate"] - np.ravel(list(truth.values()))) < 4 * estimates["stderr"]).all()

    def test_an_integral_must_fit_the_rate(self):
        class Integral(hazards.Constant):
            def cumulative(self, t):
                return self.rate * t**2

        class Wrong(Integral):
            def __call__(self, t):
                return self.rate * t

        class Right(Integral):
            def __call__(self, t):
                return 2 * self.rate * t

        with pytest.raises(srsim.InputError, match=r"intensity: .* overrides cumulative of Constant but inherits"):
            NHPP(intensity=Integral(rate=1))
        with pytest.raises(srsim.InputError, match=r"the integral of its rate is 0\.01"):
            NHPP(intensity=Wrong(rate=1))
        assert_solves(NHPP(intensity=Right(rate=1)), "mean(failures)", [3], [9])


class TestModels:
    def test_an_override_in_a_model_or_its_part_is_refused(self, paper):
        class Quick(Repair):
            def _cycles(self):
                return [(life, Fixed(value=0)) for life, _ in super()._cycles()]

        class Renamed(NHPP):
            kind: Literal["mine"] = "mine"

        class Fresh(Component):
            def _lifetimes(self):
                return 1.0, NEVER, NEVER

        for build, cause in [
            (lambda: Quick(**dict(paper)), "_cycles of Repair"),
            (lambda: Renamed(intensity=math.exp), "kind of NHPP"),
            (lambda: Fresh(failure=NEVER), "_lifetimes of Component"),
        ]:
            with pytest.raises(srsim.InputError, match=f"overrides {cause}, which"):
                build()

    def test_subclasses_that_change_no_behaviour_run_as_their_parents(self):
        class Labelled(Exponential):
            label: str = "disk"

            @model_validator(mode="after")
            def _check(self):
                return self

            def half_life(self):
                return math.log(2) / self.rate

            def __repr__(self):
                return self.label

        class PerDay(hazards.Decaying):
            def __init__(self, days):
                super().__init__(alpha=2, b=1 / days)

        class Mine(Debugging):
            errors: int = 3

            def to_dict(self):
                return super().to_dict()

        law, history = Labelled(rate=2), {"time": 1}
        assert alternating(law, NEVER).lifetime is law
        for mine, plain in [
            (alternating(law, law), alternating(Exponential(rate=2), Exponential(rate=2))),
            (
                Mine(hazard=PerDay(4), given=history),
                Debugging(errors=3, hazard=hazards.Decaying(alpha=2, b=0.25), given=history),
            ),
        ]:
            ours, theirs = (
                validation.check(one, "mean(failures)", 1, replications=500, seed=1) for one in (mine, plain)
            )
            assert ours.engine == "compiled"
            assert ours.to_frame().equals(theirs.to_frame())
