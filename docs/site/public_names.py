"""The public names, which are all that `__all__` reaches. The reference lists them, and a test reads them."""

import inspect
from functools import cached_property
from importlib import import_module

PACKAGES = ("srsim", "analytic", "validation")
# Descriptions replace these methods of pydantic's only to keep them safe.
_PYDANTIC = ("model_", "copy")


def modules(paths=PACKAGES):
    """Each public module, by the path under which users import it."""
    for path in paths:
        yield path, (module := import_module(path))
        yield from modules(f"{path}.{name}" for name in module.__all__ if inspect.ismodule(getattr(module, name)))


def names(module):
    """A module's public functions, classes and constants."""
    return {name: value for name in module.__all__ if not inspect.ismodule(value := getattr(module, name))}


def members(cls):
    """A class's public methods and properties, with those that it inherits from srsim's classes."""
    found = {}
    for base in reversed(cls.__mro__):
        if base.__module__.partition(".")[0] in PACKAGES:
            found |= vars(base)
    return {
        name: getattr(cls, name)
        for name, value in sorted(found.items())
        if (name == "__call__" or not name.startswith(("_", *_PYDANTIC)))
        and (inspect.isfunction(value) or isinstance(value, classmethod | staticmethod | property | cached_property))
    }
