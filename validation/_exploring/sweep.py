"""One scenario over a grid of field values."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import product
from typing import Any

import analytic
from srsim.base import InputError, NoAnswerError, PathLike, limit, located, on_interrupt, past_limit, shown, unknown
from srsim.base.descriptions import is_list, number
from srsim.measures import Request
from srsim.models import FAMILIES
from srsim.results import Result
from srsim.running import Settings, estimate, session
from srsim.scenarios import Scenario, as_scenario, free_ranges, load_changed, with_field
from validation._exploring.best import MOST_SIMULATED, Goal, Score, Scoring, search_by_simulation, search_by_solver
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
    goal = Goal.of(minimize, maximize, at)
    if goal is None and within is not None:
        raise InputError("is for finding the best setting; add minimize or maximize", "within")
    is_search, parameters = goal is not None and not isinstance(vary, Mapping), parameters or {}
    varied = _range(scenario, vary, within, parameters) if is_search else vary

    def run(asked: Request, own: Settings) -> Result:
        return estimate(asked, own) if by == "simulation" else _solved(asked, method, accuracy)

    runs = _Runs(scenario, varied, parameters, goal, is_search=is_search)
    with on_interrupt(runs.table), session([(runs.listed[0][1], settings)]) as (own,):
        if is_search:
            runs.search(search_by_solver if by == "solver" else search_by_simulation, partial(run, own=own))
        else:
            runs.run_listed(partial(run, own=own))
    whole = runs.table(None)
    assert whole is not None
    return whole


def _solved(asked: Request, method: str, accuracy: float) -> Result:
    measures = [measure.text for measure in asked.measures]
    try:
        return analytic.solve(asked.model, measures, asked.times, method=method, accuracy=accuracy)
    except analytic.AccuracyError as missed:
        return missed.curves
    except NoAnswerError as refusal:
        raise NoAnswerError(str(refusal).replace("(srsim simulate)", "(--by simulation)")) from None


class _Runs:
    """The settings of one sweep and their results. In a search, the two that are `listed` are the ends of its range."""

    def __init__(
        self,
        scenario: Scenario | PathLike,
        vary: Any,
        parameters: Mapping[str, Any],
        goal: Goal | None,
        *,
        is_search: bool,
    ) -> None:
        self._scenario, self._parameters, self._goal, self._is_search = scenario, parameters, goal, is_search
        self._grids, self._names = _grids(vary), _parameter_names(scenario, vary, parameters)
        # Every scenario is built first, so that a bad value is reported before any work is spent.
        changed = [(values, self._with(values)) for values in product(*self._grids.values())]
        self.listed, self._title = [(values, self._request(one)) for values, one in changed], changed[0][1].title
        self._most = MOST_SIMULATED if is_search else len(self.listed)
        self._begun: list[Sequence[Any]] = []
        self._results: list[Result] = []

    def _with(self, values: Sequence[Any]) -> Scenario:
        return _changed(self._scenario, dict(zip(self._grids, values, strict=True)), self._names, self._parameters)

    def _request(self, one: Scenario) -> Request:
        return self._goal.request(one) if self._goal else Request.of(one.model, one.measures, one.times)

    def run_listed(self, run: Callable[[Request], Result]) -> None:
        for values, asked in self.listed:
            self._begun.append(values)
            self._results.append(run(asked))

    def search(self, strategy: Callable[[Scoring, float, float], None], run: Callable[[Request], Result]) -> None:
        @cache
        def score(value: float) -> Score:
            assert self._goal is not None
            self._begun.append((value,))
            self._results.append(run(self._request(self._with((value,)))))
            return Score.of(self._results[-1], self._goal.sign, self._most)

        (low,), (high,) = (values for values, _ in self.listed)
        strategy(score, low, high)

    def table(self, unfinished: Result | None) -> Sweep | None:
        results = self._results if unfinished is None else [*self._results, unfinished]
        if not (found := list(zip(self._begun, results, strict=False))):
            return None
        columns = [
            f"{'parameters' if path in self._names else 'model'}.{path}" if path in _COLUMNS else path
            for path in self._grids
        ]
        if self._goal is None:
            return Sweep(columns, found, self._title)
        in_order = sorted(found, key=lambda pair: pair[0][0]) if self._is_search else found
        return BestSetting(columns, in_order, self._title, self._goal.sign, self._most)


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
