"""Shanthikumar's model of imperfect debugging with a time-dependent rate."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import BeforeValidator, model_validator

from srsim.base import InputError, shown
from srsim.base.descriptions import Count, Description, NonNegative, Probability, Table, VectorLike, is_list
from srsim.formulas import Observable
from srsim.laws import Poisson, count_or_poisson
from srsim.laws.hazards import Constant, Hazard, HazardLike, OneHazard
from srsim.models._base import Model

__all__ = ["Debugging", "History"]


def _any_length(value: Any) -> tuple[Any, ...]:
    if not is_list(value):
        raise InputError(f"must be a list of times, got {shown(value)}")
    return tuple(value)


class History(Description):
    """What was observed up to `time`: for each distinct error seen, when it last caused a failure.

    Parameters
    ----------
    time : float
        When the observation ends.
    last_failures : array_like, optional
        One time for each distinct error seen.

    Examples
    --------
    >>> from srsim.models import Debugging, History
    >>> past = History(time=20, last_failures=[3.5, 11, 18])
    >>> prediction = Debugging.goel_okumoto(errors=10, rate=0.02, fix_probability=0.8).replace(given=past)
    """

    time: NonNegative
    last_failures: Annotated[tuple[NonNegative, ...], BeforeValidator(_any_length)] = ()

    if TYPE_CHECKING:

        def __init__(self, *, time: float, last_failures: VectorLike = ()) -> None: ...

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        for index, failure in enumerate(self.last_failures):
            if failure > self.time:
                raise InputError(f"is {failure:g}, after the history's time {self.time:g}", f"last_failures[{index}]")
        return self


class Debugging(Model):
    """Each of `errors` errors causes failures at the rate `hazard`, and each failure fixes it with `fix_probability`.

    Fixes take no time and add no errors. With `given`, the model is the prediction from the end of that
    history, (23) to (32): ``t`` and ``failures`` count from there, while ``detected`` and ``removed``
    include the past.

    Parameters
    ----------
    errors : int or Poisson
        The number of errors at the start.
    fix_probability : float, default 1.0
        The probability that a failure leads to its error's removal.
    hazard : hazard
        The rate at which each error causes failures.
    given : History or dict, optional
        A history from whose end to predict.

    Examples
    --------
    >>> from srsim.models import Debugging
    >>> Debugging(errors=10, fix_probability=0.8, hazard={"form": "constant", "rate": 0.1}).observables
    ('errors', 'detected', 'failures', 'removed')
    """

    kind: Literal["debugging"] = "debugging"
    errors: Annotated[int | Poisson, count_or_poisson(Count, Count)]
    fix_probability: Probability = 1.0
    hazard: OneHazard
    given: History | None = None

    if TYPE_CHECKING:

        def __init__(
            self,
            *,
            errors: int | Poisson | Table,
            fix_probability: float = 1.0,
            hazard: HazardLike,
            given: History | Table | None = None,
        ) -> None: ...

    @model_validator(mode="after")
    def _check_history(self) -> Self:
        if (typical := self._hazard_sharers()[0]) > 2**53:
            raise InputError(f"must be at most 2**53, got {typical:.3g}", "errors")
        if self._seen() > (self._most() if typical else 0):
            raise InputError(
                f"lists {self._seen()} errors, but errors = {typical}; give one time for each distinct error",
                "given.last_failures",
            )
        return self

    @classmethod
    def jelinski_moranda(cls, *, errors: int, rate: float) -> Self:
        """Jelinski and Moranda (1972): a constant rate for each error, and every fix works.

        Parameters
        ----------
        errors : int
            The number of errors at the start.
        rate : float
            The rate at which each causes failures.

        Returns
        -------
        Debugging
            The model.
        """
        return cls(errors=errors, fix_probability=1, hazard=Constant(rate=rate))

    @classmethod
    def goel_okumoto(cls, *, errors: int, rate: float, fix_probability: float) -> Self:
        """Goel and Okumoto's (1979) Markov model of imperfect debugging, which is not their Poisson process.

        Parameters
        ----------
        errors : int
            The number of errors at the start.
        rate : float
            The rate at which each causes failures.
        fix_probability : float
            The probability that a failure leads to its error's removal.

        Returns
        -------
        Debugging
            The model.
        """
        return cls(errors=errors, fix_probability=fix_probability, hazard=Constant(rate=rate))

    def _observables(self) -> Mapping[str, Observable]:
        return {
            "errors": Observable(high=self._most()),
            "detected": Observable(low=self._seen(), high=self._most()),
            "failures": Observable(),
            "removed": Observable(high=self._most()),
        }

    def _hazard_sharers(self) -> tuple[int, float]:
        return math.ceil(self.errors.mean) if isinstance(self.errors, Poisson) else self.errors, 1.0

    def _reach(self) -> float:
        return self._future_hazard()._reach()

    def _most(self) -> float:
        return math.inf if isinstance(self.errors, Poisson) else self.errors

    def _count(self) -> int:
        """The number of errors, for a formula that needs it to be certain."""
        if isinstance(self.errors, Poisson):
            raise InputError("this formula is for a fixed number of errors, and not a Poisson one", "model")
        return self.errors

    def _unseen(self) -> int | Poisson:
        """The errors that have not failed by the time 0 of the measures."""
        if not isinstance(self.errors, Poisson):
            return self.errors - self._seen()
        return Poisson(mean=self.errors.mean * math.exp(-self.hazard.cumulative(self.given.time if self.given else 0)))

    def _seen(self) -> int:
        return len(self.given.last_failures) if self.given else 0

    def _future_hazard(self) -> Hazard:
        """The hazard on the clock of the measures."""
        return self.hazard._from(self.given.time) if self.given else self.hazard

    def _quiet_exposures(self) -> list[float]:
        """For each error seen, the hazard's integral from its last failure to the end of the history."""
        if not self.given:
            return []
        cumulative = self.hazard._exposure().cumulative
        now = cumulative(self.given.time)
        return [max(now - cumulative(failure), 0.0) for failure in self.given.last_failures]
