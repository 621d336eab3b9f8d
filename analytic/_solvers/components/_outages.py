"""Which of some independent components are down: the outages that can be told apart, and their joint law."""

from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np
from scipy import special

from analytic._markov import check_states
from srsim.base.arrays import Floats
from srsim.formulas import evaluate
from srsim.models import Component, Components


def kinds(model: Components, named: Collection[str]) -> dict[Component, int]:
    """The distinct components, each with how many there are. Only the `named` ones keep their names."""
    counts: Counter[Component] = Counter()
    for one in model.components:
        counts[one.replace(count=1, name=one.name if one.name in named else None)] += one.count
    return counts


class Outages:
    """An outage is numbered by a sum over the components that are down, to which each adds the `stride` of its kind.

    The unnamed ones add 1, so without names the number is how many are down. `state` has each outage's observables.
    """

    def __init__(self, model: Components, counts: Mapping[Component, int]) -> None:
        size = unnamed = 1 + sum(count for one, count in counts.items() if not one.name)
        self.strides = dict.fromkeys(counts, 1)
        for one in (one for one in counts if one.name):
            self.strides[one], size = size, size * (counts[one] + 1)
            check_states(size)
        number = np.arange(size)
        lacking = {one: number // self.strides[one] % (count + 1) for one, count in counts.items() if one.name}
        self.state = {str(one.name): counts[one] - 1.0 * down for one, down in lacking.items()}
        self.state["down"] = 1.0 * sum(lacking.values(), number % unnamed)
        self.is_up = np.broadcast_to(evaluate(model._is_up(), self.state) != 0, size)
        self.state["up"] = 1.0 * self.is_up
        # The outages that one more failure can follow, by its stride.
        self._can_fail = {self.strides[one]: down < counts[one] for one, down in lacking.items()}
        self._can_fail |= {1: number % unnamed < unnamed - 1} if unnamed > 1 else {}

    def __len__(self) -> int:
        return len(self.is_up)

    def changes(self, values: Floats) -> dict[int, Floats]:
        """By stride, what one more failure adds to the values in each outage."""
        return {stride: np.where(can, np.roll(values, -stride) - values, 0.0) for stride, can in self._can_fail.items()}

    @property
    def is_coherent(self) -> bool:
        """Whether the system starts up, and no failure brings it up."""
        return bool(self.is_up[0]) and all(change.max() <= 0 for change in self.changes(self.state["up"]).values())


@dataclass(frozen=True, eq=False)
class OutageLaw:
    """At each time (rows), each outage's probability. By stride: the failures from it, and the repairs into it."""

    chances: Floats
    failing: Mapping[int, Floats]
    repairing: Mapping[int, Floats]

    @classmethod
    def of(cls, count: int, stride: int, curves: Floats) -> "OutageLaw":
        """For like components. The `curves` are one's chances of being up and down, and its two flows."""
        up, down, *flows = curves[:, :, None]

        def binomial(n: int) -> Floats:
            k, spread = np.arange(n + 1), np.zeros((len(up), count * stride + 1))
            ways = -np.log1p(n) - special.betaln(k + 1, n - k + 1)
            spread[:, k * stride] = np.exp(ways + special.xlogy(k, down) + special.xlogy(n - k, up))
            return spread

        return cls(
            binomial(count), *({stride: count * binomial(count - 1) * flow} if flow.any() else {} for flow in flows)
        )

    def plus(self, other: "OutageLaw") -> "OutageLaw":
        def flows(own: Mapping[int, Floats], others: Mapping[int, Floats]) -> dict[int, Floats]:
            found = {stride: _convolved(flow, other.chances) for stride, flow in own.items()}
            return found | {s: found.get(s, 0.0) + _convolved(self.chances, flow) for s, flow in others.items()}

        chances = _convolved(self.chances, other.chances)
        return OutageLaw(chances, flows(self.failing, other.failing), flows(self.repairing, other.repairing))

    def flow(self, by_failures: Mapping[int, Floats], by_repairs: Mapping[int, Floats]) -> Floats:
        """The flows' sum, with these weights."""
        pairs = ((self.failing, by_failures), (self.repairing, by_repairs))
        terms = (flow @ weights[stride] for flows, weights in pairs for stride, flow in flows.items())
        return np.asarray(sum(terms, np.zeros(len(self.chances))))

    def error_of(self, law: "OutageLaw", rounding: float) -> "OutageLaw":
        """Where this law is an upper bound on another: a bound on the other's errors."""

        def gap(upper: Floats, value: Floats | float) -> Floats:
            return np.asarray(np.abs(upper - value) + rounding * value)

        pairs = ((self.failing, law.failing), (self.repairing, law.repairing))
        failing, repairing = ({s: gap(flow, own.get(s, 0.0)) for s, flow in upper.items()} for upper, own in pairs)
        return OutageLaw(gap(self.chances, law.chances), failing, repairing)


def _convolved(a: Floats, b: Floats) -> Floats:
    a, b = sorted((a, b), key=lambda one: -np.count_nonzero(one.any(axis=0)))
    total = np.zeros((len(a), a.shape[1] + b.shape[1] - 1))
    for k in np.flatnonzero(b.any(axis=0)):
        total[:, k : k + a.shape[1]] += a * b[:, k, None]
    return total
