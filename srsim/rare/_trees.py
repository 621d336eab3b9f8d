"""Splitting: grows trees of paths, period by period, and adds up their scores.

An outcome of mass m becomes m/w paths of weight w on average, whatever w is. That is all that unbiasedness needs.
"""

from collections.abc import Callable

import numpy as np

from srsim.base import NoAnswerError, limit, past_limit
from srsim.base.arrays import Bools, Floats, Ints
from srsim.formulas import clock, evaluate
from srsim.rare._goal import Goal
from srsim.rare._lineage import Lineage
from srsim.rare._particles import Particles
from srsim.rare._race import Race
from srsim.rare._windows import Windows

_PER_STAGE = 987_654_321_007.0


def too_many_rounds(time: float) -> NoAnswerError:
    return NoAnswerError(f"by t = {time:.6g} a path of --rare has more events than {past_limit('rounds')}")


class Trees:
    """After `grow`, the measure at the end of period p is ``offsets[p]`` plus the mean of ``scores[:, p]``.

    `rarity` has, for each period, the probability of scoring, where every score counts by its share of the largest
    that is possible. Before a passage, `gained` has each tree's flow up to the end of each period.
    """

    def __init__(
        self, goal: Goal, windows: Windows, roots: int, rng: np.random.Generator, lineage: Lineage | None = None
    ) -> None:
        self.lineage = lineage
        self.goal, self.net, self.windows, self.rng = goal, goal.net, windows, rng
        periods = len(windows.ends)
        self.scores, self.offsets, self.rarity = np.zeros((roots, periods)), np.zeros(periods), np.zeros(periods)
        self.events, self.fastest, self.gained = 0, 0.0, np.zeros_like(self.scores)
        self._largest = np.zeros(periods)
        self._levels: list[tuple[Ints, Ints, Floats, Floats]] = []

    def grow(self, check: Callable[[], None] = lambda: None) -> "Trees":
        """`check` is called often, and may raise to stop the work."""
        particles, rounds = Particles.start(self.net, len(self.scores), self.rng, self.goal.delay), 0
        self.windows.note(
            0, self.goal.cells(self.net.values(particles.marking)) + 0 * particles.weight, particles.weight
        )
        if self.goal.scores != "level":
            self.offsets += evaluate(self.goal.expression, self.net.values(self.net.initial))
        if self.goal.scores == "passage" and self.offsets[0]:
            return self
        for period in range(len(self.windows.ends)):
            waiting = [particles.copies(particles.root[:0])]
            while len(particles):
                check()
                if (rounds := rounds + 1) > limit("rounds") + 2 * len(self.windows.ends):
                    raise too_many_rounds(particles.time.min())
                if len(particles) > limit("states"):
                    raise NoAnswerError(f"--rare needs more paths at a time than {past_limit('states')}")
                particles, arrived = self._step(particles, period)
                waiting.append(arrived)
            particles = Particles.joined(waiting)
            if self.goal.scores == "level":
                self._score_levels(period)
        if self.goal.scores != "level":
            self.scores, self.rarity = self.scores.cumsum(axis=1), self.rarity.cumsum()
            self._largest, self.gained = np.maximum.accumulate(self._largest), self.gained.cumsum(axis=1)
        largest = np.maximum(self._largest, self.goal.reach)
        self.rarity /= np.where(largest, largest, 1.0) * len(self.scores)
        return self

    def _score(self, period: int, root: Ints, step: Ints, mass: Floats, value: Floats) -> None:
        if self.lineage:
            self.lineage.credit(period, step, mass * value)
        self.scores[:, period] += np.bincount(root, mass * value, minlength=len(self.scores))
        self.rarity[period] += np.sum(mass * np.abs(value))
        self._largest[period] = np.abs(value).max(initial=self._largest[period])

    def _score_levels(self, period: int) -> None:
        empty = (np.zeros(0, dtype=int), np.zeros(0, dtype=int), np.zeros(0), np.zeros(0))
        root, step, mass, value = map(np.concatenate, zip(empty, *self._levels, strict=True))
        self.offsets[period] = centre = self.windows.centre(period, value, mass)
        self._score(period, root, step, mass, value - centre)
        self._levels = []

    def _flowed(self, marking: Floats, span: Floats) -> Floats:
        values = self.net.values(marking)
        for name, integrand in self.net.form.flows.items():
            values[name] += evaluate(integrand, values) * span
        return marking

    def _step(self, particles: Particles, period: int) -> tuple[Particles, Particles]:
        """One event on every path: the paths that go on in this period, and those that have reached its end."""
        end, values = self.windows.ends[period], self.net.values(particles.marking)
        race = Race(self.net, particles, values, end, self.rng)
        self.events, self.fastest = self.events + len(particles), max(self.fastest, race.rate.max())
        mass = race.chance * particles.weight
        cells, steps = np.zeros(mass.shape) + self.goal.cells(values), np.zeros(mass.shape)
        if self.lineage:
            particles.last_step = self.lineage.add(period, cells[0] + _PER_STAGE * race.stage, particles.last_step)
        cells += _PER_STAGE * race.stage_after
        if self.goal.flow is not None:
            with np.errstate(invalid="ignore"):  # it need not be defined in a marking that takes no time
                flowed = np.where(race.wait > 0, evaluate(self.goal.flow, values) * race.wait, 0.0)
            if self.goal.scores == "passage":
                self.gained[:, period] += np.bincount(particles.root, particles.weight * flowed, len(self.scores))
            else:
                self._score(period, particles.root, particles.last_step, particles.weight, flowed)
        for index in {*race.rule, *race.due_rule[race.due_rule >= 0].tolist()}:
            # A transition has a row for each server, or else it shares the last row.
            first = race.rule.index(index) if index in race.rule else len(race.rule)
            rows = slice(first, first + max(race.rule.count(index), 1))
            fires = (mass[rows] > 0) & (True if index in race.rule else race.due_rule == index)
            if fires.any():
                moved, step = self.goal.effect(values, self.net.changes(index, values, fires.any(axis=0)))
                cells[rows] += np.where(fires, moved, 0.0)
                steps[rows] += np.where(fires, step, 0.0)
        row, path = np.nonzero(steps)
        self._score(period, particles.root[path], particles.last_step[path], mass[row, path], steps[row, path])
        if self.goal.scores == "passage":
            mass[row, path] = 0.0
        arrives = np.zeros(mass.shape, dtype=bool)
        arrives[-1] = race.reaches_end & (mass[-1] > 0)
        if self.goal.scores == "level":
            own = np.flatnonzero(arrives[-1])
            at_end = self.net.values(self._flowed(particles.marking[:, own], end - particles.time[own]))
            level = evaluate(self.goal.expression, {**at_end, "t": clock(self.goal.expression, np.array(end))})
            self._levels.append(
                (particles.root[own], particles.last_step[own], mass[-1, own], level + np.zeros(len(own)))
            )
        weight = np.full(mass.shape, np.inf)  # an outcome that keeps this gets no copies
        for later, among in enumerate(((mass > 0) & ~arrives, arrives)):
            if period + later < len(self.windows.ends):
                parents = np.broadcast_to(particles.weight, mass.shape)[among]
                weight[among] = self.windows.weights(period + later, cells[among], mass[among], parents)
        copies = race.copies(mass / weight) * (weight < np.inf)
        return self._born(race, copies, weight, ~arrives), self._born(race, copies, weight, arrives)

    def _born(self, race: Race, copies: Ints, weight: Floats, among: Bools) -> Particles:
        row, path = np.nonzero(among & (copies > 0))
        row, path = (np.repeat(index, copies[row, path]) for index in (row, path))
        born, time = race.particles.copies(path), race.times(row, path)
        self._flowed(born.marking, time - born.time)
        born.weight, born.time = weight[row, path], time
        is_last = row == len(race.rule)
        rule = np.where(is_last, race.due_rule[path], np.array([*race.rule, 0])[row])
        server = np.where(is_last, race.due_server[path], np.array([*race.server, 0])[row])
        for index in np.unique(rule[rule >= 0]).tolist():
            own = np.flatnonzero(rule == index)
            before = self.net.values(born.marking[:, own])
            for name, change in self.net.changes(index, before, np.ones(len(own), dtype=bool)).items():
                born.marking[self.net.rows[name], own] += change
            if self.net.rules[index].law:
                born.end_clock(self.net.general.index(index), own, server[own])
        if (rule >= 0).any():
            born.review(self.net, self.rng)
        return born
