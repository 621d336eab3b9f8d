"""Two models on the same random numbers, and the interval of their difference."""

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import astuple, replace
from functools import reduce

import numpy as np
from scipy import special

from srsim.base import abandoning
from srsim.base.arrays import Floats
from srsim.estimation import Interval, Moments, Support, Totals, mean_interval
from srsim.measures import Measure
from srsim.running._blocks import Block, blocks
from srsim.running._job import Job
from srsim.running._run import Run

BATCHES = 200
_ENOUGH_DIFFERENCES = 100
_DIVERGENCE = 3  # standard deviations of one replication


def _batch(jobs: Sequence[Job], number: int, size: int) -> list[Totals]:
    """These are a plain run's own blocks, cut short, so srsim.trace can replay any replication."""
    largest = jobs[0].pace.largest_block
    full = next(block for block in blocks(largest) if block.size == largest)
    pieces = [min(largest, size - start) for start in range(0, size, largest)]
    later = range(number * len(pieces), (number + 1) * len(pieces))
    own = [Block(full.index + k, full.start + k * largest, largest) for k in later]
    return [reduce(Totals.merged, map(job.run, own, pieces)) for job in jobs]


def paired_batches(runs: Sequence[Run], replications: int, on_batch: Callable[[list[Totals], int], None]) -> None:
    """Report up to BATCHES equal batches, each as both runs' totals on the same seeds, with the size of the whole."""
    jobs, count = [run.job for run in runs], min(BATCHES, replications // 2)
    size, scheduler = -(-replications // count), runs[0].new_scheduler()
    results = scheduler.results(_batch, (((jobs, number, size), size) for number in range(count)), count * size)
    with closing(results), abandoning(*jobs):
        for batch in results:
            on_batch(batch, count * size)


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
    if any(run.objection(reduce(Totals.merged, own), measure) for run, own in zip(runs, batches, strict=True)):
        is_paired &= np.isfinite(times)
    # Close models differ a little on every path and a lot on a few, which the sample may lack. Such a pair is about as
    # far apart as two independent paths are, and the score interval allows for a jump of that size.
    count = sum(totals.replications for totals in batches[0])
    unseen = special.ndtri(alpha / 2) ** 2 * _DIVERGENCE * np.maximum(a.stderr, b.stderr) / (2 * count**0.5)
    below, above = (unseen + np.hypot(unseen, end - paired.estimate) for end in (paired.low, paired.high))
    centre = np.where(is_paired, bounds.estimate, 0.0)  # a variance of the whole is not the batches' mean
    centred = replace(paired, estimate=bounds.estimate, low=centre - below, high=centre + above)
    return a, b, Interval(*np.where(is_paired, astuple(centred), astuple(bounds)))
