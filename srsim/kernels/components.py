"""The kernel of k-out-of-n systems. A tournament tree holds each component's next event."""

import math

import numpy as np

from srsim.base.arrays import Floats, Ints, Words
from srsim.base.jit import helper
from srsim.kernels._kernel import Kernel, is_full, record
from srsim.kernels._laws import LawTable, draw, pack_laws
from srsim.kernels._random import uniform
from srsim.models import Components


def prepare(model: Components) -> Kernel:
    counts = [one.count for one in model.components]
    laws = pack_laws([law for one in model.components for law in (*one._lifetimes()[1:], one.repair)])
    first_law = np.repeat(3 * np.arange(len(counts)), counts)
    omega = np.repeat([one._lifetimes()[0] for one in model.components], counts)
    repairable = np.repeat([int(one.repair is not None) for one in model.components], counts)
    leaves = 1 << (model._size() - 1).bit_length()
    scratch = (np.full(2 * leaves, math.inf), np.zeros(2 * leaves, dtype=np.int64), np.zeros(leaves, dtype=np.int64))
    return Kernel(_path, (laws, first_law, omega, repairable, model._spare(), model._crews()), scratch)


@helper
def _schedule(times: Floats, ranks: Ints, component: int, time: float, rank: int) -> None:
    """Set a component's next event, and carry the earliest up to the root. The lower rank wins a tie."""
    node, one = np.uint64(len(times) // 2 + component), np.uint64(1)
    while True:
        times[node], ranks[node] = time, rank
        if node == one:
            return
        other_time, other_rank = times[node ^ one], ranks[node ^ one]
        beaten = (other_time < time) | ((other_time == time) & (other_rank < rank))
        time, rank, node = min(time, other_time), rank + beaten * (other_rank - rank), node >> one


@helper
def _path(
    parameters: tuple[LawTable, Ints, Floats, Ints, int, int, Floats, Ints, Ints],
    stream: Words,
    start: Floats,
    horizon: float,
    rows: Floats,
    row: int,
) -> tuple[int, float]:
    laws, first_law, omega, repairable, spare, idle, times, ranks, queue = parameters
    leaves = len(queue)  # a repair's rank is its component, and a failure's is `leaves` more
    for component in range(len(omega)):
        fresh = omega[component] > 0 and uniform(stream) < omega[component]
        _schedule(times, ranks, component, draw(stream, laws, first_law[component] + 1 - fresh), leaves + component)
    time, failures, down, joined, served = 0.0, 0.0, 0, 0, 0
    while not is_full(rows, row):
        row = record(rows, row, time, (1.0 * (down <= spare), 1.0 * down, failures))
        time, component, fails = times[1], ranks[1] & (leaves - 1), ranks[1] >= leaves
        if time > horizon:
            break
        down += 2 * fails - 1
        failures += fails & (down == spare + 1)
        idle += repairable[component] * (1 - 2 * fails)  # below 0, it is minus the length of the queue
        if fails and idle < 0 and repairable[component]:
            queue[joined & (leaves - 1)], joined = component, joined + 1
            _schedule(times, ranks, component, math.inf, component)
            continue
        delay = draw(stream, laws, first_law[component] + 1 + fails)
        _schedule(times, ranks, component, time + delay, component + leaves * (1 - fails))
        if served < joined and not fails:
            component, served = queue[served & (leaves - 1)], served + 1
            _schedule(times, ranks, component, time + draw(stream, laws, first_law[component] + 2), component)
    return row, time
