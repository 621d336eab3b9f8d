"""Long-run averages, and first passages over all time. They need only the jumps and the mean sojourns."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import count
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse

from analytic._markov.chain import JumpChain, check_levels
from analytic._markov.reward import Reward, Target
from analytic._markov.visits import Solves
from analytic.methods import CENTRE, UndefinedError, Values
from srsim.base import NoAnswerError
from srsim.base.arrays import Bools, Floats, Ints
from srsim.base.chains import closed_classes, reachable, reaching
from srsim.formulas import (
    Expression,
    NotRationalError,
    Operation,
    Ratio,
    Variable,
    comparisons,
    evaluate,
    names,
    total_degree,
)

_NEGLIGIBLE = 1e-200  # probability that has not yet ended, at which levels are followed no further
_NO_LIMIT = "it finds no limit at t = inf; ask for a large finite time"


def _summed(chain: JumpChain, terms: list[float], solves: Solves) -> Values:
    """A sum of terms that each carry the rounding of one pass over the chain, without cancellation."""
    if np.inf in terms and -np.inf in terms:
        raise NoAnswerError(_NO_LIMIT)
    size, relative = (
        sum(map(abs, terms), 0.0),
        1e-15 * (10 + min(len(chain), 1000) + len(terms)) + 2 * (chain.sojourn_error + solves.error),
    )
    return Values(np.array([sum(terms, 0.0)]), np.array([relative * size if size < np.inf else 0.0]))


@dataclass(frozen=True, eq=False)
class _Passage:
    """What happens at one level before the target: visits, and the probabilities of hitting and of being lost."""

    visits: Floats
    hit: float
    lost: bool


def _passages(chain: JumpChain, target: Target, solves: Solves) -> Iterator[_Passage]:
    entering, leaks = chain.start, chain.counted.sum(axis=1)
    known: dict[bytes, tuple[Bools, Callable[[Floats], Floats]]] = {}
    for level in count():
        check_levels(level, chain.counter)
        lumped, holds = level == target.lumped_from, target.holds(level)
        jumps = chain.jumps if lumped else chain.quiet
        if lumped or holds.tobytes() not in known:
            leads_on = reaching(jumps, holds if lumped else holds | (leaks > 0))
            known = {holds.tobytes(): (leads_on, solves.visits(jumps, leads_on & ~holds, 0.0 if lumped else leaks))}
        leads_on, solve = known[holds.tobytes()]
        visits = solve(entering)
        arriving = entering + visits @ jumps
        # Whether a dead end can be entered is a matter of the graph; its probability may have underflowed.
        possible = reachable(sparse.diags_array(1.0 * ~holds) @ jumps, entering > 0) if not leads_on.all() else holds
        yield _Passage(visits, float(arriving[holds].sum()), bool((possible & ~leads_on).any()))
        entering = visits @ chain.counted
        if lumped or entering.sum() < _NEGLIGIBLE:
            return


def ever(chain: JumpChain, condition: Expression) -> Values:
    """The probability that the condition ever holds."""
    solves = Solves()
    return _summed(chain, [passage.hit for passage in _passages(chain, Target(condition, chain), solves)], solves)


def time_to(chain: JumpChain, condition: Expression) -> Values:
    """The mean time until the condition holds, which is inf if it may never."""
    spent, solves = [], Solves()
    for passage in _passages(chain, Target(condition, chain), solves):
        if passage.lost:
            return Values(np.full(1, np.inf), np.zeros(1))
        visited = passage.visits > 0
        spent.append(float(passage.visits[visited] @ chain.mean_sojourn[visited]))
    return _summed(chain, spent, solves)


@dataclass(frozen=True, eq=False)
class _Ending:
    """A closed class: the share of time in each of its states, and the slopes of the counter and the integral."""

    states: Ints
    shares: Floats
    periodic: bool
    counts: bool
    count_rate: float
    integral_rate: float


def _ending(chain: JumpChain, states: Ints, solves: Solves) -> _Ending:
    counted, sojourn = chain.counted[states].sum(axis=1), chain.mean_sojourn[states]
    jumps = chain.jumps[states][:, states]
    visits = solves.stationary(jumps)
    if np.isinf(sojourn).sum() > 1:
        raise NoAnswerError("the system cycles for ever through several durations of infinite mean, so " + _NO_LIMIT)
    periodic = bool(np.broadcast_to(chain.on_lattice, len(chain))[states].all())
    cycle = float(visits @ sojourn)
    shares = visits * sojourn / cycle if cycle < np.inf else np.isinf(sojourn).astype(float)
    integral_rate = float(shares @ chain.integrand[states])
    return _Ending(states, shares, periodic, bool(counted.any()), float(visits @ counted) / cycle, integral_rate)


class Fate:
    """Where a chain ends up. It is the same for every expression, and may take long to find."""

    def __init__(self, chain: JumpChain) -> None:
        self.solves, possible = Solves(), reachable(chain.jumps, chain.start > 0)
        closed = closed_classes(chain.jumps)
        self.passing = np.ones(len(chain), dtype=bool)
        self.passing[np.concatenate(closed)] = False
        self.classes = [states for states in closed if possible[states[0]]]
        self.larger = [_ending(chain, states, self.solves) for states in self.classes if len(states) > 1]
        self.through = self.solves.visits(chain.jumps, self.passing)
        self.arriving = chain.start + self.through(chain.start) @ chain.jumps
        self.law = np.where(self.passing, 0.0, self.arriving)
        for ending in self.larger:
            self.law[ending.states] = self.arriving[ending.states].sum() * ending.shares


_FATES: WeakKeyDictionary[JumpChain, Fate] = WeakKeyDictionary()


def fate(chain: JumpChain) -> Fate:
    if chain not in _FATES:
        _FATES[chain] = Fate(chain)
    return _FATES[chain]


def law(chain: JumpChain) -> Floats:
    """The long-run share of time in each state."""
    return fate(chain).law


class _Limit:
    """The limit of a mean: the path ends in a closed class, with a final count unless that class counts on."""

    def __init__(self, chain: JumpChain, expression: Expression, centre: float) -> None:
        self.chain, self.expression, self.centre = chain, expression, centre
        self.fate = fate(chain)
        self.solves, self.passing, self.through = self.fate.solves, self.fate.passing, self.fate.through
        self.cancellation = 0.0

    @cached_property
    def endings(self) -> list[_Ending]:
        single = [_ending(self.chain, states, self.solves) for states in self.fate.classes if len(states) == 1]
        return self.fate.larger + single

    def values(self) -> Values:
        chain = self.chain
        if chain.tail_index < np.inf and self._growth() >= chain.tail_index:
            raise NoAnswerError("a law's tail is too heavy for an expression that grows with t, so " + _NO_LIMIT)
        arriving = self.fate.arriving
        if names(self.expression).isdisjoint({"t", chain.integral[0], chain.counter}):
            return self._of_state()
        by_count = chain.counter in names(self.expression)
        final = [ending for ending in self.endings if by_count and not ending.counts]
        terms = [
            float(arriving[ending.states].sum() * self._in_ending(ending, 0.0))
            for ending in self.endings
            if ending not in final
        ]
        terms += self._by_final_count(final) if final else []
        value, error = _summed(chain, terms, self.solves)
        return Values(value, error + self.cancellation)

    def _of_state(self) -> Values:
        law = self.fate.law
        held = np.flatnonzero(law)
        weights = evaluate(self.expression, {**self.chain.observed(self.expression, held), CENTRE: self.centre})
        if not np.isfinite(terms := law[held] * weights).all():
            raise UndefinedError(np.inf)
        return _summed(self.chain, [float(terms[terms > 0].sum()), float(terms[terms < 0].sum())], self.solves)

    def _growth(self) -> int:
        """The power of t by which the expression may grow during one long sojourn."""
        if names(self.expression).isdisjoint({"t", self.chain.integral[0]}):
            return 0
        moving = dict.fromkeys(("t", self.chain.integral[0], self.chain.counter), (0.0, 1.0))
        ratio = _ratio(Variable(moving, dict.fromkeys(names(self.expression), 1.0)), self.expression)
        return len(ratio.top) - len(ratio.bottom)

    def _by_final_count(self, endings: list[_Ending]) -> list[float]:
        chain = self.chain
        if self.expression == Operation("/", (chain.counter, "t")):  # a count that ends has no long-run rate
            return []
        uses_time = not names(self.expression).isdisjoint({"t", chain.integral[0]})
        reward = None if uses_time else Reward(self.expression, chain, np.zeros(1), np.array([self.centre]))
        ends = np.isin(np.arange(len(chain)), np.concatenate([ending.states for ending in endings]))
        may_end = reaching(chain.jumps, ends)
        one_level = self.solves.visits(chain.quiet, self.passing, chain.counted.sum(axis=1))
        entering, terms = chain.start, []
        for level in count():
            check_levels(level, chain.counter)
            if reward and level == reward.lumped_from:
                for weights in reward.weights(level)[:, 0]:  # each pass turns one binomial moment into the next
                    visits = self.through(entering)
                    arriving = entering + visits @ chain.jumps
                    terms += [_expected(e, arriving, weights[e.states, 0]) for e in endings]
                    entering = visits @ chain.counted
                return terms
            visits = one_level(entering)
            arriving = entering + visits @ chain.quiet
            terms += [mass * self._in_ending(e, level) for e in endings if (mass := arriving[e.states].sum())]
            entering = visits @ chain.counted
            if (left := entering[may_end].sum()) < _NEGLIGIBLE:
                if left and sum(map(abs, terms[-10:])) > 1e-16 * sum(map(abs, terms)) and level > 20:
                    raise NoAnswerError("the expression grows almost as fast as its probability falls, so " + _NO_LIMIT)
                return terms
        raise AssertionError

    def _in_ending(self, ending: _Ending, level: float) -> float:
        """The expression's limit in a closed class, where the counter and the integral follow straight lines.

        They do so only up to a random offset, or to fluctuations, so the limit must not notice a nudge.
        """
        chain, steady = self.chain, np.ptp(self.chain.integrand[ending.states]) == 0
        nudge = 0.0 if steady else 1e-9
        moving_names = {"t", chain.integral[0], *([chain.counter] if ending.counts else [])}
        # Each comparison's gap must settle too, or the comparison hangs on the offset.
        wanted = [self.expression, *(Operation("-", part.operands) for part in comparisons(self.expression))]

        def limit(count_offset: float, count_sign: int, integral_offset: float, integral_sign: int) -> Floats:
            count_line = (count_offset, ending.count_rate * (1 + 1e-9 * count_sign) or 1e-100)
            moving = {
                "t": (0.0, 1.0),
                chain.integral[0]: (integral_offset, ending.integral_rate * (1 + nudge * integral_sign)),
                **({chain.counter: count_line} if ending.counts else {}),
            }
            fixed = chain.observed(self.expression, ending.states)
            variable = Variable(moving, {**fixed, chain.counter: level, CENTRE: self.centre})
            found = [np.broadcast_to(_ratio(variable, part).limit(), ending.shares.shape) for part in wanted]
            return np.array(found)[:, ending.shares > 0]

        limits = limit(0.0, 0, 0.0, 0)
        nudged = [limit(0.7 * a, a, 1e30 * b, b) for a in (-1, 1) for b in (-1, 1)]
        is_settled = np.allclose(nudged, limits, rtol=1e-6, atol=1e-15, equal_nan=True)
        if not is_settled and nudge and len(wanted) == 1 and self._is_linear_in_integral():
            # A small difference such as 1 − uptime/t follows the nudge in proportion, and rounding likewise.
            with np.errstate(invalid="ignore"):
                slope = float(np.abs(np.array(nudged) - limits).max()) / nudge
            if is_settled := bool(np.isfinite(slope)):
                self.cancellation = max(self.cancellation, _summed(chain, [slope], self.solves).error[0])
        if is_settled:
            return _in_class(ending, limits[0], undefined_if_infinite=names(self.expression).isdisjoint(moving_names))
        if steady and len(self.endings) == 1 and self._is_linear_in_integral():
            return _in_class(ending, limit(0.0, 0, self._mean_offset(ending), 0)[0], undefined_if_infinite=False)
        raise NoAnswerError(_NO_LIMIT)

    def _is_linear_in_integral(self) -> bool:
        if self.chain.counter in names(self.expression):
            return False
        return total_degree(self.expression, [self.chain.integral[0]]) == 1

    def _mean_offset(self, ending: _Ending) -> float:
        """The mean of the integral less its final slope times t: minus the total downtime, say."""
        excess = self.through(self.chain.start) * (self.chain.integrand - ending.integral_rate)
        return float(excess[excess != 0] @ self.chain.mean_sojourn[excess != 0])


def _ratio(variable: Variable, expression: Expression) -> Ratio:
    try:
        return variable.ratio(expression, eventually=True)
    except NotRationalError:
        raise NoAnswerError(_NO_LIMIT) from None


def _in_class(ending: _Ending, limits: Floats, *, undefined_if_infinite: bool) -> float:
    if np.isnan(limits).any() or (undefined_if_infinite and np.isinf(limits).any()):
        raise UndefinedError(np.inf)
    if ending.counts and not ending.count_rate:  # the counter's slope only stood for "slower than any line"
        limits = np.where(np.abs(limits) < 1e-90, 0.0, limits)
    return _averaged(ending, limits)


def _expected(ending: _Ending, arriving: Floats, weights: Floats) -> float:
    mass = float(arriving[ending.states].sum())
    return mass and mass * _in_class(ending, weights[ending.shares > 0], undefined_if_infinite=True)


def _averaged(ending: _Ending, values: Floats) -> float:
    """The long-run mean of values on the states that take a share of the time."""
    if (values == values[0]).all():
        return float(values[0])
    if values.max() == np.inf == -values.min():
        raise NoAnswerError(_NO_LIMIT)
    return float(values @ ending.shares[ending.shares > 0])


def mean(chain: JumpChain, expression: Expression, centre: float = 0.0) -> Values:
    """The limit of the expression's mean."""
    return _Limit(chain, expression, centre).values()


def spreads_for_ever(chain: JumpChain, name: str) -> bool:
    """Whether the variance of the counter or of the integral is sure to grow without bound."""
    endings = _Limit(chain, name, 0.0).endings
    if name == chain.counter:
        return any(ending.counts and not ending.periodic for ending in endings)
    integrands = [chain.integrand[ending.states] for ending in endings]
    varies = [np.ptp(values) > 0 for values in integrands]
    if any(varies):
        return any(one and not ending.periodic for one, ending in zip(varies, endings, strict=True))
    return len({values[0] for values in integrands}) > 1


def rate(chain: JumpChain, expression: Expression) -> Values:
    """The long-run rate, which is the limit of the mean over t."""
    return mean(chain, Operation("/", (expression, "t")))
