"""A clock's law, cut into panels on which Gauss's rule integrates it."""

import numpy as np

from analytic._regenerative.flows import ORDER, series
from analytic.methods import landmarks, panels
from srsim.base.arrays import Floats
from srsim.laws import DiscreteLaw, Law

_MOST_HALVINGS = 250
_MOST_PANELS = 2000


class Duration:
    """A law up to the time `end`, at which it has hardly any probability left or is no longer needed.

    `breaks` are the times at which its distribution function jumps or has a corner. `error` is the probability that
    the panels miss. A law of None never ends.
    """

    def __init__(self, law: Law | None, horizon: float, tail: float) -> None:
        self.law, self.end, self.error = law, horizon, 0.0
        self.atoms, self.chances = law._atoms() if law else (np.zeros(0), np.zeros(0))
        self.has_density = not isinstance(law, DiscreteLaw | None)
        self.breaks, self.edges = np.zeros(0), np.array([0.0, horizon])
        if law:
            ends = law.quantile([0.0, 1.0])
            last = ends[1] if ends[1] < np.inf else self._last(law, tail)
            self.end = min(horizon, float(last)) or min(horizon, 1.0)
            self.breaks = np.setdiff1d(np.append(self.atoms, ends), [0.0, np.inf])
            marks = np.append(self.breaks, landmarks(law) if self.has_density else [])
            self.edges = np.unique([0.0, *marks[marks < self.end], self.end])
            self.edges = self._refined(law) if self.has_density else self.edges

    @staticmethod
    def _last(law: Law, tail: float) -> float:
        """A time that the law passes with about the chance `tail`, or with the least chance that it can tell."""
        times = max(float(law.quantile(0.999)), 1e-300) * 1.25 ** np.arange(400)
        for part in np.split(times, 20):
            if (is_past := ~(law.sf(part) > tail)).any():
                return float(part[is_past.argmax()])
        return float(times[-1])

    def _refined(self, law: Law) -> Floats:
        """Panels are halved until the density is a polynomial on each, and has the right mass there."""
        low, high, found = self.edges[:-1], self.edges[1:], [self.edges]
        for halvings in range(_MOST_HALVINGS + 1):
            nodes, weights = panels(low, high, ORDER)
            density = law.pdf(nodes.ravel()).reshape(nodes.shape)
            ends = np.array([low, high])
            continuous = (
                law.cdf(ends.ravel()).reshape(2, -1)
                - np.append(0.0, np.cumsum(self.chances))[self.atoms.searchsorted(ends, "right")]
            )
            mass = (density * weights).sum(axis=1)
            miss = np.abs(mass - np.diff(continuous, axis=0)[0])
            detail = np.abs(series(density)[:, -2:]).sum(axis=1) * (high - low)
            is_rough = ~((detail <= 1e-7 * mass + 1e-15 * (low == 0) + 1e-40) & (miss <= 1e-14))
            is_rough &= (
                (high - low > 1e-13 * high) & (halvings < _MOST_HALVINGS) & (sum(map(len, found)) < _MOST_PANELS)
            )
            self.error += float(np.nan_to_num(miss[~is_rough], nan=1.0).sum())
            if not is_rough.any():
                break
            found.append(middle := (low + high)[is_rough] / 2)
            low, high = np.append(low[is_rough], middle), np.append(middle, high[is_rough])
        return np.unique(np.concatenate(found))

    def density(self, x: Floats) -> Floats:
        assert self.law is not None
        return np.nan_to_num(self.law.pdf(x.ravel()).reshape(x.shape), posinf=0.0)

    def survival(self, x: Floats) -> Floats:
        return self.law.sf(x.ravel()).reshape(x.shape) if self.law else np.ones(x.shape)
