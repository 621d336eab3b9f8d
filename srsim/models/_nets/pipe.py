"""The PNML dialect that the PIPE editor saves."""

import re
from typing import Any
from xml.etree.ElementTree import Element

from srsim._errors import InputError, located
from srsim.models._nets.files import Draft, number_or_formula, only_one, unsupported

_COLOURED = ("declaration", "hlinitialMarking", "hlinscription")
_TOKENS_IN = re.compile(r"#\(((?:(?!#\()[^)])*+)\)")


def _text(node: Element, label: str, default: str = "") -> str:
    """A label's text, which the versions of the format keep in different places."""
    if (element := node.find(label)) is None:
        return default
    if len(element.findall(".//value")) > 1:
        raise unsupported(f"several values in one <{label}>")
    found = element.findtext(".//value") or element.findtext("text") or element.get("value") or element.text or ""
    return found.strip() or default


def _flag(node: Element, label: str) -> bool:
    if (text := _text(node, label, "false").lower()) not in ("true", "false"):
        raise InputError(f"<{label}> must be true or false, got {text!r}")
    return text == "true"


def read(root: Element) -> Draft:
    net, draft = only_one(root.findall("net"), "nets"), Draft()
    if any(element.tag in _COLOURED for element in net.iter()):
        raise unsupported("colours")
    places, transitions = list(net.iter("place")), list(net.iter("transition"))
    if transitions and not any(node.find("rate") is not None or node.find("timed") is not None for node in transitions):
        raise InputError("its transitions have no rates, so it is not a stochastic net as PIPE saves one")
    constants = [node for node in net.iter() if node.tag in ("definition", "rateparameter")]
    for node in places + transitions:
        draft.declare(node.get("id"), _text(node, "name"))
    for node in constants:
        name = draft.declare(node.get("name") or node.get("id"))
        draft.constants[name] = node.get("expression") or node.get("value") or _text(node, "expression") or None
    colours: set[str] = set()

    def translate(text: str) -> str:
        if re.search(r"\bcap\s*\(|#\((?:(?!#\()[^),])*+,", text):
            raise unsupported(f"the formula {text!r}")
        return _TOKENS_IN.sub(lambda found: draft.names.get(place := found[1].strip(), place), text)

    def tokens(node: Element, label: str, default: str) -> Any:
        """Counts read "2", "Default,2", or "Default,2,Red,0"."""
        cells = _text(node, label, default).split(",")
        if len(cells) == 1:
            return number_or_formula(cells[0], translate)
        if len(cells) % 2:
            raise InputError(f"cannot read the count {','.join(cells)!r}")
        used = {
            colour.strip(): count for colour, count in zip(cells[::2], cells[1::2], strict=True) if count.strip() != "0"
        }
        colours.update(used)
        if len(colours) > 1:
            raise unsupported(f"colours ({', '.join(sorted(colours))})")
        return number_or_formula(next(iter(used.values()), "0"), translate)

    for node in places:
        with located(name := draft.names[node.get("id", "")]):
            draft.places[name] = tokens(node, "initialMarking", "0")
            if capacity := tokens(node, "capacity", "0"):  # 0 stands for no bound
                draft.capacities[name] = capacity
    for node in transitions:
        with located(name := draft.names[node.get("id", "")]):
            speed = number_or_formula(_text(node, "rate", "1"), lambda text: draft.names.get(text) or translate(text))
            if _flag(node, "timed"):
                draft.transitions[name] = {"rate": speed, "servers": "infinite" if _flag(node, "infiniteServer") else 1}
            else:
                draft.transitions[name] = {
                    "weight": speed,
                    "priority": number_or_formula(_text(node, "priority", "1"), str),
                }
    for arc in net.iter("arc"):
        kind = _text(arc, "type", arc.get("type", "normal")).lower()
        if kind not in ("normal", "inhibitor", "inhibition") or _flag(arc, "tagged"):
            raise unsupported(f"a tagged arc, or one of the type {kind!r},", arc.get("id", ""))
        inhibits, amount = kind != "normal", tokens(arc, "inscription", "1")
        draft.add_arc(arc.get("source"), arc.get("target"), amount or int(inhibits), inhibits=inhibits)
    return draft
