"""A digest of a Python function: its code, and the values and other code that it refers to.

A pickle would not do: it holds only a name for a function in a module, and differs between equal runs.
Checkpoints store such digests, so what goes into one must not change.
"""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from srsim.base.descriptions import Description
from srsim.base.frozen import FrozenDict, FrozenList

_ATOMS = (type(None), bool, int, float, complex, str, bytes, type(...), np.generic)
_FIRST_HOMES = {
    "srsim.base._limits": "srsim._limits",
    "srsim.data._reading.read": "srsim.data._read",
    "srsim.data.generating._generate": "srsim._generate",
    "srsim.running._simulate": "srsim._simulate",
    "srsim.running._trace": "srsim._trace",
    "srsim.scenarios._scenario": "srsim._scenario",
    "analytic.fitting._fit": "analytic._fit.fitting",
    "analytic.fitting._ranking": "analytic._fit.ranking",
    "analytic.solving._solve": "analytic._solve",
}
"""Stored digests know a public function, which a user's process may call, by the module that it was released in."""


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


class Walk(ABC):
    """Digests a value with all that it refers to. A subclass says whose code counts."""

    def __init__(self) -> None:
        self._open: list[int] = []
        self._code: dict[object, str] = {}
        self._names: list[str] = []

    @abstractmethod
    def _is_followed(self, module: str | None) -> bool:
        """Whether this module's code is part of the digest. Any other code is known by its name alone."""

    def digest(self, value: Any) -> str:
        if isinstance(value, _ATOMS):
            return repr(value)
        if id(value) in self._open:
            return f"cycle {self._open[::-1].index(id(value))}"
        if (is_code := isinstance(value, FunctionType | type)) and value in self._code:
            return self._code[value]
        self._open.append(id(value))
        found = hashlib.sha256(repr([self.digest(part) for part in self._parts(value)]).encode()).hexdigest()
        self._open.pop()
        if is_code:
            self._code[value] = found
        return found

    def _parts(self, value: Any) -> Iterator[Any]:
        if isinstance(value, FrozenDict | FrozenList):  # it has the digest of a plain one
            value = value.copy()
        yield type(value).__name__
        if type(value) in (list, tuple):
            yield from value
        elif type(value) is dict:
            yield from value.items()
        elif isinstance(value, set | frozenset):
            yield from sorted(map(self.digest, value))
        elif isinstance(value, np.ndarray) and not value.dtype.hasobject:
            yield from (str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).hexdigest())
        elif isinstance(value, Description):
            yield from value
        elif isinstance(value, CodeType):
            yield from (value.co_code, value.co_consts, value.co_names, value.co_varnames)
        elif isinstance(value, FunctionType):
            yield from self._function(value)
        elif isinstance(value, ModuleType):
            yield value.__name__
            if self._is_followed(value.__name__):
                yield {name: vars(value)[name] for name in self._names if name in vars(value)}
        elif isinstance(value, type):
            yield value.__qualname__
            if self._is_followed(value.__module__):
                yield value.__bases__
                yield {name: item for name, item in vars(value).items() if self._is_behaviour(name, item)}
        elif isinstance(value, property):
            yield from (value.fget, value.fset)
        elif isinstance(value, cached_property):
            yield value.func
        elif hasattr(value, "__wrapped__"):
            yield value.__wrapped__
        elif not isinstance(value, np.random.RandomState):  # SciPy's laws hold the global one, which is never used
            reduced = value.__reduce_ex__(4)
            yield from [reduced] if isinstance(reduced, str) else map(_listed, reduced)

    @staticmethod
    def _is_behaviour(name: str, item: object) -> bool:
        is_special = name.startswith("__") and name.endswith("__")
        is_slot = type(item).__name__ in ("member_descriptor", "getset_descriptor", "_tuplegetter")
        return isinstance(item, FunctionType) or not (is_special or is_slot or name == "_abc_impl")

    def _function(self, function: FunctionType) -> Iterator[Any]:
        outer, self._names = self._names, list(dict.fromkeys(_names(function.__code__)))
        if self._is_followed(function.__globals__.get("__name__")):
            yield from (function.__code__, function.__defaults__, function.__kwdefaults__)
            yield {name: function.__globals__[name] for name in self._names if name in function.__globals__}
        else:
            yield from (_FIRST_HOMES.get(function.__module__, function.__module__), function.__qualname__)
        for cell in function.__closure__ or ():
            try:
                contents = cell.cell_contents
            except ValueError:  # a variable that has no value yet
                continue
            yield contents
        self._names = outer


def _listed(part: Any) -> Any:
    return list(part) if isinstance(part, Iterator) else part
