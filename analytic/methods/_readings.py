"""Values read from series, with the traces from which their errors are estimated."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import TypeAlias

import numpy as np

from analytic.methods._solver import Values
from srsim.base.arrays import Array, Floats, Ints

_MOST_TIMES = 1000

Reading: TypeAlias = Array
"""Four rows: the value; two signed measures of the detail that is not resolved; and a bound on rounding."""


class SeriesReader(ABC):
    """Reads series at some times."""

    @abstractmethod
    def read(self, series: Floats) -> Reading:
        """The reading of each series (rows) at each time."""

    def weighted(self, series: Floats, weights: Floats) -> Reading:
        """The reading of the series' weighted sum. The weights have one column, or one a time."""
        used = weights.any(axis=1)
        reading, weights = self.read(series[used]), weights[used]
        return np.concatenate([(reading[:3] * weights).sum(axis=1), [(reading[3] * np.abs(weights)).sum(axis=0)]])


def _bands(times: Floats) -> Iterator[Ints]:
    order = np.argsort(-times)
    while len(order):
        size = int(np.count_nonzero(times[order[:_MOST_TIMES]] > times[order[0]] / 8))
        yield order[:size]
        order = order[size:]


def by_bands(times: Floats, solve: Callable[[Ints], Values]) -> Values:
    """Values at positive times, on the last axis, from the indices of one band (T/8, T] after another, latest first."""
    bands = list(_bands(times))
    order = np.argsort(np.concatenate(bands))
    return Values(*(np.concatenate(part, axis=-1)[..., order] for part in zip(*map(solve, bands), strict=True)))
