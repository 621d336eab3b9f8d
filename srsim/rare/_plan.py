"""The pilot runs that set the windows for one measure. Nothing that they score enters an estimate."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from srsim.base import NoAnswerError
from srsim.base.arrays import Bools, Floats
from srsim.rare._goal import Goal
from srsim.rare._lineage import Lineage
from srsim.rare._trees import Trees
from srsim.rare._windows import Pilot, TooManyCellsError, Windows

_ROOTS = 64
_MOST_CELLS = {False: 400, True: 4000}
_DEPTHS = (1e-4, 1e-8, 1e-12, 1e-16, 1e-22, 1e-30, 1e-45, 1e-60, 1e-100)
_EVEN_PERIODS, _MOST_PERIODS = 16, 400


@dataclass(frozen=True, eq=False)
class Plan:
    goal: Goal
    windows: Windows
    most_particles: float
    offsets: Floats
    rarity: float

    def batch(self) -> int:
        """How many trees to grow side by side."""
        net = self.goal.net
        width = len(net.rows) + 10 * sum(min(rule.servers, 100) if rule.law else 1 for rule in net.rules)
        return int(np.clip(min(1e7 / width / max(self.most_particles, 1), 4e6 / len(self.offsets)), 16, 4096))


def _period_ends(times: Floats, shortest: float) -> Floats:
    """The times, even periods, and ever shorter ones before each time, since a short outage counts only then."""
    ends = np.unique(np.append(times, 0.0))
    gaps, leads = np.diff(ends), []
    for rank in range(min(_MOST_PERIODS // len(ends), 30) if shortest < math.inf else 0):
        leads.append((ends[1:] - shortest * 3**rank)[gaps > 1.5 * shortest * 3**rank])
    ends = np.unique(np.concatenate([ends, *leads]))
    parts = np.ceil(np.diff(ends) * _EVEN_PERIODS / (ends[-1] or 1.0)).astype(int)
    even = [np.linspace(ends[at], ends[at + 1], parts[at] + 1)[1:-1] for at in np.flatnonzero(parts > 1)]
    return np.unique(np.concatenate([ends, *even]))


def _floors(ends: Floats, times: Floats, needs: Floats) -> Floats:
    """Each period serves the rarest of the times that follow it. Nothing is cut at t = 0."""
    floors = np.minimum.accumulate(needs[::-1])[::-1][times.searchsorted(ends)]
    return np.where(ends > 0, np.minimum(floors, 1.0), 0.0)


def _worth(goal: Goal, scored: Floats, is_asked: Bools) -> Floats:
    """What a score in each period is worth, so that each asked time counts the same, however rare."""
    totals = scored if goal.scores == "level" else scored.cumsum()
    worth = np.divide(is_asked, totals, out=np.zeros(len(totals)), where=totals > 1e-300)
    return worth if goal.scores == "level" else worth[::-1].cumsum()[::-1]


def plan(goal: Goal, times: Floats, rng: np.random.Generator, note_round: Callable[[Floats], None]) -> Plan:
    """Look deeper until the paths that score have been found at each of these increasing times, or nothing is left."""
    laws = [rule.law for rule in goal.net.rules if rule.law]
    shortest = min((median for law in laws if (median := float(law.quantile(0.5)))), default=math.inf)
    needs, depths = np.full(len(times), _DEPTHS[0]), iter(_DEPTHS[1:])
    for _ in range(2 * len(_DEPTHS)):
        ends = _period_ends(times, shortest if goal.scores == "level" else math.inf)
        pilot = Pilot(ends, _floors(ends, times, needs), _ROOTS, _MOST_CELLS[goal.is_coarse])
        try:
            trees = Trees(goal, pilot, _ROOTS, rng, lineage := Lineage()).grow(partial(note_round, ends))
        except TooManyCellsError:
            if goal.is_coarse:
                raise NoAnswerError(
                    "--rare found too many kinds of state on the way to this event; ask about fewer places at once"
                ) from None
            goal = goal.coarser()
            continue
        rarity = trees.rarity[ends.searchsorted(times)]
        if (
            goal.scores == "steps"
            and goal.flow is None
            and not isinstance(goal.expression, str)
            and rarity[-1] * goal.reach > 0.5
        ):
            return plan(replace(goal, scores="level"), times, rng, note_round)  # it is the lack of a step that is rare
        floors = _floors(ends, times, np.where(rarity, rarity, needs)) / 10
        passed = lineage.by_cell(_worth(goal, lineage.by_period(len(ends)), np.isin(ends, times)), pilot.cells)
        found = Plan(goal, *pilot.fixed(floors, passed), trees.offsets, rarity[times > 0].min(initial=1.0))
        too_slow = goal.scores == "level" and trees.fastest * shortest > 3 and trees.fastest > 0
        shortest = min(shortest, 1 / trees.fastest) if too_slow else shortest
        unresolved = (rarity < needs / 10) & (times > 0) & pilot.has_cut()
        depth = next(depths, 0.0)
        if not (too_slow or (unresolved.any() and depth)):
            break
        needs = np.where(rarity, rarity, np.where(times > 0, depth or _DEPTHS[-1], 1.0))
    return found
