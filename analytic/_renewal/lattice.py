"""The renewal equations on a lattice, for the laws that the Laguerre transform handles badly.

Each duration is shared between its two neighbouring lattice points so that its mean is kept. Term k of a
solution is then the curve's average from kh to (k + 1)h, up to O(h²), and extrapolation over halved steps removes
that. Where it can, the step divides every fixed duration. Kinks and jumps then fall between cells, and a value
is read from the cells on one side only.
"""

import math
from collections.abc import Iterable
from fractions import Fraction
from functools import cached_property

import numpy as np

from analytic._markov import Reward, RewardAt, TooMuchWorkError
from analytic._renewal.by_laguerre import LaguerreSolver
from analytic._renewal.equations import Sojourns
from analytic._renewal.semi_markov import SemiMarkovSolver
from analytic.methods import (
    Interrupted,
    Reading,
    Residual,
    SeriesReader,
    Sojourn,
    Values,
    landmarks,
    panels,
    underlying,
)
from srsim.base import NoAnswerError, limit, past_limit
from srsim.base.arrays import SAME_INSTANT, Bools, Floats

_FEWEST_CELLS, _MOST_CELLS = 8192, 2**20
_COSTLY_CELLS = 60_000  # from here on, being within the accuracy is enough
_MOST_WORK = 6e8
_OPERATIONS = 50  # in a unit of that work
_STENCIL = 4
_MOST_TIMES = 2000


def _common_span(durations: Iterable[float]) -> float:
    """The largest span of which every duration is a whole multiple, or 0 if there is none worth having."""
    if not (positive := sorted({duration for duration in durations if 0 < duration < math.inf})):
        return 0.0
    parts = 1
    for duration in positive:
        ratio = Fraction(duration / positive[0]).limit_denominator(10_000)
        parts = math.lcm(parts, ratio.denominator)
        if abs(ratio * positive[0] - duration) > 1e-14 * duration or parts > _MOST_CELLS:
            return 0.0
    return positive[0] / parts


def _on_lattice(sojourn: Sojourn, step: float, cells: int) -> Floats:
    """As rows, the probability of ending at each lattice point, and the survival function's average on each cell."""
    if isinstance(sojourn, Interrupted):
        points = step * (np.arange(cells) + np.array([[0.0], [0.5]]))
        return np.asarray(_on_lattice(sojourn.law, step, cells) * np.exp(-sojourn.rate * points))
    if isinstance(sojourn, Residual):
        density = _on_lattice(sojourn.law, step, cells)[1] * step / sojourn.law.mean
        ended = np.cumsum(density) - density / 2
        return np.array([np.diff(ended, prepend=0.0), 1 - ended])
    marks = np.concatenate([landmarks(sojourn) / step, np.geomspace(1e-12, 64, 200)])
    marks = marks[(marks < cells) & (np.abs(marks - np.round(marks)) > 1e-13 * marks)]
    edges = np.union1d(np.arange(cells + 1.0), marks)
    nodes, weights = panels(edges[:-1], edges[1:], 3)
    survival = sojourn.sf(step * nodes)
    ended = 1 - survival
    ended[survival > 0.99] = sojourn.cdf(step * nodes[survival > 0.99])
    cell = edges[:-1].astype(int)
    survival, ended = (np.bincount(cell, (x * weights).sum(axis=1)).astype(float) for x in (survival, ended))
    return np.array([np.where(ended < 0.5, np.diff(ended, prepend=0.0), -np.diff(survival, prepend=1.0)), survival])


class _CellReader(SeriesReader):
    """Reads values, or derivatives, from the cubic through the averages of four cells.

    With breaks every `period` cells, the four lie between two breaks. Otherwise a kink may be anywhere, and what
    the cubics on either side say of t shows it.
    """

    def __init__(self, step: float, period: int, times: Floats, derivative: bool) -> None:
        x = times / step
        cell = np.floor(x * (1 + SAME_INSTANT)).astype(int)
        if period:
            low = cell // period * period
            firsts = [np.clip(cell + shift, low, low + period - _STENCIL) for shift in (-1, -2, 0)]
        else:
            firsts = [cell - 1, cell - _STENCIL - 1, cell + 2]
        powers = np.arange(_STENCIL)
        averages = np.diff(np.arange(_STENCIL + 1.0)[:, None] ** (powers + 1), axis=0) / (powers + 1)
        offsets = (x - np.array(firsts))[..., None]
        terms = powers * offsets ** np.maximum(powers - 1, 0) / step if derivative else offsets**powers
        self.cells, self.weights = np.array(firsts)[..., None] + powers, terms @ np.linalg.inv(averages)

    def read(self, series: Floats) -> Reading:
        value, before, after = np.moveaxis((series[:, self.cells] * self.weights).sum(axis=-1), 1, 0)
        rounding = 1e-13 * np.abs(series).max(axis=1, initial=0.0)[:, None] * np.abs(self.weights[0]).sum(axis=-1)
        return np.array([value, before - value, after - value, rounding])


class LatticeSolver(SemiMarkovSolver):
    @cached_property
    def _spans(self) -> list[float]:
        """The common spans of all the laws' breaks, and of their atoms alone."""
        laws = {underlying(law) for law in self.laws if law}
        atoms = [float(x) for law in laws for x in law._atoms()[0]]
        return [
            _common_span([*atoms, *(float(x) for law in laws for x in law.quantile([0.0, 1.0]))]),
            _common_span(atoms),
        ]

    def _rough(self) -> LaguerreSolver:
        return LaguerreSolver(self.chain, self.laws, self.cycles, 1e-2)

    def _at_positive_times(self, reward_at: RewardAt, times: Floats, slope: bool) -> Values:
        if times.min() < 1e-100 or times.max() > 1e100:
            raise NoAnswerError("it takes 0, inf and times from 1e-100 to 1e100")
        found, pending = Values(np.zeros(len(times)), np.zeros(len(times))), np.argsort(-times)
        while len(pending):
            # The step suits the band (T/8, T]. Earlier times are read too, and keep their values if those are good.
            index = pending[:_MOST_TIMES][times[pending[:_MOST_TIMES]] > times[pending[0]] / 512]
            in_band = times[index] > times[index[0]] / 8
            value, error = found.value[index], found.error[index] = self._band(reward_at(index), times[index], slope)
            is_done = in_band | (error <= 1e-1 * self.accuracy * np.abs(value))
            pending = np.append(index[~is_done], pending[len(index) :])
        return found

    def _band(self, reward: Reward, times: Floats, slope: bool) -> Values:
        states, end, in_band = len(self.laws), times.max(), times > times.max() / 8
        cell_work = states**3 / 30 + 5 * states**2 + 100
        most = min(_MOST_CELLS, _MOST_WORK / cell_work)
        step, period = end / _FEWEST_CELLS, 0
        if span := next((span for span in self._spans if span and 8 * end / span * 8 <= most), 0.0):
            period = max(math.ceil(min(span / step, 1e12)), 8)
            step = span / period if period < 1e12 else step
        if 8 * end / step > 2 * most:
            raise NoAnswerError(f"{states:,} states are too many for a fine lattice")
        # Each turn of a cycle rounds the probability that goes round, and that adds up.
        drift = 2e-15 * times / self._rhythms[1].min(initial=np.inf)
        if drift.max() > 1e-4:
            raise NoAnswerError("the time spans too many cycles")
        values: list[Floats] = []
        while True:
            if _OPERATIONS * cell_work * end / step > limit("work"):
                raise TooMuchWorkError(f"it would take more operations than {past_limit('work')}")
            value, before, after, rounding = self._on(step, period, reward, times, slope)
            if np.isnan(value).all():  # something overflowed, which a finer lattice would not mend
                return Values(value, np.full_like(value, np.inf))
            values.append(value)
            rounding = rounding + drift * np.abs(value)
            if len(values) >= 4:
                extrapolated = np.diff(values[-4:], axis=0) / 3 + values[-3:]
                changes = np.abs(np.diff(extrapolated, axis=0))
                estimate = 4 * np.maximum(changes[1], changes[0] / 8) + 2 * np.maximum(abs(before), abs(after))
                error = np.where(self._is_too_coarse(step, bool(period), times), np.inf, estimate + 3 * rounding)
                goal = np.maximum(1e-2 * self.accuracy * np.abs(value[in_band]).max(), 30 * rounding)
                allowed = self.accuracy * np.maximum(np.abs(value), 1.0)
                if end / step > _COSTLY_CELLS:
                    goal = np.maximum(goal, self.accuracy * np.abs(value[in_band]).max() / 3)
                # A halving gains a factor of 16 at best, and nothing against rounding.
                at_best = np.maximum(estimate * (end / step / most) ** 4, 3 * rounding)
                is_hopeless = (at_best > allowed) | self._is_too_coarse(end / most, bool(period), times)
                if ((error <= goal) | is_hopeless)[in_band].all() or 2 * end / step > most:
                    return Values(extrapolated[-1], error)
            step, period = step / 2, 2 * period

    def _on(self, step: float, period: int, reward: Reward, times: Floats, slope: bool) -> Reading:
        cells = int(times.max() / step) + 2 * _STENCIL + 2
        known = {
            law: _on_lattice(law, step, cells) if law else np.eye(2)[1, :, None] * np.ones(cells)
            for law in set(self.laws)
        }
        ending, staying = np.stack([known[law] for law in self.laws], axis=1)
        powers, points = np.arange(reward.integral_degree + 1)[:, None, None], step * np.arange(cells)
        sojourns = Sojourns(ending * points**powers, staying * (points + step / 2) ** powers, np.ones(cells))
        return self._read(sojourns, lambda derivative: _CellReader(step, period, times, derivative), reward, slope, 0.0)

    def _is_too_coarse(self, step: float, is_aligned: bool, times: Floats) -> Bools:
        """The times at which a cycle still ripples, and the step would blur it more than its own laws do."""
        _, _, blur = self._rhythms
        unseen = (blur < 4 * step) & ~(is_aligned & (blur == 0))
        return np.asarray(self._ripples(times)[0][unseen].any(axis=0))
