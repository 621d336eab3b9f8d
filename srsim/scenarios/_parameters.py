"""A scenario's parameters, with a net's own and the user's changes; and the ranges over which they may vary."""

from collections.abc import Collection, Mapping
from typing import Any, TypeAlias

from srsim.base import InputError, located, shown, unknown
from srsim.base.descriptions import is_list, number
from srsim.formulas import Parameters

Range: TypeAlias = tuple[int, int] | tuple[float, float]
"""The least and the greatest value. Two ints mean whole numbers."""


def has_a_file(model: Any) -> bool:
    """Whether a [model] table imports a file, whose constants are parameters too."""
    return isinstance(model, Mapping) and "file" in model


def read_parameters(table: Mapping[str, Any], changes: Mapping[str, Any]) -> tuple[Parameters, Any]:
    """All the parameters, and the [model] table with their values as a net's own."""
    model = table["model"]
    is_net = isinstance(model, Mapping) and model.get("kind") == "net"
    shared = _table(table.get("parameters", {}), "parameters")
    own = _table(model.get("parameters", {}), "model.parameters") if is_net else {}
    for name in shared.keys() & own.keys():
        if own[name] != name:
            raise InputError("is also in [parameters]; keep one of the two", f"model.parameters.{name}")
    for name in changes:
        if name not in shared and name not in own and not has_a_file(model):
            raise InputError(f"cannot set an {unknown('parameter', name, {**shared, **own})}")
    try:
        parameters = Parameters.read({**own, **shared, **changes})
    except InputError as error:
        field = (
            "parameters" if error.field in shared or (shared and not error.field) or not is_net else "model.parameters"
        )
        raise InputError(error.problem, ".".join(filter(None, [field, error.field]))) from None
    if not is_net or not parameters:
        return parameters, model
    # A file takes those of [parameters] that are its constants. A place's name hides a parameter from the net.
    places = model.get("places") if isinstance(model.get("places"), Mapping) else {}
    unused = shared.keys() - own.keys() if has_a_file(model) else shared.keys() & places.keys()
    return parameters, {
        **model,
        "parameters": {name: value for name, value in parameters.items() if name not in unused},
    }


def _table(value: object, field: str) -> Mapping[str, Any]:
    if not isinstance(value, Mapping):
        raise InputError(f"must be a table of names, such as {{ N = 10 }}, got {shown(value)}", field)
    return value


def read_ranges(table: object, known: Collection[str]) -> dict[str, Range]:
    ranges: dict[str, Range] = {}
    for name, ends in _table(table, "ranges").items():
        if name not in known:
            raise InputError(unknown("parameter", name, known), "ranges")
        with located(f"ranges.{name}"):
            if not is_list(ends) or len(ends) != 2 or any(isinstance(end, str) for end in ends):
                raise InputError(f"must be two numbers, as in [0.1, 2.0], got {shown(ends)}")
            low, high = map(number, ends)
            if low > high:
                raise InputError(f"must have the smaller number first, got {shown(ends)}")
            ranges[name] = (int(low), int(high)) if not any(isinstance(end, float) for end in ends) else (low, high)
    return ranges
