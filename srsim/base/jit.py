"""Compilation with a disk cache that follows all that goes into the compiled code."""

import builtins
import dis
import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast, get_args

import numba
from numba.extending import intrinsic

from srsim.base.digest import Walk

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Compiled code never allocates, so it can drop reference counts, which cost more than a random draw.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False}
_LIBRARIES = {"numba", "numpy", *sys.stdlib_module_names}  # numba's own index holds its version


class _Ingredients(Walk):
    """What numba builds into a function: its helpers and its constants, from whichever file they come."""

    def _is_followed(self, module: str | None) -> bool:
        return (module or "").partition(".")[0] not in _LIBRARIES

    def _function(self, function: FunctionType) -> Iterator[Any]:
        yield from super()._function(function)
        if not self._is_followed(function.__globals__.get("__name__")):
            return
        yield [_layout(hint) for hint in function.__annotations__.values()]
        if unknown := set(function.__code__.co_names) - function.__globals__.keys() - vars(builtins).keys():
            for step in dis.get_instructions(function):
                if step.opname == "LOAD_GLOBAL" and step.argval in unknown:
                    raise NameError(f"define {step.argval} above the compiled function that uses it, to key its cache")


def _layout(hint: Any) -> list[Any]:
    """The fields of the named tuples in a type. Numba compiles their order in, but tells them apart by type alone."""
    if hasattr(hint, "_fields"):
        return [(name, _layout(hint.__annotations__[name])) for name in hint._fields]
    return [_layout(part) for part in get_args(hint)]


def cache_key(function: Callable[..., Any]) -> str:
    """A digest that changes whenever the function's machine code may."""
    return _Ingredients().digest([Path(__file__).read_bytes(), function])[:16]


def _private_folder() -> str | None:
    """A temporary folder that only this user can write: a cache holds code, so it must not be shared."""
    user = os.getuid() if hasattr(os, "getuid") else None
    try:
        folder = Path(tempfile.gettempdir()) / f"srsim-cache-{user}"
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
    except OSError:
        return None
    return str(folder) if user is None or (status.st_uid == user and not status.st_mode & 0o077) else None


def helper(function: _Function) -> _Function:
    """Compile a function that only compiled code calls."""
    return cast(_Function, numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function))


def subroutine(function: _Function) -> _Function:
    """A helper that is large or seldom run, and so is not copied into its callers."""
    return cast(_Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def _local_floats(_: Any, count: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.alloca(context.get_value_type(numba.float64), arguments[0])

    return numba.types.CPointer(numba.float64)(count), generate


local_floats = intrinsic(_local_floats)
"""A pointer to room for `count` floats on the thread's own stack, until the calling `subroutine` returns."""


def compiled(function: _Function) -> _Function:
    """Compile a function that Python calls, and keep the result on disk."""
    # Numba watches only the file that defines a function. It names cache files after the function, so a
    # name that carries the key cannot meet code compiled from other helpers or constants.
    function.__qualname__ += f"_{cache_key(function)}"
    try:
        return cast(_Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # neither the installation nor the user's home can be written
        folder, usual = _private_folder(), numba.config.CACHE_DIR
    numba.config.CACHE_DIR = folder or usual
    try:
        return cast(_Function, numba.njit(cache=folder is not None, **_OPTIONS)(function))
    finally:
        numba.config.CACHE_DIR = usual
