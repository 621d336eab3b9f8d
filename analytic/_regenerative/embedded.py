"""The long run of a regenerative process, from the chain of the states in which its clocks start.

That chain gives the time spent in each state, and how often the clock ends there. Their ratio is a rate, and the
Markov chain with those rates spends the same mean times in all states: for ever, and before it is absorbed.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy import sparse

from analytic._markov import STEP_OVERHEAD, Solves
from analytic._regenerative.durations import Duration
from analytic._regenerative.dynamics import Dynamics, Part
from analytic._regenerative.flows import (
    ORDER,
    Tabulated,
    check_work,
    is_tabulated,
    poisson,
    poisson_edges,
    poisson_reach,
    speed_of,
)
from analytic._regenerative.graph import StateGraph
from analytic.methods import panels
from srsim.base import NoAnswerError
from srsim.base.arrays import Bools, Floats, Ints
from srsim.base.chains import closed_classes

_TAIL = 1e-24
_ROUNDING = 2e-13
_MOST_CELLS = 3e7
_BATCH = 128


def _nodes(duration: Duration, edges: Floats) -> tuple[Floats, Floats]:
    """Ages within these edges, and as rows their weights in the time that the clock runs and in each law's ending."""
    low, high = edges[0], edges[-1]
    edges = np.union1d(edges, duration.edges.clip(low, high))
    ages, weights = (column.ravel() for column in panels(edges[:-1], edges[1:], ORDER))
    densities = [duration.density(i, ages) if duration.has_density(i) else 0 * ages for i in range(len(duration.laws))]
    by_age = weights * np.array([duration.survival(ages), *densities])
    for row, (atoms, chances) in enumerate(duration.atoms, start=1):
        own = (atoms >= low) & (atoms <= high)
        ages, by_age = (
            np.append(ages, atoms[own]),
            np.hstack([by_age, np.outer(np.eye(len(by_age))[row], chances[own])]),
        )
    return ages, by_age


def _by_table(part: Part, rows: Ints, duration: Duration) -> tuple[Floats, Floats, Floats]:
    flow = Tabulated(part, rows, duration.end)
    ages, weights = _nodes(duration, flow.edges)
    panel = (flow.edges.searchsorted(ages) - 1).clip(0)
    terms = legvander(2 * (ages - flow.edges[panel]) / np.diff(flow.edges)[panel] - 1, ORDER - 1)
    by_panel = np.zeros((len(flow.table), len(weights), ORDER))
    np.add.at(by_panel, panel, weights.T[:, :, None] * terms[:, None])
    sums = np.tensordot(by_panel, flow.table, ([0, 2], [0, 1])).clip(0)
    return sums, weights.sum(axis=1), flow.table[-1].sum(axis=0).clip(0) * (flow.edges[-1] == duration.end)


def _by_steps(part: Part, rows: Ints, duration: Duration) -> tuple[Floats, Floats, Floats]:
    """Uniformization, until the law has nothing left or the powers stand still. Those stay sparse while they can."""
    size, speed = len(part.unknowns), speed_of(part, duration.end)
    if size * len(rows) > _MOST_CELLS:
        raise NoAnswerError(f"a clock runs in {size:,} states and starts in {len(rows):,}, which is too many")
    step = sparse.csr_array(part.generator.T / speed + sparse.eye_array(size))
    power: Any = sparse.eye_array(size, format="csr")[:, rows]
    covered, work = np.zeros(1 + len(part.laws)), 0.0
    sums = np.zeros((len(covered), size, len(rows)))
    for low in range(0, math.ceil(poisson_reach(speed * duration.end)), _BATCH):
        edges = poisson_edges(speed, min(duration.end, poisson_reach(poisson_reach(low + _BATCH)) / speed))
        ages, weights = _nodes(
            duration, edges[max(int(edges.searchsorted((2 * low - poisson_reach(low)) / speed)) - 1, 0) :][-400:]
        )
        for shares in (weights @ poisson(np.arange(low, low + _BATCH), speed * ages)).T:
            covered += shares
            if shares.max() < _TAIL**2 and covered[1:].sum() > 0.5:
                return sums.transpose(0, 2, 1), covered, np.zeros((len(rows), size))
            if sparse.issparse(power):
                listed = power.tocoo()
                sums[:, listed.row, listed.col] += shares[:, None] * listed.data
            else:
                for total, share in zip(sums, shares, strict=True):
                    total += share * power
            earlier, power = power, step @ power
            work += 30 * (power.nnz + STEP_OVERHEAD) if sparse.issparse(power) else len(rows) * (step.nnz + 4 * size)
            check_work(work)
            power = power.toarray() if sparse.issparse(power) and power.nnz > size * len(rows) / 10 else power
        if abs(power - earlier).max() < 1e-18:
            break
    return sums.transpose(0, 2, 1), covered, (power.toarray() if sparse.issparse(power) else power).T


def _one_clock(part: Part, rows: Ints) -> tuple[Floats, float]:
    """From each of the rows: the mean time in each state, then the chance of each law's ending there; and the error."""
    duration = Duration(part.laws, np.inf, _TAIL)
    way = _by_table if is_tabulated(part, rows, duration.end, len(rows)) else _by_steps
    sums, covered, last = way(part, rows, duration)
    # What is left of the law is spent where the flow has come to rest.
    if len(part.laws) > 1 and sum(law._tail_index() for law in part.laws) < 3:
        raise NoAnswerError("all the durations that race have heavy tails, so it finds no long run")
    whole = (
        np.array([part.laws[0].mean, 1.0]) if len(part.laws) == 1 else _nodes(duration, duration.edges)[1].sum(axis=1)
    )
    if whole[0] == np.inf and last.max() > _TAIL:
        raise NoAnswerError("a duration of infinite mean may run to its end, so it finds no long run")
    left = np.where((whole < np.inf) & (whole - covered > 1e-13 * whole), whole - covered, 0.0)
    return sums + left[:, None, None] * last, _ROUNDING + duration.error + part.laws[0]._moment_error


def _with_pauses(part: Part, rows: Ints, paused: Bools, solves: Solves) -> tuple[Floats, float]:
    """The same where the clock stands still in some states. On its own time, it passes through those at once."""
    runs, speeds = ~paused, -part.generator.diagonal()
    moves = sparse.csr_array(part.generator + sparse.diags_array(speeds))
    per_jump = 1 / np.where(paused, speeds, 1.0)
    solve = solves.visits(sparse.diags_array(per_jump) @ moves, paused, part.restarts.sum(axis=1) * per_jump)
    waits = sparse.vstack(
        [
            sparse.csr_array(solve(row.toarray()[0])[None] * per_jump)
            for row in (moves[[i]] for i in np.flatnonzero(runs))
        ]
    )
    onward, restarts = (moves[runs] + waits @ moves)[:, runs], part.restarts[runs] + waits @ part.restarts
    onward = onward - sparse.diags_array(onward.diagonal())
    generator = sparse.csr_array(onward - sparse.diags_array(onward.sum(axis=1) + restarts.sum(axis=1)))
    own = Part(
        part.laws,
        part.unknowns[runs],
        part.blocks[runs],
        generator,
        sparse.csr_array(restarts),
        [matrix[runs] for matrix in part.firings],
    )
    (spent, *endings), error = _one_clock(own, np.cumsum(runs)[rows] - 1)
    placed = sparse.eye_array(len(runs), format="csr")[runs]
    return np.array([spent @ (placed + waits), *(ending @ placed for ending in endings)]), error


def markov_twin(graph: StateGraph) -> tuple[StateGraph, float]:
    """The graph with a rate in place of each general clock, and the relative error of its mean times."""
    dynamics, solves = Dynamics(graph), Solves()
    size, entries, paused = dynamics.size, dynamics.entries, graph.paused[dynamics.tangible]
    idle = graph.running[dynamics.tangible] < 0
    speeds = dynamics.rates.sum(axis=1)
    jumps = sparse.diags_array(np.divide(idle, speeds, out=np.zeros(size), where=speeds > 0)) @ dynamics.rates
    found, error = [], 0.0
    for part in (part for part in dynamics.parts if part.laws):
        rows, waits = np.flatnonzero(np.isin(part.unknowns, entries)), paused[part.unknowns]
        sums, own_error = _with_pauses(part, rows, waits, solves) if waits.any() else _one_clock(part, rows)
        placed = sparse.eye_array(size, format="csr")[:, part.unknowns[rows]]
        onward = np.sum([own @ exits for own, exits in zip(sums, [part.restarts, *part.firings], strict=True)], axis=0)
        jumps, error = jumps + placed @ sparse.csr_array(onward * (onward > _TAIL**2)), max(error, own_error)
        found.append((part.unknowns, rows, sums))
    kept = np.union1d(entries, np.flatnonzero(idle))
    visits = np.zeros((2, size))
    visits[:, kept] = _visits(sparse.csr_array(jumps)[kept][:, kept], dynamics.start[kept], solves)
    rates = np.ones((1 + len(dynamics.firings), len(graph)))  # by the law that ends, and 1 for other steps
    for unknowns, rows, sums in found:
        # A state of a closed class gets its rates from the long run, and any other from the passage through it.
        lasting, passing = (own @ sums for own in visits[:, unknowns[rows]])
        time, *ends = np.where(lasting.any(axis=0), lasting, passing)
        with np.errstate(all="ignore"):
            own_rates = np.nan_to_num(ends / time, nan=1.0).clip(0, 1e100)
        rates[1 : len(sums), dynamics.tangible[unknowns]] = own_rates.clip(1e-100 * (len(ends) == 1))
    steps = graph.steps
    steps = replace(steps, speed=steps.speed * rates[steps.ends.astype(int), steps.source], ends=0 * steps.ends)
    twin = replace(graph, steps=steps, enabled=graph.enabled[:, :0], clocks=(), paused=graph.paused & False)
    return twin.stopped(0.0), error * (10 + len(entries)) + 2 * solves.error + 10 * _TAIL * visits[1].sum()


def _visits(jumps: Any, start: Floats, solves: Solves) -> Floats:
    """As two rows: the shares of the visits within each closed class, and the visits to the other states."""
    shares, passing = np.zeros(len(start)), np.ones(len(start), dtype=bool)
    for states in closed_classes(jumps):
        shares[states], passing[states] = solves.stationary(jumps[states][:, states]) if len(states) > 1 else 1.0, False
    return np.array([shares, solves.visits(jumps, passing)(start)])
