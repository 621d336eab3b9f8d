"""Task processing under perfect debugging (Lee, Jang and Park, 2008)."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Literal, Self

import numpy as np
from pydantic import model_validator

from srsim.base import InputError, limit, past_limit, whole_number
from srsim.base.arrays import Floats
from srsim.base.descriptions import (
    Count,
    Description,
    Listed,
    Meaning,
    NonNegative,
    Positive,
    Rate,
    Rates,
    Table,
    VectorLike,
    one_or_list,
)
from srsim.formulas import Observable
from srsim.laws import Law, LawLike, OneOrManyLaws
from srsim.models._base import Model

__all__ = ["FaultType", "Tasks"]

_PositiveRates = Annotated[tuple[Positive, ...], Listed]


class FaultType(Description):
    """After i removals this type fails at rate·decay^i, and is repaired at repair_rate·(1 + learning·(1 − e^−√i)).

    Either rate may instead be a list for i = 0..N − 1, which then stands as it is.

    Parameters
    ----------
    rate : float or array_like
        The rate of failure before any removal, or a list by faults removed.
    decay : float, default 1.0
        The factor by which each removal multiplies the rate.
    repair_rate : float or array_like
        The rate of repair before any removal, or a list by faults removed.
    learning : float, default 0.0
        The share by which repairs speed up in the end.

    Examples
    --------
    >>> from srsim.models import FaultType
    >>> easy = FaultType(rate=0.05, decay=0.8, repair_rate=1, learning=0.5)
    """

    rate: Annotated[float | tuple[float, ...], one_or_list(NonNegative, Rates), Meaning.RATE]
    decay: NonNegative = 1.0
    repair_rate: Annotated[float | tuple[float, ...], one_or_list(Positive, _PositiveRates), Meaning.RATE]
    learning: NonNegative = 0.0

    if TYPE_CHECKING:

        def __init__(
            self,
            *,
            rate: float | VectorLike,
            decay: float = 1.0,
            repair_rate: float | VectorLike,
            learning: float = 0.0,
        ) -> None: ...

    @model_validator(mode="after")
    def _check_forms(self) -> Self:
        if isinstance(self.rate, tuple) and self.decay != 1:
            raise InputError("has no meaning beside a list of rates; remove it", "decay")
        if isinstance(self.repair_rate, tuple) and self.learning != 0:
            raise InputError("has no meaning beside a list of repair rates; remove it", "learning")
        return self


class Tasks(Model):
    """Software with `faults` faults takes Poisson task sets. Each failure's repair removes one fault.

    A task set has one task a module, with the laws in `work`, and ends with its slowest. It is lost if it
    arrives during a repair, and cancelled by a failure before it ends. ``completed`` at t counts the sets
    that arrived by t and end, before or after t. With every fault removed the software never fails.

    Parameters
    ----------
    faults : int
        The number of faults at time 0.
    fault_types : list of FaultType or dict
        The types of fault, whose rates of failure add up.
    arrival_rate : float
        The rate at which task sets arrive.
    work : law or list of laws
        The law of a task's length in each module.

    Examples
    --------
    >>> from srsim.laws import Gamma
    >>> from srsim.models import FaultType, Tasks
    >>> easy = FaultType(rate=0.05, decay=0.8, repair_rate=1)
    >>> Tasks(faults=5, fault_types=[easy], arrival_rate=2, work=Gamma(shape=2, rate=4)).observables
    ('up', 'removed', 'arrived', 'completed', 'failures', 'uptime')
    """

    kind: Literal["tasks"] = "tasks"
    faults: Count
    fault_types: Annotated[tuple[FaultType, ...], Listed]
    arrival_rate: Rate
    work: OneOrManyLaws

    if TYPE_CHECKING:

        def __init__(
            self,
            *,
            faults: int,
            fault_types: Sequence[FaultType | Table],
            arrival_rate: float,
            work: LawLike | Sequence[LawLike],
        ) -> None: ...

    @model_validator(mode="after")
    def _check_sizes(self) -> Self:
        if self.faults > limit("states"):
            raise InputError(f"{self.faults:,} is more than {past_limit('states')}", "faults")
        if not self._work():
            raise InputError("needs a law for at least one module", "work")
        for index, fault_type in enumerate(self.fault_types):
            for field, rates in (("rate", fault_type.rate), ("repair_rate", fault_type.repair_rate)):
                if isinstance(rates, tuple) and len(rates) != self.faults:
                    raise InputError(
                        f"has {len(rates)} entries; give one for each of 0 to {self.faults - 1} faults removed",
                        f"fault_types[{index}].{field}",
                    )
        with np.errstate(over="ignore", invalid="ignore"):
            if not np.isfinite(self._rates()[0]).all():
                raise InputError("a decay above 1 makes a rate overflow; lower it", "fault_types")
        return self

    def module(self, number: int) -> Self:
        """The model of testing one module alone (section 2.3.1).

        Parameters
        ----------
        number : int
            The module, counted from 1.

        Returns
        -------
        Tasks
            The model with only that module's work.
        """
        if whole_number(number, "number", 1) > len(self._work()):
            raise InputError(f"is {number}, but there are {len(self._work())} modules", "number")
        return self.replace(work=self._work()[int(number) - 1])

    def _observables(self) -> Mapping[str, Observable]:
        return {
            "up": Observable(high=1),
            "removed": Observable(high=self.faults),
            "arrived": Observable(),
            "completed": Observable(),
            "failures": Observable(high=self.faults),
            "uptime": Observable(integral_of="up"),
        }

    def _work(self) -> tuple[Law, ...]:
        return self.work if isinstance(self.work, tuple) else (self.work,)

    def _rates(self) -> tuple[Floats, Floats]:
        """The rates of failure and of repair, with a row for each of 0..N − 1 faults removed and a column a type."""
        removed = np.arange(self.faults)
        learned = -np.expm1(-np.sqrt(removed))
        return (
            np.column_stack([np.multiply(one.rate, one.decay**removed) for one in self.fault_types]),
            np.column_stack([np.multiply(one.repair_rate, 1 + one.learning * learned) for one in self.fault_types]),
        )
