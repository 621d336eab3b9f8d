"""A net as it is being read from a file."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter
from typing import Any

from srsim.base import InputError, located, shown, unknown
from srsim.formulas import evaluate, names, parse_formula, usable_name

_MOST_ALIKE = 100
_MOST_NAMED = 5


@dataclass
class Draft:
    """`names` maps the file's identifiers to names that formulas can spell, and `values` are the bound constants."""

    places: dict[str, Any] = field(default_factory=dict)
    capacities: dict[str, Any] = field(default_factory=dict)
    transitions: dict[str, dict[str, Any]] = field(default_factory=dict)
    values: dict[str, float] = field(default_factory=dict)
    names: dict[str, str] = field(default_factory=dict)
    _used: set[str] = field(default_factory=set)
    _namesakes: Counter[str] = field(default_factory=Counter)
    _parallel_arcs: Counter[tuple[str, str]] = field(default_factory=Counter)
    _notes: defaultdict[str, dict[str, None]] = field(default_factory=lambda: defaultdict(dict))

    def declare(self, identifier: str | None, label: str | None = None) -> str:
        if not identifier or identifier in self.names:
            raise InputError(f"a node has no identifier, or shares {shown(identifier)} with another; rename it")
        self.names[identifier] = name = self.new_name(label or identifier)
        return name

    def new_name(self, label: str) -> str:
        self._namesakes[plain := usable_name(label)] += 1
        if self._namesakes[plain] > _MOST_ALIKE:  # each namesake gets one more underscore, up to here
            plain = f"{plain}_{self._namesakes[plain]}"
        self._used.add(name := usable_name(plain, self._used))
        return name

    def ends(self, source: str | None, target: str | None, *, inhibits: bool) -> tuple[str, str, str]:
        """An arc's place, its transition, and the transition's key that holds it."""
        for end in (source, target):
            if end not in self.names:
                raise InputError("it has an " + unknown("end", end, self.names))
        tail, head = self.names[str(source)], self.names[str(target)]
        if tail in self.places and head in self.transitions:
            return tail, head, "inhibitors" if inhibits else "inputs"
        if head in self.places and tail in self.transitions and not inhibits:
            return head, tail, "outputs"
        raise InputError("it must " + ("lead from a place to" if inhibits else "join a place and") + " a transition")

    def add_arc(self, place: str, transition: str, kind: str, amount: Any) -> None:
        arcs = self.transitions[transition].setdefault(kind, {})
        if place in arcs:
            self._parallel_arcs[place, transition] += 1
            if self._parallel_arcs[place, transition] > 2 * _MOST_ALIKE:  # the formula would be too deep to parse
                raise InputError(f"hundreds of arcs join {place!r} and {transition!r}; draw one, with a multiplicity")
            amount = f"min({arcs[place]}, {amount})" if kind == "inhibitors" else f"({arcs[place]}) + ({amount})"
        arcs[place] = amount

    def require(self, transition: str, condition: str) -> None:
        """Add a condition to a transition's guard."""
        self.transitions[transition].setdefault("conditions", []).append(condition)

    def note(self, where: str, text: str) -> None:
        self._notes[text][where] = None

    def notes(self) -> list[str]:
        """Each note once, after the first few of the spots that it is about."""
        found = []
        for text, spots in self._notes.items():
            more = f" and {len(spots) - _MOST_NAMED} more" if len(spots) > _MOST_NAMED else ""
            found.append(f"{', '.join(list(spots)[:_MOST_NAMED])}{more}: {text}")
        return found

    def bind(self, constants: Mapping[str, Any], parameters: Mapping[str, float], also: Collection[str] = ()) -> None:
        """Work out the constants from their formulas. A parameter replaces the file's own.

        `also` names what a parameter could have replaced, but is no constant without one.
        """
        for name in parameters:
            if name not in constants:
                raise InputError(
                    f"{unknown('parameter', name, [*constants, *also] or ['(none)'])}. To change a marking, use places"
                )
        formulas = {}
        for name, text in constants.items():
            if name not in parameters:
                with located(name):
                    formulas[name] = parse_formula(str(text), constants)
        try:
            order = list(TopologicalSorter({name: names(one) for name, one in formulas.items()}).static_order())
        except CycleError as error:
            raise InputError(f"the constants {error.args[1]} are defined by each other; give one a number") from None
        values = dict(parameters)
        for name in order:
            if name in formulas and not math.isfinite(values.setdefault(name, float(evaluate(formulas[name], values)))):
                raise InputError(f"is {values[name]}, not a finite number", name)
        self.values = {name: values[name] for name in constants}

    def value_of(self, formula: Any) -> float | None:
        """The value of a formula over the bound constants, or None if it depends on the marking."""
        if not isinstance(formula, str):
            return float(formula)
        expression = parse_formula(formula, self._used)
        return float(evaluate(expression, self.values)) if names(expression) <= self.values.keys() else None

    def fields(self) -> dict[str, Any]:
        return {
            "places": self.places,
            "capacities": self.capacities,
            "transitions": [_transition(name, **table) for name, table in self.transitions.items()],
            "parameters": self.values,
        }


def _transition(name: str, conditions: list[str] | None = None, **table: Any) -> dict[str, Any]:
    if conditions:
        table["guard"] = conditions[0] if len(conditions) == 1 else " and ".join(f"({one})" for one in conditions)
    return {"name": name, **table}
