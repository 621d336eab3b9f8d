"""Simulation as users call it."""

from contextlib import closing

from srsim._precision import shortfall
from srsim._results import SimulatedResult, stacked
from srsim._run import Settings, start_run
from srsim.measures._request import MeasuresLike, Request, TimesLike
from srsim.models import Model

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

    Raises InputError for bad input, and NoAnswerError if a path passes the limit on events.
    """
    request = Request.of(model, measures, times)
    settings = Settings.of(
        replications=replications,
        seed=seed,
        engine=engine,
        jobs=jobs,
        precision=precision,
        progress=progress,
        rare=rare,
    )
    run = start_run(request, settings)
    with closing(run.looks()) as looks:
        for totals in looks:
            asked = [(measure, request.times_of(measure)) for measure in request.measures]
            intervals = [(one.text, at, run.estimator.interval(totals, one, at, _ALPHA)) for one, at in asked]
            if not (short := run.doubt(totals) or shortfall(intervals, settings.precision, totals.replications)):
                break
    frame = stacked(
        [
            {"measure": text, "t": at, **vars(interval), **run.diagnostics(totals, measure, at)}
            for measure, (text, at, interval) in zip(request.measures, intervals, strict=True)
        ]
    )
    record = {**run.provenance(totals), "precision_reached": run.is_complete and not short}
    return Estimates(request, frame, record, [*run.notes(), *([short] if short else [])])
