"""A net's reachability graph (step S3 of Laprie et al., 1991), cut off where a place passes a cap."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from analytic._markov import Moves, explore
from analytic._solvers.net._firing import Game, most_tokens
from srsim.base.arrays import Array, Bools, Ints
from srsim.formulas import Expression
from srsim.models import Structure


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


def first_caps(structure: Structure, columns: Sequence[str]) -> Ints:
    """Caps that a net which conserves its tokens does not reach. They make no room for a huge batch."""
    arcs = [amount for rule in structure.rules for amount in rule.outputs.values() if isinstance(amount, float)]
    usual = 2 * sum(structure.initial.values()) + 8 * int(min(max(arcs, default=1), 8))
    return np.array([structure.capacities.get(name, usual) for name in columns], dtype=np.int64)


def reachable_markings(
    structure: Structure,
    columns: Sequence[str],
    caps: Ints,
    stop: Expression | None,
    inspect: Callable[[Moves], None] | None = None,
) -> Markings:
    """`columns` are the places that transitions read, and any other places and firing counts to hold too.

    `inspect` sees the moves of each batch of markings as it is found, and may refuse them.
    """
    game = Game(structure, columns, caps, stop)

    def moves(markings: Array, reachable: bool) -> Moves:
        found = game.moves(markings, reachable)
        if inspect and reachable:
            inspect(found)
        return found

    for dtype in (np.min_scalar_type(-int(caps.max()) - 3), np.int64):
        start = np.array([[structure.initial.get(name, 0) for name in columns]], dtype=dtype)
        graph = explore(start, moves)
        if graph.states.max() < most_tokens(start):  # a lost marking must show how far it went
            break
    vanishing = np.zeros(len(graph.states), dtype=bool)
    vanishing[graph.moves.source[game.is_immediate[graph.moves.label]]] = True
    lost = (graph.states > caps.astype(start.dtype)).any(axis=1) & ~game.is_stopped(graph.states.T)
    return Markings(tuple(columns), graph.states, graph.moves, vanishing, lost)
