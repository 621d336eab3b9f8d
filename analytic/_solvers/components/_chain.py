"""A k-out-of-n system as a sparse Markov chain, in which identical components are counted and not told apart."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import sparse, special

from analytic._markov import JumpChain, Moves, check_states, explore, markov_chain
from analytic._renewal import phases_of
from analytic._solvers.components._independent import kinds
from srsim.base.arrays import Array, Floats, Ints
from srsim.laws import Phases
from srsim.models import Components

_DOWN, _BUSY, _WAITING = range(3)
_Move = tuple[Ints, Array, Floats, int]


@dataclass(frozen=True, eq=False)
class _Life:
    """The phases of one duration, and the columns of the state that count the components in each."""

    phases: Phases
    columns: range

    def entries(self) -> list[tuple[int, float]]:
        return [(column, chance) for column, chance in zip(self.columns, self.phases.first, strict=True) if chance]


@dataclass(frozen=True, eq=False)
class _Kind:
    count: int
    omega: float
    fresh: _Life
    mature: _Life
    repair: _Life | None

    def starts(self) -> tuple[list[int], Ints, Floats]:
        """The columns in which components start, every way of sharing them out, and its probability."""
        entries = [
            (c, share * p)
            for share, life in ((self.omega, self.fresh), (1 - self.omega, self.mature))
            for c, p in life.entries()
            if share
        ]
        check_states(math.comb(self.count + len(entries) - 1, self.count))
        ways = np.array([[self.count]])
        for _ in entries[1:]:
            rest = np.concatenate([np.arange(n + 1) for n in ways[:, -1]])
            ways = np.repeat(ways, ways[:, -1] + 1, axis=0)
            ways = np.column_stack([ways[:, :-1], ways[:, -1] - rest, rest])
        logs = special.gammaln(self.count + 1) + (
            ways * np.log([p for _, p in entries]) - special.gammaln(ways + 1)
        ).sum(axis=1)
        return [column for column, _ in entries], ways, np.exp(logs) / np.exp(logs).sum()


class _System:
    """A state holds the numbers down, under repair and waiting; each phase's count; and the queue's kinds in order."""

    def __init__(self, model: Components, most_down: int) -> None:
        self.crews, self.most_down, self.width = model._crews(), most_down, 3
        self.kinds = [
            _Kind(
                count,
                omega,
                self._life(phases_of(fresh)),
                self._life(phases_of(mature)),
                self._life(phases_of(one.repair)) if one.repair else None,
            )
            for one, count in kinds(model).items()
            for omega, fresh, mature in [one._lifetimes()]
        ]
        self.repairable = [(number, kind.repair) for number, kind in enumerate(self.kinds, start=1) if kind.repair]
        self.has_queue = self.crews < sum(kind.count for kind in self.kinds if kind.repair)
        places = min(model._size(), most_down + 1) - self.crews if len(self.repairable) > 1 else 0
        self.queue = slice(self.width, self.width + max(places, 0))
        self.dtype = np.min_scalar_type(-model._size() - 1)

    def _life(self, phases: Phases) -> _Life:
        self.width += len(phases.first)
        return _Life(phases, range(self.width - len(phases.first), self.width))

    def starts(self) -> tuple[Array, Floats]:
        each = [kind.starts() for kind in self.kinds]
        check_states(math.prod(len(chances) for _, _, chances in each))
        states, law = np.zeros((1, self.queue.stop), dtype=self.dtype), np.ones(1)
        for columns, ways, chances in each:
            states = np.repeat(states, len(ways), axis=0)
            states[:, columns], law = np.tile(ways, (len(law), 1)), np.outer(law, chances).ravel()
        return states, law

    def moves(self, states: Array, reachable: bool) -> Moves:
        found: list[_Move] = []
        going_on = states[:, _DOWN] <= self.most_down
        for number, kind in enumerate(self.kinds, start=1):
            for life in filter(None, (kind.fresh, kind.mature, kind.repair)):
                for phase, column in enumerate(life.columns):
                    if not len(rows := np.flatnonzero((states[:, column] > 0) & going_on)):
                        continue
                    counts, left = states[rows, column].astype(float), _added(states[rows], {column: -1})
                    for other in np.flatnonzero(life.phases.moves[phase]):
                        found.append(
                            (rows, _added(left, {life.columns[other]: 1}), counts * life.phases.moves[phase, other], 0)
                        )
                    if rate := life.phases.ends[phase]:
                        outcomes = (
                            self._repaired(kind, left) if life is kind.repair else self._failed(kind, number, left)
                        )
                        found += [(rows[at], after, counts[at] * rate * chance, 0) for at, after, chance in outcomes]
        return Moves.joined(found, states)

    def _failed(self, kind: _Kind, number: int, states: Array) -> Iterator[tuple[Array, Array, float]]:
        if not kind.repair:
            yield np.arange(len(states)), _added(states, {_DOWN: 1}), 1.0
            return
        served = np.flatnonzero(states[:, _BUSY] < self.crews)
        for column, chance in kind.repair.entries():
            yield served, _added(states[served], {_DOWN: 1, _BUSY: 1, column: 1}), chance
        if self.has_queue:
            waits = np.flatnonzero(states[:, _BUSY] >= self.crews)
            after = _added(states[waits], {_DOWN: 1, _WAITING: 1})
            if self.queue.stop > self.queue.start:
                after[
                    np.arange(len(waits)),
                    np.minimum(self.queue.start + states[waits, _WAITING].astype(int), self.queue.stop - 1),
                ] = number
            yield waits, after, 1.0

    def _repaired(self, kind: _Kind, states: Array) -> Iterator[tuple[Array, Array, float]]:
        nobody = np.flatnonzero(states[:, _WAITING] == 0)
        for column, chance in kind.mature.entries():
            yield nobody, _added(states[nobody], {_DOWN: -1, _BUSY: -1, column: 1}), chance
        for number, repair in self.repairable if self.has_queue else ():
            is_next = (
                states[:, self.queue.start] == number if self.queue.stop > self.queue.start else states[:, _WAITING] > 0
            )
            after = states[is_next]
            after[:, self.queue] = np.pad(after[:, self.queue], ((0, 0), (0, 1)))[:, 1:]
            for (column, chance), (begun, its_chance) in product(kind.mature.entries(), repair.entries()):
                yield (
                    np.flatnonzero(is_next),
                    _added(after, {_DOWN: -1, _WAITING: -1, column: 1, begun: 1}),
                    chance * its_chance,
                )


def _added(states: Array, steps: dict[int, int]) -> Array:
    after = states.copy()
    for column, step in steps.items():
        after[:, column] += step
    return after


def component_chain(model: Components, most_down: int) -> JumpChain:
    """The chain, which stops as soon as more than `most_down` components are down."""
    system = _System(model, most_down)
    starts, law = system.starts()
    graph = explore(starts, system.moves)
    down, moves, size = graph.states[:, _DOWN], graph.moves, len(graph.states)
    up = down <= model._spare()
    fails = up[moves.source] & ~up[moves.target]
    quiet, counted = (
        sparse.csr_array((moves.speed[at], (moves.source[at], moves.target[at])), shape=(size, size))
        for at in (~fails, fails)
    )
    start, naming = np.pad(law, (0, size - len(law))), {"counter": "failures", "integral": ("uptime", "up")}
    return markov_chain(quiet, counted, start, {"up": up, "down": down}, **naming)
