"""The unknowns of some dynamics at increasing finite times, with their errors, by the way that suits them."""

from functools import cached_property
from typing import Protocol

import numpy as np
from scipy import sparse

from analytic._markov import STEP_OVERHEAD, Clock, transient
from analytic._regenerative.convolution import Convolver
from analytic._regenerative.dynamics import Dynamics
from analytic._regenerative.flows import check_work
from analytic._regenerative.marching import SMALLEST, March
from analytic.methods import Values
from srsim.base import NoAnswerError
from srsim.base.arrays import EPSILON, Floats

_FINEST = 1e-12


class InTime(Protocol):
    def laws(self, times: Floats) -> Values:
        """A row a time."""

    def slopes(self, times: Floats) -> Values:
        """Their derivatives from the right."""


def in_time(dynamics: Dynamics, times: Floats, route: str | None, tolerance: float) -> InTime:
    """What serves these times."""
    graph = dynamics.graph
    if graph.hazard:
        return _UnderHazard(dynamics, graph.hazard, route)
    return _Markov(dynamics, route) if graph.is_markov else _Regenerative(dynamics, times, tolerance)


def _times(laws: Values, matrix: sparse.csr_array) -> Values:
    return Values(laws.value @ matrix, (laws.error + 8 * EPSILON * np.abs(laws.value)) @ abs(matrix))


class _Markov:
    def __init__(self, dynamics: Dynamics, route: str | None) -> None:
        self.dynamics, self.route, self.generator = dynamics, route, dynamics.generator + dynamics.feed

    def laws(self, times: Floats) -> Values:
        return transient(self.generator, self.dynamics.start, self.dynamics.blocks, times, self.route)

    def slopes(self, times: Floats) -> Values:
        return _times(self.laws(times), self.generator)


class _UnderHazard:
    """A chain on a hazard's clock. An integral runs on real time, so its moments need a differential equation."""

    def __init__(self, dynamics: Dynamics, clock: Clock, route: str | None) -> None:
        self.dynamics, self.clock, self.route = dynamics, clock, route

    def laws(self, times: Floats) -> Values:
        dynamics, elapsed = self.dynamics, self.clock.elapsed(times)
        jumps = np.minimum(elapsed * -dynamics.generator.diagonal().min(), 1000 + dynamics.size)
        if dynamics.rate.any():
            value, coarse = (self._integrated(times, tolerance) for tolerance in (1e-12, 1e-10))
            error = np.abs(value - coarse) + 1e-11 * np.abs(value)
        else:
            value, error = transient(dynamics.generator, dynamics.start, dynamics.blocks, elapsed, self.route)
        return Values(value, error + (self.clock.exposure.errors(times) * (10 + jumps))[:, None] * np.abs(value))

    def _integrated(self, times: Floats, tolerance: float) -> Floats:
        """In the logarithm of time, in which a hazard that is infinite at 0 is smooth."""
        from scipy.integrate import solve_ivp  # slow to import

        dynamics, exposure, found = self.dynamics, self.clock.exposure, {0.0: self.dynamics.start}
        moves, feed, speed = dynamics.generator.T.tocsr(), dynamics.feed.T.tocsr(), -dynamics.generator.diagonal().min()
        check_work(
            (1000 + 10 * speed * exposure.cumulative(times[-1]))
            * (moves.nnz + 10 * len(found[0.0]) + 3 * STEP_OVERHEAD)
        )
        if len(later := times[times > 0]):
            now = max(min(1e-14 * later[0], exposure.inverse(1e-15 / (speed or 1.0))), 1e-290)
            law, units = dynamics.start, (dynamics.rate.max() * later[0]) ** dynamics.blocks
            for end in np.union1d(later, [t for t in exposure.breaks if now < t < later[-1]]).tolist():

                def slope(log_time: float, law: Floats, within: tuple[float, float] = (now, end)) -> Floats:
                    t = min(max(np.exp(log_time), within[0] * (1 + 1e-15)), within[1] * (1 - 1e-15))
                    return np.asarray(t * (self.clock.hazard(t) * (moves @ law) + feed @ law))

                span = np.log([now, end])
                solved = solve_ivp(
                    slope, span, law, "DOP853", span[1:], rtol=tolerance, atol=1e-6 * tolerance * units, max_step=1.0
                )
                if not solved.success:
                    raise NoAnswerError("the hazard changes too sharply to integrate over it")
                law = found[end] = solved.y[:, -1]
                now = end
        return np.array([found[t] for t in times.tolist()])

    def slopes(self, times: Floats) -> Values:
        if not np.isfinite(pace := self.clock.pace(times)[:, None]).all():
            raise NoAnswerError("the hazard is infinite at t = 0, so it finds no rate there; leave 0 out")
        laws = self.laws(times)
        return Values(*(pace * np.array(_times(laws, self.dynamics.generator)) + _times(laws, self.dynamics.feed)))


class _Regenerative:
    """Two marches of different orders and tolerances. Their difference is about the error of the coarser one."""

    def __init__(self, dynamics: Dynamics, times: Floats, tolerance: float) -> None:
        graph = dynamics.graph
        if graph.paused.any():
            name = graph.clocks[graph.running[graph.paused][0]].name
            raise NoAnswerError(f"{name} keeps its age while it waits, and then only t = inf is solved")
        if times[-1] > 1e100 or (times[times > 0] < 1e-100).any():
            raise NoAnswerError("it takes 0, inf and times from 1e-100 to 1e100")
        self.dynamics, self.tolerance = dynamics, max(tolerance, _FINEST)
        medians = [float(law.quantile(0.5)) for clock in graph.clocks for law in clock.laws]
        self.horizon = 1.001 * float(times[-1]) or min(filter(None, medians), default=1.0)
        self.first = times[times > 0].min(initial=self.horizon)
        self.units: Floats = np.power(
            dynamics.rate.max() * self.first or 1.0, np.arange(dynamics.degree + 1), dtype=float
        )

    @cached_property
    def _marches(self) -> tuple[March, March]:
        dynamics = self.dynamics
        entered = [part for part in dynamics.parts if np.isin(part.unknowns, dynamics.entries).any()]
        convolvers = [Convolver(part, dynamics.entries, self.horizon) for part in entered]
        coarse, fine = (
            March(dynamics, convolvers, self.first, self.horizon, tolerance, order, self.units)
            for tolerance, order in ((30 * self.tolerance, 11), (self.tolerance, 14))
        )
        return fine, coarse

    def _compared(self, fine: Floats, coarse: Floats, per_time: Floats) -> Values:
        march = self._marches[0]
        # Each turn of a clock loses what its panels miss, and some rounding.
        turns = 1 + march.terms[-1].sum(axis=0)[self.dynamics.blocks[self.dynamics.entries] == 0].sum()
        lost = turns * (1e-14 + max(one.duration.error for one in march.convolvers))
        floor = SMALLEST * self.tolerance * self.units[self.dynamics.blocks] * (fine != 0) * per_time[:, None]
        return Values(fine, 2 * np.abs(fine - coarse) + (self.tolerance + lost) * np.abs(fine) + floor)

    def laws(self, times: Floats) -> Values:
        fine, coarse = (march.laws(times) for march in self._marches)
        value, error = self._compared(fine, coarse, np.ones(len(times)))
        if not any(law.cdf(0.0) for clock in self.dynamics.graph.clocks for law in clock.laws):
            value[times == 0], error[times == 0] = self.dynamics.start, 0.0
        # Both marches use the same panels, and would lose the same probability through a fault in those.
        lost = np.abs(1 - fine[:, self.dynamics.blocks == 0].sum(axis=1, keepdims=True))
        return Values(value, error + lost * np.maximum(np.abs(fine), self.units[self.dynamics.blocks] * (lost > 1e-6)))

    def slopes(self, times: Floats) -> Values:
        fine, coarse = (march.slopes(times) for march in self._marches)
        return self._compared(fine, coarse, 1 / np.where(times > 0, times, self.horizon))
