"""What the readers of net files share: safe XML, names, and the fields that they fill."""

import re
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from srsim._errors import InputError, shown, unknown
from srsim._files import read_bytes
from srsim.models._nets.structure import usable_name

_DEEPEST = 100
_MOST_ALIKE = 100


def read_xml(path: Path) -> Element:
    """The root element, with namespaces dropped. Entities and external references are refused."""
    data = read_bytes(path)
    try:
        root: Element = ElementTree.fromstring(
            data if data[:1] in b"\xff\xfe" else data.removeprefix(b"\xef\xbb\xbf").lstrip()
        )
    except DefusedXmlException:
        raise InputError("it declares XML entities, which are not read; save it again from its editor") from None
    except (ParseError, LookupError, ValueError) as error:
        raise InputError(f"it is not well-formed XML ({error}); give a GreatSPN .PNPRO file or PIPE's PNML") from None
    level = [root]
    for _ in range(_DEEPEST):  # labels are searched for below each node, which deep nesting makes quadratic
        for element in level:
            element.tag = element.tag.rpartition("}")[2]
        if not (level := [child for element in level for child in element]):
            return root
    raise InputError("its elements are nested too deeply to read; save it again from its editor")


def unsupported(feature: str, where: str = "") -> InputError:
    return InputError(
        f"{feature} cannot be read; srsim takes uncoloured stochastic nets. Remove it, or unfold the net", where
    )


def only_one(elements: list[Element], what: str) -> Element:
    if len(elements) != 1:
        raise InputError(f"it holds {len(elements)} {what}; save exactly one in the file")
    return elements[0]


@dataclass
class Draft:
    """A net as it is being read. `names` maps the file's identifiers to names that formulas can spell."""

    places: dict[str, Any] = field(default_factory=dict)
    capacities: dict[str, Any] = field(default_factory=dict)
    transitions: dict[str, dict[str, Any]] = field(default_factory=dict)
    constants: dict[str, str | None] = field(default_factory=dict)
    names: dict[str, str] = field(default_factory=dict)
    _used: set[str] = field(default_factory=set)
    _namesakes: Counter[str] = field(default_factory=Counter)
    _parallel_arcs: Counter[tuple[str, str]] = field(default_factory=Counter)

    def declare(self, identifier: str | None, label: str | None = None) -> str:
        if not identifier or identifier in self.names:
            raise InputError(f"a node has no identifier, or shares {shown(identifier)} with another")
        self._namesakes[plain := usable_name(label or identifier)] += 1
        if self._namesakes[plain] > _MOST_ALIKE:  # each namesake gets one more underscore, up to here
            plain = f"{plain}_{self._namesakes[plain]}"
        self.names[identifier] = name = usable_name(plain, self._used)
        self._used.add(name)
        return name

    def add_arc(self, source: str | None, target: str | None, amount: Any, *, inhibits: bool) -> None:
        for end in (source, target):
            if end not in self.names:
                raise InputError("an arc has an " + unknown("end", end, self.names))
        tail, head = self.names[str(source)], self.names[str(target)]
        place, transition, kind = (tail, head, "inputs") if tail in self.places else (head, tail, "outputs")
        if place not in self.places or transition not in self.transitions or (inhibits and kind == "outputs"):
            raise InputError(f"the arc from {tail!r} to {head!r} does not join a place and a transition as it must")
        arcs = self.transitions[transition].setdefault("inhibitors" if inhibits else kind, {})
        if place in arcs:
            self._parallel_arcs[tail, head] += 1
            if self._parallel_arcs[tail, head] > 2 * _MOST_ALIKE:  # the formula below would be too deep to parse
                raise InputError(f"hundreds of arcs lead from {tail!r} to {head!r}; draw one, with a multiplicity")
            amount = f"min({arcs[place]}, {amount})" if inhibits else f"({arcs[place]}) + ({amount})"
        arcs[place] = amount

    def fields(self, parameters: Mapping[str, float]) -> dict[str, Any]:
        return {
            "places": self.places,
            "capacities": self.capacities,
            "transitions": [{"name": name, **table} for name, table in self.transitions.items()],
            "parameters": parameters,
        }


def number_or_formula(text: str, translate: Callable[[str], str]) -> Any:
    text = text.strip()
    if re.fullmatch(r"\d{1,15}", text, re.ASCII):
        return int(text)
    if re.fullmatch(r"(\d++\.?\d*|\.\d+)([eE][+-]?\d+)?", text, re.ASCII):
        return float(text)
    return translate(text)
