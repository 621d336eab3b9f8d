"""A clock's laws, cut into panels on which Gauss's rule integrates them."""

from collections.abc import Sequence

import numpy as np

from analytic._regenerative.flows import ORDER, series
from analytic.methods import landmarks, panels
from srsim.base.arrays import Floats
from srsim.laws import DiscreteLaw, Law

_MOST_HALVINGS = 250
_MOST_PANELS = 2000


def _last(law: Law, tail: float) -> float:
    """A time that the law passes with about the chance `tail`, or with the least chance that it can tell."""
    if (last := float(law.quantile(1.0))) < np.inf and law.sf(0.5 * last) > tail:
        return last
    times = max(float(law.quantile(0.999)), 1e-300) * 1.25 ** np.arange(400)
    for part in np.split(times, 20):
        if (is_past := ~(law.sf(part) > tail)).any():
            return min(float(part[is_past.argmax()]), last)
    return float(times[-1])


def _refined(law: Law, edges: Floats) -> tuple[Floats, float]:
    """Edges between which the density is a polynomial and has the right mass, and the mass that they still miss."""
    low, high, found, error = edges[:-1], edges[1:], [edges], 0.0
    atoms, in_atoms = law._atoms()[0], np.append(0.0, np.cumsum(law._atoms()[1]))
    for halvings in range(_MOST_HALVINGS + 1):
        nodes, weights = panels(low, high, ORDER)
        density = law.pdf(nodes.ravel()).reshape(nodes.shape)
        before, after = (law.cdf(end) - in_atoms[atoms.searchsorted(end, "right")] for end in (low, high))
        mass = (density * weights).sum(axis=1)
        miss, detail = np.abs(mass - (after - before)), np.abs(series(density)[:, -2:]).sum(axis=1) * (high - low)
        # The upper tail keeps its own digits, since rare passages come from it.
        is_rough = ~((detail <= 1e-7 * mass + 1e-11 * (after < 1e-6) + 1e-40) & (miss <= 1e-14))
        is_rough &= (high - low > 1e-13 * high) & (halvings < _MOST_HALVINGS) & (sum(map(len, found)) < _MOST_PANELS)
        error += float(np.nan_to_num(miss[~is_rough], nan=1.0).sum())
        if not is_rough.any():
            break
        middle = np.where(high > 4 * low, np.sqrt(np.maximum(low, 1e-3 * high)) * np.sqrt(high), (low + high) / 2)
        found.append(middle := middle[is_rough])
        low, high = np.append(low[is_rough], middle), np.append(middle, high[is_rough])
    return np.unique(np.concatenate(found)), error


class Duration:
    """The least of some laws' durations, up to the time `end`, at which it is surely over or no longer needed.

    `breaks` are the times at which a distribution function jumps or has a corner. `error` is the probability that the
    panels miss. With no law, it never ends.
    """

    def __init__(self, laws: Sequence[Law], horizon: float, tail: float) -> None:
        self.laws, self.error = laws, 0.0
        self.end = min([horizon, *(_last(law, tail) for law in laws)]) or min(horizon, 1.0)
        breaks = np.concatenate([[], *(np.append(law._atoms()[0], law.quantile([0.0, 1.0])) for law in laws)])
        self.breaks = np.unique(breaks[(breaks > 0) & (breaks <= self.end)])
        self.edges = np.union1d(self.breaks, [0.0, self.end])
        for law in (law for law in laws if not isinstance(law, DiscreteLaw)):
            self.edges, missed = _refined(law, np.union1d(self.edges, landmarks(law).clip(max=self.end)))
            self.error += missed
        self.has_atoms = any(len(law._atoms()[0]) for law in laws)
        self.atoms = [self._atoms(index) for index in range(len(laws))]
        """For each law, the times at which it may win with a chance of their own, and those chances."""

    def _atoms(self, winner: int) -> tuple[Floats, Floats]:
        times, chances = self.laws[winner]._atoms()
        for index, law in enumerate(self.laws):
            if index != winner:
                chances = chances * law.sf(times if index < winner else np.nextafter(times, -1))
        return times[times <= self.end], chances[times <= self.end]

    def has_density(self, winner: int) -> bool:
        return not isinstance(self.laws[winner], DiscreteLaw)

    def density(self, winner: int, x: Floats) -> Floats:
        """That of one law's ending first."""
        own = np.nan_to_num(self.laws[winner].pdf(x.ravel()).reshape(x.shape), posinf=0.0)
        return own * self.survival(x, but=winner)

    def survival(self, x: Floats, but: int = -1) -> Floats:
        found = np.ones(x.shape)
        for index, law in enumerate(self.laws):
            found *= 1.0 if index == but else law.sf(x.ravel()).reshape(x.shape)
        return found
