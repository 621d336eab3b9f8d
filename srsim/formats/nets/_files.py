"""What the readers of net files share: safe XML, and the words for what they do not read."""

import re
from collections.abc import Callable, Collection
from contextlib import suppress
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from srsim.base import InputError, read_bytes, read_text

FORMATS = "give a GreatSPN .PNPRO file or PIPE's PNML"
_DEEPEST = 100


def read_xml(path: Path) -> Element:
    """The root element, with namespaces dropped. Entities and external references are refused."""
    try:
        root = _parsed(path)
    except DefusedXmlException:
        raise InputError("it declares XML entities, which are not read; save it again from its editor") from None
    level = [root]
    for _ in range(_DEEPEST):  # labels are searched for below each node, which deep nesting makes quadratic
        for element in level:
            element.tag = element.tag.rpartition("}")[2]
        if not (level := [child for element in level for child in element]):
            return root
    raise InputError("its elements are nested too deeply to read; save it again from its editor")


def _parsed(path: Path) -> Element:
    """A text editor may save the file in another encoding than it declares, so that is only tried first."""
    data, text = read_bytes(path), ""
    if declared := re.match(rb"""\s*<\?xml[^>]{1,50}encoding\s*=\s*["']([\w.-]+)""", data):
        with suppress(LookupError, ValueError):
            text = data.decode(declared[1].decode())
    text = text if text.lstrip().startswith("<?xml") else read_text(path)
    if text.startswith("|0|"):
        raise InputError("it is in GreatSPN's older .net format; import it into the editor, and save the project")
    try:
        root: Element = ElementTree.fromstring(text.lstrip())
    except (ParseError, UnicodeError) as error:
        raise InputError(f"it is not well-formed XML ({error}); {FORMATS}") from None
    return root


def unsupported(feature: str, remedy: str) -> InputError:
    return InputError(f"{feature} cannot be read; {remedy}")


def refuse_unknown(element: Element, attributes: str, children: Collection[str] = ()) -> None:
    """Refuse any attribute that the pattern does not match, and any element inside that is not listed."""
    unknown = [f"the attribute {name!r}" for name in element.attrib if not re.fullmatch(rf"{attributes}|\{{.*", name)]
    unknown += [f"the element <{child.tag}>" for child in element if child.tag not in children]
    if unknown:
        raise InputError(
            f"{unknown[0]} of <{element.tag}> is unknown to srsim, and could change what the net does; "
            "if it does not, delete it from the file"
        )


def number_or_formula(text: str, translate: Callable[[str], str]) -> Any:
    text = text.strip()
    if re.fullmatch(r"\d{1,15}", text, re.ASCII):
        return int(text)
    if re.fullmatch(r"(\d++\.?\d*|\.\d+)([eE][+-]?\d+)?", text, re.ASCII):
        return float(text)
    return translate(text)
