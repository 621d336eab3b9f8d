"""A net file, with its parameters bound, as the fields of a Net."""

import math
from collections.abc import Mapping
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import Any

from srsim._errors import InputError, located, unknown
from srsim.measures._expression import evaluate, names
from srsim.measures._parser import parse_formula
from srsim.models._nets import greatspn, pipe
from srsim.models._nets.files import Draft, read_xml


def read_net(path: Path, parameters: Mapping[str, float]) -> dict[str, Any]:
    bound: dict[str, float] = {}

    def bind(draft: Draft) -> Mapping[str, float]:
        bound.update(_bound(draft.constants, parameters))
        return bound

    root = read_xml(path)
    if root.tag == "project":
        draft = greatspn.read(root, bind, lambda text: float(evaluate(parse_formula(text, bound), bound)))
    elif root.tag == "pnml":
        bind(draft := pipe.read(root))
    else:
        raise InputError(f"its root is <{root.tag}>; give a GreatSPN .PNPRO file or PIPE's PNML")
    return draft.fields(bound)


def _bound(constants: Mapping[str, str | None], parameters: Mapping[str, float]) -> dict[str, float]:
    """The constants' values. A parameter replaces the file's own, and a template has no other."""
    for name in parameters:
        if name not in constants:
            raise InputError(f"{unknown('parameter', name, constants or ['(none)'])}. To change a marking, use places")
    formulas = {}
    for name, text in constants.items():
        if name not in parameters:
            if text is None:
                raise InputError(
                    f"the parameter {name!r} is unbound; give it a value with parameters = {{ {name} = ... }}"
                )
            with located(name):
                formulas[name] = parse_formula(text, constants)
    try:
        order = list(TopologicalSorter({name: names(formula) for name, formula in formulas.items()}).static_order())
    except CycleError as error:
        raise InputError(f"the constants {error.args[1]} are defined by each other") from None
    values = dict(parameters)
    for name in order:
        if name in formulas and not math.isfinite(values.setdefault(name, float(evaluate(formulas[name], values)))):
            raise InputError(f"is {values[name]}, not a finite number", name)
    return {name: values[name] for name in constants}
