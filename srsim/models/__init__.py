"""Descriptions of systems: frozen and validated, one module a family. They solve and simulate nothing."""

from srsim.models._base import Model
from srsim.models._families import FAMILIES as FAMILIES, ByFamily as ByFamily
from srsim.models._nets import (
    Arcs as Arcs,
    Rule as Rule,
    Structure as Structure,
    TokenGrowth,
    Transition,
    net_formula as net_formula,
)
from srsim.models._system_parts import Errors as Errors, Fixes as Fixes, Workload as Workload, listed as listed
from srsim.models.components import Component, Components, Growth
from srsim.models.debugging import Debugging, History
from srsim.models.modules import Modules
from srsim.models.net import Net
from srsim.models.nhpp import NHPP
from srsim.models.process import Process
from srsim.models.repair import Repair, RepairEnded
from srsim.models.stages import Stage, Stages
from srsim.models.system import OWN as OWN, System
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
