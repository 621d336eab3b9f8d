"""Components that never wait for a crew: the system's measures from each one's own curves, for any laws."""

from collections.abc import Collection
from contextlib import suppress
from functools import reduce

import numpy as np

from analytic._renewal import SemiMarkovSolver
from analytic._solvers.components._discrete import DiscreteComponent
from analytic._solvers.components._one_component import OwnCurves, first_kinks, has_atoms
from analytic._solvers.components._outages import OutageLaw, Outages, kinds
from analytic.methods import (
    CENTRE,
    Solver,
    UndefinedError,
    Values,
    integrate,
    is_first_failure,
    landmarks,
    mean_from_chances,
    panels,
    piecewise,
    sees_only_first_failure,
)
from srsim.base import NoAnswerError
from srsim.base.arrays import SAME_INSTANT, Array, Bools, Floats
from srsim.formulas import Expression, Variable, clock, evaluate, is_defined, names, operation, total_degree
from srsim.laws import DiscreteLaw, Law
from srsim.measures import Measure
from srsim.models import Component, Components

_SUMS = ("uptime", "failures")
_MOST_NODES = 2_000_000


class ProductSolver(Solver):
    """Functions of the state; means of `uptime` and `failures`; and the first failure of a series system."""

    def __init__(
        self, model: Components, named: Collection[str], series: type[SemiMarkovSolver], accuracy: float
    ) -> None:
        if model._crews() < sum(one.count for one in model.components if one.repair):
            raise NoAnswerError("components that share crews are not independent")
        self.model, self.kinds, self.size = model, kinds(model, named), model._size()
        self.outages = Outages(model, self.kinds)
        self.is_series = not self.outages.is_up[1:].any()
        self.accuracy = accuracy
        self._listed: dict[Component, DiscreteComponent] = {}
        self.solvers = [OwnCurves(component, series, accuracy / 10) for component in self.kinds]
        self._has_series = any(solver.by_series for solver in self.solvers)
        self.state = self.outages.state

    def curve(self, measure: Measure, times: Floats) -> Values:
        """Discrete components have their instants listed. One with too many is left to its series, at late times."""
        suited = list(filter(DiscreteComponent.suits, self.kinds))
        self._listed = {}
        for component in suited if times.max() < np.inf else ():
            with suppress(NoAnswerError):
                self._listed[component] = DiscreteComponent(component, times.max())
        is_early = times < times.max() / 8
        if len(self._listed) < len(suited) and is_early.any():
            return piecewise(times, *((at, lambda at: self.curve(measure, times[at])) for at in (~is_early, is_early)))
        return super().curve(measure, times)

    def _laws(self, times: Floats, flows: int, *, before_failures: bool = False) -> tuple[OutageLaw, OutageLaw]:
        """The law of the outages with no flows (0), those of failures (1) or both (2); and a bound on its errors.

        The flows leave out what happens at the instants of discrete components.
        """
        periodic = [
            n
            for one, n in self.kinds.items()
            if one.repair and all(isinstance(law, DiscreteLaw) for law in (one.failure, one.repair))
        ]
        if sum(periodic) > 1 and np.isinf(times).any():
            raise NoAnswerError("components that cycle through discrete durations may keep in step for ever")
        values, uppers, zeros, listed = [], [], np.zeros(len(times)), self._listed
        for (component, count), solver in zip(self.kinds.items(), self.solvers, strict=True):
            if component in listed:
                down = listed[component].down(times, before_failures=before_failures)
                curves = [Values(1 - down.value, down.error), down, *[Values(zeros, zeros)] * 2]
            elif flows and has_atoms(component.failure):
                raise NoAnswerError("to count failures, it needs lifetimes with a density or discrete repairs")
            else:
                curves = solver.up_and_down(times)
                curves += [solver.rate("failures", times) if flows else Values(zeros, zeros)]
                curves += [solver.rate(operation("+", "failures", "up"), times) if flows == 2 else Values(zeros, zeros)]
            value, error = np.minimum(np.maximum(np.swapaxes(curves, 0, 1), 0.0), 1e100)
            stride, highest = self.outages.strides[component], np.array([[1], [1], [np.inf], [np.inf]])
            values.append(OutageLaw.of(count, stride, value))
            uppers.append(OutageLaw.of(count, stride, np.minimum(value + error, highest)))
        law = reduce(OutageLaw.plus, values)
        return law, reduce(OutageLaw.plus, uppers).error_of(law, 1e-15 * (100 + 10 * self.size))

    def _flows(self, times: Floats, with_failures: bool) -> Values:
        """The unavailability and the failure intensity, as rows."""
        if with_failures:
            self._check_coherent()
        fatal = {stride: -change for stride, change in self.outages.changes(self.state["up"]).items()}
        found = [
            [[law.chances @ ~self.outages.is_up, law.flow(fatal, {})] for law in self._laws(part, with_failures)]
            for part in np.array_split(times, min(len(times) * len(self.outages) // 10**6 + 1, len(times)))
        ]
        return Values(*np.concatenate(found, axis=-1))

    def _check_coherent(self) -> None:
        if not self.outages.is_coherent:
            raise NoAnswerError("it counts failures only if the system starts up, and no failure brings it up")

    def _failures_at(self, instants: Floats, times: Floats) -> Values:
        """The mean failures by each time that discrete components cause. At an instant, repairs come first."""
        if any(one.repair and one.repair.cdf(0.0) for one in self._listed):
            raise NoAnswerError("to count failures at discrete instants, it needs repairs that take time")
        after, before = (
            np.array([law.chances @ ~self.outages.is_up for law in self._laws(instants, 0, before_failures=b)])
            for b in (False, True)
        )
        sums = np.cumsum(np.pad([after[0] - before[0], after[1] + before[1]], ((0, 0), (1, 0))), axis=1)
        return Values(*sums[:, np.searchsorted(instants, times * (1 + SAME_INSTANT), side="right")])

    def _totals(self, times: Floats, with_failures: bool) -> Values:
        """The mean downtime and failures by each time, as rows: integrals on panels that double from near 0."""
        laws = [law for one in self.kinds for law in (*one._lifetimes()[1:], one.repair) if law and law.mean]
        shortest = min([times.min(), *(float(law.quantile(0.5)) or law.mean for law in laws)]) / self.size
        singular = [float(law.quantile(1e-6 / self.size)) for law in laws if with_failures and law.pdf(0.0) == np.inf]
        start = max(min([1e-3 * shortest, *singular]), 1e-90)
        doubling = np.geomspace(start, times.max(), int(np.log2(max(times.max() / start, 1))) + 2)
        listed = self._listed.values()
        breaks = [x.times for one in listed for x in (one.failures, one.repairs)]
        breaks += [first_kinks(one) for one in self.kinds]
        edges = np.unique(np.concatenate([[0.0], times, doubling, *breaks]))
        edges = edges[edges <= times.max()]
        # Between their instants discrete components stand still.
        low, high = (1, 2) if len(listed) == len(self.kinds) else (8, 13)
        if len(edges) * (low + high) > _MOST_NODES:
            raise NoAnswerError("the components can fail at too many different instants to integrate between them")
        for remaining in reversed(range(5)):
            nodes, weights = np.concatenate([panels(edges[:-1], edges[1:], order) for order in (low, high)], axis=-1)
            terms = np.reshape(self._flows(nodes.ravel(), with_failures), (2, 2, *nodes.shape)) * weights
            (fine, carried), coarse = terms[..., low:].sum(axis=-1), terms[0, ..., :low].sum(axis=-1)
            change = np.abs(fine - coarse)
            if singular:  # quadrature fails beside a singularity, but so early there is hardly more than one failure
                failed = self._unrepaired(edges[1:2]).value[1, 0]
                fine[1, 0], change[1, 0] = failed, failed * (1e-5 if self.is_series else 1.0)
            value, at = np.cumsum(fine, axis=1), np.searchsorted(edges, times) - 1
            rough = (change > np.maximum(1e-4 * self.accuracy * value, 3 * carried)).any(axis=0)[1:]
            # Finer panels cannot mend the errors of the components' own curves.
            scales = np.maximum([times, value[1, at]], 1.0)
            is_hopeless = (carried.cumsum(axis=1)[:, at] > self.accuracy * scales).any(axis=0).all()
            # Series are slow to read, so they are read again only if the accuracy needs it.
            is_enough = self._has_series and (change.cumsum(axis=1) <= 0.03 * self.accuracy * value)[:, at].all()
            if is_hopeless or is_enough or not (rough.any() and remaining) or len(edges) * 100 > _MOST_NODES:
                break
            edges = np.union1d(edges, np.linspace(edges[1:-1][rough], edges[2:][rough], 5))
        value, error = value[:, at], np.cumsum(2 * change + carried, axis=1)[:, at] + 1e-14 * value[:, at]
        if listed:
            error[0] += 4e-14 * times * (value[0] > 0) * np.sqrt(len(edges))  # the instants are rounded
        if listed and with_failures:
            instants = np.concatenate([one.failures.times for one in listed])
            instants = np.sort(np.append(instants[instants <= times.max() * (1 + SAME_INSTANT)], times.max()))
            instants = instants[np.diff(instants, prepend=0.0) > 2 * SAME_INSTANT * instants]
            value[1], error[1] = np.add((value[1], error[1]), self._failures_at(instants, times))
        return Values(value, error)

    def _of_state(self, expression: Expression, t: Array, centre: Floats, times: Floats) -> Values:
        law, doubt = self._laws(times, 0)
        fixed = {
            **self.state,
            "t": t[:, None],
            CENTRE: centre[:, None],
            "uptime": self.state["up"] * t[:, None],
            "failures": 0.0,
        }
        weights = np.broadcast_to(evaluate(expression, fixed) * 1.0, law.chances.shape)
        if (bad := ~is_defined(weights) & (law.chances > 0)).any():
            raise UndefinedError(times[bad.any(axis=1).argmax()])
        weights = np.where(is_defined(weights), weights, 0.0)
        return Values((law.chances * weights).sum(axis=1), (doubt.chances * np.abs(weights)).sum(axis=1))

    def _coefficients(self, expression: Expression, t: Array, centre: Floats) -> Array:
        """For an expression that is linear in the sums: its value with no outage, and its slope in each of them."""
        if names(expression) & self.state.keys() or total_degree(expression, _SUMS) > 1:
            raise NoAnswerError("of uptime and failures it finds the means")
        fixed = {"t": t, CENTRE: centre, "uptime": t, "failures": 0.0}
        ratios = [
            Variable({name: (fixed[name], step)}, fixed).ratio(expression)
            for name, step in zip(_SUMS, (-1.0, 1.0), strict=True)
        ]
        with np.errstate(all="ignore"):
            found = np.array(
                np.broadcast_arrays(evaluate(expression, fixed), *((*r.top, 0.0)[1] / r.bottom[0] for r in ratios), t)[
                    :3
                ]
            )
        if not np.isfinite(found).all():
            raise UndefinedError(t[np.isfinite(found).all(axis=0).argmin()].real)
        return found

    def mean(self, expression: Expression, times: Floats, centre: Floats) -> Values:
        t = clock(expression, times)
        if "t" in names(expression) and names(expression).isdisjoint(_SUMS) and np.isinf(times).any():
            raise NoAnswerError("it finds no limit of an expression in t")
        if names(expression).isdisjoint(_SUMS):
            return self._of_state(expression, np.nan_to_num(t, posinf=1.0), centre, times)
        if sees_only_first_failure(expression):
            return mean_from_chances(expression, self._first_failure(times), times, centre)
        if any(one.failure and one.failure.cdf(0.0) for one in self.kinds):
            raise NoAnswerError("it needs lifetimes that take time")

        def finite(at: Bools) -> Values:
            base, *slopes = self._coefficients(expression, t[at], centre[at])
            value, error = self._totals(times[at], "failures" in names(expression))
            return Values(
                base + (slopes * value).sum(axis=0), (np.abs(slopes) * error).sum(axis=0) + 4e-16 * np.abs(base)
            )

        return piecewise(
            times,
            (times == 0, lambda at: self._of_state(expression, t[at], centre[at], times[at])),
            ((times > 0) & (times < np.inf), finite),
            (times == np.inf, lambda at: self._limit(expression, centre[at])),
        )

    def _limit(self, expression: Expression, centre: Floats) -> Values:
        self._coefficients(expression, np.ones(1), centre)
        if not all(
            one.repair and one._lifetimes()[2] and (one._lifetimes()[1] or not one.growth) for one in self.kinds
        ):
            raise NoAnswerError("it finds long-run totals only if every component goes on failing and being repaired")
        value, error = self._flows(np.full(1, np.inf), "failures" in names(expression))

        def limit(uptime: float, failures: float) -> float:
            lines = {"t": (0.0, 1.0), "uptime": (0.0, uptime), "failures": (0.0, failures)}
            return float(Variable(lines, {CENTRE: centre[0]}).ratio(expression).limit())

        (down, failing), base = value[:, 0], limit(1.0, 0.0)
        slopes = np.array([limit(0.0, 0.0) - base, limit(1.0, 1.0) - base])
        if not np.isfinite(slopes).all():
            return Values(np.array([limit(1 - down, failing)]), np.zeros(1))
        # Starting from the value with no outage keeps a tiny unavailability from being lost beside 1.
        return Values(base + slopes @ value, np.abs(slopes) @ error + 4e-16 * abs(base))

    def rate(self, expression: Expression, times: Floats) -> Values:
        if "t" in names(expression):
            raise NoAnswerError("it finds no rate of an expression in t")
        if names(expression) != {"uptime"} and any(has_atoms(one.failure) for one in self.kinds):
            raise NoAnswerError("it needs lifetimes with a density for this rate")
        if not names(expression).isdisjoint(_SUMS):
            _, *slopes = self._coefficients(expression, np.ones(len(times)), np.zeros(len(times)))
            value, error = self._flows(times, "failures" in names(expression))
            total = (slopes * value).sum(axis=0) - slopes[0]
            bound, infinite = (np.abs(slopes) * error).sum(axis=0) + 4e-16 * np.abs(slopes[0]), np.abs(total) > 1e80
            return Values(np.where(infinite, np.copysign(np.inf, total), total), np.where(infinite, 0.0, bound))
        law, doubt = self._laws(times, 2)
        steps = self.outages.changes(np.broadcast_to(evaluate(expression, self.state) * 1.0, len(self.outages)))
        back, sizes = ({stride: turn(step) for stride, step in steps.items()} for turn in (np.negative, np.abs))
        return Values(law.flow(steps, back), doubt.flow(sizes, sizes))

    def _first_failure(self, times: Floats) -> Values:
        """As rows, the chances that the system has not failed by each time, and that it has."""
        self._check_coherent()
        if not self.is_series and any(one.repair for one in self.kinds):
            raise NoAnswerError("it finds the first failure only of a series system, or of one without repairs")
        return self._unrepaired(times)

    def _unrepaired(self, times: Floats) -> Values:
        """The same chances if nothing were repaired."""
        laws = []
        for one, count in self.kinds.items():
            omega, fresh, mature = one._lifetimes()
            works, failed = omega * _lasting(fresh, times) + (1 - omega) * _lasting(mature, times)
            laws.append(OutageLaw.of(count, self.outages.strides[one], np.array([works, failed, 0 * works, 0 * works])))
        chances = reduce(OutageLaw.plus, laws).chances
        value = np.array([chances @ self.outages.is_up, chances @ ~self.outages.is_up])
        return Values(value, 1e-15 * (1000 + 10 * self.size) * value)

    def _check_is_failure(self, condition: Expression) -> None:
        if is_first_failure(condition):
            return
        if names(condition) <= self.state.keys():
            holds = np.broadcast_to(evaluate(condition, self.state), len(self.outages))
            # It must fail wherever the system is up, and hold wherever one failure has just brought it down.
            firsts = [np.roll(change < 0, s) for s, change in self.outages.changes(self.state["up"]).items()]
            if not holds[self.outages.is_up].any() and all(holds[first].all() for first in firsts):
                return
        raise NoAnswerError("the only first passage that it finds is the system's first failure")

    def ever(self, condition: Expression, times: Floats) -> Values:
        self._check_is_failure(condition)
        value, error = self._first_failure(times)
        return Values(value[1], error[1])

    def time_to(self, condition: Expression) -> Values:
        self._check_is_failure(condition)
        if self._first_failure(np.full(1, np.inf)).value[0, 0]:
            return Values(np.full(1, np.inf), np.zeros(1))
        laws = [law for one in self.kinds for law in one._lifetimes()[1:] if law]
        # The system outlasts t only if `needed` components do, so their tails' indices add.
        indices = sorted(
            min((law._tail_index() for law in one._lifetimes()[1:] if law), default=0.0)
            for one, n in self.kinds.items()
            for _ in range(n)
        )
        if self.model.up and indices[0] < np.inf:
            raise NoAnswerError("with a condition for up, it needs lifetimes without heavy tails")
        if (index := sum(indices[: self.model.needed])) <= 1:
            return Values(np.full(1, np.inf), np.zeros(1))
        marks = np.concatenate([landmarks(law) for law in laws])
        if not marks.any():
            return Values(np.zeros(1), np.zeros(1))
        low, high = np.median(marks[marks > 0]) * 1e-12, min(marks.max() * (1e40 if index < np.inf else 10), 1e300)
        edges = np.unique(np.concatenate([[0.0], marks, np.geomspace(low, high, int(np.log2(high / low) / 2) + 2)]))
        value, error = integrate(lambda t: self._first_failure(t).value[0], edges)
        beyond = high * self._first_failure(np.array([high])).value[0, 0] / min(index - 1, 1.0)
        return Values(np.array([value]), np.array([error + 2 * beyond + 1e-11 * value]))


def _lasting(law: Law | None, times: Floats) -> Floats:
    """The survival and distribution functions, as rows."""
    return np.array([law.sf(times), law.cdf(times)] if law else [np.ones(len(times)), np.zeros(len(times))])
