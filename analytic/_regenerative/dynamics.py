"""A graph as matrices on its tangible states, with the moments of one sum that grows along the path."""

from dataclasses import dataclass
from functools import cached_property
from math import comb
from typing import Any

import numpy as np
from scipy import sparse

from analytic._regenerative.graph import StateGraph
from srsim.base import NoAnswerError
from srsim.base.arrays import Bools, Floats, Ints
from srsim.laws import Law

_MOST_DOUBLINGS = 60


def _visits(moves: Any) -> Any:
    """The sum of all powers of a matrix of immediate steps. The number of steps covered doubles each time."""
    total = sparse.eye_array(moves.shape[0], format="csr")
    for _ in range(_MOST_DOUBLINGS):
        if not moves.nnz:
            return total
        total, moves = total + moves @ total, moves @ moves
        moves.data[moves.data < 1e-200] = 0.0
        moves.eliminate_zeros()
    raise NoAnswerError("events that take no time follow each other for ever")


@dataclass(frozen=True, eq=False)
class Part:
    """The unknowns under one clock, or under none. They obey p′ = p·`generator` until the clock starts afresh.

    That happens at the rates `restarts`, and by the probabilities `firings` when one of the `laws` ends.
    """

    laws: tuple[Law, ...]
    unknowns: Ints
    blocks: Ints
    generator: Any
    restarts: Any
    firings: list[Any]


class Dynamics:
    """Unknown k·n + i is the mean of Y**k on the paths that are in the ith of the n `tangible` states.

    The sum Y grows at the `rate` of each state and by the `impulse` of each step. Neither is negative. The steps of
    exponential transitions are split into those that keep the clock, `kept`, and those that start one, `restarts`.
    """

    def __init__(self, graph: StateGraph, rate: Floats | float = 0.0, impulse: Floats | float = 0.0, degree: int = 0):
        self.graph, self.degree, self._impulse = graph, degree, impulse
        self.tangible = np.flatnonzero(~graph.vanishing)
        self.size, steps, powers = len(self.tangible), graph.steps, np.arange(degree + 1)
        self.blocks, own = np.repeat(powers, self.size), np.add.outer(len(graph) * powers, self.tangible).ravel()
        at_once = graph.vanishing[steps.source]
        immediate, timed = self._lifted(at_once), self._lifted(~at_once & ~steps.fires)
        settling = _visits(immediate)[:, own]
        kept = restarts = sparse.csr_array((timed.shape[0], len(own)))
        for states, holds in self._groups():
            leaving, stays, drops = self._only(states) @ timed, self._only(holds), self._only(~holds)
            within = leaving @ stays @ _visits(stays @ immediate @ stays) if leaving.nnz else leaving
            kept, restarts = kept + within[:, own], restarts + (leaving + within @ immediate) @ drops @ settling
        self.kept, self.restarts = kept[own] - sparse.diags_array(kept[own].diagonal()), restarts[own]
        most = max((len(clock.laws) for clock in graph.clocks), default=0)
        self.firings = [(self._lifted(steps.ends == number) @ settling)[own] for number in range(1, most + 1)]
        self.start: Floats = np.pad(graph.start, (0, degree * len(graph))) @ settling
        self.rate = np.broadcast_to(rate, len(graph))[self.tangible]
        self.feed = sparse.kron(np.diag(powers[1:] * 1.0, k=1), sparse.diags_array(self.rate), format="csr")

    def _only(self, states: Bools) -> Any:
        return sparse.diags_array(np.tile(1.0 * states, self.degree + 1))

    def _lifted(self, chosen: Bools) -> Any:
        """A step turns Y into Y + impulse, whose powers follow the binomial theorem."""
        powers = range(self.degree + 1)
        by = [self.graph.matrix(chosen, self._impulse**k) for k in powers]
        blocks = [[comb(j, i) * by[j - i] if j >= i else None for j in powers] for i in powers]
        return sparse.csr_array(sparse.block_array(blocks))

    def _groups(self) -> list[tuple[Bools, Bools]]:
        """For each clock, its tangible states and all that keep it. Then the same for no clock, and for no way out."""
        graph = self.graph
        idle, has_way_out = (
            (graph.running < 0) & ~graph.vanishing,
            np.bincount(graph.steps.source, minlength=len(graph)) > 0,
        )
        clocked = [(graph.running == index, graph.enabled[:, index]) for index in range(len(graph.clocks))]
        return [*clocked, *((states, states | graph.vanishing) for states in (idle & has_way_out, idle & ~has_way_out))]

    def _conserving(self, moves: Any, all_moves: Any) -> Any:
        leaving = all_moves[: self.size, : self.size].sum(axis=1)
        return sparse.csr_array(moves - sparse.diags_array(np.tile(leaving, self.degree + 1)))

    @cached_property
    def rates(self) -> Any:
        """All exponential steps between different unknowns."""
        moves = self.kept + self.restarts
        return sparse.csr_array(moves - sparse.diags_array(moves.diagonal()))

    @cached_property
    def generator(self) -> Any:
        """That of a Markov chain, without the `feed` of each power of Y by the one below."""
        return self._conserving(self.rates, self.rates)

    @cached_property
    def parts(self) -> list[Part]:
        generator = self._conserving(self.kept + self.feed, self.kept + self.restarts)
        all_laws = [*(clock.laws for clock in self.graph.clocks), (), ()]
        found = []
        for laws, (states, _) in zip(all_laws, self._groups(), strict=True):
            if len(own := np.flatnonzero(np.tile(states[self.tangible], self.degree + 1))):
                firings = [matrix[own] for matrix in self.firings[: len(laws)]]
                found.append(Part(laws, own, self.blocks[own], generator[own][:, own], self.restarts[own], firings))
        return found

    @cached_property
    def entries(self) -> Ints:
        """The unknowns in which a clock can start."""
        return np.flatnonzero(self.start + sum(self.firings, self.restarts).sum(axis=0))

    def mean_gains(self) -> tuple[float, Floats]:
        """In a Markov chain: the mean of Y at time 0, and how fast that grows in each state."""
        by_steps = self.rates[: self.size, self.size : 2 * self.size].sum(axis=1)
        return float(self.start[self.blocks == 1].sum()), self.rate + by_steps
