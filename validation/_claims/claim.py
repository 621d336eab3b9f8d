"""The curves under test, and those that come from the solver."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from analytic.methods import Values
from analytic.solving import Methods
from srsim.base import NoAnswerError
from srsim.base.arrays import Floats
from srsim.formulas import is_condition, operation
from srsim.measures import ClaimedFormula, Measure, Request, is_share
from validation._claims.tolerance import Tolerance

SOLVER_ACCURACY = 1e-5  # far inside any band; the error that the solver reports is allowed for all the same
_NEAR_ONE = 1e-3
_SOLVERS_NOISE = 1e-9  # a solved probability that is 1 within such an error counts as exactly 1


@dataclass(frozen=True, eq=False)
class Claim:
    """Values of one measure, each with a bound on its own error. NaN stands where there is none, for `excuse`."""

    measure: Measure
    times: Floats
    value: Floats
    error: Floats
    source: str
    is_share: bool
    """Whether the measure is a probability or another share of 1, whose complement counts too."""
    excuse: str = ""
    is_distribution: bool = False
    gap: float = 0.0
    """For a distribution function, the largest probability between two points, where an error would go unseen."""
    axis: str = "t"
    at: float = 0.0
    events: tuple[Measure, ...] = ()
    """For the law of the quantity `axis` at the time `at`: `times` are its levels, and these their probabilities."""

    rounding: Floats | None = None
    """For a printed table, two rows: how far below and how far above each value the unrounded number may be."""
    is_solved: bool = False
    engine: str = ""
    """The engine, if the values come from another simulation of the same measure, with its band as their error."""
    formula: ClaimedFormula | None = None
    """The formula, if the user typed one. It has no value at some times if there is a reason in `missing`."""
    missing: str = ""
    is_undefined: bool = False

    @classmethod
    def of(
        cls, request: Request, measure: Measure, times: Floats, value: Floats, error: Floats | None, source: str
    ) -> "Claim":
        """A curve of the request's model. With no `error`, its values are exact."""
        error = np.zeros(len(times)) if error is None else error
        return cls(measure, times, value, error, source, is_share(measure, request.model._observables()))

    def distance(self, other: "Claim") -> Floats:
        with np.errstate(invalid="ignore"):
            return np.where(self.value == other.value, 0.0, np.abs(self.value - other.value))

    def doubt(self, other: "Claim") -> Floats:
        """The distance that the two curves' errors can explain."""
        return np.asarray(self.error + other.error + 1e-14 * np.abs(np.nan_to_num(other.value, posinf=0.0)))

    def questions(self) -> list[tuple[Measure, Floats]]:
        """What a simulation must estimate, in the order of the values."""
        return [(event, np.array([self.at])) for event in self.events] or [(self.measure, self.times)]


def unsolved_claim(request: Request, measure: Measure, times: Floats, excuse: str) -> Claim:
    blank = np.full(len(times), np.nan)
    claim = Claim.of(request, measure, times, blank, blank, "no solver")
    return replace(claim, excuse=excuse.removeprefix(f"{measure.text}: "))


def solved_claim(
    request: Request, measure: Measure, times: Floats, methods: Methods, tolerance: float, method: str = "auto"
) -> Claim:
    """The solver's curve, with errors that leave room in the tolerance; or a claim without values if it declines."""
    try:
        claim = Claim.of(request, measure, times, *as_simulated(request, measure, times, methods))
    except NoAnswerError as refusal:
        return unsolved_claim(request, measure, times, str(refusal))
    with suppress(NoAnswerError):
        if claim.is_share and measure.stop is None and np.nanmin([*claim.value, 1.0]) > 1 - _NEAR_ONE:
            claim = _sharper(claim, _by_complement(claim, methods))
        wanted = Tolerance.of(claim.value, tolerance, is_share=claim.is_share).half_width / 10
        if 0 < wanted < min(_worst_error(claim), SOLVER_ACCURACY):
            again = as_simulated(request, measure, times, Methods(request.model, method, wanted))
            claim = _sharper(claim, Claim.of(request, measure, times, *again))
    is_one = claim.is_share and (1 - claim.value <= np.minimum(claim.error, _SOLVERS_NOISE)).all()
    return replace(claim, value=np.ones(len(times)) if is_one else claim.value, is_solved=True)


def _by_complement(claim: Claim, methods: Methods) -> Claim:
    """A solver keeps the digits of a small probability, but not those of its complement."""
    argument = claim.measure.argument
    opposite = operation("not", argument) if is_condition(argument) else operation("-", 1.0, argument)
    answer = methods.best(replace(claim.measure, argument=opposite), claim.times)
    return replace(claim, value=1 - answer.value, error=answer.error + np.finfo(float).epsneg, source=answer.method)


def _worst_error(claim: Claim) -> float:
    return float(np.max(claim.error, where=np.isfinite(claim.value), initial=0.0))


def _sharper(first: Claim, second: Claim) -> Claim:
    has_as_many = np.isnan(second.value).sum() <= np.isnan(first.value).sum()
    return second if has_as_many and _worst_error(second) < _worst_error(first) else first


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
