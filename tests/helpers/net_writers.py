"""Small GreatSPN and PIPE files, written from their parts."""

from xml.sax.saxutils import escape, quoteattr


def element(tag, inside="", **attributes):
    """An underscore in an attribute's name stands for a hyphen, and one with the value None is left out."""
    pairs = (f" {key.replace('_', '-')}={quoteattr(str(x))}" for key, x in attributes.items() if x is not None)
    return f"<{tag}{''.join(pairs)}>{inside}</{tag}>"


def gspn(nodes, arcs, name="n"):
    return element("gspn", element("nodes", "".join(nodes)) + element("edges", "".join(arcs)), name=name)


def project(*pages, version=121):
    return element("project", "".join(pages), name="p", version=version)


def labels(**values):
    return "".join(element(tag, element("value", escape(str(x)))) for tag, x in values.items() if x is not None)


def pipe_place(identifier, tokens=0, capacity=0, name=None, extra=""):
    inside = labels(name=name or identifier, initialMarking=f"Default,{tokens}", capacity=capacity)
    return element("place", inside + extra, id=identifier)


def pipe_transition(identifier, rate=1, extra="", **others):
    return element("transition", labels(**{"rate": rate, "timed": "true"} | others) + extra, id=identifier)


def pipe_arc(source, target, weight=1, kind="normal"):
    inside = element("type", value=kind) + labels(inscription="" if weight is None else f"Default,{weight}")
    return element("arc", inside, source=source, target=target)


def pnml(*parts, version=5):
    """PIPE 5 writes a bare <net>, and earlier versions give it an id and a type."""
    attributes = {} if version == 5 else {"id": "Net-One", "type": "P/T net"}
    return element("pnml", element("net", element("token", id="Default") + "".join(parts), **attributes))
