"""What a method of solution is."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Mapping
from functools import cache
from typing import Generic, NamedTuple, Protocol, TypeAlias, TypeVar

import numpy as np

from srsim.base import NoAnswerError, limit
from srsim.base.arrays import Bools, Floats
from srsim.formulas import Expression, Operation
from srsim.measures import Measure

_Key = TypeVar("_Key", bound=Hashable)

CENTRE = "<centre>"
"""A name, which no observable can have, for one number a time. A variance is taken about it."""


class Values(NamedTuple):
    """Values with an estimate of each one's absolute error.

    Attributes
    ----------
    value : numpy.ndarray
        The values.
    error : numpy.ndarray
        How far each may be from the truth.

    Examples
    --------
    >>> import analytic
    >>> value, error = analytic.laguerre.invert(lambda s: 1 / (s + 1), [1])
    >>> value.round(6).tolist(), bool(error[0] < 1e-9)
    ([0.367879], True)
    """

    value: Floats
    error: Floats


class UndefinedError(Exception):
    """An expression is not finite in a state that can occur. The argument is the time."""


class PartialAnswerError(NoAnswerError):
    """A method stopped short at some times, for the reason given. `values` has what it found, or NaN."""

    def __init__(self, reason: str, values: Values) -> None:
        super().__init__(reason)
        self.values = values


def piecewise(times: Floats, *pieces: tuple[Bools, Callable[[Bools], Values]]) -> Values:
    """Values put together from functions that each answer for some of the times."""
    value, error = np.full(len(times), np.nan), np.full(len(times), np.inf)
    for chosen, solve in pieces:
        if chosen.any():
            value[chosen], error[chosen] = solve(chosen)
    return Values(value, error)


def improved(found: Values, at: Bools, solve: Callable[[Bools], Values]) -> Values:
    """The values, with those of another way to solve some of the times wherever their error is smaller."""
    try:
        other = piecewise(found.value, (at, solve))
    except NoAnswerError:
        return found
    return Values(*np.where(other.error < found.error, other, found))


class Method(Protocol):
    """What `solve` needs of a method, once it is set up for a model."""

    def curve(self, measure: Measure, times: Floats) -> Values: ...


Makers: TypeAlias = Mapping[str, Callable[[], Method]]
"""A model's methods by name, in the order in which "auto" tries them. Each is set up only when it is needed."""


class PerMeasure(Generic[_Key]):
    """A method that builds a smaller chain where a measure needs less."""

    def __init__(self, key: Callable[[Measure], _Key], build: Callable[[_Key], Method]) -> None:
        self._key, self._build = key, cache(build)
        self._refusals: dict[tuple[_Key, int], str] = {}

    def curve(self, measure: Measure, times: Floats) -> Values:
        key = self._key(measure), limit("states")
        if key in self._refusals:  # finding a chain too large takes long
            raise NoAnswerError(self._refusals[key])
        try:
            method = self._build(key[0])
        except NoAnswerError as refusal:
            self._refusals[key] = str(refusal)
            raise
        return method.curve(measure, times)


class Solver(ABC):
    """One method applied to one model. Times may be 0 or inf. What it cannot do raises NoAnswerError."""

    @abstractmethod
    def mean(self, expression: Expression, times: Floats, centre: Floats) -> Values:
        """The mean of an expression, in which CENTRE stands for `centre`."""

    @abstractmethod
    def rate(self, expression: Expression, times: Floats) -> Values:
        """The mean's derivative in time, from the right."""

    @abstractmethod
    def ever(self, condition: Expression, times: Floats) -> Values:
        """The distribution function of the first passage."""

    @abstractmethod
    def time_to(self, condition: Expression) -> Values:
        """The mean first-passage time, as one value."""

    def variance(self, expression: Expression, times: Floats) -> Values:
        """The mean squared distance from the mean, which does not cancel as E[X²] − E[X]² does."""
        return self._about(expression, times, self.mean(expression, times, np.zeros(len(times))))

    def _about(self, expression: Expression, times: Floats, mean: Values) -> Values:
        square = Operation("**", (Operation("-", (expression, CENTRE)), 2.0))
        if np.isinf(mean.value).any():
            raise NoAnswerError(
                "it finds no limit of this variance, whose mean is infinite; ask for a large finite time"
            )
        value, error = self.mean(square, times, np.nan_to_num(mean.value))
        return Values(np.maximum(value, 0.0), error + mean.error**2)

    def curve(self, measure: Measure, times: Floats) -> Values:
        """Any measure at these times. A solver that takes rewards overrides this."""
        if measure.has_reward:
            raise NoAnswerError("it finds no such reward")
        if measure.function == "time_to":
            return self.time_to(measure.argument)
        if measure.function in ("mean", "prob"):
            return self.mean(measure.argument, times, np.zeros(len(times)))
        solve = {"var": self.variance, "rate": self.rate, "ever": self.ever}[measure.function]
        return solve(measure.argument, times)
