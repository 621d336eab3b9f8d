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
    """Estimates with 95% pointwise intervals, as `simulate` returns them.

    The table has the columns measure, t, estimate, stderr, low and high. With `rare` it also has effective.

    Attributes
    ----------
    seed : int
        The seed that replays them.
    replications : int
        How many were run.

    Examples
    --------
    >>> import srsim
    >>> estimates = srsim.simulate(srsim.load("repair").model, "availability", [1, 5], replications=1000, seed=1)
    >>> list(estimates.to_frame())
    ['measure', 't', 'estimate', 'stderr', 'low', 'high']
    """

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

    Parameters
    ----------
    model : Model
        The system.
    measures : str or list of str
        What to find, such as "availability" or "mean(failures)".
    times : float, list or dict, optional
        The times: one, a list that may hold inf, or a grid such as ``{"stop": 20, "points": 41}``.
    replications : int, optional
        By default a million on the compiled engine and 20,000 on SimPy, or fewer if each has many events. With
        `precision` it is the cap.
    seed : int, optional
        Fixes the result, whatever `jobs` is. By default one is drawn and recorded.
    engine : str, default "auto"
        "compiled", "simpy", or "auto" for the compiled engine wherever it covers the model.
    jobs : int, optional
        Parallel jobs. By default, every core if the run is long enough to gain.
    precision : float, optional
        Grow the run until every interval's half-width is at most this share of its estimate.
    rare : bool, default False
        Force and split paths, for events of components and nets that are too rare for plain simulation.
    backend : str, default "local"
        "local", or "dask" to run on a cluster with the same result.
    scheduler : str, optional
        The address of the dask scheduler.
    checkpoint : str or path, optional
        A file in which the run saves its sums, and from which it goes on if the file exists. Without a `seed`, the run
        takes the file's. It changes no result.
    progress : bool, default True
        Whether a long run shows a bar, if standard error is a terminal.

    Returns
    -------
    Estimates
        One row for each measure and time. Its `precision_reached` is false if the cap came first, or if `rare` does not
        trust an interval.

    Raises
    ------
    InputError
        If an argument is wrong. The message names it, and the remedy.
    NoAnswerError
        If a path passes the limit on events.

    Examples
    --------
    >>> import srsim
    >>> model = srsim.models.NHPP(intensity={"form": "constant", "rate": 2})
    >>> estimates = srsim.simulate(model, "mean(failures)", [5], replications=100_000, seed=1)
    >>> estimates.to_frame()["estimate"].round(1).tolist()
    [10.0]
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
