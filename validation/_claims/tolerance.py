"""How large an error in a curve would matter to its user."""

from dataclasses import dataclass

import numpy as np

from srsim.base.arrays import Floats

COMPLEMENT_FACTOR = 5
"""The complement of a probability must be resolved to this many times the tolerance."""
_EXACTLY_ONE = 1e-14
_RELATIVE_NOISE = 1e-11


@dataclass(frozen=True)
class Tolerance:
    """The tolerance `share` applied to one curve, whose largest finite value is `peak`.

    For a probability, `complement` is the largest value of 1 minus the curve. For any other measure it is infinite.
    """

    share: float
    peak: float
    complement: float

    @classmethod
    def of(cls, values: Floats, share: float, *, is_share: bool) -> "Tolerance":
        finite = values[np.isfinite(values)]
        complement = float(np.max(np.abs(1 - finite), initial=0.0)) if is_share else np.inf
        return cls(share, float(np.max(np.abs(finite), initial=0.0)), complement * (complement > _EXACTLY_ONE))

    @property
    def is_near_one(self) -> bool:
        """Whether the complement sets the tolerance. That of a curve which is exactly 1 cannot."""
        return 0 < COMPLEMENT_FACTOR * self.complement < self.peak

    @property
    def rarity(self) -> float:
        """The size of what has to be resolved."""
        return self.complement if self.is_near_one else self.peak

    @property
    def half_width(self) -> float:
        """The widest band that can agree."""
        return self.share * self.rarity * (COMPLEMENT_FACTOR if self.is_near_one else 1)

    @property
    def rounding(self) -> float:
        """The coarsest rounding of a table that can agree. A printed 1.000 says nothing of its complement."""
        return self.half_width * (1 + _RELATIVE_NOISE) if self.complement else 0.0

    @property
    def noise(self) -> float:
        """The error of floating point: a curve of 1.0000000000000002 does not contradict a probability."""
        return min(_RELATIVE_NOISE * self.peak, max(self.half_width / 100, 5e-16 * self.peak))
