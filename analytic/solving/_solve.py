"""Solving as users call it: choosing a method, and holding it to the asked accuracy."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from analytic._markov import ROUTES, TooMuchWorkError
from analytic.methods import Method, PartialAnswerError, UndefinedError, Values
from analytic.solving._lookup import family_module
from srsim.base import InputError, NoAnswerError, fraction, limit, limits, unknown
from srsim.base.arrays import Bools, Floats, Ints
from srsim.formulas import is_indicator
from srsim.measures import Measure, MeasuresLike, Request, TimesLike
from srsim.models import Model
from srsim.results import Result, stacked

_QUICK_WORK = 2_000_000_000  # about two seconds: past that, another method gets its turn first
_INSTANT = 1e-100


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


class Answer:
    """One measure: at each time the best value found, or NaN, with its error and its method."""

    def __init__(self, times: Floats, accuracy: float) -> None:
        self.times, self.accuracy = times, accuracy
        self.value, self.error = np.full(len(times), np.nan), np.full(len(times), np.inf)
        self.methods = np.full(len(times), "", dtype=object)
        self._declined: list[tuple[str, str, Ints]] = []

    @property
    def method(self) -> str:
        return " and ".join(dict.fromkeys(filter(None, self.methods)))

    @property
    def scaled_error(self) -> Floats:
        """The error, taken relative to the value where that is above 1."""
        return _scaled(Values(self.value, self.error))

    @property
    def missing(self) -> Bools:
        return np.asarray(self.methods == "")

    @property
    def wanting(self) -> Bools:
        """Where the accuracy is not reached."""
        return self.scaled_error > self.accuracy

    @property
    def refusal(self) -> str:
        """Why some of the values are missing."""
        return self.reasons(self.missing)

    def reasons(self, at: Bools) -> str:
        """What the methods that declined any of these times gave as their reasons."""
        reasons: dict[str, str] = {}
        for name, reason, index in self._declined:
            if at[index].any():
                reasons.setdefault(reason, f"the method {name} declines: {reason}")
        return "; ".join(reasons.values())

    def take(self, name: str, index: Ints, found: Values) -> None:
        """Keep a method's values where they are better than those so far."""
        better = ~np.isnan(found.value) & (self.missing[index] | (_scaled(found) < self.scaled_error[index]))
        self.value[index[better]], self.error[index[better]] = found.value[better], found.error[better]
        self.methods[index[better]] = name

    def decline(self, name: str, index: Ints, reason: str) -> None:
        self._declined.append((name, reason, index))


def _scaled(found: Values) -> Floats:
    return found.error / np.where(np.isfinite(found.value), np.maximum(np.abs(found.value), 1.0), 1.0)


class Methods:
    """A model's methods, each set up when it is first needed."""

    def __init__(self, model: Model, method: str, accuracy: float) -> None:
        family = family_module("analytic", model)
        self._makers: Mapping[str, Callable[[Any, float], Method]] = family._METHODS if family else {}
        self.falls_back_on_engines = method == "auto" and getattr(family, "_ENGINES_CHECK_EACH_OTHER", False)
        if method != "auto" and method not in self._makers:
            raise InputError(unknown(f"method for the kind {model.kind!r}:", method, ["auto", *self._makers]))
        self.model, self.method, self.accuracy = model, method, accuracy
        self.names = [name for name in self._makers if name not in ROUTES] if method == "auto" else [method]
        self._solvers: dict[str, Method] = {}

    def best(self, measure: Measure, times: Floats) -> Answer:
        """What `attempt` finds. If that is no value at all, it raises NoAnswerError."""
        answer = self.attempt(measure, times)
        if answer.missing.all():
            raise NoAnswerError("\n".join(self.shortfalls(measure, answer)))
        return answer

    def attempt(self, measure: Measure, times: Floats) -> Answer:
        """At each time, the first value that reaches the accuracy, or else the closest."""
        answer, order = Answer(times, self.accuracy), np.argsort(times, kind="stable")
        for index in (order[np.isfinite(times[order])], order[np.isinf(times[order])]):
            declined = []
            waiting = [(name, name != self.names[-1]) for name in self.names]
            while waiting and len(index := index[answer.wanting[index]]):
                name, is_quick = waiting.pop(0)
                is_quick &= limit("work") > _QUICK_WORK
                with limits(work=_QUICK_WORK if is_quick else limit("work")):
                    refusal = self._try(name, measure, answer, index)
                if is_quick and isinstance(refusal, TooMuchWorkError):
                    waiting.append((name, False))
                elif refusal:
                    declined.append((name, refusal))
            for name, refusal in declined:
                self._salvage(name, measure, answer, index[answer.wanting[index]], refusal)
        return answer

    def _try(self, name: str, measure: Measure, answer: Answer, index: Ints) -> NoAnswerError | None:
        """Put a method's values into the answer, or return its refusal of these times as a whole."""
        distinct, place = np.unique(answer.times[index], return_inverse=True)
        reason = "its numbers pass the range of floating point"
        try:
            if name not in self._solvers:
                self._solvers[name] = self._makers[name](self.model, self.accuracy)
            value, error = self._solvers[name].curve(measure, distinct)
            declined = np.isnan(value)
        except UndefinedError as undefined:
            raise measure.undefined_at(undefined.args[0] if undefined.args[0] > 1e-50 else 0.0) from None
        except OverflowError:
            return NoAnswerError(reason)
        except PartialAnswerError as partial:
            (value, error), reason = partial.values, str(partial)
            declined = ~(_scaled(partial.values) <= self.accuracy)
        except NoAnswerError as refusal:
            return refusal.with_traceback(None)  # its frames may hold a large chain
        error = np.where(np.isnan(value) | np.isnan(error), np.inf, error)
        if measure.is_probability or (measure.function == "mean" and self._is_indicator(measure)):
            value, error = np.clip(value, 0.0, 1.0), np.minimum(error, 1.0)
        answer.take(name, index, Values(value[place] + 0.0, error[place]))
        answer.decline(name, index[declined[place]], reason)
        return None

    def _is_indicator(self, measure: Measure) -> bool:
        return is_indicator(measure.argument, self.model._observables())

    def _salvage(self, name: str, measure: Measure, answer: Answer, index: Ints, refusal: NoAnswerError) -> None:
        """Solve those of a method's declined times that it can. Past 0, later times are taken to be harder."""
        times = answer.times[index]
        if name not in self._solvers or len(np.unique(times)) <= 1:
            answer.decline(name, index, str(refusal))
            return
        for part in (index[times == 0], index[(times > 0) & (times < _INSTANT)], index[times >= _INSTANT]):
            solved, failing, middle = 0, len(part) + (len(part) < len(index)), 1
            while solved < middle < failing:
                if again := self._try(name, measure, answer, part[solved:middle]):
                    failing, refusal = middle, again
                else:
                    solved = middle
                middle = (solved + failing) // 2
            answer.decline(name, part[solved:], str(refusal))

    def shortfalls(self, measure: Measure, answer: Answer) -> list[str]:
        """For the values that are missing or not accurate enough: why, and what to do."""
        notes, times = [], answer.times
        for kind in (np.isfinite(times), np.isinf(times)):
            if (at := kind & answer.missing).any():
                where = "" if at.all() else f"at {_listed(times[at])}, "
                reasons = answer.reasons(at) or "this kind of model has no solver"
                notes.append(f"{measure.text}: {where}{reasons}. {self.alternative(measure, times[at])}")
            if (at := kind & answer.wanting & ~answer.missing).any():
                worst = np.flatnonzero(at)[answer.scaled_error[at].argmax()]
                reasons = answer.reasons(at)
                notes.append(
                    f"{measure.text}: the method {answer.methods[worst]} does not reach the accuracy "
                    f"{self.accuracy:g}; its error at t = {times[worst]:g} may be {answer.error[worst]:.2g}"
                    f"{reasons and '; '}{reasons}. {self.alternative(measure, times[at])}"
                    + (", or ask for less accuracy" if answer.scaled_error[worst] < 0.1 else "")
                )
        return notes

    def alternative(self, measure: Measure, times: Floats) -> str:
        """What else to try: a method that was not asked for and does reach the accuracy, or simulation."""
        for name in self._makers:
            if name not in self.names and name not in ROUTES:
                self._try(name, measure, other := Answer(times, self.accuracy), np.arange(len(times)))
                if not other.wanting.any():
                    return f"The method {name} can answer it"
        if np.isfinite(times).all():
            return "Use simulation (srsim simulate)"
        ending = "meets the condition or comes" if measure.function in ("ever", "time_to") else "comes"
        return f"Use simulation (srsim simulate) if every path {ending} to rest"


def _listed(times: Floats) -> str:
    if len(times) > 3:
        return f"{len(times):,} times from {times.min():g} to {times.max():g}"
    return "t = " + ", ".join(f"{t:g}" for t in times)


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
