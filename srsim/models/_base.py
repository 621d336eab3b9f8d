"""What the runner, the estimators and the solvers know about any model."""

import math
from abc import abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from srsim._description import Description
from srsim.laws import Law


@dataclass(frozen=True)
class Observable:
    """A quantity that measures may name: a number from `low` to `high`, usually whole, that changes at events.

    With `integral_of`, it is instead the time integral of another observable, and engines do not record it.
    """

    low: float = 0.0
    high: float = math.inf
    integral_of: str | None = None
    whole: bool = True


class Model(Description):
    """A description of a system. Its `kind` names the modules that simulate and solve it."""

    kind: str

    @abstractmethod
    def _observables(self) -> Mapping[str, Observable]:
        """The observables by name, in the order in which a kernel writes them."""

    @property
    def observables(self) -> tuple[str, ...]:
        """The names that a measure of this model may use, besides ``t``."""
        return tuple(self._observables())

    def _recorded(self) -> tuple[str, ...]:
        """The observables that an engine records."""
        return tuple(name for name, observable in self._observables().items() if not observable.integral_of)

    def _watching(self, names: frozenset[str]) -> "Model":
        """The same system, which needs to record only these observables. That pays where there are many."""
        return self

    def _laws(self) -> Iterator[Law]:
        """Every law in the description."""
        return _laws_in(self)


def _laws_in(value: object) -> Iterator[Law]:
    if isinstance(value, Law):
        yield value
    elif isinstance(value, Description):
        for _, field in value:
            yield from _laws_in(field)
    elif isinstance(value, tuple):
        for item in value:
            if not isinstance(item, float):
                yield from _laws_in(item)
