"""The families, and how a route declares what it does for each, so that the shared code names none of them."""

from collections.abc import Callable
from typing import Concatenate, Generic, ParamSpec, TypeVar

from srsim.models._base import Model
from srsim.models.components import Components
from srsim.models.debugging import Debugging
from srsim.models.modules import Modules
from srsim.models.net import Net
from srsim.models.nhpp import NHPP
from srsim.models.repair import Repair
from srsim.models.stages import Stages
from srsim.models.system import System
from srsim.models.tasks import Tasks

FAMILIES: tuple[type[Model], ...] = (Repair, Debugging, Modules, Tasks, NHPP, Stages, Components, Net, System)
"""Those that a scenario file can name."""

_Model = TypeVar("_Model", bound=Model)
_Arguments = ParamSpec("_Arguments")
_Part = TypeVar("_Part")


class ByFamily(Generic[_Arguments, _Part]):
    """For each family, the function that builds one route's part from a model and some more arguments.

    It is like `functools.singledispatch`, but mypy checks every function against its family and against the route.
    """

    def __init__(self) -> None:
        self._builders: dict[type[Model], Callable[..., _Part]] = {}

    def add(self, family: type[_Model], build: Callable[Concatenate[_Model, _Arguments], _Part]) -> None:
        self._builders[family] = build

    def __contains__(self, model: Model) -> bool:
        return isinstance(model, tuple(self._builders))

    def build(self, model: Model, /, *arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> _Part:
        """The part for a model whose family was added."""
        family = next(family for family in type(model).__mro__ if family in self._builders)
        return self._builders[family](model, *arguments, **keywords)
