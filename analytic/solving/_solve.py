"""Solving as users call it."""

from analytic.solving._methods import Methods
from srsim.base import NoAnswerError, fraction
from srsim.measures import MeasuresLike, Request, TimesLike
from srsim.models import Model
from srsim.results import Result, stacked


class Curves(Result):
    """Analytic values with estimates of their absolute errors: measure, t, value, error, method."""

    def _headline(self) -> str:
        return "Analytic values with error estimates"


class AccuracyError(NoAnswerError):
    """Some values are missing or short of the asked accuracy. `curves` has the best found, with their errors."""

    def __init__(self, message: str, curves: Curves) -> None:
        super().__init__(message, curves)
        self.curves = curves

    def __str__(self) -> str:
        return str(self.args[0])


def solve(
    model: Model, measures: MeasuresLike, times: TimesLike = None, *, method: str = "auto", accuracy: float = 1e-6
) -> Curves:
    """Solve measures of a model, each value with an estimate of its absolute error.

    Methods aim for far more than `accuracy`, which is the error past which they decline: absolute for
    values up to 1, and relative above. "auto" takes, at each time, the first of the family's methods that reaches it.

    Raises InputError for bad input, and NoAnswerError if no value at all can be found. If only some are missing or
    short of the accuracy it raises AccuracyError, a NoAnswerError whose `curves` has every row, with NaN for those.
    """
    request = Request.of(model, measures, times)
    methods = Methods(model, method, fraction(accuracy, "accuracy"))
    tables, misses, has_values = [], [], False
    for measure in request.measures:
        answer = methods.attempt(measure, request.times_of(measure))
        columns = {"t": answer.times, "value": answer.value, "error": answer.error}
        tables.append({"measure": measure.text, **columns, "method": [name or "none" for name in answer.methods]})
        misses += methods.shortfalls(measure, answer)
        has_values |= not answer.missing.all()
    if not has_values:
        raise NoAnswerError("\n".join(misses))
    curves = Curves(request, stacked(tables), {"method": method, "accuracy": accuracy}, misses)
    if misses:
        raise AccuracyError("\n".join(misses), curves)
    return curves
