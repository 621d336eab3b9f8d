"""Failure histories whose truth is known."""

import math
from typing import Any

from srsim.base import PathLike
from srsim.data.generating._dataset import Dataset
from srsim.data.generating._layouts import Layout
from srsim.data.generating._plan import Plan
from srsim.data.generating._source import Source
from srsim.models import Model
from srsim.running import Settings
from srsim.scenarios import FORMAT, Scenario


def generate(
    model: Model | Scenario,
    *,
    projects: int = 1,
    until: float | None = None,
    failures: int | None = None,
    out: PathLike | None = None,
    layout: str = "srsim",
    counter: str | None = None,
    period: float | None = None,
    round_to: float | None = None,
    unreported: float = 0.0,
    delay: Any = None,
    seed: int | None = None,
    engine: str = "auto",
    jobs: int | None = None,
    progress: bool = True,
) -> Dataset:
    """Draw the failure histories of independent projects. This is ``srsim generate``; see docs/generating.md.

    A project is observed to the time `until` or to its report number `failures`, whichever comes first. With `out`
    (.csv, .parquet, .xlsx or .zip), the data stream to that file, and the truth to ``OUT.truth.json``. `layout` is
    "srsim", "sfrat", "c-sfrat" or "pysrat". For a net or a process, `counter` names the count of failures.

    Each failure is lost with probability `unreported`, and otherwise reported after `delay`: a law, or the mean of
    an exponential one. Times are rounded up to multiples of `round_to`, and `period` gives counts in place of times.

    The seed and the engine fix project k, whatever `projects` and `jobs` are. Raises InputError for bad input, and
    NoAnswerError if a project passes the limit on events.
    """
    scenario: dict[str, Any] = {"format": FORMAT}
    if isinstance(model, Scenario):
        times = [time if time < math.inf else "inf" for time in model.times]
        scenario |= {"title": model.title, "times": times, "measures": list(model.measures)}
        model = model.model
    plan = Plan.of(
        projects, until, failures, counter=counter, period=period, round_to=round_to, unreported=unreported, delay=delay
    )
    settings = Settings.of(seed=seed, engine=engine, jobs=jobs, progress=progress)
    source = Source(model, plan, settings)
    return Dataset(source, Layout(layout, plan, source.reader.names), scenario, out)
