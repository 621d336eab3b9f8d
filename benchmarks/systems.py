"""The system that the large benchmarks share: three-state components (Laprie et al., Fig. 9)."""

from srsim.models import Net, Transition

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
