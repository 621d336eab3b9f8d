"""Every measure of a semi-Markov process, from its renewal equations on some kind of series."""

import math
from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np

from analytic._markov import JumpChain, JumpSolver, Reward, RewardAt
from analytic._renewal.equations import Sojourns, levels
from analytic.laguerre import convolve
from analytic.methods import Reading, SeriesReader, Sojourn, Values, piecewise, underlying
from srsim.base import NoAnswerError
from srsim.base.arrays import EPSILON, Bools, Floats
from srsim.base.chains import reachable
from srsim.formulas import names
from srsim.laws import DiscreteLaw, Law

_INFINITE_DENSITY = 1e100
_LEVELS_ALWAYS_FOLLOWED = 100


class SemiMarkovSolver(JumpSolver):
    """`laws` has each state's sojourn, or None where it is never left.

    `cycles` lists the runs of sojourns that can repeat, so that a nearly periodic system is recognised.
    """

    def __init__(
        self, chain: JumpChain, laws: Sequence[Sojourn | None], cycles: Sequence[Sequence[Law]], accuracy: float
    ) -> None:
        self.laws, self.cycles, self.accuracy = laws, cycles, accuracy
        plain = {underlying(law) for law in laws if law}
        self.chain = replace(
            chain,
            on_lattice=np.array([isinstance(law, DiscreteLaw) for law in laws]),
            tail_index=min((law._tail_index() for law in plain), default=np.inf),
            sojourn_error=max((law._moment_error for law in plain), default=0.0),
        )

    @abstractmethod
    def _at_positive_times(self, reward_at: RewardAt, times: Floats, slope: bool) -> Values:
        """The reward's mean, or with `slope` its derivative, at positive finite times."""

    def _curve(
        self, reward_at: RewardAt, times: Floats, limit: Callable[[Bools], Values], *, slope: bool = False
    ) -> Values:
        def inverted(inner: Bools) -> Values:
            chosen = np.flatnonzero(inner)
            return self._at_positive_times(lambda index: reward_at(chosen[index]), times[inner], slope)

        return piecewise(
            times,
            (times == np.inf, limit),
            (times == 0, lambda at: self._at_zero(reward_at(at), slope)),
            ((times > 0) & (times < np.inf), inverted),
        )

    def _read(
        self,
        sojourns: Sojourns,
        reading: Callable[[bool], SeriesReader],
        reward: Reward,
        slope: bool,
        spans: Floats | float,
    ) -> Reading:
        """`reading` makes a reader of values or slopes. The entries' first term times `spans` is the jumps by t."""
        reader = reading(False)
        readers = [(reading(True) if slope else reader, False)]
        if slope and "t" in names(reward.expression):
            readers.append((reader, True))
        total, jumps = np.zeros_like(reader.read(sojourns.forever[None])[:, 0]), 0.0
        size = np.zeros_like(total[0])
        for found in levels(self.chain, sojourns, reward):
            for one_reader, of_slope in readers:
                weights = reward.weights(found.level, slope=of_slope)
                for index in np.ndindex(found.occupancy.shape[:2]):
                    series = found.occupancy[index]
                    part = one_reader.weighted(series, reward.defined(weights[index], np.asarray(series.any(axis=1))))
                    total, size = total + part, size + np.abs(part[0])
            jumps += found.entries[:, 0].sum()
            if found.level >= _LEVELS_ALWAYS_FOLLOWED and found.level % 10 == 0:
                beyond = reader.read(convolve(found.onward.sum(axis=0, keepdims=True), sojourns.forever))[:, 0]
                if (np.abs(beyond[0]) <= 1e-16 + beyond[3]).all():  # no path gets further in this time
                    total[3] += np.abs(beyond).sum(axis=0) * np.abs(reward.weights(2 * found.level + 1)).max()
                    break
        total[3] += EPSILON * size * jumps * spans  # each jump rounds its law once
        return total

    def _at_zero(self, reward: Reward, slope: bool) -> Values:
        """The same equations on series in 1/s, whose terms are the derivatives at t = 0."""
        degree, states = reward.integral_degree, len(self.laws)
        at_once = np.array([float(law.cdf(0.0)) if law else 0.0 for law in self.laws])
        density = np.array([float(law.pdf(0.0)) if law and slope else 0.0 for law in self.laws])
        density = np.minimum(density, _INFINITE_DENSITY)
        ending, staying = np.zeros((2, degree + 1, states, degree + 2))
        ending[0, :, :2] = np.transpose([at_once, density])
        staying[0, :, 1] = -density
        for k in range(degree + 1):
            staying[k, :, k] = math.factorial(k) * (1 - at_once)
        taylor = reward.t[0] ** np.arange(degree + 2) / [math.factorial(k) for k in range(degree + 2)]
        terms: list[float] = []
        for found in levels(self.chain, Sojourns(ending, staying, np.eye(1, degree + 2)[0]), reward):
            for of_slope in (False, True) if slope else (False,):
                weights = reward.weights(found.level, slope=of_slope)
                amounts = found.occupancy[..., 1] if slope and not of_slope else found.occupancy @ taylor
                for index in np.ndindex(amounts.shape[:2]):
                    terms.extend(reward.defined(weights[index], amounts[index] != 0)[:, 0] * amounts[index])
            if np.abs(found.onward).max() < 1e-200:
                break
        value, size = math.fsum(terms), math.fsum(map(abs, terms))
        if abs(value) > 1e-10 * _INFINITE_DENSITY and slope:
            return Values(np.array([math.copysign(np.inf, value)]), np.zeros(1))
        if (density[self._at_once_possible(at_once)] == _INFINITE_DENSITY).any():
            raise NoAnswerError(
                "it finds no rate at t = 0 here, since a density is infinite there; leave that time out"
            )
        return Values(np.array([value]), np.array([1e-15 * (10 + states) * size]))

    def _at_once_possible(self, at_once: Floats) -> Bools:
        return reachable(self.chain.jumps * at_once[:, None], self.chain.start > 0)

    @cached_property
    def _rhythms(self) -> Floats:
        """For each cycle: the soonest that its first sojourn ends, its typical length, and its blur."""
        rhythms = []
        for cycle in set(map(tuple, self.cycles)):
            soonest = float(cycle[0].quantile(1e-15))
            for shape in (_bulk, _briefest_part):
                lengths, blurs = np.transpose([shape(law) for law in cycle])
                rhythms.append([soonest, lengths.sum() or sum(law.mean for law in cycle), np.linalg.norm(blurs)])
        return np.reshape([rhythm for rhythm in rhythms if rhythm[1] > 0], (-1, 3)).T

    def _ripples(self, times: Floats) -> tuple[Bools, Floats]:
        """For each cycle (rows) at each time: whether its ripple is still there, and how far blur has spread it."""
        soonest, length, blur = self._rhythms[:, :, None]
        width = blur * np.sqrt(np.maximum(np.minimum(times, 1e100) / length, 1.0))
        return (width < 1.5 * length) & (times > soonest / 2), width


@lru_cache(maxsize=1024)
def _bulk(law: Law) -> tuple[float, float]:
    """A law's typical length, and how much it blurs a cycle. Discrete durations blur nothing."""
    low, middle, high = law.quantile([0.25, 0.5, 0.75])
    return middle, (high - low) / 1.35 if law._atoms()[1].sum() < 0.5 else 0.0


def _briefest_part(law: Law) -> tuple[float, float]:
    """The same for a mixture's fastest phase, if it can end the duration."""
    brief = law._fastest_phase_mean()
    if brief < 0.01 * _bulk(law)[1] and law.pdf(2 * brief) > 2 * law.pdf(30 * brief):
        return brief, brief
    return _bulk(law)
