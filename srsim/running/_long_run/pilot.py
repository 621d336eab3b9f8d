"""A few paths, over spans that double until they have forgotten their start. Nothing of them enters an estimate."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from srsim.base import NoAnswerError, limit, past_limit
from srsim.base.arrays import Bools, Floats, Ints
from srsim.estimation import END, MOST_DELAY, Averaging, Chunk, Settled, delays
from srsim.formulas import Expression, Integral, observed, written
from srsim.models import Model
from srsim.paths import LONG_RUN_BLOCK, WINDOWS, Outlook, Paths, TooManyEventsError, stream
from srsim.running._long_run.following import followed
from srsim.running._simulator import Simulator

_PATHS = {"compiled": 32, "simpy": 16}
_BATCHES = 16
_SLOWEST_IN_A_SPAN, _EVENTS_IN_A_SPAN = 8, 64
_MOST_OVERSHOOT, _MOST_CORRELATION, _MOST_DRIFT = 1 / 24, 0.15, 3.5
_WORTH_CYCLES = 4  # they may take so many times the span of a window
_SHARE_OF_LIMIT = 40  # a span has at most the limit on a path's events over this
_FEWEST_GOING = 4


@dataclass(frozen=True, eq=False)
class _Look:
    """At one span, for each path that goes on: when it settled, its events in the span, and its commonest renewal.

    `slopes` has, by path and expression, the slope in an early window and then in each batch of the span.
    """

    span: float
    ends: Floats
    since: Floats
    events: Floats
    anchors: Floats
    overshoots: Floats
    slopes: Floats

    @property
    def late(self) -> Floats:
        return np.asarray(self.slopes[..., 1:].mean(axis=-1))

    def drifting(self) -> Bools:
        """By expression, in standard errors of the difference between the two windows."""
        change = self.late - self.slopes[..., 0]
        error = change.std(axis=0, ddof=1) / np.sqrt(len(change)) if len(change) >= _FEWEST_GOING else np.inf
        return np.asarray(np.abs(change.mean(axis=0)) > _MOST_DRIFT * error + 1e-9 * np.abs(self.late).max(axis=0))

    def correlated(self) -> Bools:
        """By expression, whether a batch tells much of the next."""
        deviations = self.slopes[..., 1:] - self.late[..., None]
        noise = deviations.size * (1e-9 * np.abs(self.late).max(axis=0)) ** 2
        products = (deviations[..., 1:] * deviations[..., :-1]).sum(axis=(0, 2))
        return np.asarray(products > _MOST_CORRELATION * (deviations**2).sum(axis=(0, 2)) + noise)


class Pilot:
    """For the slopes of some `expressions`. A path that meets `stop` counts as at rest."""

    def __init__(
        self,
        model: Model,
        outlook: Outlook,
        expressions: Sequence[Expression],
        engine: str,
        seed: int,
        thresholds: Mapping[str, float],
        stop: Expression | None = None,
    ) -> None:
        self.model, self.outlook, self.thresholds, self.stop = model, outlook, thresholds, stop
        named = frozenset().union(*map(observed, [*expressions, stop or 0.0])) - {"t"}
        simulator, observables = Simulator.of(model, named | outlook.observed, engine, seed), model._observables()
        # The state must settle too, even where the measure hides that it does not.
        watched = [
            name for name in sorted((named | outlook.observed) - outlook.counts) if not observables[name].integral_of
        ]
        self.expressions, self._asked = list(dict.fromkeys([*expressions, *map(Integral, watched)])), expressions
        counts = [frozenset([name]) for name in outlook.counts - thresholds.keys()]
        self._is_of_a_count = np.array(
            [isinstance(one, Integral) and observed(one) in counts for one in self.expressions], dtype=bool
        )
        self.engine, self.seeds = simulator.engine, simulator.seeds(LONG_RUN_BLOCK, _PATHS[simulator.engine.name])[0]
        self._delays = delays(np.random.default_rng(stream(seed, LONG_RUN_BLOCK, WINDOWS)), len(self.seeds))
        self._limit = "events" if self.engine.name == "compiled" else "simpy_events"
        self.look: _Look | None = None
        self.culprit = 0
        """The expression that has kept the paths from settling, if it is one that was asked for."""

    def means(self) -> Floats:
        """Roughly, the slopes that were asked for."""
        found = self.look.late.mean(axis=0) if self.look and len(self.look.late) else np.zeros(len(self.expressions))
        return found[[self.expressions.index(one) for one in self._asked]]

    def plan(self, *, by_cycles: bool) -> Averaging | None:
        """None if the paths come to rest. It raises NoAnswerError, with the reason, if they do not settle."""
        outlook = self.outlook
        if (outlook.trouble or self.model._has_own_process()) and not self.goes_on():
            return None
        if outlook.trouble:
            raise NoAnswerError(outlook.trouble)
        try:
            found = self._doubling(by_cycles)
        except TooManyEventsError as error:
            raise NoAnswerError(f"its paths neither come to rest nor settle: {error}") from None
        except NoAnswerError:
            if self.goes_on():
                raise
            return None
        return found if not found or outlook.is_whole or self._passes_scout(found) else None

    def _doubling(self, by_cycles: bool) -> Averaging | None:
        firsts = np.concatenate([paths.until.copy() for paths in self.engine.paths(self.seeds, 0.0, 1000)])
        span = max(_SLOWEST_IN_A_SPAN * self.outlook.slowest, float(np.min(firsts, initial=1e300)))
        settled, enough = 0.0, np.inf
        while True:
            self.look = look = self._look(span, settled)
            if len(look.since) < (1 if self.stop is None else _FEWEST_GOING):
                return self._for_rare_classes(span) if self.outlook.goes_on and self.stop is None else None
            settled, events = float(np.median(look.since)), float(look.events.mean())
            unsteady = look.drifting()
            if events >= _EVENTS_IN_A_SPAN and not unsteady.any():
                if by_cycles and look.overshoots.mean() <= _MOST_OVERSHOOT:
                    horizon = settled + span * (2.1 + 12 * look.overshoots.mean())
                    return Averaging(
                        self.outlook, self.thresholds, span, np.unique(look.anchors), horizon, events * horizon / span
                    )
                unsteady = look.correlated()
                enough = enough if unsteady.any() else min(enough, span)
                if not unsteady.any() and (
                    span >= _WORTH_CYCLES * enough or not by_cycles or look.overshoots.mean() > 0.3
                ):
                    horizon = settled + span * (END + MOST_DELAY)
                    return Averaging(self.outlook, self.thresholds, span, None, horizon, events * horizon / span)
            if self.outlook.is_whole and (is_endless := look.drifting() & self._is_of_a_count).any():
                raise NoAnswerError(self._unsettled(look, is_endless))
            if events > limit(self._limit) / _SHARE_OF_LIMIT or span > 1e290:
                raise NoAnswerError(self._unsettled(look, unsteady))
            span *= 2 if events > _EVENTS_IN_A_SPAN / 8 else 8

    def _for_rare_classes(self, span: float) -> Averaging:
        """All these paths have come to rest, but a few others will not. Their drift is tested in the run itself."""
        span *= _EVENTS_IN_A_SPAN
        return Averaging(self.outlook, self.thresholds, span, None, span * (END + MOST_DELAY), _EVENTS_IN_A_SPAN)

    def _unsettled(self, look: _Look, unsteady: Bools) -> str:
        index = int(unsteady.argmax())
        self.culprit = self._asked.index(self.expressions[index]) if self.expressions[index] in self._asked else 0
        own, early, late = self.expressions[index], look.slopes[:, index, 0].mean(), look.late[:, index].mean()
        what = (
            f"the average of {written(own.integrand)}" if isinstance(own, Integral) else f"the rate of {written(own)}"
        )
        how = f"still goes from {early:.3g} to {late:.3g}" if look.drifting()[index] else "still wanders"
        found = f"by t = {np.median(look.since) + 2 * look.span:.3g}, {what} {how}"
        if isinstance(own, Integral) and observed(own) & self.outlook.counts:
            return f"{found}. For a count that grows for ever, ask for its rate"
        return f"{found}. So the system is unstable, or settles too late for {past_limit(self._limit)}"

    def _look(self, span: float, settled: float) -> _Look:
        marks = span * np.concatenate([[1 / 8, 1 / 2], np.linspace(1 / 2, END, _BATCHES + 1)[1:]])

        def read(own: Ints, paths: Paths) -> tuple[Floats, Bools]:
            found = Settled(chunk := Chunk(paths, self.model._observables()), self.outlook, self.thresholds)
            times = (found.since + span * self._delays[own])[:, None] + marks
            ends = np.where(paths.until == np.inf, paths.time[paths.first[1:] - 1], np.inf)
            ends = ends if self.stop is None else np.minimum(ends, chunk.first_passages(self.stop))
            rows, is_known = found.rows_at(times[:, [1, -1]]), times[:, -1] < paths.until
            cycles = [
                self._cycles(found, slice(low + 1, high + 1), *at)
                for (low, high), at in zip(rows, times[:, [1, -1]], strict=True)
            ]
            slopes = (found.gains(self.expressions, times) / np.diff(marks)).transpose(1, 0, 2).reshape(len(own), -1)
            return np.column_stack([ends, found.since, np.diff(rows), cycles, slopes]), is_known | (ends < np.inf)

        table, _ = followed(self.engine, self.seeds, settled + span * (END + MOST_DELAY), read)
        going = table[table[:, 0] == np.inf]
        since, events, anchors, overshoots = going[:, 1:5].T
        slopes = going[:, 5:].reshape(len(going), len(self.expressions), _BATCHES + 1)
        return _Look(
            span, table[:, 0], since, events, anchors, overshoots, np.nan_to_num(slopes, posinf=0.0, neginf=0.0)
        )

    def _cycles(self, paths: Settled, rows: slice, begin: float, end: float) -> tuple[float, float]:
        """The commonest renewal in some rows, and the mean wait for it as a share of their time."""
        keys = paths.renewals[rows] if self.outlook.renewals and end < np.inf else np.zeros(0)
        distinct, counts = np.unique(keys[~np.isnan(keys)], return_counts=True)
        if not len(distinct):
            return np.nan, 0.5
        anchor = distinct[counts.argmax()]
        gaps = np.diff(paths.paths.time[rows][keys == anchor], prepend=begin, append=end) / (end - begin)
        return anchor, float(gaps @ gaps / 2)

    def goes_on(self) -> bool:
        """Whether some paths are known never to rest, or the first one passes the limit on events."""
        if self.outlook.goes_on:
            return True
        try:
            followed(self.engine, self.seeds[:1], 0.0, lambda _, paths: (np.zeros((1, 1)), paths.until == np.inf))
        except TooManyEventsError:
            return True
        return False

    def _passes_scout(self, plan: Averaging) -> bool:
        """One path, far longer than the others, must end as they do. False if it comes to rest."""
        assert self.look is not None
        horizon = plan.horizon * limit(self._limit) / _SHARE_OF_LIMIT / plan.events
        try:
            scout = next(self.engine.paths(self.seeds[self.look.ends == np.inf][:1], horizon, limit(self._limit) // 20))
        except TooManyEventsError as error:
            raise NoAnswerError(f"its events come ever faster: {error}") from None
        chunk = Chunk(scout, self.model._observables())
        if scout.until[0] == np.inf:
            return self.stop is not None or self.outlook.goes_on
        found = Settled(chunk, self.outlook, self.thresholds)
        if found.since[0] > horizon / 4 or plan.horizon > horizon / 4 or self.stop is not None:
            return True
        slopes, late = (
            found.gains(self.expressions, np.array([[horizon / 2, horizon]]))[:, 0, 0] * 2 / horizon,
            self.look.late,
        )
        room = np.ptp(late, axis=0) + 0.02 * np.where(
            late.any(axis=0), np.abs(late).max(axis=0), np.minimum(plan.events / plan.horizon, 1.0)
        )
        if ((slopes < late.min(axis=0) - room) | (slopes > late.max(axis=0) + room)).any():
            raise NoAnswerError(
                f"it seems steady at first, but a path that was followed to t = {horizon:.3g} has changed by then"
            )
        return True
