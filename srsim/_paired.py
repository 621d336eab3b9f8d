"""Two models on the same random numbers, and the interval of their difference."""

from collections.abc import Callable, Sequence
from dataclasses import astuple, replace
from functools import reduce

import joblib
import numpy as np

from srsim._blocks import Block, Totals, blocks
from srsim._intervals import Interval, Support, mean_interval
from srsim._run import Run
from srsim._tally.summaries import Moments
from srsim._types import Floats
from srsim.measures._parser import Measure

BATCHES = 200
_ENOUGH_DIFFERENCES = 100


def paired_batches(
    runs: Sequence[Run], replications: int, on_progress: Callable[[int, int], None]
) -> list[list[Totals]]:
    """Each run's totals in up to BATCHES batches of equal size. Batch b has the same tickets in both."""
    count = min(BATCHES, replications // 2)
    size, largest = -(-replications // count), runs[0].job.engine.pace.largest_block
    full = next(block for block in blocks(largest) if block.size == largest)
    pieces = [min(largest, size - start) for start in range(0, size, largest)]

    def batch(number: int) -> list[Totals]:
        # These are a plain run's own blocks, cut short, so srsim.trace can replay any replication.
        later = range(number * len(pieces), (number + 1) * len(pieces))
        own = [Block(full.index + k, full.start + k * largest, largest) for k in later]
        return [reduce(Totals.merged, map(run.job.run, own, pieces)) for run in runs]

    found = [batch(0)]  # here, to compile once and fail early
    workers, jobs = runs[0].job.engine.pace.workers, runs[0].settings.jobs
    parallel = joblib.Parallel(
        n_jobs=jobs or (-1 if workers == "threads" else 1), prefer=workers, return_as="generator"
    )
    try:
        for totals in parallel(joblib.delayed(batch)(number) for number in range(1, count)):
            found.append(totals)
            on_progress(len(found) * size, count * size)
    finally:
        for run in runs:
            run.job.abandoned = True
    return [list(own) for own in zip(*found, strict=True)]


def difference(
    runs: Sequence[Run], batches: Sequence[Sequence[Totals]], measure: Measure, times: Floats, alpha: float
) -> tuple[Interval, Interval, Interval]:
    """The two estimates, and the first minus the second with an interval of level 1 − alpha.

    The batches' differences are independent, so their spread gives the interval, with whatever the shared random
    numbers have cancelled. Where few batches differ, or a variance may be infinite, it is instead the range that
    the two models' own intervals allow.
    """
    a, b = (
        run.estimator.interval(reduce(Totals.merged, own), measure, times, alpha / 2)
        for run, own in zip(runs, batches, strict=True)
    )
    a_by_batch, b_by_batch = (
        np.array([run.estimator.interval(totals, measure, times, 0.5).estimate for totals in own])
        for run, own in zip(runs, batches, strict=True)
    )
    with np.errstate(invalid="ignore"):
        gaps = a_by_batch - b_by_batch
        bounds = Interval(a.estimate - b.estimate, np.hypot(a.stderr, b.stderr), a.low - b.high, a.high - b.low)
    unbounded = np.full(len(times), np.inf)
    paired = mean_interval(
        Moments.of(np.nan_to_num(gaps, posinf=0.0, neginf=0.0)), Support(-unbounded, unbounded, 0 * a.stderr), alpha
    )
    # A rare long duration widens a model's own interval on one side, and the batches may not have met it.
    lopsided = [
        one.high - one.estimate > 2 * (one.estimate - one.low) for one in (a, b) if np.isfinite(one.estimate).all()
    ]
    is_paired = (np.count_nonzero(gaps, axis=0) >= _ENOUGH_DIFFERENCES) & np.isfinite(
        bounds.half_width + bounds.estimate
    )
    is_paired &= ~np.any(lopsided, axis=0)
    # A variance of the whole is not the batches' mean.
    shift = np.where(is_paired, bounds.estimate, 0.0) - paired.estimate
    centred = replace(paired, estimate=bounds.estimate, low=paired.low + shift, high=paired.high + shift)
    return a, b, Interval(*np.where(is_paired, astuple(centred), astuple(bounds)))
