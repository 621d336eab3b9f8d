"""The PNML dialect that the PIPE editor saves. docs/net-files.md gives the rules."""

import re
from collections.abc import Mapping
from typing import Any
from xml.etree.ElementTree import Element

from srsim.base import InputError, located, unknown
from srsim.formats.nets import _pnml as pnml
from srsim.formats.nets._draft import Draft
from srsim.formats.nets._files import number_or_formula, unsupported
from srsim.formulas import Expression, Operation, names, parse_formula

_REFERENCE = re.compile(r"(#|\bcap\s*+)\(((?:(?!#\(|cap\()[^)])*+)\)|(?<![\w.])[^\W\d]\w*")
_WEIGHT_KEPT = "its inhibitor arc has a weight, which counts as it does in PIPE 4; PIPE 5 would take it as 1"
_WEIGHT_DROPPED = "the weight of its inhibitor arc is taken as 1, as in PIPE 5"


def pages(root: Element) -> list[tuple[str, Element]]:
    return [(pnml.text(net, "name") or net.get("id", ""), net) for net in root.findall("net")]


class Reader:
    """Checks a net and declares its nodes. Formulas may name capacities and parameters, so they wait for `finish`."""

    def __init__(self, net: Element) -> None:
        pnml.check_timing(net)
        pnml.check(net)
        self.draft = draft = Draft()
        self._before_pipe_5 = "id" in net.attrib or "type" in net.attrib  # PIPE 5 writes a bare <net>
        self._places = {draft.declare(node.get("id"), pnml.text(node, "name")): node for node in net.iter("place")}
        self._transitions = {draft.declare(x.get("id"), pnml.text(x, "name")): x for x in net.iter("transition")}
        draft.places, draft.transitions = dict.fromkeys(self._places), {name: {} for name in self._transitions}
        self._arcs, self._colour = list(net.iter("arc")), pnml.only_colour(net)
        by_id = {node.get("id", ""): name for name, node in self._places.items()}
        by_name = {pnml.text(node, "name"): name for name, node in reversed(self._places.items())}
        self._by_label = by_id | by_name if self._before_pipe_5 else by_name | by_id
        self._by_loose_name = {_loosely(label): name for label, name in by_name.items()}
        self._parameters: dict[str, str] = {}
        self._definitions: dict[str, str] = {}
        self._inlined: dict[str, str] = {}
        for node in net.iter():
            if node.tag in ("definition", "rateparameter"):
                self._define(node)

    def _define(self, node: Element) -> None:
        label = node.get("name") or node.get("id")
        if not label or label in self._parameters:
            raise InputError(f"a rate parameter has no name, or shares {label!r} with another; rename it")
        name = self._parameters[label] = self._parameters[node.get("id", label)] = self.draft.new_name(label)
        self._definitions[name] = node.get("expression") or node.get("value") or pnml.text(node, "expression")

    def constants(self) -> list[str]:
        return list(self._definitions)

    def finish(self, parameters: Mapping[str, float], capacities: Mapping[str, Any]) -> None:
        for name, node in self._places.items():
            with located(f"{name}.capacity"):
                if capacity := self._count(node, "capacity", "0"):  # 0 stands for no bound
                    self.draft.capacities[name] = capacity
        self.draft.capacities |= {place: bound for place, bound in capacities.items() if place in self._places}
        self._bind(parameters)
        for name, node in self._places.items():
            with located(f"{name}.initialMarking"):
                defined = self._definition(node, "markingDefinition")
                self.draft.places[name] = defined or self._count(node, "initialMarking", "0")
        for name, node in self._transitions.items():
            with located(name):
                self.draft.transitions[name] = self._timing(node)
        for arc in self._arcs:
            with located(pnml.spot(arc)):
                self._add_arc(arc)
        for name, table in self.draft.transitions.items():
            if table.get("servers") == "infinite" and "inputs" not in table:
                self.draft.note(name, "it has infinite servers and no input place, so it fires at the rate of one")

    def _bind(self, parameters: Mapping[str, float]) -> None:
        """A rate parameter that names a place has no one value, so its formula stands wherever it is used."""
        formulas = {}
        for name, text in self._definitions.items():
            if name not in parameters and not text:
                raise InputError(
                    f"the parameter {name!r} is unbound; give it a value with parameters = {{ {name} = ... }}"
                )
            with located(name):
                formulas[name] = "0" if name in parameters else self._translate(text)
                if names(self._parsed(formulas[name])) & self._places.keys():
                    self._inlined[name] = f"({formulas.pop(name)})"
        self.draft.bind(formulas, parameters, also=self._inlined)

    def _parsed(self, formula: str) -> Expression:
        return parse_formula(formula, self._places.keys() | self._definitions.keys())

    def _translate(self, text: str) -> str:
        return self._parameter(text) if text in self._parameters else _REFERENCE.sub(self._reference, text)

    def _parameter(self, label: str) -> str:
        return self._inlined.get(self._parameters[label], self._parameters[label])

    def _reference(self, found: re.Match[str]) -> str:
        if not found[1]:
            return self._parameter(found[0]) if found[0] in self._parameters else found[0]
        label, _, colour = (part.strip() for part in found[2].replace("@", ",").partition(","))
        place = self._place(label)
        if found[1] != "#":
            return f"({self.draft.capacities.get(place, 0)})"
        return place if colour in ("", self._colour) else "0"

    def _place(self, label: str) -> str:
        """PIPE 5 knows a place by its id, and PIPE 4 by its name, whatever its case and spaces."""
        if not label or not (place := self._by_label.get(label) or self._by_loose_name.get(_loosely(label))):
            raise InputError(unknown("place", label, [node.get("id", "") for node in self._places.values()]))
        return place

    def _definition(self, node: Element, key: str) -> str | None:
        """The parameter that a node follows in place of its own rate or marking."""
        for label in filter(None, (tool.get(key) for tool in node.findall("toolspecific"))):
            if label not in self._parameters:
                raise InputError(f"its {key} is an {unknown('parameter', label, self._parameters or ['(none)'])}")
            return self._parameter(label)
        return None

    def _count(self, node: Element, label: str, default: str) -> Any:
        counts = pnml.counts(node, label, default)
        return number_or_formula(next(iter(counts.values()), "0"), self._translate)

    def _timing(self, node: Element) -> dict[str, Any]:
        with located("rate"):
            speed = self._definition(node, "rateDefinition")
            speed = speed or number_or_formula(pnml.text(node, "rate", "1"), self._translate)
        if pnml.flag(node, "timed"):
            return {"rate": speed, "servers": "infinite" if pnml.flag(node, "infiniteServer") else 1}
        priority = pnml.text(node, "priority", "1" if self._before_pipe_5 else "0")
        return {"weight": speed, "priority": number_or_formula(priority, str)}

    def _add_arc(self, arc: Element) -> None:
        kind = pnml.text(arc, "type", arc.get("type", "normal")).lower()
        if kind not in ("normal", "inhibitor", "inhibition"):
            raise unsupported(f"an arc of the type {kind!r}", "make it normal or inhibitor")
        place, transition, key = self.draft.ends(arc.get("source"), arc.get("target"), inhibits=kind != "normal")
        amount = written = self._count(arc, "inscription", "1")
        if not _is_whole(self._parsed(str(written))):
            amount = f"trunc({written})"
        if key != "inhibitors" and not self._before_pipe_5 and not pnml.text(arc, "inscription"):
            self.draft.note(transition, "an arc without a weight is taken as 1; PIPE 5 would move no token along it")
        if key == "inhibitors" and written not in (0, 1):
            self.draft.note(transition, _WEIGHT_KEPT if self._before_pipe_5 else _WEIGHT_DROPPED)
        if key == "inhibitors" and not (self._before_pipe_5 and written):
            amount = 1
        if key == "inputs" and (isinstance(amount, str) or not (amount or self._before_pipe_5)):
            self.draft.require(transition, f"{place} > 0")
            if amount != written:
                self.draft.require(transition, f"{place} >= {written}")
            if self.draft.transitions[transition].get("servers") == "infinite":
                self.draft.require(transition, f"{amount} > 0")
        self.draft.add_arc(place, transition, key, amount)


def _loosely(label: str) -> str:
    return "".join(label.lower().split())


def _is_whole(amount: Expression) -> bool:
    """Whether an arc's formula is whole in every marking. A parameter counts as whole, and is checked later."""
    if not isinstance(amount, Operation):
        return isinstance(amount, str) or amount.is_integer()
    return amount.symbol in ("floor", "ceil") or (amount.symbol != "/" and all(map(_is_whole, amount.operands)))
