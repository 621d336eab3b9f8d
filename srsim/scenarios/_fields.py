"""Changing one field of a description, or of its table, by a path such as ``lifetime[0].rate``."""

import re
from collections.abc import Callable, Mapping
from typing import Any

from srsim.base import InputError, located, shown, unknown
from srsim.base.descriptions import Description, meanings
from srsim.laws import Law, StandIn

_STEP = re.compile(r"\.?([^.\[\]\s]+)|\[(\d+|\*)\]")
_SAME_PARAMETER = ({"rate", "mean"}, {"rate", "scale"})


def with_field(whole: Any, path: str, value: Any) -> Any:
    """A copy with the field at `path` set. ``[*]`` stands for every entry of a list."""
    if not path:
        return value
    if not (step := _STEP.match(path)):
        raise InputError(f"cannot read the path {shown(path)}; write it as in lifetime[0].rate")
    key, index, rest = step[1], step[2], path[step.end() :]
    if index is not None:
        if not isinstance(whole, list | tuple):
            raise InputError(f"is no list, so remove [{index}] from the path")
        if index != "*" and int(index) >= len(whole):
            raise InputError(f"has {len(whole)} entries, counted from 0, so there is no [{index}]")
        return [
            _inside(item, f"[{i}]", rest, value) if index in ("*", str(i)) else item for i, item in enumerate(whole)
        ]
    if not isinstance(whole, Mapping | Description):
        raise InputError(
            f"has no field {key!r}" + ("; choose an entry with [0] or [*]" if isinstance(whole, list | tuple) else "")
        )
    fields = dict(whole.own if isinstance(whole, StandIn) else whole)
    part = {} if fields.get(key) is None else fields[key]  # a part that is off is switched on
    # A net would take any new name, and the curve would stay flat. One from a file checks its own.
    if key in ("parameters", "places") and rest and "file" not in fields and rest[1:] not in part:
        raise InputError(unknown(key.removesuffix("s"), rest[1:], part), key)
    if rest.startswith("[") and not part:
        raise InputError(unknown("field", key, [name for name, field in fields.items() if field is not None]))
    changed = _inside(part, key, rest, value)
    if isinstance(whole, Description):
        return whole.replace(**{key: changed})
    if "law" in fields and key not in fields:  # a law takes its rate or its mean, not both
        fields = {name: field for name, field in fields.items() if {name, key} not in _SAME_PARAMETER}
    return {**fields, key: changed}


def _inside(part: Any, name: str, rest: str, value: Any) -> Any:
    with located(name):
        return with_field(part, rest, value)


def with_laws(whole: Any, change: Callable[[Law], Law]) -> Any:
    """A copy of a description with `change` applied to the law of every duration in it."""
    if isinstance(whole, Law):
        return change(whole)
    if isinstance(whole, tuple):
        return tuple(with_laws(item, change) for item in whole)
    if isinstance(whole, Description):
        timed = [(name, old) for name, old in whole if name not in meanings(type(whole))]
        changes = {name: new for name, old in timed if (new := with_laws(old, change)) != old}
        return whole.replace(**changes) if changes else whole
    return whole
