"""A net's reachability graph (step S3 of Laprie et al., 1991), cut off where a place passes a cap."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from analytic._jumps.explore import Moves, explore
from srsim._errors import NoAnswerError
from srsim._types import Array, Bools, Floats, Ints
from srsim.measures._expression import Expression, evaluate, names
from srsim.models._nets.structure import Rule, Structure

_Move = tuple[Ints, Array, Floats, int]


@dataclass(frozen=True, eq=False)
class Markings:
    """`tokens` has a row a marking and a column for each of `columns`; the first row is the start.

    A move's label is its transition. A marking in which the stopping condition holds has no moves. Nor has any
    other in which some column is above its cap, and that is `lost`.
    """

    columns: tuple[str, ...]
    tokens: Array
    moves: Moves
    vanishing: Bools
    lost: Bools


class Game:
    """The rules of firing, on many markings at once. Those may be floats, for more tokens than an integer holds."""

    def __init__(self, structure: Structure, columns: Sequence[str], caps: Array, stop: Expression | None) -> None:
        if any(rule.law for rule in structure.rules):
            raise NoAnswerError("it needs exponential and immediate transitions")
        self.structure, self.caps, self.stop = structure, caps, stop
        self.column = {name: index for index, name in enumerate(columns)}
        self.is_immediate = np.array([rule.is_immediate for rule in structure.rules])
        # Immediate transitions first, by falling priority: each is tried only where no higher one is enabled.
        priorities = sorted({rule.priority for rule in structure.rules if rule.priority is not None}, reverse=True)
        self.levels = [[(i, r) for i, r in enumerate(structure.rules) if r.priority == p] for p in (*priorities, None)]

    def value(self, expression: Expression, tokens: Array, rows: Ints | slice) -> Array:
        """`tokens` has a row a column here, which makes each place's counts contiguous."""
        return evaluate(expression, {name: tokens[self.column[name]][rows].astype(float) for name in names(expression)})

    def is_stopped(self, tokens: Array) -> Bools:
        stopped = False if self.stop is None else self.value(self.stop, tokens, slice(None))
        return np.broadcast_to(stopped, tokens.shape[1])

    def moves(self, markings: Array, reachable: bool) -> Moves:
        tokens, found = np.ascontiguousarray(markings.T), []
        free = ~self.is_stopped(tokens) & (markings <= self.caps.astype(markings.dtype)).all(axis=1)
        for level in self.levels:
            fired = [
                move for index, rule in level for move in self._firings(index, rule, tokens, markings, free, reachable)
            ]
            for rows, *_ in fired:
                free[rows] = False
            found += fired
        return Moves.joined(found, markings)

    def steps(self, markings: Array, labels: Ints) -> Floats:
        """What each of these transitions adds to each column when it fires in its marking."""
        steps = np.zeros(markings.shape)
        for label in np.unique(labels):
            rule, rows = self.structure.rules[label], np.flatnonzero(labels == label)
            for sign, arcs in ((-1, rule.inputs), (1, rule.outputs), (1, {rule.count: 1.0})):
                for name in arcs.keys() & self.column.keys():
                    steps[rows, self.column[name]] += sign * self.value(arcs[name], markings.T, rows)
        return steps

    def _firings(
        self, index: int, rule: Rule, tokens: Array, markings: Array, free: Bools, reachable: bool
    ) -> Iterator[_Move]:
        most = _most_tokens(tokens)
        for place, amount in rule.inputs.items():
            if isinstance(amount, float):
                free = free & (tokens[self.column[place]] >= min(int(amount), most))
        if not len(rows := np.flatnonzero(free)):
            return

        def each(expression: Expression) -> Array:
            return np.broadcast_to(self.value(expression, tokens, rows), len(rows))

        def marking(bad: Bools) -> Mapping[str, float]:
            found = dict(zip(self.column, markings[rows[bad.argmax()]], strict=True))
            return {place: found[place] for place in self.structure.initial if place in found}

        def amounts(arcs: Mapping[str, Expression]) -> dict[str, Array]:
            found = {place: each(amount) * 1.0 for place, amount in arcs.items()}
            for amount in found.values():
                if (bad := enabled & ~((amount >= 0) & (amount < np.inf) & (amount == np.floor(amount)))).any():
                    if reachable:
                        raise rule.bad_arc(marking(bad))
                    enabled[bad] = False
            return found

        enabled = np.ones(len(rows), dtype=bool) if rule.guard is None else each(rule.guard) != 0
        degree, inputs = np.full(len(rows), np.inf), amounts(rule.inputs)
        with np.errstate(all="ignore"):
            for place, taken in inputs.items():
                degree = np.where(taken > 0, np.minimum(degree, np.floor(each(place) / taken)), degree)
            enabled &= degree > 0
            for place, bound in amounts(rule.inhibitors).items():
                enabled &= (bound == 0) | (each(place) < bound)
            outputs = amounts(rule.outputs) | ({rule.count: np.ones(1)} if rule.count in self.column else {})
            after = {
                place: each(place) + outputs.get(place, 0.0) - inputs.get(place, 0.0)
                for place in inputs | outputs
                if place in self.column
            }
            for place in after.keys() & self.structure.capacities.keys():
                enabled &= after[place] <= self.structure.capacities[place]
            speed = each(rule.speed) * np.minimum(np.where(degree < np.inf, degree, 1.0), rule.servers)
        if most == np.inf:  # so many tokens may make a formula overflow, which must not read as a rate of 0
            speed = np.nan_to_num(speed, nan=1e290).clip(max=1e290)
        if (bad := enabled & ~((speed >= 0) & (speed < np.inf))).any() and reachable:
            raise rule.bad_speed(float(each(rule.speed)[bad.argmax()]), marking(bad))
        enabled &= ~bad & (speed > 0)
        targets = markings[rows[enabled]]
        for place, count in after.items():
            targets[:, self.column[place]] = np.minimum(count[enabled], most)
        yield rows[enabled], targets, speed[enabled].astype(float), index


def _most_tokens(markings: Array) -> float:
    return np.inf if markings.dtype == float else min(int(np.iinfo(markings.dtype).max), 2**62)


def first_caps(structure: Structure, columns: Sequence[str]) -> Ints:
    """Caps that a net which conserves its tokens does not reach. They make no room for a huge batch."""
    arcs = [amount for rule in structure.rules for amount in rule.outputs.values() if isinstance(amount, float)]
    usual = 2 * sum(structure.initial.values()) + 8 * int(min(max(arcs, default=1), 8))
    return np.array([structure.capacities.get(name, usual) for name in columns], dtype=np.int64)


def reachable_markings(structure: Structure, columns: Sequence[str], caps: Ints, stop: Expression | None) -> Markings:
    """`columns` are the places that transitions read, and any other places and firing counts to hold too."""
    game = Game(structure, columns, caps, stop)
    for dtype in (np.min_scalar_type(-int(caps.max()) - 3), np.int64):
        start = np.array([[structure.initial.get(name, 0) for name in columns]], dtype=dtype)
        graph = explore(start, game.moves)
        if graph.states.max() < _most_tokens(start):  # a lost marking must show how far it went
            break
    vanishing = np.zeros(len(graph.states), dtype=bool)
    vanishing[graph.moves.source[game.is_immediate[graph.moves.label]]] = True
    lost = (graph.states > caps.astype(start.dtype)).any(axis=1) & ~game.is_stopped(graph.states.T)
    return Markings(tuple(columns), graph.states, graph.moves, vanishing, lost)
