"""Exact curves of a `system` whose remaining parts make up one of the papers' models."""

from collections.abc import Mapping
from functools import cache
from typing import TypeAlias

import numpy as np

from analytic._choice import Choice
from analytic._markov import check_states
from analytic.methods import Makers, PartialAnswerError, Values
from srsim.base import InputError, NoAnswerError
from srsim.base.arrays import Floats
from srsim.formulas import Expression, observed, operation, substituted
from srsim.laws import Exponential, Fixed, Hyperexponential, Law, Poisson
from srsim.laws.hazards import Constant
from srsim.measures import Measure
from srsim.models import ByFamily, Debugging, FaultType, Model, Repair, System, Tasks, listed

_Reduced: TypeAlias = tuple[Model, Mapping[str, Expression]]
"""A single family's model, and what stands there for the observables that it lacks."""

_OF_ERRORS = ("errors", "detected", "removed", "injected", "culprit")
OF_TASKS = ("arrived", "running", "finished", "cancelled", "lost", "completed")
_ALWAYS_UP: Mapping[str, Expression] = {"up": 1.0, "uptime": "t"}


def _require(holds: object, otherwise: str) -> None:
    if not holds:
        raise NoAnswerError(f"none of the papers' models has {otherwise}")


def _by_errors(laws: Law | tuple[Law, ...], most: int) -> list[Law]:
    return [listed(laws)[min(count, len(listed(laws))) - 1] for count in range(1, most + 1)]


def _common_rate(model: System) -> float:
    rates, probabilities = model._errors().rate_law()._atoms()
    _require(len(rates) == 1 and probabilities[0] == 1, "errors of unequal rates")
    return float(rates[0])


def _lifetimes(model: System, most: int) -> list[Law]:
    errors = model._errors()
    if errors.lifetime:
        return _by_errors(errors.lifetime, most)
    hazard = errors.time_factor()
    rate = _common_rate(model) * hazard(0.0)
    _require(isinstance(hazard, Constant) and rate, "repairs that take time, or a law of errors, with this hazard")
    return [Exponential(rate=count * rate) for count in range(1, most + 1)]


def _as_debugging(model: System) -> _Reduced:
    errors, rate = model._errors(), _common_rate(model)
    hazard = errors.time_factor()
    if rate != 1:
        _require(isinstance(hazard, Constant), "both a rate and a hazard; put the rate into the hazard")
        hazard = Constant(rate=rate * hazard(0.0))
    count = errors.count if isinstance(errors.count, Poisson) else errors.most()
    reduced = Debugging(errors=count, fix_probability=model._repair().fix_probability, hazard=hazard)
    return reduced, {**_ALWAYS_UP, "injected": 0.0}


def _as_repair(model: System) -> _Reduced:
    errors, repair = model._errors(), model._repair()
    most = len(repair.after_repair) - 1 if repair.after_repair else errors.most()
    check_states(most**2)
    kept = 1 - repair.fix_probability
    matrix = np.array(repair.after_repair or kept * np.eye(most + 1) + (1 - kept) * np.eye(most + 1, k=-1))
    matrix[0] = np.eye(1, most + 1)
    reduced = Repair(
        initial_errors=tuple(np.pad(errors.initial(), (0, most - errors.most()))),
        after_repair=matrix.tolist(),
        lifetime=tuple(_lifetimes(model, most)),
        repair_time=tuple(_by_errors(repair.time or Fixed(value=0), most)),
    )
    if repair.after_repair or isinstance(errors.count, tuple | Poisson):
        return reduced, {}
    return reduced, {"removed": operation("-", float(most), "errors"), "injected": 0.0}


def _branches(law: Law) -> list[tuple[float, float]]:
    """The weights and rates of a mixture of exponentials."""
    if isinstance(law, Hyperexponential):
        return list(zip(law.weights, law.rates, strict=True))
    _require(isinstance(law, Exponential), "tasks with these laws of failure and repair")
    return [(1.0, 1 / law.mean)]


def _as_tasks(model: System) -> _Reduced:
    """Which type of fault strikes is independent of when, so types are a mixture of repair times."""
    errors, repair, tasks = model._errors(), model._repair(), model.tasks
    assert tasks is not None
    is_poisson = not tasks.gaps and isinstance(tasks.intensity(), Constant) and tasks.burst == 1
    _require(is_poisson and tasks.on_failure == "cancel", "tasks that are bursty, vary in time or outlive a failure")
    is_perfect = (
        repair.fix_probability == 1 and not repair.after_repair and not isinstance(errors.count, tuple | Poisson)
    )
    _require(is_perfect and repair.time and errors.most(), "tasks without repairs that take time and remove one error")
    lifetimes = _lifetimes(model, errors.most())[::-1]
    _require(all(isinstance(law, Exponential) for law in lifetimes), "tasks with these laws of failure and repair")
    repairs = [_branches(law) for law in _by_errors(repair.time or (), errors.most())[::-1]]
    width = max(map(len, repairs))
    weights, speeds = np.transpose([[*row, *[(0.0, 1.0)] * (width - len(row))] for row in repairs])
    types = [
        FaultType(rate=tuple(weight / [law.mean for law in lifetimes]), repair_rate=tuple(speed))
        for weight, speed in zip(weights, speeds, strict=True)
    ]
    reduced = Tasks(
        faults=errors.most(), fault_types=tuple(types), arrival_rate=tasks.intensity()(0.0), work=tasks.work
    )
    return reduced, {"errors": operation("-", float(errors.most()), "removed"), "injected": 0.0}


def _reduced(model: System, with_tasks: bool) -> _Reduced:
    errors, repair = model._errors(), model._repair()
    _require(not (model.fixes or model.rejuvenation or model.processes), "late fixes, rejuvenation or own processes")
    _require(not repair.inject_probability, "injection without a matrix after_repair")
    no_errors = dict.fromkeys(_OF_ERRORS, 0.0)
    if model.modules:
        _require(not (errors.most() or model.ageing or repair.time or with_tasks), "modules beside other parts")
        return model.modules, {**_ALWAYS_UP, **no_errors}
    if model.ageing:
        _require(not (errors.most() or with_tasks), "ageing beside errors or tasks")
        down = listed(repair.time or Fixed(value=0))[0]
        return Repair(
            initial_errors=1, after_repair=((1, 0), (0, 1)), lifetime=model.ageing, repair_time=down
        ), no_errors
    if with_tasks:
        return _as_tasks(model)
    is_counted = errors.lifetime or repair.time or repair.after_repair or isinstance(errors.count, tuple)
    return _as_repair(model) if is_counted and errors.most() else _as_debugging(model)


class Reduction:
    """Hands each measure to the solvers of the family that the system reduces to."""

    def __init__(self, model: System, accuracy: float, families: ByFamily[[float], Makers]) -> None:
        self.model, self.accuracy, self._families = model, accuracy, families
        self._family = cache(self._set_up)

    def _set_up(self, with_tasks: bool) -> tuple[Choice, Mapping[str, Expression]]:
        try:
            reduced, known = _reduced(self.model, with_tasks)
        except InputError as error:
            raise NoAnswerError(f"the single family refuses it ({error})") from None
        off = ["backlog", "rejuvenations", *([] if self.model.tasks else OF_TASKS)]
        constant = dict.fromkeys(off, 0.0) | ({} if self.model.modules else {"module": 1.0})
        return Choice(reduced, self._families.build(reduced, self.accuracy), "auto", self.accuracy), {
            **constant,
            **known,
        }

    def curve(self, measure: Measure, times: Floats) -> Values:
        methods, known = self._family(bool(self.model.tasks) and not observed(measure.argument).isdisjoint(OF_TASKS))
        lacking = observed(measure.argument) - {"t", *known, *methods.model.observables}
        _require(not lacking, f"the observable {min(lacking, default='')!r} beside these parts")
        if isinstance(methods.model, Repair) and measure.stop is not None:
            # That model passes through a state of being down even if a repair takes no time.
            _require(self.model._repair().time, "this first passage with repairs that take no time")
        answer = methods.attempt(Measure(measure.function, substituted(measure.argument, known), measure.text), times)
        if reasons := answer.reasons(answer.wanting):
            raise PartialAnswerError(reasons, Values(answer.value, answer.error))
        return Values(answer.value, answer.error)
