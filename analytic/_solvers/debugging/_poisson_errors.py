"""Shanthikumar's model with a Poisson number of errors. Those of each fate are then an independent Poisson count."""

import math

import numpy as np

from analytic._markov import ENDLESS, ExposedCounts, change_in, threshold
from analytic._solvers.debugging._independent_errors import Outlook
from analytic.methods import NONE, CountLaw, total
from srsim.base import NoAnswerError
from srsim.base.arrays import Floats
from srsim.formulas import Expression, Operation, names, operation, substituted, total_degree
from srsim.laws import Poisson
from srsim.models import Debugging

_COUNTS = ("errors", "detected", "failures", "removed", "unseen")
_FROM_THREE = np.array([[1, 0, 0], [0, 1, 0], [0, 0, 1], [-1, 0, 0], [0, -1, 0]])
"""The last two counts of one error are 1 minus the first two."""


class PoissonOutlook(Outlook):
    def __init__(self, model: Debugging, unseen: Poisson) -> None:
        super().__init__(model)
        self.mean = unseen.mean

    def law(self, name: str, exposure: float) -> CountLaw:
        if name != "removed":
            return super().law(name, exposure)
        stays, goes = self._law_of_one("removed", exposure)
        seen = (
            np.array([there * stays, gone + there * goes]) for gone, there in zip(self.fixed, self.present, strict=True)
        )
        return self.unseen_law(name, exposure).plus(total(CountLaw(0.0, one) for one in seen))

    def unseen_law(self, name: str, exposure: float) -> CountLaw:
        one = self._law_of_one(name, exposure)
        if name != "failures":
            return CountLaw.poisson(self.mean * one[1])
        # A compound Poisson law: the mixture for a small mean, added to itself.
        copies, each, partial = math.ceil(self.mean) or 1, CountLaw.trimmed(0.0, one), NONE
        weights = CountLaw.poisson(self.mean / copies).chances
        mixture = np.zeros(len(weights) * len(one))
        for weight in weights:
            mixture, partial = mixture + weight * partial.on(len(mixture)), partial.plus(each)
        return CountLaw.trimmed(0.0, mixture).times(copies)

    def moments(self, exposure: float) -> tuple[Floats, Floats]:
        """Of all the `_COUNTS`. Those of a Poisson sum are its mean times one term's raw moments."""
        three, covariance = self._moments_of_one(exposure)
        seen_mean, seen_covariance = self._with_seen(0, three, covariance)
        goes = -math.expm1(-self.p * exposure)
        one = np.array([*three, goes, math.exp(-exposure)])
        raw = _FROM_THREE @ covariance @ _FROM_THREE.T + np.outer(one, one)
        return (
            self.mean * one + [*seen_mean, self.fixed.sum() + goes * self.present.sum(), 0],
            self.mean * raw + _FROM_THREE @ seen_covariance @ _FROM_THREE.T,
        )


class PoissonSolver(ExposedCounts):
    counts = _COUNTS

    def __init__(self, model: Debugging, unseen: Poisson) -> None:
        super().__init__(model._future_hazard())
        self.outlook = PoissonOutlook(model, unseen)
        self.speed, self.settled = self.outlook.most, 800 / self.outlook.p if self.outlook.p else ENDLESS

    def law(self, name: str, exposure: float) -> CountLaw:
        return self.outlook.law(name, exposure)

    def moments(self, exposure: float) -> tuple[Floats, Floats]:
        return self.outlook.moments(exposure)

    def rounding_steps(self, name: str, exposure: float) -> float:
        return 50 + self.outlook.seen + (name == "failures") * (10 * min(exposure, 1e6) + 10 * self.outlook.mean)

    def drift(self, expression: Expression) -> Expression:
        p = self.outlook.p
        if names(expression) <= {"errors", "t"}:
            return operation("*", p, "errors", change_in(expression, errors=-1.0))
        if total_degree(expression, _COUNTS) > 1:
            raise NoAnswerError("it finds rates of functions of errors, and of sums of counts")
        rates = {"errors": (-p, "errors"), "removed": (p, "errors"), "failures": ("errors",), "detected": ("unseen",)}
        origin = dict.fromkeys(_COUNTS, 0.0)
        slopes = {
            name: substituted(change_in(expression, **{name: 1.0}), origin) for name in rates.keys() & names(expression)
        }
        return operation("+", 0.0, *(operation("*", *rates[name], slope) for name, slope in slopes.items()))

    def met(self, condition: Expression) -> Expression:
        name = min(names(condition) - {"t"}, default="failures")
        if name in ("detected", "failures") or (name == "removed" and not self.outlook.seen):
            return threshold(condition, name, self.outlook.seen * (name == "detected"), math.inf)
        match condition:
            case Operation("<" | "<=", ("errors", float())) | Operation("==", ("errors", 0.0)):
                return condition
            case Operation(">" | ">=", ("removed", float())):
                return condition
        raise NoAnswerError("the errors may start on either side of the condition")

    def surely_reached(self) -> dict[str, float]:
        seen, is_fixed = self.outlook.seen, bool(self.outlook.p)
        failures = 0.0 if is_fixed or not seen else math.inf  # there may be no unseen error at all
        left = 0.0 if is_fixed else math.inf if self.outlook.mean else seen
        return {"errors": left, "detected": seen, "failures": failures, "removed": seen * is_fixed}
