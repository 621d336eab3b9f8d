"""The error that lets a check go on without one measure's value at t = inf."""

from srsim.base import NoAnswerError
from srsim.measures import Measure


class UnfinishedError(NoAnswerError):
    """A measure at t = inf needs paths that neither end nor settle."""

    @property
    def measure(self) -> Measure:
        measure: Measure = self.args[1]
        return measure

    def __str__(self) -> str:
        return str(self.args[0])
