"""What one measure asks of the paths: when they score, and which of their states count as alike."""

from collections import ChainMap
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from srsim.base.arrays import Floats
from srsim.formulas import Expression, comparisons, evaluate, names, operation, substituted
from srsim.measures import Measure
from srsim.rare._markings import Values, VectorNet


@dataclass(frozen=True, eq=False)
class Goal:
    """A path scores the `level` of the expression at each time, or its `steps` as they happen.

    A `passage` is the first step of a condition, which ends the path. A cell is a whole marking, or if `is_coarse`,
    only the quantities that the measure compares and the distance from the start.
    """

    net: VectorNet
    expression: Expression
    scores: Literal["level", "steps", "passage"]
    reach: float
    """How much a path could score. A state that is rarer than the answer can matter if it scores that much more."""
    is_coarse: bool = False
    flow: Expression | None = None
    """What a path gains in a unit of time. That is part of its score, except before a passage."""
    delay: float = 0.0
    """The paths start at random times up to this, so that no cycle of theirs keeps step with the periods."""

    @classmethod
    def of(cls, net: VectorNet, measure: Measure, reach: float) -> "Goal":
        expression = substituted(measure.argument, net.form.derived)
        if measure.function == "ever":
            return cls(net, expression, "passage", reach)
        return cls(net, expression, "steps" if names(expression) <= net.form.counts.keys() else "level", reach)

    @classmethod
    def lasting(
        cls, net: VectorNet, steps: Expression, flow: Expression, reach: float, delay: float, *, is_passage: bool
    ) -> "Goal":
        """For t = inf, where a path scores both its steps and what flows between them."""
        steps, flow = (substituted(one, net.form.derived) for one in (steps, flow))
        return cls(net, steps, "passage" if is_passage else "steps", reach, flow=flow, delay=delay)

    def coarser(self) -> "Goal":
        return replace(self, is_coarse=True)

    @cached_property
    def _names(self) -> frozenset[str]:
        return names(self.expression)

    @cached_property
    def _factors(self) -> dict[str, float]:
        """A cell's number is a sum with large factors. Two cells that met in it would cost speed, not accuracy."""
        form = self.net.form
        # What a plain count gains next does not depend on the count.
        is_plain = isinstance(self.expression, str) or self.flow is not None
        counted = [] if self.scores == "steps" and is_plain else list(form.counts)
        if self.is_coarse:
            return dict.fromkeys(form.progress, 1.0) | dict.fromkeys(counted, 2.0**20)
        told_apart = [*form.structure.initial, *counted]
        return dict(zip(told_apart, np.random.default_rng(0).integers(2**40, size=len(told_apart)) * 1.0, strict=True))

    @cached_property
    def _sides(self) -> list[tuple[Expression, frozenset[str], float]]:
        asked = (
            self.expression
            if self.flow is None or self.scores == "passage"
            else operation("+", self.expression, self.flow)
        )
        sides = [side for part in comparisons(asked) for side in part.operands] or [asked]
        used = [side for side in sides if names(side) and names(side) <= self.net.form.structure.initial.keys()]
        factors = np.random.default_rng(1).integers(2**40, size=len(used)) * 1.0
        return list(zip(used, map(names, used), factors, strict=True)) if self.is_coarse else []

    def _term(self, name: str, tokens: Any) -> Any:
        if self.is_coarse:
            return self._factors[name] * np.abs(tokens - self.net.initial[self.net.rows[name]])
        return self._factors[name] * tokens

    def _side_terms(self, values: Values, touched: frozenset[str] | None = None) -> Any:
        sides = [(side, factor) for side, used, factor in self._sides if touched is None or used & touched]
        return sum(factor * np.nan_to_num(evaluate(side, values) * 1.0, posinf=0, neginf=0) for side, factor in sides)

    def cells(self, values: Values) -> Floats:
        return np.asarray(sum(self._term(name, values[name]) for name in self._factors) + self._side_terms(values))

    def effect(self, values: Values, changes: dict[str, Any]) -> tuple[Any, Any]:
        """What a firing adds to the cell's number, and to the score."""
        changed = {name: values[name] + change for name, change in changes.items()}
        after, touched = (
            ChainMap(changed, dict(values) if self.scores != "level" or self._sides else {}),
            frozenset(changes),
        )
        moved = sum(
            self._term(name, after[name]) - self._term(name, values[name]) for name in touched & self._factors.keys()
        )
        moved += self._side_terms(after, touched) - self._side_terms(values, touched)
        if self.scores == "level" or not touched & self._names:
            return moved, 0.0
        return moved, evaluate(self.expression, after) * 1.0 - evaluate(self.expression, values)
