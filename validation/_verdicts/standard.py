"""What a verdict is held to."""

from dataclasses import dataclass
from typing import Any

from srsim.base import fraction

ALPHA = 0.001
TOLERANCE = 0.02


@dataclass(frozen=True)
class Standard:
    """The chance of a false alarm, the widest band that may agree, and the method that gives the curves."""

    alpha: float
    tolerance: float
    method: str

    @classmethod
    def of(cls, alpha: Any, tolerance: Any = TOLERANCE, method: str = "auto") -> "Standard":
        return cls(fraction(alpha, "alpha"), fraction(tolerance, "tolerance"), method)

    def shared_by(self, parts: int) -> "Standard":
        """The standard of each of so many parts, which together keep to this one."""
        return Standard(self.alpha / parts, self.tolerance, self.method)
