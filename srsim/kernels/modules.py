"""The kernels of Littlewood's model: one for Markov switching, and one for general sojourns."""

import math

import numpy as np

from srsim.base.arrays import Floats, Ints, Words
from srsim.base.jit import helper
from srsim.kernels._kernel import Kernel, is_full, record
from srsim.kernels._laws import LawTable, draw, pack_laws
from srsim.kernels._random import choose, cumulative, exponential, uniform
from srsim.models import Modules


def prepare(model: Modules) -> Kernel:
    initial, failing, inside = cumulative(model._initial()), model._switch_failure(), np.array(model.failure_rates)
    if model.routing:
        laws = pack_laws([law for row in model._sojourn_laws() for law in row])
        return Kernel(_semi_markov, (initial, cumulative(model._routing()).ravel(), laws, failing.ravel(), inside))
    # Every event that can happen in a module, with the module that follows and whether it is a failure.
    switching, size = model._switch_rates(), len(inside)
    rates = np.hstack([switching * (1 - failing), switching * failing + np.diag(inside)])
    events = [np.flatnonzero(row) for row in rates]
    edges = np.concatenate([cumulative(row[possible]) for row, possible in zip(rates, events, strict=True)])
    first = np.cumsum([0, *map(len, events)])
    failures, targets = np.divmod(np.concatenate(events), size)
    with np.errstate(divide="ignore"):
        return Kernel(_markov, (initial, 1 / rates.sum(axis=1), first, edges, targets, failures.astype(float)))


@helper
def _markov(
    parameters: tuple[Floats, Floats, Ints, Floats, Ints, Floats],
    stream: Words,
    start: Floats,
    horizon: float,
    rows: Floats,
    row: int,
) -> tuple[int, float]:
    initial, mean_gap, first, edges, targets, is_failure = parameters
    module = choose(stream, initial, 0, len(initial))
    time = failures = 0.0
    while not is_full(rows, row):
        row = record(rows, row, time, (failures, module + 1.0))
        at = np.uint64(module)
        time += exponential(stream) * mean_gap[at]
        if time > horizon:
            break
        event = np.uint64(first[at] + choose(stream, edges, first[at], first[at + np.uint64(1)] - first[at]))
        module, failures = targets[event], failures + is_failure[event]
    return row, time


@helper
def _semi_markov(
    parameters: tuple[Floats, Floats, LawTable, Floats, Floats],
    stream: Words,
    start: Floats,
    horizon: float,
    rows: Floats,
    row: int,
) -> tuple[int, float]:
    initial, routing, laws, switch_failure, failure_rates = parameters
    size = len(initial)
    if len(start):
        module, following, switch = int(start[0]), int(start[1]), start[2]
    else:
        module = choose(stream, initial, 0, size)
        following = choose(stream, routing, module * size, size)
        switch = draw(stream, laws, module * size + following)
    time = failures = 0.0
    while not is_full(rows, row):
        row = record(rows, row, time, (failures, module + 1.0))
        time = min(time + exponential(stream) / failure_rates[module], switch)
        if time > horizon:
            return row, time
        if time < switch:
            failures += 1
        else:
            failures += uniform(stream) < switch_failure[module * size + following]
            module, following = following, choose(stream, routing, following * size, size)
            switch = time + draw(stream, laws, module * size + following)
    return row, math.inf
