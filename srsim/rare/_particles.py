"""Weighted paths, side by side, with the clocks of their transitions that have a law."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from srsim.base import NoAnswerError, limit, past_limit
from srsim.base.arrays import Floats, Ints
from srsim.laws import Law
from srsim.rare._markings import VectorNet


def is_drawn_ahead(law: Law) -> bool:
    """A law with atoms has no hazard to force, so its clock holds the time at which it ends."""
    return len(law._atoms()[0]) > 0


@dataclass(eq=False)
class Particles:
    """The last axis of each array runs over the paths. A path's `weight` is its likelihood ratio.

    `clocks` has, for each general transition, one row a server, oldest first: when it began (or ends, if it is
    drawn ahead), and NaN if it is idle. `paused` has the same for an interrupted one, less the time of the pause.
    """

    root: Ints
    last_step: Ints
    weight: Floats
    time: Floats
    marking: Floats
    paused: Floats
    clocks: list[Floats]

    @classmethod
    def start(cls, net: VectorNet, size: int, rng: np.random.Generator, delay: float = 0.0) -> Self:
        marking, paused = np.repeat(net.initial[:, None], size, axis=1), np.full((len(net.general), size), np.nan)
        numbers, clocks = (np.arange(size), np.full(size, -1)), [paused[:0] for _ in paused]
        times = delay * rng.random((size, 3)).mean(axis=1) if delay else np.zeros(size)
        particles = cls(*numbers, np.ones(size), times, marking, paused, clocks)
        particles.review(net, rng)
        return particles

    def __len__(self) -> int:
        return len(self.root)

    def copies(self, chosen: Ints) -> "Particles":
        arrays = {one.name: getattr(self, one.name).take(chosen, axis=-1) for one in fields(self)[:-1]}
        return Particles(**arrays, clocks=[clock.take(chosen, axis=-1) for clock in self.clocks])

    @classmethod
    def joined(cls, parts: list["Particles"]) -> "Particles":
        names = [one.name for one in fields(cls)[:-1]]
        arrays = {name: np.concatenate([getattr(part, name) for part in parts], axis=-1) for name in names}
        clocks = [
            np.hstack([_widened(clock, max(map(len, same))) for clock in same])
            for same in zip(*(part.clocks for part in parts), strict=True)
        ]
        return Particles(**arrays, clocks=clocks)

    def end_clock(self, which: int, paths: Ints, servers: Ints) -> None:
        """Take one server's clock from each of these paths, and close the gap."""
        old = self.clocks[which][:, paths]
        moved = _widened(old[1:], len(old))
        self.clocks[which][:, paths] = np.where(np.arange(len(old))[:, None] < servers, old, moved)

    def review(self, net: VectorNet, rng: np.random.Generator) -> None:
        """Cancel the newest clocks, or start more, until each transition has one for each busy server."""
        values = net.values(self.marking)
        for which, index in enumerate(net.general):
            rule, busy = net.rules[index], net.busy(index, values, len(self))
            assert rule.law is not None
            if (most := int(busy.max(initial=0))) * len(self) > 50 * limit("states"):
                raise NoAnswerError(f"the paths of --rare hold more clocks than 50 times {past_limit('states')}")
            clock = _widened(self.clocks[which], max(most, rule.keeps_age))
            is_busy = np.arange(len(clock))[:, None] < busy
            starting = is_busy & np.isnan(clock)
            ahead = rule.law.sampler(rng)(np.count_nonzero(starting)) if is_drawn_ahead(rule.law) else 0.0
            clock[starting] = np.broadcast_to(self.time, clock.shape)[starting] + ahead
            if rule.keeps_age:
                paused = self.paused[which]
                clock[0] = np.where(is_busy[0] & ~np.isnan(paused), self.time + paused, clock[0])
                paused[:] = np.where(is_busy[0], np.nan, np.where(np.isnan(clock[0]), paused, clock[0] - self.time))
            self.clocks[which] = np.where(is_busy, clock, np.nan)[: max(most, rule.keeps_age)]


def _widened(clock: Floats, servers: int) -> Floats:
    return np.vstack([clock, np.full((max(servers - len(clock), 0), clock.shape[1]), np.nan)])
