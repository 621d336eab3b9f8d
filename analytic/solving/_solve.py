"""Solving as users call it."""

from analytic.solving._methods import Methods
from srsim.base import NoAnswerError, fraction
from srsim.measures import MeasuresLike, Request, TimesLike
from srsim.models import Model
from srsim.results import Result, stacked


class Curves(Result):
    """Analytic values with estimates of their absolute errors, as `solve` returns them.

    Attributes
    ----------
    model : Model
        The system that they describe.

    Examples
    --------
    >>> import analytic, srsim
    >>> model = srsim.models.Debugging.jelinski_moranda(errors=2, rate=0.1)
    >>> list(analytic.solve(model, "mean(errors)", [1, 5]).to_frame())
    ['measure', 't', 'value', 'error', 'method']
    """

    def _headline(self) -> str:
        return "Analytic values with error estimates"


class AccuracyError(NoAnswerError):
    """Some values are missing or short of the asked accuracy.

    Parameters
    ----------
    message : str
        Which, and why.
    curves : Curves
        Every row, with the best value found and its error, or NaN. It is kept as the attribute `curves`.

    Examples
    --------
    >>> import analytic, srsim
    >>> model = srsim.load("repair").model
    >>> try:
    ...     curves = analytic.solve(model, "availability", [5], accuracy=1e-17)
    ... except analytic.AccuracyError as missed:
    ...     print(len(missed.curves.to_frame()))
    1
    """

    def __init__(self, message: str, curves: Curves) -> None:
        super().__init__(message, curves)
        self.curves = curves

    def __str__(self) -> str:
        return str(self.args[0])


def solve(
    model: Model, measures: MeasuresLike, times: TimesLike = None, *, method: str = "auto", accuracy: float = 1e-6
) -> Curves:
    """Solve measures of a model, each value with an estimate of its absolute error.

    Parameters
    ----------
    model : Model
        The system.
    measures : str or list of str
        What to find, such as "availability" or "mean(failures)".
    times : float, list or dict, optional
        The times: one, a list that may hold inf, or a grid such as ``{"stop": 20, "points": 41}``.
    method : str, default "auto"
        One of the family's methods, or "auto" for the first of them that reaches the accuracy at each time.
    accuracy : float, default 1e-06
        The error past which a method declines: absolute for values up to 1, and relative above. Methods aim for far
        more.

    Returns
    -------
    Curves
        One row for each measure and time.

    Raises
    ------
    InputError
        If an argument is wrong. The message names it, and the remedy.
    NoAnswerError
        If no value at all can be found.
    AccuracyError
        If only some are missing or short of the accuracy.

    Examples
    --------
    >>> import analytic, srsim
    >>> model = srsim.models.Debugging.jelinski_moranda(errors=2, rate=0.1)
    >>> analytic.solve(model, "mean(errors)", [0, 10]).to_frame()["value"].round(6).tolist()
    [2.0, 0.735759]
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
