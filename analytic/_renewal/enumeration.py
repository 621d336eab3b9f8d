"""A semi-Markov process whose durations are all discrete, by following every path and merging those that meet."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from analytic._markov import Reward, RewardAt, Target, TooMuchWorkError, long_run
from analytic._renewal.semi_markov import SemiMarkovSolver
from analytic.methods import CENTRE, UndefinedError, Values, piecewise, underlying
from srsim.base import NoAnswerError, limit, past_limit
from srsim.base.arrays import EPSILON, SAME_INSTANT, Array, Floats, Ints
from srsim.formulas import COMPARISONS, Expression, clock, comparisons, evaluate, is_defined, names, operation, tied
from srsim.laws import DiscreteLaw

_MOST_PATHS = 200_000
_STEP_WORK, _PATH_WORK = 300_000, 300  # in operations, for one jump of all paths
_NEGLIGIBLE, _COMPLEX_STEP = 1e-40, 1e-100


class _Paths(NamedTuple):
    """Paths that have each just entered a state. `progress` has columns for the time, counter and integral."""

    state: Ints
    progress: Floats
    chance: Floats

    def at(self, rows: Array) -> "_Paths":
        return _Paths(self.state[rows], self.progress[rows], self.chance[rows])


def _ranges(first: Ints, last: Ints) -> tuple[Ints, Ints]:
    """Every number from each `first` up to its `last`, with the index of the range that it is in."""
    owner = np.repeat(np.arange(len(first)), last - first)
    return owner, np.arange(len(owner)) + (last - np.cumsum(last - first))[owner]


def merged(points: Floats, chances: Floats) -> tuple[Ints, Floats]:
    """One row for each set of rows that are equal but for rounding, and the set's chance."""
    fractions, powers = np.frexp(points)
    keys = np.ldexp(np.round(fractions, 14), powers).reshape(len(chances), -1)
    order = np.lexsort(keys.T[::-1])
    firsts = np.flatnonzero(np.diff(keys[order], axis=0, prepend=-1.0).any(axis=1))
    return order[firsts], np.add.reduceat(chances[order], firsts)


class EnumerationSolver(SemiMarkovSolver):
    """Exact but for rounding, at jumps and kinks too, and whether or not the durations have a common span."""

    def _at_positive_times(self, reward_at: RewardAt, times: Floats, slope: bool) -> Values:
        """Rates and first passages. Means take a way of their own, which needs no polynomial in the integral."""
        reward = reward_at(np.arange(len(times)))
        function = "ever" if isinstance(reward, Target) else "rate"
        return self._in_order(reward.expression, times, np.zeros(len(times)), function)

    @cached_property
    def _moves(self) -> tuple[Ints, _Paths]:
        """Every way to leave a state, as a path of one jump, and where the ways of each state begin."""
        chain, found = self.chain, []
        if not all(isinstance(underlying(law), DiscreteLaw) for law in self.laws if law):
            raise NoAnswerError("it needs fixed or empirical durations")
        if not all(isinstance(law, DiscreteLaw) for law in self.laws if law):
            raise NoAnswerError("it takes no duration that began before time 0, or that a failure may cut short")
        jumps = sparse.hstack([chain.quiet, chain.counted], format="csr")
        jumps.eliminate_zeros()
        for state, law in enumerate(self.laws):
            if not isinstance(law, DiscreteLaw):
                found.append(np.array([[state, np.inf, 0.0, 0.0, 1.0]]))
                continue
            row, (durations, chances) = slice(*jumps.indptr[state : state + 2]), law._atoms()
            counted, target = np.divmod(jumps.indices[row, None], len(chain))
            columns = (target, durations, counted, durations * chain.integrand[state], jumps.data[row, None] * chances)
            found.append(np.reshape(np.broadcast_arrays(*columns), (5, -1)).T)
        table = np.concatenate(found)
        return np.cumsum([0, *map(len, found)]), _Paths(table[:, 0].astype(int), table[:, 1:4], table[:, 4])

    @cached_property
    def _laps(self) -> Floats:
        """For each state on a loop with no choice: the progress in one turn of it. For any other, 0."""
        (firsts, moves), laps = self._moves, np.zeros((len(self.chain), 3))
        is_sure = (np.diff(firsts) == 1) & np.isfinite(moves.progress[firsts[:-1], 0])
        unseen = set(np.flatnonzero(is_sure).tolist())
        while unseen:
            trail = [unseen.pop()]
            while (following := int(moves.state[firsts[trail[-1]]])) in unseen:
                unseen.remove(following)
                trail.append(following)
            if following in trail:
                loop = trail[trail.index(following) :]
                laps[loop] = moves.progress[firsts[loop]].sum(axis=0)
        return laps

    def _followed(self, expression: Expression, times: Floats, centre: Floats, function: str) -> Values:
        """The "mean" or the "rate" of an expression, or whether it "ever" holds, at increasing finite times."""
        chain, (firsts, moves) = self.chain, self._moves
        is_kept = np.array([True, *(name in names(expression) for name in (chain.counter, chain.integral[0]))])
        start = np.flatnonzero(chain.start)
        paths, reach = _Paths(start, np.zeros((len(start), 3)), chain.start[start]), times * (1 + SAME_INSTANT)
        sums, work, jumps = np.zeros((3, len(times))), 0, 0
        while len(paths.state):
            if function != "ever":  # whole turns of a sure loop are skipped, up to the next time that is asked for
                laps, entry = self._laps[paths.state], paths.progress[:, 0]
                ahead = reach[np.searchsorted(reach, entry)] - entry
                turns = np.floor(np.divide(ahead, laps[:, 0], out=np.zeros(len(entry)), where=laps[:, 0] > 0)) - 1
                paths = paths._replace(progress=paths.progress + turns.clip(0)[:, None] * laps * is_kept)
            if (count := int(np.diff(firsts)[paths.state].sum())) > _MOST_PATHS:
                raise NoAnswerError(f"the paths take more than {_MOST_PATHS:,} different courses")
            work += _STEP_WORK + _PATH_WORK * count
            # Unless turns are skipped, the pace so far tells early whether the end is out of reach.
            is_steady = function == "ever" or not self._laps.any()
            is_slow = is_steady and work * reach[-1] > limit("work") * paths.progress[:, 0].min()
            if work > limit("work") / (50 if is_slow else 1):
                raise TooMuchWorkError(f"it would take more operations than {past_limit('work')}")
            owner, move = _ranges(firsts[paths.state], firsts[paths.state + 1])
            paths, step = paths.at(owner), moves.at(move)
            paths, after = paths._replace(chance=paths.chance * step.chance), paths.progress + step.progress * is_kept
            if function == "ever":
                after[np.broadcast_to(evaluate(expression, self._observed(expression, paths)), len(after)), 0] = np.inf
            owner, index = _ranges(np.searchsorted(reach, paths.progress[:, 0]), np.searchsorted(reach, after[:, 0]))
            terms = self._terms(expression, paths.at(owner), times[index], centre[index], function)
            sums += [np.bincount(index, row, minlength=len(times)) for row in terms]
            goes_on = (after[:, 0] <= reach[-1]) & (paths.chance > _NEGLIGIBLE)
            paths = _Paths(step.state, after, paths.chance).at(goes_on)
            if len(paths.state) > 1:
                rows, chances = merged(np.column_stack([paths.state, paths.progress]), paths.chance)
                paths = paths.at(rows)._replace(chance=chances)
            jumps += 1
        value, size, sensitivity = sums
        return Values(value, (10 + jumps) * (8 * EPSILON * size + 2e-14 / SAME_INSTANT * sensitivity) + 1e-30)

    def _observed(self, expression: Expression, paths: _Paths) -> dict[str, Floats]:
        return {**self.chain.observed(expression, paths.state), self.chain.counter: paths.progress[:, 1]}

    def _terms(
        self, expression: Expression, paths: _Paths, times: Floats, centre: Floats, function: str
    ) -> tuple[Floats, ...]:
        """Each path's share in the mean at its time, the size of that, and what a nudge of the integral changes."""
        t, name = clock(expression, times), self.chain.integral[0]
        integral = paths.progress[:, 2] + self.chain.integrand[paths.state] * (t - paths.progress[:, 0]).clip(0)
        fixed = {**self._observed(expression, paths), "t": t, CENTRE: centre, name: integral}
        nudged = {**fixed, name: integral + SAME_INSTANT * t}
        # As in the engines, an integral this close to a threshold equals it.
        truths = {}
        for part in comparisons(expression):
            gap, moved = (evaluate(operation("-", *part.operands), values) for values in (fixed, nudged))
            is_moving = np.isfinite(gap) & (gap != moved)
            as_tied = COMPARISONS[part.symbol](tied(gap, moved), 0)
            truths[part] = np.where(is_moving, as_tied, evaluate(part, fixed))
        if function == "rate":  # from the right, where a path does not jump
            for values in (fixed, nudged):
                values["t"] = t + 1j * _COMPLEX_STEP
                values[name] = values[name] + 1j * _COMPLEX_STEP * self.chain.integrand[paths.state]
        value, moved = (evaluate(expression, values, truths.get) * 1.0 for values in (fixed, nudged))
        if not (defined := np.broadcast_to(is_defined(value), len(t))).all():
            raise UndefinedError(times[defined.argmin()])
        if function == "rate":
            value, moved = value.imag / _COMPLEX_STEP, moved.imag / _COMPLEX_STEP
        return paths.chance * value, paths.chance * np.abs(value), paths.chance * np.abs(moved - value)

    def _in_order(self, expression: Expression, times: Floats, centre: Floats, function: str) -> Values:
        order = np.argsort(times)
        return Values(
            *np.array(self._followed(expression, times[order], centre[order], function))[:, np.argsort(order)]
        )

    def mean(self, expression: Expression, times: Floats, centre: Floats) -> Values:
        return piecewise(
            times,
            (times == np.inf, lambda at: long_run.mean(self.chain, expression, centre[at][0])),
            (times < np.inf, lambda at: self._in_order(expression, times[at], centre[at], "mean")),
        )

    def _at_zero(self, reward: Reward, slope: bool) -> Values:
        return self._at_positive_times(lambda _: reward, np.zeros(1), slope)

    def _check_reach(self, expression: Expression, times: Floats) -> None:
        """Counts are not followed level by level, so they may be of any size."""
