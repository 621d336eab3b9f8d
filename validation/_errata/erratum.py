"""One doubtful formula, and the experiment that tests it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from srsim.base.arrays import Floats
from srsim.measures import Request
from srsim.models import Model
from srsim.running import Settings
from srsim.scenarios import example_path, load
from validation._checks import Check, Subject, check_subject
from validation._verdicts import Standard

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
    printed: Callable[[Any], Any]
    corrected: Callable[[Any], Any] | None = None
    replications: int = 200_000

    def tested(self, standard: Standard, settings: Settings) -> tuple[Floats, Check]:
        """The printed form's values, and the check of the corrected form."""
        request = Request.of(self.model, self.measure, self.times)
        against = np.asarray(self.corrected(request.times)) if self.corrected else None
        check = check_subject(Subject.of(request, against, standard), replace(settings, first_look=self.replications))
        return np.asarray(self.printed(request.times), dtype=float), check


def example(name: str, family: type[_Family]) -> _Family:
    model = load(example_path(name)).model
    assert isinstance(model, family)
    return model
