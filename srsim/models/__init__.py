"""Descriptions of systems: frozen and validated, one module a family. They solve and simulate nothing."""

from srsim.models._base import Model
from srsim.models.repair import Repair, RepairEnded

__all__ = ["Model", "Repair", "RepairEnded"]

_FAMILIES: tuple[type[Model], ...] = (Repair,)
