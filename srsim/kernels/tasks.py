"""The kernel of the task-processing model."""

import math

import numpy as np

from srsim.base.arrays import Floats, Words
from srsim.base.jit import helper
from srsim.kernels._kernel import Kernel, is_full, record
from srsim.kernels._laws import LawTable, draw, pack_laws
from srsim.kernels._random import choose, cumulative, exponential
from srsim.models import Tasks


def prepare(model: Tasks) -> Kernel:
    failing, repairing = model._rates()
    total = np.append(failing.sum(axis=1), 0.0)
    types = cumulative(np.where(total[:-1, None] > 0, failing, 1.0))
    work = model._work()
    return Kernel(
        _path,
        (total, types.ravel(), repairing.ravel(), failing.shape[1], pack_laws(work), len(work), model.arrival_rate),
    )


@helper
def _path(
    parameters: tuple[Floats, Floats, Floats, int, LawTable, int, float],
    stream: Words,
    start: Floats,
    horizon: float,
    rows: Floats,
    row: int,
) -> tuple[int, float]:
    failure_rate, types, repair_rates, type_count, work, modules, arrival_rate = parameters
    up, removed, arrived, completed, time = True, 0, 0.0, 0.0, 0.0
    change, arrival = exponential(stream) / failure_rate[0], exponential(stream) / arrival_rate
    while not is_full(rows, row):
        row = record(rows, row, time, (1.0 * up, 1.0 * removed, arrived, completed, removed + 1.0 - up))
        time = min(change, arrival)
        if time > horizon:
            return row, time
        if arrival < change:
            arrived += 1
            if up:
                slowest = 0.0
                for module in range(modules):
                    slowest = max(slowest, draw(stream, work, module))
                completed += time + slowest <= change
            arrival += exponential(stream) / arrival_rate
        elif up:
            first = removed * type_count
            up, change = (
                False,
                time + exponential(stream) / repair_rates[first + choose(stream, types, first, type_count)],
            )
        else:
            removed += 1
            up, change = True, time + exponential(stream) / failure_rate[removed]
    return row, math.inf
