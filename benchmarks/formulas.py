"""A typed hazard against the same built-in one, on the compiled engine; and the wait after a change of parameter."""

import time

from harness import machine, one_core, rates, show

import srsim
from srsim.laws import hazards
from srsim.models import NHPP, Debugging, System

PAIRS = {
    "decaying": (hazards.Decaying(alpha=3, b=0.1), "0.3 * exp(-0.1 * t)"),
    "power": (hazards.Power(shape=0.5, scale=5), "0.1 / sqrt(t / 5)"),
    "piecewise": (hazards.Piecewise(starts=[0, 10], rates=[0.2, 0.05]), "0.2 if t < 10 else 0.05"),
}
MODELS = {
    "nhpp": lambda hazard: NHPP(intensity=hazard),
    "debugging": lambda hazard: Debugging(errors=50, fix_probability=0.8, hazard=hazard),
    "system": lambda hazard: System(errors={"count": 20, "hazard": hazard}, repair={"fix_probability": 0.8}),
}


def simulation(model):
    return lambda count: srsim.simulate(model, "mean(failures)", [5, 20, 50], replications=count, seed=1, jobs=1)


def main():
    print(machine())
    with one_core():
        for family, build in MODELS.items():
            for form, (built_in, text) in PAIRS.items():
                count = 3_000_000 if family == "nhpp" else 200_000
                models = {"typed": build(hazards.Formula(rate=text)), "built-in": build(built_in)}
                rate = rates({name: (simulation(model), count) for name, model in models.items()})
                detail = f"{rate['typed']:,.0f} against {rate['built-in']:,.0f} a second"
                show(f"{family}, {form}: time, typed / built-in", rate["built-in"] / rate["typed"], "<= 2", detail)
        started = time.perf_counter()
        simulation(NHPP(intensity=hazards.Formula(rate="a * t * exp(-t)", parameters={"a": 7.3})))(1000)
        print(f"a new formula, with 1,000 replications: {time.perf_counter() - started:.3f} s")


if __name__ == "__main__":
    main()
