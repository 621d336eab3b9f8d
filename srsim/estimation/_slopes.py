"""A long-run value as the slope of something that accumulates along the path."""

from collections.abc import Collection, Mapping

import numpy as np

from srsim.base import NoAnswerError
from srsim.formulas import (
    Expression,
    Integral,
    NotRationalError,
    Observable,
    Operation,
    Variable,
    comparisons,
    integrals,
    moving_names,
    names,
    operation,
    total_degree,
)
from srsim.measures import Measure

_NOT_LINEAR = "a long run gives averages of the state, rates, and sums of counts and integrals over t, but not this"


def accumulating(measure: Measure, observables: Mapping[str, Observable], counts: Collection[str]) -> Expression:
    """The expression whose long-run slope is the mean of the measure's argument, or its rate."""
    argument, moving = measure.argument, moving_names(measure.argument, observables)
    if measure.function == "rate":
        if total_degree(argument, moving.union(counts)) > 1:
            raise NoAnswerError(_NOT_LINEAR)
        return argument
    if not moving:
        return Integral(argument)
    sums = sorted(names(argument) - {"t"})
    if measure.function == "var" or total_degree(argument, sums) > 1:
        raise NoAnswerError(_NOT_LINEAR)

    def limit(*growing: str) -> float:
        lines = {name: (0.0, 1.0 * (name in growing)) for name in sums}
        try:
            return float(Variable({**lines, "t": (0.0, 1.0)}, {}).ratio(argument, eventually=True).limit())
        except NotRationalError:
            raise NoAnswerError(_NOT_LINEAR) from None

    factors = [limit(), *(limit(name) - limit() for name in sums)]
    if not np.isfinite(factors).all():
        raise NoAnswerError("it grows for ever, or has no steady slope; ask for its rate, or divide it by t")
    return operation(
        "+", 0.0, *(operation("*", factor, name) for factor, name in zip(factors, ["t", *sums], strict=True))
    )


def _comparisons(expression: Expression) -> list[Operation]:
    """With those inside its integrals."""
    return comparisons(expression) + [part for name in integrals(expression) for part in _comparisons(name.integrand)]


def thresholds(expression: Expression, counts: Collection[str]) -> dict[str, float]:
    """For each count that is compared on its own, the largest number that it is compared with.

    Such a comparison looks steady until the count passes that number, so a path must be followed further.
    """
    found: dict[str, float] = {}
    for part in _comparisons(expression):
        if len(own := names(part).intersection(counts)) == 1:
            (name,), bounds = own, [side for side in part.operands if isinstance(side, float)]
            if name not in part.operands or not bounds:
                raise NoAnswerError(f"in a long run, {name} may be compared only with a number, as it grows for ever")
            found[name] = max(found.get(name, 0.0), *bounds)
    return found
