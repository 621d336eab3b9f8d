"""A system of components as a sparse graph of states, in which identical components are counted and not told apart."""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import special

from analytic._markov import JumpChain, Moves, check_states, explore, markov_chain
from analytic._regenerative import GeneralClock, StateGraph, Steps, overlap
from analytic._renewal import phases_of
from analytic._solvers.components._outages import kinds
from srsim.base.arrays import Array, Floats, Ints
from srsim.formulas import evaluate
from srsim.laws import Exponential, Law, Phases
from srsim.models import Components

_DOWN, _BUSY, _WAITING = range(3)
_Move = tuple[Ints, Array, Floats, int]


@dataclass(frozen=True, eq=False)
class _Life:
    """The phases of one duration, and the columns of the state that count the components in each."""

    phases: Phases
    columns: range
    clock: int = 0
    """The number, from 1, of a general clock. It stands here as one phase with the rate 1."""

    def entries(self) -> list[tuple[int, float]]:
        return [(column, chance) for column, chance in zip(self.columns, self.phases.first, strict=True) if chance]


@dataclass(frozen=True, eq=False)
class _Kind:
    count: int
    name: str | None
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

    def __init__(self, model: Components, most_down: int, named: Collection[str], *, takes_clocks: bool) -> None:
        self.clocks: list[GeneralClock] = []
        self._takes_clocks = takes_clocks
        self.crews, self.most_down, self.width = model._crews(), most_down, 3
        self.kinds = [
            _Kind(
                count,
                one.name,
                omega,
                self._life(fresh, "a lifetime"),
                self._life(mature, "a lifetime"),
                self._life(one.repair, "a repair") if one.repair else None,
            )
            for one, count in kinds(model, named).items()
            for omega, fresh, mature in [one._lifetimes()]
        ]
        self.repairable = [(number, kind.repair) for number, kind in enumerate(self.kinds, start=1) if kind.repair]
        self.has_queue = self.crews < sum(kind.count for kind in self.kinds if kind.repair)
        places = min(model._size(), most_down + 1) - self.crews if len(self.repairable) > 1 else 0
        self.queue = slice(self.width, self.width + max(places, 0))
        self.dtype = np.min_scalar_type(-model._size() - 1)

    def _life(self, law: Law | None, what: str) -> _Life:
        is_general = self._takes_clocks and law is not None and not law._phase_form()
        self.clocks += [GeneralClock(what, (law,))] if law and is_general else []
        phases = phases_of(Exponential(rate=1) if is_general else law)
        self.width += len(phases.first)
        return _Life(phases, range(self.width - len(phases.first), self.width), len(self.clocks) * is_general)

    def running(self, states: Array) -> Array:
        """How many of each general clock run in each state."""
        lives = [life for kind in self.kinds for life in (kind.fresh, kind.mature, kind.repair) if life and life.clock]
        return states[:, [life.columns[0] for life in lives]] * (states[:, [_DOWN]] <= self.most_down)

    def working(self, states: Array) -> dict[str, Array]:
        """The named components' observables."""
        named = [kind for kind in self.kinds if kind.name]
        return {str(one.name): states[:, [*one.fresh.columns, *one.mature.columns]].sum(axis=1) for one in named}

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
        going_on, running = states[:, _DOWN] <= self.most_down, self.running(states)
        if reachable and len(crowded := np.flatnonzero(running.sum(axis=1) > 1)):
            both = np.repeat([clock.name for clock in self.clocks], running[crowded[0]].clip(max=2))
            raise overlap([both[0], both[1].replace("a ", "another " if both[0] == both[1] else "a ")])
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
                        found += [
                            (rows[at], after, counts[at] * rate * chance, life.clock) for at, after, chance in outcomes
                        ]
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


def component_graph(model: Components, most_down: int, named: Collection[str], *, takes_clocks: bool) -> StateGraph:
    """It stops as soon as more than `most_down` components are down, and tells only the `named` ones apart."""
    system = _System(model, most_down, named, takes_clocks=takes_clocks)
    starts, law = system.starts()
    graph = explore(starts, system.moves)
    values, moves = {"down": graph.states[:, _DOWN], **system.working(graph.states)}, graph.moves
    up = np.broadcast_to(
        evaluate(model._is_up(), {name: 1.0 * value for name, value in values.items()}), len(graph.states)
    )
    steps = Steps(
        moves.source, moves.target, moves.speed, moves.label > 0, {"failures": up[moves.source] & ~up[moves.target]}
    )
    start, clocks = (
        np.pad(law, (0, len(up) - len(law))),
        {"enabled": system.running(graph.states) > 0, "clocks": system.clocks},
    )
    return StateGraph.of(start, {**values, "up": up}, steps, flows={"uptime": "up"}, **clocks)


def component_chain(model: Components, most_down: int, named: Collection[str] = ()) -> JumpChain:
    """The same as a Markov chain."""
    graph = component_graph(model, most_down, named, takes_clocks=False)
    fails, naming = graph.steps.gains["failures"] > 0, {"counter": "failures", "integral": ("uptime", "up")}
    return markov_chain(graph.matrix(~fails), graph.matrix(fails), graph.start, graph.values, **naming)
