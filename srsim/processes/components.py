"""Laprie et al. (1991), section IV-A, with one process for each component."""

import math

import numpy as np
import simpy

from srsim.models import Components
from srsim.processes._replication import Process, Replication, SetUp


def prepare(model: Components, rng: np.random.Generator) -> SetUp:
    size, spare, kinds = model._size(), model._spare(), []
    for one in model.components:
        omega, fresh, mature = one._lifetimes()
        kinds += [(omega, [law.sampler(rng) if law else None for law in (fresh, mature, one.repair)])] * one.count

    def change(run: Replication, event: str, step: int) -> None:
        down = run.state["down"] + step
        run.record(
            event, down=down, up=down <= spare, failures=run.state["failures"] + (step > 0 and down == spare + 1)
        )

    def component(run: Replication, crews: simpy.Resource | None, number: int) -> Process:
        omega, (fresh, mature, repair) = kinds[number]
        lifetime = fresh if omega and rng.random() < omega else mature
        while lifetime and (life := lifetime()) < math.inf:
            yield run.after(life, rank=size + number)
            change(run, f"component {number + 1} fails", 1)
            if not repair:
                return
            if crews:
                yield (request := crews.request())
            yield run.after(repair(), rank=number)
            if crews:
                crews.release(request)
            change(run, f"component {number + 1} repaired", -1)
            lifetime = mature

    def set_up(run: Replication) -> None:
        crews = simpy.Resource(run.env, model._crews()) if model.crews else None
        run.record("start", up=1)
        run.start_all(size, lambda number: component(run, crews, number))

    return set_up
