"""One scenario over a grid of field values."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import Any

import pandas as pd

import analytic
from srsim.base import InputError, NoAnswerError, PathLike, limit, located, on_interrupt, past_limit, shown, unknown
from srsim.base.descriptions import Description, is_list
from srsim.measures import Request
from srsim.models import FAMILIES
from srsim.results import Result, Tabular
from srsim.running import Settings, estimate, session
from srsim.scenarios import Scenario, as_scenario, load_changed, with_field

_ROUTES = ("solver", "simulation")
_FIELDS = {name for family in FAMILIES for name in family.model_fields}
_COLUMNS = ("measure", "t", "value", "error", "method", "estimate", "stderr", "low", "high")


class Sweep(Tabular):
    """One tidy table: a column for each varied field, then the columns of `Curves` or of `Estimates`.

    Attributes
    ----------
    is_complete : bool
        Whether every run reached the asked accuracy or precision.

    Examples
    --------
    >>> import validation
    >>> list(validation.sweep("debugging", {"errors": [10, 20]}).to_frame())
    ['errors', 'measure', 't', 'value', 'error', 'method']
    """

    def __init__(self, fields: Sequence[str], results: Sequence[tuple[Sequence[Any], Result]], title: str) -> None:
        frames = [
            pd.concat(
                [pd.DataFrame(dict(zip(fields, map(_cell, values), strict=True)), index=frame.index), frame], axis=1
            )
            for values, result in results
            for frame in [result.to_frame()]
        ]
        super().__init__(
            pd.concat(frames, ignore_index=True), list(dict.fromkeys(n for _, r in results for n in r.notes))
        )
        self._fields, self._results, self._title = list(fields), results, title

    @property
    def is_complete(self) -> bool:
        """False if some run missed the asked accuracy or precision; the notes say which."""
        return not any(
            set(result.notes) - set(result.model._notes())
            if isinstance(result, analytic.Curves)
            else not getattr(result, "precision_reached", True)
            for _, result in self._results
        )

    @property
    def provenance(self) -> dict[str, Any]:
        """What replays each run."""
        return {"fields": self._fields, "runs": [result.provenance for _, result in self._results]}

    def _headline(self) -> str:
        return f"{len(self._results)} runs over {', '.join(self._fields)}. The first: {self._results[0][1]._headline()}"

    def plot(self, path: PathLike | None = None, *, title: str = "") -> Any:
        """One panel a measure: against the first field if there are few times, and otherwise against t.

        Parameters
        ----------
        path : str or path, optional
            A .png, .svg or .pdf file to save it in.
        title : str, default ""
            The figure's title.

        Returns
        -------
        matplotlib.figure.Figure
            The figure.
        """
        from srsim.results.plots import draw_families

        return draw_families(self._panels(), self._fields, title, path)


def _cell(value: Any) -> Any:
    plain = value.to_dict() if isinstance(value, Description) else value
    return plain if isinstance(plain, int | float | str) or getattr(plain, "ndim", 1) == 0 else str(plain)


def sweep(
    scenario: Scenario | PathLike,
    vary: Mapping[str, Iterable[Any]],
    *,
    parameters: Mapping[str, float | str] | None = None,
    by: str = "solver",
    method: str = "auto",
    accuracy: float = 1e-6,
    replications: int | None = None,
    seed: int | None = None,
    engine: str = "auto",
    jobs: int | None = None,
    precision: float | None = None,
    backend: str = "local",
    scheduler: str | None = None,
    progress: bool = True,
) -> Sweep:
    """Solve or simulate a scenario for every combination of some fields' values.

    Every simulation uses the same seed, so neighbouring points share their random numbers.

    Parameters
    ----------
    scenario : Scenario or str or path
        A scenario, its file, or the name of an example.
    vary : dict
        From a parameter's name, or a path inside the model such as ``"repair_time[*].mean"``, to its values.
    parameters : dict, optional
        Numbers or formulas in place of the scenario's own, by name.
    by : str, default "solver"
        "solver" or "simulation".
    method : str, default "auto"
        The solver's method.
    accuracy : float, default 1e-06
        The error past which the solver declines.
    replications : int, optional
        How many to run. By default the run finds its own size.
    seed : int, optional
        Fixes the result, whatever `jobs` is. By default one is drawn and recorded.
    engine : str, default "auto"
        "compiled", "simpy", or "auto" for the compiled engine wherever it covers the model.
    jobs : int, optional
        Parallel jobs. By default, every core if the run is long enough to gain.
    precision : float, optional
        Grow the run until every interval's half-width is at most this share of its estimate.
    backend : str, default "local"
        "local", or "dask" to run on a cluster with the same result.
    scheduler : str, optional
        The address of the dask scheduler.
    progress : bool, default True
        Whether a long run shows a bar, if standard error is a terminal.

    Returns
    -------
    Sweep
        One table for all the runs.

    Raises
    ------
    InputError
        If a path or a value is wrong, before any run starts.

    Examples
    --------
    >>> import srsim, validation
    >>> scenario = srsim.Scenario(srsim.models.Debugging.jelinski_moranda(errors=1, rate=1), ("mean(errors)",), (0,))
    >>> validation.sweep(scenario, {"errors": [10, 20]}).to_frame()["value"].tolist()
    [10.0, 20.0]
    """
    if by not in _ROUTES:
        raise InputError(unknown("route", by, _ROUTES), "by")
    settings = Settings.of(
        replications=replications,
        seed=seed,
        engine=engine,
        jobs=jobs,
        precision=precision,
        backend=backend,
        scheduler=scheduler,
        progress=progress,
    )
    if settings.scheduler and by != "simulation":
        raise InputError("only simulations run on a cluster; sweep by simulation, or leave it out", "backend")
    grids, names = _grids(vary), _parameter_names(scenario, vary, parameters or {})
    # Every scenario is built first, so that a bad value is reported before any work is spent.
    changed = [
        (values, _changed(scenario, dict(zip(grids, values, strict=True)), names, parameters or {}))
        for values in product(*grids.values())
    ]

    def run(one: Scenario, own: Settings) -> Result:
        if by == "simulation":
            return estimate(Request.of(one.model, one.measures, one.times), own)
        try:
            return analytic.solve(one.model, one.measures, one.times, method=method, accuracy=accuracy)
        except analytic.AccuracyError as missed:
            return missed.curves
        except NoAnswerError as refusal:
            raise NoAnswerError(str(refusal).replace("(srsim simulate)", "(--by simulation)")) from None

    columns = [f"{'parameters' if path in names else 'model'}.{path}" if path in _COLUMNS else path for path in grids]
    first, results = changed[0][1], list[tuple[Sequence[Any], Result]]()

    def so_far(unfinished: Result | None) -> Sweep | None:
        found = [*results, (changed[len(results)][0], unfinished)] if unfinished else results
        return Sweep(columns, found, first.title) if found else None

    with on_interrupt(so_far), session([(Request.of(first.model, first.measures, first.times), settings)]) as (own,):
        for values, one in changed:
            results.append((values, run(one, own)))
    return Sweep(columns, results, first.title)


def _grids(vary: Mapping[str, Iterable[Any]]) -> dict[str, list[Any]]:
    if not isinstance(vary, Mapping) or not vary:
        raise InputError(f"name at least one field and its values, as in errors=10,20, got {shown(vary)}", "vary")
    grids = {}
    for path, values in vary.items():
        if not is_list(values) or not (listed := list(values)):
            raise InputError(f"needs a list of values, got {shown(values)}", f"vary {path}")
        grids[str(path).removeprefix("model.")] = listed
    if (count := math.prod(map(len, grids.values()))) > limit("points"):
        raise InputError(f"{count:,} combinations are more than {past_limit('points')}", "vary")
    return grids


def _parameter_names(scenario: Scenario | PathLike, paths: Iterable[str], parameters: Mapping[str, Any]) -> set[str]:
    """A parameter comes before a field of the same name, which model.NAME then reaches."""
    try:
        loaded = as_scenario(scenario, parameters)
    except InputError:  # the values may supply what it lacks, such as a constant of an imported file
        return {path for path in paths if str(path).isidentifier() and path not in _FIELDS}
    for path in paths:
        if (
            loaded.parameters
            and str(path).isidentifier()
            and path not in (known := [*loaded.parameters, *dict(loaded.model)])
        ):
            raise InputError(unknown("parameter or field", path, known), "vary")
    return loaded.parameters.keys() & paths


def _changed(
    scenario: Scenario | PathLike, values: Mapping[str, Any], names: set[str], parameters: Mapping[str, Any]
) -> Scenario:
    parameters = {**parameters, **{name: values[name] for name in names}}

    def change(model: Any) -> Any:
        with located("model"):
            for path, value in values.items():
                model = model if path in names else with_field(model, path, value)
        return model

    try:
        if not isinstance(scenario, Scenario):
            return load_changed(scenario, change, parameters)
        scenario = scenario.with_parameters(**parameters)
        return replace(scenario, model=change(scenario.model))
    except InputError as error:
        tried = ", ".join(f"{path} = {shown(_cell(value))}" for path, value in values.items())
        raise InputError(f"{error.problem} (with {tried})", error.field, error.file) from None
