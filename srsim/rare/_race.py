"""What may happen next on each path, and with what probability.

Every continuous clock draws a time as it would in plain simulation. Each clock's chance of coming first is then
worked out from its own law and the others' draws, so even a chance of 1e-12 is there to be acted on.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from srsim.base.arrays import SAME_INSTANT, Bools, Floats, Ints
from srsim.laws import Law
from srsim.rare._markings import Values, VectorNet
from srsim.rare._particles import Particles, is_drawn_ahead


@lru_cache(maxsize=1024)
def _tail_marks(law: Law) -> Floats:
    """Ages, each much longer and about 20 times rarer than the last. So a freakish duration is a kind of rare state."""
    marks = [float(law.quantile(0.5))]
    for age in law._time_at(np.arange(3.0, 70.0, 3.0)).tolist():
        marks += [age] * (1.5 * marks[-1] < age < np.inf)
    return np.array([*marks[1:], np.inf])


@dataclass(frozen=True, eq=False)
class _Hazards:
    """Running clocks of one law, with their ages and the hazard that they have been through."""

    law: Law
    server: Ints
    path: Ints
    age: Floats
    spent: Floats

    def gain(self, among: Ints | slice, span: Floats) -> Floats:
        with np.errstate(invalid="ignore"):  # rounding can take a clock to the very end of a bounded law
            gain = self.law._integrated_hazard(self.age[among] + span) - self.spent[among]
        return np.where(span > 0, np.maximum(np.where(np.isnan(gain), np.inf, gain), 0.0), 0.0)

    def span(self, among: Ints, gain: Floats) -> Floats:
        return np.maximum(self.law._time_at(self.spent[among] + gain) - self.age[among], 0.0)


class Race:
    """Each path's outcomes up to `end`, as the rows of `chance`.

    The rows are the transitions of ``net.racing``, then each server with a continuous law, and last the outcome
    that none of these fires. That one ends when a clock that was drawn ahead is due, when another enters a new stage
    of its tail, or at `end`.
    """

    def __init__(
        self, net: VectorNet, particles: Particles, values: Values, end: float, rng: np.random.Generator
    ) -> None:
        self.particles, self.rng, size = particles, rng, len(particles)
        paces, vanishing = net.paces(values, size)
        self.rate = np.where(vanishing, 0.0, total := paces.sum(axis=0))
        self._find_due(net, end)
        self.rule, self.server = list(net.racing), [0] * len(net.racing)
        self.hazards: list[tuple[int, _Hazards]] = []  # each with its first contender's number; 0 is all exponentials
        for index, clock in zip(net.general, particles.clocks, strict=True):
            if (law := net.rules[index].law) and not is_drawn_ahead(law):
                server, path = np.nonzero(~np.isnan(clock))
                age = np.maximum(particles.time[path] - clock[server, path], 0.0)
                first = 1 + len(self.rule) - len(net.racing)
                self.hazards.append((first, _Hazards(law, server, path, age, law._integrated_hazard(age))))
                self.rule += [index] * len(clock)
                self.server += range(len(clock))
        self.racers = len(net.racing)
        self._find_stages()
        first_chance, wins, calm = self._contend(np.where(vanishing, 0.0, self.deadline - particles.time))
        first_chance[0], wins[0] = np.where(vanishing, 1.0, first_chance[0]), wins[0] | vanishing
        self.own_chance = np.vstack([first_chance, calm * ~vanishing])
        self.is_natural = np.vstack([wins, ~wins.any(axis=0)])
        shares = np.divide(paces, total, out=np.zeros_like(paces), where=total > 0)
        self.chance = np.vstack([shares * first_chance[0], self.own_chance[1:]])

    def _find_due(self, net: VectorNet, end: float) -> None:
        """The earliest clock that was drawn ahead. Of equal times, the transition that is listed first wins."""
        size = len(self.particles)
        due, self.due_rule, self.due_server = np.full(size, np.inf), np.full(size, -1), np.zeros(size, dtype=int)
        for index, clock in zip(net.general, self.particles.clocks, strict=True):
            if (law := net.rules[index].law) and is_drawn_ahead(law) and len(clock):
                ends = np.nan_to_num(clock, nan=np.inf)
                sooner = (ends.min(axis=0) < due) & (ends.min(axis=0) <= end * (1 + SAME_INSTANT))
                due, self.due_rule = np.where(sooner, ends.min(axis=0), due), np.where(sooner, index, self.due_rule)
                self.due_server = np.where(sooner, ends.argmin(axis=0), self.due_server)
        self.deadline = np.maximum(np.where(self.due_rule < 0, end, due), self.particles.time)

    def _find_stages(self) -> None:
        """How far into their laws' tails the clocks are, now and after each outcome. A step ends at the next stage."""
        time, ageing = self.particles.time, np.full(len(self.particles), np.inf)
        own = np.zeros((len(self.rule) + 1, len(time)))
        for first, clocks in self.hazards:
            marks, now = _tail_marks(clocks.law), time[clocks.path]
            passed = marks.searchsorted(clocks.age + 1e-14 * now, side="right")
            own[self.racers + first - 1 + clocks.server, clocks.path] = passed
            np.minimum.at(ageing, clocks.path, now + (marks[passed] - clocks.age))
        ages = ageing < self.deadline
        self.deadline, self.due_rule = np.where(ages, ageing, self.deadline), np.where(ages, -1, self.due_rule)
        self.reaches_end, self.stage = (self.due_rule < 0) & ~ages, own.sum(axis=0)
        self.stage_after = self.stage - own
        self.stage_after[-1] += ages

    def _contend(self, window: Floats) -> tuple[Floats, Bools, Floats]:
        """Each contender's chance of coming first, whether it did in plain simulation, and the chance of none."""
        shape = (1 + len(self.rule) - self.racers, len(window))
        gain, wait, drawn = np.zeros(shape), np.full(shape, np.inf), self.rng.standard_exponential(shape)
        gain[0] = self.rate * window
        np.divide(drawn[0], self.rate, out=wait[0], where=drawn[0] < gain[0])
        for first, clocks in self.hazards:
            cell = (first + clocks.server, clocks.path)
            gain[cell] = clocks.gain(slice(None), window[clocks.path])
            ends = np.flatnonzero(drawn[cell] < gain[cell])
            wait[cell[0][ends], cell[1][ends]] = clocks.span(ends, drawn[cell][ends])
        calm, soonest = np.exp(-gain.sum(axis=0)), wait.min(axis=0)
        self.wait = np.minimum(soonest, window)
        """How long each path would stay as it is in plain simulation."""
        wins = (np.arange(shape[0])[:, None] == wait.argmin(axis=0)) & (soonest < np.inf)
        runner_up = np.where(wins, np.inf, wait).min(axis=0)
        self.room = np.minimum(np.where(wins, runner_up, soonest), window)
        gain[0] = self.rate * self.room[0]
        for first, clocks in self.hazards:
            room = self.room[first + clocks.server, clocks.path]
            cut = np.flatnonzero(room < window[clocks.path])
            gain[first + clocks.server[cut], clocks.path[cut]] = clocks.gain(cut, room[cut])
        return -np.expm1(-gain), wins, calm

    def copies(self, expected: Floats) -> Ints:
        """Whole numbers with these means. If the means are the chances, it is the one outcome of plain simulation."""
        chance, fresh = self.own_chance, self.rng.random(self.own_chance.shape)
        # Uniform, and below the chance exactly if plain simulation had that outcome.
        offset = np.where(self.is_natural, chance * fresh, chance + (1 - chance) * fresh)
        passed = np.ceil(np.cumsum(expected[: self.racers], axis=0) - offset[0])
        among_racers = np.diff(passed, axis=0, prepend=0.0)
        return np.vstack([among_racers, np.ceil(expected[self.racers :] - offset[1:])]).clip(0).astype(int)

    def times(self, row: Ints, path: Ints) -> Floats:
        """When each of these outcomes happens, drawn afresh given that it does."""
        contender = np.maximum(row + 1 - self.racers, 0)
        with np.errstate(divide="ignore"):
            gain = -np.log1p(-self.own_chance[contender, path] * self.rng.random(len(row)))
        span = np.divide(gain, self.rate[path], out=np.zeros(len(row)), where=self.rate[path] > 0)
        for first, clocks in self.hazards:
            own = np.flatnonzero((contender >= first) & (contender <= first + clocks.server.max(initial=-1)))
            keys = clocks.server * len(self.particles) + clocks.path
            span[own] = clocks.span(
                keys.searchsorted((contender[own] - first) * len(self.particles) + path[own]), gain[own]
            )
        is_last = row == len(self.rule)
        span = np.minimum(span, self.room[np.where(is_last, 0, contender), path])
        return np.where(is_last, self.deadline[path], np.minimum(self.particles.time[path] + span, self.deadline[path]))
