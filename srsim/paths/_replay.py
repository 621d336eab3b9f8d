"""Paths drawn again from their seeds, to ever later horizons, until their reader has seen enough."""

import sys
from collections.abc import Callable, Iterator

import numpy as np

from srsim.base.arrays import Floats, Ints, Words
from srsim.paths._engine import Engine, Paths


class Replay:
    """Hands out the paths of some seeds, a chunk at a time, and once more those that `further` names.

    Depth first, a path with no end meets the limit on events before the others cost as much. Breadth first, all the
    paths reach one horizon before any goes on, so that those at which the reader gives up are the latest.
    """

    def __init__(
        self, engine: Engine, seeds: Words, rows: int, *, depth_first: bool = True, is_begun: bool = False
    ) -> None:
        """If it `is_begun`, the reader has seen each path once, and gets only those that it names."""
        self._engine, self._seeds, self._rows, self._is_depth_first = engine, seeds, rows, depth_first
        self._pending = [] if is_begun else [(np.arange(len(seeds)), seeds, np.zeros(1))]
        self._named: list[tuple[Ints, Floats]] = []
        self.horizon = 0.0

    def further(self, which: Ints, known_until: Floats) -> None:
        """Ask for more of these paths, which are known up to those times."""
        if len(which):
            self._named.append((which, known_until))

    def chunks(self, horizon: Callable[[Floats], float | None]) -> Iterator[tuple[Ints, Paths]]:
        """Paths with their places among the seeds. After an error, another call goes on from there.

        `horizon` says how far to draw paths that are known up to some times, which are 0 at first. None ends the work.
        """
        while True:
            if self._named:
                which, known = (np.concatenate(parts) for parts in zip(*self._named, strict=True))
                self._pending.append((which, self._seeds[which], known))
                self._named.clear()
            if not self._pending or (wanted := horizon(self._pending[-1][-1])) is None:
                return
            self.horizon = min(wanted, sys.float_info.max)
            which, seeds, known = self._pending[-1]
            for paths in self._engine.paths(seeds, self.horizon, self._rows):
                own, which, seeds = which[: len(paths)], which[len(paths) :], seeds[len(paths) :]
                self._pending[-1] = which, seeds, known
                yield own, paths
                if self._named and self._is_depth_first:
                    break
            if not len(which):
                self._pending.pop()
