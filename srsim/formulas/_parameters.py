"""Named numbers, each of which may be a formula of the others, and text that is read in their terms."""

import math
from collections.abc import Iterator, Mapping
from functools import lru_cache
from graphlib import CycleError, TopologicalSorter
from itertools import islice
from typing import Self

from srsim.base import InputError, Quoted, limit, located, past_limit, shown
from srsim.base.descriptions import number
from srsim.formulas._expression import SERIES, Expression, Operation, is_condition, names, parts
from srsim.formulas._parser import parse_formula, reading, usable_name
from srsim.formulas._precise import UndefinedFormulaError, precise, whole_range, with_terms_of


class Parameters(Mapping[str, float]):
    """Their values. The `definitions` are kept, since a cancelling sum needs q = 1 − p to more digits than a float."""

    def __init__(self, definitions: Mapping[str, Expression] = {}, values: Mapping[str, float] = {}) -> None:
        self.definitions, self._values = dict(definitions), dict(values)

    @classmethod
    def read(cls, table: object) -> Self:
        """From a table of numbers and formulas."""
        if not isinstance(table, Mapping):
            raise InputError(f"must be a table of names, such as {{ N = 10 }}, got {shown(table)}")
        definitions: dict[str, Expression] = {}
        for name, value in table.items():
            if not isinstance(name, str) or usable_name(name) != name:
                raise InputError(
                    f"a formula could not name {name!r}, or it is taken; call it {usable_name(str(name))!r}"
                )
            with located(name):
                is_formula = isinstance(value, str)
                definitions[name] = parse_formula(value, table, what="parameter") if is_formula else number(value)
        try:
            TopologicalSorter({name: names(one) for name, one in definitions.items()}).prepare()
        except CycleError as error:
            circle = " needs ".join(reversed(error.args[1]))
            raise InputError(f"they are defined in a circle: {circle}. Give one of them a number") from None
        found = cls(definitions)
        for name, definition in definitions.items():
            with located(name), reading(str(table[name])):
                found._values[name] = found.number(definition)
                if math.isinf(found[name]):
                    raise InputError("it is not a finite number")
        return found

    def __getitem__(self, name: str) -> float:
        return self._values[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def plus(self, numbers: Mapping[str, float]) -> "Parameters":
        """With some more, which hide any of the same names."""
        kept = self.definitions
        if not numbers.keys().isdisjoint(self._values):  # a formula must not see the new value of a hidden name
            kept = kept | {name: self[name] for name, one in kept.items() if not isinstance(one, float)}
        return Parameters({**kept, **numbers}, {**self._values, **numbers})

    def without(self, taken: frozenset[str]) -> "Parameters":
        """Without those whose names mean something else in some formula."""
        return Parameters(self.definitions, {name: value for name, value in self.items() if name not in taken})

    def used_in(self, expression: Expression) -> dict[str, float]:
        used = names(expression)
        return {name: value for name, value in self.items() if name in used}

    def number(self, expression: Expression) -> float:
        """The value of an expression in the parameters alone."""
        try:
            return expression if isinstance(expression, float) else float(precise(expression, self.definitions).value)
        except UndefinedFormulaError as error:
            values = ", ".join(f"{name} = {value:.12g}" for name, value in self.used_in(expression).items())
            raise InputError(f"{error}{values and ' with '}{values}") from None

    def range(self, ends: list[Expression]) -> range:
        return whole_range([self.number(end) for end in ends])

    def put_into(self, expression: Expression) -> Expression:
        """The expression with its constant parts worked out and its sums written out, as arrays and kernels need it."""
        return within_limit(self._put_into(expression, [0]))

    def _put_into(self, part: Expression, terms: list[int]) -> Expression:
        if not isinstance(part, Operation):
            return self.get(part, part) if isinstance(part, str) else part
        if self._is_constant(part) and not is_condition(part):
            try:
                return float(precise(part, self.definitions).value)
            except UndefinedFormulaError:  # it may be in a branch that is never taken
                return math.nan
        if part.symbol == "if" and self._is_constant(part.operands[0]):
            return self._put_into(part.operands[1 if self.number(part.operands[0]) else 2], terms)
        if part.symbol not in SERIES:
            return Operation(part.symbol, tuple(self._put_into(operand, terms) for operand in part.operands))
        index, *ends, term = part.operands
        if not all(map(self._is_constant, ends)):
            raise InputError("here the ends of a range may use parameters only; put any condition in the term")
        steps = self.range(ends)
        terms[0], empty = with_terms_of(steps, terms[0]), float(part.symbol == "prod")
        each = [self.plus({str(index): float(k)})._put_into(term, terms) for k in steps]
        return Operation(SERIES[part.symbol], (empty, *each)) if each else empty

    def _is_constant(self, part: Expression) -> bool:
        return names(part) <= self._values.keys()


def within_limit(expression: Expression) -> Expression:
    if next(islice(parts(expression), 20 * limit("terms"), None), None) is not None:
        raise InputError(f"written out, it has more parts than 20 times {past_limit('terms')}")
    return expression


class Text(Quoted):
    """Text from a scenario, with the parameters in whose terms it is read."""

    parameters = Parameters()

    @classmethod
    def of(cls, text: str, parameters: Parameters) -> Self:
        found = cls(text)
        found.parameters = parameters
        return found

    def as_number(self) -> float:
        expression = _parsed(str(self), tuple(self.parameters), limit("depth"))
        with reading(self):
            self.found = self.parameters.number(expression)
        return self.found


def parameters_of(text: object) -> Parameters:
    """Those that came with a scenario's text. Any other has none."""
    return text.parameters if isinstance(text, Text) else Text.parameters


@lru_cache(maxsize=1024)  # a rule has one formula for many entries
def _parsed(text: str, known: tuple[str, ...], depth: int) -> Expression:
    return parse_formula(text, known, what="parameter")
