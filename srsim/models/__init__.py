"""Descriptions of systems: frozen and validated, one module a family. They solve and simulate nothing."""

from srsim.models._base import Model
from srsim.models.debugging import Debugging, History
from srsim.models.modules import Modules
from srsim.models.repair import Repair, RepairEnded
from srsim.models.tasks import FaultType, Tasks

__all__ = ["Debugging", "FaultType", "History", "Model", "Modules", "Repair", "RepairEnded", "Tasks"]

_FAMILIES: tuple[type[Model], ...] = (Repair, Debugging, Modules, Tasks)
