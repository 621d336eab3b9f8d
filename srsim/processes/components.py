"""Laprie et al. (1991), section IV-A, with one process for each component."""

import math
from collections import deque
from collections.abc import Callable

import numpy as np
import simpy

from srsim.models import Component, Components
from srsim.processes._replication import Process, Replication, SetUp


def _lifetime_sampler(component: Component, rng: np.random.Generator) -> Callable[[bool], float]:
    """A function that draws a lifetime, and is told whether it is the component's first."""
    if component.failure:
        draw = component.failure.sampler(rng)
        return lambda is_first: draw()
    growth = component.growth
    assert growth is not None

    def growing(is_first: bool) -> float:  # Fig. 9
        is_fresh = is_first and growth.omega > 0 and rng.random() < growth.omega
        rate = growth.zeta_sup if is_fresh else growth.zeta_inf
        return rng.exponential(1 / rate) if rate else math.inf

    return growing


class _Crews:
    """First come, first served. SimPy's own Resource searches all its users at every release."""

    def __init__(self, env: simpy.Environment, count: int) -> None:
        self.env, self.idle = env, count
        self.waiting: deque[simpy.Event] = deque()

    def request(self) -> simpy.Event:
        self.waiting.append(turn := self.env.event())
        self._serve()
        return turn

    def release(self) -> None:
        self.idle += 1
        self._serve()

    def _serve(self) -> None:
        if self.idle and self.waiting:
            self.idle -= 1
            self.waiting.popleft().succeed()


def prepare(model: Components, rng: np.random.Generator) -> SetUp:
    size, spare, kinds = model._size(), model._spare(), []
    for one in model.components:
        kinds += [(_lifetime_sampler(one, rng), one.repair and one.repair.sampler(rng))] * one.count

    def change(run: Replication, event: str, step: int) -> None:
        down = run.state["down"] + step
        run.record(
            event, down=down, up=down <= spare, failures=run.state["failures"] + (step > 0 and down == spare + 1)
        )

    def component(run: Replication, crews: _Crews | None, number: int) -> Process:
        (lifetime, repair), is_first = kinds[number], True
        while (life := lifetime(is_first)) < math.inf:
            yield run.after(life, rank=size + number)
            change(run, f"component {number + 1} fails", 1)
            if not repair:
                return
            if crews:
                yield crews.request()
            yield run.after(repair(), rank=number)
            if crews:
                crews.release()
            change(run, f"component {number + 1} repaired", -1)
            is_first = False

    def set_up(run: Replication) -> None:
        crews = _Crews(run.env, model.crews) if model.crews else None
        run.record("start", up=1)
        run.start_all(size, lambda number: component(run, crews, number))

    return set_up
