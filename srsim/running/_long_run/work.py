"""The long-run measures of one run, which share their paths."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from srsim.base import NoAnswerError
from srsim.base.arrays import Bools, Floats, Ints, Words
from srsim.estimation import Chunk, LongRunStatistic, Moments, accumulating, delays, thresholds
from srsim.formulas import Expression, Integral, names
from srsim.measures import Measure, Request
from srsim.paths import WINDOWS, Paths, TooManyEventsError, stream
from srsim.running._blocks import Block
from srsim.running._long_run.following import followed
from srsim.running._long_run.pilot import Pilot
from srsim.running._simulator import Simulator
from srsim.running._unfinished import UnfinishedError

_FEWEST_EVENTS = 2  # what a path at finite times is taken to cost, at the least


def _unfinished(measure: Measure, reason: object) -> UnfinishedError:
    return UnfinishedError(
        f"{measure.text} at t = inf has no estimate: {reason}. Use the solver, or ask for a finite time", measure
    )


@dataclass(frozen=True, eq=False)
class LongRun:
    """Finite times may need millions of short paths. So past the first `full` replications, one in `stride` is long."""

    statistics: Sequence[LongRunStatistic]
    full: int
    stride: float

    @property
    def observed(self) -> frozenset[str]:
        return self.statistics[0].averaging.outlook.observed

    def summaries(
        self, simulator: Simulator, block: Block, seeds: Words, chunk_of: Callable[[Paths], Chunk]
    ) -> tuple[list[Moments], int]:
        """A block's sums, and the events that they took."""
        seeds = seeds[: max(self.full - block.start, 0) + 2 + int(len(seeds) / self.stride)]
        delay = delays(np.random.default_rng(stream(simulator.seed, block.index, WINDOWS)), len(seeds))
        averaging, ends = (
            self.statistics[0].averaging,
            np.cumsum([len(one.expressions) for one in self.statistics])[:-1],
        )

        def read(own: Ints, paths: Paths) -> tuple[Floats, Bools]:
            chunk = chunk_of(paths)
            slopes, is_known = averaging.slopes(
                chunk, [x for one in self.statistics for x in one.expressions], delay[own]
            )
            samples = [
                one.sample(chunk, part, is_known)
                for one, part in zip(self.statistics, np.split(slopes, ends, axis=1), strict=True)
            ]
            return np.hstack([sample for sample, _ in samples]), samples[0][1]

        try:
            table, events = followed(simulator.engine, seeds, averaging.horizon, read)
        except TooManyEventsError as error:
            raise _unfinished(self.statistics[0].measure, f"some paths do not settle: {error}") from None
        return [Moments.of(part) for part in np.split(table, 4 * ends, axis=1)], events


def plan_long_run(
    request: Request, measures: Sequence[Measure], engine: str, seed: int, finite_horizon: float | None
) -> LongRun | None:
    """For the measures of the state at t = inf. None if the paths come to rest, where those have exact values.

    `finite_horizon` is how far the run's other paths go, if it has any.
    """
    from srsim.settling import outlook_of

    model, outlook = request.model, outlook_of(request.model)
    if outlook.rests:
        return None
    accumulated: dict[Measure, Expression] = {}
    passed: dict[str, float] = {}
    for measure in measures:
        try:
            accumulated[measure] = accumulating(measure, model._observables(), outlook.counts)
            passed |= {
                name: max(x, passed.get(name, x)) for name, x in thresholds(measure.argument, outlook.counts).items()
            }
        except NoAnswerError as refusal:
            if Pilot(model, outlook, [], engine, seed, {}).goes_on():
                raise _unfinished(measure, refusal) from None
            return None
    # A renewal forgets the state, but not a count.
    by_cycles = all(
        not isinstance(one, Integral) or (names(one.integrand) & outlook.counts) <= passed.keys()
        for one in accumulated.values()
    )
    pilot = Pilot(model, outlook, list(accumulated.values()), engine, seed, passed)
    try:
        averaging = pilot.plan(by_cycles=by_cycles)
    except NoAnswerError as refusal:
        raise _unfinished(measures[pilot.culprit], refusal) from None
    if averaging is None:
        return None
    statistics = [
        LongRunStatistic(*pair, averaging, centre)
        for pair, centre in zip(accumulated.items(), pilot.means(), strict=True)
    ]
    short = averaging.events if finite_horizon is None else averaging.events * finite_horizon / averaging.horizon
    return LongRun(
        statistics,
        max(int(pilot.engine.pace.events / 10 / averaging.events), 128),
        max(averaging.events / max(short, _FEWEST_EVENTS), 1.0),
    )
