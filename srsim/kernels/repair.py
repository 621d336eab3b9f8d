"""The kernel of the general repair model."""

import math

from srsim.base.arrays import Floats, Words
from srsim.base.jit import helper
from srsim.kernels._kernel import Kernel, is_full, record
from srsim.kernels._laws import LawTable, draw, pack_laws
from srsim.kernels._random import choose, cumulative
from srsim.models import Repair


def prepare(model: Repair) -> Kernel:
    laws = pack_laws([law for cycle in model._cycles() for law in cycle])
    initial, after_repair = cumulative(model._initial()), cumulative(model._matrix()).ravel()
    return Kernel(_path, (laws, initial, after_repair))


@helper
def _path(
    parameters: tuple[LawTable, Floats, Floats], stream: Words, start: Floats, horizon: float, rows: Floats, row: int
) -> tuple[int, float]:
    laws, initial, after_repair = parameters
    counts = len(initial)
    errors = int(start[0]) if len(start) else choose(stream, initial, 0, counts)
    time = failures = 0.0
    row = record(rows, row, time, (1.0, failures, float(errors)))
    while errors > 0 and not is_full(rows, row):
        time += draw(stream, laws, 2 * errors - 2)
        if time > horizon:
            return row, time
        failures += 1
        row = record(rows, row, time, (0.0, failures, float(errors)))
        time += draw(stream, laws, 2 * errors - 1)
        if time > horizon:
            return row, time
        errors = choose(stream, after_repair, errors * counts, counts)
        row = record(rows, row, time, (1.0, failures, float(errors)))
    return row, math.inf
