"""Laws and hazards of every form, for the tests that must hold with each."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

from srsim import laws
from srsim.laws import Exponential, hazards

CASES = [
    (laws.Exponential(mean=4), lambda x: 1 - np.exp(-x / 4)),
    (laws.Gamma(shape=2, scale=3), lambda x: 1 - (1 + x / 3) * np.exp(-x / 3)),
    (laws.Gamma(shape=0.5, rate=2), lambda x: 2 * stats.norm.cdf(2 * np.sqrt(x)) - 1),
    (laws.Weibull(shape=0.7, scale=2), lambda x: 1 - np.exp(-((x / 2) ** 0.7))),
    (laws.Lognormal(mu=-1, sigma=0.6), lambda x: stats.norm.cdf((np.log(x) + 1) / 0.6)),
    (laws.Uniform(low=1, high=4), lambda x: np.clip((x - 1) / 3, 0, 1)),
    (laws.Lomax(shape=6.5, scale=4), lambda x: 1 - (1 + x / 4) ** -6.5),
    (laws.LogLogistic(shape=6.5, scale=2), lambda x: 1 - 1 / (1 + (x / 2) ** 6.5)),
    (
        laws.Hyperexponential(weights=[0.3, 0, 0.7], rates=[5, 1, 0.5]),
        lambda x: 1 - 0.3 * np.exp(-5 * x) - 0.7 * np.exp(-x / 2),
    ),
    (
        laws.PhaseType(initial=[0.8, 0], generator=[[-2, 2], [0, -1]]),
        lambda x: 1 - 0.8 * (2 * np.exp(-x) - np.exp(-2 * x)),
    ),
    (laws.Empirical(values=[3, 1, 1, 0]), lambda x: 0.25 + 0.5 * (x >= 1) + 0.25 * (x >= 3)),
    (laws.Fixed(value=2), lambda x: 1.0 * (x >= 2)),
]


FORMS = [
    (hazards.Constant(rate=0.3), lambda t: 0.3),
    (hazards.Decaying(alpha=2, b=0.4), lambda t: 0.8 * math.exp(-0.4 * t)),
    (hazards.Power(shape=0.5, scale=4), lambda t: 0.25 / math.sqrt(t)),
    (hazards.Power(shape=2, scale=3), lambda t: 2 * t / 9),
    (hazards.Piecewise(starts=[0, 1, 2.5], rates=[0.5, 0, 0.2]), lambda t: 0.5 if t < 1 else 0 if t < 2.5 else 0.2),
    (hazards.Hyperexponential(omega=0.8, zeta_sup=1, zeta_inf=0), lambda t: 0.8 / (0.8 + 0.2 * math.exp(t))),
    (
        hazards.Hyperexponential(weights=[0.5, 0.3, 0.2], rates=[2, 0.1, 1]),
        lambda t: (
            (math.exp(-1.9 * t) + 0.03 + 0.2 * math.exp(-0.9 * t))
            / (0.5 * math.exp(-1.9 * t) + 0.3 + 0.2 * math.exp(-0.9 * t))
        ),
    ),
]


EACH_FORM = pytest.mark.parametrize(("hazard", "rate"), FORMS, ids=[hazard.form for hazard, _ in FORMS])


def integral(rate, low, high):
    return integrate.quad(rate, low, high, points=[p for p in (1, 2.5) if low < p < high], epsabs=1e-13)[0]


def delayed(base, delay=1.0):
    """A subclass whose durations are longer by `delay`."""

    class Delayed(base):
        def _plain(self):
            return base(**dict(self))

        def cdf(self, x):
            return self._plain().cdf(np.subtract(x, delay))

        def sf(self, x):
            return self._plain().sf(np.subtract(x, delay))

        def pdf(self, x):
            return self._plain().pdf(np.subtract(x, delay))

        def moment(self, order):
            return sum(math.comb(order, k) * self._plain().moment(k) * delay ** (order - k) for k in range(order + 1))

        def sampler(self, rng):
            draw = self._plain().sampler(rng)
            return lambda size=None: draw(size) + delay

    return Delayed


LATE = delayed(Exponential)(rate=2)
