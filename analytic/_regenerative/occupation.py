"""The distribution of a Markov chain's accumulated reward. Only non-negative numbers are added and multiplied."""

import numpy as np
from scipy import sparse, special

from analytic._markov import STEP_OVERHEAD, transient
from analytic._regenerative.dynamics import Dynamics
from analytic._regenerative.flows import check_work, poisson, poisson_reach
from analytic.methods import Values
from srsim.base.arrays import EPSILON, SAME_INSTANT, Bools, Floats


def snapped(levels: Floats, bounds: Floats, times: Floats) -> Floats:
    """The bounds over their times. As in the engines, one that is within rounding of a level equals it."""
    averages = bounds / times
    nearest = levels[np.abs(averages[:, None] - levels).argmin(axis=1)]
    return np.where(np.abs(averages - nearest) <= SAME_INSTANT * np.abs(levels).max(), nearest, averages)


def markov_exceeds(
    dynamics: Dynamics, rate: Floats, bounds: Floats, times: Floats, *, or_equal: bool, by_state: bool
) -> Values:
    """The chance that the reward is above its bound at each positive time: in each state, or else in one column."""
    levels, columns = np.unique(rate), dynamics.size if by_state else 1
    averages, value, error = snapped(levels, bounds, times), *np.zeros((2, len(times), columns))
    if (inner := (averages >= levels[0]) & (averages < levels[-1])).any():
        if len(levels) == 2 and not by_state:
            found = _two_levels(
                dynamics, rate == levels[1], (averages[inner] - levels[0]) / np.ptp(levels), times[inner]
            )
        else:
            found = _many_levels(dynamics, rate, averages[inner], times[inner])
        value[inner], error[inner] = found if by_state else np.sum(found, axis=2, keepdims=True)
    # The reward equals a level times t only on the paths that never leave that level.
    staying = [(averages == level, rate == level) for level in levels if or_equal]
    for at, states in [(averages < levels[0], rate == rate), *staying]:
        if at.any():
            found = _within(dynamics, states, times[at])
            value[at], error[at] = np.add(
                (value[at], error[at]), found if by_state else np.sum(found, axis=2, keepdims=True)
            )
    return Values(value, error)


def _within(dynamics: Dynamics, states: Bools, times: Floats) -> Values:
    """The law of the paths that have not left these states."""
    stopped = sparse.csr_array(sparse.diags_array(1.0 * states) @ dynamics.generator)
    return Values(*(np.array(transient(stopped, dynamics.start, dynamics.blocks, times)) * states))


def _with_rounding(value: Floats, steps: int) -> Values:
    return Values(value, EPSILON * (50 + 4 * steps * np.log(2 + steps)) * value + 1e-21)


def _two_levels(dynamics: Dynamics, is_high: Bools, shares: Floats, times: Floats) -> Values:
    """The chance of more than these shares of the time in the high states.

    Each level is uniformized on its own time (after Rubino and Sericola, 1993). The high time passes its bound first if
    the chain waits for a high step that does not come within that bound, having had all its low steps within theirs.
    So the cost follows the steps that fit in the bounds, and fast repairs of rare failures cost little.
    """
    speeds = -dynamics.generator.diagonal()
    high, low = (speeds[states].max() or 1 / times.max() for states in (is_high, ~is_high))
    means = high * shares * times, low * (1 - shares) * times
    highs, lows = (int(poisson_reach(mean.max())) for mean in means)
    check_work(
        (highs + lows)
        * (min(highs, lows) * (dynamics.generator.nnz + 4 * (dynamics.size + len(times))) + 5 * STEP_OVERHEAD)
    )
    step = sparse.diags_array(1 / np.where(is_high, high, low)) @ dynamics.generator + sparse.eye_array(dynamics.size)
    after_high, after_low = ((sparse.diags_array(1.0 * states) @ step).T.tocsr() for states in (is_high, ~is_high))
    exactly, at_least = poisson(np.arange(highs), means[0]), np.ones((len(times), lows))
    at_least[:, 1:] = special.gammainc(np.arange(1, lows), means[1][:, None])
    mass, first, total = dynamics.start[:, None], 0, np.zeros(len(times))  # a column for each number of high steps
    for steps in range(highs + lows - 1):
        taken = first + np.arange(mass.shape[1])
        total += (exactly[:, taken] * at_least[:, steps - taken]) @ (is_high @ mass)
        onward = np.zeros((dynamics.size, mass.shape[1] + 1))
        onward[:, :-1] = after_low @ mass
        onward[:, 1:] += after_high @ mass
        onward[onward < 1e-280] = 0.0  # subnormal numbers are very slow
        spent = int(steps + 1 - first >= lows)
        mass, first = onward[:, spent : highs - first], first + spent
    return _with_rounding(total[:, None], highs + lows)


def _many_levels(dynamics: Dynamics, rate: Floats, averages: Floats, times: Floats) -> Values:
    """The chance in each state of an average reward above these, by the recursion of Sericola (2000).

    Given n steps, it is a polynomial between any two levels. ``terms[j, state, k]`` are its Bernstein coefficients.
    """
    from scipy.signal import lfilter  # slow to import

    levels, speed = np.unique(rate), -dynamics.generator.diagonal().min() or 1 / times.max()
    most, gaps, members = int(poisson_reach(speed * times.max())), np.diff(levels), [rate == level for level in levels]
    check_work(
        most * len(gaps) * (most * (dynamics.generator.nnz + 10 * dynamics.size) / 2 + 5 * len(levels) * STEP_OVERHEAD)
    )
    step = sparse.csr_array(dynamics.generator.T / speed + sparse.eye_array(dynamics.size))
    between = levels.searchsorted(averages, "right") - 1
    place = (averages - levels[between]) / gaps[between]
    law, terms, total = dynamics.start, np.zeros((len(gaps), dynamics.size, 0)), np.zeros((len(times), dynamics.size))
    for steps in range(most):
        earlier, terms = [step @ own for own in terms], np.zeros((len(gaps), dynamics.size, steps + 1))
        for index, (level, states) in enumerate(zip(levels, members, strict=True)):
            for order, edge, intervals in (
                (1, law[states], range(index)),
                (-1, 0 * law[states], range(len(gaps) - 1, index - 1, -1)),
            ):
                for j in intervals:
                    share = gaps[j] / abs(level - levels[j + (order < 0)])
                    row = lfilter([1.0], [1.0, share - 1], np.column_stack([edge, share * earlier[j][states, ::order]]))
                    terms[j, states], edge = row[:, ::order], row[:, -1]
        counts = np.arange(steps + 1)
        for at in np.flatnonzero(np.abs(steps - speed * times) < poisson_reach(steps) - steps + 30):
            rising, falling = (poisson(counts, np.array(speed * times[at] * x)) for x in (place[at], 1 - place[at]))
            total[at] += terms[between[at]] @ (rising * falling[::-1])
        law = step @ law
    return _with_rounding(total, most)
