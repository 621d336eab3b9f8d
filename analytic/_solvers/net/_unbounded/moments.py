"""Means and variances of a net whose rates are linear in its tokens, which obey linear equations of their own.

They serve where a batch is so large that following its tokens one by one would take very long.
"""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from scipy import linalg

from analytic.methods import Values
from srsim.base.arrays import Floats
from srsim.formulas import ARITHMETIC, Expression, Operation, Variable, evaluate, names, parts, total_degree
from srsim.measures import Measure
from srsim.models import Rule, Structure

_LARGE_BATCH = 1000
_MOST_VARIABLES = 12


def by_moments(structure: Structure, measure: Measure, times: Floats) -> Values:
    """The measure, or NaN with an infinite error at each time at which these equations do not serve."""
    blank = Values(np.full(len(times), np.nan), np.full(len(times), np.inf))
    variables = [*structure.initial, *(count for count in structure.counts if count in names(measure.argument))]
    arcs = [amount for rule in structure.rules for amount in (*rule.inputs.values(), *rule.outputs.values())]
    amounts = [amount for amount in arcs if isinstance(amount, float)]
    if len(amounts) < len(arcs) or max(amounts, default=0) < _LARGE_BATCH or len(variables) > _MOST_VARIABLES:
        return blank
    rates = np.array([_rate(rule, variables) for rule in structure.rules])
    if measure.function not in ("mean", "var", "rate") or structure.capacities:
        return blank
    if not (rates >= 0).all():
        return blank
    steps = np.array([[_step(rule, name) for name in variables] for rule in structure.rules])
    start = np.array([1.0, *(structure.initial.get(name, 0) for name in variables)])
    solve = partial(_solved, rates, np.pad(steps, ((0, 0), (1, 0))), start, times)
    if np.isfinite(weights := _coefficients(measure.argument, variables)).all():
        return solve(measure.function, np.outer(weights[1:], weights[1:]) if measure.function == "var" else weights)
    if measure.function == "mean" and _degree(measure.argument, variables) == 2:
        return _of_quadratic(measure.argument, variables, solve)
    return blank


def _degree(expression: Expression, variables: Sequence[str]) -> float:
    """Its degree as a polynomial in these variables, or inf if it has other names or conditions."""
    is_arithmetic = all(part.symbol in ARITHMETIC for part in parts(expression) if isinstance(part, Operation))
    return total_degree(expression, variables) if is_arithmetic and names(expression) <= {*variables} else np.inf


def _of_quadratic(expression: Expression, variables: Sequence[str], solve: Callable[[str, Floats], Values]) -> Values:
    """The mean is the value at the variables' means, plus their covariances weighted by the terms of degree 2."""
    zeros = dict.fromkeys(variables, 0.0)

    def along(first: str, second: str) -> float:
        line = Variable(dict.fromkeys((first, second), (0.0, 1.0)), zeros).ratio(expression)
        return float(np.divide((*line.top, 0.0, 0.0)[2], line.bottom[0]))

    pairs = np.array([[along(first, second) for second in variables] for first in variables])
    squares = pairs.diagonal()
    spread = solve("var", (pairs - squares - squares[:, None]) / 2 + 1.5 * np.diag(squares))
    means = {name: solve("mean", _coefficients(name, variables)) for name in names(expression)}
    centre = {name: mean.value for name, mean in means.items()}
    value = evaluate(expression, centre)
    shifts = [
        np.abs(evaluate(expression, centre | {name: mean.value + sign * mean.error}) - value)
        for name, mean in means.items()
        for sign in (-1, 1)
    ]
    error = spread.error + np.sum(shifts, axis=0) + 1e-14 * np.abs(value)
    return Values(value + spread.value, np.where(np.isnan(error), np.inf, error))


def _coefficients(expression: Expression, variables: Sequence[str]) -> Floats:
    """The constant and each variable's factor, or NaN if the expression is not linear in them."""
    if _degree(expression, variables) > 1:
        return np.full(1 + len(variables), np.nan)
    zeros = dict.fromkeys(variables, 0.0)
    lines = [Variable({name: (0.0, 1.0)}, zeros).ratio(expression) for name in variables]
    with np.errstate(all="ignore"):
        return np.array([evaluate(expression, zeros), *(np.divide((*one.top, 0.0)[1], one.bottom[0]) for one in lines)])


def _rate(rule: Rule, variables: Sequence[str]) -> Floats:
    """The coefficients of a transition's rate, which must fall to 0 of itself as its input runs out."""
    speed = _coefficients(rule.speed, variables)
    if not (rule.law or rule.is_immediate or rule.inhibitors or rule.guard is not None):
        if not rule.inputs:
            return speed
        if list(rule.inputs.values()) == [1.0]:
            own = _coefficients(next(iter(rule.inputs)), variables)
            if rule.servers == np.inf and not speed[1:].any():
                return np.asarray(speed[0] * own)
            if rule.servers == 1 and not speed[own == 0].any():
                return speed
    return speed * np.nan


def _step(rule: Rule, name: str) -> float:
    given, taken = (float(evaluate(arcs.get(name, 0.0), {})) for arcs in (rule.outputs, rule.inputs))
    return given - taken + (rule.count == name)


def _solved(rates: Floats, steps: Floats, start: Floats, times: Floats, function: str, weights: Floats) -> Values:
    """The means m, led by a 1, obey m′ = A·m, and the covariances C′ = A·C + C·Aᵀ + Σ rate(m)·step·stepᵀ.

    The `weights` are those of m, or for a variance those of C.
    """
    system, size = steps.T @ rates, len(start)
    reading, own = weights @ system if function == "rate" else weights, slice(size)
    if function == "var":
        inner, unit = system[1:, 1:], np.eye(size - 1)
        source = np.einsum("ri,rj,rk->ijk", steps[:, 1:], steps[:, 1:], rates).reshape(-1, size)
        scale = max(np.abs(source).max(), 1e-300) / max(np.abs(system).max(), 1e-300)  # so that rounding is even
        both = np.kron(inner, unit) + np.kron(unit, inner)
        system = np.block([[system, np.zeros((size, len(both)))], [source / scale, both]])
        start, own = np.append(start, np.zeros(len(both))), slice(size, None)
        reading = np.append(np.zeros(size), scale * weights.ravel())
    value, error = np.full(len(times), np.nan), np.full(len(times), np.inf)
    for index, t in enumerate(times):
        with np.errstate(all="ignore"):
            if t < np.inf:
                moments, conditioning = linalg.expm(system * t) @ start, np.abs(system).sum(axis=1).max() * t
            elif linalg.eigvals(system[1:, 1:]).real.max() < -1e-9 * np.abs(system.diagonal()).max():
                moments = np.append(1.0, np.linalg.solve(system[1:, 1:], -system[1:, 0]))
                conditioning = np.linalg.cond(system[1:, 1:])
            else:
                continue
            if np.isfinite(moments).all():
                value[index] = reading @ moments
                error[index] = 1e-15 * (100 + conditioning) * np.abs(reading).sum() * np.abs(moments[own]).max()
    return Values(value, error)
