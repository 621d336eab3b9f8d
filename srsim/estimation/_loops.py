"""The compiled loops of the tally. A stretch covers the grid points from `begin` up to, not including, `end`."""

import numpy as np

from srsim.base.arrays import Bools, Floats, Ints
from srsim.base.jit import compiled

_BATCH = 256


@compiled
def locate(edges: Floats, buckets: Ints, per_time: float, crowd: int, time: Floats, index: Ints) -> None:
    """Set `index` to the number of edges below each time: a look-up, then a search among `crowd` edges."""
    # One halving for a whole batch at a time: the searches are independent, so they overlap in the processor.
    for low in range(0, len(time), _BATCH):
        times, found = time[low : low + _BATCH], index[low : low + _BATCH]
        for row in range(len(times)):
            found[row] = buckets[np.uint64(int(min(times[row] * per_time, len(buckets) - 1.0)))]
        count = crowd + 1
        while count > 1:
            half = count >> 1
            for row in range(len(times)):
                found[row] += half * (edges[np.uint64(found[row] + half - 1)] < times[row])
            count -= half


@compiled
def close_stretches(first: Ints, begin: Ints, points: int, end: Ints) -> None:
    """Each stretch ends where the next begins, and a path's last with the grid."""
    for row in range(len(begin) - 1):
        end[row] = begin[row + 1]
    for path in range(1, len(first)):
        end[first[path] - 1] = points


@compiled
def add_hits(begin: Ints, end: Ints, holds: Bools, steps: Ints) -> None:
    """Count the stretches on which something holds in two arrays, of rises and of falls."""
    for row in range(len(holds)):
        steps[0, np.uint64(begin[row])] += holds[row]
        steps[1, np.uint64(end[row])] += holds[row]


@compiled
def add_powers(begin: Ints, end: Ints, level: Floats, steps: Floats) -> None:
    """Add level**p, for p from 1 to 4, to the difference array ``steps[:, p, 0]``."""
    for row in range(len(level)):
        if begin[row] < end[row]:
            rise, fall, term = np.uint64(begin[row]), np.uint64(end[row]), 1.0
            for p in range(1, 5):
                term *= level[row]
                steps[rise, p, 0] += term
                steps[fall, p, 0] -= term


@compiled
def add_mixed_powers(begin: Ints, end: Ints, level: Floats, slope: Floats, steps: Floats) -> None:
    """Add level**p · slope**q, for q ≥ 1 and p + q ≤ 4, to the difference array ``steps[:, p, q]``."""
    for row in range(len(level)):
        if begin[row] < end[row] and slope[row] != 0:
            rise, fall, power = np.uint64(begin[row]), np.uint64(end[row]), 1.0
            for q in range(1, 5):
                term = power = power * slope[row]
                for p in range(5 - q):
                    steps[rise, p, q] += term
                    steps[fall, p, q] -= term
                    term *= level[row]


@compiled
def add_integral(first: Ints, time: Floats, value: Floats, offset: Floats) -> None:
    """Add to `offset` what makes the integral of `value` from 0 to t equal offset + value·t on each stretch."""
    for path in range(len(first) - 1):
        total = 0.0
        for row in range(first[path] + 1, first[path + 1]):
            total += (value[row - 1] - value[row]) * time[row]
            offset[row] += total


@compiled
def pair_up(first: Ints, early_end: Ints, late_end: Ints, starts: Ints, pairs: Ints) -> int:
    """Overlay two sets of stretches of the same paths, and return the number of stretches in the overlay.

    The rows of `pairs` get each stretch's begin and end, and its stretch in either set.
    """
    count = 0
    for path in range(len(first) - 1):
        starts[path] = count
        early = late = first[path]
        point, points = 0, early_end[first[path + 1] - 1]
        while point < points:
            while early_end[early] <= point:
                early += 1
            while late_end[late] <= point:
                late += 1
            end = min(early_end[early], late_end[late])
            pairs[0, count], pairs[1, count], pairs[2, count], pairs[3, count] = point, end, early, late
            point, count = end, count + 1
    starts[len(first) - 1] = count
    return count
