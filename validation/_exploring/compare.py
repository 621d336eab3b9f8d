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
    """

    def _headline(self) -> str:
        return f"A minus B with 95% intervals, each from {self._run_line()}"

    def _panels(self) -> list[tuple[str, pd.DataFrame]]:
        return [(f"{name}: A minus B", table) for name, table in super()._panels()]


def markov_twin(model: Model) -> Model:
    """The model with every law replaced by the exponential law of the same mean. A duration of 0 stays so."""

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

    The models may be of different kinds, if both have the measures' observables. The replications are rounded
    up to a whole number of equal batches. The options are those of `srsim.simulate`.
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
