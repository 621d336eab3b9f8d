"""The elements of PIPE's PNML: which of them may appear, and how their labels are read."""

import re
from xml.etree.ElementTree import Element

from srsim.base import InputError, located
from srsim.formats.nets._files import refuse_unknown, unsupported

_UNFOLD = "unfold the net in PIPE, and save the result"
_COLOURED = ("declaration", "hlinitialMarking", "hlinscription")
_WITHOUT_EFFECT = ("token", "tokenclass", "labels", "stategroup")
_IN_A_NET = ("place", "transition", "arc", "page", "definition", "rateparameter", *_WITHOUT_EFFECT)
_LABEL = ("value", ("value", "text", "graphics", "token"))
_KNOWN = {
    "net": ("id|type|name", _IN_A_NET),
    "page": ("id", _IN_A_NET),
    "place": ("id", ("initialMarking", "capacity", "tagged")),
    "transition": ("id", ("rate", "timed", "infiniteServer", "priority", "orientation", "tagged")),
    "arc": ("id|source|target|type", ("inscription", "type", "arcpath", "tagged")),
    "definition": ("id|name|expression|value|defType|type|position[XY]", ("expression",)),
    "rateparameter": ("id|name|expression|value|defType|type|position[XY]", ("expression",)),
    "toolspecific": ("tool|version|rateDefinition|markingDefinition", ()),
}
"""Each element's attributes, and what it may hold besides a name, graphics and a <toolspecific>."""
_LABELS = ("initialMarking", "capacity", "rate", "timed", "infiniteServer", "priority", "inscription", "type", "tagged")
_COMMA = re.compile(r"([(),])")


def text(node: Element, label: str, default: str = "") -> str:
    """A label's text, which the versions of the format keep in different places."""
    if (element := node.find(label)) is None:
        return default
    if len(element.findall(".//value")) > 1 or len(node.findall(label)) > 1:
        raise unsupported(f"several values for one <{label}>", "keep one")
    found = element.findtext(".//value") or element.findtext("text") or element.get("value") or element.text or ""
    return found.strip() or default


def flag(node: Element, label: str) -> bool:
    if (word := text(node, label, "false").lower()) not in ("true", "false", "1", "0"):
        raise InputError(f"<{label}> must be true or false, got {word!r}")
    return word in ("true", "1")


def spot(node: Element) -> str:
    """How a message names a node."""
    if node.tag == "arc":
        return f"the arc from {node.get('source')!r} to {node.get('target')!r}"
    return "" if node.tag == "net" else (node.findtext("name/value") or node.get("id", "")).strip()


def check(node: Element) -> None:
    """Refuse whatever in a net, or in a part of it, could act and is not read."""
    if any(child.tag in _COLOURED for child in node):
        raise unsupported("colours", "unfold the net in its editor, and save the result")
    attributes, children = _KNOWN[node.tag]
    with located(spot(node)):
        refuse_unknown(node, attributes, (*children, "name", "graphics", "toolspecific"))
        for label in (child for child in node if child.tag in _LABELS):
            refuse_unknown(label, *_LABEL)
        if flag(node, "tagged"):
            raise unsupported(f"a tagged {node.tag}", "untag it in PIPE")
        for tool in node.findall("toolspecific"):
            refuse_unknown(tool, *_KNOWN["toolspecific"])
    for child in node:
        if child.tag in _KNOWN and child.tag != "toolspecific":
            check(child)


def check_timing(net: Element) -> None:
    transitions = list(net.iter("transition"))
    if transitions and all(node.find("rate") is None and node.find("timed") is None for node in transitions):
        raise InputError("its transitions have no rates, so it is not a stochastic net; time them in PIPE or GreatSPN")


def counts(node: Element, label: str, default: str) -> dict[str, str]:
    """Each colour's count, where that is not 0, from "2", "Default,2" or "Default,#(A,Default),Red,0"."""
    cells: list[list[str]] = [[]]
    depth = 0
    for piece in _COMMA.split(written := text(node, label, default)):
        depth += (piece == "(") - (piece == ")")
        if piece == "," and not depth:
            cells.append([])
        else:
            cells[-1].append(piece)
    words = ["".join(cell).strip() for cell in ([[""], *cells] if len(cells) == 1 else cells)]
    if len(words) % 2 or len(set(words[::2])) < len(words) // 2:
        raise InputError(f"cannot read the count {written!r}; write it as 2 or as Default,2")
    return {colour: count for colour, count in zip(words[::2], words[1::2], strict=True) if count != "0"}


def only_colour(net: Element) -> str:
    """The one colour that the net's markings and arcs use."""
    colours: set[str] = set()
    for tag, label in (("place", "initialMarking"), ("arc", "inscription")):
        for node in net.iter(tag):
            with located(spot(node)):
                colours |= counts(node, label, "0").keys() - {""}
                if len(colours) > 1:
                    raise unsupported(f"colours ({', '.join(sorted(colours))})", _UNFOLD)
    return min(colours, default="Default")
