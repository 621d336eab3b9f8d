"""Finds a family's solvers."""

from importlib import import_module
from importlib.util import find_spec
from types import ModuleType

from srsim.models import Model


def family_module(package: str, model: Model) -> ModuleType | None:
    """The module of `package` that is named after the model's kind, if there is one."""
    name = f"{package}.{model.kind}"
    return import_module(name) if find_spec(name) else None
