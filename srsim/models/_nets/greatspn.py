"""GreatSPN's .PNPRO project files."""

import re
from collections.abc import Callable, Mapping
from typing import Any
from xml.etree.ElementTree import Element

from srsim._errors import InputError, located
from srsim.models._nets.files import Draft, number_or_formula, only_one, unsupported

_WORDS = {
    **{name: name.lower() for name in ("Min", "Max", "Abs", "Floor", "Ceil", "Sqrt", "Exp", "Log")},
    "True": "(0 == 0)",
    "False": "(0 == 1)",
}
_SIGNS = {"&&": " and ", "||": " or ", "!": " not ", "[": "(", "]": ")", "#": "", "=": "=="}
_TOKEN = re.compile(r"(?<![\w.])[^\W\d]\w*|&&|\|\||[!<>=]=|[![\]#=]")


def read(root: Element, bind: Callable[[Draft], Mapping[str, float]], value_of: Callable[[Any], float]) -> Draft:
    """`bind` fixes the constants once they are known, after which `value_of` evaluates a formula over them."""
    net, draft = only_one(root.findall("gspn"), "nets (<gspn> pages)"), Draft()
    nodes = [node for node in net.findall("nodes/*") if node.tag != "text-box"]

    def translate(text: str) -> str:
        if any(word not in draft.names for word in re.findall(r"\b(?:If|Case|when|ever|Pow|Mod|Card|CN)\b", text)):
            raise unsupported(f"the formula {text!r}")
        return _TOKEN.sub(lambda m: draft.names.get(m[0]) or _WORDS.get(m[0]) or _SIGNS.get(m[0], m[0]), text)

    def formula(node: Element, key: str, default: str) -> Any:
        return number_or_formula(node.get(key) or default, translate)

    for node in nodes:
        if node.tag not in ("place", "transition", "constant", "template") or node.get("domain"):
            colours = node.get("domain") or node.tag.startswith("color")
            raise unsupported("colours" if colours else f"a node of the kind <{node.tag}>", node.get("name", ""))
        draft.declare(node.get("name"))
    named = [(draft.names[node.get("name", "")], node) for node in nodes]
    for name, node in named:
        if node.tag in ("constant", "template"):
            draft.constants[name] = str(formula(node, "value", "")) if node.get("value") else None
    bind(draft)
    for name, node in named:
        with located(name):
            if node.tag == "place":
                if node.get("type", "DISCRETE") != "DISCRETE":
                    raise unsupported("a continuous place")
                draft.places[name] = formula(node, "marking", "0")
            elif node.tag == "transition":
                draft.transitions[name] = _transition(node, formula, lambda text: value_of(translate(text)))
    for arc in net.findall("edges/arc"):
        if (kind := arc.get("kind") or arc.get("type")) not in ("INPUT", "OUTPUT", "INHIBITOR"):
            raise unsupported(f"an arc of the kind {kind!r}")
        draft.add_arc(arc.get("tail"), arc.get("head"), formula(arc, "mult", "1"), inhibits=kind == "INHIBITOR")
    return draft


def _transition(
    node: Element, formula: Callable[[Element, str, str], Any], value_of: Callable[[str], float]
) -> dict[str, Any]:
    table = {} if node.get("guard", "").strip() in ("", "True") else {"guard": str(formula(node, "guard", ""))}
    match node.get("type"):
        case "EXP":  # its delay is a rate, and its servers are infinite unless it says otherwise
            infinite = (node.get("nservers") or "infinite").strip().lower() == "infinite"
            return {
                **table,
                "rate": formula(node, "delay", "1"),
                "servers": "infinite" if infinite else formula(node, "nservers", ""),
            }
        case "IMM":
            return {**table, "weight": formula(node, "weight", "1"), "priority": value_of(node.get("priority") or "1")}
        case "GEN":
            if (node.get("nservers") or "1").strip().lower() not in ("1", "infinite"):
                raise unsupported("a general delay with several servers")
            delay = node.get("delay", "").strip()
            if found := re.fullmatch(r"I\[(.*)\]", delay):
                return {**table, "law": {"law": "fixed", "value": value_of(found[1])}}
            if found := re.fullmatch(r"Uniform\[([^,]*),([^,]*)\]", delay):
                return {**table, "law": {"law": "uniform", "low": value_of(found[1]), "high": value_of(found[2])}}
            raise InputError(f"the delay {delay!r} cannot be read; of general delays, I[d] and Uniform[a, b] can")
        case other:
            raise unsupported(f"a transition of the type {other!r}")
