"""GreatSPN's .PNPRO project files. docs/net-files.md gives the rules."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any
from xml.etree.ElementTree import Element

from srsim.base import InputError, located, shown
from srsim.formats.nets._draft import Draft
from srsim.formats.nets._files import number_or_formula, refuse_unknown, unsupported
from srsim.formats.nets._greatspn_delays import law_of, parse_density
from srsim.formats.nets._greatspn_formulas import Arithmetic, Node, Surprise, Writer, parse
from srsim.laws import Law

_NOT_NETS = ("measures", "dta", "resource-list")
_COMPOSED = ("algebra", "algebra2", "multinet", "unfolding")
_DRAWING = r"(.+-)?[xy]|rotation|width|height|magnets|alt-name-fn|shown-as|text-size|superposition-tags"
_ATTRIBUTES = {
    "gspn": r"name|zoom|view-.+|show-.+",
    "place": rf"name|type|marking|domain|partition|{_DRAWING}",
    "transition": rf"name|type|delay|nservers|weight|priority|guard|{_DRAWING}",
    "constant": rf"name|consttype|value|domain|{_DRAWING}",
    "template": rf"name|type|last-binding|{_DRAWING}",
    "arc": r"head|tail|kind|type|(mult|multiplicity)(-[xyk])?|(head|tail)-magnet|broken|text-size",
}
_DUPLICATE = "choose 'Duplicate as an editable net' in GreatSPN's editor, and read the new page"
_UNFOLD = "delete them if the net uses none, or else unfold the net in GreatSPN's editor and duplicate the result"
_TYPES = {
    "place": ("DISCRETE",),
    "transition": ("EXP", "IMM", "GEN"),
    "constant": ("REAL", "INTEGER"),
    "template": ("REAL", "INTEGER"),
}
_TRUNCATES = (
    "whole numbers are divided without a remainder, as in GreatSPN's editor. Its solvers keep the remainder; "
    "for that, write one side as a real, as in #A / 2.0"
)


def pages(root: Element) -> list[tuple[str, Element]]:
    return [(page.get("name", ""), page) for page in root if page.tag not in _NOT_NETS]


class Reader:
    """Reads what does not depend on the constants' values, and leaves the rest to `finish`."""

    def __init__(self, page: Element) -> None:
        nodes, self.draft = _nodes(page), Draft()
        for node in nodes:
            self.draft.declare(node.get("name"))
        named = [(self.draft.names[node.get("name", "")], node) for node in nodes]
        self._constants = {name: node for name, node in named if node.tag in ("constant", "template")}
        self._place_names = {node.get("name", ""): name for name, node in named if node.tag == "place"}
        self._constant_names = {node.get("name", ""): name for name, node in self._constants.items()}
        self._whole = {node.get("name", "") for node in self._constants.values() if _type(node) == "INTEGER"}
        self._surprises: list[tuple[str, Surprise]] = []
        self._densities: dict[str, tuple[Node, Writer]] = {}
        self._lost_servers: dict[str, Any] = {}
        self._formulas: dict[str, Any] = {}
        for name, node in named:
            if node.tag == "place":
                self.draft.places[name] = self._formula(name, node, "marking", "0")
            elif node.tag == "transition":
                self._add_transition(name, node)
            elif node.get("value", "").strip():
                self._formulas[name] = self._formula(name, node, "value", "", real=_type(node) == "REAL")
        for arc in page.findall("edges/arc"):
            self._add_arc(arc)

    def _writer(self, text: str) -> Writer:
        return Writer(text, self._place_names, self._constant_names, self._whole)

    def _formula(self, name: str, node: Element, key: str, default: str, *, real: bool = False) -> Any:
        def translate(text: str) -> str:
            writer = self._writer(text)
            with _reading(f"{name}.{key}", text):
                formula = writer.write(parse(text), Arithmetic.REAL if real else Arithmetic.WHOLE)
            self._surprises += [(name, surprise) for surprise in writer.surprises]
            return formula

        return number_or_formula(node.get(key, "").strip() or default, translate)

    def _add_transition(self, name: str, node: Element) -> None:
        delay, servers = node.get("delay", "").strip(), node.get("nservers", "").strip().lower()
        table = self.draft.transitions[name] = {}
        if node.get("guard", "").strip() not in ("", "True"):
            self.draft.require(name, str(self._formula(name, node, "guard", "")))
        if node.get("type") == "IMM":
            table["weight"] = self._formula(name, node, "weight", "1", real=True)
            table["priority"] = self._formula(name, node, "priority", "1")
        elif node.get("type") == "GEN":
            with located(name):
                if servers not in ("", "1", "infinite"):
                    raise unsupported("a general delay with several servers", "GreatSPN gives it one; delete nservers")
            with _reading(f"{name}.delay", delay := delay or "1.0"):
                self._densities[name] = parse_density(delay), self._writer(delay)
        else:
            table["rate"] = self._formula(name, node, "delay", "1", real=True)
            infinite = servers in ("", "0", "infinite")
            table["servers"] = "infinite" if infinite else self._formula(name, node, "nservers", "")
            if isinstance(table["rate"], str) and (delay not in self._constant_names or delay in self._whole):
                self._lost_servers[name], table["servers"] = table["servers"], 1

    def _add_arc(self, arc: Element) -> None:
        with located(where := f"the arc from {arc.get('tail')!r} to {arc.get('head')!r}"):
            refuse_unknown(arc, _ATTRIBUTES["arc"], ["point"])
            kind, key = arc.get(_spelling(arc, "kind", "type")), _spelling(arc, "mult", "multiplicity")
            if kind not in ("INPUT", "OUTPUT", "INPUT_OR_OUTPUT", "INHIBITOR"):
                raise unsupported(f"an arc of the kind {kind!r}", "make it INPUT, OUTPUT or INHIBITOR")
            ends = self.draft.ends(arc.get("tail"), arc.get("head"), inhibits=kind == "INHIBITOR")
        self.draft.add_arc(*ends, self._formula(where, arc, key, "1"))

    def constants(self) -> list[str]:
        return list(self._constants)

    def finish(self, parameters: Mapping[str, float], capacities: Mapping[str, Any]) -> None:
        self._bind(parameters)
        for name, table in self.draft.transitions.items():
            if name in self._densities:
                table["law"] = self._law(name)
            if "priority" in table:
                with located(f"{name}.priority"):
                    table["priority"] = self._constant(table["priority"])
            for bound in table.get("inhibitors", {}).values():
                if not self.draft.value_of(bound):  # in GreatSPN an inhibitor of 0 always holds
                    self.draft.require(name, f"{bound} > 0")
        for name, servers in self._lost_servers.items():
            is_constant = self.draft.value_of(self.draft.transitions[name]["rate"]) is not None
            if servers != 1 and (is_constant or servers != "infinite"):
                self.draft.note(
                    name,
                    "it has one server, whatever nservers says, since GreatSPN's solvers give one to any rate "
                    "that is not a plain number or the name of a real constant",
                )
        for name, surprise in self._surprises:
            if name not in parameters:
                self._tell(name, surprise)

    def _bind(self, parameters: Mapping[str, float]) -> None:
        unbound = [name for name in self._constants if name not in self._formulas and name not in parameters]
        if unbound and parameters.keys() <= self._constants.keys():
            last = {name: number_or_formula(self._constants[name].get("last-binding", ""), _dots) for name in unbound}
            example = ", ".join(f"{name} = {value}" for name, value in {**parameters, **last}.items())
            raise InputError(
                f"the parameter {unbound[0]!r} is unbound; give it a value with parameters = {{ {example} }}"
            )
        self.draft.bind({name: self._formulas.get(name) for name in self._constants}, parameters)
        for name, node in self._constants.items():
            if _type(node) == "INTEGER" and not (value := self.draft.values[name]).is_integer():
                raise InputError(f"is of the type INTEGER, so it must be a whole number, got {value:g}", name)

    def _constant(self, formula: Any) -> float:
        if (value := self.draft.value_of(formula)) is None:
            raise InputError("it cannot depend on the marking; draw one transition for each case, with a guard")
        return value

    def _law(self, name: str) -> Law:
        density, writer = self._densities[name]
        with _reading(f"{name}.delay", writer.text):
            return law_of(density, lambda part: self._constant(writer.write(part, Arithmetic.EXACT)))

    def _tell(self, name: str, surprise: Surprise) -> None:
        read, usual = self.draft.value_of(surprise.read), self.draft.value_of(surprise.usual)
        if read is not None and read == usual:
            return
        if not surprise.truncates:
            self.draft.note(name, "Binomial[n, 0] and Binomial[n, n] are 0, as in GreatSPN")
        elif read == 0:
            raise InputError(
                f"{shown(surprise.usual)} is 0 in GreatSPN's editor, which works in whole numbers there, and {usual:g} "
                "in its solvers; write one of its numbers as a real (2.0 for 2, or 1.0 * N for N), or write 0",
                name,
            )
        else:
            self.draft.note(name, _TRUNCATES)


def _nodes(page: Element) -> list[Element]:
    """A page's places, transitions and constants, once it is clear that the page holds nothing else that acts."""
    if page.tag in _COMPOSED:
        raise unsupported(f"a page that is computed from others (<{page.tag}>)", _DUPLICATE)
    if page.tag != "gspn":
        raise unsupported(f"a page of the kind <{page.tag}>", "choose a <gspn> page")
    refuse_unknown(page, _ATTRIBUTES["gspn"], ["nodes", "edges"])
    nodes = [node for node in page.findall("nodes/*") if node.tag != "text-box"]
    for node in nodes:
        with located(node.get("name", "")):
            if node.get("domain", "").strip() or node.tag in ("color-class", "color-var"):
                raise unsupported("colours", _UNFOLD)
            if node.tag in _TYPES:
                refuse_unknown(node, _ATTRIBUTES[node.tag])
                _check_type(node)
    for part in page:
        refuse_unknown(part, "", ["arc"] if part.tag == "edges" else [*_TYPES, "text-box"])
    return nodes


def _type(node: Element) -> str | None:
    default = None if node.tag == "transition" else _TYPES[node.tag][0]
    return node.get("consttype" if node.tag == "constant" else "type", default)


def _check_type(node: Element) -> None:
    if _type(node) not in _TYPES[node.tag]:
        raise unsupported(f"a {node.tag} of the type {_type(node)!r}", f"make it {' or '.join(_TYPES[node.tag])}")


def _spelling(arc: Element, key: str, older: str) -> str:
    """The name under which the arc has an attribute that GreatSPN has renamed."""
    if key in arc.attrib and arc.get(older, arc.get(key)) != arc.get(key):
        raise InputError(f"it has both {key} and {older}, and they differ; delete one")
    return key if key in arc.attrib else older


def _dots(_: str) -> str:
    return "..."


@contextmanager
def _reading(where: str, text: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"in {shown(text)}: {error}", where) from None
    except RecursionError:
        raise InputError(f"{shown(text)} is too deeply nested to read; simplify it", where) from None
