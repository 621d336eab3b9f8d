"""The token game on many markings at once. A marking is a column, with one row a place."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

from srsim.base.arrays import Bools, Floats
from srsim.formulas import Expression, evaluate
from srsim.models import Arcs, Rule, Structure

Values: TypeAlias = Mapping[str, Any]


@dataclass(frozen=True)
class NetForm:
    """A net, and how the observables that one measure needs follow from it."""

    structure: Structure
    progress: tuple[str, ...]
    """Places whose distance from the start shows how far a path has strayed."""
    counts: Mapping[str, Mapping[int, Expression]]
    """For each count, what each transition's firing adds to it."""
    flows: Mapping[str, Expression] = field(default_factory=dict)
    """Time integrals, with their integrands."""
    derived: Mapping[str, Expression] = field(default_factory=dict)


def _value(expression: Expression, values: Values) -> Any:
    return expression if isinstance(expression, float) else evaluate(expression, values) * 1.0


class VectorNet:
    """A net's firing rules, on arrays of markings. Rows hold its places, then its counts, then its flows."""

    def __init__(self, form: NetForm) -> None:
        self.form, self.rules = form, form.structure.rules
        self.rows = {name: row for row, name in enumerate([*form.structure.initial, *form.counts, *form.flows])}
        self.initial = np.array([form.structure.initial.get(name, 0) for name in self.rows], dtype=float)
        self.immediate = [index for index, rule in enumerate(self.rules) if rule.is_immediate]
        self.general = [index for index, rule in enumerate(self.rules) if rule.law]
        self.racing = [index for index, rule in enumerate(self.rules) if not rule.law]

    def values(self, marking: Floats) -> dict[str, Floats]:
        return dict(zip(self.rows, marking, strict=True))

    def _first(self, where: Bools, values: Values) -> dict[str, float]:
        return {place: float(values[place][where.argmax()]) for place in self.form.structure.initial}

    def _amounts(self, rule: Rule, arcs: Arcs, values: Values, enabled: Bools) -> dict[str, Any]:
        amounts = {place: _value(amount, values) for place, amount in arcs.items()}
        for place, amount in amounts.items():
            if not isinstance(arcs[place], float):
                whole = (amount >= 0) & (amount < math.inf) & (amount == np.floor(amount))
                if (bad := enabled & ~whole).any():
                    raise rule.bad_arc(self._first(bad, values))
                amounts[place] = np.where(enabled, amount, 0.0)
        return amounts

    def changes(self, index: int, values: Values, enabled: Bools) -> dict[str, Any]:
        """What a firing adds to each row that it touches, where it is enabled."""
        rule = self.rules[index]
        changes = self._amounts(rule, rule.outputs, values, enabled)
        for place, amount in self._amounts(rule, rule.inputs, values, enabled).items():
            changes[place] = changes.get(place, 0.0) - amount
        gains = {name: _value(by[index], values) for name, by in self.form.counts.items() if index in by}
        return changes | gains

    def busy(self, index: int, values: Values, size: int) -> Floats:
        """How many of a transition's servers have work."""
        rule, capacities = self.rules[index], self.form.structure.capacities
        enabled, degree = np.ones(size, dtype=bool), np.full(size, math.inf)
        if rule.guard is not None:
            enabled &= evaluate(rule.guard, values).astype(bool)
        for place, amount in self._amounts(rule, rule.inputs, values, enabled).items():
            allowed = np.floor(values[place] / np.maximum(amount, 1.0))
            degree = np.minimum(degree, allowed if isinstance(amount, float) else np.where(amount, allowed, math.inf))
        enabled &= degree > 0
        for place, amount in self._amounts(rule, rule.inhibitors, values, enabled).items():
            enabled &= (amount == 0) | (values[place] < amount)
        if not capacities.keys().isdisjoint(rule.outputs):
            for place, change in self.changes(index, values, enabled).items():
                enabled &= values[place] + change <= capacities.get(place, math.inf)
        return np.asarray(enabled * np.minimum(np.where(degree < math.inf, degree, 1.0), rule.servers))

    def _pace(self, index: int, values: Values, wanted: Bools) -> Floats:
        rule = self.rules[index]
        busy, speed = self.busy(index, values, len(wanted)) * wanted, _value(rule.speed, values)
        if isinstance(rule.speed, float):
            return np.asarray(busy * speed)
        if (bad := (busy > 0) & ~((speed >= 0) & (speed < math.inf))).any():
            raise rule.bad_speed(float(speed[bad.argmax()]), self._first(bad, values))
        return np.asarray(busy * np.where(busy, speed, 0.0))

    def paces(self, values: Values, size: int) -> tuple[Floats, Bools]:
        """For each of `racing`, its weight if the marking is vanishing and its rate if not; and which are vanishing."""
        paces, top = {}, np.full(size, -1)
        for index in self.immediate:
            paces[index] = self._pace(index, values, np.ones(size, dtype=bool))
            top = np.maximum(top, np.where(paces[index] > 0, self.rules[index].priority or 0, -1))
        rows = [
            paces[index] * (top == self.rules[index].priority) if index in paces else self._pace(index, values, top < 0)
            for index in self.racing
        ]
        return np.reshape(rows, (len(rows), size)), top >= 0
