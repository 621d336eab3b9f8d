"""The systems that benchmarks share, mostly of three-state components (Laprie et al., Fig. 9)."""

from srsim.laws import Exponential, Weibull
from srsim.models import Transition
from srsim.models.components import Component, Components, Growth
from srsim.models.net import Net

ZETA_SUP, ZETA_INF, MU = 0.01, 0.001, 1.0


def components_net(growing, stable=0):
    """Each component has three places of its own.

    The growing ones start fresh, from which all 3**growing * 2**stable markings are reached.
    """
    places, transitions = {}, []
    for i in range(growing + stable):
        places |= {f"fresh{i}": int(i < growing), f"mature{i}": int(i >= growing), f"down{i}": 0}
        down = {f"down{i}": 1}
        transitions += [
            Transition(name=f"early{i}", inputs={f"fresh{i}": 1}, outputs=down, rate=ZETA_SUP),
            Transition(name=f"late{i}", inputs={f"mature{i}": 1}, outputs=down, rate=ZETA_INF),
            Transition(name=f"repair{i}", inputs={f"down{i}": 1}, outputs={f"mature{i}": 1}, rate=MU),
        ]
    return Net(places=places, transitions=transitions)


def number_down(size):
    return " + ".join(f"down{i}" for i in range(size))


def three_growing():
    """Three distinct growing components in parallel, which are all down at t = 200 once in about a billion."""
    rows = [(0.5, 0.01, 0.0006, 1), (0.3, 0.02, 0.0015, 2), (0.7, 0.005, 0.0003, 1.5)]
    components = [
        Component(growth=Growth(omega=omega, zeta_sup=fresh, zeta_inf=mature), repair=Exponential(rate=repair))
        for omega, fresh, mature, repair in rows
    ]
    return Components(components=components, needed=1)


def three_weibull():
    """The same with Weibull lifetimes and repairs. A shape below 1 is growth of another kind."""
    components = [
        Component(failure=Weibull(shape=shape, scale=scale), repair=Weibull(shape=repair, scale=1))
        for shape, scale, repair in [(0.7, 1500, 2), (0.8, 1000, 0.8), (1.5, 600, 1.5)]
    ]
    return Components(components=components, needed=1)
