"""The renewal equations on Laguerre coefficients."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, lru_cache, partial
from itertools import islice

import numpy as np

from analytic._markov import Reward, RewardAt
from analytic._renewal.equations import Sojourns, levels
from analytic._renewal.semi_markov import SemiMarkovSolver
from analytic.laguerre import Basis, Reader, converge, sojourn_coefficients
from analytic.methods import Reading, Values
from srsim.base.arrays import Floats, Ints
from srsim.formulas import Operation


class LaguerreSolver(SemiMarkovSolver):
    @cached_property
    def _sojourns(self) -> Callable[[Basis, int], Sojourns]:
        return lru_cache(maxsize=24)(self._expand)

    def _expand(self, basis: Basis, degree: int) -> Sojourns:
        longer = replace(basis, terms=basis.terms + degree)  # each product with t uses up a term
        forever = longer.sharp(lambda s: 1 / s)
        series = np.zeros((2, len(self.laws), longer.terms))
        series[1] = forever
        if timed := [state for state, law in enumerate(self.laws) if law]:
            series[:, timed] = sojourn_coefficients([law for law in self.laws if law], longer)
        powers = [series]
        for _ in range(degree):
            powers.append(basis.times_t(powers[-1]))
        ending, staying = np.stack([power[..., : basis.terms] for power in powers], axis=1)
        return Sojourns(ending, staying, forever[: basis.terms])

    def _needed_frequency(self, times: Floats) -> Floats:
        """The frequency that shows each ripple which is still there."""
        alive, width = self._ripples(times)
        with np.errstate(divide="ignore"):
            return np.asarray(np.max(3 / width, axis=0, where=alive, initial=0.0))

    def _at_positive_times(self, reward_at: RewardAt, times: Floats, slope: bool) -> Values:
        def read(basis: Basis, index: Ints) -> Reading:
            reward = reward_at(index)
            sojourns, reader = self._sojourns(basis, reward.integral_degree), partial(Reader, basis, times[index])
            # The first coefficient counts jumps over a time of 1/s, for the s at which u = 0.
            return self._read(sojourns, reader, reward, slope, (basis.damping + basis.scale / 2) * times[index])

        return converge(read, times, accuracy=self.accuracy, needed_frequency=self._needed_frequency(times))

    def entry_density(self, level: int, time: float, damping: float) -> Values:
        """The density of entering each state at `time` with the counter at `level`."""
        times, counter = np.array([time]), self.chain.counter
        reward = Reward(Operation("==", (counter, float(level))), self.chain, times, np.zeros(1))

        def read(basis: Basis, _: Ints) -> Reading:
            found = next(islice(levels(self.chain, self._sojourns(basis, 0), reward), level, None), None)
            return Reader(basis, times).read(found.entries if found else np.zeros((len(self.chain), basis.terms)))

        needed = self._needed_frequency(times)
        value, error = converge(read, times, accuracy=0.0, needed_frequency=needed, damping=damping)
        return Values(value[:, 0], error[:, 0])
