"""Pilot runs in which rare choices are made likely, to learn how large the values behind them are.

Each choice is made 30, 900, ... times as likely. At some step a few of a pilot's paths take it, and stand out from the
rest. Nothing that a pilot draws enters an estimate.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from srsim._blocks import Block, Job, Totals, UnfinishedError
from srsim._errors import InputError, NoAnswerError
from srsim._estimator import Estimator
from srsim._paths import TooManyEventsError
from srsim._run import Run
from srsim._settings import Settings
from srsim._tally.probes import TailProbe
from srsim._tally.summaries import Moments
from srsim._types import Bools, Floats
from srsim.measures._parser import Measure
from srsim.measures._ranges import measure_range
from srsim.measures._request import Request
from srsim.models import Model
from validation._unseen.choices import STEP, Choice, Declared, with_likelier

_FIRST_STREAM = 2**41  # no run has so many blocks
_MOST_LADDERS = 24
_PATHS = {"compiled": 2048, "simpy": 256}
_EVENTS = {"compiled": 4 * 10**6, "simpy": 10**5}
_FEWEST_PATHS = 32
_STANDS_OUT = 5  # standard deviations
_MINORITY = 0.3  # the largest squared shift of the mean, over the variance, that a minority of the paths explains
_SAFETY = 3


@dataclass(frozen=True, eq=False)
class _Outliers:
    """What one pilot showed at each point: the deviations of its few large values, or 0 if there are none.

    `share` is how many of the true model's paths have such a value, and `carriers` how many of the pilot's did.
    """

    size: Floats
    share: Floats
    carriers: Floats
    is_signed: bool = True

    def doubted(self, points: Bools) -> "_Outliers":
        """An estimate from a few paths may be far too low."""
        doubt = np.where(points, 3 / np.maximum(self.carriers, 1.0), 0.0)
        return replace(self, size=self.size * (1 + doubt), share=self.share * (1 + doubt))


class Pilots:
    """The large values behind a model's rare choices, for those measures of a request that are not probabilities."""

    def __init__(self, request: Request, settings: Settings) -> None:
        ordinary = replace(request, measures=tuple(one for one in request.measures if not one.is_distribution))
        is_counted = Estimator(ordinary).is_counted
        self._request = replace(request, measures=tuple(one for one in ordinary.measures if not is_counted(one)))
        self._settings, self._endless = replace(settings, engine="auto", entry=None), frozenset[Measure]()
        self._estimator = Estimator(self._request)
        self._streams = iter(range(_FIRST_STREAM, 2 * _FIRST_STREAM))
        self._ladders: list[list[_Outliers]] = []
        times = np.unique(np.concatenate([self._request.times_of(one) for one in self._request.measures]))
        if choices := Declared(request.model, times).choices():
            with suppress(NoAnswerError):  # a path that passes a limit is for the run itself to report
                self._climb_all(choices)

    def arms(self, measure: Measure, times: Floats, stderr: Floats, replications: int, z: float) -> Floats:
        """Two rows: how far below and above its estimate a band must reach, to allow for what so many paths may lack.

        They lack no more than the rare values' whole part in the mean, and hardly more than z² such values.
        """
        index, power = self._estimator.positions(measure, times), 2 if measure.function == "var" else 1
        ordinary = _STANDS_OUT * stderr * math.sqrt(replications)
        total, largest = np.zeros((2, 2, len(times)))
        for ladder in self._ladders:
            own = np.zeros((2, len(times)))
            for found in ladder:
                size, share = (np.append(column, 0.0)[index] for column in (found.size, found.share))
                sizes = np.maximum(np.outer([-1 if found.is_signed else 1, 1], size**power), 0.0)
                sizes = np.where(sizes > ordinary, sizes, 0.0)
                own = np.maximum(own, sizes * np.minimum(_SAFETY * share, z**2 / replications))
                largest = np.maximum(largest, sizes)
            total += own
        lacking = np.minimum(total, largest * z**2 / replications)
        return np.where(lacking > 0, lacking / 2 + np.hypot(lacking / 2, z * stderr), 0.0)

    def _climb_all(self, choices: Sequence[Choice]) -> None:
        self._usual = self._unchanged()
        self._ladders = [
            self._climb(choices[first::_MOST_LADDERS]) for first in range(min(len(choices), _MOST_LADDERS))
        ]
        # Several rare choices in a row. The rarest are left out in turn, as one of them may end a long stay.
        weighed = [choice for choice in choices if choice.is_weighed]
        known = reduce(np.maximum, (np.abs(found.size) for ladder in self._ladders for found in ladder), np.zeros(1))
        for decade in np.unique([choice.decade for choice in weighed]):
            if len(together := [choice for choice in weighed if choice.decade >= decade]) > 1:
                self._ladders.append(
                    [
                        replace(found, size=np.where(np.abs(found.size) > 10 * known, found.size, 0.0))
                        for found in self._climb(together, is_weighed=False)
                    ]
                )

    def _unchanged(self) -> Totals:
        """A pilot of the model itself, which also shows the measures that have no estimate at t = inf."""
        while True:
            try:
                return self._job(self._request.model).run(self._block(), 4 * _FEWEST_PATHS)
            except UnfinishedError as unfinished:
                self._endless |= {unfinished.measure}
                self._estimator = Estimator(self._request, self._endless)

    def _climb(self, choices: Sequence[Choice], *, is_weighed: bool = True) -> list[_Outliers]:
        """What each step shows, until the choices change most paths or the paths cost too much."""
        steps: list[_Outliers] = []
        for factor, job in self._variants(choices):
            weight = 1 / factor if is_weighed and all(choice.is_weighed for choice in choices) else 1.0
            try:
                totals, is_last = self._pilot(job)
            except (TooManyEventsError, UnfinishedError) as error:
                steps += [] if self._is_usually_endless(job) else [self._unbounded(error)]
                break
            except (NoAnswerError, InputError):  # a measure or a formula that is undefined in this variant alone
                break
            found, has_moved = self._outliers(totals, weight)
            steps.append(found)
            if is_last or has_moved.all():
                break
        seen_later = np.array(False)
        for step, found in reversed(list(enumerate(steps))):
            steps[step], seen_later = found.doubted(~seen_later), seen_later | (found.size != 0)
        return steps

    def _variants(self, choices: Sequence[Choice]) -> Iterator[tuple[float, Job]]:
        most = max(choice.most for choice in choices)
        for step in range(1, math.ceil(math.log(most, STEP) - 1e-9) + 1):
            factor = min(float(STEP**step), most)
            with suppress(InputError, NoAnswerError):  # such as a tail of durations that are all 0
                if variant := with_likelier(self._request.model, choices, factor):
                    yield factor, self._job(variant)

    def _job(self, model: Model) -> Job:
        return Run(replace(self._request, model=model), self._settings, self._endless).job

    def _block(self) -> Block:
        return Block(next(self._streams), 0, 0)

    def _pilot(self, job: Job) -> tuple[Totals, bool]:
        """A variant's totals, and whether its paths cost too much to try a further step."""
        usual_events, engine = self._usual.events / self._usual.replications, job.engine.name
        wanted = int(np.clip(_EVENTS[engine] / 10 / usual_events, _PATHS[engine] // 8, _PATHS[engine]))
        totals = job.run(self._block(), _FEWEST_PATHS)
        while True:
            is_costly = totals.events > 10 * (usual_events + 5) * totals.replications
            if is_costly and (totals.events > _EVENTS[engine] or not self._outliers(totals, 1.0)[0].size.any()):
                return totals, totals.events > _EVENTS[engine] or self._is_usually_costly(job, usual_events)
            if totals.replications >= wanted:
                return totals, False
            more = totals.replications if is_costly else 3 * totals.replications
            totals = totals.merged(job.run(self._block(), min(more, wanted - totals.replications)))

    def _is_usually_costly(self, job: Job, usual_events: float) -> bool:
        return bool(np.median([job.run(self._block(), 1).events for _ in range(3)]) > 5 * (usual_events + 5))

    def _is_usually_endless(self, job: Job) -> bool:
        """Whether the variant as a whole has run away, which says nothing of the true model."""
        endless = 0
        for _ in range(4):
            try:
                job.run(self._block(), 1)
            except NoAnswerError:
                if (endless := endless + 1) == 2:
                    return True
        return False

    def _unbounded(self, error: NoAnswerError) -> _Outliers:
        """A few paths have too many events to follow, so their values are known by the measures' ranges alone."""
        sizes = []
        for probe in self._estimator.probes:
            is_affected = not isinstance(error, UnfinishedError) or isinstance(probe, TailProbe)
            one_path = replace(probe.measure, function="mean") if probe.measure.function == "var" else probe.measure
            least, most = measure_range(one_path, self._estimator.observables, self._estimator.times_of(probe))
            sizes.append(np.where(is_affected, most - least, 0.0))
        size = np.concatenate(sizes)
        return _Outliers(size, np.ones(len(size)), np.full(len(size), np.inf), is_signed=False)

    def _outliers(self, totals: Totals, weight: float) -> tuple[_Outliers, Bools]:
        """A minority's large values, and the points at which the majority has moved instead."""
        mean, m2, m3, m4 = _moments(totals)
        usual_mean, *_ = _moments(self._usual)
        with np.errstate(all="ignore"):
            has_moved = (mean - usual_mean) ** 2 > _MINORITY * m2 / totals.replications
            size, carriers = np.copysign(np.sqrt(m4 / m2), m3), m2 / m4 * m2
            stands_out = (carriers < _MINORITY * totals.replications) & ~has_moved
        # One path that never passes makes a mean time infinite, however rare it is.
        is_infinite = np.isinf(mean) & np.isfinite(usual_mean)
        size = np.where(is_infinite, mean, np.where(stands_out, size, 0.0))
        carriers = np.where(stands_out & ~is_infinite, carriers, totals.replications)
        return _Outliers(size, weight * carriers / totals.replications, carriers), has_moved | is_infinite


def _moments(totals: Totals) -> list[Floats]:
    """The mean and the sums of powers at all points, in the order of the probes."""
    summaries = [summary for summary in totals.summaries if isinstance(summary, Moments)]
    return [np.concatenate([getattr(one, name) for one in summaries]) for name in ("mean", "m2", "m3", "m4")]
