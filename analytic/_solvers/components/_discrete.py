"""A component whose lifetimes and repairs are all discrete, as the instants at which it can fail or be repaired."""

from typing import NamedTuple

import numpy as np

from analytic._renewal import merged
from analytic.methods import Values
from srsim.base import NoAnswerError
from srsim.base.arrays import SAME_INSTANT, Floats
from srsim.laws import DiscreteLaw
from srsim.models import Component

_MOST_INSTANTS = 500_000
_TOO_MANY = "a component can fail at too many different instants to list them"


class Instants(NamedTuple):
    """Increasing times, each with the chance of an event."""

    times: Floats
    chances: Floats

    def delayed(self, delay: "Instants", horizon: float) -> "Instants":
        if len(self.times) * len(delay.times) > 4 * _MOST_INSTANTS:
            raise NoAnswerError(_TOO_MANY)
        times, chances = np.add.outer(self.times, delay.times), np.outer(self.chances, delay.chances)
        return _in_order(times[times <= horizon], chances[times <= horizon])

    def before(self, times: Floats, side: int) -> Floats:
        """The mean number of events just before (−1) or just after (1) each time."""
        sums = np.cumsum(np.append(0.0, self.chances))
        return np.asarray(sums[np.searchsorted(self.times, times * (1 + side * SAME_INSTANT), side="right")])


def _in_order(times: Floats, chances: Floats) -> Instants:
    if not len(times):
        return Instants(times, chances)
    rows, sums = merged(times, chances)
    return Instants(times[rows], sums)


class DiscreteComponent:
    """Its `failures` and `repairs` up to a horizon."""

    def __init__(self, component: Component, horizon: float) -> None:
        assert component.failure is not None
        lifetime, horizon = Instants(*component.failure._atoms()), horizon * (1 + 2 * SAME_INSTANT)
        repair = Instants(*component.repair._atoms()) if component.repair else Instants(np.zeros(0), np.zeros(0))
        cycle, found, listed = lifetime.delayed(repair, horizon), [lifetime], 0
        if len(cycle.times) == 1 and cycle.chances[0] == 1:
            turns = np.arange(1, min(horizon / cycle.times[0], _MOST_INSTANTS) + 1)
            found.append(lifetime.delayed(Instants(turns * cycle.times, np.ones(len(turns))), horizon))
            listed = len(turns)
        else:
            while len(found[-1].times) and (listed := listed + 100 + len(found[-1].times)) < _MOST_INSTANTS:
                found.append(found[-1].delayed(cycle, horizon))
        if listed >= _MOST_INSTANTS:
            raise NoAnswerError(_TOO_MANY)
        self.failures = _in_order(*np.concatenate(found, axis=1))
        self.repairs = self.failures.delayed(repair, horizon)

    @staticmethod
    def suits(component: Component) -> bool:
        lifetime, repair = component.failure, component.repair
        return isinstance(lifetime, DiscreteLaw) and not lifetime.cdf(0.0) and isinstance(repair, DiscreteLaw | None)

    def down(self, times: Floats, *, before_failures: bool = False) -> Values:
        """The chance of being down, after all that happens at each time, or after the repairs only."""
        failed = self.failures.before(times, -1 if before_failures else 1)
        is_certain = (self.failures.chances == 1).all() and (self.repairs.chances == 1).all()
        rounding = 0.0 if is_certain else 1e-15 * (100 + np.sqrt(len(self.failures.times)))
        return Values(np.clip(failed - self.repairs.before(times, 1), 0.0, 1.0), rounding * failed)
