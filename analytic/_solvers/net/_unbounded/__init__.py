"""Nets whose markings have no end: the part within some caps, and what the net does beyond them."""

from analytic._solvers.net._unbounded.at_times import attempt_at_times as attempt_at_times
from analytic._solvers.net._unbounded.in_the_end import (
    attempt_ever as attempt_ever,
    attempt_limit as attempt_limit,
    attempt_time_to as attempt_time_to,
)
from analytic._solvers.net._unbounded.moments import by_moments as by_moments
from analytic._solvers.net._unbounded.shape import (
    invariant_bounds as invariant_bounds,
    part_that_moves as part_that_moves,
    ranges as ranges,
)
from analytic._solvers.net._unbounded.stakes import Question as Question
from analytic._solvers.net._unbounded.truncation import Attempt as Attempt, Truncation as Truncation
from analytic._solvers.net._unbounded.widening import Truncations as Truncations, Widening as Widening
