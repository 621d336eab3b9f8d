"""Failure histories whose truth is known."""

import math
from typing import Any

from srsim.base import InputError, PathLike
from srsim.data.generating._dataset import Dataset
from srsim.data.generating._drawn import DrawnSource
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
    draw: bool = False,
    seed: int | None = None,
    engine: str = "auto",
    jobs: int | None = None,
    progress: bool = True,
) -> Dataset:
    """Draw the failure histories of independent projects. This is ``srsim generate``; see docs/generating.md.

    The seed and the engine fix project k, whatever `projects` and `jobs` are.

    Parameters
    ----------
    model : Model or Scenario
        The system, or a scenario that has it.
    projects : int, default 1
        How many histories.
    until : float, optional
        Stop each project at this time.
    failures : int, optional
        Stop each project at this many reports, if that comes first.
    out : str or path, optional
        A .csv, .parquet, .xlsx or .zip file to stream the data to. The truth goes to ``OUT.truth.json``.
    layout : str, default "srsim"
        The columns: "srsim", "sfrat", "c-sfrat" or "pysrat".
    counter : str, optional
        For a net or a process, the count that is a failure.
    period : float, optional
        Give counts for periods of this length, in place of times.
    round_to : float, optional
        Round times up to multiples of this.
    unreported : float, default 0.0
        The probability that a failure is never reported.
    delay : float or law, optional
        The delay of a report: a law, or the mean of an exponential one.
    draw : bool, default False
        Whether each project has its own parameters, drawn evenly from the scenario's ranges. The truth lists them.
    seed : int, optional
        Fixes the result, whatever `jobs` is. By default one is drawn and recorded.
    engine : str, default "auto"
        "compiled", "simpy", or "auto" for the compiled engine wherever it covers the model.
    jobs : int, optional
        Parallel jobs. By default, every core if the run is long enough to gain.
    progress : bool, default True
        Whether a long run shows a bar, if standard error is a terminal.

    Returns
    -------
    Dataset
        The histories and their truth.

    Raises
    ------
    InputError
        If an argument is wrong. The message names it, and the remedy.
    NoAnswerError
        If a project passes the limit on events.

    Examples
    --------
    >>> import srsim
    >>> model = srsim.models.Debugging.jelinski_moranda(errors=30, rate=0.1)
    >>> srsim.generate(model, projects=3, failures=10, seed=1).truth()["errors_left"].tolist()
    [20.0, 20.0, 20.0]
    """
    scenario: dict[str, Any] = {"format": FORMAT}
    if isinstance(model, Scenario):
        times = [time if time < math.inf else "inf" for time in model.times]
        scenario |= {"title": model.title, "times": times, "measures": list(model.measures)}
        own = getattr(model.model, "parameters", {})  # a net lists them itself
        scenario |= (
            {"parameters": named} if (named := {k: v for k, v in model.parameters.items() if k not in own}) else {}
        )
        scenario |= {"ranges": {name: list(ends) for name, ends in model.ranges.items()}} if draw else {}
    elif draw:
        raise InputError("needs a scenario with ranges, and not only its model", "draw")
    plan = Plan.of(
        projects, until, failures, counter=counter, period=period, round_to=round_to, unreported=unreported, delay=delay
    )
    settings = Settings.of(seed=seed, engine=engine, jobs=jobs, progress=progress)
    if isinstance(model, Scenario):
        source = DrawnSource(model, plan, settings) if draw else Source(model.model, plan, settings)
    else:
        source = Source(model, plan, settings)
    return Dataset(source, Layout(layout, plan, source.reader.names), scenario, out)
