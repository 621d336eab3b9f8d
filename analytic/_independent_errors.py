"""Shanthikumar's model from the independence of its errors: binomial laws, and moments for any number of errors."""

import math
from collections.abc import Callable, Mapping
from functools import reduce
from itertools import product

import numpy as np
from scipy import special

from analytic._counts import NEGLIGIBLE, CountLaw, total
from analytic._hazard_clock import Clock, check_limit
from analytic._solver import CENTRE, Solver, UndefinedError, Values
from srsim._errors import NoAnswerError
from srsim._types import Array, Floats
from srsim.measures._expression import Expression, clock, evaluate, is_defined, names, operation, substituted
from srsim.measures._rational import total_degree
from srsim.models import Debugging

_COUNTS = ("errors", "detected", "failures")
_COMPLEX_STEP = 1e-100


class Outlook:
    """The errors at the start of the measures: those never seen, and the chances of each one seen."""

    def __init__(self, model: Debugging) -> None:
        self.model, self.p, self.seen = model, model.fix_probability, model._seen()
        self.unseen = model.errors - self.seen
        quiet = (1 - self.p) * np.exp(-np.array(model._quiet_exposures()))
        # β of (27), and 1 − β. With p = 0 nothing is fixed, however long it has been quiet.
        self.fixed, self.present = (
            (self.p / (self.p + quiet), quiet / (self.p + quiet)) if self.p else (0 * quiet, 1 + 0 * quiet)
        )

    def law(self, name: str, exposure: float) -> CountLaw:
        """One count's law when the hazard's integral is `exposure`."""
        if name == "detected":
            fresh = CountLaw.binomial(self.unseen, -math.expm1(-exposure), math.exp(-exposure))
            return CountLaw(fresh.first + self.seen, fresh.chances)
        if name == "errors":
            stays, goes = math.exp(-self.p * exposure), -math.expm1(-self.p * exposure)
            one, unseen = np.array([goes, stays]), CountLaw.binomial(self.unseen, stays, goes)
        else:
            one = self._failures_of_one(exposure)
            unseen = CountLaw.trimmed(0.0, one).times(self.unseen)
        nothing = np.eye(1, len(one))[0]
        seen = (
            CountLaw(0.0, gone * nothing + there * one) for gone, there in zip(self.fixed, self.present, strict=True)
        )
        return unseen.plus(total(seen))

    def _failures_of_one(self, exposure: float) -> Floats:
        """An error fails k times if it is fixed at the kth of at least k chances, or is not fixed in just k."""
        p, most = self.p, exposure + 28 * math.sqrt(exposure) + 200
        if (most := min(most, 350 / p) if p else most) > 1e6:
            raise NoAnswerError("one error causes too many failures for their law to be listed")
        k = np.arange(int(most), dtype=float)
        unfixed = np.exp(special.xlog1py(k, -p))
        exactly = np.exp(special.xlogy(k, exposure) - exposure - special.gammaln(k + 1))
        return np.asarray(unfixed * exactly + np.append(0.0, p * unfixed[:-1] * special.gammainc(k[1:], exposure)))

    def moments(self, exposure: float) -> tuple[Floats, Floats]:
        """The means and covariances of errors, detected and failures."""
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
        known = np.array([1.0, 0.0, 1.0])  # an error that was seen cannot be detected again
        there, doubt = self.present.sum(), self.present @ self.fixed
        return (
            self.unseen * mean + there * known * mean + [0, self.seen, 0],
            self.unseen * covariance + np.outer(known, known) * (there * covariance + doubt * np.outer(mean, mean)),
        )


class BinomialSolver(Solver):
    """Any function of one count, and any quadratic in all of them."""

    def __init__(self, model: Debugging) -> None:
        self.model, self.outlook, self.clock = model, Outlook(model), Clock(model._future_hazard())

    def _plain(self, expression: Expression) -> Expression:
        return substituted(expression, {"removed": operation("-", float(self.model.errors), "errors")})

    def _each_time(self, times: Floats, at: Callable[[int, float], tuple[float, float]]) -> Values:
        """``at(index, exposure)`` for each time, with what the exposure's own error can change."""
        found, p = [], self.outlook.p
        for index, exposure in enumerate(self.clock.elapsed(times).tolist()):
            exposure = min(exposure, 800 / p if p else 1e100)  # by then nothing more happens, or it never stops
            (value, error), (nudged, _) = at(index, exposure), at(index, exposure * (1 + 2 * self.clock.exposure.error))
            found.append((value, error + 2 * abs(nudged - value)) if abs(value) < 1e90 else (value * math.inf, 0.0))
        return Values(*np.transpose(found))

    def _expected(self, expression: Expression, exposure: float, fixed: Mapping[str, complex]) -> tuple[complex, float]:
        used = [name for name in _COUNTS if name in names(expression)]
        if total_degree(expression, used) <= 2:
            return self._quadratic(expression, exposure, fixed)
        if len(used) > 1:
            raise NoAnswerError("it solves functions of one count, and quadratics in several")
        law = self.outlook.law(used[0], exposure)
        values = evaluate(expression, {**fixed, used[0]: law.values}) * 1.0
        if not is_defined(values).all():
            raise UndefinedError(fixed["t"].real)
        steps = 50 + self.outlook.seen + np.abs(law.values - law.values[law.chances.argmax()])
        rounding = 1e-15 * (steps + (used == ["failures"]) * 10 * min(exposure, 1e6)) * law.chances @ np.abs(values)
        return complex(values @ law.chances), float(
            rounding + (exposure > 0) * 1e7 * NEGLIGIBLE * (1 + np.abs(values).max())
        )

    def _quadratic(
        self, expression: Expression, exposure: float, fixed: Mapping[str, complex]
    ) -> tuple[complex, float]:
        """Its value at the mean, plus the covariances times its second differences."""
        mean, covariance = self.outlook.moments(exposure)
        if exposure >= 1e100 and "failures" in names(expression) and total_degree(expression, _COUNTS) > 1:
            raise NoAnswerError("the failures grow for ever, so it finds no limit")

        def at(step: Array) -> complex:
            return complex(evaluate(expression, {**fixed, **dict(zip(_COUNTS, mean + step, strict=True))}))

        terms = [at(np.zeros(3))]
        if not np.isfinite(terms[0]):
            raise UndefinedError(fixed["t"].real)
        error = sum(abs(at(1e-14 * mean * unit) - terms[0]) for unit in np.eye(3))
        if total_degree(expression, _COUNTS) == 2:
            steps = np.diag(np.maximum(np.sqrt(np.abs(covariance.diagonal())), 1.0))
            for i, j, up, down in product(range(3), range(3), (1, -1), (1, -1)):
                if {_COUNTS[i], _COUNTS[j]} <= names(expression):
                    weight = up * down * covariance[i, j] / (8 * steps[i, i] * steps[j, j])
                    terms.append(weight * at(up * steps[i] + down * steps[j]))
        size = sum(map(abs, terms))
        return sum(terms), float(error + (1e-14 + 1e-15 * mean.max() ** 0.5 * (len(terms) > 1)) * size)

    def mean(self, expression: Expression, times: Floats, centre: Floats) -> Values:
        expression, t = self._plain(expression), clock(expression, times)
        check_limit(expression, times)

        def at(index: int, exposure: float) -> tuple[float, float]:
            value, error = self._expected(expression, exposure, {"t": t[index], CENTRE: centre[index]})
            return value.real, error

        return self._each_time(times, at)

    def rate(self, expression: Expression, times: Floats) -> Values:
        expression, pace = self._plain(expression), self.clock.pace(times)
        check_limit(expression, times)
        if (clock(expression, times) != times).any():
            raise NoAnswerError("it finds no rate at t = 0 of an expression that divides by t")
        drift = self._drift(expression)

        def at(index: int, exposure: float) -> tuple[float, float]:
            value, error = self._expected(drift, exposure, {"t": times[index]})
            moving = (pace[index] * value.real, min(pace[index], 1e300) * error) if value else (0.0, 0.0)
            if "t" not in names(expression):
                return moving
            value, error = self._expected(expression, exposure, {"t": times[index] + 1j * _COMPLEX_STEP})
            return moving[0] + value.imag / _COMPLEX_STEP, moving[1] + error / max(times[index], 1e-3)

        return self._each_time(times, at)

    def _drift(self, expression: Expression) -> Expression:
        """The expression's expected change for a unit of exposure, in as few counts as possible."""
        p, used = self.outlook.p, names(expression)
        unseen = operation("-", float(self.model.errors), "detected")

        def change(**steps: float) -> Expression:
            moved = {name: operation("+", name, step) for name, step in steps.items()}
            return operation("-", substituted(expression, moved), expression)

        if used.isdisjoint({"errors", "failures"}):
            return operation("*", unseen, change(detected=1.0))
        if used.isdisjoint({"detected", "failures"}):
            return operation("*", p, "errors", change(errors=-1.0))
        if total_degree(expression, _COUNTS) > 1:
            raise NoAnswerError("it finds rates of functions of errors or of detected, and of sums of counts")
        origin = dict.fromkeys(_COUNTS, 0.0)
        rates: dict[str, Expression] = {
            "errors": operation("*", -p, "errors"),
            "detected": unseen,
            "failures": "errors",
        }
        slopes = {name: substituted(change(**{name: 1.0}), origin) for name in _COUNTS if name in used}
        return reduce(
            lambda a, b: operation("+", a, b), (operation("*", rates[n], slope) for n, slope in slopes.items())
        )

    def _met(self, condition: Expression) -> Expression:
        """The condition of having met `condition`. Counts move one way in steps of 1, so it is a threshold."""
        condition = self._plain(condition)
        used, outlook = names(condition), self.outlook
        if len(used) != 1 or "t" in used or self.model.errors > 10**7:
            raise NoAnswerError("it finds first passages of a condition on one count")
        (name,) = used
        ways = {
            "errors": np.arange(self.model.errors, -1.0, -1),
            "detected": np.arange(outlook.seen, self.model.errors + 1.0),
        }
        way = ways.get(name, np.arange(10.0**7))
        holds = np.asarray(evaluate(condition, {name: way}))
        first = int(holds.argmax())
        if name == "errors" and first < outlook.seen and not holds[first:].all():
            raise NoAnswerError("the errors may start on either side of the condition")
        if not holds.any():
            if name == "failures":
                raise NoAnswerError("the condition needs too many failures")
            return operation("<", name, 0.0)
        return operation("<=" if name == "errors" else ">=", name, float(way[first]))

    def ever(self, condition: Expression, times: Floats) -> Values:
        return self.mean(self._met(condition), times, np.zeros(len(times)))

    def time_to(self, condition: Expression) -> Values:
        met, outlook = self._met(condition), self.outlook
        # The least that each count is sure to reach on an endless clock.
        sure = {"errors": 0.0 if outlook.p else self.model.errors, "detected": self.model.errors}
        sure["failures"] = outlook.unseen if outlook.p or not self.model.errors else math.inf
        if not evaluate(met, sure):
            return Values(np.full(1, np.inf), np.zeros(1))

        def never(times: Floats) -> Floats:
            exposures = np.minimum(self.clock.elapsed(times), 800 / (outlook.p or 1e-6)).tolist()
            return np.array([self._expected(operation("not", met), g, {"t": 0.0})[0].real for g in exposures])

        return self.clock.mean_passage(never, 1 / (8 * self.model.errors + 8))
