"""The user's own Python code in a model, as a checkpoint knows it."""

import dis
import site
import sys
import sysconfig
from collections.abc import Iterator
from copy import copy
from functools import cache
from pathlib import Path
from types import BuiltinFunctionType, CodeType, FunctionType, ModuleType
from typing import Any

from srsim.base import InputError
from srsim.base.descriptions import Description
from srsim.base.digest import Walk
from srsim.base.subclasses import overridden
from srsim.laws import SciPyLaw, is_random_variable, name_of
from srsim.models import Model

# Code that keeps to these libraries, and has none of these names, reads nothing from outside its process.
_CLOSED_LIBRARIES = {
    *("srsim", "numpy", "scipy", "simpy", "pydantic", "math", "builtins", "abc", "typing", "copyreg", "enum"),
    *("bisect", "_bisect", "heapq", "_heapq", "operator", "_operator", "functools", "_functools", "itertools"),
    *("collections", "dataclasses"),
}
_WAYS_OUT = {
    "open",
    "input",
    "eval",
    "exec",
    "__import__",
    "load",
    "loadtxt",
    "genfromtxt",
    "fromfile",
    "memmap",
    "read",
}


def fingerprint(value: object) -> str:
    return _UsersCode().of(value)


def laws_code(model: Model) -> dict[str, str]:
    """A digest for each class of law or hazard whose fields do not say how it behaves, wherever the model has it."""
    return {
        name: f"Python code with the digest {fingerprint(sorted(own))}" for name, own in _Survey(model).laws.items()
    }


def is_sealed(model: Model) -> bool:
    """Whether the digests cover all that the model's code can read. Code that may open a file is not sealed."""
    return _Survey(model).is_sealed


@cache
def _libraries() -> tuple[Path, ...]:
    folders = [sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]
    return (Path(__file__).parents[2].resolve(), *(Path(folder).resolve() for folder in folders))


def _is_users(name: str | None) -> bool:
    """Whether a module is the user's own, and not an installed library."""
    if (module := sys.modules.get(name or "")) is None or name == "__main__":
        return True
    file = getattr(module, "__file__", None)
    return bool(file) and not any(Path(str(file)).resolve().is_relative_to(folder) for folder in _libraries())


class _UsersCode(Walk):
    def _is_followed(self, module: str | None) -> bool:
        return _is_users(module)

    def _parts(self, value: Any) -> Iterator[Any]:
        if is_random_variable(value) and hasattr(type(value), "reset_cache"):
            (value := copy(value)).reset_cache()  # what SciPy remembers changes with use
        return super()._parts(value)

    def of(self, value: object) -> str:
        try:
            return self.digest(value)[:32]
        except (TypeError, RecursionError) as error:
            raise InputError(
                f"the model's Python code refers to an object whose changes cannot be seen ({error}). "
                "Keep that object out of the function, or run without a checkpoint",
                "checkpoint",
            ) from None


class _Survey(_UsersCode):
    """Goes through a model, and also through the classes of the laws that it meets."""

    def __init__(self, model: Model) -> None:
        super().__init__()
        self.laws: dict[str, set[str]] = {}
        self.is_sealed = True
        self.of(model)

    def _parts(self, value: Any) -> Iterator[Any]:
        self.is_sealed &= not _may_read_outside(value)
        variable = value.distribution if isinstance(value, SciPyLaw) else value
        if is_random_variable(variable) and not isinstance(variable, type | ModuleType):
            self.laws.setdefault("scipy.stats", set()).add(name_of(variable))  # it shows a mixture's rarest branch
        elif isinstance(value, Description) and overridden(type(value)):
            behaviour = self.digest([type(value), value.__pydantic_private__])
            self.laws.setdefault(type(value).__name__, set()).add(behaviour)
            yield from super()._parts(value)
        elif type(value) is tuple:
            yield from (item for item in value if not isinstance(item, float))  # a large matrix holds no code
        elif not isinstance(value, SciPyLaw):
            yield from super()._parts(value)


def _may_read_outside(value: Any) -> bool:
    if isinstance(value, CodeType):
        imports = any(step.opname == "IMPORT_NAME" for step in dis.get_instructions(value))
        return imports or not _WAYS_OUT.isdisjoint(value.co_names)
    if isinstance(value, ModuleType):
        module = value.__name__
    elif isinstance(value, FunctionType | BuiltinFunctionType | type):
        if value.__name__ in _WAYS_OUT:
            return True
        module = value.__module__ or "builtins"
    else:
        module = type(value).__module__
    return not _is_users(module) and module.partition(".")[0] not in _CLOSED_LIBRARIES
