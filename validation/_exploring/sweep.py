"""One scenario over a grid of field values."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import Any

import analytic
from srsim.base import InputError, NoAnswerError, PathLike, limit, located, on_interrupt, past_limit, shown, unknown
from srsim.base.descriptions import is_list, number
from srsim.formulas import parameters_of
from srsim.measures import Request, read_time
from srsim.models import FAMILIES
from srsim.results import Result
from srsim.running import Settings, estimate, session
from srsim.scenarios import Scenario, as_scenario, bound, free_ranges, load_changed, with_field
from validation._exploring.best import MOST_SIMULATED, Score, search_by_simulation, search_by_solver
from validation._exploring.sweeps import BestSetting, Sweep, cell

_ROUTES = ("solver", "simulation")
_FIELDS = {name for family in FAMILIES for name in family.model_fields}
_COLUMNS = ("measure", "t", "value", "error", "method", "estimate", "stderr", "low", "high")


def sweep(
    scenario: Scenario | PathLike,
    vary: Mapping[str, Iterable[Any]] | str | None = None,
    *,
    minimize: str | None = None,
    maximize: str | None = None,
    within: tuple[float, float] | None = None,
    at: float | None = None,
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
    """Solve or simulate a scenario for every combination of some fields' values, or find the best of them.

    Every simulation uses the same seed, so neighbouring points share their random numbers.

    Parameters
    ----------
    scenario : Scenario or str or path
        A scenario, its file, or the name of an example.
    vary : dict or str, optional
        From a parameter's name, or a path inside the model such as ``"repair_time[*].mean"``, to its values.
        With `minimize` or `maximize` it may be one name, whose whole range is then searched. By default that is the
        scenario's only parameter with a range.
    minimize, maximize : str, optional
        A measure. Only that is found, and the result's `best` has the setting that makes it least or greatest.
    within : pair of float, optional
        The range to search, in place of the scenario's. Two integers mean whole numbers.
    at : float, optional
        The time at which that measure counts. By default it is the scenario's latest.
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
    if minimize is not None and maximize is not None:
        raise InputError("give either it or minimize", "maximize")
    goal, sign, parameters = (
        (minimize, 1.0, parameters or {}) if maximize is None else (maximize, -1.0, parameters or {})
    )
    if goal is None and (within is not None or at is not None):
        raise InputError(
            "is for finding the best setting; add minimize or maximize", "at" if within is None else "within"
        )
    is_search = goal is not None and not isinstance(vary, Mapping)
    vary = _range(scenario, vary, within, parameters) if is_search else vary
    grids, names = _grids(vary), _parameter_names(scenario, vary, parameters)  # type: ignore[arg-type]

    def request(values: Sequence[Any]) -> tuple[Request, str]:
        one = _changed(scenario, dict(zip(grids, values, strict=True)), names, parameters)
        return (
            Request.of(one.model, one.measures, one.times) if goal is None else _at_one_time(one, goal, at)
        ), one.title

    def run(asked: Request, own: Settings) -> Result:
        if by == "simulation":
            return estimate(asked, own)
        try:
            return analytic.solve(
                asked.model, [one.text for one in asked.measures], asked.times, method=method, accuracy=accuracy
            )
        except analytic.AccuracyError as missed:
            return missed.curves
        except NoAnswerError as refusal:
            raise NoAnswerError(str(refusal).replace("(srsim simulate)", "(--by simulation)")) from None

    # Every scenario is built first, so that a bad value is reported before any work is spent.
    listed = [(values, *request(values)) for values in product(*grids.values())]
    columns = [f"{'parameters' if path in names else 'model'}.{path}" if path in _COLUMNS else path for path in grids]
    (_, first, title), runs = listed[0], MOST_SIMULATED if is_search else len(listed)
    begun, results = list[Sequence[Any]](), list[Result]()

    def table(unfinished: Result | None = None) -> Sweep | None:
        if not (found := list(zip(begun, results if unfinished is None else [*results, unfinished], strict=False))):
            return None
        if goal is None:
            return Sweep(columns, found, title)
        return BestSetting(
            columns, sorted(found, key=lambda pair: pair[0][0]) if is_search else found, title, sign, runs
        )

    with on_interrupt(table), session([(first, settings)]) as (own,):

        def score(value: float) -> Score:
            if (value,) not in begun:
                begun.append((value,))
                results.append(run(request((value,))[0], own))
            return Score.of(results[begun.index((value,))], sign, runs)

        if is_search:
            (search_by_solver if by == "solver" else search_by_simulation)(score, listed[0][0][0], listed[1][0][0])
        for values, asked, _ in () if is_search else listed:
            begun.append(values)
            results.append(run(asked, own))
    whole = table()
    assert whole is not None
    return whole


def _at_one_time(scenario: Scenario, measure: str, at: float | None) -> Request:
    text = bound(measure, parameters_of(next(iter(scenario.measures), None)))
    with located("at"):
        time = max(scenario.times, default=math.inf) if at is None else read_time(at)
    return Request.of(scenario.model, [text], [time])


def _range(
    scenario: Scenario | PathLike, name: object, within: Any, parameters: Mapping[str, Any]
) -> dict[str, list[float]]:
    """The parameter or field to search, with the ends of its range."""
    if within is None:
        loaded = as_scenario(scenario, parameters)
        if not loaded.ranges or (name is not None and name not in loaded.ranges):
            raise InputError(
                "needs a range to search: write --vary NAME=LOW:HIGH, or give the parameter one under [ranges]", "vary"
            )
        ranges = loaded.ranges if name else free_ranges(loaded)
        if name is None and len(ranges) > 1:
            raise InputError(f"name the parameter to search, since {', '.join(ranges)} all have ranges", "vary")
        return {str(name := name or next(iter(ranges))): list(ranges[str(name)])}
    with located("within"):
        if not (isinstance(name, str) and is_list(within) and len(within) == 2):
            raise InputError(f"needs one name to vary and two ends, got {shown(name)} and {shown(within)}")
        low, high = within if all(isinstance(end, int) for end in within) else map(number, within)
        if not low < high:
            raise InputError(f"its first end must be less than its second, got {shown(within)}")
    return {name: [low, high]}


def _grids(vary: object) -> dict[str, list[Any]]:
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
        tried = ", ".join(f"{path} = {shown(cell(value))}" for path, value in values.items())
        raise InputError(f"{error.problem} (with {tried})", error.field, error.file) from None
