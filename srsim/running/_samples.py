"""Raw values from a pilot run, whose seeds no other run of the seed uses."""

from contextlib import suppress

import numpy as np

from srsim.base.arrays import SAME_INSTANT, Floats
from srsim.estimation import Chunk, Grid, first_passages
from srsim.formulas import clock, observed
from srsim.measures import Measure
from srsim.models import Model
from srsim.paths import SAMPLE_BLOCK, Replay, TooManyEventsError
from srsim.running._job import ROWS
from srsim.running._simulator import Simulator

_SIZES = {"compiled": 20_000, "simpy": 2000}


class Pilot:
    """A sample of the quantity that one measure is about."""

    def __init__(self, model: Model, measure: Measure, engine: str, seed: int) -> None:
        simulator = Simulator.of(model, observed(measure.argument), engine, seed)
        self.observables, self.measure, self.engine = model._observables(), measure, simulator.engine
        self.seeds, _ = simulator.seeds(SAMPLE_BLOCK, _SIZES[self.engine.name])
        self.most_events = self.engine.pace.events / 10

    def values(self, times: Floats) -> Floats:
        """The expression at increasing finite times, with one row a path."""
        grid, expression, rows, events = Grid(times), self.measure.argument, [], 0
        for _, paths in Replay(self.engine, self.seeds, ROWS).chunks(lambda _: times[-1] * (1 + SAME_INSTANT)):
            chunk = Chunk(paths, self.observables)
            cells = chunk.stretches(grid).cells(np.ones(len(times), dtype=bool))
            rows += [chunk.values_at(expression, own, clock(expression, times)) * 1.0 for own in cells]
            events += len(paths.time)
            if events > self.most_events and sum(map(len, rows)) >= min(_SIZES.values()):
                break
        if not (defined := np.isfinite(values := np.vstack(rows)).all(axis=0)).all():
            raise self.measure.undefined_at(times[defined.argmin()])
        return values

    def passages(self) -> Floats:
        """When each path first meets the condition; inf if it ends first, and NaN if the pilot gave up on it."""
        found, events = np.full(len(self.seeds), np.nan), 0
        replay = Replay(self.engine, self.seeds, ROWS, depth_first=False)

        def horizon(known: Floats) -> float | None:
            is_worth_it = np.isnan(found).sum() > len(found) / 2000 and events < self.most_events
            return 3 * float(np.median(known)) * (1 + SAME_INSTANT) if is_worth_it else None

        with suppress(TooManyEventsError):
            for own, paths in replay.chunks(horizon):
                passages = first_passages(Chunk(paths, self.observables), self.measure)
                going = np.isinf(passages) & np.isfinite(paths.until)
                found[own], events = np.where(going, np.nan, passages), events + len(paths.time)
                replay.further(own[going], paths.until[going])
        return found
