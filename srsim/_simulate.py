"""Simulation as users call it."""

from contextlib import closing

from srsim._precision import shortfall
from srsim._results import SimulatedResult, stacked
from srsim._run import Run, Settings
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
    progress: bool = True,
) -> Estimates:
    """Estimate measures of a model by independent replications.

    `replications` defaults to a million on the compiled engine and 20,000 on SimPy, and to fewer if each
    has many events. With `precision`, the run grows until every interval's half-width is at most that
    share of its estimate, and `replications` is its cap. The seed fixes the result, whatever `jobs` is;
    without one, a seed is drawn and recorded. `jobs` defaults to every core when the run is long enough
    to gain. `progress` shows a bar if the run is long and standard error is a terminal.

    Raises InputError for bad input, and NoAnswerError if a path passes the limit on events.
    """
    request = Request.of(model, measures, times)
    settings = Settings.of(
        replications=replications, seed=seed, engine=engine, jobs=jobs, precision=precision, progress=progress
    )
    run = Run(request, settings)
    with closing(run.looks()) as looks:
        for totals in looks:
            intervals = [
                (measure.text, at, run.estimator.interval(totals, measure, at, _ALPHA))
                for measure in request.measures
                for at in [request.times_of(measure)]
            ]
            if not (short := shortfall(intervals, settings.precision, totals.replications)):
                break
    frame = stacked([{"measure": text, "t": at, **vars(interval)} for text, at, interval in intervals])
    record = {**run.provenance(totals), "precision_reached": not short}
    return Estimates(request, frame, record, [*run.notes(), *([short] if short else [])])
