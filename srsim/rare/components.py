"""A system of components as a net, with places for each kind of component."""

from itertools import pairwise

from srsim.formulas import Expression, operation, substituted
from srsim.models import Components, Net, Transition
from srsim.rare._markings import NetForm


def _queueing(kinds: list[int], length: int) -> list[Transition]:
    """First come, first served: the place ``queue{n}`` holds the number of the kind that is nth in line, or 0."""
    line = [f"queue{position}" for position in range(length)]
    transitions = []
    for kind in kinds:
        joined: dict[str, int | str] = {
            place: f"{kind} * (1 - min(abs(waiting - {position}), 1))" for position, place in enumerate(line)
        }
        moved: dict[str, int | str] = dict(pairwise(line))
        transitions += [
            Transition(name=f"join{kind}", inputs={f"failed{kind}": 1}, outputs=joined | {"waiting": 1}, weight=1),
            Transition(
                name=f"serve{kind}",
                inputs={"idle": 1, "waiting": 1} | {place: place for place in line},
                outputs=moved | {f"mending{kind}": 1},
                guard=f"queue0 == {kind}",
                weight=1,
            ),
        ]
    return transitions


def net_form(model: Components, names: frozenset[str]) -> NetForm:
    kinds = dict(enumerate(model.components, start=1))
    repaired = [kind for kind, one in kinds.items() if one.repair]
    length = sum(kinds[kind].count for kind in repaired)
    queues = len(repaired) > 1 and model._crews() < length
    places: dict[str, int | str] = {"down": 0}
    repairs, failures, others = [], [], []
    for kind, one in kinds.items():
        omega, *lifetimes = one._lifetimes()
        places |= {f"{state}{kind}": 0 for state in ("new", "fresh", "mature", "failed", "mending")}
        places[f"new{kind}" if omega else f"mature{kind}"] = one.count
        for state, chance, law in zip((f"fresh{kind}", f"mature{kind}"), (omega, 1 - omega), lifetimes, strict=True):
            if omega:
                sorting = {"inputs": {f"new{kind}": 1}, "outputs": {state: 1}, "priority": 1 + kind}
                others.append(Transition(name=f"starts_{state}", weight=chance, **sorting))  # type: ignore[arg-type]
            if law:
                outputs: dict[str, int | str] = {f"failed{kind}": 1, "down": 1}
                failures.append(
                    Transition(name=f"fails_{state}", inputs={state: 1}, outputs=outputs, law=law, servers=one.count)
                )
        if one.repair:
            repairs.append(
                Transition(
                    name=f"repair{kind}",
                    inputs={f"mending{kind}" if queues else f"failed{kind}": 1, "down": 1},
                    outputs=dict.fromkeys([f"mature{kind}", *["idle"] * queues], 1),
                    law=one.repair,
                    servers=min(one.count, model._crews()),
                )
            )
    if queues:
        length += 1 - model._crews()
        places |= {"idle": model._crews(), "waiting": 0} | {f"queue{position}": 0 for position in range(length)}
        others += _queueing(repaired, length)
    # The order of the list is the order within an instant. A net needs a transition, even if nothing ever happens.
    transitions = (*repairs, *failures, *others) or (Transition(name="never", rate=0),)
    owners = [(one.name, 1.0) for one in model.components if one.repair]
    owners += [(one.name, -1.0) for one in model.components for law in one._lifetimes()[1:] if law]
    working: dict[str, Expression] = {
        one.name: operation("+", *(f"{state}{kind}" for state in ("new", "fresh", "mature")))
        for kind, one in kinds.items()
        if one.name
    }
    up = substituted(model._is_up(), working)

    def brings_down(name: str | None, step: float) -> Expression:
        after = {**working, "down": operation("-", "down", step)} | (
            {name: operation("+", working[name], step)} if name else {}
        )
        return operation("and", up, operation("not", substituted(model._is_up(), after)))

    last = {index: brings_down(name, step) for index, (name, step) in enumerate(owners) if step < 0 or model.up}
    return NetForm(
        Net(places=places, transitions=transitions)._structure,
        progress=("down",),
        counts={"failures": last} if names & {"failures", "uptime"} else {},
        flows={"downtime": operation("not", up)} if "uptime" in names else {},
        derived={**working, "up": up, "uptime": operation("-", "t", "downtime")},
    )
