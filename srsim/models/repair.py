"""The general repair model of Masuda, Shanthikumar and Sumita (1984)."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Literal, Self

import numpy as np
from pydantic import model_validator

from srsim.base import InputError, shown, whole_number
from srsim.base.arrays import Floats
from srsim.base.chains import reachable, reaching
from srsim.base.descriptions import (
    Count,
    Description,
    MatrixLike,
    Meaning,
    Positive,
    PositiveCount,
    Probability,
    StochasticMatrix,
    Table,
    VectorLike,
    Weights,
    as_weights,
    normalised,
    one_or_list,
    positive,
    validated,
)
from srsim.formulas import Observable
from srsim.laws import Exponential, Fixed, Law, LawLike, OneOrManyLaws, Poisson, count_or_poisson
from srsim.models._base import Model

__all__ = ["Repair", "RepairEnded"]


_Listed = Annotated[int | tuple[float, ...], one_or_list(Count, Weights)]
CountOrLaw = Annotated[int | tuple[float, ...] | Poisson, count_or_poisson(_Listed, Count | Weights), Meaning.WEIGHTS]


class RepairEnded(Description):
    """The condition (CD) of section 2: repair number `repairs` has just ended, at `time`.

    Parameters
    ----------
    repairs : int
        How many repairs have ended.
    time : float
        When the last of them ended.

    Examples
    --------
    >>> import srsim
    >>> prediction = srsim.load("repair").model.replace(given=srsim.models.RepairEnded(repairs=2, time=5))
    """

    repairs: PositiveCount
    time: Positive


class Repair(Model):
    """Software that alternates between working and being repaired (assumptions AS1 to AS6).

    With n errors it works for a time drawn from ``lifetime[n − 1]``, is repaired for a time drawn from
    ``repair_time[n − 1]``, and then has j errors with probability ``after_repair[n][j]``. With no error
    it never fails. One law may stand for the whole list. `initial_errors` is a count or a law over 0..K.

    With `given`, the model is the prediction from that moment on: ``t``, ``failures`` and ``uptime``
    count from the end of the given repair, as in (2.7) to (2.10).

    Parameters
    ----------
    initial_errors : int, array_like or Poisson
        The errors at time 0: a count, a law over 0..K, or a Poisson law.
    after_repair : array_like
        Row n is the law of the errors after a repair that began with n, for n = 0..K.
    lifetime : law or list of laws
        The time to a failure: one law, or one for each of 1..K errors.
    repair_time : law or list of laws
        The length of a repair: one law, or one for each of 1..K errors.
    given : RepairEnded or dict, optional
        The end of a repair from which to predict.

    Examples
    --------
    >>> from srsim.laws import Exponential, Gamma
    >>> from srsim.models import Repair
    >>> model = Repair(
    ...     initial_errors=2,
    ...     after_repair=[[1, 0, 0], [0.8, 0.1, 0.1], [0.1, 0.7, 0.2]],
    ...     lifetime=[Exponential(rate=0.1), Exponential(rate=0.2)],
    ...     repair_time=Gamma(shape=2, rate=4),
    ... )
    >>> model.max_errors
    2
    """

    kind: Literal["repair"] = "repair"
    initial_errors: CountOrLaw
    after_repair: StochasticMatrix
    lifetime: OneOrManyLaws
    repair_time: OneOrManyLaws
    given: RepairEnded | None = None

    if TYPE_CHECKING:

        def __init__(
            self,
            *,
            initial_errors: int | VectorLike | Poisson | Table,
            after_repair: MatrixLike,
            lifetime: LawLike | Sequence[LawLike],
            repair_time: LawLike | Sequence[LawLike],
            given: RepairEnded | Table | None = None,
        ) -> None: ...

    @model_validator(mode="after")
    def _check_sizes(self) -> Self:
        most = self.max_errors
        size = f"after_repair has {most + 1} rows, for 0 to {most} errors"
        if most == 0:
            raise InputError("needs a row for 0 errors and at least one more", "after_repair")
        if any(self.after_repair[0][1:]):
            raise InputError(
                f"is the row for 0 errors, and must be 1 followed by zeros, got {shown(list(self.after_repair[0]))}",
                "after_repair[0]",
            )
        if isinstance(self.initial_errors, int):
            if self.initial_errors > most:
                raise InputError(f"is {self.initial_errors}, but {size}", "initial_errors")
        elif isinstance(self.initial_errors, Poisson):
            self.initial_errors._check_rows(most, "initial_errors")
        elif len(self.initial_errors) != most + 1:
            raise InputError(f"has {len(self.initial_errors)} entries, but {size}", "initial_errors")
        for field, laws in (("lifetime", self.lifetime), ("repair_time", self.repair_time)):
            if isinstance(laws, tuple) and len(laws) != most:
                raise InputError(
                    f"has {len(laws)} laws, but {size}. Give one law, or one for each of 1 to {most} errors", field
                )
        self._check_time_passes()
        if self.given and not self._can_finish(self.given.repairs):
            raise InputError(
                f"repair {self.given.repairs} cannot happen: every error is gone before it", "given.repairs"
            )
        return self

    def _check_time_passes(self) -> None:
        takes_time = np.array([True, *(life.mean > 0 or repair.mean > 0 for life, repair in self._cycles())])
        if takes_time.all():
            return
        stuck = reachable(self._matrix(), self._initial() > 0) & ~reaching(self._matrix(), takes_time)
        if stuck.any():
            raise InputError(
                f"with {stuck.argmax()} errors, lifetimes and repairs all have length 0 and repeat for ever; "
                "let one of them take time",
                "lifetime",
            )

    def _can_finish(self, repairs: int) -> bool:
        edges, possible = self._matrix()[1:, 1:] > 0, self._initial()[1:] > 0
        for _ in range(min(repairs - 1, self.max_errors)):  # a longer walk holds a loop, so it can go on
            possible = possible @ edges
        return bool(possible.any())

    @property
    def max_errors(self) -> int:
        """K, the largest number of errors."""
        return len(self.after_repair) - 1

    @classmethod
    def sumita_shanthikumar(cls, *, initial_errors: int | VectorLike, after_repair: MatrixLike, rate: float) -> Self:
        """Sumita and Shanthikumar (1984): each error causes failures at `rate`, and repairs take no time.

        Parameters
        ----------
        initial_errors : int or array_like
            The errors at time 0: a count, or a law over 0..K.
        after_repair : array_like
            Row n is the law of the errors after a repair that began with n.
        rate : float
            The rate at which each error causes failures.

        Returns
        -------
        Repair
            The model.
        """
        rate = positive(rate, "rate")
        return cls(
            initial_errors=initial_errors,
            after_repair=after_repair,
            lifetime=tuple(Exponential(rate=n * rate) for n in range(1, len(after_repair))),
            repair_time=Fixed(value=0),
        )

    @classmethod
    def shanthikumar(
        cls,
        *,
        errors: int,
        fix_probability: float,
        lifetime: LawLike | Sequence[LawLike],
        repair_time: LawLike | Sequence[LawLike],
    ) -> Self:
        """Shanthikumar (1984): a repair removes one error with `fix_probability`, and never adds one.

        Parameters
        ----------
        errors : int
            The errors at time 0.
        fix_probability : float
            The probability that a repair removes one.
        lifetime : law or list of laws
            The time to a failure: one law, or one for each number of errors from 1 up.
        repair_time : law or list of laws
            The length of a repair, likewise.

        Returns
        -------
        Repair
            The model.
        """
        errors = whole_number(errors, "errors", 1)
        fixes = validated(Probability, fix_probability, "fix_probability")
        matrix = (1 - fixes) * np.eye(errors + 1) + fixes * np.eye(errors + 1, k=-1)
        matrix[0, 0] = 1.0
        return cls(initial_errors=errors, after_repair=matrix, lifetime=lifetime, repair_time=repair_time)

    def _observables(self) -> Mapping[str, Observable]:
        return {
            "up": Observable(high=1),
            "failures": Observable(),
            "errors": Observable(high=self.max_errors),
            "uptime": Observable(integral_of="up"),
        }

    def _initial(self) -> Floats:
        """The law b of the errors at time 0."""
        if isinstance(self.initial_errors, Poisson):
            return self.initial_errors._weights(self.max_errors)
        return as_weights(self.initial_errors, size=self.max_errors + 1)

    def _matrix(self) -> Floats:
        """The matrix P of AS5."""
        return normalised(self.after_repair)

    def _cycles(self) -> list[tuple[Law, Law]]:
        """The lifetime and the repair time with 1..K errors."""
        lifetimes, repairs = (
            laws if isinstance(laws, tuple) else (laws,) * self.max_errors for laws in (self.lifetime, self.repair_time)
        )
        return list(zip(lifetimes, repairs, strict=True))
