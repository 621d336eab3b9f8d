"""Pilot runs in which rare choices are made likely, to learn how large the values behind them are.

Each choice is made 30, 900, ... times as likely. At some step a few of a pilot's paths take it, and stand out from the
rest. Nothing that a pilot draws enters an estimate.
"""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, reduce
from itertools import count

import numpy as np

from srsim.base import InputError, NoAnswerError
from srsim.base.arrays import Floats
from srsim.estimation import Estimator, FinalStatistic, Totals
from srsim.measures import Measure, Request, measure_range
from srsim.models import Model
from srsim.paths import FIRST_PILOT_BLOCK, TooManyEventsError
from srsim.running import Block, Job, Run, Settings, UnfinishedError
from validation._verdicts._unseen import outliers
from validation._verdicts._unseen.choices import Choice, Declared, with_likelier
from validation._verdicts._unseen.outliers import Outliers
from validation._verdicts._unseen.variants import STEP

_MOST_ALONE, _MOST_GROUPS = 32, 150
_PATHS = {"compiled": 2048, "simpy": 256}
_EVENTS = {"compiled": 4 * 10**6, "simpy": 10**5}
_FEWEST_PATHS = 32
_COSTLY = 10  # times the events of the model's own paths


def _groups(choices: Sequence[Choice]) -> list[Sequence[Choice]]:
    """Each choice alone, or if there are many, the rows and the columns of a square of them.

    No two are then together twice. That matters if one is the way into a long stay, and the other the way out.
    """
    if len(choices) <= _MOST_ALONE:
        return [[choice] for choice in choices]
    side = math.ceil(math.sqrt(len(choices)))
    rows = [choices[first : first + side] for first in range(0, len(choices), side)]
    return [*rows, *(choices[first::side] for first in range(side))]


class Pilots:
    """The large values behind a model's rare choices. The pilots run when they are first asked about."""

    def __init__(self, request: Request, settings: Settings) -> None:
        self._request, self._settings = request, replace(settings, engine="auto", entry=None)
        self._estimator = Estimator(request)
        self._streams, self._unchanged = count(FIRST_PILOT_BLOCK), Totals()

    def arms(self, measure: Measure, times: Floats, stderr: Floats, replications: int, z: float) -> Floats:
        """Two rows: how far below and above its estimate a band of so many replications must reach."""
        sources, power = self._sources, 2 if measure.function == "var" else 1
        return outliers.arms(sources, self._estimator.positions(measure, times), power, stderr, replications, z)

    def change_anything(self) -> bool:
        """Whether any rare choice has an effect on measures that were constant without it."""
        return any(step.has_moved.any() or step.size.any() for steps in self._sources for step in steps)

    @cached_property
    def _sources(self) -> list[list[Outliers]]:
        times = np.unique(np.concatenate([self._request.times_of(one) for one in self._request.measures]))
        try:
            if choices := Declared(self._request.model, times).choices():
                self._unchanged = self._pilot_unchanged()
            alone, rare = self._each_alone(choices)
        except (NoAnswerError, InputError) as error:  # the model itself has paths that cannot be followed
            return [[self._unfollowed(error)]]
        known = reduce(np.maximum, (np.abs(step.size) for steps in alone for step in steps), np.zeros(1))
        return [*alone, *([step.only_above(10 * known) for step in steps] for steps in self._in_a_row(rare))]

    def _each_alone(self, choices: Sequence[Choice]) -> tuple[list[list[Outliers]], list[Choice]]:
        """What each group of choices shows, and the choices that have not turned out to be common."""
        found: list[list[Outliers]] = []
        pending, common = deque(_groups(choices)), set[Choice]()
        while pending and len(found) < _MOST_GROUPS:
            if not (group := [choice for choice in pending.popleft() if choice not in common]):
                continue
            steps, is_cut_short = self._climb(group, is_weighed=all(choice.is_weighed for choice in group))
            found.append(steps)
            if is_cut_short and len(group) > 1:  # one of them may have hidden another
                pending += [group[: len(group) // 2], group[len(group) // 2 :]]
            elif is_cut_short and len(steps) <= 1:
                common.update(group)
        return found, [choice for choice in choices if choice not in common]

    def _in_a_row(self, choices: Sequence[Choice]) -> Iterator[list[Outliers]]:
        """What several choices show together. The rarest are left out in turn, as one of them may end a long stay."""
        weighed = [choice for choice in choices if choice.is_weighed]
        for decade in sorted({choice.decade for choice in weighed}):
            if len(together := [choice for choice in weighed if choice.decade >= decade]) > 1:
                yield self._climb(together, is_weighed=False)[0]

    def _climb(self, choices: Sequence[Choice], *, is_weighed: bool) -> tuple[list[Outliers], bool]:
        """What each step shows, and whether the steps ended early since most paths had changed or cost too much."""
        steps: list[Outliers] = []
        for factor, job in self._variants(choices):
            try:
                totals, is_too_costly = self._pilot(job)
            except (TooManyEventsError, UnfinishedError) as error:
                steps += [] if self._is_usually_endless(job) else [self._unfollowed(error)]
            except (NoAnswerError, InputError):  # a measure or a formula that is undefined in this variant alone
                pass
            else:
                steps.append(Outliers.of(totals, self._unchanged, 1 / factor if is_weighed else 1.0))
                if not (is_too_costly or steps[-1].has_moved.all()):
                    continue
            return outliers.doubted(steps), True
        return outliers.doubted(steps), False

    def _variants(self, choices: Sequence[Choice]) -> Iterator[tuple[float, Job]]:
        most = max(choice.most for choice in choices)
        for step in range(1, math.ceil(math.log(most, STEP) - 1e-9) + 1):
            factor = min(float(STEP**step), most)
            with suppress(InputError, NoAnswerError):  # such as a tail of durations that are all 0
                if variant := with_likelier(self._request.model, choices, factor):
                    yield factor, self._job(variant)

    def _pilot_unchanged(self) -> Totals:
        """A pilot of the model itself, which also shows the measures that have no estimate at t = inf."""
        while True:
            try:
                return self._run(self._job(self._request.model), 4 * _FEWEST_PATHS)
            except UnfinishedError as unfinished:
                self._estimator = Estimator(self._request, self._estimator.endless | {unfinished.measure})

    def _job(self, model: Model) -> Job:
        return Run(replace(self._request, model=model), self._settings, self._estimator.endless, averages=False).job

    def _run(self, job: Job, paths: int) -> Totals:
        return job.run(Block(next(self._streams), 0, paths), paths)

    def _pilot(self, job: Job) -> tuple[Totals, bool]:
        """A variant's totals, and whether its paths cost too much to try a further step."""
        most_paths, most_events = _PATHS[job.engine.name], _EVENTS[job.engine.name]
        costly_path = _COSTLY * (self._unchanged.events / self._unchanged.replications + 5)
        wanted = int(np.clip(most_events / costly_path, most_paths // 8, most_paths))
        totals = self._run(job, _FEWEST_PATHS)
        while True:
            is_costly = totals.events > costly_path * totals.replications
            if is_costly and totals.events > most_events:
                return totals, True
            # Long paths are worth their cost only if they are few, and hold large values.
            if is_costly and not Outliers.of(totals, self._unchanged, 1.0).size.any():
                return totals, bool(np.median([self._run(job, 1).events for _ in range(3)]) > costly_path / 2)
            if totals.replications >= wanted:
                return totals, False
            more = totals.replications * (1 if is_costly else 3)
            totals = totals.merged(self._run(job, min(more, wanted - totals.replications)))

    def _is_usually_endless(self, job: Job) -> bool:
        """Whether the variant as a whole has run away, which says nothing of the true model."""
        endless = 0
        for _ in range(4):
            try:
                self._run(job, 1)
            except (NoAnswerError, InputError):
                if (endless := endless + 1) == 2:
                    return True
        return False

    def _unfollowed(self, error: Exception) -> Outliers:
        """A few paths have too many events to follow, so their values are known by the measures' ranges alone."""
        ranges = []
        for statistic in self._estimator.statistics:
            is_affected = not isinstance(error, UnfinishedError) or isinstance(statistic, FinalStatistic)
            one_path = (
                replace(statistic.measure, function="mean")
                if statistic.measure.function == "var"
                else statistic.measure
            )
            least, most = measure_range(one_path, self._estimator.observables, self._estimator.times_of(statistic))
            ranges.append(np.where(is_affected, most - least, 0.0))
        return Outliers.within(np.concatenate(ranges))
