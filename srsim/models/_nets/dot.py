"""A net in Graphviz's dot language."""

from collections.abc import Iterator, Mapping, Sequence

from srsim.models._nets.transition import Transition


def _quoted(*lines: object) -> str:
    escaped = (" ".join(str(line).split()).replace("\\", "\\\\").replace('"', '\\"') for line in lines if line != "")
    return '"' + "\\n".join(escaped) + '"'


def _timing(transition: Transition) -> str:
    if transition.weight is not None:
        return f"weight {transition.weight}, priority {transition.priority}"
    servers = "" if transition.servers == 1 else f", {transition.servers} servers"
    if transition.growth:
        return f"rate {transition.growth.zeta_sup} to {transition.growth.zeta_inf}{servers}"
    return (str(transition.law.to_dict()["law"]) if transition.law else f"rate {transition.rate}") + servers


def dot_lines(
    places: Mapping[str, int | str], capacities: Mapping[str, int | str], transitions: Sequence[Transition]
) -> Iterator[str]:
    node = {place: f"p{index}" for index, place in enumerate(places)}
    yield "digraph net {"
    for place, tokens in places.items():
        bound = f"at most {capacities[place]}" if place in capacities else ""
        yield f"  {node[place]} [shape=ellipse, label={_quoted(place, tokens or '', bound)}];"
    for index, transition in enumerate(transitions):
        look = "" if transition.weight is None else ", style=filled, fillcolor=black, fontcolor=white"
        guard = f"if {transition.guard}" if transition.guard else ""
        yield f"  t{index} [shape=box, label={_quoted(transition.name, _timing(transition), guard)}{look}];"
        for kind in ("inputs", "outputs", "inhibitors"):
            for place, amount in getattr(transition, kind).items():
                ends = f"t{index} -> {node[place]}" if kind == "outputs" else f"{node[place]} -> t{index}"
                head = "odot" if kind == "inhibitors" else "normal"
                yield f"  {ends} [arrowhead={head}, label={_quoted('' if amount == 1 else amount)}];"
    yield "}"
