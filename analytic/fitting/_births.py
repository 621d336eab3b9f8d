"""The likelihood of a process whose rate changes only at failures."""

import math

import numpy as np

from analytic.fitting._sample import Sample
from srsim.base.arrays import Floats

# A hyperbola that leans left by π/8. Along it no factor of the integrand grows, so nothing cancels.
_STEP, _LEAN = 0.09, math.pi / 8
_NODES = (np.arange(60) + 0.5) * _STEP
_PATH = math.sin(_LEAN) * (1 - np.cosh(_NODES)) + 1j * math.cos(_LEAN) * np.sinh(_NODES)
_WEIGHTS = _STEP / math.pi * (math.cos(_LEAN) * np.cosh(_NODES) + 1j * math.sin(_LEAN) * np.sinh(_NODES))


class Births:
    """Called with the logarithms of the rates after 0..n failures, it gives the log-likelihood and its gradient."""

    def __init__(self, sample: Sample) -> None:
        self._sample = sample
        if sample.counts is None:
            self.gaps = np.diff(sample.edges, append=1.0)
            return
        self.gaps = np.diff(sample.spread_out(), prepend=0.0, append=1.0)
        busy, sizes = sample.counts > 0, sample.counts[sample.counts > 0] + 1
        before = np.cumsum(sample.counts) - sample.counts
        self._idle = np.bincount(before[~busy], sample.widths[~busy], sample.n + 1)
        self._widths, self._firsts = sample.widths[busy], np.cumsum(sizes) - sizes
        self._period = np.repeat(np.arange(len(sizes)), sizes)
        self._state = np.arange(sizes.sum()) - self._period

    def __call__(self, log_rates: Floats) -> tuple[float, Floats]:
        rates = np.exp(log_rates)
        if self._sample.counts is None:
            spent = rates * self.gaps
            value = -spent.sum()
        else:
            value, spent = self._periods(rates)
        slope = -spent
        slope[:-1] += 1
        return float(value + log_rates[:-1].sum()), slope

    def _periods(self, rates: Floats) -> tuple[float, Floats]:
        """Each period's chance of its count is its rates' product, times the inverse transform of ∏ 1/(s + rate).

        The partial fractions of that product cancel badly, so it is integrated through its saddle point.
        """
        period, firsts = self._period, self._firsts
        loads = rates[self._state] * self._widths[period]
        least = np.minimum.reduceat(loads, firsts)
        excess, saddle = loads - least[period], np.ones(len(firsts))
        for _ in range(50):  # Newton's method on a concave function, from the left
            near = 1 / (saddle[period] + excess)
            pull, bend = np.add.reduceat(near, firsts), np.add.reduceat(near**2, firsts)
            if pull.max() < 1 + 1e-6:
                break
            saddle += pull * (pull - 1) / bend
        shift = bend[:, None] ** -0.5 * _PATH
        factors = 1 + near[:, None] * shift[period]
        sizes = factors.real**2 + factors.imag**2
        logs = np.add.reduceat(np.log(sizes), firsts) / 2 + 1j * np.add.reduceat(np.angle(factors), firsts)
        terms = np.exp(shift - logs) * _WEIGHTS
        integrals = terms.real.sum(axis=1)
        value = (saddle - least + np.log(integrals / np.sqrt(bend))).sum() + np.log(near).sum()
        value += (np.bincount(period) - 1) @ np.log(self._widths) - rates @ self._idle
        spent = loads * near * ((terms[period] * factors.conj()).real / sizes).sum(axis=1) / integrals[period]
        return float(value), np.bincount(self._state, spent, len(rates)) + rates * self._idle
