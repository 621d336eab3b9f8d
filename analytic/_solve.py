"""Solving as users call it: choosing a method, and holding it to the asked accuracy."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from analytic._jumps.transient import ROUTES
from analytic._solver import Method, UndefinedError
from srsim._errors import InputError, NoAnswerError, fraction, unknown
from srsim._families import family_module
from srsim._results import Result, stacked
from srsim._types import Bools, Floats
from srsim.measures._parser import Measure
from srsim.measures._ranges import is_indicator
from srsim.measures._request import MeasuresLike, Request, TimesLike
from srsim.models import Model


class Curves(Result):
    """Analytic values with estimates of their absolute errors: measure, t, value, error, method."""

    def _headline(self) -> str:
        return "Analytic values with error estimates"


class AccuracyError(NoAnswerError):
    """No method reached the asked accuracy. `curves` has the best values found, with their errors."""

    def __init__(self, message: str, curves: Curves) -> None:
        super().__init__(message, curves)
        self.curves = curves

    def __str__(self) -> str:
        return str(self.args[0])


@dataclass(frozen=True, eq=False)
class Answer:
    """One measure by one method."""

    value: Floats
    error: Floats
    method: str
    refusal: str = ""
    """Why some of the values are missing."""

    @property
    def scaled_error(self) -> Floats:
        """The error, taken relative to the value where that is above 1."""
        return self.error / np.where(np.isfinite(self.value), np.maximum(np.abs(self.value), 1.0), 1.0)


class Methods:
    """A model's methods, each set up when it is first needed."""

    def __init__(self, model: Model, method: str, accuracy: float) -> None:
        family = family_module("analytic", model)
        self._makers: Mapping[str, Callable[[Any, float], Method]] = family._METHODS if family else {}
        self.falls_back_on_engines = method == "auto" and getattr(family, "_ENGINES_CHECK_EACH_OTHER", False)
        if method != "auto" and method not in self._makers:
            raise InputError(unknown(f"method for the kind {model.kind!r}:", method, ["auto", *self._makers]))
        self.model, self.accuracy = model, accuracy
        self.names = [name for name in self._makers if name not in ROUTES] if method == "auto" else [method]
        self._solvers: dict[str, Method] = {}

    def by(self, name: str, measure: Measure, times: Floats) -> Answer:
        if name not in self._solvers:
            self._solvers[name] = self._makers[name](self.model, self.accuracy)
        distinct, index = np.unique(times, return_inverse=True)
        try:
            value, error = self._solvers[name].curve(measure, distinct)
        except UndefinedError as undefined:
            raise measure.undefined_at(undefined.args[0] if undefined.args[0] > 1e-50 else 0.0) from None
        except OverflowError:
            raise NoAnswerError("its numbers pass the range of floating point") from None
        error = np.where(np.isnan(value) | np.isnan(error), np.inf, error)
        if measure.is_probability or (measure.function == "mean" and self._is_indicator(measure)):
            value, error = np.clip(value, 0.0, 1.0), np.minimum(error, 1.0)
        return Answer(value[index] + 0.0, error[index], name)

    def _is_indicator(self, measure: Measure) -> bool:
        return is_indicator(measure.argument, self.model._observables())

    def best(self, measure: Measure, times: Floats) -> Answer:
        """The first answer that reaches the accuracy, or else the closest."""
        answers = []
        refusals: dict[str, str] = {}
        for name in self.names:
            try:
                answers.append(self.by(name, measure, times))
            except NoAnswerError as refusal:
                refusals.setdefault(str(refusal), f"the method {name} declines: {refusal}")
            else:
                if answers[-1].scaled_error.max() <= self.accuracy:
                    break
        if not answers and (finite := np.isfinite(times)).any() and not finite.all():
            return self._in_two_parts(measure, times, finite)
        if not answers:
            reasons = "; ".join(refusals.values()) or "this kind of model has no solver"
            raise NoAnswerError(f"{measure.text}: {reasons}. {self.alternative(measure, times)}")
        return min(answers, key=lambda answer: answer.scaled_error.max())

    def _in_two_parts(self, measure: Measure, times: Floats, finite: Bools) -> Answer:
        """The finite times, and t = inf if any method can find it."""
        value, error, early = (
            np.full(len(times), np.nan),
            np.full(len(times), np.inf),
            self.best(measure, times[finite]),
        )
        value[finite], error[finite] = early.value, early.error
        try:
            late = self.best(measure, times[~finite])
        except NoAnswerError as refusal:
            return Answer(value, error, early.method, str(refusal))
        value[~finite], error[~finite] = late.value, late.error
        return Answer(value, error, " and ".join(dict.fromkeys([early.method, late.method])))

    def alternative(self, measure: Measure, times: Floats) -> str:
        """What else to try: a method that was not asked for and does reach the accuracy, or simulation."""
        for name in self._makers:
            if name not in self.names and name not in ROUTES:
                with suppress(NoAnswerError):
                    if self.by(name, measure, times).scaled_error.max() <= self.accuracy:
                        return f"The method {name} can answer it"
        return "Use simulation (srsim simulate)"


def solve(
    model: Model, measures: MeasuresLike, times: TimesLike = None, *, method: str = "auto", accuracy: float = 1e-6
) -> Curves:
    """Solve measures of a model, each value with an estimate of its absolute error.

    Methods aim for far more than `accuracy`, which is the error past which they decline: absolute for
    values up to 1, and relative above. "auto" takes the first of the family's methods that reaches it.

    Raises InputError for bad input, AccuracyError if the accuracy is not reached, and NoAnswerError if no
    method covers a measure.
    """
    request = Request.of(model, measures, times)
    methods = Methods(model, method, fraction(accuracy, "accuracy"))
    tables, misses = [], []
    for measure in request.measures:
        at = request.times_of(measure)
        answer = methods.best(measure, at)
        tables.append(
            {"measure": measure.text, "t": at, "value": answer.value, "error": answer.error, "method": answer.method}
        )
        if answer.refusal:
            misses.append(answer.refusal)
        elif answer.scaled_error[worst := answer.scaled_error.argmax()] > accuracy:
            misses.append(
                f"{measure.text}: the method {answer.method} does not reach the accuracy {accuracy:g}; its error "
                f"at t = {at[worst]:g} may be {answer.error[worst]:.2g}. {methods.alternative(measure, at)}, "
                "or ask for less accuracy"
            )
    curves = Curves(request, stacked(tables), {"method": method, "accuracy": accuracy}, misses)
    if misses:
        raise AccuracyError("\n".join(misses), curves)
    return curves
