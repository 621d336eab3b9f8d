"""The curves under test, and those that come from the solver."""

from dataclasses import dataclass

import numpy as np

from analytic._solve import Methods
from analytic._solver import Values
from srsim._errors import NoAnswerError
from srsim._types import Floats
from srsim.measures._parser import Measure
from srsim.measures._request import Request

SOLVER_ACCURACY = 1e-5  # far inside any band; the error that the solver reports is allowed for all the same


@dataclass(frozen=True, eq=False)
class Claim:
    """Values of one measure, each with a bound on its own error. NaN stands where there is none, for `excuse`."""

    measure: Measure
    times: Floats
    value: Floats
    error: Floats
    source: str
    excuse: str = ""
    is_distribution: bool = False
    gap: float = 0.0
    """For a distribution function, the largest probability between two points, where an error would go unseen."""
    axis: str = "t"
    at: float = 0.0
    events: tuple[Measure, ...] = ()
    """For the law of the quantity `axis` at the time `at`: `times` are its levels, and these their probabilities."""

    def questions(self) -> list[tuple[Measure, Floats]]:
        """What a simulation must estimate, in the order of the values."""
        return [(event, np.array([self.at])) for event in self.events] or [(self.measure, self.times)]


def solved_claim(request: Request, measure: Measure, methods: Methods) -> Claim:
    """The solver's curve, or a claim without values if it declines."""
    times = request.times_of(measure)
    try:
        return Claim(measure, times, *as_simulated(request, measure, times, methods))
    except NoAnswerError as refusal:
        blank = np.full(len(times), np.nan)
        return Claim(measure, times, blank, blank, "no solver", str(refusal).removeprefix(f"{measure.text}: "))


def sharpened(claim: Claim, request: Request, method: str, tolerance: float) -> Claim:
    """The claim solved again, if its curve is so small that the usual accuracy would use up the tolerance."""
    finite = np.isfinite(claim.value)
    scale, error = (float(np.max(np.abs(x), where=finite, initial=0.0)) for x in (claim.value, claim.error))
    if not 0 < (wanted := tolerance * scale / 10) < min(error, SOLVER_ACCURACY):
        return claim
    again = solved_claim(request, claim.measure, Methods(request.model, method, wanted))
    return again if np.max(again.error, where=finite, initial=0.0) < error else claim


def as_simulated(request: Request, measure: Measure, times: Floats, methods: Methods) -> tuple[Floats, Floats, str]:
    """Values, errors and method for what a simulation estimates: for a rate, its mean over the window."""
    finite = np.isfinite(times)
    if measure.function != "rate" or not finite.any():
        answer = methods.best(measure, times)
        return answer.value, answer.error, answer.method
    opens, closes = request.windows(times[finite])
    ends = methods.best(Measure("mean", measure.argument, measure.text), np.concatenate([opens, closes]))
    (before, after), errors = ends.value.reshape(2, -1), ends.error.reshape(2, -1)
    mean = Values(np.empty(len(times)), np.empty(len(times)))
    mean.value[finite], mean.error[finite] = (
        (after - before) / (closes - opens),
        errors.sum(axis=0) / (closes - opens),
    )
    if not finite.all():
        mean.value[~finite], mean.error[~finite], _ = as_simulated(request, measure, times[~finite], methods)
    return *mean, ends.method
