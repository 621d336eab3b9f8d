"""One doubtful formula, and the experiment that tests it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from srsim._scenario import example_path, load
from srsim._types import Floats
from srsim.models import Model

_Family = TypeVar("_Family", bound=Model)


@dataclass(frozen=True, eq=False)
class Erratum:
    """`printed` and `corrected` give the measure at the times. With no `corrected`, the solver's curve is it."""

    paper: str
    equation: str
    flaw: str
    model: Model
    measure: str
    times: Sequence[float]
    printed: Callable[[Floats], Any]
    corrected: Callable[[Floats], Any] | None = None
    replications: int = 200_000


def example(name: str, family: type[_Family]) -> _Family:
    model = load(example_path(name)).model
    assert isinstance(model, family)
    return model
