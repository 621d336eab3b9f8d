"""Containers that cannot be changed. They are dicts and lists, so JSON, TOML and comparisons need no special case."""

from collections.abc import Mapping
from copy import deepcopy
from typing import Any, NoReturn, TypeVar

import numpy as np

_Key = TypeVar("_Key")
_Item = TypeVar("_Item")
_ATOMS = frozenset({float, int, str, bool, type(None)})


def _refuse(*_: Any, **__: Any) -> NoReturn:
    raise TypeError(
        "a description cannot be changed once it is built; "
        "make another with replace, as in net.replace(places=net.places | {'a': 2})"
    )


class _Unchangeable:
    """A copy of the container is an ordinary one, which its owner may change."""

    copy: Any
    __setitem__ = __delitem__ = clear = pop = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.copy(),)

    def __copy__(self) -> Any:
        return self.copy()

    def __deepcopy__(self, memo: dict[int, Any]) -> Any:
        return deepcopy(self.copy(), memo)


class FrozenDict(_Unchangeable, dict[_Key, _Item]):
    popitem = setdefault = update = __ior__ = _refuse
    fromkeys = dict.fromkeys

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))


class FrozenList(_Unchangeable, list[_Item]):
    append = extend = insert = remove = reverse = sort = __iadd__ = __imul__ = _refuse

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(tuple(self))


def frozen(value: Any) -> Any:
    """An equal value that shares no changeable container with this one. Functions and other objects are kept."""
    if type(value) in _ATOMS:
        return value
    if type(value) is tuple:
        return value if _ATOMS.issuperset(map(type, value)) else tuple(map(frozen, value))
    if isinstance(value, Mapping):
        return FrozenDict({key: frozen(item) for key, item in value.items()})
    if isinstance(value, list):
        return FrozenList(map(frozen, value))
    if isinstance(value, set):
        return frozenset(value)
    if isinstance(value, np.ndarray):
        value = value.copy()
        value.flags.writeable = False
    return value
