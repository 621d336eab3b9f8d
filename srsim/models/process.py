"""A user's own SimPy generator as a model."""

import inspect
import math
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

import numpy as np
from pydantic import PlainValidator, model_validator

from srsim.base import InputError, located, shown
from srsim.base.descriptions import number
from srsim.formulas import Observable, usable_name
from srsim.models._base import Model

__all__ = ["Process"]


def _first_values(table: Any) -> dict[str, bool | int | float]:
    if not isinstance(table, Mapping) or not table:
        raise InputError(f'must map names to their values at time 0, as in {{"up": True}}, got {shown(table)}')
    values: dict[str, bool | int | float] = {}
    for name, value in table.items():
        with located(str(name)):
            if not isinstance(name, str) or usable_name(name) != name:
                raise InputError(f"a measure could not name it; call it {usable_name(str(name))!r}")
            if isinstance(value, bool | np.bool_) or (name == "up" and value in (0, 1)):
                values[name] = bool(value)
            else:
                values[name] = int(value) if isinstance(value, int | np.integer) else number(value)
    return values


class Process(Model):
    """A model that is a plain SimPy generator function, ``def process(sim): ...``.

    `initial` has each observable's value at time 0, and its type declares what it may hold: a bool is 0 or 1, an int
    any whole number, and a float any number. Observables are constant between changes. If one is ``up``, measures
    may use ``uptime`` too. The generator gets:

    - ``sim.env``, the SimPy environment, in which it may start more processes and use resources;
    - ``sim.rng``, a NumPy generator, and ``sim.draw(law)``, which must be its only sources of randomness;
    - ``sim.set(name=value, ...)``, ``sim.add(name=step, ...)`` and ``sim[name]``, for the observables.

    Listed in a `System`'s `processes`, it also sees and may stop that system (docs/system.md).

    Parameters
    ----------
    process : callable
        The generator function.
    initial : dict
        Each observable's value at time 0.

    Examples
    --------
    >>> from srsim.laws import Exponential
    >>> from srsim.models import Process
    >>> def fail_once(sim):
    ...     yield sim.env.timeout(sim.draw(Exponential(mean=10)))
    ...     sim.set(up=False)
    >>> Process(process=fail_once, initial={"up": True}).observables
    ('up', 'uptime')
    """

    kind: Literal["process"] = "process"
    process: Callable[..., Any]
    initial: Annotated[dict[str, bool | int | float], PlainValidator(_first_values)]

    if TYPE_CHECKING:

        def __init__(self, *, process: Callable[..., Any], initial: Mapping[str, float]) -> None: ...

    @model_validator(mode="after")
    def _check_function(self) -> Self:
        if inspect.isfunction(self.process) and inspect.iscoroutinefunction(self.process):
            raise InputError("must be a generator function that yields SimPy events, not an async one", "process")
        return self

    def _has_own_process(self) -> bool:
        return True

    def _observables(self) -> Mapping[str, Observable]:
        found = {
            name: Observable(high=1)
            if isinstance(value, bool)
            else Observable(low=-math.inf, whole=isinstance(value, int))
            for name, value in self.initial.items()
        }
        return found | ({"uptime": Observable(integral_of="up")} if "up" in found and "uptime" not in found else {})
