"""A net file, with its page chosen and its parameters bound, as the fields of a Net."""

from collections.abc import Callable, Collection, Mapping, Sequence
from pathlib import Path
from typing import Any, Protocol
from xml.etree.ElementTree import Element

from srsim.base import InputError, unknown
from srsim.formats.nets import _greatspn as greatspn, _pipe as pipe
from srsim.formats.nets._draft import Draft
from srsim.formats.nets._files import FORMATS, read_xml

_FORMATS = {"project": greatspn, "pnml": pipe}


class _Reader(Protocol):
    """Making one refuses a page that no choice of parameters could make usable."""

    draft: Draft

    def constants(self) -> Collection[str]:
        """The names that a parameter may bind."""

    def finish(self, parameters: Mapping[str, float], capacities: Mapping[str, Any]) -> None:
        """Complete the draft, with the scenario's own parameters and capacities."""


def read_net(
    path: Path,
    page: str | None,
    parameters: Mapping[str, float],
    capacities: Mapping[str, Any],
    offered: Mapping[str, float] = {},
) -> tuple[dict[str, Any], list[str]]:
    """The fields, and what the user should know of how they were read. Those `offered` bind where they can."""
    if (root := read_xml(path)).tag not in _FORMATS:
        raise InputError(f"its root is <{root.tag}>; {FORMATS}")
    pages = _distinct(_FORMATS[root.tag].pages(root))
    if not pages:
        raise InputError(f"it holds no net; {FORMATS} with one")
    if page is not None and page not in pages:
        raise InputError(f"it has an {unknown('page', page, pages)}")
    name, reader, notes = _usable(pages if page is None else {page: pages[page]}, _FORMATS[root.tag].Reader)
    try:
        reader.finish(
            {name: offered[name] for name in reader.constants() if name in offered} | dict(parameters), capacities
        )
    except InputError as error:
        raise InputError(_said(error), f"page {name!r}" if len(pages) > 1 else "") from None
    return reader.draft.fields(), [*notes, *reader.draft.notes()]


def _distinct(pages: Sequence[tuple[str, Element]]) -> dict[str, Element]:
    """A page without a name of its own is known by its number."""
    found: dict[str, Element] = {}
    for number, (name, page) in enumerate(pages, 1):
        while not name or name in found:
            name = f"{name} {number}".strip()
        found[name] = page
    return found


def _usable(pages: Mapping[str, Element], read: Callable[[Element], _Reader]) -> tuple[str, _Reader, list[str]]:
    readers, refusals = {}, {}
    for name, page in pages.items():
        try:
            if not (reader := read(page)).draft.transitions:
                raise InputError("it has no transitions; draw a net on it")
            readers[name] = reader
        except InputError as error:
            refusals[name] = _said(error)
    if len(readers) > 1:
        first = next(iter(readers)).replace("\\", "\\\\").replace('"', '\\"')
        raise InputError(f'it holds several nets: {", ".join(map(repr, readers))}. Choose one, as in page = "{first}"')
    if not readers and len(pages) == 1:
        raise InputError(*refusals.values())
    if not readers:
        reasons = "".join(f"\n  page {name!r}: {reason}" for name, reason in refusals.items())
        raise InputError(f"none of its pages holds a usable net:{reasons}")
    ((name, reader),) = readers.items()
    others = "; ".join(f"{other!r} ({reason.partition('; ')[0]})" for other, reason in refusals.items())
    return name, reader, [f"the page {name!r} is read, as the only usable net. Left out: {others}"] if others else []


def _said(error: InputError) -> str:
    return ": ".join(filter(None, [error.field, error.problem]))
