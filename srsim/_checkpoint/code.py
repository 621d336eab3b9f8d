"""The user's own Python code in a model, as a checkpoint knows it."""

import site
import sys
import sysconfig
from functools import cache
from pathlib import Path

from srsim._digest import Walk
from srsim._errors import InputError


def fingerprint(value: object) -> str:
    try:
        return _UsersCode().digest(value)[:32]
    except (TypeError, RecursionError) as error:
        raise InputError(
            f"the model's Python code refers to an object whose changes cannot be seen ({error}). "
            "Keep that object out of the function, or run without a checkpoint",
            "checkpoint",
        ) from None


@cache
def _libraries() -> tuple[Path, ...]:
    folders = [sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]
    return (Path(__file__).parents[1].resolve(), *(Path(folder).resolve() for folder in folders))


def _is_users(name: str | None) -> bool:
    """Whether a module is the user's own, and not an installed library."""
    if (module := sys.modules.get(name or "")) is None or name == "__main__":
        return True
    file = getattr(module, "__file__", None)
    return bool(file) and not any(Path(str(file)).resolve().is_relative_to(folder) for folder in _libraries())


class _UsersCode(Walk):
    def _is_followed(self, module: str | None) -> bool:
        return _is_users(module)
