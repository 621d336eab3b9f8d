"""The kernel of the knowledge models."""

import math

import numpy as np

from srsim.base.arrays import Floats, Words
from srsim.base.jit import helper
from srsim.kernels._kernel import Kernel, is_full, record
from srsim.kernels._laws import LawTable, draw, pack_laws
from srsim.models import Stages


def prepare(model: Stages) -> Kernel:
    last_failures = np.cumsum([*(min(stage.failures, 1e18) for stage in model.stages[:-1]), math.inf])
    return Kernel(_path, (pack_laws([law for cycle in model._cycles() for law in cycle]), last_failures))


@helper
def _path(
    parameters: tuple[LawTable, Floats], stream: Words, start: Floats, horizon: float, rows: Floats, row: int
) -> tuple[int, float]:
    laws, last_failures = parameters
    time, failures, stage, down = 0.0, 0.0, 0, 0
    while time <= horizon and not is_full(rows, row):
        row = record(rows, row, time, (1.0 - down, failures, stage + 1.0))
        time += draw(stream, laws, 2 * stage + down)
        stage += down * (failures == last_failures[stage])
        failures, down = failures + 1 - down, 1 - down
    return row, time
