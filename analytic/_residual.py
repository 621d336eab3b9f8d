"""The rest of a sojourn that is met in the stationary state."""

from dataclasses import dataclass

from srsim.laws import Law


@dataclass(frozen=True)
class Residual:
    """The law with density P(X > x)/E[X]. It has what the semi-Markov solver asks of a law."""

    law: Law

    @property
    def mean(self) -> float:
        return self.law.moment(2) / (2 * self.law.mean)

    def cdf(self, zero: float) -> float:
        return 0.0

    def pdf(self, zero: float) -> float:
        return float(self.law.sf(zero)) / self.law.mean
