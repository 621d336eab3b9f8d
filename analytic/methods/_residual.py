"""Sojourns that are derived from a law."""

from dataclasses import dataclass
from typing import TypeAlias

from srsim.laws import Law


@dataclass(frozen=True)
class Residual:
    """The rest of a sojourn met in the stationary state, with density P(X > x)/E[X]."""

    law: Law

    @property
    def mean(self) -> float:
        return self.law.moment(2) / (2 * self.law.mean)

    def cdf(self, zero: float) -> float:
        return 0.0

    def pdf(self, zero: float) -> float:
        return float(self.law.sf(zero)) / self.law.mean


@dataclass(frozen=True)
class Interrupted:
    """A sojourn that a Poisson event at `rate` cuts short. It keeps only the paths on which none does."""

    law: Law | Residual
    rate: float

    def cdf(self, zero: float) -> float:
        return float(self.law.cdf(zero))

    def pdf(self, zero: float) -> float:
        return float(self.law.pdf(zero))


Sojourn: TypeAlias = Law | Residual | Interrupted


def underlying(sojourn: Sojourn) -> Law:
    return sojourn if isinstance(sojourn, Law) else underlying(sojourn.law)
