"""The solvers of Littlewood's model."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import sparse

from analytic._markov import JumpChain, MarkovSolver, long_run, markov_chain, markov_methods
from analytic._regenerative import GraphSolver, Steps, graph_of, rewarded, with_general_laws
from analytic._renewal import SemiMarkovSolver, series_methods
from analytic.laguerre import Basis, law_coefficients
from analytic.methods import (
    CENTRE,
    Interrupted,
    Makers,
    Residual,
    Sojourn,
    Solver,
    Values,
    is_first_failure,
    mean_from_chances,
    piecewise,
    sees_only_first_failure,
)
from srsim.base import NoAnswerError
from srsim.base.arrays import Bools, Floats, Ints
from srsim.base.chains import closed_classes, reachable
from srsim.formulas import Expression, names, operation, substituted, total_degree
from srsim.laws import Exponential, Law
from srsim.models import Modules

_AT_SWITCHES, _EXPECTED_INSIDE = "<failures at switches>", "<expected failures inside modules>"


@dataclass(frozen=True, eq=False)
class ModuleVisits:
    """One state for each module and each law that its sojourn may have."""

    module: Ints
    laws: list[Law | None]
    passing: Floats
    failing: Floats
    start: Floats

    @classmethod
    def of(cls, model: Modules) -> "ModuleVisits":
        routing, size = model._routing(), len(model.failure_rates)
        leads_to: dict[tuple[int, Law | None], Floats] = {}
        for i, row in enumerate(model._sojourn_laws()):
            for j in np.flatnonzero(routing[i]):
                leads_to.setdefault((i, row[j]), np.zeros(size))[j] = routing[i, j]
        module, onward = np.array([i for i, _ in leads_to]), np.array(list(leads_to.values()))
        share = onward.sum(axis=1)
        jumps, fails = (onward / share[:, None])[:, module] * share, model._switch_failure()[np.ix_(module, module)]
        if model.start == "stationary":
            start = (model._stationary_pairs()[module] * (onward > 0)).sum(axis=1)
        else:
            start = model._initial()[module] * share
        return cls(module, [law for _, law in leads_to], jumps * (1 - fails), jumps * fails, start)

    @property
    def is_markov(self) -> bool:
        return all(law is None or isinstance(law, Exponential) for law in self.laws)


def chain_of(model: Modules) -> JumpChain:
    """The Markovian arrival process of section 2."""
    visits = ModuleVisits.of(model)
    if not visits.is_markov:
        raise NoAnswerError("it needs exponential sojourns")
    speeds = np.array([1 / law.mean if law else 0.0 for law in visits.laws])[:, None]
    quiet = speeds * visits.passing * (1 - np.eye(len(speeds)))
    counted = speeds * visits.failing + np.diag(np.array(model.failure_rates)[visits.module])
    return markov_chain(quiet, counted, visits.start, {"module": visits.module.astype(float) + 1}, counter="failures")


def _cycles(jumps: Floats, laws: list[Law | None], start: Floats) -> list[list[Law]]:
    """The runs of sojourns that could ripple: the likeliest loops, loops of sharp laws, and a brief second visit."""
    likeliest = np.eye(len(laws))[jumps.argmax(axis=1)]
    runs = [list(loop) for loop in closed_classes(likeliest)]
    sharp = np.array([law is not None and np.ptp(law.quantile([0.25, 0.75])) <= 0.1 * law.mean for law in laws])
    among = jumps * np.outer(sharp, sharp)
    runs += [[i] for i in np.flatnonzero(sharp) if reachable(among, among[i] > 0)[i]]
    means = np.array([law.mean if law else np.inf for law in laws])
    runs += [[i, j] for i, j in np.argwhere(among * start[:, None] > 0) if 0 < means[j] < 0.05 * means[i]]
    return [found for run in runs if (found := [law for i in run if (law := laws[i])])]


class _GeneralSojourns(Solver):
    """Given the path, the failures inside modules are Poisson, which gives the count's first two moments."""

    def __init__(self, model: Modules, visits: ModuleVisits, solver: type[SemiMarkovSolver], accuracy: float) -> None:
        laws: list[Law | Residual | None] = [*visits.laws]
        passing, failing, start, module = visits.passing, visits.failing, visits.start, visits.module
        if model.start == "stationary":  # each state gets a twin for the sojourn in progress at time 0
            laws += [Residual(law) if law and law.mean else law for law in visits.laws]
            passing, failing = (np.block([[jumps, 0 * jumps]] * 2) for jumps in (passing, failing))
            start, module = np.append(0 * start, start), np.tile(module, 2)
        kept = np.flatnonzero(reachable(passing + failing, start > 0))
        laws = [laws[state] for state in kept]
        chain = JumpChain(
            quiet=sparse.csr_array(passing[np.ix_(kept, kept)]),
            counted=sparse.csr_array(failing[np.ix_(kept, kept)]),
            start=start[kept],
            mean_sojourn=np.array([law.mean if law else np.inf for law in laws]),
            values={"module": module[kept] + 1.0, "<rate>": np.array(model.failure_rates)[module[kept]]},
            counter=_AT_SWITCHES,
            integral=(_EXPECTED_INSIDE, "<rate>"),
        )
        cycles = _cycles(visits.passing + visits.failing, visits.laws, visits.start)
        self.solver, self.fails_inside = solver(chain, laws, cycles, accuracy), bool(chain.integrand.any())

        interrupted: list[Sojourn | None] = [
            law and Interrupted(law, rate) for law, rate in zip(laws, chain.integrand, strict=True)
        ]
        self.laws, self.unfailing = laws, solver(chain, interrupted, cycles, accuracy)

    def _until_failure(self) -> JumpChain:
        """The chain in which a failure inside a module is a counted jump too, from each law's transform at its rate."""
        chain = self.solver.chain
        through, sojourn = np.ones(len(chain)), chain.mean_sojourn.copy()
        for state, (law, rate) in enumerate(zip(self.laws, chain.integrand, strict=True)):
            if law and rate:  # the first coefficient is the transform at damping + scale/2
                through[state], sojourn[state] = (x[0, 0] for x in law_coefficients([law], Basis(128, rate, rate / 2)))
        kept, inside = sparse.diags_array(through), np.where(chain.integrand > 0, sojourn, 0.0) * chain.integrand
        counted = sparse.csr_array(kept @ chain.counted + sparse.diags_array(inside))
        error = max(chain.sojourn_error, 1e-11)
        return replace(chain, quiet=kept @ chain.quiet, counted=counted, mean_sojourn=sojourn, sojourn_error=error)

    def _first_failure(self, times: Floats) -> Values:
        """As rows, the chances of no failure by each time, and of one."""

        def at_end(_: Bools) -> Values:
            failed = long_run.ever(self._until_failure(), operation(">", _AT_SWITCHES, 0.0))
            return Values(1 - failed.value, failed.error)

        none = operation("==", _AT_SWITCHES, 0.0)
        early = (np.isfinite(times), lambda at: self.unfailing.mean(none, times[at], np.zeros(len(times))[at]))
        value, error = piecewise(times, early, (np.isinf(times), at_end))
        return Values(np.array([value, 1 - value]), np.array([error, error + 2e-16]))

    def _given_path(self, expression: Expression, most_degree: int = 2) -> Expression:
        """The expression's mean given the path."""
        if "failures" not in names(expression) or not self.fails_inside:
            return substituted(expression, {"failures": _AT_SWITCHES})
        degree = total_degree(expression, ["failures"]) if most_degree else math.inf
        if degree > most_degree:
            raise NoAnswerError(
                "with general sojourns it finds the mean and variance of failures, and the first failure"
            )

        def at(count: Expression) -> Expression:
            return substituted(expression, {"failures": count})

        at_mean = at(operation("+", _AT_SWITCHES, _EXPECTED_INSIDE))
        if degree < 2:
            return at_mean
        # The centre of a variance does not change the curvature, and would swamp it in rounding.
        curvature = substituted(operation("-", operation("+", at(0.0), at(2.0)), at(1.0), at(1.0)), {CENTRE: 0.0})
        return operation("+", at_mean, operation("*", 0.5, curvature, _EXPECTED_INSIDE))

    def mean(self, expression: Expression, times: Floats, centre: Floats) -> Values:
        if self.fails_inside and sees_only_first_failure(expression):
            return mean_from_chances(expression, self._first_failure(times), times, centre)
        return self.solver.mean(self._given_path(expression), times, centre)

    def rate(self, expression: Expression, times: Floats) -> Values:
        return self.solver.rate(self._given_path(expression), times)

    def ever(self, condition: Expression, times: Floats) -> Values:
        if self.fails_inside and is_first_failure(condition):
            return self.mean(condition, times, np.zeros(len(times)))
        return self.solver.ever(self._given_path(condition, 0), times)

    def time_to(self, condition: Expression) -> Values:
        if self.fails_inside and is_first_failure(condition):
            return long_run.time_to(self._until_failure(), operation(">", _AT_SWITCHES, 0.0))
        return self.solver.time_to(self._given_path(condition, 0))


def _by_series(model: Modules, solver: type[SemiMarkovSolver], accuracy: float) -> Solver:
    if not (visits := ModuleVisits.of(model)).is_markov:
        return _GeneralSojourns(model, visits, solver, accuracy)
    chain = chain_of(model)
    laws: list[Law | None] = [Exponential(rate=1 / mean) if mean < np.inf else None for mean in chain.mean_sojourn]
    return solver(chain, laws, _cycles(chain.jumps.toarray(), laws, chain.start), accuracy)


def _by_regeneration(model: Modules, accuracy: float) -> Solver:
    """A failure inside a module is a step that leaves the sojourn's clock running."""
    visits = ModuleVisits.of(model)
    if model.start == "stationary":
        raise NoAnswerError("it takes no sojourn that began before time 0")
    means = np.array([law.mean if law else np.inf for law in visits.laws])
    quiet, counted = sparse.csr_array(visits.passing), sparse.csr_array(visits.failing)
    chain = JumpChain(quiet, counted, visits.start, means, {"module": visits.module + 1.0}, "failures")
    graph = graph_of(chain, visits.laws)
    rates = np.array(model.failure_rates)[visits.module] * ~graph.vanishing
    states = np.flatnonzero(rates)
    inside = Steps(states, states, rates[states], states < 0, {"failures": np.ones(len(states))})
    whole = replace(graph, steps=graph.steps.plus(inside))
    return GraphSolver(lambda *_: whole, accuracy)


def methods(model: Modules, accuracy: float) -> Makers:
    return {
        **markov_methods(lambda route: rewarded(MarkovSolver(chain_of(model), route))),
        **series_methods(partial(_by_series, model, accuracy=accuracy)),
        **with_general_laws(model._laws(), partial(_by_regeneration, model, accuracy)),
    }
