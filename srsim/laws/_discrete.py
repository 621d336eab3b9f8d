"""Laws on a finite set of durations."""

from abc import abstractmethod
from typing import TYPE_CHECKING, Annotated, Literal

import numpy as np
from numpy.typing import ArrayLike

from srsim.base.arrays import Floats, Ints
from srsim.base.descriptions import Listed, NonNegative, VectorLike
from srsim.laws._base import Law, Sampler, Transforms, transforms_from_logarithm


class DiscreteLaw(Law):
    """A law whose atoms hold all of its probability."""

    @abstractmethod
    def _atoms(self) -> tuple[Floats, Floats]:
        """The durations in increasing order, and their probabilities."""

    def _count_up_to(self, x: ArrayLike) -> Ints:
        return np.asarray(np.searchsorted(self._atoms()[0], np.asarray(x, dtype=float), side="right"))

    def cdf(self, x: ArrayLike) -> Floats:
        sums = np.cumsum(np.append(0.0, self._atoms()[1]))
        return np.asarray(sums[self._count_up_to(x)] / sums[-1])

    def sf(self, x: ArrayLike) -> Floats:
        sums = np.cumsum(np.append(0.0, self._atoms()[1][::-1]))[::-1]
        return np.asarray(sums[self._count_up_to(x)] / sums[0])

    def pdf(self, x: ArrayLike) -> Floats:
        return np.zeros(np.shape(x))

    def quantile(self, level: ArrayLike) -> Floats:
        values = self._atoms()[0]
        found = values[np.searchsorted(self.cdf(values[:-1]), np.asarray(level, dtype=float))]
        return np.where(np.equal(level, 1), values[-1], found)  # the sums may round to 1 before the last value

    def moment(self, order: int) -> float:
        values, chances = self._atoms()
        return float(chances @ values**order)


class _EquallyLikely(DiscreteLaw):
    """Equal probabilities on a list of durations, which may repeat."""

    @abstractmethod
    def _sorted(self) -> Floats:
        """The durations in increasing order."""

    def cdf(self, x: ArrayLike) -> Floats:
        values = self._sorted()
        return np.asarray(np.searchsorted(values, np.asarray(x, dtype=float), side="right") / len(values))

    def sf(self, x: ArrayLike) -> Floats:
        return 1 - self.cdf(x)  # a whole number of values, so nothing small is lost

    def quantile(self, level: ArrayLike) -> Floats:
        return np.asarray(np.quantile(self._sorted(), np.asarray(level, dtype=float), method="inverted_cdf"))

    def moment(self, order: int) -> float:
        return float(np.mean(self._sorted() ** order))

    def sampler(self, rng: np.random.Generator) -> Sampler:
        values = self._sorted()
        return lambda size=None: values[rng.integers(len(values), size=size)]

    def _atoms(self) -> tuple[Floats, Floats]:
        values, counts = np.unique(self._sorted(), return_counts=True)
        return values, counts / counts.sum()


class Fixed(_EquallyLikely):
    """Always `value`, which may be 0.

    Parameters
    ----------
    value : float
        The duration.

    Examples
    --------
    >>> from srsim import laws
    >>> laws.Fixed(value=2).cdf([1, 2]).tolist()
    [0.0, 1.0]
    """

    law: Literal["fixed"] = "fixed"
    value: NonNegative

    def _sorted(self) -> Floats:
        return np.array([self.value])

    def sampler(self, rng: np.random.Generator) -> Sampler:
        return lambda size=None: self.value if size is None else np.full(size, self.value)

    def _laplace_transforms(self) -> Transforms:
        return lambda s: transforms_from_logarithm(-self.value * s, s)


class Empirical(_EquallyLikely):
    """One of `values`, each as likely as any other. Nothing is interpolated.

    Parameters
    ----------
    values : array_like
        The durations, which may repeat.

    Examples
    --------
    >>> from srsim import laws
    >>> laws.Empirical(values=[1, 1, 4]).mean
    2.0
    """

    law: Literal["empirical"] = "empirical"
    values: Annotated[tuple[NonNegative, ...], Listed]

    if TYPE_CHECKING:

        def __init__(self, *, values: VectorLike) -> None: ...

    def _sorted(self) -> Floats:
        return np.sort(self.values)
