"""A measure, such as ``mean(failures)``: how its text is read, and what is known of its values."""

import ast
import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import reduce

import numpy as np

from srsim.base import InputError, shown, unknown
from srsim.base.arrays import Floats
from srsim.formulas import (
    ARITHMETIC,
    Expression,
    ExpressionReader,
    Observable,
    Operation,
    is_condition,
    operation,
    parameters_of,
    parts,
    reading,
    syntax_tree,
    value_range,
    within_limit,
)

FUNCTIONS = ("mean", "var", "prob", "ever", "time_to", "rate", "law", "passage")
ALIASES = {"availability": "prob(up == 1)", "unavailability": "prob(up == 0)", "reliability": "prob(failures == 0)"}


@dataclass(frozen=True)
class Measure:
    """A function of the language applied to an expression. Two spellings of one tree are equal."""

    function: str
    argument: Expression
    text: str = field(default="", compare=False)
    parameters: Mapping[str, float] = field(default_factory=dict, compare=False)
    """The scenario's parameters that the text uses. The argument has their values in it."""

    @property
    def is_probability(self) -> bool:
        return self.function in ("prob", "ever")

    @property
    def is_timeless(self) -> bool:
        """Whether it has no time of its own, and so is reported once, at inf."""
        return self.function == "time_to"

    @property
    def is_distribution(self) -> bool:
        """Whether it is a whole distribution, which only a check can take."""
        return self.function in ("law", "passage")

    @property
    def inner_text(self) -> str:
        """The argument as it was written."""
        return self.text.partition("(")[2].rpartition(")")[0].strip()

    def undefined_at(self, time: float) -> InputError:
        """The error for an argument that has no finite value."""
        return InputError(
            f"{self.text} is not a finite number at t = {time:g} on some paths: it divides by 0 or overflows. "
            "Rewrite it so that it is always defined"
        )


def parse_measure(text: object, observables: Collection[str]) -> Measure:
    """Parse one measure of a model that has these observables."""
    if not isinstance(text, str):
        raise InputError(f'a measure is text such as "mean(up)", got {shown(text)}')
    meaning = ALIASES.get(text.strip(), "")
    with reading(text, meaning):
        parameters = parameters_of(text).without(frozenset(observables))
        function, argument = _call(syntax_tree(meaning or text), [*observables, "t", *parameters])
        if (used := parameters.used_in(argument)) or any(map(_is_function, parts(argument))):
            argument = within_limit(_in_arithmetic(parameters.put_into(argument)))
        return Measure(function, argument, text, used)


def _is_function(part: Expression) -> bool:
    return isinstance(part, Operation) and part.symbol not in ARITHMETIC and not is_condition(part)


def _in_arithmetic(part: Expression) -> Expression:
    """The expression without functions. First passages, limits and bounds are found exactly only for such ones."""
    if not isinstance(part, Operation):
        return part
    operands = tuple(map(_in_arithmetic, part.operands))
    match part.symbol, operands:
        case "if", (holds, then, otherwise):
            return _either(holds, then, otherwise)
        case "min" | "max", _:
            sign = "<=" if part.symbol == "min" else ">="
            return reduce(lambda a, b: _either(operation(sign, a, b), a, b), operands)
        case "abs", (x,):
            return _either(operation(">=", x, 0.0), x, operation("*", -1.0, x))
        case "sqrt", (x,):
            return operation("**", x, 0.5)
        case "exp", (x,):
            return operation("**", math.e, x)
    if _is_function(part):
        raise InputError(
            f"in a measure, {part.symbol} takes only numbers and parameters. "
            "The functions of observables and t are min, max, abs, sqrt and exp"
        )
    return Operation(part.symbol, operands)


def _either(holds: Expression, then: Expression, otherwise: Expression) -> Expression:
    return operation("+", operation("*", holds, then), operation("*", operation("not", holds), otherwise))


def _call(node: ast.expr, known: Collection[str]) -> tuple[str, Expression]:
    if isinstance(node, ast.Name):
        if node.id in known:
            raise InputError(f"an observable is no measure; write mean({node.id})")
        raise InputError(unknown("measure", node.id, [*ALIASES, *(f"{name}(...)" for name in FUNCTIONS)]))
    if not (isinstance(node, ast.Call) and isinstance(node.func, ast.Name)):
        raise InputError(f"a measure is one call of {', '.join(FUNCTIONS)}, with any arithmetic inside it")
    function = node.func.id
    if function not in FUNCTIONS:
        raise InputError(unknown("function", function, FUNCTIONS))
    if node.keywords:
        raise InputError("'=' does not compare; write '=='")
    if len(node.args) != 1:
        raise InputError(f"{function} takes one argument; join conditions with 'and'")
    reader = ExpressionReader(known)
    read = reader.condition if function in ("prob", "ever", "time_to", "passage") else reader.expression
    return function, read(node.args[0])


def measure_range(measure: Measure, observables: Mapping[str, Observable], times: Floats) -> tuple[Floats, Floats]:
    """Bounds on a measure's value at each time."""
    unbounded = np.full(len(times), np.inf)
    if measure.function in ("var", "time_to"):
        return np.zeros(len(times)), unbounded
    return (-unbounded, unbounded) if measure.function == "rate" else value_range(measure.argument, observables, times)


def is_share(measure: Measure, observables: Mapping[str, Observable]) -> bool:
    """Whether the measure is a probability, or the mean of a share of the whole such as uptime / t."""
    if measure.function != "mean":
        return measure.is_probability
    low, high = value_range(measure.argument, observables, np.array([2.0**-10, 2.0**30]))
    return bool((low >= 0).all() and (high == 1).all())
