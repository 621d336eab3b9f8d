"""A simulation in progress: its engine, its seed, and how many replications it takes."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Generator
from typing import Any, Protocol

from srsim.base import InputError, progress_bar
from srsim.base.arrays import Floats
from srsim.estimation import Estimator, Interval, Totals
from srsim.formulas import names
from srsim.measures import Measure, Request
from srsim.models import Model
from srsim.paths import Engine, UnsupportedError
from srsim.paths.starts import start_sampler
from srsim.running._blocks import Job
from srsim.running._runner import Runner, Work
from srsim.running._settings import Settings

_PILOT = 128
_FEWEST = 1000
_CAP_FACTOR = 100


def engine_for(model: Model, wanted: str) -> tuple[Engine, str]:
    """The engine, and why it is the one."""
    reason = "as asked"
    if wanted != "simpy":
        from srsim.kernels import CompiledEngine

        try:
            return CompiledEngine(model), reason if wanted == "compiled" else "a kernel covers this model"
        except UnsupportedError as error:
            if wanted == "compiled":
                raise InputError(f"{error}; choose 'simpy' or 'auto'", "engine") from None
            reason = str(error)
    from srsim.processes import SimPyEngine

    return SimPyEngine(model), reason


def has_kernel(model: Model) -> bool:
    return engine_for(model, "auto")[0].name == "compiled"


def engine_name(request: Request, settings: Settings) -> str:
    """The engine that `start_run` will choose."""
    return "rare" if settings.rare else engine_for(_watching(request), settings.engine)[0].name


def _watching(request: Request) -> Model:
    return request.model._watching(frozenset().union(*(names(measure.argument) for measure in request.measures)))


class Reader(Protocol):
    """Reads a run's totals."""

    def interval(self, totals: Totals, measure: Measure, times: Floats, alpha: float) -> Interval: ...

    def is_binomial(self, measure: Measure) -> bool: ...

    def is_counted(self, measure: Measure) -> bool: ...


class BaseRun(ABC):
    """Simulates a request in one or more looks."""

    job: Work
    estimator: Reader
    is_complete = True
    """Whether every measure gets an estimate at every time."""

    def __init__(self, settings: Settings, engine_name: str, engine_reason: str, name: str) -> None:
        """`name` tells the run from the others of its request, in a checkpoint. It must never change."""
        self.settings, self.engine_name, self.engine_reason, self._name = settings, engine_name, engine_reason, name
        self.cap = settings.replications or 0
        self._runner: Runner | None = None

    @property
    def latest(self) -> Totals | None:
        """The totals so far, if they are enough for an estimate."""
        return self._runner.latest if self._runner and self._runner.latest.replications else None

    def notes(self) -> list[str]:
        """What a reader of the estimates should know."""
        return [*self._own_notes(), *(self.settings.entry.notes() if self.settings.entry else [])]

    @abstractmethod
    def _own_notes(self) -> list[str]: ...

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
            runner = self._runner = self.runner(on_progress)
            size = self.settings.replications or self.settings.first_look or self.usual_size(runner)
            self.cap = self.settings.replications or _CAP_FACTOR * size
            self.cap = min(self.cap, self.settings.most_replications or self.cap)
            if self.settings.precision or self.settings.starts_small:
                size = min(_FEWEST, self.cap)
            while size < self.cap:
                yield runner.totals(size)
                size *= 2
            yield runner.totals(self.cap)

    def runner(self, on_progress: Callable[[int, int], None]) -> Runner:
        if not (entry := self.settings.entry):
            return Runner(self.job, self.settings, on_progress)
        return entry.runner(self._name, self.job, self.settings, on_progress)

    def usual_size(self, runner: Runner) -> int:
        """The engine's usual number of replications, or a round number fewer if they have many events."""
        pace = self.job.pace
        pilot, usual = runner.totals(_PILOT), pace.replications * pace.more_for_a_check**self.settings.is_check
        # Past a few dozen measures, as in a whole law, summing an event costs more than drawing it.
        affordable = max(pace.events * _PILOT // (pilot.events * (1 + len(pilot.summaries) // 30)), _FEWEST)
        return min(usual, int(float(f"{affordable:.1g}")))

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
        engine, reason = engine_for(_watching(request), settings.engine)
        self.estimator = Estimator(request, endless)
        starts = start_sampler(request.model, engine.name)
        self.job = Job(request.model, engine, starts, self.estimator.probes, settings.seed)
        texts = [measure.text + " at finite times" * (measure in endless) for measure in request.measures]
        super().__init__(settings, engine.name, reason, "; ".join([engine.name, *texts]))

    def _own_notes(self) -> list[str]:
        starts = self.job.starts
        return [*self.estimator.notes(), *([starts.note] if starts and starts.note else [])]


def rare_obstacle(model: Model, measure: Measure, times: Floats) -> str:
    """Why the rare-event engine cannot estimate a measure, or nothing if it can."""
    from srsim.running._rare import obstacle

    return obstacle(model, measure, times)


def start_run(request: Request, settings: Settings, endless: frozenset[Measure] = frozenset()) -> BaseRun:
    """The run that the settings ask for. `endless` measures get no estimate at t = inf."""
    if not settings.rare:
        return Run(request, settings, endless)
    from srsim.running._rare import RareRun

    return RareRun(request, settings)
