"""One system in which errors, module switching, repairs and tasks act together."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import BeforeValidator, model_validator
from pydantic.json_schema import SkipJsonSchema

from srsim.base import InputError
from srsim.base.descriptions import Table, is_list
from srsim.formulas import Observable
from srsim.laws import LawLike
from srsim.models._base import WideModel
from srsim.models._system_parts import (
    Errors,
    Fixes,
    Period,
    Rejuvenation,
    Repairs,
    Workload,
    with_failure_rates,
)
from srsim.models.modules import Modules
from srsim.models.process import Process

__all__ = ["System"]

COUNTS = (
    *("failures", "errors", "detected", "removed", "injected", "culprit", "backlog", "rejuvenations"),
    *("arrived", "running", "finished", "cancelled", "lost", "completed"),
)
OWN = ("up", "module", *COUNTS)


def _one_or_many(value: Any) -> tuple[Any, ...]:
    return tuple(value) if is_list(value) else (value,)


class System(WideModel):
    """Software with errors, modules, repairs, late fixes, tasks, ageing and rejuvenation. A part left out is off.

    Each part is a dict with the keys of its table in a scenario; docs/system.md gives them, and the rules.

    Parameters
    ----------
    errors : dict, optional
        The errors, and how they cause failures.
    modules : Modules or dict, optional
        Switching among modules, each of which exposes its own errors.
    repair : dict, optional
        What follows a failure.
    fixes : dict, optional
        Fixes that are made while the system runs.
    tasks : dict, optional
        The work that arrives.
    ageing : float or law, optional
        The time from each restart to a failure that no error is blamed for.
    rejuvenation : dict, optional
        Planned restarts.
    processes : Process or list of Process, optional
        Your own, whose generators also see and may stop the system.

    Examples
    --------
    >>> from srsim.models import System
    >>> model = System(errors={"count": 20, "rate": 0.01}, repair={"time": 0.5, "fix_probability": 0.9})
    >>> "backlog" in model.observables
    True
    """

    kind: Literal["system"] = "system"
    errors: Errors | None = None
    modules: Annotated[Modules, BeforeValidator(with_failure_rates)] | None = None
    repair: Repairs | None = None
    fixes: Fixes | None = None
    tasks: Workload | None = None
    ageing: Period | None = None
    rejuvenation: Rejuvenation | None = None
    processes: SkipJsonSchema[Annotated[tuple[Process, ...], BeforeValidator(_one_or_many)] | None] = None

    if TYPE_CHECKING:

        def __init__(
            self,
            *,
            errors: Errors | Table | None = None,
            modules: Modules | Table | None = None,
            repair: Repairs | Table | None = None,
            fixes: Fixes | Table | None = None,
            tasks: Workload | Table | None = None,
            ageing: float | LawLike | None = None,
            rejuvenation: Rejuvenation | Table | None = None,
            processes: Process | Sequence[Process | Table] | Table | None = None,
        ) -> None: ...

    @model_validator(mode="after")
    def _check_sizes(self) -> Self:
        errors, repair = self._errors(), self._repair()
        if self.modules and errors.per_module and len(errors.per_module) != self._module_count():
            raise InputError(
                f"has {len(errors.per_module)} entries, but there are {self._module_count()} modules",
                "errors.per_module",
            )
        most = len(repair.after_repair) - 1 if repair.after_repair else errors.most()
        if errors.most() > most:
            raise InputError(
                f"has rows for 0 to {most} errors, but the system may start with {errors.most()}; add rows",
                "repair.after_repair",
            )
        for field, laws in (("errors.lifetime", errors.lifetime), ("repair.time", repair.time)):
            if isinstance(laws, tuple) and len(laws) < most:
                raise InputError(f"has {len(laws)} laws. Give one law, or one for each of 1 to {most} errors", field)
        taken = {*OWN, "uptime"}
        for index, process in enumerate(self.processes or ()):
            if clash := taken & process.initial.keys():
                raise InputError(f"the name {min(clash)!r} is taken; choose another", f"processes[{index}].initial")
            taken |= process.initial.keys()
        return self

    def _errors(self) -> Errors:
        return self.errors or Errors(count=0, rate=0)

    def _repair(self) -> Repairs:
        return self.repair or Repairs(fix_probability=1.0 if self.fixes else 0.0)

    def _module_count(self) -> int:
        return len(self.modules.failure_rates) if self.modules else 1

    def _homes(self) -> int:
        """The number of places in which errors live. With one, they are exposed whichever module runs."""
        return 1 if self._errors().lifetime else self._module_count()

    def _first_homes(self) -> list[int]:
        """Where each of the first errors lives, or nothing if that is drawn."""
        counts = self._errors().per_module or ()
        return [home % self._homes() for home, count in enumerate(counts) for _ in range(count)]

    def _observables(self) -> Mapping[str, Observable]:
        repair, first = self._repair(), self._errors().most()
        grows = repair.after_repair or repair.inject_probability
        ever = Observable(high=math.inf if grows else first)
        found = {"up": Observable(high=1), "module": Observable(low=1, high=self._module_count())}
        found |= dict.fromkeys(COUNTS, Observable()) | dict.fromkeys(("detected", "removed", "culprit"), ever)
        found["errors"] = Observable(high=len(repair.after_repair) - 1) if repair.after_repair else ever
        if self.tasks and self.tasks.on_failure != "cancel":
            del found["completed"]  # no task set is given up, so it would only repeat `arrived`
        for process in self.processes or ():
            found |= process._observables()
        return found | {"uptime": Observable(integral_of="up")}

    def _has_own_process(self) -> bool:
        return bool(self.processes)

    def _watching(self, names: frozenset[str]) -> Self:
        # A user's process reads its own observables back from the record.
        return super()._watching(names.union(*(process.initial for process in self.processes or ())))
