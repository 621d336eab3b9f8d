"""The errors left when repair m ends at t₀, by rejection sampling of whole histories.

The condition has probability 0, so a history is drawn with its last duration left open, and kept with
a probability proportional to that duration's density at the time that remains. The kept histories have
exactly the conditional law. Nothing here uses the solver's (2.5).
"""

from dataclasses import dataclass

import numpy as np

from srsim.base import NoAnswerError, limit, past_limit
from srsim.base.arrays import Bools, Floats, Ints
from srsim.laws import DiscreteLaw, Law
from srsim.models import Repair, RepairEnded
from srsim.paths.starts._sampler import choose

_BATCH = 8192
_FLAT = 1e-3  # as a share of a long duration
_WINDOW = 1e-3  # in standard deviations of the repair's end


def start_sampler(model: Repair) -> "_Histories | None":
    return _Histories(model, model.given) if model.given else None


@dataclass(frozen=True)
class _Density:
    """A law's density and a bound on it, which is inf if there is none.

    A density that is infinite at 0 is replaced by its average on the first `flat`, which keeps its mass.
    """

    law: Law
    flat: float
    bound: float

    @classmethod
    def of(cls, law: Law, time: float) -> "_Density":
        if len(law._atoms()[0]):
            return cls(law, 0.0, np.inf)
        flat = _FLAT * min(float(law.quantile(0.9)), time) if law.pdf(0.0) == np.inf else 0.0
        points = law.quantile(np.concatenate([[0.0], np.geomspace(1e-12, 1e-3, 50), np.linspace(1e-3, 1, 2000)]))
        peak = np.nanmax(cls(law, flat, np.inf)(np.append(points[np.isfinite(points)], flat)))
        return cls(law, flat, 1.05 * float(peak))

    def __call__(self, x: Floats) -> Floats:
        if not self.flat:
            return self.law.pdf(x)
        return np.where((x >= 0) & (x < self.flat), self.law.cdf(self.flat) / self.flat, self.law.pdf(x))


def _groups(errors: Ints) -> list[tuple[int, Ints]]:
    return [(int(n), np.flatnonzero(errors == n)) for n in np.flatnonzero(np.bincount(errors))]


class _Histories:
    engines: tuple[str, ...] = ("compiled", "simpy")

    def __init__(self, model: Repair, given: RepairEnded) -> None:
        self.given, self.matrix, self.initial = given, model._matrix(), model._initial()
        self.max_events = limit("events")
        if given.repairs > limit("levels"):
            raise NoAnswerError(f"given.repairs = {given.repairs:,} is more than {past_limit('levels')}")
        # outlook[j][n] is proportional to the chance of j + 1 more failures with n errors. Steering by it
        # draws only histories that reach repair m, and leaves their law as it is.
        self.outlook = [np.minimum(np.arange(model.max_errors + 1.0), 1.0)]
        for _ in range(given.repairs - 1):
            earlier = self.matrix @ self.outlook[-1]
            self.outlook.append(earlier / earlier.max())
        self.densities = {law: _Density.of(law, given.time) for law in set(model._laws())}
        bounds = {law: density.bound for law, density in self.densities.items()}
        # The order of a lifetime and its repair does not change their sum, so the flatter one is left open.
        self.cycles = {n: sorted(cycle, key=bounds.__getitem__) for n, cycle in enumerate(model._cycles(), 1)}
        self.bound = max(bounds[flatter] for flatter, _ in self.cycles.values())
        self.note = ""
        self.window = 0.0 if all(isinstance(law, DiscreteLaw) for law in bounds) else _WINDOW
        if self.bound == np.inf and self.window:
            self.note = (
                "a lifetime and its repair both lack a density, so the given repair is taken to end "
                f"within {_WINDOW:g} standard deviations of t = {given.time:g}; the intervals do not cover that"
            )

    def draw(self, rng: np.random.Generator, count: int) -> tuple[Floats, int]:
        kept: list[Ints] = []
        found = tries = futile = 0
        while found < count:
            errors, accepted = self._batch(rng)
            starts = errors[accepted]
            for n, group in _groups(starts):
                starts[group] = choose(rng, self.matrix[n], len(group))
            kept.append(starts)
            found, tries = found + len(starts), tries + _BATCH
            futile = 0 if len(starts) else futile + 2 * self.given.repairs * _BATCH
            if futile > self.max_events:
                raise NoAnswerError(
                    f"repair {self.given.repairs} ends at t = {self.given.time:g} too rarely to simulate: "
                    f"finding one such history takes more events than {past_limit('events', self.max_events)}"
                )
        return np.concatenate(kept)[:count, None].astype(float), 2 * self.given.repairs * tries * count // found

    def _batch(self, rng: np.random.Generator) -> tuple[Ints, Bools]:
        """The errors during repair m in a batch of histories, and which histories are kept."""
        errors = choose(rng, self.initial * self.outlook[-1], _BATCH)
        elapsed = np.zeros(_BATCH)
        for outlook in reversed(self.outlook[:-1]):
            for n, group in _groups(errors):
                elapsed[group] += sum(law.sampler(rng)(len(group)) for law in self.cycles[n])
                errors[group] = choose(rng, self.matrix[n] * outlook, len(group))
        density = np.zeros(_BATCH)
        for n, group in _groups(errors):
            flatter, other = self.cycles[n]
            elapsed[group] += other.sampler(rng)(len(group))
            if self.bound == np.inf:
                elapsed[group] += flatter.sampler(rng)(len(group))
            else:
                density[group] = self.densities[flatter](self.given.time - elapsed[group])
        if self.bound == np.inf:
            low, high = np.quantile(elapsed, [0.16, 0.84])
            width = self.window * min((high - low) / 2, self.given.time) + 1e-12 * self.given.time
            return errors, np.abs(elapsed - self.given.time) <= width
        if density.max() > self.bound:
            raise NoAnswerError("a law's density has a spike too narrow to bound, so `given` cannot be simulated")
        return errors, rng.random(_BATCH) * self.bound < density
