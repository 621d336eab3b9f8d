"""The task sets of a `system`. A heap entry has the time at which a set ends, its work, and the row of its arrival."""

from srsim.base.arrays import Floats, Words
from srsim.base.jit import helper, subroutine
from srsim.kernels import _heap as heap
from srsim.kernels._laws import draw_by_call as draw
from srsim.kernels._random import choose
from srsim.kernels._system import layout as at
from srsim.kernels._system.layout import Rules, Tables


@subroutine
def arrive(
    tasks: Floats, state: Floats, rules: Rules, tables: Tables, begins: float, up: bool, row: int, stream: Words
) -> None:
    """One burst. While the system is down, `begins` is the time at which it stopped."""
    count = 1 + (choose(stream, tables.burst, 0, len(tables.burst)) if len(tables.burst) > 1 else 0)
    state[at.ARRIVED] += count
    if not up and rules.on_failure == at.CANCEL:
        state[at.LOST] += count
        return
    state[at.RUNNING] += count
    first = at.LISTS + rules.lifetimes + rules.repair_times
    for _ in range(count):
        work = 0.0
        for law in range(first, first + rules.works):
            work = max(work, draw(stream, tables.laws, law))
        if not heap.push(tasks, (begins + work, 0.0, work, float(row))):
            state[at.OVERFLOW] = at.TOO_MANY_TASKS


@helper
def cancel(tasks: Floats, state: Floats) -> None:
    state[at.CANCELLED] += state[at.RUNNING]
    state[at.RUNNING] = 0.0
    heap.clear(tasks)


@subroutine
def go_on(tasks: Floats, rules: Rules, time: float, downtime: float) -> None:
    """Resume every set, or restart it with the same work."""
    count = heap.size(tasks)
    if rules.on_failure == at.RESUME:
        for index in range(1, count + 1):
            tasks[index, 0] += downtime
        return
    tasks[0, 0] = 0.0
    for index in range(1, count + 1):  # a push writes no further than the entry that it was read from
        _, _, work, row = heap.entry(tasks, index)
        heap.push(tasks, (time + work, 0.0, work, row))
