"""Laprie et al. (1991), section IV-A, with one process for each component."""

import math
from collections import deque
from collections.abc import Callable
from functools import lru_cache

import numpy as np
import simpy

from srsim.formulas import evaluate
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
        kinds += [(_lifetime_sampler(one, rng), one.repair and one.repair.sampler(rng), one.name)] * one.count
    named, condition = model._named(), model._is_up() if model.up else None

    @lru_cache(maxsize=100_000)
    def holds(down: float, *working: int) -> bool:
        assert condition is not None
        return bool(evaluate(condition, {"down": down, **dict(zip(named, map(float, working), strict=True))}))

    def change(run: Replication, working: dict[str, int], event: str, name: str | None, step: int) -> None:
        state, down = run.state, run.state["down"] + step
        if name:
            working[name] -= step
            if name in state:
                state[name] = working[name]
        up = down <= spare if condition is None else holds(down, *working.values())
        run.record(event, down=down, up=up, failures=state["failures"] + (state["up"] and not up))

    def component(run: Replication, working: dict[str, int], crews: _Crews | None, number: int) -> Process:
        (lifetime, repair, name), is_first = kinds[number], True
        while (life := lifetime(is_first)) < math.inf:
            yield run.after(life, rank=size + number)
            change(run, working, f"component {number + 1} fails", name, 1)
            if not repair:
                return
            if crews:
                yield crews.request()
            yield run.after(repair(), rank=number)
            if crews:
                crews.release()
            change(run, working, f"component {number + 1} repaired", name, -1)
            is_first = False

    def set_up(run: Replication) -> None:
        crews = _Crews(run.env, model.crews) if model.crews else None
        working = dict(named)
        run.state.update({name: count for name, count in named.items() if name in run.state})
        run.record("start", up=condition is None or holds(0.0, *named.values()))
        run.start_all(size, lambda number: component(run, working, crews, number))

    return set_up
