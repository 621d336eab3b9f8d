"""Simulation as users call it."""

from contextlib import closing

from srsim.base import PathLike, on_interrupt
from srsim.base.arrays import Floats
from srsim.estimation import Interval, Totals, shortfall
from srsim.measures import MeasuresLike, Request, TimesLike
from srsim.models import Model
from srsim.results import SimulatedResult, stacked
from srsim.running._run import BaseRun
from srsim.running._session import session, start_run
from srsim.running._settings import Settings

_ALPHA = 0.05


class Estimates(SimulatedResult):
    """Estimates with 95% pointwise intervals: measure, t, estimate, stderr, low, high."""

    def _headline(self) -> str:
        return f"Estimates with 95% intervals: {self._run_line()}"


def simulate(
    model: Model,
    measures: MeasuresLike,
    times: TimesLike = None,
    *,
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
) -> Estimates:
    """Estimate measures of a model by independent replications.

    `replications` defaults to a million on the compiled engine and 20,000 on SimPy, and to fewer if each
    has many events. With `precision`, the run grows until every interval's half-width is at most that
    share of its estimate, and `replications` is its cap. The seed fixes the result, whatever `jobs` is;
    without one, a seed is drawn and recorded. `jobs` defaults to every core when the run is long enough
    to gain. `progress` shows a bar if the run is long and standard error is a terminal.

    `rare` turns on forcing and splitting, for events too rare for plain simulation of components and nets. The
    table gains the column `effective`, and `precision_reached` is false if an interval cannot be trusted.

    With ``backend="dask"``, the blocks run on the cluster whose scheduler has the address `scheduler`. `checkpoint`
    names a file in which the run saves its sums, and from which it goes on if the file exists; without a seed, it
    takes the file's. Neither changes a result.

    Raises InputError for bad input, and NoAnswerError if a path passes the limit on events.
    """
    request = Request.of(model, measures, times)
    asked = Settings.of(
        replications=replications,
        seed=seed,
        engine=engine,
        jobs=jobs,
        precision=precision,
        progress=progress,
        rare=rare,
        backend=backend,
        scheduler=scheduler,
        checkpoint=checkpoint,
    )
    with session([(request, asked)]) as (settings,):
        return estimate(request, settings)


def estimate(request: Request, settings: Settings) -> Estimates:
    run = start_run(request, settings)

    def so_far(_: None) -> Estimates | None:
        totals = run.latest
        return _estimates(request, run, totals, run.doubt(totals), is_whole=False) if totals else None

    with on_interrupt(so_far):
        with closing(run.looks()) as looks:
            for totals in looks:
                intervals = _intervals(request, run, totals) if settings.precision else []
                if not (short := run.doubt(totals) or shortfall(intervals, settings.precision, totals.replications)):
                    break
        return _estimates(request, run, totals, short, is_whole=True)


def _intervals(request: Request, run: BaseRun, totals: Totals) -> list[tuple[str, Floats, Interval]]:
    asked = [(measure, request.times_of(measure)) for measure in request.measures]
    return [(one.text, at, run.estimator.interval(totals, one, at, _ALPHA)) for one, at in asked]


def _estimates(request: Request, run: BaseRun, totals: Totals, short: str | None, *, is_whole: bool) -> Estimates:
    frame = stacked(
        [
            {"measure": text, "t": at, **vars(interval), **run.diagnostics(totals, measure, at)}
            for measure, (text, at, interval) in zip(request.measures, _intervals(request, run, totals), strict=True)
        ]
    )
    record = {**run.provenance(totals), "precision_reached": is_whole and run.is_complete and not short}
    return Estimates(request, frame, record, [*run.notes(), *([short] if short else [])])
