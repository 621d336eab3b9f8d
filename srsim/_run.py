"""A simulation in progress: its engine, its seed, and how many replications it takes."""

import secrets
from abc import ABC, abstractmethod
from collections.abc import Generator
from dataclasses import dataclass
from typing import Any, Protocol

from srsim._blocks import Job, Totals
from srsim._errors import InputError, fraction, unknown, whole_number
from srsim._estimator import Estimator
from srsim._families import family_module
from srsim._intervals import Interval
from srsim._paths import Engine, UnsupportedError
from srsim._progress import progress_bar
from srsim._runner import Runner, Work
from srsim._starts import StartSampler
from srsim._types import Floats
from srsim.measures._expression import names
from srsim.measures._parser import Measure
from srsim.measures._request import Request
from srsim.models import Model

ENGINES = ("auto", "simpy", "compiled")
_PILOT = 128
_FEWEST = 1000
_CAP_FACTOR = 100


@dataclass(frozen=True)
class Settings:
    """The checked options of a simulation."""

    replications: int | None
    seed: int
    engine: str
    jobs: int | None
    precision: float | None
    progress: bool
    first_look: int | None = None
    rare: bool = False

    @classmethod
    def of(
        cls, *, replications: Any, seed: Any, engine: Any, jobs: Any, precision: Any, progress: bool, rare: bool = False
    ) -> "Settings":
        if engine not in ENGINES:
            raise InputError(unknown("engine", engine, ENGINES))
        return cls(
            None if replications is None else whole_number(replications, "replications", 2),
            secrets.randbelow(2**32) if seed is None else whole_number(seed, "seed", 0),
            engine,
            jobs if jobs in (None, -1) else whole_number(jobs, "jobs", 1),
            None if precision is None else fraction(precision, "precision"),
            progress,
            rare=bool(rare),
        )


def _engine_for(model: Model, wanted: str) -> tuple[Engine, str]:
    """The engine, and why it is the one."""
    reason = "as asked"
    if wanted != "simpy":
        from srsim.kernels._engine import CompiledEngine

        try:
            return CompiledEngine(model), reason if wanted == "compiled" else "a kernel covers this model"
        except UnsupportedError as error:
            if wanted == "compiled":
                raise InputError(f"{error}; choose 'simpy' or 'auto'", "engine") from None
            reason = str(error)
    from srsim.processes._engine import SimPyEngine

    return SimPyEngine(model), reason


def has_kernel(model: Model) -> bool:
    return _engine_for(model, "auto")[0].name == "compiled"


def start_sampler(model: Model) -> StartSampler | None:
    family = family_module("srsim._starts", model)
    return family.start_sampler(model) if family else None


class Reader(Protocol):
    """Reads a run's totals."""

    def interval(self, totals: Totals, measure: Measure, times: Floats, alpha: float) -> Interval: ...

    def is_binomial(self, measure: Measure) -> bool: ...


class BaseRun(ABC):
    """Simulates a request in one or more looks."""

    job: Work
    estimator: Reader
    is_complete = True
    """Whether every measure gets an estimate at every time."""

    def __init__(self, settings: Settings, engine_name: str, engine_reason: str) -> None:
        self.settings, self.engine_name, self.engine_reason = settings, engine_name, engine_reason
        self.cap = settings.replications or 0

    @abstractmethod
    def notes(self) -> list[str]:
        """What a reader of the estimates should know."""

    def diagnostics(self, totals: Totals, measure: Measure, times: Floats) -> dict[str, Any]:
        """More columns for a measure's table."""
        return {}

    def trust(self, totals: Totals, measure: Measure, times: Floats) -> float:
        """The share that the run has of the replications at which these intervals begin to mean something."""
        return 1.0

    def doubt(self, totals: Totals) -> str | None:
        """Why some interval cannot be trusted yet."""
        return None

    def looks(self) -> Generator[Totals, None, None]:
        """The totals at sizes that double up to the cap; the caller stops when it has seen enough.

        A fixed number of replications gives a single look. With a precision, that number is the cap.
        """
        with progress_bar(self.engine_name, wanted=self.settings.progress) as on_progress:
            runner = Runner(self.job, self.settings.jobs, on_progress)
            size = self.settings.replications or self.settings.first_look or self.usual_size(runner)
            self.cap = self.settings.replications or _CAP_FACTOR * size
            if self.settings.precision:
                size = min(_FEWEST, self.cap)
            while size < self.cap:
                yield runner.totals(size)
                size *= 2
            yield runner.totals(self.cap)

    def usual_size(self, runner: Runner) -> int:
        """The engine's usual number of replications, or a round number fewer if they have many events."""
        pace = self.job.pace
        affordable = max(pace.events * _PILOT // runner.totals(_PILOT).events, _FEWEST)
        return min(pace.replications, int(float(f"{affordable:.1g}")))

    def provenance(self, totals: Totals) -> dict[str, Any]:
        return {
            "seed": self.settings.seed,
            "replications": totals.replications,
            "replications_asked": self.settings.replications,
            "engine": self.engine_name,
            "engine_reason": self.engine_reason,
            "precision": self.settings.precision,
        }


class Run(BaseRun):
    """Plain simulation, on SimPy or a kernel."""

    job: Job
    estimator: Estimator

    def __init__(self, request: Request, settings: Settings, endless: frozenset[Measure] = frozenset()) -> None:
        watched = frozenset().union(*(names(measure.argument) for measure in request.measures))
        engine, reason = _engine_for(request.model._watching(watched), settings.engine)
        self.estimator = Estimator(request, endless)
        self.job = Job(request.model, engine, start_sampler(request.model), self.estimator.probes, settings.seed)
        super().__init__(settings, engine.name, reason)

    def notes(self) -> list[str]:
        starts = self.job.starts
        return [*self.estimator.notes(), *([starts.note] if starts and starts.note else [])]


def start_run(request: Request, settings: Settings, endless: frozenset[Measure] = frozenset()) -> BaseRun:
    """The run that the settings ask for. `endless` measures get no estimate at t = inf."""
    if not settings.rare:
        return Run(request, settings, endless)
    from srsim._rare._run import RareRun

    return RareRun(request, settings)
