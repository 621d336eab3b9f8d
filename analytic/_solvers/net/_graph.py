"""A net's markings as a graph with general clocks, for its rewards and for the regenerative solver."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from analytic._markov import Moves, TooManyStatesError
from analytic._regenerative import GeneralClock, StateGraph, Steps, overlap
from analytic._solvers.net._firing import Game
from analytic._solvers.net._markings import Markings, first_caps, reachable_markings
from analytic._solvers.net._unbounded import invariant_bounds, part_that_moves
from analytic._solvers.net._vanishing import TangibleChain
from srsim.base import limit, limits
from srsim.base.arrays import Bools, Ints
from srsim.formulas import Expression, comparisons, evaluate, names, total_degree
from srsim.models import Rule, Structure

_TRIED_MARKINGS = 30_000  # in the search for a bound that no invariant shows


class NetGraphs:
    """A `Source` of graphs. In its search, a general transition has the rate 1 a server, which counts its clocks."""

    def __init__(self, structure: Structure) -> None:
        self._structure = structure
        self._graph = lru_cache(maxsize=4)(self._build)
        self._bounded = lru_cache(maxsize=4)(self._all_markings)

    def __call__(self, used: frozenset[str], stop: Expression | None, doublings: int) -> StateGraph:
        structure = part_that_moves(self._structure, used)
        readers = structure.readers()
        # A place that is only filled, by so many tokens at a time, is a count.
        unread = [place for place in readers if not readers[place] and any(readers.values())]
        counted = [
            p
            for p in unread
            if not structure.initial[p] and all(isinstance(rule.outputs.get(p, 0.0), float) for rule in structure.rules)
        ]
        columns = tuple(place for place in structure.initial if place not in unread or place in used - set(counted))
        stop = stop if stop is not None and names(stop) <= set(columns) else None
        return self._graph(structure, columns, stop, doublings)

    def _markings(
        self, structure: Structure, columns: tuple[str, ...], stop: Expression | None, caps: Ints
    ) -> Markings:
        rules, is_general = structure.rules, np.array([rule.law is not None for rule in structure.rules])

        def inspect(moves: Moves) -> None:
            own = is_general[moves.label]
            if len(crowded := np.flatnonzero(np.bincount(moves.source[own], moves.speed[own]) > 1)):
                raise overlap(repr(rules[label].name) for label in moves.label[own & (moves.source == crowded[0])])

        return reachable_markings(_with_rates(structure), columns, caps, stop, inspect)

    def _all_markings(self, structure: Structure, columns: tuple[str, ...], stop: Expression | None) -> Markings | None:
        """None if the net seems to have no bound."""
        markings = self._markings(structure, columns, stop, caps := first_caps(structure, columns))
        if markings.lost.any():
            bounds = invariant_bounds(structure)
            markings = self._markings(
                structure, columns, stop, caps := np.maximum(caps, [bounds.get(name, 0) for name in columns])
            )
        try:
            with limits(states=min(limit("states"), max(_TRIED_MARKINGS, 2 * len(markings.lost)))):
                while markings.lost.any() and caps.max() < 2**31:
                    markings = self._markings(structure, columns, stop, caps := _wider(markings, caps, 16))
        except TooManyStatesError:
            return None
        return None if markings.lost.any() else markings

    def _build(
        self, structure: Structure, columns: tuple[str, ...], stop: Expression | None, doublings: int
    ) -> StateGraph:
        caps, passed = first_caps(structure, columns), list[str]()
        if not (markings := self._bounded(structure, columns, stop)):
            caps = np.maximum(caps, _past_every_threshold(structure, columns))
            for _ in range(doublings + 1):
                markings = self._markings(structure, columns, stop, caps)
                earlier, caps = caps, _wider(markings, caps, 2)
            passed = [name for name, before, now in zip(columns, earlier, caps, strict=True) if now > before]
        assert markings is not None
        chain = TangibleChain(structure, markings)  # it refuses a loop of immediate transitions
        moves, rules = markings.moves, structure.rules
        general = [rule for rule in rules if rule.law]
        fires = np.array([rule.law is not None for rule in rules])[moves.label]
        gains = {count: 1.0 * chain.moves_of([count]) for count in structure.counts}
        gains |= {
            place: np.array([rule.outputs.get(place, 0.0) for rule in rules])[moves.label]
            for place in structure.initial
            if place not in columns and all(isinstance(rule.outputs.get(place, 0.0), float) for rule in rules)
        }
        return StateGraph.of(
            np.eye(1, len(markings.lost))[0],
            dict(zip(columns, markings.tokens.T, strict=True)),
            Steps(moves.source.astype(int), moves.target.astype(int), chain.speeds, fires, gains),
            vanishing=markings.vanishing,
            enabled=_enabled(replace(structure, rules=tuple(general)), markings, caps, stop),
            clocks=[GeneralClock(repr(rule.name), (rule.law,), rule.keeps_age) for rule in general if rule.law],
            lost=1 * markings.lost,
            doubt_at_times=_doubt(
                passed, all(_grows_gently(rule, passed) for rule in rules), "that its tokens grow at most exponentially"
            ),
            doubt_in_the_end=_doubt(
                passed, all(_is_alike_at_all_levels(rule, passed) for rule in rules), "what it does past its caps"
            ),
        )


def _with_rates(structure: Structure) -> Structure:
    return replace(
        structure, rules=tuple(replace(rule, law=None, speed=1.0) if rule.law else rule for rule in structure.rules)
    )


def _wider(markings: Markings, caps: Ints, factor: int) -> Ints:
    return np.where((markings.tokens[markings.lost] > caps).any(axis=0), factor * caps, caps)


def _enabled(general: Structure, markings: Markings, caps: Ints, stop: Expression | None) -> Bools:
    """Which general transitions are enabled in each marking, even in a vanishing one."""
    enabled = np.zeros((len(markings.lost), len(general.rules)), dtype=bool)
    if general.rules:
        game = Game(_with_rates(general), markings.columns, np.maximum(caps, markings.tokens.max(axis=0)), stop)
        moves = game.moves(markings.tokens.astype(np.int64), reachable=False)
        enabled[moves.source, moves.label] = ~markings.lost[moves.source]
    return enabled


def _past_every_threshold(structure: Structure, columns: tuple[str, ...]) -> Ints:
    """Caps beyond which no arc and no number of servers makes a difference between one level and the next."""
    found = dict.fromkeys(columns, 0.0)
    for rule in structure.rules:
        for place, amount in (*rule.inputs.items(), *rule.inhibitors.items(), *rule.outputs.items()):
            if place in found and place not in structure.capacities and isinstance(amount, float):
                found[place] = max(found[place], 4 * amount * (rule.servers if rule.servers < np.inf else 1))
    return np.array(list(found.values()), dtype=np.int64)


def _doubt(places: list[str], is_known: bool, what: str) -> str:
    return "" if is_known else f"it finds no bound on {' and '.join(places)}, and cannot establish {what}"


def _adds(rule: Rule, places: list[str]) -> bool:
    return any(place in rule.outputs and rule.outputs[place] != rule.inputs.get(place) for place in places)


def _grows_gently(rule: Rule, places: list[str]) -> bool:
    """Whether it adds few tokens to the places without a bound, at a rate that is at most linear in them."""
    by_servers = rule.servers == np.inf and not rule.inputs.keys().isdisjoint(places)
    has_plain_arcs = all(names(amount).isdisjoint(places) for amount in rule.outputs.values())
    is_linear = total_degree(rule.speed, places) + by_servers <= 1 or rule.is_immediate
    return not _adds(rule, places) or (has_plain_arcs and is_linear)


def _is_alike_at_all_levels(rule: Rule, places: list[str]) -> bool:
    """Whether more tokens in the places without a bound can at most make it take them faster."""
    if rule.servers == np.inf and not rule.inputs.keys().isdisjoint(places) and _adds(rule, places):
        return False
    others = [formula for formula in rule.formulas() if formula is not rule.guard]
    tests = [part for part in comparisons(rule.guard or 0.0) if not names(part).isdisjoint(places)]
    # A guard such as queue > 0 has settled long before the caps.
    is_settled = all(
        all(side in places or (not names(side) and abs(evaluate(side, {})) <= 2) for side in test.operands)
        and len(names(test)) == 1
        for test in tests
    )
    return is_settled and all(names(formula).isdisjoint(places) for formula in others)
