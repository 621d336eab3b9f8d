"""The kernel of Shanthikumar's model. It follows the counts of errors, so its cost does not depend on their number."""

import math

from srsim.base.arrays import Floats, Words
from srsim.base.jit import helper
from srsim.kernels._hazards import pack_hazard, time_at
from srsim.kernels._kernel import Kernel, is_full, record
from srsim.kernels._random import exponential, uniform
from srsim.models import Debugging


def prepare(model: Debugging) -> Kernel:
    hazard = pack_hazard(model._future_hazard())
    return Kernel(_path, (hazard, float(model._most()), float(model._seen()), model.fix_probability))


@helper
def _path(
    parameters: tuple[Floats, float, float, float], stream: Words, start: Floats, horizon: float, rows: Floats, row: int
) -> tuple[int, float]:
    hazard, total, detected, fix_probability = parameters
    if len(start) > 1:
        total = detected + start[1]
    errors = total - detected + (start[0] if len(start) else 0.0)
    time = exposure = failures = 0.0
    row = record(rows, row, time, (errors, detected, failures, total - errors))
    while errors > 0 and not is_full(rows, row):
        exposure += exponential(stream) / errors
        time = time_at(hazard, exposure, time)
        if time > horizon:
            return row, time
        failures += 1
        detected += uniform(stream) * errors < total - detected
        errors -= uniform(stream) < fix_probability
        row = record(rows, row, time, (errors, detected, failures, total - errors))
    return row, math.inf
