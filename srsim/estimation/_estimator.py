"""For each measure, the statistics that it needs and the interval that their sums give."""

from collections.abc import Sequence
from dataclasses import astuple, replace

import numpy as np

from srsim.base.arrays import Floats, Ints
from srsim.estimation import _intervals
from srsim.estimation._grid import Grid
from srsim.estimation._intervals import Interval, Support
from srsim.estimation._long_run import LongRunStatistic
from srsim.estimation._statistics import CurveStatistic, FinalStatistic, Statistic
from srsim.estimation._summaries import Hits, Moments, Summary, Totals
from srsim.formulas import clock, is_defined, is_indicator, moving_names, names, value_range
from srsim.laws import Law
from srsim.measures import Measure, Request, measure_range

LONG_RUN_NOTE = "at t = inf, the long-run average is taken over"
"""The rest of this note differs from run to run, so a table of many runs leaves it out."""


def _once_in(law: Law, draws: int) -> float:
    """A generous size for the duration that comes once in so many draws: its threshold plus its mean."""
    threshold = float(law.quantile(1 - 1 / draws))
    beyond = min(threshold, 1e250) * np.geomspace(1, 1e30, 600)
    survival = law.sf(beyond)
    return 2 * threshold + draws * float(np.trapezoid(np.where(survival > 1e-15, survival, 0.0), beyond))


class Estimator:
    """Plans the statistics for a request, and reads their totals. `endless` measures are NaN at t = inf.

    Those with a statistic in `long_run` get that there. Its summary comes after those of the other `statistics`.
    """

    def __init__(
        self, request: Request, endless: frozenset[Measure] = frozenset(), long_run: Sequence[LongRunStatistic] = ()
    ) -> None:
        self.request, self.endless, self.observables = request, endless, request.model._observables()
        self.long_run = {statistic.measure: statistic for statistic in long_run}
        measures = list(dict.fromkeys(request.measures))
        self.grids = {one: np.unique(at[np.isfinite(at)]) for one in measures for at in [request.times_of(one)]}
        shared: dict[bytes, Grid] = {}  # statistics on one grid share its stretches

        def grid(times: Floats) -> Grid:
            return shared.get(key := times.tobytes()) or shared.setdefault(key, Grid(times))

        statistics: list[Statistic] = []
        for measure, times in self.grids.items():
            if len(times):
                opens, closes = request.windows(times)
                windows = (grid(opens), grid(closes)) if measure.function == "rate" else None
                statistics.append(CurveStatistic(measure, grid(times), self._is_zero_or_one(measure), windows))
        statistics += [
            FinalStatistic(measure, self.is_counted(measure))
            for measure in measures
            if np.isinf(request.times_of(measure)).any() and measure not in endless and measure not in self.long_run
        ]
        self.statistics = tuple(statistics)
        self.heavy_tailed = {statistic.measure for statistic in statistics if self._may_lack_variance(statistic)}

    def _is_zero_or_one(self, measure: Measure) -> bool:
        is_average = measure.function == "rate" or measure.is_timeless
        return not is_average and is_indicator(measure.argument, self.observables)

    def is_counted(self, measure: Measure) -> bool:
        """Whether each replication gives 0 or 1, so that the interval is exact."""
        return self._is_zero_or_one(measure) and measure not in self.long_run

    def is_binomial(self, measure: Measure) -> bool:
        """Whether the measure is a probability, whatever its spelling."""
        return measure.function != "var" and self.is_counted(measure)

    def _may_lack_variance(self, statistic: Statistic) -> bool:
        """Whether the statistic averages sums of durations whose variance is infinite."""
        if isinstance(statistic, CurveStatistic) or statistic.indicator:
            return False
        order = 4 if statistic.measure.function == "var" else 2
        return self._uses_durations(statistic.measure) and any(
            law.moment(order) == np.inf for law in set(self.request.model._laws())
        )

    def _uses_durations(self, measure: Measure) -> bool:
        return measure.is_timeless or bool(moving_names(measure.argument, self.observables))

    def notes(self) -> list[str]:
        """What a reader of the estimates should know."""
        notes = [
            f"{measure.text} may have an infinite variance, since a law has; its interval at t = inf has no upper end"
            for measure in dict.fromkeys(self.request.measures)
            if measure in self.heavy_tailed
        ]
        if any(measure.function == "rate" and len(times) for measure, times in self.grids.items()):
            notes.append("rate(X) is the mean rate over a window, from 0.95 t to 1.05 t")
        notes += [
            f"{measure.text} at t = 0 is each path's own limit, in which a count over t is 0"
            for measure, times in self.grids.items()
            if (clock(measure.argument, times) != times).any() and self._uses_counts(measure)
        ]
        return notes

    def _uses_counts(self, measure: Measure) -> bool:
        return bool(names(measure.argument) - moving_names(measure.argument, self.observables))

    def interval(self, totals: Totals, measure: Measure, times: Floats, alpha: float) -> Interval:
        """The measure at some of the request's times, each with an interval of level 1 − alpha."""
        pieces = [
            astuple(self._interval_of(statistic, summary, alpha))
            for statistic, summary in zip(self.statistics, totals.summaries, strict=False)
            if statistic.measure == measure
        ]
        if measure in self.long_run:
            found = self.long_run[measure].interval(
                self._averages(totals, measure), self._long_run_support(measure), alpha
            )
            pieces.append(astuple(found))
        pieces.append((np.full(1, np.nan),) * 4)
        index = np.searchsorted(self.grids[measure], times)
        return Interval(*np.concatenate(pieces, axis=1)[:, index])

    def _averages(self, totals: Totals, measure: Measure) -> Moments:
        summary = totals.summaries[len(self.statistics) + list(self.long_run).index(measure)]
        assert isinstance(summary, Moments)
        return summary

    def _long_run_support(self, measure: Measure) -> Support:
        late = np.full(1, 2.0**60)
        low, high = measure_range(
            replace(measure, function="mean") if measure.function == "var" else measure, self.observables, late
        )
        reach = np.ptp(value_range(measure.argument, self.observables, late, span=1.0), axis=0)
        return Support(
            low, high, np.where((reach > 1e-9) & (reach < 1e9) & (measure.function != "rate"), reach, np.inf)
        )

    def doubt(self, totals: Totals, measure: Measure) -> str:
        """Why a long-run average cannot be trusted."""
        return self.long_run[measure].doubt(self._averages(totals, measure)) if measure in self.long_run else ""

    def long_run_notes(self, totals: Totals) -> list[str]:
        """How the long run was found. Its measures share their paths."""
        if not (first := next(iter(self.long_run.values()), None)):
            return []
        how = "a late window" if first.averaging.anchors is None else "whole cycles of regeneration"
        count, horizon = self._averages(totals, first.measure).count, first.averaging.horizon
        paths = f"{count:,} paths of about {horizon:.2g} units of time"
        return [f"{LONG_RUN_NOTE} {how}, on {paths}"]

    def positions(self, measure: Measure, times: Floats) -> Ints:
        """Where a measure's times are among the points of all the statistics in a row. −1 stands for none."""
        found, start = np.full(len(times), -1), 0
        for statistic in self.statistics:
            own = self.times_of(statistic)
            if statistic.measure == measure:
                found = np.where(np.isin(times, own), start + own.searchsorted(times), found)
            start += len(own)
        return found

    def times_of(self, statistic: Statistic) -> Floats:
        return self.grids[statistic.measure] if isinstance(statistic, CurveStatistic) else np.array([np.inf])

    def _interval_of(self, statistic: Statistic, summary: Summary, alpha: float) -> Interval:
        is_variance = statistic.measure.function == "var"
        if isinstance(summary, Hits):
            exact = _intervals.indicator_variance_interval if is_variance else _intervals.binomial_interval
            return exact(summary, alpha)
        approximate = _intervals.variance_interval if is_variance else _intervals.mean_interval
        interval = approximate(summary, self._support(statistic, summary.count), alpha)
        if isinstance(statistic, FinalStatistic) and statistic.measure in self.heavy_tailed:
            return replace(interval, high=np.array([np.inf]))
        return interval

    def _support(self, statistic: Statistic, replications: int) -> Support:
        measure, unbounded = statistic.measure, np.array([np.inf])
        if measure.is_timeless:
            longest = [_once_in(law, replications) for law in set(self.request.model._laws())]
            fastest = np.abs(value_range(measure.gain, self.observables, np.ones(1), span=1.0)).max()
            gain = max(longest, default=0.0) * (fastest if fastest < np.inf else 1.0)
            return Support(*measure_range(measure, self.observables, unbounded), unbounded, longest=gain)
        if isinstance(statistic, FinalStatistic) and self._uses_durations(measure):
            return Support(-unbounded, unbounded, unbounded)
        windows = (
            self.request.windows(self.grids[measure])
            if isinstance(statistic, CurveStatistic) and statistic.windows
            else None
        )
        times = unbounded if isinstance(statistic, FinalStatistic) else windows[1] if windows else self.grids[measure]
        low, high = value_range(measure.argument, self.observables, times)
        least, most = value_range(measure.argument, self.observables, times, span=1.0)
        with np.errstate(invalid="ignore"):
            reach = np.where(is_defined(most - least), most - least, np.inf)
            one_step = {
                name: replace(one, low=max(one.low, 0.0), high=min(one.high, max(one.low, 0.0) + 1))
                for name, one in self.observables.items()
            }
            step = np.nan_to_num(
                np.ptp(value_range(measure.argument, one_step, times), axis=0), nan=np.inf, posinf=np.inf
            )
        if measure.function != "rate":
            return Support(low, high, reach, step)
        return Support(-unbounded, unbounded, reach / (windows[1] - windows[0]) if windows else reach)
