"""Several scenarios under one level, and the built-in suite."""

import math
from collections.abc import Generator, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any

import joblib

from srsim._errors import InputError
from srsim._files import PathLike
from srsim._interrupts import on_interrupt
from srsim._limits import limits, limits_in_force
from srsim._progress import progress_bar
from srsim._scenario import example_path, load
from srsim._session import session
from srsim._settings import Settings
from srsim._workers import in_order
from srsim.measures._request import Request
from validation._check import ALPHA, TOLERANCE, Standard, Subject, check_subject
from validation._partial import PartialChecks
from validation._results import Check, Checks


@dataclass(frozen=True)
class _Case:
    """An example in the suite, with the replications at which each engine starts.

    Each engine checks the leading measures, as many as it can resolve quickly, and SimPy stops at `simpy_until`.
    The sizes are just enough for the first look to decide, since a second doubles the cost.
    """

    example: str
    simpy_measures: int = 1
    simpy: int = 20_000
    compiled: int = 1_000_000
    compiled_measures: int | None = None
    simpy_until: float = math.inf
    is_solved: bool = True
    """Without an exact curve there is one check, of the kernel against SimPy."""


_CASES = (
    _Case("repair", simpy_measures=2),
    _Case("repair-laws", simpy=11_000),
    _Case("repair-prediction", simpy=19_000, compiled=30_000),
    _Case("debugging", simpy=1200, compiled=200_000),
    _Case("debugging-prediction", simpy=2000, compiled=200_000),
    _Case("modules", simpy=11_000, compiled=300_000),
    _Case("modules-semi-markov", simpy=7500, compiled=300_000),
    _Case("tasks", simpy=1800, compiled=180_000),
    _Case("nhpp", simpy=12_000, compiled=1_000_000),
    _Case("stages", simpy=12_500, compiled=300_000),
    _Case("components", simpy=7500, compiled=300_000, simpy_until=20),
    _Case("components-laws", simpy=7500, compiled=300_000),
    _Case("net", simpy=16_000, compiled=300_000, simpy_until=5),
    _Case("net-coverage", simpy=19_000, compiled=1_500_000, compiled_measures=3),
    _Case("system-repair", simpy=15_000, compiled=300_000),
    _Case("system-debugging", simpy=700, compiled=180_000),
    _Case("system-modules", simpy=10_500, compiled=200_000, simpy_until=4),
    _Case("system-tasks", simpy=3900, compiled=170_000),
    _Case("system", simpy=2400, compiled=50_000, compiled_measures=1, is_solved=False),
)


def _suite(settings: Settings) -> Iterator[tuple[str, Request, Settings]]:
    for case in _CASES:
        scenario = load(example_path(case.example))
        model, measures, times = scenario.model, scenario.measures, scenario.times
        if settings.engine != "simpy":
            own = replace(settings, engine="compiled", first_look=case.compiled)
            own = own if case.is_solved else replace(own, other_engines_first_look=case.simpy)
            yield case.example, Request.of(model, measures[: case.compiled_measures], times), own
        if settings.engine != "compiled" and case.is_solved:
            request = Request.of(model, measures[: case.simpy_measures], [t for t in times if t <= case.simpy_until])
            yield case.example, request, replace(settings, engine="simpy", first_look=case.simpy)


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
    backend: str = "local",
    scheduler: str | None = None,
    checkpoint: PathLike | None = None,
    progress: bool = True,
) -> Checks:
    """Check scenario files or examples, sharing `alpha` equally; with none, the built-in suite on both engines.

    This is ``srsim validate``. The options are those of `check`, and `against` needs exactly one scenario.
    """
    sources = list(scenarios) if isinstance(scenarios, Sequence) and not isinstance(scenarios, str) else [scenarios]
    standard = Standard.of(alpha, tolerance, method)
    settings = Settings.among(locals())
    if against is not None and len(sources) != 1:
        raise InputError(f"needs exactly one scenario, whose model the curve is for; got {len(sources)}", "against")
    if rare and not sources:
        raise InputError("needs a scenario, since the built-in suite is plain simulation", "rare")
    loaded = [(str(source), load(source)) for source in sources]
    work = [(name, Request.of(s.model, s.measures, s.times), settings) for name, s in loaded] or list(_suite(settings))
    share = replace(standard, alpha=standard.alpha / len(work))
    names, title = [name for name, _, _ in work], loaded[0][1].title if len(loaded) == 1 else ""
    subjects, found = [Subject.of(request, against, share) for _, request, _ in work], dict[int, Check]()

    def named() -> list[tuple[str, Check]]:
        return [(names[index], found[index]) for index in sorted(found)]

    def so_far(unfinished: Check | None) -> Checks | None:
        if unfinished is not None:
            found[len(found)] = unfinished
        return PartialChecks(named(), standard.alpha, title, len(work)) if found else None

    asked = [(subject.request, own) for subject, (_, _, own) in zip(subjects, work, strict=True)]
    with on_interrupt(so_far), session(asked) as ready:
        if not sources and _are_short(settings):
            with closing(_side_by_side(subjects, share, ready)) as results:
                found.update(results)
        else:
            for index, (subject, own) in enumerate(zip(subjects, ready, strict=True)):
                found[index] = check_subject(subject, share, own)
    return Checks(named(), standard.alpha, title)


def _are_short(settings: Settings) -> bool:
    """Whether the suite's checks are better shared among workers whole than block by block."""
    has_workers = bool(settings.scheduler) or joblib.effective_n_jobs(settings.jobs or -1) > 1
    return has_workers and (settings.replications, settings.precision, settings.checkpoint) == (None, None, None)


def _side_by_side(
    subjects: Sequence[Subject], standard: Standard, ready: Sequence[Settings]
) -> Generator[tuple[int, Check], None, None]:
    """Each check with its index. They start from the last, which takes longest."""
    shared, order = ready[0], range(len(subjects))[::-1]
    alone = [replace(own, jobs=1, progress=False, cluster=None) for own in ready]

    def tasks() -> Iterator[tuple[Any, ...]]:
        # The curves are solved here while the workers simulate, since a worker's BLAS may round differently.
        return ((subjects[index].solved(standard), standard, alone[index], limits_in_force()) for index in order)

    options = {"prefer": "processes", "batch_size": 1, "pre_dispatch": "all"}
    results = in_order(_limited, tasks, shared.jobs or -1, shared.cluster, **options)
    with closing(results), progress_bar("suite", wanted=shared.progress, unit="checks") as on_progress:
        on_progress(0, len(order))
        for done, (index, check) in enumerate(zip(order, results, strict=True), start=1):
            on_progress(done, len(order))
            yield index, check


def _limited(subject: Subject, standard: Standard, settings: Settings, values: Mapping[str, int]) -> Check:
    with limits(**values):
        return check_subject(subject, standard, settings)
