"""Small models, and exact answers for them, that tests of several folders use."""

import numpy as np
from scipy import stats

from srsim.laws import Exponential
from srsim.models.components import Component, Growth


def growing(omega, high, low, mu, count=1):
    return Component(growth=Growth(omega=omega, zeta_sup=high, zeta_inf=low), repair=Exponential(rate=mu), count=count)


def move(name, source=None, target=None, **fields):
    arcs = {kind: {place: 1} for kind, place in (("inputs", source), ("outputs", target)) if place}
    return {"name": name, **arcs, **fields}


def fixed_repair_availability(rate, delay, times):
    def at(t):
        return sum(stats.poisson.pmf(n, rate * (t - n * delay)) for n in range(int(t / delay) + 1))

    return np.array([at(t) for t in times])
