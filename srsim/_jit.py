"""Compilation with a disk cache that follows every compiled source file."""

import hashlib
import os
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Compiled code never allocates, so it can drop reference counts, which cost more than a random draw.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False}


@cache
def _sources_digest() -> str:
    package, digest = Path(__file__).parent, hashlib.sha256()
    for path in [Path(__file__), *sorted(package.glob("kernels/**/*.py")), *sorted(package.glob("_tally/*.py"))]:
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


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


def compiled(function: _Function) -> _Function:
    """Compile a function that Python calls, and keep the result on disk."""
    # Numba watches only the file that defines a function. It names cache files after the function, so a
    # name that carries the digest of all the files cannot meet code compiled from other helpers.
    function.__qualname__ += f"_{_sources_digest()}"
    try:
        return cast(_Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # neither the installation nor the user's home can be written
        folder, usual = _private_folder(), numba.config.CACHE_DIR
    numba.config.CACHE_DIR = folder or usual
    try:
        return cast(_Function, numba.njit(cache=folder is not None, **_OPTIONS)(function))
    finally:
        numba.config.CACHE_DIR = usual
