"""Several scenarios under one level, and the built-in suite."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from srsim._errors import InputError
from srsim._files import PathLike
from srsim._run import Settings
from srsim._scenario import example_path, load
from srsim.measures._request import Request
from validation._check import ALPHA, TOLERANCE, Standard, run_check
from validation._results import Checks


@dataclass(frozen=True)
class _Case:
    """An example in the suite, with the replications at which each engine starts.

    Each engine checks the leading measures, as many as it can resolve quickly.
    """

    example: str
    simpy_measures: int = 1
    simpy: int = 20_000
    compiled: int = 1_000_000
    compiled_measures: int | None = None


_CASES = (
    _Case("repair", simpy_measures=2),
    _Case("repair-laws", simpy=10_000),
    _Case("repair-prediction", simpy=15_000, compiled=30_000),
    _Case("debugging", simpy=2000, compiled=200_000),
    _Case("debugging-prediction", simpy=3000, compiled=200_000),
    _Case("modules", simpy=12_000, compiled=400_000),
    _Case("modules-semi-markov", simpy=6000, compiled=400_000),
    _Case("tasks", simpy=2000, compiled=200_000),
    _Case("nhpp", simpy=10_000, compiled=1_500_000),
    _Case("stages", simpy=10_000, compiled=300_000),
    _Case("components", simpy=10_000, compiled=300_000),
    _Case("components-laws", simpy=6000, compiled=300_000),
    _Case("net", simpy=6000, compiled=300_000),
    _Case("net-coverage", simpy=12_000, compiled=1_500_000, compiled_measures=3),
    _Case("system-repair", simpy=8000, compiled=300_000),
    _Case("system-debugging", simpy=500, compiled=200_000),
    _Case("system-modules", simpy=14_000, compiled=300_000),
    _Case("system-tasks", simpy=3500, compiled=300_000),
    _Case("system", simpy=0, compiled=200_000, compiled_measures=1),  # against SimPy, since it has no exact curve
)


def _suite(settings: Settings) -> Iterator[tuple[str, Request, Settings]]:
    for case in _CASES:
        scenario = load(example_path(case.example))
        plans = {"compiled": (case.compiled_measures, case.compiled), "simpy": (case.simpy_measures, case.simpy)}
        for engine, (count, first_look) in plans.items():
            if first_look and settings.engine in ("auto", engine):
                request = Request.of(scenario.model, scenario.measures[:count], scenario.times)
                yield case.example, request, replace(settings, engine=engine, first_look=first_look)


def check_scenarios(
    scenarios: Sequence[PathLike] | PathLike = (),
    *,
    against: Any = None,
    alpha: float = ALPHA,
    tolerance: float = TOLERANCE,
    method: str = "auto",
    replications: int | None = None,
    seed: int | None = None,
    engine: str = "auto",
    jobs: int | None = None,
    precision: float | None = None,
    rare: bool = False,
    progress: bool = True,
) -> Checks:
    """Check scenario files or examples, sharing `alpha` equally; with none, the built-in suite on both engines.

    This is ``srsim validate``. The options are those of `check`, and `against` needs exactly one scenario.
    """
    sources = list(scenarios) if isinstance(scenarios, Sequence) and not isinstance(scenarios, str) else [scenarios]
    standard = Standard.of(alpha, tolerance, method)
    settings = Settings.of(
        replications=replications,
        seed=seed,
        engine=engine,
        jobs=jobs,
        precision=precision,
        progress=progress,
        rare=rare,
    )
    if against is not None and len(sources) != 1:
        raise InputError(f"needs exactly one scenario, whose model the curve is for; got {len(sources)}", "against")
    if rare and not sources:
        raise InputError("needs a scenario, since the built-in suite is plain simulation", "rare")
    loaded = [(str(source), load(source)) for source in sources]
    work = [(name, Request.of(s.model, s.measures, s.times), settings) for name, s in loaded] or list(_suite(settings))
    share = replace(standard, alpha=standard.alpha / len(work))
    checks = [(name, run_check(request, against, share, own)) for name, request, own in work]
    return Checks(checks, standard.alpha, loaded[0][1].title if len(loaded) == 1 else "")
