"""A model's methods by its family, and what to tell the user where they fall short."""

import numpy as np

from analytic._choice import Answer, Choice
from analytic._markov import ROUTES
from analytic._solvers import METHODS, SELDOM_SOLVED
from srsim.base import InputError, NoAnswerError, unknown
from srsim.base.arrays import Floats
from srsim.measures import Measure
from srsim.models import Model


class Methods(Choice):
    """`method` is "auto", or the name of one of the family's methods."""

    def __init__(self, model: Model, method: str, accuracy: float) -> None:
        makers = METHODS.build(model, accuracy) if model in METHODS else {}
        if method != "auto" and method not in makers:
            raise InputError(unknown(f"method for the kind {model.kind!r}:", method, ["auto", *makers]))
        super().__init__(model, makers, method, accuracy)
        self.falls_back_on_engines = method == "auto" and isinstance(model, SELDOM_SOLVED)

    def best(self, measure: Measure, times: Floats) -> Answer:
        """What `attempt` finds. If that is no value at all, it raises NoAnswerError."""
        answer = self.attempt(measure, times)
        if answer.missing.all():
            raise NoAnswerError("\n".join(self.shortfalls(measure, answer)))
        return answer

    def shortfalls(self, measure: Measure, answer: Answer) -> list[str]:
        """For the values that are missing or not accurate enough: why, and what to do."""
        notes, times = [], answer.times
        for kind in (np.isfinite(times), np.isinf(times)):
            if (at := kind & answer.missing).any():
                where = "" if at.all() else f"at {_listed(times[at])}, "
                reasons = answer.reasons(at) or "this kind of model has no solver"
                notes.append(f"{measure.text}: {where}{reasons}. {self._alternative(measure, times[at])}")
            if (at := kind & answer.wanting & ~answer.missing).any():
                worst = np.flatnonzero(at)[answer.scaled_error[at].argmax()]
                reasons = answer.reasons(at)
                notes.append(
                    f"{measure.text}: the method {answer.methods[worst]} does not reach the accuracy "
                    f"{self.accuracy:g}; its error at t = {times[worst]:g} may be {answer.error[worst]:.2g}"
                    f"{reasons and '; '}{reasons}. {self._alternative(measure, times[at])}"
                    + (", or ask for less accuracy" if answer.scaled_error[worst] < 0.1 else "")
                )
        return notes

    def _alternative(self, measure: Measure, times: Floats) -> str:
        """What else to try: a method that was not asked for and does reach the accuracy, or simulation."""
        for name in self.makers:
            if name not in self.names and name not in ROUTES:
                self._try(name, measure, other := Answer(times, self.accuracy), np.arange(len(times)))
                if not other.wanting.any():
                    return f"The method {name} can answer it"
        if measure.stop is None or np.isfinite(times).all():
            return "Use simulation (srsim simulate)"
        return "Use simulation (srsim simulate) if every path meets the condition or comes to rest"


def _listed(times: Floats) -> str:
    if len(times) > 3:
        return f"{len(times):,} times from {times.min():g} to {times.max():g}"
    return "t = " + ", ".join(f"{t:g}" for t in times)
