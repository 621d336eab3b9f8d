"""Every public name has a NumPy-style docstring that says all that a caller needs."""

import inspect
import re
from typing import Literal, get_args, get_origin

import pytest
from public_names import members, modules, names

from srsim.base.descriptions import Description


def sections(docstring):
    _, *parts = re.split(r"^(\w[\w ]*)\n-{3,}$", inspect.cleandoc(docstring), flags=re.M)
    return dict(zip(parts[::2], parts[1::2], strict=True))


def described(section):
    """The names of a section's entries that have some words below them. An entry may have several, as in `a, b`."""
    return {name for entry in re.findall(r"^(\S[^:\n]*).*\n +\S", section, re.M) for name in re.findall(r"\w+", entry)}


def parameters(value):
    """The names that a caller must be told of, and the further ones that a caller may pass."""
    if inspect.isclass(value) and issubclass(value, Description):
        fields = value.model_fields
        tags = {
            name
            for name, field in fields.items()
            if name == "kind" or (get_origin(field.annotation) is Literal and len(get_args(field.annotation)) == 1)
        }
        return {*map(value._key_of, fields), *value._reciprocals} - tags, None
    try:
        found = inspect.signature(value).parameters
    except ValueError:  # an exception with no constructor of its own
        return set(), None
    is_open = any(one.kind is one.VAR_KEYWORD for one in found.values())
    return set(found) - {"self"}, None if is_open else set()


def faults(value, *, is_member=False):
    docstring = inspect.getdoc(value) if is_member else value.__doc__
    if not docstring:
        return ["no docstring"]
    if not callable(value):  # a property
        return []
    parts, found = sections(docstring), []
    is_class = inspect.isclass(value)
    is_result = is_class and "Attributes" in parts and "Parameters" not in parts and not issubclass(value, Description)
    if not is_result:  # users get a result from a function, and never call its class
        needed, further = parameters(value)
        told = described(parts.get("Parameters", "") + parts.get("Other Parameters", ""))
        found += [f"no parameter {name}" for name in sorted(needed - told)]
        found += [f"unknown parameter {name}" for name in sorted(told - needed) if further is not None]
    if not is_class and inspect.signature(value).return_annotation not in (None, "None"):
        found += ["no Returns"] * (not {"Returns", "Yields"} & set(parts))
    return found + ["no example"] * (not is_member and ">>>" not in parts.get("Examples", ""))


MODULES = dict(modules())


@pytest.mark.parametrize("path", MODULES)
def test_public_names_are_documented(path):
    found = {}
    for name, value in names(MODULES[path]).items():
        if callable(value):
            found[name] = faults(value)
        if inspect.isclass(value):
            found |= {f"{name}.{key}": faults(member, is_member=True) for key, member in members(value).items()}
    if report := [f"{path}.{name}: {', '.join(lacks)}" for name, lacks in found.items() if lacks]:
        pytest.fail("\n".join(report), pytrace=False)


COMPLETE = """Scale a time.

Parameters
----------
t : float
    The time.
factor : float
    What to multiply by.

Returns
-------
float
    The product.

Examples
--------
>>> scale(2, 3)
6
"""


@pytest.mark.parametrize(
    ("docstring", "expected"),
    [
        (COMPLETE, []),
        (None, ["no docstring"]),
        (COMPLETE.replace("factor :", "ratio :"), ["no parameter factor", "unknown parameter ratio"]),
        (COMPLETE.replace("    The time.\n", ""), ["no parameter t"]),
        (COMPLETE.replace("Returns", "Notes"), ["no Returns"]),
        (COMPLETE.replace(">>> ", ""), ["no example"]),
    ],
    ids=["complete", "absent", "renamed", "unexplained", "returns", "example"],
)
def test_what_a_docstring_lacks_is_found(docstring, expected):
    def scale(t: float, factor: float) -> float:
        return t * factor

    scale.__doc__ = docstring
    assert faults(scale) == expected
