"""Raw values from a pilot run, whose tickets no other run of the seed uses."""

from collections.abc import Iterator

import numpy as np

from srsim.base.arrays import SAME_INSTANT, Floats, Words
from srsim.estimation import Chunk, Grid, first_passages
from srsim.formulas import clock, names
from srsim.measures import Measure
from srsim.models import Model
from srsim.paths import TooManyEventsError, draw_tickets
from srsim.paths.starts import start_sampler
from srsim.running._run import engine_for

_PILOT_BLOCK = 2**40
_SIZES = {"compiled": 20_000, "simpy": 2000}


class Pilot:
    """A sample of the quantity that one measure is about."""

    def __init__(self, model: Model, measure: Measure, engine: str, seed: int) -> None:
        self.model, self.measure = model, measure
        self.engine, _ = engine_for(model._watching(names(measure.argument)), engine)
        starts = start_sampler(model, self.engine.name)
        self.tickets, _ = draw_tickets(seed, _PILOT_BLOCK, _SIZES[self.engine.name], starts)

    def _chunks(self, tickets: Words, horizon: float) -> Iterator[Chunk]:
        for paths in self.engine.paths(tickets, horizon * (1 + SAME_INSTANT), 200_000):
            yield Chunk(paths, self.model._observables())

    def values(self, times: Floats) -> Floats:
        """The expression at increasing finite times, with one row a path."""
        grid, expression, rows, events = Grid(times), self.measure.argument, [], 0
        for chunk in self._chunks(self.tickets, times[-1]):
            cells = chunk.cover(grid).cells(np.ones(len(times), dtype=bool))
            rows += [chunk.values_at(expression, own, clock(expression, times)) * 1.0 for own in cells]
            events += len(chunk.paths.time)
            if events > self.engine.pace.events / 10 and sum(map(len, rows)) >= min(_SIZES.values()):
                break
        if not (defined := np.isfinite(values := np.vstack(rows)).all(axis=0)).all():
            raise self.measure.undefined_at(times[defined.argmin()])
        return values

    def passages(self) -> Floats:
        """When each path first meets the condition; inf if it ends first, and NaN if the pilot gave up on it."""
        found, undecided = np.full(len(self.tickets), np.inf), np.arange(len(self.tickets))
        horizon, events = 0.0, 0
        while len(undecided) > len(found) / 2000 and events < self.engine.pace.events / 10:
            until: list[float] = []
            try:
                for chunk in self._chunks(self.tickets[undecided], horizon):
                    found[undecided[len(until) : len(until) + len(chunk.paths)]] = first_passages(chunk, self.measure)
                    until += chunk.paths.until.tolist()
                    events += len(chunk.paths.time)
            except TooManyEventsError:
                break
            next_events = np.array(until)[going := np.isinf(found[undecided]) & np.isfinite(until)]
            undecided, horizon = undecided[going], 3 * float(np.median(next_events)) if going.any() else 0.0
        found[undecided[np.isinf(found[undecided])]] = np.nan
        return found
