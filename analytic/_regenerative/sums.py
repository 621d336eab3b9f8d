"""The counts and integrals of an expression, taken together as one sum that grows along the path."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from analytic._regenerative.graph import StateGraph
from analytic.methods import UndefinedError
from srsim.base import NoAnswerError
from srsim.base.arrays import Floats
from srsim.formulas import (
    Expression,
    Integral,
    Operation,
    comparisons,
    evaluate,
    integrals,
    names,
    operation,
    parts,
    substituted,
)

SUM = "<sum>"
_Line = tuple[int, dict[str, float]]
"""A power of t, and the factor of each count or integral beside it."""


def _line(part: Expression, sums: Collection[str]) -> _Line | None:
    """How the sums enter an expression, if that is by constant factors and one power of t."""
    if not isinstance(part, Operation):
        return 0, {str(part): 1.0}
    own = [index for index, operand in enumerate(part.operands) if not names(operand).isdisjoint(sums)]
    lines = [line for index in own if (line := _line(part.operands[index], sums))]
    if len(lines) < len(own) or len({power for power, _ in lines}) > 1:
        return None
    power, factors = lines[0][0], dict.fromkeys((name for _, line in lines for name in line), 0.0)
    if part.symbol in ("+", "-"):
        for index, (_, terms) in zip(own, lines, strict=True):
            factors |= {name: factors[name] + (-x if index and part.symbol == "-" else x) for name, x in terms.items()}
        return power, factors
    others = [operand for index, operand in enumerate(part.operands) if index != own[0]]
    is_scaled = part.symbol == "*" or (part.symbol == "/" and own == [0])
    if not is_scaled or any(operand != "t" and names(operand) for operand in others):
        return None
    sign, factor = 1 if part.symbol == "*" else -1, np.prod([evaluate(operand, {"t": 1.0}) for operand in others])
    with np.errstate(all="ignore"):
        return power + sign * others.count("t"), {n: float(x * (factor * 1.0) ** sign) for n, x in lines[0][1].items()}


def _lines(part: Expression, sums: Collection[str]) -> list[dict[str, float]]:
    if names(part).isdisjoint(sums):
        return []
    if line := _line(part, sums):
        return [line[1]]
    assert isinstance(part, Operation)
    return [line for operand in part.operands for line in _lines(operand, sums)]


def as_one_sum(expression: Expression, sums: Collection[str]) -> tuple[Expression, dict[str, float]] | None:
    """The expression in terms of SUM, and the factor of each of the `sums` in that; or None if there is no such sum."""
    listed = sorted(names(expression).intersection(sums))
    if len(listed) <= 1:
        return substituted(expression, dict.fromkeys(listed, SUM)), dict.fromkeys(listed, 1.0)
    rows = np.array([[line.get(name, 0.0) for name in listed] for line in _lines(expression, listed)])
    if not (np.isfinite(rows).all() and rows.any()):
        return None
    row, pivot = np.unravel_index(np.abs(rows).argmax(), rows.shape)
    factors = rows[row] / rows[row, pivot]
    if not np.allclose(rows, np.outer(rows[:, pivot], factors), rtol=1e-14, atol=0):
        return None
    replacements: dict[str, Expression] = {**dict.fromkeys(listed, 0.0), listed[pivot]: SUM}
    return substituted(expression, replacements), dict(zip(listed, factors.tolist(), strict=True))


def one_by_one(expression: Expression, sums: Collection[str]) -> list[Expression]:
    """For an expression that is linear in the sums, terms that each have only one of them."""
    zeros = dict.fromkeys(sorted(sums), 0.0)
    first, *others = (substituted(expression, {**zeros, name: name}) for name in zeros)
    return [first, *(operation("-", one, substituted(expression, zeros)) for one in others)]


def sums_in(expression: Expression, graph: StateGraph) -> frozenset[str]:
    """The expression's counts and integrals that are no part of the graph's states."""
    return names(expression).intersection([*graph.steps.gains, *graph.flows, *integrals(expression)])


def level_that_settles(name: str, expressions: Collection[Expression], fixed: Mapping[str, Floats]) -> float:
    """A value from which on a count changes none of the expressions, if they only compare it with known numbers."""
    expressions = [*expressions, *(inner.integrand for one in expressions for inner in integrals(one))]
    compared = [part.operands for one in expressions for part in comparisons(one) if name in part.operands]
    bounds = [right if left == name else left for left, right in compared]
    uses = sum(part == name for one in expressions for part in parts(one))
    if not bounds or uses > len(bounds) or any(names(bound) - fixed.keys() for bound in bounds):
        return math.inf
    return float(np.floor(max(np.max(evaluate(bound, fixed), initial=0.0) for bound in bounds))) + 1


@dataclass(frozen=True, eq=False)
class Sum:
    """It grows at the `rate` of each state, and by the `impulse` of each step."""

    rate: Floats
    impulse: Floats

    @classmethod
    def of(cls, graph: StateGraph, factors: Mapping[str, float]) -> "Sum":
        rate, impulse = np.zeros(len(graph)), np.zeros(len(graph.steps.source))
        for name, factor in factors.items():
            if name in graph.steps.gains:
                impulse += factor * graph.steps.gains[name]
                continue
            integrand = name.integrand if isinstance(name, Integral) else graph.flows[name]
            if names(integrand) - graph.values.keys():
                raise NoAnswerError("it integrates only functions of the state, and not of t or of other integrals")
            rate += factor * np.where(graph.vanishing, 0.0, graph.evaluated(integrand))
        if not np.isfinite(rate[graph.lost == 0]).all():
            raise UndefinedError(math.inf)
        return cls(np.where(graph.lost > 0, 0.0, rate), impulse)

    def rising_forms(self, graph: StateGraph) -> list[tuple[float, float, "Sum"]]:
        """Ways to write it as slope·t + sign·Y with a Y that never falls, so that nothing cancels in Y's moments."""
        rates, forms = self.rate[~graph.vanishing], []
        for sign in (1.0, -1.0):
            if (sign * self.impulse >= 0).all():
                slope = float(rates.min() if sign > 0 else rates.max())
                forms.append((slope, sign, Sum((sign * (self.rate - slope)).clip(0), sign * self.impulse)))
        return forms
