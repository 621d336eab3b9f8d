"""Trees as the replications of a run, and the intervals that they give."""

from dataclasses import astuple, dataclass, field, replace

import numpy as np

from srsim.base import InputError, NoAnswerError, limits, limits_in_force
from srsim.base.arrays import Bools, Floats
from srsim.estimation import Interval, Moments, Support, Totals, column, mean_interval
from srsim.formulas import is_defined, moving_names, names, value_range
from srsim.measures import Measure, Request, measure_range
from srsim.models import Model
from srsim.paths import SPLITTING, SPLITTING_PILOT, Pace, stream
from srsim.rare import NET_FORMS, Goal, Plan, Trees, VectorNet, is_drawn_ahead, plan
from srsim.running._blocks import Block
from srsim.running._job import AbandonedError
from srsim.running._rare.limit import RareLimit
from srsim.running._rare.lookahead import Lookahead

ENOUGH = 100
"""The effective replications below which an interval is not trusted."""
_KINDS = "covers the kinds 'components' and 'net'"
_AT_TIMES = "covers mean, prob and rate without integral(), and ever of a condition on the state"
_AT_END = "covers the long run of mean, prob and rate, and time_to and total of a condition on the state"


def rare_obstacle(model: Model, measure: Measure, times: Floats) -> str:
    """What this engine is limited to, if that leaves out the measure at all of these times."""
    if model not in NET_FORMS:
        return f"{_KINDS}, not {model.kind!r}"
    moving = moving_names(measure.argument, model._observables())
    is_level = measure.function in ("mean", "prob", "rate")
    at_times = (is_level and not measure.has_reward) or (measure.function == "ever" and not moving)
    at_end = is_level or (measure.is_timeless and not moving)
    is_finite = np.isfinite(times)
    return (
        ""
        if (at_times and is_finite.any()) or (at_end and not is_finite.all())
        else _AT_TIMES
        if is_finite.any()
        else _AT_END
    )


@dataclass(frozen=True, eq=False)
class _Curve:
    """One measure at increasing finite times. With `opens`, it is the slope from those times to the `closes`."""

    measure: Measure
    plan: Plan
    closes: Floats
    opens: Floats | None

    def sample(self, trees: Trees) -> Floats:
        return self.read(trees.scores)

    def read(self, by_period: Floats) -> Floats:
        ends = self.plan.windows.ends
        late = by_period[..., ends.searchsorted(self.closes)]
        if self.opens is None:
            return late
        return np.asarray((late - by_period[..., ends.searchsorted(self.opens)]) / (self.closes - self.opens))


@dataclass(eq=False)
class RareJob:
    """All that a worker needs."""

    curves: tuple[_Curve | RareLimit, ...]
    seed: int
    limits: dict[str, int] = field(default_factory=limits_in_force)
    abandoned: bool = False
    pace = Pace(largest_block=4096, replications=20_000, events=4 * 10**6, workers="processes")

    def run(self, block: Block, count: int) -> Totals:
        events, summaries = count, []
        with limits(**self.limits), np.errstate(invalid="ignore", over="ignore"):
            for curve in self.curves:
                rng = np.random.default_rng(stream(self.seed, block.index, SPLITTING))
                total, batch = None, curve.plan.batch()
                for first in range(0, count, batch):
                    trees = Trees(curve.plan.goal, curve.plan.windows, min(batch, count - first), rng).grow(self._check)
                    if not (defined := is_defined(scores := curve.sample(trees)).all(axis=0)).all():
                        raise curve.measure.undefined_at(
                            curve.closes[defined.argmin()] if isinstance(curve, _Curve) else np.inf
                        )
                    total = total.merged(Moments.of(scores)) if total else Moments.of(scores)
                    events += trees.events
                summaries.append(total)
        return Totals(count, events, tuple(filter(None, summaries)))

    def _check(self) -> None:
        if self.abandoned:
            raise AbandonedError


def _effective(summary: Moments) -> Floats:
    """How many equal replications would carry the sum as well, or else the variance, if the scores differ in sign."""
    with np.errstate(invalid="ignore", divide="ignore"):
        square = summary.count * summary.mean**2
        return np.nan_to_num(
            np.fmax(summary.count * square / (square + summary.m2), summary.m2 / summary.m4 * summary.m2)
        )


class RareEstimator:
    """Plans the trees for a request, and reads their totals."""

    def __init__(self, request: Request, seed: int, stored_sums: int | None = None) -> None:
        """A checkpoint may have `stored_sums` for the finite times alone, and then goes on with only those."""
        if request.model not in NET_FORMS:
            raise InputError(f"{_KINDS}, not {request.model.kind!r}; leave it out", "rare")
        self.request, self.observables = request, request.model._observables()
        self.grid = np.unique(request.times[np.isfinite(request.times)])
        unforced = [law for law in set(request.model._laws()) if is_drawn_ahead(law) and law.mean]
        self.starts_by_chance = any(law.cdf(0.0) > 0 for law in unforced)
        self.one_in = max((law.moment(4) / law.moment(2) ** 2 / 3 for law in unforced), default=0.0)
        """About one replication in so many meets the longest durations of a law that is not forced."""
        self.curves: dict[Measure, _Curve] = {}
        for measure in dict.fromkeys(request.measures):
            if len(self.grid) and not rare_obstacle(request.model, measure, self.grid):
                opens, closes = request.windows(self.grid) if measure.function == "rate" else (None, self.grid)
                goal = Goal.of(
                    VectorNet(NET_FORMS.build(request.model, names(measure.argument))),
                    measure,
                    self._reach(measure, self.grid[-1:]),
                )
                rng = np.random.default_rng(stream(seed, 0, SPLITTING_PILOT))
                lookahead = Lookahead(request.model, measure, seed)
                with np.errstate(invalid="ignore", over="ignore"):
                    found = plan(
                        goal, np.union1d(closes, closes if opens is None else opens), rng, lookahead.note_round
                    )
                self.curves[measure] = _Curve(measure, found, closes, opens)
        self.limits: dict[Measure, RareLimit] = {}
        self._refusals: dict[Measure, str] = {}
        for measure in (one for one in dict.fromkeys(request.measures) if np.isinf(request.times_of(one)).any()):
            try:
                if obstacle := rare_obstacle(request.model, measure, np.full(1, np.inf)):
                    raise NoAnswerError(f"it {obstacle}")
                if stored_sums == len(self.curves):
                    raise NoAnswerError("the checkpoint was begun without it; ask for it in a run of its own")
                with np.errstate(invalid="ignore", over="ignore"):
                    self.limits[measure] = RareLimit.of(request.model, measure, self._reach(measure, np.ones(1)), seed)
            except NoAnswerError as refusal:
                self._refusals[measure] = str(refusal)
        self.job = RareJob((*self.curves.values(), *self.limits.values()), seed)

    def _reach(self, measure: Measure, time: Floats) -> float:
        """The expression's range, if each unbounded observable stays within 100 of its start."""
        spread = np.ptp(value_range(measure.argument, self.observables, time, span=100.0))
        return float(np.nan_to_num(spread, nan=1e30, posinf=1e30))

    def is_binomial(self, measure: Measure) -> bool:
        return False

    def is_counted(self, measure: Measure) -> bool:
        return False

    def notes(self) -> list[str]:
        lacking = [
            one
            for one in dict.fromkeys(self.request.measures)
            if len(self.grid) and not one.is_timeless and one not in self.curves
        ]
        return [
            *(
                f"--rare gives no estimate of {one.text}{' at finite times' * (one in self.limits)}: it {_AT_TIMES}"
                for one in lacking
            ),
            *(f"--rare gives no estimate of {one.text} at t = inf: {reason}" for one, reason in self._refusals.items()),
        ]

    def _at(self, times: Floats, at_times: Floats | float, at_end: Floats | float) -> Floats:
        return np.append(np.broadcast_to(at_times, len(self.grid)), at_end)[self.grid.searchsorted(times)]

    def _limit_summary(self, totals: Totals, measure: Measure) -> Moments:
        summary = totals.summaries[len(self.curves) + list(self.limits).index(measure)]
        assert isinstance(summary, Moments)
        return summary

    def doubt(self, totals: Totals, measure: Measure) -> str:
        """Why a value at t = inf cannot be trusted, however many replications carry it."""
        return self.limits[measure].doubt(self._limit_summary(totals, measure)) if measure in self.limits else ""

    def _summary(self, totals: Totals, measure: Measure) -> Moments:
        summary = totals.summaries[list(self.curves).index(measure)]
        assert isinstance(summary, Moments)
        return summary

    def _is_exact(self, summary: Moments, measure: Measure) -> Bools:
        """At t = 0 every marking that can occur has been looked at, so no score there means none at all."""
        at_start = (self.curves[measure].closes == 0) & (not self.starts_by_chance)
        return np.asarray(at_start & (summary.m2 == 0) & (summary.mean == 0))

    def _effective(self, summary: Moments) -> Floats:
        return np.asarray(np.minimum(_effective(summary), summary.count / max(self.one_in, 1.0)))

    def effective(self, totals: Totals, measure: Measure, times: Floats) -> Floats:
        """The diagnostic: the effective number of replications behind each estimate."""
        at_times = at_end = np.full(1, np.nan)
        if measure in self.curves:
            summary = self._summary(totals, measure)
            at_times = np.where(self._is_exact(summary, measure), summary.count, self._effective(summary))
        if measure in self.limits:
            at_end = self._effective(column(self._limit_summary(totals, measure), 0))
        return self._at(times, at_times, at_end)

    def interval(self, totals: Totals, measure: Measure, times: Floats, alpha: float) -> Interval:
        """Where too few replications carry the estimate, the interval is the measure's whole range."""
        at_times = astuple(self._of_curve(totals, measure, alpha)) if measure in self.curves else (np.nan,) * 4
        at_end = astuple(self._of_limit(totals, measure, alpha)) if measure in self.limits else (np.nan,) * 4
        return Interval(*(self._at(times, *both) for both in zip(at_times, at_end, strict=True)))

    def _of_limit(self, totals: Totals, measure: Measure, alpha: float) -> Interval:
        found, end = self.limits[measure].interval(self._limit_summary(totals, measure), alpha), np.full(1, np.inf)
        least, most = measure_range(measure, self.observables, np.full(1, 2.0**60))
        if self.effective(totals, measure, end)[0] < ENOUGH or self.doubt(totals, measure):
            return replace(found, low=least, high=most)
        return replace(found, low=found.low.clip(least, most), high=found.high.clip(least, most))

    def _of_curve(self, totals: Totals, measure: Measure, alpha: float) -> Interval:
        summary, curve, unbounded = (
            self._summary(totals, measure),
            self.curves[measure],
            np.full(len(self.grid), np.inf),
        )
        least, most = (-unbounded, unbounded)
        if curve.opens is None:
            least, most = value_range(measure.argument, self.observables, self.grid)
        offset = curve.read(curve.plan.offsets)
        scored = mean_interval(summary, Support(-unbounded, unbounded, unbounded), alpha)
        is_exact, is_trusted = self._is_exact(summary, measure), self._effective(summary) >= ENOUGH
        low, high = (
            np.where(is_exact, offset, np.where(is_trusted, np.clip(offset + arm, least, most), bound))
            for arm, bound in ((scored.low, least), (scored.high, most))
        )
        return replace(scored, estimate=offset + scored.estimate, low=low, high=high)
