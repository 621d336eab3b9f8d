"""The search as users call it: screen every point, confirm by simulation, and simplify what is found."""

from collections.abc import Mapping
from dataclasses import replace

from srsim.base import InputError, PathLike, limit, past_limit, progress_bar, whole_number
from srsim.measures import MeasuresLike, Request
from srsim.running import Settings, session
from srsim.scenarios import Scenario, as_scenario, free_ranges
from validation._search.points import Point, search_points
from validation._search.result import Search
from validation._search.shrink import shrunk
from validation._search.trial import Trial
from validation._verdicts import ALPHA, TOLERANCE, Standard

_ANCHORS = 6
"""How many of the points at which the solver confirms the claims are simulated too."""
_FAINT = 3
"""How many of the points with an error that a short run cannot show get a long one."""
_LEAST_ERROR = 5e-4


def search(
    scenario: Scenario | PathLike,
    *,
    measures: MeasuresLike | None = None,
    parameters: Mapping[str, float | str] | None = None,
    points: int = 64,
    exhaustive: bool = False,
    alpha: float = ALPHA,
    tolerance: float = TOLERANCE,
    method: str = "auto",
    replications: int | None = None,
    seed: int | None = None,
    engine: str = "auto",
    jobs: int | None = None,
    rare: bool = False,
    backend: str = "local",
    scheduler: str | None = None,
    progress: bool = True,
) -> Search:
    """Look through a scenario's ranges for a counterexample to its claims. This is ``srsim validate --search``.

    It tries the ends and corners of the ranges, coinciding values and an even sample. A solver screens the points
    where there is one, but only a simulation makes a counterexample.

    Parameters
    ----------
    scenario : Scenario, str or path
        A scenario with claims and ranges, its file, or the name of an example.
    measures : str or list of str, optional
        The measures whose claims to check. By default, all.
    parameters : dict, optional
        Numbers or formulas in place of the scenario's own. These parameters do not vary.
    points : int, default 64
        The size of the even sample, rounded up to a power of 2. Wide ranges get half as many again, by logarithm.
    exhaustive : bool, default False
        Whether to go on after a counterexample, so that the table and the plot show where the claims hold.
    alpha : float, default 0.001
        The chance that right claims get a counterexample, over the whole search.
    tolerance : float, default 0.02
        The error that must be ruled out at each point, as a share of the curve's largest value there.
    method : str, default "auto"
        The solver's method.
    replications : int, optional
        How many each simulation has. By default each grows until it can decide.
    seed : int, optional
        Fixes the points and the result. By default one is drawn and recorded.
    engine : str, default "auto"
        "compiled", "simpy", or "auto" for the compiled engine wherever it covers the model.
    jobs : int, optional
        Parallel jobs in each simulation.
    rare : bool, default False
        Whether every simulation uses the rare-event engine.
    backend : str, default "local"
        "local", or "dask" to run on a cluster with the same result.
    scheduler : str, optional
        The address of the dask scheduler.
    progress : bool, default True
        Whether a long search shows a bar, if standard error is a terminal.

    Returns
    -------
    Search
        The verdict, any counterexample, and a row for each point.

    Raises
    ------
    InputError
        If there are no claims or no ranges, or a range leaves the model's domain.

    Examples
    --------
    >>> import srsim, validation
    >>> hazard = {"form": "constant", "rate": 1}
    >>> table = {
    ...     "times": [1, 5],
    ...     "parameters": {"N": 10, "p": 1},
    ...     "ranges": {"N": [1, 40], "p": [0.1, 1.0]},
    ...     "model": {"kind": "debugging", "errors": "N", "fix_probability": "p", "hazard": hazard},
    ...     "claims": {"mean(failures)": "N * (1 - exp(-p * t))"},
    ... }
    >>> validation.search(srsim.Scenario.from_dict(table), seed=1).counterexample
    {'N': 1, 'p': 0.5}
    """
    standard, loaded = Standard.of(alpha, tolerance, method), as_scenario(scenario, parameters)
    settings = Settings.of(
        replications=replications,
        seed=seed,
        engine=engine,
        jobs=jobs,
        rare=rare,
        backend=backend,
        scheduler=scheduler,
        progress=False,
    )
    if not loaded.claims:
        raise InputError('a search needs some; add a table such as [claims] "mean(up)" = "..."', "claims", loaded._name)
    if method == "engines":
        raise InputError("a search checks the claims, so it takes no curve from the other engine", "method")
    if (size := whole_number(points, "points", 2)) > limit("points"):
        raise InputError(f"{size:,} are more than {past_limit('points')}", "points")
    with session([(Request.of(loaded.model, list(loaded.claims), loaded.times), settings)]) as (own,):
        return _Searcher(loaded, measures, standard, own, size).result(exhaustive, progress)


class _Searcher:
    """No point is simulated twice before a counterexample is found, so each has an equal share of alpha."""

    def __init__(
        self, scenario: Scenario, measures: MeasuresLike | None, standard: Standard, settings: Settings, size: int
    ) -> None:
        self.scenario, self.standard, self.settings, self.size = scenario, standard, settings, size
        self.measures = measures if measures is None or isinstance(measures, str) else list(measures)
        self.ranges = free_ranges(scenario)
        self.points = search_points(scenario.parameters, self.ranges, size, settings.seed)
        self.alpha = standard.alpha / len(self.points)

    def _screened(self, point: Point) -> Trial | None:
        return Trial.screened(self.scenario, point, self.measures, self.standard)

    def result(self, exhaustive: bool, progress: bool) -> Search:
        trials: list[tuple[str, Point, Trial | None]] = []
        found, unconfirmed = None, 0
        with progress_bar("search", wanted=progress, unit="points") as on_progress:
            for kind, point in self.points:
                on_progress(len(trials), len(self.points))
                trials.append((kind, point, trial := self._screened(point)))
                if trial is None:
                    continue
                is_unsolved = trial.is_unsolved and not trial.undefined
                if is_unsolved or (trial.is_plainly_wrong and not found and unconfirmed < _FAINT):
                    trial.simulate(self.settings, self.alpha)
                    found = found or (trial if trial.is_refuted else None)
                    unconfirmed += not is_unsolved
                if found and not exhaustive:
                    break
            found = found or self._among([trial for _, _, trial in trials if trial and trial.check is None])
        record = {
            "seed": self.settings.seed,
            "points": self.size,
            "exhaustive": exhaustive,
            "engine": self.settings.engine,
        }
        return Search(self.scenario, self.ranges, trials, found and self._simplest(found), self.standard, record)

    def _among(self, screened: list[Trial]) -> Trial | None:
        """Simulate the points with the largest differences from the solver, and a few of the others."""
        differing = sorted(
            (one for one in screened if one.error > _LEAST_ERROR), key=lambda one: -one.difference * min(one.error, 1)
        )
        others = [one for one in screened if not one.error]
        for trial in [*differing[:_FAINT], *others[:: max(len(others) // _ANCHORS, 1)][:_ANCHORS]] or screened[:1]:
            trial.simulate(self.settings, self.alpha)
            if trial.is_refuted:
                return trial
        return None

    def _simplest(self, found: Trial) -> Trial:
        """The verdict is settled, so these runs need none of alpha. The last has a seed that chose nothing."""
        assert found.check is not None
        most = max(4 * found.check.replications, 16_000)

        def fails(point: Point) -> bool:
            if (trial := self._screened(point)) is None or trial.undefined:
                return False
            if found.route == "both" and found.error:
                is_as_plain = trial.difference >= min(found.difference / 2, 0.01)
                return is_as_plain and trial.error >= min(found.error / 2, 0.1)
            trial.simulate(self.settings, self.alpha, most)
            return trial.is_refuted

        if (point := shrunk(found.point, self.ranges, fails)) == found.point or not (simpler := self._screened(point)):
            return found
        simpler.simulate(replace(self.settings, seed=self.settings.seed + 1), self.alpha)
        return simpler if simpler.is_refuted else found
