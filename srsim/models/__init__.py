"""Descriptions of systems: frozen and validated, one module a family. They solve and simulate nothing."""

from srsim.models._base import Model
from srsim.models.components import Component, Components, Growth
from srsim.models.debugging import Debugging, History
from srsim.models.modules import Modules
from srsim.models.net import Net, TokenGrowth, Transition
from srsim.models.nhpp import NHPP
from srsim.models.process import Process
from srsim.models.repair import Repair, RepairEnded
from srsim.models.stages import Stage, Stages
from srsim.models.system import System
from srsim.models.tasks import FaultType, Tasks

__all__ = [
    "NHPP",
    "Component",
    "Components",
    "Debugging",
    "FaultType",
    "Growth",
    "History",
    "Model",
    "Modules",
    "Net",
    "Process",
    "Repair",
    "RepairEnded",
    "Stage",
    "Stages",
    "System",
    "Tasks",
    "TokenGrowth",
    "Transition",
]

_FAMILIES: tuple[type[Model], ...] = (Repair, Debugging, Modules, Tasks, NHPP, Stages, Components, Net, System)
