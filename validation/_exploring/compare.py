"""The difference between two models, or between a model and its Markov twin."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from srsim.base import InputError, located, on_interrupt, progress_bar, whole_number
from srsim.estimation import Totals
from srsim.laws import Exponential, Law
from srsim.measures import MeasuresLike, Request, TimesLike
from srsim.models import Model
from srsim.results import SimulatedResult, stacked
from srsim.running import Run, Settings, difference, paired_batches, session
from srsim.scenarios import with_laws

_ALPHA = 0.05


class Difference(SimulatedResult):
    """The first model minus the second: measure, t, estimate, stderr, low, high (95%, pointwise), a and b.

    `gain` is how many times more replications two independent runs would need for the same standard error.

    Attributes
    ----------
    replications : int
        How many each model had.

    Examples
    --------
    >>> import srsim, validation
    >>> model = srsim.models.NHPP(intensity={"form": "constant", "rate": 2})
    >>> list(validation.compare(model, model, "mean(failures)", [1], replications=1000, seed=1).to_frame())
    ['measure', 't', 'estimate', 'stderr', 'low', 'high', 'a', 'b', 'gain']
    """

    def _headline(self) -> str:
        return f"A minus B with 95% intervals, each from {self._run_line()}"

    def _panels(self) -> list[tuple[str, pd.DataFrame]]:
        return [(f"{name}: A minus B", table) for name, table in super()._panels()]


def markov_twin(model: Model) -> Model:
    """The model with every law replaced by the exponential law of the same mean. A duration of 0 stays so.

    Parameters
    ----------
    model : Model
        The system.

    Returns
    -------
    Model
        The twin, of the same kind.

    Raises
    ------
    InputError
        If a law has an infinite mean.

    Examples
    --------
    >>> import srsim, validation
    >>> model = srsim.models.Stages(stages=[{"lifetime": srsim.laws.Fixed(value=4)}])
    >>> validation.markov_twin(model).to_dict()["stages"][0]["lifetime"]
    {'law': 'exponential', 'rate': 0.25}
    """

    def exponential(law: Law) -> Law:
        if law.mean == np.inf:
            raise InputError(f"the law {law.to_dict()} has an infinite mean, so no exponential law matches it", "model")
        return Exponential(rate=1 / law.mean) if law.mean and not isinstance(law, Exponential) else law

    twin: Model = with_laws(Request.checked_model(model), exponential)
    return twin


def compare(
    a: Model,
    b: Model,
    measures: MeasuresLike,
    times: TimesLike = None,
    *,
    replications: int | None = None,
    seed: int | None = None,
    engine: str = "auto",
    jobs: int | None = None,
    backend: str = "local",
    scheduler: str | None = None,
    progress: bool = True,
) -> Difference:
    """Estimate each measure of `a` minus that of `b`, simulating both on common random numbers.

    Parameters
    ----------
    a : Model
        The first system.
    b : Model
        The second. It may be of another kind, if it has the measures' observables.
    measures : str or list of str
        What to find, such as "availability" or "mean(failures)".
    times : float, list or dict, optional
        The times: one, a list that may hold inf, or a grid such as ``{"stop": 20, "points": 41}``.
    replications : int, optional
        How many each model gets, rounded up to a whole number of equal batches.
    seed : int, optional
        Fixes the result, whatever `jobs` is. By default one is drawn and recorded.
    engine : str, default "auto"
        "compiled", "simpy", or "auto" for the compiled engine wherever it covers the model.
    jobs : int, optional
        Parallel jobs. By default, every core if the run is long enough to gain.
    backend : str, default "local"
        "local", or "dask" to run on a cluster with the same result.
    scheduler : str, optional
        The address of the dask scheduler.
    progress : bool, default True
        Whether a long run shows a bar, if standard error is a terminal.

    Returns
    -------
    Difference
        One row for each measure and time.

    Raises
    ------
    InputError
        If an argument is wrong. The message names it, and the remedy.

    Examples
    --------
    >>> import srsim, validation
    >>> model = srsim.models.NHPP(intensity={"form": "constant", "rate": 2})
    >>> slower = model.replace(intensity={"form": "constant", "rate": 1.5})
    >>> gap = validation.compare(model, slower, "mean(failures)", [4], replications=100_000, seed=1)
    >>> gap.to_frame()["estimate"].round(1).tolist()
    [2.0]
    """
    first = Request.of(a, measures, times)
    with located("B"):
        second = Request.of(b, [measure.text for measure in first.measures], first.times)
    settings = Settings.of(
        replications=replications,
        seed=seed,
        engine=engine,
        jobs=jobs,
        backend=backend,
        scheduler=scheduler,
        progress=progress,
    )
    with session([(first, settings)]) as (settings,):
        return _compared(first, second, settings)


def _compared(first: Request, second: Request, settings: Settings) -> Difference:
    runs = [Run(request, settings) for request in (first, second)]
    slower = next((run for run in runs if run.job.engine.name == "simpy"), runs[0])
    reason = slower.engine_reason
    if runs[0].job.engine.name != runs[1].job.engine.name:  # the engines share no random numbers
        runs = [Run(request, replace(settings, engine="simpy")) for request in (first, second)]
    pairs: list[list[Totals]] = []
    with (
        on_interrupt(lambda _: _difference(runs, pairs, reason, is_whole=False) if len(pairs) > 1 else None),
        progress_bar(slower.job.engine.name, wanted=settings.progress) as on_progress,
    ):

        def on_batch(pair: list[Totals], whole: int) -> None:
            pairs.append(pair)
            on_progress(len(pairs) * pair[0].replications, whole)

        count = settings.replications or min(run.usual_size(on_progress) for run in runs)
        paired_batches(runs, whole_number(count, "replications", 4), on_batch)
    return _difference(runs, pairs, reason, is_whole=True)


def _difference(runs: Sequence[Run], pairs: Sequence[Sequence[Totals]], reason: str, *, is_whole: bool) -> Difference:
    (first, second), batches = (run.estimator.request for run in runs), list(zip(*pairs, strict=True))
    a, b = first.model, second.model
    tables: list[dict[str, Any]] = []
    for measure in first.measures:
        at = first.times_of(measure)
        of_a, of_b, gap = difference(runs, batches, measure, at, _ALPHA)
        gain = np.divide(of_a.stderr**2 + of_b.stderr**2, gap.stderr**2, out=np.ones(len(at)), where=gap.stderr > 0)
        tables.append(
            {"measure": measure.text, "t": at, **vars(gap), "a": of_a.estimate, "b": of_b.estimate, "gain": gain}
        )
    record = {
        **runs[0].provenance(batches[0][0]),
        "replications": sum(totals.replications for totals in batches[0]),
        "engine_reason": reason,
        "precision_reached": is_whole,
        "other_model": b.to_dict(),
    }
    notes = [*b._notes(), *runs[0].notes(), *runs[1].notes(), *(["the two models are the same"] if a == b else [])]
    return Difference(first, stacked(tables), record, list(dict.fromkeys(notes)))
