"""Each family's processes. Its `prepare` returns the function that sets up one replication."""

import numpy as np

from srsim import models
from srsim.models import ByFamily
from srsim.processes import components, debugging, modules, net, nhpp, process, repair, stages, system, tasks
from srsim.processes._replication import SetUp

PROCESSES: ByFamily[[np.random.Generator], SetUp] = ByFamily()
PROCESSES.add(models.Components, components.prepare)
PROCESSES.add(models.Debugging, debugging.prepare)
PROCESSES.add(models.Modules, modules.prepare)
PROCESSES.add(models.Net, net.prepare)
PROCESSES.add(models.NHPP, nhpp.prepare)
PROCESSES.add(models.Repair, repair.prepare)
PROCESSES.add(models.Stages, stages.prepare)
PROCESSES.add(models.System, system.prepare)
PROCESSES.add(models.Tasks, tasks.prepare)
PROCESSES.add(models.Process, process.prepare)

GUARDS: ByFamily[[], process.Guard | None] = ByFamily()
"""A family that runs users' code has a guard, which turns what goes wrong in it into an error."""
GUARDS.add(models.Process, process.guard)
GUARDS.add(models.System, system.guard)
