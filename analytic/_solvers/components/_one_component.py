"""One component's own curves, each time by the method that suits it."""

from collections.abc import Callable
from functools import partial

import numpy as np

from analytic._renewal import Alternating, LatticeSolver, SemiMarkovSolver
from analytic.methods import Solver, Values, improved, piecewise
from srsim.base import NoAnswerError
from srsim.base.arrays import Bools, Floats
from srsim.formulas import Expression, operation
from srsim.laws import Law
from srsim.models import Component

_KINKY_SPANS = 12  # after so many of the longest bounded duration, the kinks have usually worn smooth


def as_alternating(component: Component) -> Alternating:
    omega, fresh, mature = component._lifetimes()
    cycles = [(fresh, component.repair), (mature, component.repair)]
    return Alternating(cycles, np.array([[0.0, 1.0], [0.0, 1.0]]), np.array([omega, 1 - omega]), {})


def has_atoms(law: Law | None) -> bool:
    return bool(law and len(law._atoms()[0]))


def _ends(law: Law) -> Floats:
    """Where the law's range begins and ends, and its first atoms."""
    ends = np.append(law.quantile([0.0, 1.0]), law._atoms()[0][:20])
    return np.unique(ends[np.isfinite(ends)])


def first_kinks(component: Component) -> Floats:
    """Times in the first few cycles at which the component's curves may have kinks or jumps."""
    kinks = [np.zeros(1)]
    for law in (component.failure, component.repair) * 4:
        if law and len(kinks[-1]) <= 20:
            kinks.append(np.unique(np.add.outer(kinks[-1], _ends(law))))
    return np.concatenate(kinks)


class OwnCurves:
    """By its Markov chain if it has one. Else by `series`, or by the lattice while bounded durations make kinks."""

    def __init__(self, component: Component, series: type[SemiMarkovSolver], accuracy: float) -> None:
        alone = as_alternating(component)
        self._kinks_end, self.by_series = 0.0, False
        try:
            self._usual = self._at_kinks = alone.by_markov(None)
        except NoAnswerError:
            self._usual, self._at_kinks = alone.by_series(series, accuracy), alone.by_series(LatticeSolver, accuracy)
            ends = [_ends(law)[-1] for law in (component.failure, component.repair) if law]
            self._kinks_end, self.by_series = _KINKY_SPANS * max(ends, default=0.0), True

    def _curve(self, solve: Callable[[Solver, Floats], Values], times: Floats) -> Values:
        def by(solver: Solver, at: Bools) -> Values:
            return solve(solver, times[at])

        early = times < self._kinks_end
        found = improved(piecewise(times, (~early, partial(by, self._usual))), early, partial(by, self._at_kinks))
        return improved(found, early & np.isinf(found.error), partial(by, self._usual))

    def rate(self, expression: Expression, times: Floats) -> Values:
        return self._curve(lambda solver, t: solver.rate(expression, t), times)

    def up_and_down(self, times: Floats) -> list[Values]:
        """The chances of either state. One that is small is found directly, and not from the other."""

        def chance(up: float, times: Floats) -> Values:
            return self._curve(lambda solver, t: solver.mean(operation("==", "up", up), t, np.zeros(len(t))), times)

        down = chance(0.0, times)
        up = piecewise(
            times,
            (down.value <= 0.9, lambda at: Values(1 - down.value[at], down.error[at] + 2e-16)),
            (down.value > 0.9, lambda at: chance(1.0, times[at])),
        )
        return [up, down]
