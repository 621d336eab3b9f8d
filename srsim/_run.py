"""A simulation in progress: its engine, its seed, and how many replications it takes."""

import secrets
from collections.abc import Generator
from dataclasses import dataclass
from typing import Any

from srsim._blocks import Job, Totals
from srsim._errors import InputError, fraction, unknown, whole_number
from srsim._estimator import Estimator
from srsim._families import family_module
from srsim._paths import Engine, UnsupportedError
from srsim._progress import progress_bar
from srsim._runner import Runner
from srsim._starts import StartSampler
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

    @classmethod
    def of(cls, *, replications: Any, seed: Any, engine: Any, jobs: Any, precision: Any, progress: bool) -> "Settings":
        if engine not in ENGINES:
            raise InputError(unknown("engine", engine, ENGINES))
        return cls(
            None if replications is None else whole_number(replications, "replications", 2),
            secrets.randbelow(2**32) if seed is None else whole_number(seed, "seed", 0),
            engine,
            jobs if jobs in (None, -1) else whole_number(jobs, "jobs", 1),
            None if precision is None else fraction(precision, "precision"),
            progress,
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


class Run:
    """Simulates a request in one or more looks."""

    def __init__(self, request: Request, settings: Settings, endless: frozenset[Measure] = frozenset()) -> None:
        self.settings, self.estimator = settings, Estimator(request, endless)
        watched = frozenset().union(*(names(measure.argument) for measure in request.measures))
        engine, self.engine_reason = _engine_for(request.model._watching(watched), settings.engine)
        self.job = Job(request.model, engine, start_sampler(request.model), self.estimator.probes, settings.seed)
        self.cap = settings.replications or 0

    def notes(self) -> list[str]:
        starts = self.job.starts
        return [*self.estimator.notes(), *([starts.note] if starts and starts.note else [])]

    def looks(self) -> Generator[Totals, None, None]:
        """The totals at sizes that double up to the cap; the caller stops when it has seen enough.

        A fixed number of replications gives a single look. With a precision, that number is the cap.
        """
        with progress_bar(self.job.engine.name, wanted=self.settings.progress) as on_progress:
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
        pace = self.job.engine.pace
        affordable = max(pace.events * _PILOT // runner.totals(_PILOT).events, _FEWEST)
        return min(pace.replications, int(float(f"{affordable:.1g}")))

    def provenance(self, totals: Totals) -> dict[str, Any]:
        return {
            "seed": self.settings.seed,
            "replications": totals.replications,
            "replications_asked": self.settings.replications,
            "engine": self.job.engine.name,
            "engine_reason": self.engine_reason,
            "precision": self.settings.precision,
        }
