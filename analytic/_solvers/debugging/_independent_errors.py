"""Shanthikumar's model from the independence of its errors: binomial laws, and moments for any number of errors."""

import math
from dataclasses import replace

import numpy as np
from scipy import special

from analytic._markov import ENDLESS, ExposedCounts, change_in, threshold, turning_points
from analytic.methods import CountLaw, Values, total
from srsim.base import NoAnswerError
from srsim.base.arrays import Floats
from srsim.formulas import Expression, evaluate, names, operation, substituted, total_degree
from srsim.measures import Measure
from srsim.models import Debugging

_COUNTS = ("errors", "detected", "failures")


class Outlook:
    """The errors at the start of the measures: those never seen, and the chances of each one seen."""

    def __init__(self, model: Debugging) -> None:
        self.model, self.p, self.seen = model, model.fix_probability, model._seen()
        self.unseen = count if isinstance(count := model._unseen(), int) else count._most()
        self.most = self.seen + self.unseen
        quiet = (1 - self.p) * np.exp(-np.array(model._quiet_exposures()))
        # β of (27), and 1 − β. With p = 0 nothing is fixed, however long it has been quiet.
        self.fixed, self.present = (
            (self.p / (self.p + quiet), quiet / (self.p + quiet)) if self.p else (0 * quiet, 1 + 0 * quiet)
        )

    def law(self, name: str, exposure: float) -> CountLaw:
        """One count's law when the hazard's integral is `exposure`."""
        unseen = self.unseen_law(name, exposure)
        if name == "detected":
            return CountLaw(unseen.first + self.seen, unseen.chances)
        one = self._law_of_one(name, exposure)
        nothing = np.eye(1, len(one))[0]
        seen = (
            CountLaw(0.0, gone * nothing + there * one) for gone, there in zip(self.fixed, self.present, strict=True)
        )
        return unseen.plus(total(seen))

    def unseen_law(self, name: str, exposure: float) -> CountLaw:
        """The part of that count that comes from the errors not seen at the start."""
        no, yes, *_ = one = self._law_of_one(name, exposure)
        return (
            CountLaw.trimmed(0.0, one).times(self.unseen)
            if name == "failures"
            else CountLaw.binomial(self.unseen, yes, no)
        )

    def _law_of_one(self, name: str, exposure: float) -> Floats:
        if name == "failures":
            return self._failures_of_one(exposure)
        gone = exposure if name == "detected" else self.p * exposure
        return np.array([math.exp(-gone), -math.expm1(-gone)][:: -1 if name == "errors" else 1])

    def _failures_of_one(self, exposure: float) -> Floats:
        """An error fails k times if it is fixed at the kth of at least k chances, or is not fixed in just k."""
        p, most = self.p, exposure + 28 * math.sqrt(exposure) + 200
        if (most := min(most, 350 / p) if p else most) > 1e6:
            raise NoAnswerError("one error causes too many failures for their law to be listed")
        k = np.arange(int(most), dtype=float)
        unfixed = np.exp(special.xlog1py(k, -p))
        exactly = np.exp(special.xlogy(k, exposure) - exposure - special.gammaln(k + 1))
        return np.asarray(unfixed * exactly + np.append(0.0, p * unfixed[:-1] * special.gammainc(k[1:], exposure)))

    def _moments_of_one(self, exposure: float) -> tuple[Floats, Floats]:
        """The means and covariances of errors, detected and failures, for one error that has not been seen."""
        p, q, a = self.p, 1 - self.p, self.p * exposure
        stays, goes, unseen, seen = math.exp(-a), -math.expm1(-a), math.exp(-exposure), -math.expm1(-exposure)
        # An error is exposed for T = min(G, its removal), and its failed fixes are Poisson with mean q·T.
        mean_t = exposure * float(special.exprel(-a))
        if a < 1:
            var_t = 2 * stays * exposure**2 * a * sum(a ** (2 * k) / math.factorial(2 * k + 3) for k in range(10))
            lost = exposure * a * sum((-a) ** k / math.factorial(k + 2) for k in range(20))
        else:
            var_t, lost = (1 - 2 * a * stays - stays**2) / p**2, exposure - mean_t
        var_failures = stays * goes + q * mean_t + q * q * var_t - 2 * q * stays * lost
        with_failures = stays * (q * lost - goes)
        mean = np.array([stays, seen, mean_t])
        covariance = np.array(
            [
                [stays * goes, -unseen * goes, with_failures],
                [-unseen * goes, unseen * seen, unseen * mean_t],
                [with_failures, unseen * mean_t, var_failures],
            ]
        )
        return mean, covariance

    def moments(self, exposure: float) -> tuple[Floats, Floats]:
        """The means and covariances of errors, detected and failures."""
        return self._with_seen(self.unseen, *self._moments_of_one(exposure))

    def _with_seen(self, unseen: int, mean: Floats, covariance: Floats) -> tuple[Floats, Floats]:
        known = np.array([1.0, 0.0, 1.0])  # an error that was seen cannot be detected again
        there, doubt = self.present.sum(), self.present @ self.fixed
        return (
            unseen * mean + there * known * mean + [0, self.seen, 0],
            unseen * covariance + np.outer(known, known) * (there * covariance + doubt * np.outer(mean, mean)),
        )


class BinomialSolver(ExposedCounts):
    counts = _COUNTS

    def __init__(self, model: Debugging) -> None:
        super().__init__(model._future_hazard())
        self.outlook = Outlook(model)
        self.errors = self.speed = self.outlook.most
        self.settled = 800 / self.outlook.p if self.outlook.p else ENDLESS

    def curve(self, measure: Measure, times: Floats) -> Values:
        plain = substituted(measure.argument, {"removed": operation("-", float(self.errors), "errors")})
        return super().curve(replace(measure, argument=plain), times)

    def law(self, name: str, exposure: float) -> CountLaw:
        return self.outlook.law(name, exposure)

    def moments(self, exposure: float) -> tuple[Floats, Floats]:
        return self.outlook.moments(exposure)

    def rounding_steps(self, name: str, exposure: float) -> float:
        return 50 + self.outlook.seen + (name == "failures") * 10 * min(exposure, 1e6)

    def drift(self, expression: Expression) -> Expression:
        p, used = self.outlook.p, names(expression)
        unseen = operation("-", float(self.errors), "detected")
        if used.isdisjoint({"errors", "failures"}):
            return operation("*", unseen, change_in(expression, detected=1.0))
        if used.isdisjoint({"detected", "failures"}):
            return operation("*", p, "errors", change_in(expression, errors=-1.0))
        if total_degree(expression, _COUNTS) > 1:
            raise NoAnswerError("it finds rates of functions of errors or of detected, and of sums of counts")
        origin = dict.fromkeys(_COUNTS, 0.0)
        rates: dict[str, Expression] = {
            "errors": operation("*", -p, "errors"),
            "detected": unseen,
            "failures": "errors",
        }
        slopes = {name: substituted(change_in(expression, **{name: 1.0}), origin) for name in _COUNTS if name in used}
        return operation("+", 0.0, *(operation("*", rates[name], slope) for name, slope in slopes.items()))

    def met(self, condition: Expression) -> Expression:
        if "detected" in names(condition):
            return threshold(condition, "detected", self.outlook.seen, self.errors)
        if "failures" in names(condition):
            return threshold(condition, "failures", 0, math.inf)
        met = threshold(condition, "errors", self.errors, 0)
        values = turning_points(condition, "errors", self.errors, 0)
        passed, holds = (np.broadcast_to(evaluate(one, {"errors": values}), values.shape) for one in (met, condition))
        if (passed & (values > self.outlook.unseen)).any() and (passed != holds).any():
            raise NoAnswerError("the errors may start on either side of the condition")
        return met

    def surely_reached(self) -> dict[str, float]:
        if self.outlook.p or not self.errors:
            return {"errors": 0.0, "detected": self.errors, "failures": self.outlook.unseen}
        return {"errors": self.errors, "detected": self.errors, "failures": math.inf}
